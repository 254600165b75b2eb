"""Our modem against minimodem, which knows FSK and nothing of DSC."""

import subprocess

import soundfile

from dsp.dsc.framing import call_bits
from tests.dsp.dsc.air import REQUEST, accepted, hear, on_both_bands
from tests.support import coastgate, program

RAW_BITS = ("--startbits", "0", "--stopbits", "0")


def minimodem(modem, *arguments, **options):
    tones = ("--mark", modem.y_hz, "--space", modem.b_hz)
    command = [program("minimodem"), "--quiet", *RAW_BITS, *tones, *arguments, modem.baud]
    return subprocess.run(
        list(map(str, command)), capture_output=True, check=True, **options
    ).stdout


@on_both_bands
def test_minimodem_reads_the_bits_that_we_send(modem, tmp_path):
    band, path = "vhf" if modem.baud == 1200 else "hf", tmp_path / "call.wav"
    symbols = " ".join(map(str, REQUEST))
    coastgate("encode", "--band", band, "--symbols", symbols, "-o", path)
    read = minimodem(modem, "--rx", "--binary-raw", 10, "--file", path).decode().replace("\n", "")
    assert "".join(map(str, call_bits(REQUEST, dots=0))) in read


@on_both_bands
def test_we_read_the_call_that_minimodem_sends(modem, tmp_path):
    bits, path = call_bits(REQUEST, dots=24), tmp_path / "call.wav"
    octets = bytes(
        sum(b << n for n, b in enumerate(bits[at : at + 8])) for at in range(0, len(bits), 8)
    )
    minimodem(modem, "--tx", "--samplerate", 48000, "--file", path, input=octets)
    audio, _ = soundfile.read(path, dtype="float32")
    assert accepted(hear(audio[::6], modem)) == [REQUEST]
