"""The values that the fields of a call hold (M.493 §5 and §8)."""

import math
from dataclasses import dataclass
from datetime import time

from gateway.dsc.symbols import Mode, Nature


@dataclass(frozen=True)
class Position:
    """Degrees, north and east positive. A call carries whole minutes."""

    latitude: float
    longitude: float

    def __post_init__(self) -> None:
        if not (abs(self.latitude) <= 90 and abs(self.longitude) <= 180):
            raise ValueError("latitude must be within ±90° and longitude within ±180°")

    def bearing_to(self, other: "Position") -> float:
        """Where the great circle sets out, in degrees from north."""
        here, there = math.radians(self.latitude), math.radians(other.latitude)
        apart = math.radians(other.longitude - self.longitude)
        east = math.sin(apart) * math.cos(there)
        north = math.cos(here) * math.sin(there) - math.sin(here) * math.cos(there) * math.cos(
            apart
        )
        return math.degrees(math.atan2(east, north)) % 360

    def __str__(self) -> str:
        return f"{_angle(self.latitude, 2, 'NS')} {_angle(self.longitude, 3, 'EW')}"


@dataclass(frozen=True)
class Area:
    """A rectangle in whole degrees that extends south and east from its corner."""

    north: int
    west: int
    height: int
    width: int

    def __post_init__(self) -> None:
        if abs(self.north) > 90 or abs(self.west) > 180:
            raise ValueError("an area's corner must be within ±90° and ±180°")
        if not (0 <= self.height <= 99 and 0 <= self.width <= 99):
            raise ValueError("an area's height and width must be 0 to 99°")

    def __str__(self) -> str:
        corner = Position(self.north, self.west)
        return f"the area {self.height}° south and {self.width}° east of {corner}"


@dataclass(frozen=True)
class Frequency:
    hz: int

    def __post_init__(self) -> None:
        if not 0 <= self.hz < 30_000_000 or self.hz % 10:
            raise ValueError("a frequency must be a multiple of 10 Hz below 30 MHz")

    def __str__(self) -> str:
        return f"{self.hz / 1000:.{2 if self.hz % 100 else 1}f} kHz"


@dataclass(frozen=True)
class VhfChannel:
    number: int
    """With the M digit in the thousands: 1027 is the ship's frequency of channel 27 alone."""

    def __post_init__(self) -> None:
        if not 0 <= self.number <= 9999:
            raise ValueError("a VHF channel has at most four digits")

    def __str__(self) -> str:
        return f"channel {self.number:02}"


@dataclass(frozen=True)
class HfChannel:
    """Old equipment names MF/HF channels by number. The station never does."""

    number: int

    def __str__(self) -> str:
        return f"channel {self.number}"


Element = Frequency | VhfChannel | HfChannel


@dataclass(frozen=True)
class Frequencies:
    """As seen by the station that was first called. An acknowledgement keeps that viewpoint."""

    receive: Element | None = None
    transmit: Element | None = None

    def __bool__(self) -> bool:
        return bool(self.receive or self.transmit)

    def __str__(self) -> str:
        elements = dict.fromkeys(filter(None, (self.receive, self.transmit)))
        return " / ".join(map(str, elements))


@dataclass(frozen=True)
class Distress:
    """What an alert says, and what its relays and acknowledgements repeat."""

    nature: Nature
    position: Position | None
    time: time | None
    mode: Mode | None
    """For the traffic that follows. Beacons and man-overboard devices have none."""


def is_negative(angle: float) -> bool:
    """True for −0.0 too: 0°00'W is west, and its expansion refines it westwards."""
    return math.copysign(1, angle) < 0


def _angle(angle: float, width: int, sides: str) -> str:
    degrees, fraction = divmod(round(abs(angle) * 600_000), 600_000)
    minutes = f"{fraction / 10_000:07.4f}".removesuffix(".0000")
    return f"{degrees:0{width}}°{minutes}'{sides[is_negative(angle)]}"
