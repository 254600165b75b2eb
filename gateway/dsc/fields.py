"""How each field is spelt in symbols (M.493 §5 and §8): `Reader` reads what `write_*` writes."""

import re
from collections.abc import Sequence
from datetime import time
from enum import IntEnum
from typing import TypeVar

from gateway.dsc.mmsi import Mmsi
from gateway.dsc.symbols import NO_INFORMATION, Mode, Nature
from gateway.dsc.values import (
    Area,
    Distress,
    Element,
    Frequencies,
    Frequency,
    HfChannel,
    Position,
    VhfChannel,
    is_negative,
)

MAX_NUMBER_DIGITS = 16
MAX_RECEIVED_NUMBER_DIGITS = 18
MAX_CHARGEABLE_SECONDS = 100 * 3600 - 1

_POSITION_FOLLOWS = 55
_ODD, _EVEN = 105, 106
_EPIRB_IN_EDITION_14 = 111

_Command = TypeVar("_Command", bound=IntEnum)


def digits_of(symbols: Sequence[int]) -> str:
    if any(symbol > 99 for symbol in symbols):
        raise ValueError(f"{list(symbols)} should be digits")
    return "".join(f"{symbol:02}" for symbol in symbols)


def symbols_of(digits: str) -> list[int]:
    return [int(digits[place : place + 2]) for place in range(0, len(digits), 2)]


def absent(count: int) -> list[int]:
    return [NO_INFORMATION] * count


class Reader:
    """Takes fields off the front of some symbols. Raises `ValueError` for what does not fit."""

    def __init__(self, symbols: Sequence[int]) -> None:
        self.left = list(symbols)

    def take(self, count: int) -> list[int]:
        if count > len(self.left):
            raise ValueError("it is too short")
        taken, self.left = self.left[:count], self.left[count:]
        return taken

    def skip(self, symbols: Sequence[int]) -> bool:
        """Take these symbols if they come next."""
        found = self.left[: len(symbols)] == list(symbols)
        if found:
            self.take(len(symbols))
        return found

    def finish(self) -> None:
        if self.left:
            raise ValueError(f"{self.left} is left over")

    def digits(self, count: int) -> str:
        return digits_of(self.take(count))

    def command(self, kind: type[_Command]) -> _Command:
        return kind(self.take(1)[0])

    def optional(self, kind: type[_Command]) -> _Command | None:
        return None if self.skip(absent(1)) else self.command(kind)

    def second_telecommand(self) -> int:
        (symbol,) = self.take(1)
        if not 100 <= symbol <= NO_INFORMATION:
            raise ValueError(f"{symbol} is not a second telecommand")
        return symbol

    def mmsi(self) -> Mmsi:
        # M.1080 equipment uses the tenth digit. It is no part of the identity.
        return Mmsi(self.digits(5)[:9])

    def mmsi_if_known(self) -> Mmsi | None:
        return None if self.skip(absent(5)) else self.mmsi()

    def area(self) -> Area:
        digits = self.digits(5)
        north, east = _signs(digits[0])
        corner = north * int(digits[1:3]), east * int(digits[3:6])
        return Area(*corner, int(digits[6:8]), int(digits[8:]))

    def position(self) -> Position | None:
        """A position that cannot be is unknown, like all nines: it must not cost us an alert."""
        symbols = self.take(5)
        try:
            digits = digits_of(symbols)
            north, east = _signs(digits[0])
            return Position(north * _degrees(digits[1:5]), east * _degrees(digits[5:]))
        except ValueError:
            return None

    def time(self) -> time | None:
        hour, minute = self.take(2)
        return time(hour, minute) if hour < 24 and minute < 60 else None

    def distress(self) -> Distress:
        nature = Nature.EPIRB if self.skip([_EPIRB_IN_EDITION_14]) else self.command(Nature)
        return Distress(nature, self.position(), self.time(), self.optional(Mode))

    def element(self) -> Element | None:
        if self.skip(absent(3)):
            return None
        digits = self.digits(3)
        match digits[0]:
            case "0" | "1" | "2":
                return Frequency(int(digits) * 100)
            case "3":
                return HfChannel(int(digits[1:]))
            case "4":
                return Frequency(int(digits[1:] + self.digits(1)) * 10)
            case "9" if digits[1] == "0":
                return VhfChannel(int(digits[2:]))
        raise ValueError(f"{digits} is not a frequency or channel")

    def frequencies(self) -> Frequencies:
        before = len(self.left)
        receive = self.element()
        in_tens_of_hz = before - len(self.left) == 4
        if in_tens_of_hz and self.skip(absent(4)):
            return Frequencies(receive)
        return Frequencies(receive, self.element())

    def frequencies_or_position(self) -> tuple[Frequencies, Position | None]:
        if self.skip([_POSITION_FOLLOWS]):
            return Frequencies(), self.position()
        return self.frequencies(), None

    def duration(self) -> int | None:
        if self.skip(absent(3)):
            return None
        hours, minutes, seconds = self.take(3)
        if hours > 99 or minutes > 59 or seconds > 59:
            raise ValueError(f"{[hours, minutes, seconds]} is not a duration")
        return hours * 3600 + minutes * 60 + seconds

    def number(self) -> str | None:
        # Interpretation (M.493 §8.3.3, Report 1161 §2.1.1): up to 18 digits are accepted, with
        # or without the marker, and so is a call with no number.
        odd = self.skip([_ODD])
        if not odd:
            self.skip([_EVEN])
        digits = self.digits(len(self.left))
        if len(digits) > MAX_RECEIVED_NUMBER_DIGITS:
            raise ValueError(f"the number has more than {MAX_RECEIVED_NUMBER_DIGITS} digits")
        if odd and digits[:1] not in ("0", ""):
            raise ValueError("a number marked odd does not start with its padding 0")
        return digits[odd:] or None


