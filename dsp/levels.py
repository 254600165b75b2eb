"""Gain, a limiter and a level meter."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from dsp.emphasis import Emphasis
from dsp.frames import FRAME_SAMPLES, FRAME_SECONDS, Frame
from dsp.pcm import Samples, amplitude, to_pcm, to_samples

FLOOR_DBFS = -100.0
METER_FRAMES = 15
LIMITER_RELEASE_DB_PER_S = 20


class Level(NamedTuple):
    rms_dbfs: float
    """A full-scale sine is 0 dBFS."""
    peak_dbfs: float


def decibels(ratio: float) -> float:
    return 20 * math.log10(max(ratio, amplitude(FLOOR_DBFS)))


def measure(pcm: bytes) -> Level:
    """A sound card's DC offset is no signal, and is left out."""
    samples = to_samples(pcm)
    samples -= samples.mean()
    rms = math.sqrt(2 * float(np.mean(samples**2)))
    return Level(decibels(rms), decibels(float(np.abs(samples).max())))


class Meter:
    """The level of the last 300 ms fed. It costs nothing until it is read."""

    def __init__(self) -> None:
        self._frames: deque[Frame] = deque(maxlen=METER_FRAMES)

    def feed(self, frame: Frame) -> None:
        self._frames.append(frame)

    @property
    def level(self) -> Level | None:
        return measure(b"".join(self._frames)) if self._frames else None


class Limiter:
    """Turns the gain down at once and up slowly, so that loud audio keeps its shape."""

    def __init__(self, ceiling_dbfs: float) -> None:
        self._ceiling = amplitude(ceiling_dbfs)
        self._gain = 1.0
        release = amplitude(LIMITER_RELEASE_DB_PER_S * FRAME_SECONDS)
        self._recovery = np.geomspace(1, release, FRAME_SAMPLES, dtype=np.float32)

    def process(self, samples: Samples) -> Samples:
        allowed = self._ceiling / np.maximum(np.abs(samples), self._ceiling)
        # The lowest gain so far, with each earlier demand relaxed by the time since it was made.
        lowest = np.minimum.accumulate(np.minimum(allowed / self._recovery, self._gain))
        gains = lowest * self._recovery
        self._gain = float(gains[-1])
        return np.asarray(samples * gains, np.float32)


class Conditioner:
    """Emphasis, then gain, then the limiter. With nothing to do it passes frames on untouched."""

    def __init__(self, gain_db: float, limit_dbfs: float, emphasis: Emphasis | None) -> None:
        self._transparent = gain_db == 0 and limit_dbfs == 0 and not emphasis
        self._emphasis = emphasis
        self._gain = np.float32(amplitude(gain_db))
        self._limiter = Limiter(limit_dbfs)

    def process(self, frame: Frame) -> Frame:
        if self._transparent:
            return frame
        samples = to_samples(frame)
        if self._emphasis:
            samples = self._emphasis.process(samples)
        return to_pcm(self._limiter.process(samples * self._gain))
