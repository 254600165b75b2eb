"""From a call's symbols to the bits on the air (M.493 §1.1, §1.2, §3 and §10).

A call's *body* is its format specifier, its fields and its EOS, each once.
"""

from collections.abc import Sequence
from functools import reduce
from operator import xor

DX_PHASING = (125,) * 6
RX_PHASING = (111, 110, 109, 108, 107, 106, 105, 104)
NO_INFORMATION = 126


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
