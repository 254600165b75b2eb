import numpy as np
import pytest

from dsp.dsc.framing import call_bits, character, ecc, interleave
from dsp.dsc.modulator import modulate
from tests.dsp.dsc.air import ALERT, FINE_POSITION, REQUEST, on_both_bands


@pytest.mark.parametrize(
    ("symbol", "bits"),
    [(0, "0000000111"), (55, "1110110010"), (104, "0001011100"), (127, "1111111000")],
)
def test_characters_are_those_of_table_a1_1(symbol, bits):
    assert "".join(map(str, character(symbol))) == bits


def test_a_request_is_laid_out_as_in_figure_a1_1():
    slots = interleave(REQUEST)
    assert slots[:18:2] == [125, 125, 125, 125, 125, 125, 123, 123, 0]
    assert slots[1:20:2] == [111, 110, 109, 108, 107, 106, 105, 104, 123, 123]
    assert slots[-8:] == [117, 1, 122, 23, 117, 117, 117, 122]
    assert len(call_bits(REQUEST)) == 740


def test_an_expansion_follows_as_heard_on_the_air():
    slots = interleave(ALERT, FINE_POSITION)
    assert slots[::2][-13:] == [127, 61, 127, 127, *FINE_POSITION, 61, 127, 127]
    assert slots[1::2][-11:] == [127, ecc(ALERT), 126, 126, *FINE_POSITION, 61]


@on_both_bands
def test_the_modulator_keeps_its_rate_its_tones_and_its_phase(modem):
    for bit, hz in [(1, modem.y_hz), (0, modem.b_hz)]:
        second = modulate([bit] * modem.baud, modem)
        assert len(second) == 8000
        assert abs(np.fft.rfft(second)).argmax() == hz
    steps = np.diff(modulate(call_bits(REQUEST), modem, rate=192_000))
    assert abs(steps).max() <= 2 * np.pi * modem.b_hz / 192_000
