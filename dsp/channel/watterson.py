"""The ionospheric channel of CCIR Recommendation 520: two equal paths, each fading by itself."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from dsp.frames import SAMPLE_RATE
from dsp.pcm import Samples


@dataclass(frozen=True)
class Condition:
    delay_ms: float
    """Between the paths."""
    spread_hz: float
    """Twice the standard deviation of each path's Doppler spectrum."""


GOOD = Condition(delay_ms=0.5, spread_hz=0.1)
MODERATE = Condition(delay_ms=1, spread_hz=0.5)
POOR = Condition(delay_ms=2, spread_hz=1)

_ECHOES = 48
"""A path is the sum of this many echoes with a Doppler shift each, which is all but Gaussian."""
_KNOT_SAMPLES = 80
"""The gains are worked out this far apart, and joined by straight lines."""

# Passes positive frequencies only, which makes the signal analytic. Flat from 300 to 3,700 Hz.
_TAPS = np.arange(-32, 33)
_ANALYTIC = np.sinc(_TAPS / 2) * 1j**_TAPS * np.kaiser(len(_TAPS), 6)


class Watterson:
    """Takes audio in pieces of any size. It keeps the mean power, and delays by 4 ms."""

    def __init__(self, condition: Condition, rng: Generator) -> None:
        self._delay = round(condition.delay_ms * SAMPLE_RATE / 1000)
        self._dopplers = rng.normal(0, condition.spread_hz / 2 / SAMPLE_RATE, (2, _ECHOES))
        self._phases = rng.random((2, _ECHOES))
        self._past = np.zeros(len(_TAPS) - 1 + self._delay, np.float32)
        self._position = 0

    def fade(self, samples: Samples) -> Samples:
        count = len(samples)
        if not count:
            return samples
        joined = np.concatenate((self._past, samples))
        analytic = np.convolve(joined, _ANALYTIC, "valid")
        times = self._position + np.arange(count)
        self._past, self._position = joined[count:], self._position + count

        knots = _KNOT_SAMPLES * np.arange(times[0] // _KNOT_SAMPLES, times[-1] // _KNOT_SAMPLES + 2)
        echoes = np.exp(2j * np.pi * (knots[:, None, None] * self._dopplers + self._phases))
        gains = echoes.sum(2).T / np.sqrt(2 * _ECHOES)
        early, late = (np.interp(times, knots, gain) for gain in gains)
        faded = early * analytic[self._delay :] + late * analytic[:count]
        return np.asarray(faded.real, np.float32)
