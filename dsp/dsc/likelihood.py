"""Stage 4: how likely each of the 128 symbols is in each slot.

That depends on how long the signal keeps its phase, which is not known. So there is one model
for each answer, and the reader believes the one under which the call agrees best with itself.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from dsp.dsc.demodulator import BITS, SLOT_STEPS, Demodulator, quantile
from dsp.dsc.filters import Floats, Integers, Phasors, power, turned_back
from dsp.dsc.fit import Fit
from dsp.dsc.framing import SLOT_BITS

_BEST_SNR = 10
"""In a stronger signal, what spoils a bit is not the noise that was measured."""
_CLEAR_SNR = 12
_SPOILT = 0.003
"""The chance that a slot holds something other than what was meant, however clear it is."""

_ONES = BITS.sum(1)
_TONE_COUNTS = np.stack((SLOT_BITS - _ONES, _ONES))[:, None].astype(np.float32)
_KINDS = np.unique(_ONES)
"""How far a character moves the phase on depends only on how many ones it has."""
_IS_KIND = (_KINDS[:, None] == _ONES).astype(np.float32)
_PHASES = np.arange(32) / 32
_PHASE_AXES = turned_back(-_PHASES)[:, None].view(np.float32).T
_PHASE_NOISE = 0.15
"""Radians by which the phase may wander in one character."""
_PHASE_JUMP = 1e-4
_SIGNS = (2 * BITS.T - 1).astype(np.float32)


class Slots:
    """The slots heard so far, as one fit sees them, scaled so that the noise has a power of 1."""

    def __init__(
        self, demodulator: Demodulator, fit: Fit, count: int, symbols: Integers | None = None
    ) -> None:
        """`symbols` are the best guesses, to tell signal from noise by."""
        self.fit = fit
        self._demodulator = demodulator
        crashes = demodulator.weights(fit.bit_clock, count)
        tones = demodulator.slots(fit.bit_clock, count) * crashes
        if symbols is None:
            symbols = ((abs(tones[1]) - abs(tones[0])) @ _SIGNS).argmax(1)
        is_y = BITS[symbols] == 1
        sent, other = np.where(is_y, tones[::-1], tones)

        # The tones are not orthogonal. What the sent one does not explain of the other is noise.
        modem = demodulator.modem
        apart = (modem.y_hz - modem.b_hz) / modem.baud
        leak = complex(np.sinc(apart) * np.exp(1j * np.pi * apart))
        noises = power(other - sent * np.where(is_y, leak, leak.conjugate())) / (1 - abs(leak) ** 2)
        powers = power(sent)
        total = float(powers.mean()) + 1e-30
        noise = max(quantile(noises, 0.5) / np.log(2), total / (1 + _BEST_SNR))
        self.snr = max(total / noise - 1, 0.3)
        self.clear = powers.sum(1) > _CLEAR_SNR * noises.sum(1)
        """For each slot, whether it plainly holds a character."""

        # Both tones are brought to one level, which undoes a tilted response.
        levels = np.array([powers[~is_y].mean(), powers[is_y].mean()]) + 0.01 * total
        self._gains = np.sqrt(total / levels).astype(np.float32)[:, None, None]
        slot_noises = np.maximum(noises.mean(1, keepdims=True) / 1.8, noise)
        self.weights = (crashes * np.sqrt(noise) / slot_noises).astype(np.float32)
        """[slot, bit]. A slot with more noise than the rest counts for less."""
        self.by_bit_clock = tones / crashes * self.weights * self._gains
        """[tone, slot, bit]"""

    @cached_property
    def characters(self) -> Phasors:
        """[slot, symbol]: each slot correlated with the waveform of each character."""
        tones = self._demodulator.slots(self.fit.clock, len(self.weights))
        b, y = (tones * self.weights * self._gains) @ self.fit.templates.transpose(0, 2, 1)
        return np.asarray(b + y * self.fit.twist.conjugate())


def by_bits(slots: Slots) -> Floats:
    """Each bit has a phase of its own: a transmitter that breaks phase, or flutter."""
    # log I0, within a constant, from the bound of Amos (1974) on its slope.
    root = np.sqrt(4 * slots.snr * power(slots.by_bit_clock) + 2.25)
    b, y = root - np.log(root + 0.5) / 2
    return np.asarray((y - b) @ _SIGNS / 2)


def by_tones(slots: Slots) -> Floats:
    """Each tone has a level and phase of its own in each character: selective fading."""
    sums = slots.by_bit_clock @ slots.fit.templates.transpose(0, 2, 1)
    spread = _TONE_COUNTS + np.float32(1 / slots.snr)
    return np.asarray((power(sums) / spread - np.log(spread)).sum(0))


def by_characters(slots: Slots) -> Floats:
    """Each character has one level and phase."""
    return power(slots.characters) / np.float32(SLOT_BITS + 1 / slots.snr)


def by_trellis(slots: Slots) -> Floats:
    """The level is steady, and each character takes up the phase where the last one left it."""
    fit, characters = slots.fit, slots.characters
    cycles = SLOT_BITS * fit.centre + fit.deviation * (SLOT_BITS - 2 * _KINDS)
    advances = cycles * fit.clock.slot / SLOT_STEPS
    # What is left of the error in frequency shows as a steady turn between characters.
    best = power(characters).argmax(1)
    heard = characters[np.arange(len(best)), best]
    turn = np.vdot(heard[:-1], heard[1:] * turned_back(advances @ _IS_KIND[:, best[:-1]]))
    misses = _PHASES - _PHASES[:, None] - advances[:, None, None] - np.angle(turn) / (2 * np.pi)
    moves = np.exp((np.cos(2 * np.pi * misses) - 1) / _PHASE_NOISE**2) + _PHASE_JUMP

    parts = characters[..., None].view(np.float32) * np.float32(2 * np.sqrt(slots.snr))
    logs = (parts.reshape(-1, 2) @ _PHASE_AXES).reshape(len(best), -1)
    logs -= logs.max(1, keepdims=True)
    fits = np.exp(logs.clip(-30, None)).reshape(len(best), len(BITS), len(_PHASES))
    steps = np.einsum("skp,kpq->spq", _IS_KIND @ fits, moves)

    before, after = np.ones((2, len(best), len(_PHASES)))
    for slot in range(1, len(best)):
        forward, backward = before[slot - 1] @ steps[slot - 1], steps[-slot] @ after[-slot]
        before[slot], after[-slot - 1] = forward / forward.sum(), backward / backward.sum()
    around = before[:, None] * np.einsum("kpq,sq->skp", moves, after)
    by_kind = fits @ around.transpose(0, 2, 1).astype(np.float32)
    return np.asarray(np.log((by_kind * _IS_KIND.T).sum(2) + 1e-30))


Model = Callable[[Slots], Floats]
"""Gives log-likelihoods as [slot, symbol]."""


def odds(logs: Floats) -> Floats:
    """[slot, symbol], with a mean of 1 in each slot."""
    likelihoods = np.exp(np.maximum(logs - logs.max(1, keepdims=True), -30))
    scale = (1 - _SPOILT) * len(BITS) / likelihoods.sum(1, keepdims=True)
    return np.asarray(likelihoods * scale + _SPOILT, float)
