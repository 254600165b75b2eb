"""Rate conversion for live audio. It delays by 3 ms, where soxr's streams hold 40 ms or more."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dsp.pcm import Samples

_PHASES = 512
_HALF_WIDTH = 24
"""In samples at the lower rate."""
_CUT_OFF = 0.95
_KAISER_BETA = 7.0


class Resampler:
    """A windowed sinc. The result does not depend on how the audio is cut into pieces."""

    def __init__(self, from_hz: float, to_hz: float) -> None:
        self._step = from_hz / to_hz
        stretch = max(1.0, self._step)
        half = math.ceil(_HALF_WIDTH * stretch)
        offsets = np.arange(1 - half, half + 1) - (np.arange(_PHASES)[:, None] + 0.5) / _PHASES
        window = np.i0(_KAISER_BETA * np.sqrt(1 - (offsets / half) ** 2))
        kernels = np.sinc(_CUT_OFF * offsets / stretch) * window
        self._kernels = (kernels / kernels.sum(axis=1, keepdims=True)).astype(np.float32)
        self._width = 2 * half
        self._kept = np.zeros(self._width - 1, np.float32)
        self._position = 0.0

    def process(self, samples: Samples, speed: float = 1.0) -> Samples:
        """A `speed` above 1 gives that many times fewer samples."""
        joined = np.concatenate((self._kept, samples))
        step = self._step * speed
        positions = np.arange(self._position, len(samples), step)
        positions = positions[positions < len(samples)]
        self._position += len(positions) * step - len(samples)
        self._kept = joined[len(samples) :]
        if not len(positions):
            return samples[:0]
        starts, phases = np.divmod((positions * _PHASES).astype(np.intp), _PHASES)
        windows = sliding_window_view(joined, self._width)[starts]
        return np.asarray(np.einsum("ij,ij->i", windows, self._kernels[phases]), np.float32)

    def flush(self) -> Samples:
        """What the filter still holds."""
        return self.process(np.zeros(self._width, np.float32))
