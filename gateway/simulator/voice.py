"""Something for simulated people to say."""

from functools import cache
from itertools import cycle

import numpy as np

from dsp.frames import SAMPLE_RATE, Frame
from dsp.pcm import amplitude, to_frames
from dsp.tones import cadence
from gateway.station.signals import Sound

_SYLLABLES_PER_S = 4
_PHRASE_S, _PAUSE_S = 2, 1


def voice(pitch_hz: float = 125) -> Sound:
    """Phrases with the pitch and rhythm of speech, but no words."""
    return cycle(_phrase(pitch_hz))


def whistle(hz: int, level_dbfs: float = -12) -> Sound:
    """A steady tone, for measuring."""
    return cycle(cadence([(hz, 3)], level_dbfs)[50:100])


@cache
def _phrase(pitch_hz: float) -> list[Frame]:
    time = np.arange((_PHRASE_S + _PAUSE_S) * SAMPLE_RATE) / SAMPLE_RATE
    phase = 2 * np.pi * np.cumsum(pitch_hz * (1 + 0.1 * np.sin(2 * time))) / SAMPLE_RATE
    harmonics = np.arange(round(300 / pitch_hz), round(2800 / pitch_hz))
    buzz = np.sin(np.outer(phase, harmonics)) @ (1 / harmonics)
    envelope = np.sin(np.pi * _SYLLABLES_PER_S * time) ** 2 * (time < _PHRASE_S)
    return to_frames((amplitude(-8) * envelope * buzz / np.abs(buzz).max()).astype(np.float32))
