"""Where and when each ship was last heard, and where it last said that it was."""

from collections import OrderedDict
from dataclasses import dataclass, field
from datetime import datetime

from gateway.dsc import calls
from gateway.dsc.expansion import FinePosition
from gateway.dsc.fields import write_position
from gateway.dsc.mmsi import Mmsi
from gateway.dsc.values import Position
from gateway.procedures.common.radio import Channel, Heard, Radio
from gateway.records.stamps import utc_now

MAX_SHIPS = 10_000
"""Beyond this, the ship that has been silent longest is forgotten."""


@dataclass(frozen=True)
class Sighting:
    radio: Radio
    channel: Channel
    at: datetime
    cn0_dbhz: float


@dataclass
class Trace:
    sightings: list[Sighting] = field(default_factory=list)
    """The latest for each radio and channel, newest first."""
    position: Position | None = None
    position_at: datetime | None = None


class Whereabouts:
    def __init__(self) -> None:
        self.ships: OrderedDict[Mmsi, Trace] = OrderedDict()

    def of(self, ship: Mmsi | None) -> Trace:
        return (self.ships.get(ship) if ship else None) or Trace()

    def note(self, heard: Heard) -> None:
        call = heard.call
        if isinstance(call, calls.UnknownCall) or call.sender is None:
            return
        trace = self.ships.setdefault(call.sender, Trace())
        self.ships.move_to_end(call.sender)
        if len(self.ships) > MAX_SHIPS:
            self.ships.popitem(last=False)

        latest = Sighting(heard.radio, heard.channel, utc_now(), heard.cn0_dbhz)
        place = (latest.radio, latest.channel)
        older = [each for each in trace.sightings if (each.radio, each.channel) != place]
        trace.sightings = [latest, *older]
        if position := _own_position(call):
            trace.position_at = latest.at
            # A repeat, or a copy from a slower site, must not blunt what an expansion has refined.
            if not trace.position or write_position(trace.position) != write_position(position):
                trace.position = position

    def refine(self, heard: Heard) -> None:
        """Take the decimals of the position from an expansion."""
        call = heard.call
        if isinstance(call, calls.UnknownCall) or not call.sender:
            return
        for group in heard.expansion:
            if isinstance(group, FinePosition) and (position := _own_position(call)):
                if call.sender not in self.ships:
                    self.note(heard)
                self.ships[call.sender].position = group.refine(position)


def _own_position(call: calls.Call) -> Position | None:
    if isinstance(call, calls.DistressAlert):
        return call.distress.position
    return call.position if isinstance(call, calls.Addressed) else None
