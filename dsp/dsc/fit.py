"""Stage 3: fit the clock and the tones to the symbols that are known or decided so far."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dsp.dsc.demodulator import BITS, SLOT_STEPS, Clock, Demodulator
from dsp.dsc.filters import Floats, Integers, Phasors, power, turned_back
from dsp.dsc.framing import PHASING_SLOTS, SLOT_BITS

_ONES_BEFORE = BITS.cumsum(1) - BITS
_PLACES = np.arange(SLOT_BITS)
_B_OVER_Y_BEFORE = _PLACES - 2 * _ONES_BEFORE
_IS_TONE = np.stack((1 - BITS, BITS)).astype(np.float32)

# Guesses, as changes to the present fit. Tones are in cycles for each bit, and clocks in steps.
_FIRST_CENTRES = np.linspace(-0.12, 0.12, 31)
_CENTRES = np.linspace(-0.016, 0.016, 17)
_DEVIATIONS = np.linspace(-0.02, 0.02, 5)
_SHIFTS = np.arange(-5, 6)
_STRETCHES = np.arange(-4, 4.1, 0.5)
_REACH = 9

# How far a transmitter is likely to be out.
_USUAL_DEVIATION = 0.01
_USUAL_CLOCK = 0.001


@dataclass(frozen=True)
class Fit:
    bit_clock: Clock
    """From the strength of each bit alone."""
    clock: Clock
    """From whole characters. Far more exact, if their phase is continuous."""
    centre: float
    """Cycles in one bit of the frequency midway between the tones."""
    deviation: float
    """Cycles in one bit by which B is above that, and Y below."""
    twist: complex = 1
    """The phase that the audio path gives Y against B."""

    @property
    def keeps_time(self) -> bool:
        errors = (abs(clock.slot / SLOT_STEPS - 1) for clock in (self.clock, self.bit_clock))
        return max(errors) < _USUAL_CLOCK / 2

    @cached_property
    def templates(self) -> Phasors:
        """[tone, symbol, bit]: what turns the bits of each character into line with its first."""
        cycles = self.centre * _PLACES + self.deviation * _B_OVER_Y_BEFORE
        return _IS_TONE * turned_back(cycles)


def first_fit(demodulator: Demodulator) -> Fit:
    modem, clock = demodulator.modem, demodulator.first_clock
    return Fit(clock, clock, modem.centre_hz / modem.baud, _deviation(demodulator))


def refit(fit: Fit, demodulator: Demodulator, symbols: Integers, weights: Floats) -> Fit:
    """`symbols` has one for each slot. `weights` [slot, bit] scale the noise to a power of 1."""
    fit = _fit_bit_clock(fit, demodulator, symbols, weights)
    if len(symbols) == PHASING_SLOTS:
        fit, centres = replace(fit, clock=fit.bit_clock), _FIRST_CENTRES
    else:
        centres = _CENTRES
    fit = _fit_tones(fit, demodulator, symbols, weights, centres)
    return _fit_clock(fit, demodulator, symbols, weights)


def _deviation(demodulator: Demodulator) -> float:
    modem = demodulator.modem
    return (modem.b_hz - modem.y_hz) / 2 / modem.baud


def _fit_tones(
    fit: Fit, demodulator: Demodulator, symbols: Integers, weights: Floats, centres: Floats
) -> Fit:
    bits = demodulator.slots(fit.clock, len(symbols)) * fit.templates[:, symbols] * weights
    bent = bits[:, None] * turned_back(_DEVIATIONS[:, None, None] * _B_OVER_Y_BEFORE[symbols])
    sums = bent.reshape(-1, SLOT_BITS) @ turned_back(np.outer(_PLACES, centres))
    b, y = sums.reshape(2, len(_DEVIATIONS), len(symbols), len(centres))
    merit = ((power(b) + power(y)).sum(1) + 2 * abs((y * b.conj()).sum(1))) / SLOT_BITS
    deviations = fit.deviation + _DEVIATIONS
    merit -= ((deviations - _deviation(demodulator))[:, None] / _USUAL_DEVIATION) ** 2 / 2
    deviation, centre = np.unravel_index(merit.argmax(), merit.shape)
    return replace(
        fit, centre=fit.centre + float(centres[centre]), deviation=float(deviations[deviation])
    )


class _Clocks:
    """The clocks near one, as paths through a table of [slot, guess at its start]."""

    def __init__(self, clock: Clock, slots: int) -> None:
        starts = clock.starts(slots)
        nearest = np.rint(starts).astype(int)
        self.starts = nearest[:, None] + np.arange(-_REACH, _REACH + 1)
        stretched = starts + np.outer(_STRETCHES, np.linspace(-1, 1, slots))
        paths = np.rint(stretched).astype(int) - self.starts[:, 0] + _SHIFTS[:, None, None]
        self._paths = paths.clip(0, 2 * _REACH) + np.arange(slots) * (2 * _REACH + 1)
        self._firsts = clock.first + _SHIFTS[:, None] - _STRETCHES
        self._slots = clock.slot + 2 * _STRETCHES / (slots - 1)

    def sums(self, table: Phasors | Floats) -> Phasors:
        return np.asarray(table.take(self._paths).sum(2))

    def best(self, merit: Floats) -> Clock:
        merit = merit - ((self._slots / SLOT_STEPS - 1) / _USUAL_CLOCK) ** 2 / 2
        shift, stretch = np.unravel_index(merit.argmax(), merit.shape)
        return Clock(float(self._firsts[shift, stretch]), float(self._slots[stretch]))


def _fit_bit_clock(fit: Fit, demodulator: Demodulator, symbols: Integers, weights: Floats) -> Fit:
    clocks = _Clocks(fit.bit_clock, len(symbols))
    sent = power(demodulator.sent_tones(clocks.starts, symbols))
    other = power(demodulator.sent_tones(clocks.starts, 127 - symbols))
    table = ((sent - other) @ (weights**2)[..., None])[..., 0] / 2
    return replace(fit, bit_clock=clocks.best(clocks.sums(table).real))


def _fit_clock(fit: Fit, demodulator: Demodulator, symbols: Integers, weights: Floats) -> Fit:
    clocks = _Clocks(fit.clock, len(symbols))
    templates = (fit.templates[:, symbols] * weights).transpose(1, 2, 0)
    b, y = (demodulator.sent_tones(clocks.starts, symbols) @ templates).transpose(2, 0, 1)
    merit = clocks.sums(power(b) + power(y)).real + 2 * abs(clocks.sums(y * b.conj()))
    clock = clocks.best(merit / SLOT_BITS)
    b, y = (demodulator.slots(clock, len(symbols)) * templates.transpose(2, 0, 1)).sum(2)
    return replace(fit, clock=clock, twist=complex(np.exp(1j * np.angle(np.vdot(b, y)))))
