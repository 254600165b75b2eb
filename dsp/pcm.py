"""Between 16-bit frames and floating-point samples."""

import numpy as np
from numpy.typing import NDArray

from dsp.frames import FRAME_BYTES, Frame

Samples = NDArray[np.float32]
"""Mono audio. Full scale is ±1."""

_FULL_SCALE = 32768


def to_samples(pcm: bytes) -> Samples:
    samples: Samples = np.frombuffer(pcm, "<i2") * np.float32(1 / _FULL_SCALE)
    return samples


def to_pcm(samples: Samples) -> bytes:
    scaled = np.rint(samples * _FULL_SCALE).clip(-_FULL_SCALE, _FULL_SCALE - 1)
    return bytes(scaled.astype("<i2").tobytes())


def to_frames(samples: Samples) -> list[Frame]:
    """The last frame is filled up with silence."""
    pcm = to_pcm(samples)
    return [
        pcm[start : start + FRAME_BYTES].ljust(FRAME_BYTES, b"\0")
        for start in range(0, len(pcm), FRAME_BYTES)
    ]


def amplitude(level_dbfs: float) -> float:
    """The peak of a sine at this level. A full-scale sine is 0 dBFS."""
    return float(10 ** (level_dbfs / 20))
