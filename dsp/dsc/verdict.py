"""Stage 5: from the odds in each slot to a call, or to the admission that it is damaged.

The ECC is seven bits, so one call in 128 that is wrong passes it. It can still repair a symbol,
but only when the result is far likelier than all the other calls that would pass, put together.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dsp.dsc.filters import Floats, Integers
from dsp.dsc.framing import (
    BODY_SLOT,
    ENDS_OF_SEQUENCE,
    EXPANSION_SPECIFIERS,
    FORMATS,
    NO_INFORMATION,
    PHASING,
    RX_DELAY,
)

_CONFIDENCE = 0.99
"""A call is accepted if it is at least this likely to be right in every symbol."""
_PLAIN_CONFIDENCE = 0.9
"""The same for plain soft bits, if the ECC is right without repair."""
_SURE = 0.99
_ECC_HEARD = 0.02
"""M.493 §10.3 wants the ECC received, and not only worked out from the rest."""

# What is expected before anything is heard.
_TAIL_LOST = 0.1
_BAD_ECC_SENT = 0.002
_ODD_SPECIFIER = 0.002
_PHASING_LOST = 0.02

SHORTEST_BODY = 16
"""Of those in M.493. The longest has 33."""
MOST_SYMBOLS = 64
"""In a body, or in an expansion."""
_HEAD = 12
"""Places that hold little but the digits of two identities."""

# Odds.
_MIGHT_BE_EOS = 0.01
_DETECTED = 2
_PLAIN_END = 100

_DETECTED_TWICE = (112, 116)
_FORMAT_SLOTS = BODY_SLOT + np.array([-2, 0, RX_DELAY - 2, RX_DELAY])
_CANDIDATES = 8
"""A repair may change only this many of the most doubtful symbols."""
_SYMBOLS = np.arange(128)
_PARITIES = 1.0 - 2 * (np.bitwise_count(_SYMBOLS[:, None] & _SYMBOLS) % 2)
_PHASING_SLOTS, _PHASING_SYMBOLS = np.array(list(PHASING.items())).T
_EOS = list(ENDS_OF_SEQUENCE)


def _mostly(symbols: Sequence[int]) -> Floats:
    prior = np.full(128, _ODD_SPECIFIER / 128)
    prior[list(symbols)] = (1 - _ODD_SPECIFIER) / len(symbols)
    return prior


def _priors() -> Floats:
    """[place, symbol]. They only tip the balance: a layout that nobody knows is read too."""
    weights = np.ones((2 * MOST_SYMBOLS + 32, 128))
    weights[:_HEAD, 100:] = 0.3
    weights[_HEAD:, NO_INFORMATION] = 20
    weights[:, _EOS] = 0.01
    return np.asarray(weights / weights.sum(1, keepdims=True))


_PRIORS = _priors()
_ENDS_HERE = np.where(np.arange(len(_PRIORS)) < SHORTEST_BODY - 1, 1e-4, 0.05)[:, None]
_FORMAT, _SPECIFIER = _mostly(FORMATS), _mostly(EXPANSION_SPECIFIERS)


def slots_for(places: int) -> int:
    """How many slots it takes to hear both copies of this many symbols."""
    return BODY_SLOT + RX_DELAY + 2 * places - 1


@dataclass(frozen=True)
class Verdict:
    symbols: tuple[int, ...]
    damaged: bool
    repaired: int
    doubtful: tuple[int, ...]


class Evidence:
    """The odds of a call so far. A *place* counts symbols from the format specifier."""

    def __init__(self, odds: Floats) -> None:
        self._odds = odds
        self.dx = odds[BODY_SLOT::2]
        """[place, symbol]"""
        self._rx = odds[BODY_SLOT + RX_DELAY :: 2]
        self.places = len(self._rx)
        """How many have had both their copies."""
        self._both = self.dx[: self.places] * self._rx
        self.agreement = np.log(self._both.mean(1))
        """For each place, the log-odds that the two copies are of one symbol."""
        heard = odds[_PHASING_SLOTS, _PHASING_SYMBOLS]
        self.phasing = float(np.log((1 - _PHASING_LOST) * heard + _PHASING_LOST).sum())
        """The log-odds that this began with a phasing sequence, and not with other characters."""
        self.merit = self.phasing + float(self.agreement.sum())
        """How well the odds foretold what is known or repeated."""
        self.support = max(self.phasing, 0) + float(self.agreement.clip(-1, None).sum())
        """The log-odds that this is a call at all, forgiving the parts that were spoilt."""

    def guesses(self) -> Integers:
        """The likeliest symbol in each slot."""
        odds = self._odds.copy()
        odds[_PHASING_SLOTS, _PHASING_SYMBOLS] *= 128 / _PHASING_LOST
        odds[BODY_SLOT::2][: self.places] = odds[BODY_SLOT + RX_DELAY :: 2] = self._both
        return np.asarray(odds.argmax(1))

    @cached_property
    def endings(self) -> Floats:
        """[place, which EOS]: the odds that the EOS is there, and again after the ECC."""
        count = max(self.places - 1, 0)
        both, prior = self._both[:count], _PRIORS[:count]
        eos = both[:, _EOS] / (both * prior).sum(1, keepdims=True) / len(_EOS)
        again = self.dx[:, _EOS] / (self.dx @ _PRIORS[-1])[:, None] + _TAIL_LOST
        return np.asarray(_ENDS_HERE[:count] * eos * again[2 : count + 2] * again[3 : count + 3])

    def likeliest_end(self, first: int) -> tuple[int, float]:
        """The place of the EOS of the sequence that begins at `first`, and the odds on it."""
        endings = self.endings[first + 1 :].sum(1)
        if not len(endings):
            return first, 0
        # The first that is plain: an expansion ends as its call does.
        place = int(endings.clip(None, _PLAIN_END).argmax())
        return first + 1 + place, float(endings[place])

    def soonest_end(self) -> int:
        """How many places must be in before it is worth looking for the end again."""
        first = self.places - 1
        might = self.dx[first:, _EOS].max(1) > _MIGHT_BE_EOS
        return first + int(np.append(might, True).argmax()) + 2

    def goes_on(self, place: int) -> bool:
        """Whether the slots after a call's last are like the start of an expansion."""
        fillers = self._rx[place : place + 2, NO_INFORMATION]
        specifiers = self.dx[place + 2 : place + 4, [*EXPANSION_SPECIFIERS, NO_INFORMATION]].mean(1)
        return bool(np.prod(fillers + 0.3) * np.prod(specifiers + 0.3) > 10)

    def specifier(self, place: int) -> float:
        """The chance that an expansion specifier is there."""
        both = self._both[place]
        return float(both[list(EXPANSION_SPECIFIERS)].sum() / both.sum())

    def judge(self, first: int, plainly: bool = False) -> Verdict:
        """The sequence with its specifier at place `first`, up to its likeliest end.

        `plainly`: these are the odds of plain soft bits, so accept what other receivers would.
        """
        eos, _ = self.likeliest_end(first)
        chances = self._chances(first, eos + 2)
        ending = self.endings[eos]
        chances[-2] = 0
        chances[-2, _EOS] = ending / ending.sum()

        best, chance = _best_that_passes(chances)
        # The chance that the XOR of all is 0, by the Walsh-Hadamard transform.
        passes = max((chances @ _PARITIES).prod(0).mean(), chance)
        otherwise = (_BAD_ECC_SENT + 1 / ending.sum()) / 128
        unrepaired = (best == chances.argmax(1)).all()
        confidence = _PLAIN_CONFIDENCE if plainly and unrepaired else _CONFIDENCE
        if (
            chance < confidence * (passes + otherwise)
            or chances[-1, best[-1]] < _ECC_HEARD
            or (first == 0 and not self._format_detected(best[0]))
        ):
            return self._damaged(chances[:-1])
        first_copies = self.dx[np.arange(first, eos + 1), best[:-1]]
        repaired = int((first_copies < len(_SYMBOLS) / 2).sum())
        return Verdict(tuple(best[:-1].tolist()), False, repaired, ())

    def unfinished(self, places: int) -> Verdict:
        """A call that broke off after this many symbols."""
        return self._damaged(self._chances(0, places))

    def _format_detected(self, symbol: int) -> bool:
        # Interpretation (M.493 §4.2): "detected twice" is any two of the specifier's four copies.
        detections = np.count_nonzero(self._odds[_FORMAT_SLOTS, symbol] > _DETECTED)
        return bool(detections >= 2 or symbol not in _DETECTED_TWICE)

    def _chances(self, first: int, stop: int) -> Floats:
        chances = np.concatenate((self._both, self.dx[self.places :]))[first:stop]
        chances[1:-1] *= _PRIORS[first + 1 : stop - 1]
        if first == 0:
            chances[0] = (
                self._odds[_FORMAT_SLOTS[len(self._odds) > _FORMAT_SLOTS]].prod(0) * _FORMAT
            )
        else:
            chances[0] *= _SPECIFIER
        return np.asarray(chances / chances.sum(1, keepdims=True))

    @staticmethod
    def _damaged(chances: Floats) -> Verdict:
        doubtful = np.flatnonzero(chances.max(1) < _SURE)
        return Verdict(tuple(chances.argmax(1).tolist()), True, 0, tuple(doubtful.tolist()))


def _best_that_passes(chances: Floats) -> tuple[Integers, float]:
    """The likeliest symbols whose XOR is 0, and their chance. Viterbi's algorithm, over the XOR."""
    best = chances.argmax(1)
    if np.bitwise_xor.reduce(best):
        doubts = np.argsort(chances.max(1), kind="stable")[:_CANDIDATES]
        paths = np.zeros(128)
        paths[np.bitwise_xor.reduce(np.delete(best, doubts))] = 1
        choices = []
        for place in doubts:
            steps = paths[_SYMBOLS[:, None] ^ _SYMBOLS] * chances[place]
            choices.append(steps.argmax(1))
            paths = steps[_SYMBOLS, choices[-1]]
        xor = 0
        for place, choice in zip(doubts[::-1], choices[::-1], strict=True):
            best[place] = choice[xor]
            xor ^= choice[xor]
    return best, float(chances[np.arange(len(best)), best].prod())
