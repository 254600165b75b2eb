import json
import os
import pty
import subprocess

import numpy as np
import pytest
import soundfile
import soxr
from typer.testing import CliRunner

from dsp.dsc.modem import HF, VHF
from dsp.pcm import to_pcm
from gateway.cli import build
from tests.dsp.dsc.air import ALERT, FINE_POSITION, REQUEST, ROUTINE, call, noisy
from tests.support import COASTGATE, coastgate, shared

# The last call ends with the file, so that a file that is cut short loses it.
AUDIO = np.concatenate(
    (np.zeros(4000, "f"), call(ALERT, HF, FINE_POSITION), np.zeros(8000, "f"), call(REQUEST, VHF))
)
CALLS = [("hf", list(ALERT), list(FINE_POSITION)), ("vhf", list(REQUEST), None)]


def decode(*arguments):
    return CliRunner().invoke(build(["decode"]), ["decode", *map(str, arguments)])


def objects(*arguments):
    return [json.loads(line) for line in decode("--json", *arguments).stdout.splitlines()]


def calls_in(path):
    return [
        (each["band"], each["symbols"], each["expansion"]) for each in objects("--damaged", path)
    ]


def saved(path, audio=AUDIO, rate=8000, subtype=None, **options):
    resampled = audio if rate == 8000 else soxr.resample(audio, 8000, rate)
    soundfile.write(path, resampled, rate, subtype, **options)
    return path


def test_json_has_one_object_for_each_call(tmp_path):
    path = saved(tmp_path / "two.wav")
    alert, request = objects(path)
    assert (alert["file"], alert["band"], alert["at_s"]) == (
        str(path),
        "hf",
        pytest.approx(0.7, abs=0.002),
    )
    assert (alert["symbols"], alert["expansion"]) == (list(ALERT), list(FINE_POSITION))
    assert alert["call"]["distress"]["nature"] == "sinking"
    assert alert["expansion_fields"][0]["latitude_minutes"] == 0.5
    assert (request["expansion"], request["call"]["number"]) == (None, "00442079460123")
    assert request["cn0_dbhz"] > 55
    assert [each["band"] for each in objects("--band", "vhf", path)] == ["vhf"]


def test_a_line_says_when_what_and_where_the_signal_was(tmp_path):
    audio = noisy(np.pad(call(ALERT, HF.shifted(-700).inverted()), (500_000, 0)), HF, 20)
    path = saved(tmp_path / "lsb.wav", audio / 2)
    assert decode("--band", "hf", path).stdout == (
        f"{path} 0:01:02.7 HF distress alert from 232999100: sinking, 50°27'N 003°31'W at 14:05 UTC"
        " (40 dB-Hz, centred on 1000 Hz, lower sideband)\n"
    )


def test_a_damaged_call_is_printed_only_when_asked_for(tmp_path):
    audio = call(ROUTINE, VHF)
    audio[1466:1934] = 0
    path = saved(tmp_path / "damaged.wav", audio)
    assert (decode(path).stdout, decode(path).exit_code) == ("", 0)
    (damaged,) = objects("--damaged", path)
    assert (damaged["damaged"], damaged["call"]) == (True, None)
    marked = decode("--damaged", path).stdout.split("damaged call: ")[1].split()
    assert [n for n, word in enumerate(marked) if word.endswith("?")] == damaged["doubtful"] != []


@pytest.mark.parametrize(
    ("name", "rate", "subtype"),
    [
        ("u8.wav", 11025, "PCM_U8"),
        ("24.wav", 96000, "PCM_24"),
        ("double.wav", 6000, "DOUBLE"),
        ("alaw.wav", 8000, "ALAW"),
        ("adpcm.wav", 22050, "IMA_ADPCM"),
        ("a.flac", 44100, None),
        ("a.ogg", 22050, None),
        ("a.mp3", 44100, None),
    ],
)
def test_the_format_does_not_matter(tmp_path, name, rate, subtype):
    assert calls_in(saved(tmp_path / name, rate=rate, subtype=subtype)) == CALLS


