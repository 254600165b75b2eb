"""Carrier, judged from a receiver's audio."""

import math
from collections.abc import Callable

import numpy as np

from dsp.frames import FRAME_SAMPLES, FRAME_SECONDS, SAMPLE_RATE, Frame
from dsp.levels import FLOOR_DBFS, decibels, measure
from dsp.pcm import to_samples

HYSTERESIS_DB = 3.0
OPENING_FRAMES = 2
"""One frame might be a click, or a lull in the noise."""

_WINDOW = np.hanning(FRAME_SAMPLES)
_ABOVE_SPEECH = np.fft.rfftfreq(FRAME_SAMPLES, 1 / SAMPLE_RATE) >= 3100

Margin = Callable[[Frame, float], float]
"""By how many dB a frame is on the carrier side of a threshold."""


def loudness(frame: Frame, threshold_dbfs: float) -> float:
    """For a receiver whose own squelch mutes it: any sound is a carrier."""
    return measure(frame).rms_dbfs - threshold_dbfs


def quieting(frame: Frame, threshold_dbfs: float) -> float:
    """For an unsquelched FM receiver: a carrier, even a silent one, quiets the hiss."""
    if measure(frame).rms_dbfs <= FLOOR_DBFS:
        return -math.inf  # no receiver is that quiet: it is muted or off
    return threshold_dbfs - hiss_dbfs(frame)


def hiss_dbfs(frame: Frame) -> float:
    """The level above the speech band."""
    spectrum = np.fft.rfft(to_samples(frame) * _WINDOW)[_ABOVE_SPEECH]
    power = 4 * np.sum(np.abs(spectrum) ** 2) / (FRAME_SAMPLES * np.sum(_WINDOW**2))
    return decibels(math.sqrt(power))


class AudioSquelch:
    def __init__(self, margin: Margin, threshold_dbfs: float, hang_s: float) -> None:
        self._margin = margin
        self._threshold_dbfs = threshold_dbfs
        self._hang_frames = round(hang_s / FRAME_SECONDS)
        self._open = False
        self._against = 0

    def feed(self, frame: Frame) -> bool:
        """Whether the squelch is open for this frame."""
        margin = self._margin(frame, self._threshold_dbfs)
        carrier = margin > (-HYSTERESIS_DB if self._open else 0)
        self._against = 0 if carrier == self._open else self._against + 1
        if self._against >= (self._hang_frames + 1 if self._open else OPENING_FRAMES):
            self._open, self._against = carrier, 0
        return self._open
