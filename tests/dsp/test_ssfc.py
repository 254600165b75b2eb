"""M.257 Annex 1, measured on the samples."""

import numpy as np
import pytest
import soundfile
import soxr

from dsp.dsc.modem import HF
from dsp.dsc.modulator import modulate
from dsp.ssfc import generator
from dsp.ssfc.decoder import Decoder
from tests.support import shared

TABLE_1 = dict(
    zip("1234567890R", (1124, 1197, 1275, 1358, 1446, 1540, 1640, 1747, 1860, 1981, 2110))  # noqa: B905
)
FINE = 48_000


class Measured:
    """The station's 8 kHz audio as a transmitter gets it, on an oscilloscope. Times are in ms."""

    def __init__(self, samples):
        padded = np.pad(samples.astype(float), (800, 4096 - (len(samples) + 800) % 2048))
        count = len(padded) * FINE // 8000
        self.signal = np.fft.ifft(np.fft.rfft(padded), count) * 2 * FINE / 8000
        self.envelope = abs(self.signal)
        self.starts, self.ends = self.crossings(0.5)

    def crossings(self, level):
        changes = np.flatnonzero(np.diff(self.envelope > level)) * 1000 / FINE
        return changes[::2], changes[1::2]

    def inside(self, start, end):
        return self.signal[round((start + 3) * FINE / 1000) : round((end - 3) * FINE / 1000)]

    @property
    def pulses(self):
        return list(map(self.inside, self.starts, self.ends))

    @property
    def gaps(self):
        return self.starts[1:] - self.ends[:-1]


def hertz(signal):
    return np.angle(signal[1:] @ signal[:-1].conj()) * FINE / 2 / np.pi


def tones(*parts):
    """A figure is 100 ms of its tone; a number is that many seconds of silence."""
    time = np.arange(800) / 8000
    pieces = [
        np.concatenate([np.sin(2 * np.pi * TABLE_1[figure] * time) for figure in part])
        if isinstance(part, str)
        else np.zeros(round(part * 8000))
        for part in parts
    ]
    return np.concatenate(pieces).astype(np.float32)


def decode(samples, piece=1000):
    decoder = Decoder()
    pieces = (samples[start : start + piece] for start in range(0, len(samples), piece))
    found = [each for piece in pieces for each in decoder.feed(piece)] + decoder.flush()
    return [(each.number, each.addition) for each in found]


@pytest.mark.parametrize(
    ("number", "addition", "spelt"),
    [
        ("12133", None, "1213R"),
        ("22222", None, "2R2R2"),
        ("45678", "9001", "4567890R1"),
        ("00000", "0026", "0R0R00R26"),
    ],
)
def test_a_call_is_its_tones_twice_within_4_hz_with_the_repeat_tone(number, addition, spelt):
    pulses = Measured(generator.call(number, addition)).pulses
    assert list(map(hertz, pulses)) == pytest.approx([TABLE_1[each] for each in spelt * 2], abs=4)


@pytest.mark.parametrize("number", ["12345", "67890", "11111"])
def test_every_pulse_has_the_shape_of_1_1_3_to_1_1_8(number):
    measured = Measured(generator.call(number))
    assert measured.ends - measured.starts == pytest.approx([100] * 10, abs=10)
    assert np.delete(measured.gaps, 4) == pytest.approx([3] * 8, abs=2)
    (low_up, low_down), (high_up, high_down) = measured.crossings(0.1), measured.crossings(0.9)
    assert high_up - low_up == pytest.approx([1.5] * 10, abs=1)
    assert low_down - high_down == pytest.approx([1.5] * 10, abs=1)
    peaks = [20 * np.log10(abs(pulse).max()) for pulse in measured.pulses]
    assert max(peaks) - min(peaks) < 1
    for pulse in measured.pulses:
        sine = np.exp(2j * np.pi * hertz(pulse) * np.arange(len(pulse)) / FINE)
        rest = pulse - sine * np.mean(pulse / sine)
        assert np.linalg.norm(rest) / np.linalg.norm(pulse) < 0.02


def test_the_transmissions_are_900_ms_apart_and_the_addition_follows_after_350():
    assert Measured(generator.call("12133")).gaps[4] == pytest.approx(900, abs=100)
    gaps = Measured(generator.call("12133", "0026")).gaps
    assert gaps[[4, 13]] == pytest.approx([350, 350], abs=30)
    assert gaps[8] == pytest.approx(900, abs=100)
    assert np.delete(gaps, [4, 8, 13]) == pytest.approx([3] * 14, abs=2)