HISS = np.random.default_rng(0).normal(0, 0.3, len(AUDIO)).astype("f")
FORMS = {
    "left": np.stack((AUDIO, HISS), 1),
    "right": np.stack((0 * AUDIO, AUDIO), 1),
    "opposite": np.stack((AUDIO, -AUDIO), 1),
    "both": np.stack((AUDIO + HISS / 30, -AUDIO / 2), 1),
    "quiet": AUDIO / 2000,
    "clipped": (AUDIO * 100).clip(-1, 1),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_channel_and_the_level_do_not_matter(tmp_path, form):
    assert calls_in(saved(tmp_path / "a.wav", FORMS[form])) == CALLS


def test_samples_that_are_not_numbers_are_taken_as_silence(tmp_path):
    audio = AUDIO.copy()
    audio[[10, 9000, 30000]] = np.nan, np.inf, 1e30
    assert calls_in(saved(tmp_path / "a.wav", audio, subtype="FLOAT")) == CALLS


@pytest.mark.parametrize("length", [0, 8000, 0x7FFFFFFF, 0xFFFFFFFF])
def test_an_unfinished_wav_header_does_not_matter(tmp_path, length):
    path = saved(tmp_path / "a.wav")
    wav = bytearray(path.read_bytes())
    wav[4:8], wav[40:44] = (
        min(length + 36, 0xFFFFFFFF).to_bytes(4, "little"),
        length.to_bytes(4, "little"),
    )
    path.write_bytes(wav)
    assert calls_in(path) == CALLS


def test_a_variable_rate_mp3_without_a_header_is_read_to_its_end(tmp_path):
    # It begins at a high bit rate, from which its length is guessed too short.
    audio = np.concatenate((HISS[:8000], np.zeros(80_000, "f"), AUDIO))
    path = saved(tmp_path / "a.mp3", audio, 16000, bitrate_mode="VARIABLE", compression_level=0.3)
    mp3 = path.read_bytes()
    path.write_bytes(mp3[mp3.index(mp3[:2], mp3.index(b"Xing")) :])
    assert soundfile.info(path).duration < len(audio) / 8000 - 1
    assert calls_in(path) == CALLS


def test_bad_files_are_named_and_the_others_still_read(tmp_path):
    good, flac = saved(tmp_path / "good.wav"), saved(tmp_path / "cut.flac", np.tile(AUDIO, 2))
    flac.write_bytes(flac.read_bytes()[: flac.stat().st_size * 2 // 3])
    (tmp_path / "empty.wav").touch()
    (tmp_path / "notes.wav").write_text("Weather at noon: fair.")
    saved(tmp_path / "header.wav", AUDIO[:0])
    names = ["empty.wav", "notes.wav", "header.wav", "missing.wav", ".", "cut.flac", good.name]
    done = coastgate("decode", *names, cwd=tmp_path)
    assert done.returncode == 1
    assert [line.split()[0] for line in done.stdout.splitlines()] == ["cut.flac"] * 2 + [
        "good.wav"
    ] * 2
    *unread, broken = done.stderr.splitlines()
    assert unread == [
        "coastgate: empty.wav: the file is empty",
        "coastgate: notes.wav: this is not readable WAV, FLAC, Ogg or MP3 audio",
        "coastgate: header.wav: the file holds no audio",
        "coastgate: missing.wav: No such file or directory",
        "coastgate: .: Is a directory",
    ]
    assert broken.startswith("coastgate: cut.flac: the file is broken after ")


def test_raw_audio_is_printed_while_the_pipe_is_still_open():
    command = [COASTGATE, "decode", "-", "--rate", "24000", "--json"]
    pcm = to_pcm(soxr.resample(np.pad(call(ALERT, VHF), 100), 8000, 24000))
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as run:
        for _ in range(2):
            run.stdin.write(pcm[:1001])
            run.stdin.write(pcm[1001:])
            assert json.loads(run.stdout.readline())["symbols"] == list(ALERT)
    assert run.returncode == 0


def test_a_wav_in_a_pipe_is_read_by_its_header(tmp_path):
    wav = saved(tmp_path / "a.wav", FORMS["right"], 16000).read_bytes()
    assert coastgate("decode", "-", input=wav, text=False).stdout.count(b"\n") == 2


def test_a_long_file_shows_progress_on_a_terminal(tmp_path):
    path = saved(tmp_path / "long.wav", np.pad(AUDIO, (0, 8000 * 300)))
    screen, terminal = pty.openpty()
    options = {"stdout": subprocess.PIPE, "stderr": terminal, "capture_output": False}
    done = coastgate("decode", "--json", path, env=os.environ | {"TERM": "xterm"}, **options)
    os.close(terminal)
    shown = os.read(screen, 4096)
    os.close(screen)
    assert b"%" in shown
    assert [json.loads(line)["band"] for line in done.stdout.splitlines()] == ["hf", "vhf"]


def test_ssfc_is_printed_too_but_kept_out_of_json_unless_asked_for():
    path = shared("recordings/five-tone/23533.wav")
    assert "SSFC call to 23533" in decode(path).stdout
    assert objects(path) == []
    assert objects("--ssfc", path)[0]["ssfc"] == {"number": "23533", "addition": None}


def test_navtex_is_not_dsc():
    done = decode("--damaged", shared("recordings/not-dsc/navtex_mondolfo.wav"))
    assert (done.exit_code, done.stdout) == (0, "")
