"""Carries audio from our clock to a sound card's, which is never quite the same."""

import numpy as np

from dsp.pcm import Samples
from dsp.resample import Resampler

MAX_CORRECTION = 1000e-6
SETTLING_S = 20.0
"""A clock that is 200 ppm out moves the delay by 200 ppm of this: 4 ms."""
SMOOTHING_S = 2.0
MAX_EXCESS_S = 0.5
"""When more than this piles up on top of the cushion, the oldest audio goes."""


class Playout:
    """Plays slightly fast or slow, so that a steady cushion of audio waits for the card."""

    def __init__(self, from_hz: int, to_hz: float, cushion_s: float) -> None:
        self._resampler = Resampler(from_hz, to_hz)
        self._from_hz = from_hz
        self._to_hz = to_hz
        self._cushion_s = cushion_s
        self._waiting = np.zeros(0, np.float32)
        self._written_s = self._usual_s = self._excess_s = 0.0
        self._playing = False

    @property
    def delay_s(self) -> float:
        """Zero once everything written has been read."""
        return len(self._waiting) / self._to_hz

    def write(self, samples: Samples) -> None:
        if not self._playing:
            self._playing = True
            self._written_s = self._excess_s = 0.0
            missing = round(self._cushion_s * self._to_hz) - len(self._waiting)
            self._append(np.zeros(max(missing, 0), np.float32))
        seconds = len(samples) / self._from_hz
        self._written_s += seconds
        if self._written_s <= SMOOTHING_S:
            # A card that takes its audio in gulps holds some of the cushion itself. That is no
            # drift, and correcting it would put a DSC call's bit rate out.
            self._usual_s += seconds / self._written_s * (self.delay_s - self._usual_s)
        else:
            excess_s = self.delay_s - self._usual_s
            self._excess_s += seconds / SMOOTHING_S * (excess_s - self._excess_s)
        correction = max(-MAX_CORRECTION, min(self._excess_s / SETTLING_S, MAX_CORRECTION))
        self._append(self._resampler.process(samples, 1 + correction))

    def read(self, count: int) -> Samples:
        """Filled up with silence when the audio runs out."""
        if self._playing and len(self._waiting) <= count:
            self._playing = False
            self._append(self._resampler.flush())
        samples = np.zeros(count, np.float32)
        taken, self._waiting = self._waiting[:count], self._waiting[count:]
        samples[: len(taken)] = taken
        return samples

    def _append(self, samples: Samples) -> None:
        limit = round((self._cushion_s + MAX_EXCESS_S) * self._to_hz)
        self._waiting = np.concatenate((self._waiting, samples))[-limit:]
