"""Which tones spell a number (§1.1.1)."""

from collections.abc import Sequence

FIGURES = "1234567890"
TONES_HZ = (1124, 1197, 1275, 1358, 1446, 1540, 1640, 1747, 1860, 1981, 2110)
"""One for each of `FIGURES`, then the one that repeats the figure before it."""
REPEAT = len(FIGURES)

NUMBER_FIGURES = 5
ADDITION_FIGURES = 4


def tones_of(figures: str) -> list[int]:
    """As places in `TONES_HZ`. No tone follows itself."""
    tones: list[int] = []
    for tone in map(FIGURES.index, figures):
        tones.append(REPEAT if tones[-1:] == [tone] else tone)
    return tones


def figures_of(tones: Sequence[int]) -> str | None:
    """None if no number is spelt so."""
    figures = ""
    for tone in tones:
        figures += figures[-1:] if tone == REPEAT else FIGURES[tone]
    return figures if tones_of(figures) == list(tones) else None


def channel_addition(channel: int) -> str:
    """§2.2: two zeros, then the VHF channel on which to reply."""
    if not 1 <= channel <= 99:
        raise ValueError(f"SSFC can name only VHF channels 1 to 99, not {channel}")
    return f"{channel:04}"
