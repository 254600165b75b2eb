"""The 6 dB per octave that makes marine phase modulation out of a flat FM radio."""

import numpy as np

from dsp.frames import SAMPLE_RATE
from dsp.pcm import Samples

PRE_EMPHASIS = 1
DE_EMPHASIS = -1

_TAPS = 96
_SLOPE_HZ = (250, 3200)
_UNITY_HZ = 1000


class Emphasis:
    """A minimum-phase filter, so that it holds back none of an over's last bits."""

    def __init__(self, direction: int) -> None:
        size = 1024
        hz = np.fft.rfftfreq(size, 1 / SAMPLE_RATE).clip(*_SLOPE_HZ)
        cepstrum = np.fft.irfft(direction * np.log(hz / _UNITY_HZ))
        cepstrum[1 : size // 2] *= 2
        cepstrum[size // 2 + 1 :] = 0
        self._taps = np.fft.irfft(np.exp(np.fft.rfft(cepstrum)))[:_TAPS].astype(np.float32)
        self._history = np.zeros(_TAPS - 1, np.float32)

    def process(self, samples: Samples) -> Samples:
        joined = np.concatenate((self._history, samples))
        self._history = joined[len(samples) :]
        return np.asarray(np.convolve(joined, self._taps, "valid"), np.float32)
