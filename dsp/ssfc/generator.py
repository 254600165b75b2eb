"""SSFC calls as audio at full scale, with every time in the middle of its tolerance."""

import math
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from dsp.frames import SAMPLE_RATE
from dsp.pcm import Samples
from dsp.ssfc.code import ADDITION_FIGURES, NUMBER_FIGURES, TONES_HZ, tones_of

# Between the half-amplitude points.
PULSE_S = 0.100  # §1.1.6
BETWEEN_PULSES_S = 0.003  # §1.1.7
BETWEEN_TRANSMISSIONS_S = 0.900  # §1.1.10
BEFORE_ADDITION_S = 0.350  # §2.4
ALL_SHIPS_PULSE_S = 0.017  # §3
ALL_SHIPS_S = 5.0
# At least.
BETWEEN_SHIPS_S = 1.0  # §1.1.11
BETWEEN_SAME_SHIP_S = 5.0

# §1.1.8 wants 1.5 ms from 10% to 90%, which is 59% of a raised cosine.
_EDGE_S = 0.0015 / 0.59
_MARGIN_S = 0.02


def call(number: str, addition: str | None = None, rate: int = SAMPLE_RATE) -> Samples:
    """The number, twice. `addition` names the coast station or a VHF channel (§2)."""
    if not re.fullmatch(f"[0-9]{{{NUMBER_FIGURES}}}", number):
        raise ValueError(f"a ship's SSFC number is five figures, such as 12133, not {number!r}")
    if addition is not None and not re.fullmatch(f"[0-9]{{{ADDITION_FIGURES}}}", addition):
        raise ValueError(f"a coast station's SSFC number is four figures, not {addition!r}")

    # Interpretation (M.257 §2.4): the addition follows each of the two transmissions.
    signals = [(number, BETWEEN_TRANSMISSIONS_S)]
    if addition:
        signals = [(number, BEFORE_ADDITION_S), (addition, BETWEEN_TRANSMISSIONS_S)]
    pulses: list[tuple[float, int]] = []
    start = _EDGE_S / 2
    for figures, pause in signals * 2:
        for tone in tones_of(figures):
            pulses.append((start, TONES_HZ[tone]))
            start += PULSE_S + BETWEEN_PULSES_S
        start += pause - BETWEEN_PULSES_S

    time = np.arange(math.ceil((pulses[-1][0] + PULSE_S + _EDGE_S) * rate)) / rate
    samples = np.zeros(len(time), np.float32)
    for start, hz in pulses:
        span = slice(*np.searchsorted(time, (start - _EDGE_S, start + PULSE_S + _EDGE_S)))
        since = time[span] - start
        samples[span] += _envelope(since, PULSE_S) * np.sin(2 * np.pi * hz * since)
    return samples


def calls(numbers: Sequence[str], addition: str | None = None, rate: int = SAMPLE_RATE) -> Samples:
    """One call after another, spaced as §1.1.11 asks."""
    pieces: list[Samples] = []
    ended_s: dict[str, float] = {}
    length_s = 0.0
    for number in numbers:
        if pieces:
            same_ship_s = ended_s.get(number, -math.inf) + BETWEEN_SAME_SHIP_S - length_s
            pause_s = max(BETWEEN_SHIPS_S, same_ship_s) + _MARGIN_S
            pieces.append(np.zeros(round(pause_s * rate), np.float32))
        pieces.append(call(number, addition, rate))
        ended_s[number] = length_s = sum(map(len, pieces)) / rate
    return np.concatenate(pieces)


def all_ships_call(rate: int = SAMPLE_RATE) -> Samples:
    """§3: all eleven tones in turn, with no break in amplitude or phase."""
    rounds = math.ceil(ALL_SHIPS_S / (ALL_SHIPS_PULSE_S * len(TONES_HZ)))
    cycles_at_edges = np.cumsum([0, *TONES_HZ * rounds]) * ALL_SHIPS_PULSE_S
    edges = np.arange(len(cycles_at_edges)) * ALL_SHIPS_PULSE_S
    time = np.arange(round(edges[-1] * rate)) / rate
    tones = np.sin(2 * np.pi * np.interp(time, edges, cycles_at_edges))
    return np.asarray(tones * _envelope(time - _EDGE_S / 2, edges[-1] - _EDGE_S), np.float32)


def _envelope(time: ArrayLike, length_s: float) -> Samples:
    """It passes through one half at 0 and at `length_s`."""
    inside_s = np.minimum(time, np.subtract(length_s, time))
    edge = np.clip(inside_s / _EDGE_S, -0.5, 0.5)
    return np.asarray((1 + np.sin(np.pi * edge)) / 2, np.float32)