def _signs(quadrant: str) -> tuple[int, int]:
    if quadrant not in "0123":
        raise ValueError(f"{quadrant} is not a quadrant")
    return -1 if quadrant in "23" else 1, -1 if quadrant in "13" else 1


def _degrees(digits: str) -> float:
    degrees, minutes = divmod(int(digits), 100)
    if minutes > 59:
        raise ValueError(f"{minutes} minutes")
    return degrees + minutes / 60


def _quadrant(latitude: float, longitude: float) -> int:
    return 2 * is_negative(latitude) + is_negative(longitude)


def write_mmsi(mmsi: Mmsi | None) -> list[int]:
    return absent(5) if mmsi is None else symbols_of(mmsi + "0")


def write_area(area: Area) -> list[int]:
    corner = f"{_quadrant(area.north, area.west)}{abs(area.north):02}{abs(area.west):03}"
    return [*symbols_of(corner), area.height, area.width]


def write_position(position: Position | None) -> list[int]:
    if position is None:
        return [99] * 5
    # Minutes are cut, not rounded, because an expansion adds their decimals.
    latitude, longitude = (
        divmod(round(abs(angle) * 600_000) // 10_000, 60)
        for angle in (position.latitude, position.longitude)
    )
    quadrant = _quadrant(position.latitude, position.longitude)
    return symbols_of("{}{:02}{:02}{:03}{:02}".format(quadrant, *latitude, *longitude))


def write_time(utc: time | None) -> list[int]:
    return [88, 88] if utc is None else [utc.hour, utc.minute]


def write_distress(distress: Distress) -> list[int]:
    where_and_when = write_position(distress.position) + write_time(distress.time)
    return [distress.nature, *where_and_when, distress.mode or NO_INFORMATION]


def write_element(element: Element | None, in_tens_of_hz: bool = False) -> list[int]:
    match element:
        case None:
            return absent(4 if in_tens_of_hz else 3)
        case Frequency(hz):
            return symbols_of(f"4{hz // 10:07}" if in_tens_of_hz else f"{hz // 100:06}")
        case VhfChannel(number):
            return symbols_of(f"90{number:04}")
        case HfChannel(number):
            return symbols_of(f"3{number:05}")


def write_frequencies(frequencies: Frequencies) -> list[int]:
    receive, transmit = frequencies.receive, frequencies.transmit
    fine = any(isinstance(each, Frequency) and each.hz % 100 for each in (receive, transmit))
    first = write_element(receive, fine and receive is not None)
    return first + write_element(transmit, fine)


def write_frequencies_or_position(frequencies: Frequencies, position: Position | None) -> list[int]:
    if position is None:
        return write_frequencies(frequencies)
    if frequencies:
        raise ValueError("a call holds frequencies or a position, not both")
    return [_POSITION_FOLLOWS, *write_position(position)]


def write_duration(seconds: int | None) -> list[int]:
    if seconds is None:
        return absent(3)
    if not 0 <= seconds <= MAX_CHARGEABLE_SECONDS:
        raise ValueError("a chargeable duration must be under 100 hours")
    return [seconds // 3600, seconds // 60 % 60, seconds % 60]


def write_number(number: str | None) -> list[int]:
    if number is None:
        return []
    if not re.fullmatch(f"[0-9]{{1,{MAX_RECEIVED_NUMBER_DIGITS}}}", number):
        raise ValueError(f"a number is 1 to {MAX_NUMBER_DIGITS} digits, not {number!r}")
    odd = len(number) % 2
    # A ship's 17 or 18 digits are echoed whole, so that it knows the answer for its own.
    return [_ODD if odd else _EVEN, *symbols_of("0" * odd + number)]
