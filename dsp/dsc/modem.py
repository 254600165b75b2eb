"""The two modulations of M.493 §1.3 and §1.4."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Modem:
    baud: int
    y_hz: float
    """The lower tone, a binary 1."""
    b_hz: float
    """The higher tone, a binary 0."""


VHF = Modem(baud=1200, y_hz=1300, b_hz=2100)
HF = Modem(baud=100, y_hz=1615, b_hz=1785)

MODEMS = {"vhf": VHF, "hf": HF}
