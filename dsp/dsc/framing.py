"""From a call's symbols to the bits on the air (M.493 §1.1, §1.2, §3 and §10).

A call's *body* is its format specifier, its fields and its EOS, each once.
"""

from collections.abc import Sequence
from functools import reduce
from operator import xor

DX_PHASING = (125,) * 6
RX_PHASING = (111, 110, 109, 108, 107, 106, 105, 104)
NO_INFORMATION = 126
FORMATS = (102, 112, 114, 116, 120, 123)
ENDS_OF_SEQUENCE = (117, 122, 127)
EXPANSION_SPECIFIERS = tuple(range(100, 107))

# A *slot* is the time of one character. They are counted from the first of the phasing sequence.
SLOT_BITS = 10
PHASING_SLOTS = 16
PHASING = {2 * place: symbol for place, symbol in enumerate(DX_PHASING)} | {
    2 * place + 1: symbol for place, symbol in enumerate(RX_PHASING)
}
"""Slot -> symbol. The two slots left over hold the format specifier."""
BODY_SLOT = 14
"""The DX copy of the body's first symbol."""
RX_DELAY = 5
"""Slots from a DX character to its RX copy."""


def ecc(symbols: Sequence[int]) -> int:
    return reduce(xor, symbols)


def character(symbol: int) -> list[int]:
    """Seven bits, least significant first, then how many were zeros, most significant first."""
    bits = [symbol >> place & 1 for place in range(7)]
    zeros = bits.count(0)
    return bits + [zeros >> place & 1 for place in (2, 1, 0)]


def interleave(body: Sequence[int], expansion: Sequence[int] | None = None) -> list[int]:
    """Every symbol in the order sent. An M.821 expansion ends in the call's own EOS."""
    eos = body[-1]
    dx = [*DX_PHASING, body[0], *body, ecc(body), eos, eos]
    rx = [*RX_PHASING, body[0], *body, ecc(body)]
    if expansion:
        dx += [*expansion, ecc(expansion), eos, eos]
        rx += [NO_INFORMATION, NO_INFORMATION, *expansion, ecc(expansion)]
    return [symbol for pair in zip(dx, rx, strict=True) for symbol in pair]


def call_bits(
    body: Sequence[int], expansion: Sequence[int] | None = None, dots: int = 20
) -> list[int]:
    characters = (character(symbol) for symbol in interleave(body, expansion))
    return [place % 2 for place in range(dots)] + [bit for bits in characters for bit in bits]
