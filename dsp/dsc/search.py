"""Stage 1: watch the audio for anything like a phasing sequence.

This is all that an idle receiver does, so it is cheap, and works on many receivers at once. It
errs towards sighting too much: a `Reader` takes the closer look.

A *lane* is one guess at the tuning and at where bits begin. Each lane has one soft bit for each
bit of time. Soft bits are scaled in *groups* that lie at fixed places in the stream, so that the
outcome does not depend on how the audio arrives.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from dsp.dsc import phasing
from dsp.dsc.carrier import find_carriers, without_tones
from dsp.dsc.filters import Floats, matched_filters, windows
from dsp.dsc.modem import HF, Modem
from dsp.dsc.phasing import GROUP_BITS, HISTORY_BITS, HISTORY_GROUPS, PHASING_BITS
from dsp.pcm import Samples

_PHASES = 3
"""Guesses at where a bit begins."""
_PERIOD = 80
"""Samples in which both bands send a whole number of bits."""

_LIKENESS = 4.7
"""Standard deviations of noise. A call at an Eb/N0 of 3 dB reaches about 8."""
_LIKENESS_ANYWHERE = 5.2
"""Twenty times as many lanes then sight no more in noise."""

_MISTUNING_HZ = 85
_ANYWHERE_HZ = 500, 2500

_CARRIER_SHARE = 0.4
"""The strongest line in one hop of a phasing sequence has up to 0.3 of its power."""

_DOT_BITS = 18
_DOT_LIKENESS = 0.55


@dataclass(frozen=True)
class Sighting:
    seen_at: int
    """The sample by which it was known."""
    start: float
    """The sample at which the phasing sequence would begin."""
    modem: Modem
    """With the tones as they seem to be tuned."""
    likeness: float
    by_characters: bool
    """It meets M.493 §3.3, however little it is like the sequence as a whole."""


@dataclass
class Watch:
    """What the search remembers of one receiver."""

    position: int = 0
    """Samples searched."""
    soft: Floats | None = None
    """[tuning, phase, bit] for the last groups. None stands for silence."""
    strength: Floats | None = None
    """[tuning, group] for the same."""
    opened_at: float = -np.inf
    """The sample at which the first characters of a phasing sequence last stood out clearly."""


class Search:
    def __init__(self, modem: Modem, anywhere: bool) -> None:
        self._modem = modem
        self._anywhere = anywhere
        shift = modem.b_hz - modem.y_hz
        # The step divides the shift, so that a filter serves one tuning as Y and another as B.
        self._apart = 4 if modem == HF else 1
        step = shift / self._apart
        reach = _MISTUNING_HZ if modem == HF else 0
        low, high = np.subtract(_ANYWHERE_HZ, modem.centre_hz) if anywhere else (-reach, reach)
        self._offsets = step * np.arange(round(low / step), round(high / step) + 1)
        (near,) = np.nonzero(abs(self._offsets) <= reach)
        self._near = slice(near[0], near[-1] + 1)
        self._enough = _LIKENESS_ANYWHERE if anywhere else _LIKENESS
        tones = modem.y_hz + self._offsets[0] + step * np.arange(len(self._offsets) + self._apart)

        self._period_bits = round(_PERIOD / modem.bit_samples)
        starts = np.arange(self._period_bits * _PHASES) * modem.bit_samples / _PHASES
        filters = matched_filters(tones.tolist(), modem.baud, starts)
        filters = filters.reshape(len(filters), -1, _PHASES, len(tones)).transpose(3, 2, 1, 0)
        self._filters = np.stack((filters.real, filters.imag)).reshape(-1, filters.shape[-1])

        self._group = round(GROUP_BITS * modem.bit_samples)
        self.hop = self._group * (1 if modem == HF else 2)
        """The search moves on by whole hops."""
        self.overlap = filters.shape[-1] - _PERIOD
        """Samples from before a hop that its first bit needs."""
        self.memory = (HISTORY_GROUPS + 2) * self._group
        """How far before `Watch.position` the audio of a sighting can begin."""

    def advance(self, watches: Sequence[Watch], audio: Samples) -> list[list[Sighting]]:
        """`audio` has a row for each watch: `overlap` samples, then a whole number of hops."""
        soft, strength = self._soft_bits(audio)
        soft = _after([watch.soft for watch in watches], _standardised(soft), HISTORY_BITS)
        strength = _after([watch.strength for watch in watches], strength, HISTORY_GROUPS)

        likeness = phasing.correlate(soft)
        words = phasing.words_of(soft[self._near])
        by_characters = np.zeros(likeness.shape, bool)
        by_characters[self._near] = phasing.has_characters(words)
        merit = abs(likeness) if self._anywhere else likeness
        sighted = merit > self._enough
        if sighted.any():
            sighted[sighted] = phasing.is_more_than_a_buzz(soft, likeness, sighted)
        sighted |= by_characters

        sightings: list[list[Sighting]] = [[] for _ in watches]
        for row, group in _groups_with(sighted):
            bits = np.s_[:, :, row, group * GROUP_BITS : (group + 1) * GROUP_BITS]
            # A clean signal shows in lanes far from its tones too, but it is weaker there.
            weight = strength[:, row, group + 1 : group + HISTORY_GROUPS + 1].sum(1)
            ranks = np.where(sighted[bits], merit[bits] * weight[:, None, None], -np.inf)
            best = tuning, phase, bit = np.unravel_index(ranks.argmax(), ranks.shape)
            modem = self._modem.shifted(float(self._offsets[tuning]))
            group_start = watches[row].position + group * self._group
            first_bit = int(bit) + 1 - PHASING_BITS + int(phase) / _PHASES
            sighting = Sighting(
                seen_at=(group_start // self.hop + 1) * self.hop,
                start=group_start - self.overlap + first_bit * modem.bit_samples,
                modem=modem if likeness[bits][best] == merit[bits][best] else modem.inverted(),
                likeness=float(merit[bits][best]),
                by_characters=bool(by_characters[bits][best]),
            )
            sightings[row].append(sighting)
        for row, group in _groups_with(phasing.has_opening(words)):
            watches[row].opened_at = watches[row].position + group * self._group
        for row, watch in enumerate(watches):
            watch.position += audio.shape[1] - self.overlap
            watch.soft = soft[:, :, row, -HISTORY_BITS:]
            watch.strength = strength[:, row, -HISTORY_GROUPS:]
        return sightings

    def hears_dots(self, recent: Samples) -> bool:
        """Whether `recent` ends in alternating bits."""
        periods = -(-_DOT_BITS // self._period_bits)
        y, b = self._tone_powers(recent[None, -periods * _PERIOD - self.overlap :])
        soft = self._in_order(_contrast(y, b))[..., -_DOT_BITS:]
        return bool(abs(soft @ np.resize((1, -1), _DOT_BITS)).max() > _DOT_LIKENESS * _DOT_BITS)

    def _tone_powers(self, audio: Samples) -> tuple[Floats, Floats]:
        """Of Y and of B, as [tuning, phase, bit of the period, row, period]."""
        periods = windows(audio, self._filters.shape[1], _PERIOD)
        parts = self._filters @ np.ascontiguousarray(periods).reshape(-1, periods.shape[2]).T
        real, imaginary = np.square(parts, out=parts).reshape(2, -1)
        real += imaginary
        powers = real.reshape(-1, _PHASES, self._period_bits, *periods.shape[:2])
        return powers[: -self._apart], powers[self._apart :]

    def _soft_bits(self, audio: Samples) -> tuple[Floats, Floats]:
        """[tuning, phase, row, bit], and the strength of both tones as [tuning, row, group]."""
        length = self.overlap + self.hop
        hops = np.array(windows(audio, length, self.hop)).reshape(-1, length)
        found, hz = find_carriers(hops[:, self.overlap :], self._modem, _CARRIER_SHARE)
        if len(found):
            hops[found] = without_tones(hops[found], hz)
        y, b = (tone.reshape(*tone.shape[:3], len(audio), -1) for tone in self._tone_powers(hops))
        soft = self._in_order(_contrast(y, b))
        if len(self._offsets) == 1:
            return soft, np.ones((1, len(audio), soft.shape[-1] // GROUP_BITS), np.float32)
        y_means, b_means = (_group_means(self._in_order(tone[:, :1]))[:, 0] for tone in (y, b))
        return soft, np.sqrt(np.sqrt(y_means) * np.sqrt(b_means))

    @staticmethod
    def _in_order(by_period: Floats) -> Floats:
        tunings, phases, _, rows, _ = by_period.shape
        return by_period.transpose(0, 1, 3, 4, 2).reshape(tunings, phases, rows, -1)


@cache
def search_for(modem: Modem, anywhere: bool) -> Search:
    return Search(modem, anywhere and modem == HF)


def _contrast(y: Floats, b: Floats) -> Floats:
    """+1 for pure Y and −1 for pure B at any level, so that a static crash counts as one bit."""
    total = y + b
    total += 1e-30
    return np.asarray(np.divide(y - b, total, out=total))


_MEAN = np.full(GROUP_BITS, 1 / GROUP_BITS, np.float32)


def _group_means(series: Floats) -> Floats:
    return np.asarray(series.reshape(-1, GROUP_BITS) @ _MEAN).reshape(*series.shape[:-1], -1)


def _standardised(soft: Floats) -> Floats:
    """To a mean of 0 and a variance of 1, which undoes a tilted response or a carrier."""
    mean = _group_means(soft).sum(1, keepdims=True) / _PHASES
    variance = _group_means(soft * soft).sum(1, keepdims=True) / _PHASES - mean * mean
    # The floor keeps the ripple on a steady tone from being taken for bits.
    scale = (variance + 0.002) ** -0.5
    return np.asarray((soft - mean.repeat(GROUP_BITS, -1)) * scale.repeat(GROUP_BITS, -1))


def _after(histories: Sequence[Floats | None], new: Floats, length: int) -> Floats:
    """Each row of `new` with its history in front."""
    joined = np.empty((*new.shape[:-1], length + new.shape[-1]), np.float32)
    joined[..., length:] = new
    for row, history in enumerate(histories):
        joined[..., row, :length] = 0 if history is None else history
    return joined


def _groups_with(flags: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """Row and group, in order."""
    if not flags.any():
        return []
    by_group = flags.any((0, 1)).reshape(flags.shape[2], -1, GROUP_BITS).any(2)
    return [(row, group) for row, group in np.argwhere(by_group).tolist()]
