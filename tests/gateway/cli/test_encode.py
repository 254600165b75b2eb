import shlex

import pytest
import soundfile
from typer.testing import CliRunner

from dsp.dsc.modem import MODEMS
from gateway.cli import build
from tests.dsp.dsc.air import ALERT, FINE_POSITION, REQUEST, accepted, hear

SHIP_TO_COAST = "--from 232999100 --to 002329999"
COAST_TO_SHIP = "--from 002329999 --to 232999100"
TO_SHIP = "23 29 99 10 0 100 0 23 29 99 90"
EVEN_NUMBER = "106 0 44 20 79 46 1 23"


def encode(options, path):
    return CliRunner().invoke(build(["encode"]), ["encode", *shlex.split(options), "-o", str(path)])


def text(symbols):
    return " ".join(map(str, symbols))


@pytest.mark.parametrize(
    ("band", "options", "symbols"),
    [
        ("vhf", f"--symbols '{text(REQUEST)}'", text(REQUEST)),
        ("vhf", f"{SHIP_TO_COAST} --mode duplex --number 00442079460123", text(REQUEST)),
        (
            "vhf",
            f"{COAST_TO_SHIP} --reason queue --number 00442079460123",
            f"123 {TO_SHIP} 104 103 126 126 126 {EVEN_NUMBER} 122",
        ),
        (
            "vhf",
            f"{COAST_TO_SHIP} --seconds 410 --number 00442079460123",
            f"123 {TO_SHIP} 105 126 0 6 50 {EVEN_NUMBER} 122",
        ),
        (
            "hf",
            f"{COAST_TO_SHIP} --khz 8204/8728 --number 02079460123 --eos bq",
            f"123 {TO_SHIP} 109 126 8 20 40 8 72 80 105 0 20 79 46 1 23 122",
        ),
        (
            "vhf",
            "--from 232999100 --nature sinking --position 50.45,-3.52 --utc 14:05",
            text(ALERT),
        ),
        ("vhf", f"{COAST_TO_SHIP} --channel 26", f"120 {TO_SHIP} 100 126 90 0 26 126 126 126 117"),
        (
            "vhf",
            f"{SHIP_TO_COAST} --type test",
            "120 0 23 29 99 90 108 23 29 99 10 0 118 126 126 126 126 126 126 126 117",
        ),
        (
            "vhf",
            "--from 002329999 --category urgency --channel 16",
            "116 110 0 23 29 99 90 100 126 90 0 16 126 126 126 127",
        ),
    ],
)
def test_options_give_the_symbols_of_the_recommendation(tmp_path, band, options, symbols):
    assert encode(f"--band {band} --rate 8000 {options}", tmp_path / "a.wav").exit_code == 0
    audio, _ = soundfile.read(tmp_path / "a.wav", dtype="float32")
    assert list(map(text, accepted(hear(audio, MODEMS[band])))) == [symbols]


def test_an_hf_alert_has_200_dots_and_may_have_an_expansion(tmp_path):
    path = tmp_path / "a.flac"
    call = f"--symbols '{text(ALERT)}' --expansion '{text(FINE_POSITION)}'"
    encode(f"--band hf {call} --level -20 --rate 8000", path)
    alert, expansion = hear(soundfile.read(path, dtype="float32")[0], MODEMS["hf"])
    assert soundfile.info(path).format == "FLAC"
    assert (alert.at_s, alert.level_dbfs) == pytest.approx((2, -20), abs=0.01)
    assert expansion.symbols == FINE_POSITION


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "give --symbols, or name a call"),
        ("--symbols '120 128 117'", "from 0 to 127, not '128'"),
        ("--symbols '120 1 117 12'", "without the ECC"),
        ("--symbols '120 1 117' --to 232999100", "--symbols cannot go with --to"),
        ("--symbols '120 1 117' --expansion '100 1 127'", "the call's own EOS, 117"),
        ("--from 2329991", "an MMSI is nine digits"),
        ("--from 232999100 --type test", "needs --to"),
        ("--from 232999100 --nature bored", "--nature is one of fire, flooding"),
        ("--from 232999100 --nature fire --position north", "--position is like"),
        ("--from 232999100 --nature fire --utc 25:00", "--utc is like"),
        (f"{SHIP_TO_COAST} --khz 2182", "--khz has no place"),
        (f"{SHIP_TO_COAST} --number +44", "a number is 1 to 16 digits"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(tmp_path, options, message):
    done = encode(f"--band vhf {options}", tmp_path / "a.wav")
    assert (done.exit_code, list(tmp_path.iterdir())) == (1, [])
    assert message in done.stderr


def test_a_file_that_cannot_be_written_is_named(tmp_path):
    done = encode(f"--band vhf {SHIP_TO_COAST}", tmp_path / "no" / "a.wav")
    assert done.exit_code == 1
    assert "a.wav: No such file or directory" in done.stderr
