"""What the procedures ask about ships and numbers. Answers come from memory, at once."""

from dataclasses import dataclass
from typing import Protocol

from gateway.dsc.mmsi import Mmsi
from gateway.dsc.symbols import Band
from gateway.records.events import Cause


@dataclass(frozen=True)
class Permit:
    number: str
    """In the trunk's format."""
    longest_s: float
    """The call is cleared this long after its answer."""
    free: bool = False


@dataclass(frozen=True)
class Listing:
    """How to reach a ship."""

    mmsi: Mmsi | None
    """None for a ship that is registered with only an SSFC number."""
    bands: frozenset[Band]
    longest_s: float
    ssfc: str | None = None
    registered: bool = True
    """False if `bands` is only a guess, because the ship is not in the register."""


class Directory(Protocol):
    def permit(self, ship: Mmsi, keyed: str | None, coast_hz: int) -> Permit | Cause:
        """Whether a ship may call what it keyed, having called on the band of this frequency."""

    def find(self, dialled: str) -> Listing | Cause:
        """The ship that a subscriber dialled, or why it cannot be called."""
