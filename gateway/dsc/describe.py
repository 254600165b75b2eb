"""A call for people to read, and as JSON fields."""

import dataclasses
import re
from datetime import time
from enum import Enum
from typing import Any

from gateway.dsc import calls
from gateway.dsc.expansion import Expansion
from gateway.dsc.mmsi import Mmsi
from gateway.dsc.symbols import Eos, Mode
from gateway.dsc.values import Area, Distress, Frequencies, Frequency, HfChannel, VhfChannel

_ABBREVIATIONS = {"ACS", "ARQ", "EPIRB", "FEC", "H3E", "J3E"}


def fields_of(call: calls.Call | Expansion) -> dict[str, Any]:
    """The fields by name, with the class's name as `type`."""
    kind = re.sub("(?<!^)(?=[A-Z])", "_", type(call).__name__).lower()
    return {"type": kind, **_plain(call)}


def _plain(value: Any) -> Any:
    match value:
        case Enum():
            return value.name.lower()
        case time():
            return f"{value:%H:%M}"
        case Frequency(hz):
            return {"khz": hz / 1000}
        case VhfChannel(number) | HfChannel(number):
            return {"channel": f"{number:02}"}
        case Frequencies() if not value:
            return None
        case Mmsi():
            return str(value)
        case tuple():
            return list(value)
    if dataclasses.is_dataclass(value):
        return {each.name: _plain(getattr(value, each.name)) for each in dataclasses.fields(value)}
    return value


def words(symbol: Enum) -> str:
    name = symbol.name
    return name if name in _ABBREVIATIONS else name.lower().replace("_", " ")


def clock(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def describe(call: calls.Call) -> str:
    """One line in plain words."""
    match call:
        case calls.UnknownCall():
            return f"unknown layout ({call.problem}): {' '.join(map(str, call.symbols))}"
        case calls.DistressAlert():
            return f"distress alert from {_ship(call.sender)}: {_distress(call.distress)}"
        case calls.DistressAcknowledgement() if call.is_self_cancel:
            return f"distress self-cancel from {call.sender}: {_distress(call.distress)}"
        case calls.DistressAcknowledgement():
            title, to = "distress acknowledgement", _address(None)
        case calls.DistressRelay():
            title, to = "distress relay", _address(call.to)
        case calls.DistressRelayAcknowledgement():
            title, to = "distress relay acknowledgement", _address(call.to)
        case calls.Announcement():
            title, to = f"{words(call.category)} announcement", _address(call.to)
        case calls.Addressed():
            title, to = _title(call), call.to
    return f"{title} from {call.sender} to {to}{_details(call)}"


def summarise(call: calls.Call) -> str:
    """Without the two stations, for where they are plain from the context."""
    return _title(call) + _details(call) if isinstance(call, calls.Addressed) else describe(call)


def _title(call: calls.Addressed) -> str:
    acknowledges = call.eos is Eos.BQ
    match call:
        case calls.Unable() | calls.AutomaticUnable():
            return "unable to comply"
        case calls.PositionRequest():
            return "position request"
        case calls.PositionAcknowledgement():
            return "position acknowledgement"
        case calls.AutomaticCall() if call.eos is Eos.END:
            return "start of call"
        case calls.AutomaticCall():
            return "automatic call " + ("acknowledgement" if acknowledges else "request")
        case calls.EndOfCall():
            return "end-of-call acknowledgement" if acknowledges else "end of call"
        case calls.TestCall():
            name = "test"
        case calls.Polling():
            name = "polling"
        case _:
            name = words(call.category)
    return f"{name} {'acknowledgement' if acknowledges else 'call'}"


def _details(call: calls.Call) -> str:
    """Whichever of these fields the call has, in the order that people say them."""
    field = vars(call).get
    mode: Mode | None = field("mode")
    seconds, remaining = field("chargeable_seconds"), field("remaining")
    details: list[object] = [
        "casualty" in vars(call) and f"{_ship(field('casualty'))} in distress",
        (distress := field("distress")) and _distress(distress),
        (reason := field("reason")) and words(reason),
        (subject := field("subject")) and words(subject),
        mode and words(mode),
        field("frequencies"),
        field("position"),
        (utc := field("time")) and f"at {utc:%H:%M} UTC",
        remaining is not None and f"{remaining} to come",
        seconds is not None and f"duration {clock(seconds)}",
        (number := field("number")) and f"number {number}",
    ]
    text = ", ".join(str(detail) for detail in details if detail)
    return text and f": {text}"


def _distress(distress: Distress) -> str:
    when = f" at {distress.time:%H:%M} UTC" if distress.time else ""
    return f"{words(distress.nature)}, {distress.position or 'position unknown'}{when}"


def _ship(mmsi: Mmsi | None) -> str:
    return mmsi or "an unknown ship"


def _address(to: Mmsi | Area | None) -> str:
    return "all ships" if to is None else str(to)
