"""Cadenced tones, as frames."""

from collections.abc import Sequence

import numpy as np

from dsp.frames import FRAME_SAMPLES, FRAME_SECONDS, SAMPLE_RATE, Frame
from dsp.pcm import amplitude, to_frames

_RAMP_SAMPLES = 40


def cadence(notes: Sequence[tuple[float, float]], level_dbfs: float) -> list[Frame | None]:
    """One cycle of (hertz, seconds) notes. A note of 0 Hz is a pause, whose frames are None."""
    frames: list[Frame | None] = []
    for hz, seconds in notes:
        count = round(seconds / FRAME_SECONDS)
        if not hz:
            frames += [None] * count
            continue
        sample = np.arange(count * FRAME_SAMPLES)
        # A hard edge would click, and splatter on the air.
        envelope = np.minimum(1, np.minimum(sample, sample[::-1]) / _RAMP_SAMPLES)
        note = amplitude(level_dbfs) * envelope * np.sin(2 * np.pi * hz * sample / SAMPLE_RATE)
        frames += to_frames(note.astype(np.float32))
    return frames
