"""Stage 2: measure both tones in every bit of one call, on a grid finer than any timing error."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from dsp.dsc.carrier import find_carriers, without_carrier
from dsp.dsc.filters import Floats, Integers, Phasors, matched_filters, power, turned_back, windows
from dsp.dsc.framing import PHASING, PHASING_SLOTS, SLOT_BITS, character
from dsp.dsc.modem import HF, Modem
from dsp.frames import SAMPLE_RATE
from dsp.pcm import Samples
from dsp.tape import Tape

BITS = np.array([character(symbol) for symbol in range(128)])
"""[symbol, bit]"""

BIT_STEPS = 16
SLOT_STEPS = SLOT_BITS * BIT_STEPS
_BIT_STARTS = BIT_STEPS * np.arange(SLOT_BITS)
_TONES = np.arange(2)[:, None, None]
_PERIOD = 20
"""Samples that hold a whole number of steps on both bands."""
_LEAD_BITS = 3

_TUNINGS_HZ = np.arange(-60, 61, 2.5)
_CARRIER_SHARE = 0.18
"""The strongest line of a phasing sequence has up to 0.13 of its power."""
_CRASH = 3
"""A bit with this many times the usual power is mostly static."""


@dataclass(frozen=True)
class Clock:
    """Where the slots lie, in steps of the grid."""

    first: float
    slot: float = SLOT_STEPS

    def starts(self, slots: int) -> Floats:
        return self.first + self.slot * np.arange(slots)


class Demodulator:
    def __init__(self, tape: Tape, start: float, modem: Modem) -> None:
        """`start` and `modem` are where the search puts the phasing sequence."""
        self._tape = tape
        length = int(PHASING_SLOTS * SLOT_BITS * modem.bit_samples) // 32 * 32
        phasing = tape.read(round(start), round(start) + length)
        # One carrier at the most.
        _, self._carriers = find_carriers(phasing[None], modem, _CARRIER_SHARE)
        for hz in self._carriers:
            phasing = without_carrier(phasing, hz, modem)
        self.modem = _tuned(phasing, modem) if modem.baud == HF.baud else modem
        self.origin = math.floor(start - _LEAD_BITS * modem.bit_samples)
        """The sample of step 0."""
        self._step = modem.bit_samples / BIT_STEPS
        self.first_clock = Clock((start - self.origin) / self._step)
        self._filters, self._shapes = _filters(self.modem)
        self._cycles_in_step = np.array(self.modem.tones_hz)[_TONES] * self._step / SAMPLE_RATE
        self._periods = 0
        self._tones = np.empty((0, 2), np.complex64)
        self._powers = np.empty(0, np.float32)

    def bit_edges(self, clock: Clock, bits: int) -> Floats:
        """The samples at which the first bits begin."""
        return self.origin + self._step * (clock.first + clock.slot / SLOT_BITS * np.arange(bits))

    def needs(self, clock: Clock, slots: int) -> int:
        """The sample up to which these slots need audio."""
        last_bit = clock.first + clock.slot * slots - BIT_STEPS / 2
        return self.origin + int(last_bit * self._step / _PERIOD) * _PERIOD + len(self._filters)

    def extend(self, stop: int) -> None:
        start = self.origin + self._periods * _PERIOD
        if stop - start < len(self._filters):
            return
        audio = self._tape.read(start, stop)
        for hz in self._carriers:
            longer = max(len(audio), round(4 * SLOT_BITS * self.modem.bit_samples))
            cleaned = without_carrier(self._tape.read(stop - longer, stop), hz, self.modem)
            audio = cleaned[longer - len(audio) :]
        periods = np.ascontiguousarray(windows(audio, len(self._filters), _PERIOD))
        tones = (periods @ self._filters).view(np.complex64).reshape(-1, 2)
        self._tones = np.concatenate((self._tones, tones))
        self._powers = np.concatenate((self._powers, (periods**2 @ self._shapes).ravel()))
        self._periods += len(periods)

    def weights(self, clock: Clock, slots: int) -> Floats:
        """[slot, bit]: 1, or less in a static crash."""
        steps = np.rint(clock.starts(slots)).astype(int)[:, None] + _BIT_STARTS
        powers = self._powers.take(steps, mode="clip")
        # In a call that broke off early, most of the bits are silence.
        limit = max(_CRASH * quantile(powers, 0.75), quantile(powers, 0.97) / 300, 1e-30)
        return np.asarray(limit / np.maximum(powers, limit))

    def slots(self, clock: Clock, slots: int) -> Phasors:
        """[tone, slot, bit], with the phases that a grid without steps would give."""
        starts = clock.starts(slots)
        steps = np.rint(starts)
        places = 2 * (steps.astype(int)[:, None] + _BIT_STARTS) + _TONES
        lateness = turned_back(self._cycles_in_step * (steps - starts)[:, None])
        return np.asarray(self._tones.take(places, mode="clip") * lateness)

    def sent_tones(self, starts: Integers, symbols: Integers) -> Phasors:
        """[slot, guess, bit]: the tone that each bit of `symbols` has, at guesses of its start."""
        places = 2 * starts[..., None] + (2 * _BIT_STARTS + BITS[symbols])[:, None]
        return np.asarray(self._tones.take(places, mode="clip"))


def quantile(values: Floats, fraction: float) -> float:
    place = int(values.size * fraction)
    return float(np.partition(values, place, axis=None)[place])


@lru_cache(maxsize=64)
def _filters(modem: Modem) -> tuple[Floats, Floats]:
    """For one period: the tones as real and imaginary parts, and the bare shape of each bit."""
    starts = np.arange(0, _PERIOD - 1e-6, modem.bit_samples / BIT_STEPS)
    filters = matched_filters(modem.tones_hz, modem.baud, starts)
    return filters.reshape(len(filters), -1).view(np.float32), abs(filters[..., 0])


_PHASING_PLACES = (SLOT_BITS * np.array(list(PHASING))[:, None] + np.arange(SLOT_BITS)).ravel()
_PHASING_BITS = BITS[list(PHASING.values())].ravel()
_TUNER = matched_filters(_TUNINGS_HZ.tolist(), HF.baud, np.zeros(1))[:-1, 0]


def _tuned(phasing: Samples, modem: Modem) -> Modem:
    """To within a few hertz. Each bit is measured alone, so the phase need not be continuous."""
    bits = phasing.reshape(-1, round(modem.bit_samples))[_PHASING_PLACES]
    mixers = matched_filters(modem.tones_hz, modem.baud, np.zeros(1))[:-1, 0].T
    spectra = power((bits * mixers[_PHASING_BITS]) @ _TUNER)
    # No bit may outweigh the rest, or a static crash would choose.
    totals = spectra.sum(1)
    weights = 1 / (np.maximum(totals, _CRASH * quantile(totals, 0.75)) + 1e-30)
    return modem.shifted(float(_TUNINGS_HZ[(weights @ spectra).argmax()]))
