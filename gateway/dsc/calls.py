"""Every call of M.493 Tables A1-4.1 to A1-4.10.2.

A request and its acknowledgement share a class where they share a layout; `eos` tells them apart.
`to` is None in a call to all ships.
"""

from dataclasses import dataclass, field
from datetime import time

from gateway.dsc.mmsi import Mmsi
from gateway.dsc.symbols import NO_INFORMATION, Category, Eos, Mode, Reason, Subject
from gateway.dsc.values import Area, Distress, Frequencies, Position


@dataclass(frozen=True, kw_only=True)
class DistressAlert:
    sender: Mmsi | None
    distress: Distress


@dataclass(frozen=True, kw_only=True)
class DistressAcknowledgement:
    sender: Mmsi
    casualty: Mmsi | None
    distress: Distress

    @property
    def is_self_cancel(self) -> bool:
        return self.sender == self.casualty


@dataclass(frozen=True, kw_only=True)
class _Relay:
    to: Mmsi | Area | None
    to_group: bool = False
    sender: Mmsi
    casualty: Mmsi | None
    distress: Distress


@dataclass(frozen=True, kw_only=True)
class DistressRelay(_Relay):
    pass


@dataclass(frozen=True, kw_only=True)
class DistressRelayAcknowledgement(_Relay):
    pass


@dataclass(frozen=True, kw_only=True)
class Announcement:
    """To all ships, an area or a group: listen on these frequencies. Nobody acknowledges it."""

    to: Mmsi | Area | None
    category: Category
    sender: Mmsi
    mode: Mode | None
    subject: Subject | None = None
    frequencies: Frequencies = field(default_factory=Frequencies)


@dataclass(frozen=True, kw_only=True)
class Addressed:
    """A call from one station to one other."""

    to: Mmsi
    category: Category = Category.ROUTINE
    sender: Mmsi
    frequencies: Frequencies = field(default_factory=Frequencies)
    position: Position | None = None
    """In a proposal, an MF/HF ship sends it in place of frequencies and lets the coast choose."""
    eos: Eos


@dataclass(frozen=True, kw_only=True)
class IndividualCall(Addressed):
    mode: Mode | None
    second_telecommand: int = NO_INFORMATION


@dataclass(frozen=True, kw_only=True)
class AcsCall(Addressed):
    category: Category = Category.ACS
    mode: Mode
    remaining: int | None = None
    """Transmissions still to come, 0 to 5. An acknowledgement has none."""


@dataclass(frozen=True, kw_only=True)
class Unable(Addressed):
    """The refusal of an individual or ACS call."""

    reason: Reason
    eos: Eos = Eos.BQ


@dataclass(frozen=True, kw_only=True)
class TestCall(Addressed):
    __test__ = False  # for pytest, which goes by the name
    category: Category = Category.SAFETY


@dataclass(frozen=True, kw_only=True)
class Polling(Addressed):
    pass


@dataclass(frozen=True, kw_only=True)
class PositionRequest(Addressed):
    category: Category = Category.SAFETY
    eos: Eos = Eos.RQ


@dataclass(frozen=True, kw_only=True)
class PositionAcknowledgement(Addressed):
    """With no position, the ship does not know it or will not say."""

    category: Category = Category.SAFETY
    time: time | None
    eos: Eos = Eos.BQ


@dataclass(frozen=True, kw_only=True)
class Automatic(Addressed):
    """A call of the automatic service, format 123."""

    number: str | None


@dataclass(frozen=True, kw_only=True)
class AutomaticCall(Automatic):
    """A request or ring-back (RQ), its acknowledgement (BQ), or the start of the call (END)."""

    mode: Mode | None
    second_telecommand: int = NO_INFORMATION


@dataclass(frozen=True, kw_only=True)
class AutomaticUnable(Automatic):
    reason: Reason
    eos: Eos = Eos.BQ


@dataclass(frozen=True, kw_only=True)
class EndOfCall(Automatic):
    """The ship's (RQ) may name frequencies; the coast's (BQ, END) gives the duration instead."""

    chargeable_seconds: int | None = None


@dataclass(frozen=True)
class UnknownCall:
    """A correct ECC on a layout that is not in the tables. Nothing may act on it."""

    symbols: tuple[int, ...]
    problem: str = field(default="", compare=False)


DistressCall = (
    DistressAlert | DistressAcknowledgement | DistressRelay | DistressRelayAcknowledgement
)
Call = DistressCall | Announcement | Addressed | UnknownCall


def category_of(call: Call) -> Category:
    if isinstance(call, DistressCall):
        return Category.DISTRESS
    return Category.ROUTINE if isinstance(call, UnknownCall) else call.category
