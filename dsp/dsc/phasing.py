"""How like a phasing sequence the latest soft bits are.

`soft` is [..., bit]: `HISTORY_BITS` old bits, then whole groups of new ones. Each answer is
[..., new bit], for a sequence that ends at that bit.
"""

import numpy as np
from numpy.typing import NDArray

from dsp.dsc.filters import Floats, Integers, windows
from dsp.dsc.framing import FORMATS, PHASING, PHASING_SLOTS, SLOT_BITS, character

GROUP_BITS = 24
PHASING_BITS = PHASING_SLOTS * SLOT_BITS
HISTORY_GROUPS = 7
HISTORY_BITS = HISTORY_GROUPS * GROUP_BITS

_UNREPEATED = 0.55
"""The least share of the likeness that a call owes to how its characters differ. It is 0.78."""
_CHARACTERS = 3
"""M.493 §3.3: this many phasing characters in their slots, at least one of them RX."""
_OPENING_SLOTS = 6
_OPENING_CHARACTERS = 5


def _patterns() -> tuple[Floats, Floats]:
    """The phasing sequence less its mean, and less its mean character."""
    any_format = np.mean([character(symbol) for symbol in FORMATS], 0)
    slots = np.array(
        [character(PHASING[n]) if n in PHASING else any_format for n in range(PHASING_SLOTS)]
    )
    whole, unrepeated = (slots - slots.mean()).ravel(), (slots - slots.mean(0)).ravel()
    return whole / np.linalg.norm(whole), unrepeated / np.linalg.norm(unrepeated)


_PATTERN, _UNREPEATED_PATTERN = _patterns()
_FIRST_START = HISTORY_BITS + 1 - PHASING_BITS
"""Where in the history a sequence begins, if it ends at the first new bit."""
_CORRELATOR = np.array(
    [np.pad(_PATTERN, (_FIRST_START + bit, GROUP_BITS - 1 - bit)) for bit in range(GROUP_BITS)],
    np.float32,
).T.copy()
"""[bit of the history and one group, bit of that group at which the sequence ends]"""


def correlate(soft: Floats) -> Floats:
    """To a phasing sequence that ends at each new bit."""
    spans = np.ascontiguousarray(windows(soft, len(_CORRELATOR), GROUP_BITS))
    products = spans.reshape(-1, len(_CORRELATOR)) @ _CORRELATOR
    return np.asarray(products).reshape(*soft.shape[:-1], -1)


def is_more_than_a_buzz(soft: Floats, likeness: Floats, at: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The phasing characters are much alike, and on VHF a man's voice repeats as fast as they."""
    spans = windows(soft[..., _FIRST_START:], PHASING_BITS, 1)[at]
    return np.asarray(spans @ _UNREPEATED_PATTERN / likeness[at] > _UNREPEATED)


def words_of(soft: Floats) -> Integers:
    """The ten hard bits that begin at each bit, as a number."""
    ones = (soft > 0).astype(np.uint16)
    twos = ones[..., :-1] + 2 * ones[..., 1:]
    fours = twos[..., :-2] + 4 * twos[..., 2:]
    return np.asarray(fours[..., :-6] + 16 * fours[..., 4:-2] + 256 * twos[..., 8:])


_PHASING_WORDS = np.full((PHASING_SLOTS, 1), 1 << SLOT_BITS, np.uint16)
"""The slots of the format specifier match nothing."""
_PHASING_WORDS[list(PHASING), 0] = [
    np.dot(character(symbol), 1 << np.arange(SLOT_BITS)) for symbol in PHASING.values()
]


def _matches(words: Integers, slots: int) -> Integers:
    """[…, slot, new bit]: 1 for a phasing character in its slot, if `slots` end at that bit."""
    new = words.shape[-1] + SLOT_BITS - 1 - HISTORY_BITS
    first = HISTORY_BITS + 1 - slots * SLOT_BITS
    heard = windows(words[..., first:], new, SLOT_BITS)
    return np.asarray(heard == _PHASING_WORDS[:slots]).view(np.uint8)


def has_characters(words: Integers) -> NDArray[np.bool_]:
    matches = _matches(words, PHASING_SLOTS)
    enough = np.asarray(matches.sum(-2, np.uint8) >= _CHARACTERS)
    return enough & matches[..., 1::2, :].any(-2) if enough.any() else enough


def has_opening(words: Integers) -> NDArray[np.bool_]:
    return np.asarray(_matches(words, _OPENING_SLOTS).sum(-2, np.uint8) >= _OPENING_CHARACTERS)
