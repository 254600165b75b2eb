"""Fills a gap in speech by repeating its last pitch period, after G.711 Appendix I."""

import numpy as np

from dsp.pcm import Samples, to_pcm, to_samples

LONGEST_SAMPLES = 480
"""The repetition has faded to nothing after 60 ms; any longer and it buzzes."""

_FULL_LEVEL_SAMPLES = 80
_PITCH_SAMPLES = range(40, 121)
_MATCHED_SAMPLES = 160
_BLEND_SAMPLES = 32
_HISTORY_BYTES = 2 * (_MATCHED_SAMPLES + _PITCH_SAMPLES[-1])


class Concealer:
    def __init__(self) -> None:
        self._history = bytes(_HISTORY_BYTES)
        self._period: Samples | None = None
        self._filled = 0

    def play(self, pcm: bytes) -> bytes:
        """Pass real audio on, blending it in if it follows a gap."""
        if self._period is not None:
            blend = min(_BLEND_SAMPLES, len(pcm) // 2)
            rise = np.linspace(0, 1, blend, dtype=np.float32)
            start = to_samples(self.fill(blend)) * (1 - rise) + to_samples(pcm[: 2 * blend]) * rise
            pcm = to_pcm(start) + pcm[2 * blend :]
            self._period, self._filled = None, 0
        self._history = (self._history + pcm)[-_HISTORY_BYTES:]
        return pcm

    def fill(self, samples: int) -> bytes:
        """The next samples of a gap. Asking for none still makes what follows blend in."""
        if self._period is None:
            self._period = _last_period(to_samples(self._history))
        at = np.arange(self._filled, self._filled + samples)
        self._filled += samples
        level = np.interp(at, (_FULL_LEVEL_SAMPLES, LONGEST_SAMPLES), (1, 0)).astype(np.float32)
        return to_pcm(self._period.take(at, mode="wrap") * level)


def _last_period(history: Samples) -> Samples:
    earlier = history[: -_PITCH_SAMPLES[0]]
    match = np.correlate(earlier, history[-_MATCHED_SAMPLES:])
    energy = np.correlate(earlier * earlier, np.ones(_MATCHED_SAMPLES, np.float32))
    return history[-(_PITCH_SAMPLES[-1] - int(np.argmax(match / np.sqrt(energy + 1e-9)))) :]
