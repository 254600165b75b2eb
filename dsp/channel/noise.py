"""White noise and static."""

import numpy as np
from numpy.random import Generator

from dsp.frames import SAMPLE_RATE
from dsp.pcm import Samples, amplitude

_CRASH_SECONDS = 0.005, 0.04
"""The range of the time in which a crash dies away to 1/e."""


def white_noise(count: int, cn0_dbhz: float, level_dbfs: float, rng: Generator) -> Samples:
    """Noise in which a sine at `level_dbfs` has this signal-to-noise density."""
    density = amplitude(level_dbfs) ** 2 / 2 / 10 ** (cn0_dbhz / 10)
    return rng.standard_normal(count, np.float32) * np.float32(np.sqrt(density * SAMPLE_RATE / 2))


def static_crashes(count: int, per_second: float, level_dbfs: float, rng: Generator) -> Samples:
    """Bursts of noise at random times. Their first power is around that of a sine at this level."""
    envelope = np.zeros(count)
    for start in rng.integers(count, size=rng.poisson(per_second * count / SAMPLE_RATE)):
        decay = rng.uniform(*_CRASH_SECONDS) * SAMPLE_RATE
        crash = envelope[start : start + int(8 * decay)]
        crash += amplitude(rng.normal(level_dbfs, 5) - 3) * np.exp(-np.arange(len(crash)) / decay)
    return np.asarray(envelope * rng.standard_normal(count), np.float32)
