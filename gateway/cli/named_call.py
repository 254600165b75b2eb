"""The call that the named options of `coastgate encode` describe."""

import re
from datetime import time
from enum import Enum, StrEnum
from typing import Any, TypeVar

from gateway.dsc import calls
from gateway.dsc.mmsi import Mmsi, StationKind
from gateway.dsc.symbols import Band, Category, Eos, Mode, Nature, Reason
from gateway.dsc.values import Distress, Frequencies, Frequency, Position, VhfChannel

_Symbol = TypeVar("_Symbol", bound=Enum)


class Kind(StrEnum):
    INDIVIDUAL = "individual"
    AUTOMATIC = "automatic"
    END_OF_CALL = "end-of-call"
    UNABLE = "unable"
    TEST = "test"
    POSITION_REQUEST = "position-request"
    ANNOUNCEMENT = "announcement"
    DISTRESS = "distress"


def _names(symbols: type[Enum]) -> str:
    return ", ".join(each.name.lower().replace("_", "-") for each in symbols)


class NamedCall:
    """Takes each option as the call needs it, so that one left over can be pointed out."""

    def __init__(self, options: dict[str, Any], band: Band) -> None:
        self._options = dict(options)
        self._band = band

    def call(self) -> calls.Call:
        if "from" not in self._options:
            raise ValueError("give --symbols, or name a call with --from and other options")
        kind = self._options.pop("type", None) or self._implied_kind()
        call = self._build(kind, Mmsi(self._options.pop("from")))
        if self._options:
            raise ValueError(f"--{next(iter(self._options))} has no place in a call of type {kind}")
        return call

    def _implied_kind(self) -> Kind:
        implied = {
            "nature": Kind.DISTRESS,
            "reason": Kind.UNABLE,
            "seconds": Kind.END_OF_CALL,
            "number": Kind.AUTOMATIC,
        }
        for option, kind in implied.items():
            if option in self._options:
                return kind
        to = self._options.get("to")
        return (
            Kind.INDIVIDUAL if to and Mmsi(to).kind is not StationKind.GROUP else Kind.ANNOUNCEMENT
        )

    def _build(self, kind: Kind, sender: Mmsi) -> calls.Call:
        if kind is Kind.DISTRESS:
            nature = self._symbol("nature", Nature.UNDESIGNATED)
            distress = Distress(nature, self._position(), self._utc(), self._mode())
            return calls.DistressAlert(sender=sender, distress=distress)
        to = Mmsi(self._options.pop("to")) if "to" in self._options else None
        is_safety = to is None or kind in (Kind.TEST, Kind.POSITION_REQUEST)
        category = self._symbol("category", Category.SAFETY if is_safety else Category.ROUTINE)
        if category in (Category.DISTRESS, Category.ACS):
            raise ValueError("--category is routine, safety or urgency; give others as --symbols")
        fields: dict[str, Any] = {"sender": sender, "to": to, "category": category}
        if kind is Kind.ANNOUNCEMENT:
            return calls.Announcement(**fields, mode=self._mode(), frequencies=self._frequencies())
        if to is None:
            raise ValueError(f"a call of type {kind} needs --to")

        is_answer = kind is Kind.UNABLE or "seconds" in self._options
        fields["eos"] = self._symbol("eos", Eos.BQ if is_answer else Eos.RQ)
        if kind is Kind.END_OF_CALL and fields["eos"] is not Eos.RQ:
            fields["chargeable_seconds"] = self._options.pop("seconds", None)
        else:
            fields["frequencies"] = self._frequencies()
            if self._band is Band.HF and not fields["frequencies"]:
                fields["position"] = self._position()
        return self._addressed(kind, fields)

    def _addressed(self, kind: Kind, fields: dict[str, Any]) -> calls.Call:
        match kind:
            case Kind.AUTOMATIC:
                return calls.AutomaticCall(**fields, mode=self._mode(), number=self._number())
            case Kind.END_OF_CALL:
                return calls.EndOfCall(**fields, number=self._number())
            case Kind.UNABLE:
                reason = self._symbol("reason", Reason.NONE_GIVEN)
                if number := self._number():
                    return calls.AutomaticUnable(**fields, reason=reason, number=number)
                return calls.Unable(**fields, reason=reason)
            case Kind.TEST:
                return calls.TestCall(**fields)
            case Kind.POSITION_REQUEST:
                return calls.PositionRequest(**fields)
        return calls.IndividualCall(**fields, mode=self._mode())

    def _symbol(self, option: str, default: _Symbol) -> _Symbol:
        name = self._options.pop(option, default.name)
        try:
            return type(default)[name.upper().replace("-", "_")]
        except KeyError:
            raise ValueError(
                f"--{option} is one of {_names(type(default))}, not {name!r}"
            ) from None

    def _mode(self) -> Mode:
        return self._symbol("mode", Mode.SIMPLEX if self._band is Band.VHF else Mode.J3E)

    def _number(self) -> str | None:
        number: str | None = self._options.pop("number", None)
        return number

    def _frequencies(self) -> Frequencies:
        if "channel" in self._options and self._band is Band.VHF:
            return Frequencies(VhfChannel(self._options.pop("channel")))
        if "khz" not in self._options or self._band is Band.VHF:
            return Frequencies()
        text = self._options.pop("khz")
        if not re.fullmatch(r"[0-9]+(\.[0-9]+)?(/[0-9]+(\.[0-9]+)?)?", text):
            raise ValueError(f"--khz is like 2182 or 8204/8728, not {text!r}")
        return Frequencies(*(Frequency(round(float(khz) * 1000)) for khz in text.split("/")))

    def _position(self) -> Position | None:
        if (text := self._options.pop("position", None)) is None:
            return None
        try:
            latitude, longitude = map(float, text.split(","))
        except ValueError:
            raise ValueError(f"--position is like 50.45,-3.52, not {text!r}") from None
        return Position(latitude, longitude)

    def _utc(self) -> time | None:
        if (text := self._options.pop("utc", None)) is None:
            return None
        try:
            return time.fromisoformat(text)
        except ValueError:
            raise ValueError(f"--utc is like 14:05, not {text!r}") from None
