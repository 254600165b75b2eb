"""The expansion sequence of ITU-R M.821: finer detail that may follow a call."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import takewhile

from gateway.dsc.fields import Reader, absent, symbols_of
from gateway.dsc.symbols import NO_INFORMATION, Eos
from gateway.dsc.values import Position

_REQUEST = 110
_MAX_NAME = 10
_ALPHABET = "0123456789\0ABCDEFGHIJKLMNOPQRSTUVWXYZ.,-/ "


class Specifier(IntEnum):
    POSITION = 100
    SOURCE = 101
    SPEED = 102
    COURSE = 103
    NAME = 104
    AREA = 105
    PERSONS = 106


@dataclass(frozen=True)
class FinePosition:
    """The four decimals of each minute."""

    latitude_minutes: float
    longitude_minutes: float

    def refine(self, position: Position) -> Position:
        return Position(
            _extend(position.latitude, self.latitude_minutes, 90),
            _extend(position.longitude, self.longitude_minutes, 180),
        )


@dataclass(frozen=True)
class PositionSource:
    source: int
    """0 invalid, 1 DGPS, 2 GPS, 3 and 4 Loran-C, 5 GLONASS, 6 radar, 7 Decca, 8 other."""
    dilution: float
    datum: int
    """0 WGS-84, 1 WGS-72, 2 other."""


@dataclass(frozen=True)
class Speed:
    knots: float


@dataclass(frozen=True)
class Course:
    degrees: float


@dataclass(frozen=True)
class Name:
    text: str


@dataclass(frozen=True)
class FineArea:
    """Each refinement is its four digits as a number."""

    latitude: int
    longitude: int
    height: int
    width: int
    knots: float | None
    course_degrees: float | None


@dataclass(frozen=True)
class Persons:
    count: int


@dataclass(frozen=True)
class Requested:
    specifier: Specifier


@dataclass(frozen=True)
class Unavailable:
    specifier: Specifier


@dataclass(frozen=True)
class UnknownExpansion:
    symbols: tuple[int, ...]


Expansion = (
    FinePosition
    | PositionSource
    | Speed
    | Course
    | Name
    | FineArea
    | Persons
    | Requested
    | Unavailable
    | UnknownExpansion
)


def parse_expansion(symbols: Sequence[int]) -> tuple[Expansion, ...]:
    """`symbols` end in the EOS. From a group that fits no layout on, they are kept as they are."""
    reader = Reader(symbols[:-1])
    groups: list[Expansion] = []
    while unread := tuple(reader.left):
        try:
            groups.append(_read(reader))
        except ValueError:
            return (*groups, UnknownExpansion(unread))
    return tuple(groups)


def compose_expansion(groups: Sequence[Expansion], eos: Eos) -> tuple[int, ...]:
    return tuple(map(int, [*(symbol for group in groups for symbol in _write(group)), eos]))


def _extend(angle: float, minutes: float, limit: float) -> float:
    return math.copysign(min(abs(angle) + minutes / 60, limit), angle)


def _read(reader: Reader) -> Expansion:
    def number() -> int:
        return int(reader.digits(2))

    def tenths_if_known() -> float | None:
        return None if reader.skip(absent(2)) else number() / 10

    def data() -> list[int]:
        return reader.take(len(list(takewhile(lambda symbol: symbol < 100, reader.left))))

    specifier = reader.command(Specifier)
    if reader.skip([_REQUEST]):
        return Requested(specifier)
    if reader.skip(absent(1)):
        # Some radios fill the group up to its usual length.
        while reader.skip(absent(1)) or data():
            pass
        return Unavailable(specifier)
    match specifier:
        case Specifier.POSITION:
            return FinePosition(number() / 10_000, number() / 10_000)
        case Specifier.SOURCE:
            source, dilution, datum = (int(reader.digits(1)) for _ in range(3))
            return PositionSource(source, dilution / 10, datum)
        case Specifier.SPEED:
            return Speed(number() / 10)
        case Specifier.COURSE:
            return Course(number() / 10)
        case Specifier.NAME:
            text = "".join(_ALPHABET[code : code + 1] or "\0" for code in data())
            _check_name(text)
            return Name(text)
        case Specifier.AREA:
            corner_and_size = number(), number(), number(), number()
            return FineArea(*corner_and_size, tenths_if_known(), tenths_if_known())
        case Specifier.PERSONS:
            return Persons(number())


def _check_name(text: str) -> None:
    if len(text) > _MAX_NAME or not set(text) <= set(_ALPHABET) - {"\0"}:
        raise ValueError(f"a name is up to {_MAX_NAME} capitals, digits, spaces or . , - /")


def _number(value: float | None, scale: int = 1, digits: int = 4) -> list[int]:
    if value is None:
        return absent(2)
    if not 0 <= (scaled := round(value * scale)) < 10**digits:
        raise ValueError(f"{value} does not fit {digits} digits of an expansion")
    return symbols_of(f"{scaled:0{digits}}")


def _write(group: Expansion) -> list[int]:
    match group:
        case FinePosition(latitude, longitude):
            return [Specifier.POSITION, *_number(latitude, 10_000), *_number(longitude, 10_000)]
        case PositionSource(source, dilution, datum):
            data = _number(source, 1, 2) + _number(dilution, 10, 2) + _number(datum, 1, 2)
            return [Specifier.SOURCE, *data]
        case Speed(knots):
            return [Specifier.SPEED, *_number(knots, 10)]
        case Course(degrees):
            return [Specifier.COURSE, *_number(degrees, 10)]
        case Name(text):
            _check_name(text)
            return [Specifier.NAME, *map(_ALPHABET.index, text)]
        case FineArea(latitude, longitude, height, width, knots, course):
            area = _number(latitude) + _number(longitude) + _number(height) + _number(width)
            return [Specifier.AREA, *area, *_number(knots, 10), *_number(course, 10)]
        case Persons(count):
            return [Specifier.PERSONS, *_number(count)]
        case Requested(specifier):
            return [specifier, _REQUEST]
        case Unavailable(specifier):
            return [specifier, NO_INFORMATION]
        case UnknownExpansion(symbols):
            return list(symbols)
