import numpy as np
import pytest

from dsp.drift import MAX_EXCESS_S, Playout
from dsp.resample import Resampler
from tests.radio_drivers.bench import sine


def fit(samples, hz, rate):
    """The level of a sine, and of everything else, in dBFS."""
    phase = 2 * np.pi * hz * np.arange(len(samples)) / rate
    basis = np.column_stack([np.sin(phase), np.cos(phase)])
    weights = np.linalg.lstsq(basis, samples)[0]
    rest = np.sqrt(2 * np.mean((samples - basis @ weights) ** 2))
    return 20 * np.log10(np.hypot(*weights)), 20 * np.log10(rest)


@pytest.mark.parametrize("rates", [(8000, 44100), (8000, 48000), (44100, 8000), (24000, 8000)])
@pytest.mark.parametrize("hz", [300, 2100, 3300])
def test_speech_passes_unchanged_however_it_is_cut(rates, hz):
    samples = sine(hz, 0.3, dbfs=0, rate=rates[0])
    resampler = Resampler(*rates)
    pieces = [resampler.process(each) for each in np.split(samples, [0, 1, 7, 500, 1501])]
    converted = np.concatenate(pieces)
    assert len(converted) == pytest.approx(0.3 * rates[1], abs=1)
    level, distortion = fit(converted[500:], hz, rates[1])
    assert level == pytest.approx(0, abs=0.1)
    assert distortion < -50


def test_what_is_above_the_band_does_not_fold_into_it():
    converted = Resampler(48000, 8000).process(sine(5900, 0.2, dbfs=0, rate=48000))
    assert fit(converted[100:], 2100, 8000)[0] < -70


@pytest.mark.parametrize("ppm", [-200, 200])
def test_an_hour_of_drift_neither_grows_the_delay_nor_leaves_a_gap(ppm):
    # Low rates and long blocks make the hour cheap. The servo works in seconds.
    playout = Playout(100, 500, cushion_s=0.06)
    block, delays, read = np.ones(40, np.float32), [], 0
    for tick in range(1, 9001):
        playout.write(block)
        due = round(tick * 200 * (1 + ppm * 1e-6))
        heard, read = playout.read(due - read), due
        assert tick < 5 or heard.min() > 0.99
        delays.append(playout.delay_s)
    assert 0.05 < min(delays) <= max(delays) < 0.07


def test_every_sample_of_an_over_is_played_and_a_backlog_is_bounded():
    playout = Playout(8000, 48000, cushion_s=0.04)
    playout.write(np.ones(160, np.float32))
    heard = np.concatenate([playout.read(960) for _ in range(5)])
    assert heard.sum() == pytest.approx(960, abs=1)
    assert playout.delay_s == 0
    for _ in range(50):
        playout.write(np.ones(160, np.float32))
    assert playout.delay_s == pytest.approx(0.04 + MAX_EXCESS_S)


def test_a_card_that_reads_in_gulps_is_not_taken_for_one_that_drifts():
    playout, heard = Playout(8000, 8000, cushion_s=0.2), []
    for tick in range(500):
        playout.write(np.ones(160, np.float32))
        if tick % 5 == 0:
            heard.append(playout.read(800))
    heard.append(playout.read(8000))
    # M.493 allows 30 ppm in the bit rate.
    assert np.concatenate(heard).sum(dtype=float) == pytest.approx(500 * 160, rel=30e-6)