def test_calls_are_1_s_apart_and_those_to_one_ship_5_s():
    measured = Measured(generator.calls(["12345", "67890", "12345", "12345"]))
    starts, ends = measured.starts[::10], measured.ends[9::10]
    assert 1000 <= starts[1] - ends[0] < 1100
    assert 5000 <= starts[2] - ends[0] < 5100
    assert 5000 <= starts[3] - ends[2] < 5100


def test_the_all_ships_call_is_all_eleven_tones_for_17_ms_each_without_a_break_for_5_s():
    measured = Measured(generator.all_ships_call())
    (start,), (end,) = measured.starts, measured.ends
    assert end - start >= 5000
    signal = measured.inside(start, end)
    # Where the frequency passes halfway from one tone to the next.
    smooth = np.convolve(signal[1:] * signal[:-1].conj(), np.ones(24), "same")
    table = np.array(list(TABLE_1.values()))
    places = np.digitize(np.angle(smooth) * FINE / 2 / np.pi, (table[1:] + table[:-1]) / 2)
    edges = np.flatnonzero(np.diff(places))
    edges = edges[np.diff(edges, prepend=-FINE) > FINE / 1000]
    assert np.diff(edges) * 1000 / FINE == pytest.approx([17] * (len(edges) - 1), abs=1)
    pulses = [piece[100:-100] for piece in np.split(signal, edges)]
    assert list(map(hertz, pulses)) == pytest.approx(np.resize(table, 27 * 11), abs=4)
    assert np.ptp([20 * np.log10(abs(pulse).max()) for pulse in pulses]) < 1


@pytest.mark.parametrize("number", ["1234", "123456", "1234a", "", "１２３４５"])  # noqa: RUF001
def test_a_number_that_is_not_five_figures_is_refused(number):
    with pytest.raises(ValueError, match="five figures"):
        generator.call(number)


@pytest.mark.parametrize("piece", [173, 10**6])
def test_calls_are_read_whatever_the_size_of_the_pieces(piece):
    pause = np.zeros(8000, np.float32)
    calls = [generator.call("22222", "0026"), generator.all_ships_call(), generator.call("90817")]
    expected = [("22222", "0026")] * 2 + [(None, None)] + [("90817", None)] * 2
    assert decode(np.concatenate([x for call in calls for x in (call, pause)]), piece) == expected


@pytest.mark.parametrize(("pause", "read"), [(0.21, [("12345", None)]), (0.29, [])])
def test_the_decoder_resets_after_250_ms_without_a_figure(pause, read):
    assert decode(tones("12", pause, "345")) == read
    assert decode(tones("98", 0.29, "12345")) == [("12345", None)]


@pytest.mark.parametrize("sent", ["1234", "123456", "1234567890", "R1234", "1122334455"])
def test_other_series_of_tones_are_not_calls(sent):
    assert decode(tones(sent)) == []


def test_calls_are_read_6_db_below_the_noise_and_noise_alone_is_no_call():
    random = np.random.default_rng(257)
    for _ in range(30):
        number = f"{random.integers(100_000):05}"
        sent = np.pad(generator.call(number), 4000)
        assert set(decode(sent + random.normal(0, np.sqrt(2), len(sent)))) == {(number, None)}
    assert decode(random.normal(0, 0.1, 600 * 8000), 80_000) == []


def recorded(path):
    samples, rate = soundfile.read(path, dtype="float32", always_2d=True)
    return soxr.resample(samples[:, 0], rate, 8000)


def test_the_land_mobile_recording_is_read():
    samples = recorded(shared("recordings/five-tone/23533.wav"))
    assert decode(samples) == [("23533", None), ("00501", None)]


def test_no_call_is_invented_from_dsc_or_navtex():
    paths = [*shared("recordings/channel-70").iterdir(), *shared("recordings/not-dsc").iterdir()]
    assert len(paths) > 380
    assert [found for path in paths for found in decode(recorded(path), 80_000)] == []


def test_mf_hf_dsc_is_not_taken_for_figures_7_and_8():
    """Its tones are 25 and 38 Hz from theirs, and a run of like bits is as long as a figure."""
    bits = np.random.default_rng(6).integers(0, 2, 3000)  # with five such runs in a row
    decoder = Decoder()
    assert decoder.feed(modulate(bits, HF) / 2) + decoder.flush() == []
