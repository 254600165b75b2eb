import numpy as np
import pytest

from dsp.channel.fm import through_fm
from dsp.channel.noise import static_crashes, white_noise
from dsp.channel.watterson import POOR, Condition, Watterson
from dsp.frames import SAMPLE_RATE


def sine(hz, seconds):
    return np.sin(2 * np.pi * hz * np.arange(seconds * SAMPLE_RATE) / SAMPLE_RATE).astype("f")


def rng():
    return np.random.default_rng(2)


def test_noise_has_the_variance_that_the_signal_to_noise_density_implies():
    # For a sine of amplitude 1 it is fs / (4 · C/N0).
    assert white_noise(200_000, 30, 0, rng()).var() == pytest.approx(8000 / 4000, rel=0.02)
    assert white_noise(200_000, 30, -20, rng()).var() == pytest.approx(0.02, rel=0.02)


def test_static_comes_in_short_loud_bursts():
    static = static_crashes(30 * SAMPLE_RATE, 1, 0, rng())
    assert abs(static).max() > 1
    assert 0.7 < np.mean(static == 0) < 0.95


def test_fading_does_not_depend_on_how_the_audio_is_cut():
    audio, path = sine(1700, 1), Watterson(POOR, rng())
    pieces = [path.fade(piece) for piece in np.split(audio, [0, 3, 160, 320, 5001])]
    assert np.concatenate(pieces) == pytest.approx(Watterson(POOR, rng()).fade(audio), abs=1e-5)


def test_fading_is_rayleigh_with_the_stated_spread_and_keeps_the_mean_power():
    faded = Watterson(Condition(delay_ms=1, spread_hz=10), rng()).fade(sine(1000, 30))
    powers = 2 * (faded.reshape(-1, 8) ** 2).mean(1)
    assert powers.mean() == pytest.approx(1, rel=0.15)
    assert np.mean(powers < 0.1) == pytest.approx(1 - np.exp(-0.1), abs=0.02)
    spectrum = abs(np.fft.rfft(faded * np.hanning(len(faded)))) ** 2
    hz = np.fft.rfftfreq(len(faded), 1 / SAMPLE_RATE) - 1000
    assert 2 * np.sqrt(np.average(hz**2, weights=spectrum)) == pytest.approx(10, rel=0.2)


@pytest.mark.parametrize(("de_emphasis", "tilt_db"), [(True, 0), (False, 4.2)])
def test_fm_tilts_the_tones_unless_it_is_de_emphasised(de_emphasis, tilt_db):
    low, high = (through_fm(sine(hz, 1), 40, de_emphasis, rng()).std() for hz in (1300, 2100))
    assert 20 * np.log10(high / low) == pytest.approx(tilt_db, abs=0.5)


def test_fm_has_a_threshold():
    def noise_db(cnr_db):
        return 20 * np.log10(through_fm(sine(0, 2), cnr_db, True, rng()).std())

    assert noise_db(20) - noise_db(30) == pytest.approx(10, abs=0.5)
    assert noise_db(0) - noise_db(10) > 15
