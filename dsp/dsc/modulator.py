"""Continuous-phase FSK."""

from collections.abc import Sequence

import numpy as np

from dsp.dsc.modem import Modem
from dsp.frames import SAMPLE_RATE
from dsp.pcm import Samples


def modulate(bits: Sequence[int], modem: Modem, rate: float = SAMPLE_RATE) -> Samples:
    """At full scale. A VHF bit is 6⅔ samples, so the phase is laid out in time, then sampled."""
    cycles_per_bit = np.where(np.asarray(bits) == 1, modem.y_hz, modem.b_hz) / modem.baud
    cycles_at_edges = np.concatenate(([0.0], np.cumsum(cycles_per_bit)))
    sample_times = np.arange(round(len(bits) * rate / modem.baud)) * modem.baud / rate
    cycles = np.interp(sample_times, np.arange(len(bits) + 1), cycles_at_edges)
    return np.asarray(np.sin(2 * np.pi * cycles), np.float32)
