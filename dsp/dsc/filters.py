"""The filters and the array arithmetic that the receiver's stages share."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.frames import SAMPLE_RATE
from dsp.pcm import Samples

Floats = NDArray[np.floating[Any]]
Phasors = NDArray[np.complexfloating[Any, Any]]
Integers = NDArray[np.integer[Any]]


def matched_filters(tones_hz: Sequence[float], baud: int, starts: Floats) -> Phasors:
    """[sample, start, tone] for bits that begin at `starts`, which may lie between samples.

    A sine gives its amplitude, and its phase at the start of the bit.
    """
    length = SAMPLE_RATE / baud
    since_start = np.arange(math.ceil(starts[-1] + length + 0.5))[:, None] - starts
    inside = np.minimum(since_start + 0.5, length + 0.5 - since_start).clip(0, 1)
    cycles = since_start[..., None] * np.array(tones_hz) / SAMPLE_RATE
    return np.asarray(inside[..., None] * np.exp(-2j * np.pi * cycles) * 2 / length, np.complex64)


def windows(series: NDArray[Any], length: int, hop: int) -> NDArray[Any]:
    """A view of the last axis as [window, place]. numpy's own takes twenty times as long."""
    series = np.ascontiguousarray(series)
    shape = (*series.shape[:-1], (series.shape[-1] - length) // hop + 1, length)
    strides = (*series.strides[:-1], hop * series.itemsize, series.itemsize)
    return np.ndarray(shape, series.dtype, series, strides=strides)


def power(phasors: Phasors) -> Floats:
    return np.square(np.abs(phasors))


def turned_back(cycles: Floats) -> Phasors:
    """exp(−2πj × cycles), several times faster."""
    angles = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    phasors = np.empty(angles.shape, np.complex64)
    phasors.real, phasors.imag = np.cos(angles), -np.sin(angles)
    return phasors


class HighPass:
    """Takes out a DC offset, hum, and the rumble of FM near its threshold. It delays by 2 ms."""

    _TAPS = (np.eye(32)[16] - np.hanning(33)[:-1] / 16).astype(np.float32)

    def __init__(self) -> None:
        self._past = np.zeros(len(self._TAPS) - 1, np.float32)

    def filter(self, samples: Samples) -> Samples:
        joined = np.concatenate((self._past, samples))
        self._past = joined[len(samples) :]
        return np.correlate(joined, self._TAPS)[: len(samples)]
