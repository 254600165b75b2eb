import numpy as np
import pytest

from dsp.emphasis import DE_EMPHASIS, PRE_EMPHASIS, Emphasis
from dsp.levels import Conditioner, Meter, measure
from dsp.pcm import to_frames, to_pcm, to_samples
from dsp.squelch import AudioSquelch, hiss_dbfs, loudness, quieting
from tests.radio_drivers.bench import level_at, sine, tone


def noise(seconds, deviation):
    samples = np.random.default_rng(1).normal(0, deviation, round(8000 * seconds))
    return samples.astype(np.float32)


def test_a_full_scale_sine_is_0_dbfs_and_dc_is_no_signal():
    assert measure(to_pcm(sine(1000, 0.1, dbfs=0))) == pytest.approx((0, 0), abs=0.01)
    assert measure(to_pcm(sine(1000, 0.1, dbfs=-40) + 0.1)) == pytest.approx((-40, -40), abs=0.05)
    assert measure(bytes(320)) == (-100, -100)


def test_the_meter_forgets_after_300_ms():
    meter = Meter()
    assert meter.level is None
    for frame in tone(1, dbfs=-3) + tone(0.3, dbfs=-30):
        meter.feed(frame)
    assert meter.level == pytest.approx((-30, -30), abs=0.05)


def test_the_limiter_holds_the_ceiling_without_clipping_and_then_lets_go():
    limiter = Conditioner(gain_db=12, limit_dbfs=-6, emphasis=None)
    frames = [limiter.process(f) for f in tone(0.5, 450, dbfs=-3) + tone(1, 450, dbfs=-30)]
    loud = b"".join(frames[1:25])
    assert np.abs(to_samples(b"".join(frames))).max() <= 10 ** (-6 / 20) + 1e-4
    assert level_at(450, loud) == pytest.approx(-6, abs=0.2)
    assert level_at(1350, loud) < -56
    assert level_at(450, frames[-1]) == pytest.approx(-18, abs=0.05)


@pytest.mark.parametrize("direction", [PRE_EMPHASIS, DE_EMPHASIS])
@pytest.mark.parametrize("hz", [300, 500, 1000, 1300, 2100, 3000])
def test_emphasis_is_6_db_an_octave_about_1_khz(direction, hz):
    conditioner = Conditioner(0, 0, Emphasis(direction))
    *_, last = map(conditioner.process, tone(0.1, hz, dbfs=-20))
    assert level_at(hz, last) + 20 == pytest.approx(direction * 20 * np.log10(hz / 1000), abs=0.3)


def opens(squelch, samples):
    return [squelch.feed(frame) for frame in to_frames(samples)]


def test_level_squelch_rides_over_pauses_and_ignores_a_click():
    squelch = AudioSquelch(loudness, -50, hang_s=0.1)
    quiet, word = noise(0.1, 1e-4), sine(600, 0.1, dbfs=-30)
    assert not any(opens(squelch, np.concatenate([quiet, word[:160], quiet])))
    heard = opens(squelch, np.concatenate([word, quiet, word, quiet, quiet]))
    assert heard == [False] + [True] * 19 + [False] * 5


def test_noise_squelch_opens_on_a_silent_carrier_but_not_on_hiss_or_a_dead_input():
    squelch = AudioSquelch(quieting, -30, hang_s=0)
    assert not any(opens(squelch, noise(20, 0.2)))
    assert all(opens(squelch, noise(1, 0.003))[1:])
    assert all(opens(squelch, noise(1, 0.003) + sine(2100, 1, dbfs=-3)))
    assert not any(opens(squelch, np.zeros(8000, np.float32)))
    assert hiss_dbfs(tone(0.02, hz=3500, dbfs=-20)[0]) == pytest.approx(-20, abs=0.1)
