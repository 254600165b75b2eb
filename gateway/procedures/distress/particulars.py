"""What a distress call says of its casualty, as symbols: who, what, where, when, and the mode.

They are kept as received, because acknowledgements and relays must repeat them (M.541 A4-1.2), and
a typed call forgets what it cannot name. A symbol that is None is doubtful.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from gateway.dsc import calls, fields
from gateway.dsc.compose import compose_call
from gateway.dsc.expansion import FinePosition, compose_expansion
from gateway.dsc.mmsi import Mmsi
from gateway.dsc.symbols import Band, Category, Eos, Format, Mode, Nature, Telecommand
from gateway.dsc.values import Distress, Position
from gateway.procedures.common.radio import Heard

Symbols = tuple[int | None, ...]

LENGTH = 14
WHO, NATURE, WHERE, WHEN, MODE = slice(5), slice(5, 6), slice(6, 11), slice(11, 13), slice(13, 14)
FIX = slice(WHERE.start, WHEN.stop)

_UNKNOWN = fields.write_mmsi(None) + fields.write_distress(
    Distress(Nature.UNDESIGNATED, None, None, None)
)
_READERS: list[tuple[slice, Callable[[fields.Reader], object]]] = [
    (WHO, fields.Reader.mmsi_if_known),
    (NATURE, lambda reader: fields.Reader([*reader.left, *_UNKNOWN[WHERE.start :]]).distress()),
    (WHERE, fields.Reader.position),
    (WHEN, fields.Reader.time),
    (MODE, lambda reader: reader.optional(Mode)),
]
# The place of the category in each format that can have the category "distress".
_CATEGORY_AT = {Format.ALL_SHIPS: 1, Format.AREA: 6, Format.GROUP: 6, Format.INDIVIDUAL: 6}


@dataclass(frozen=True)
class Particulars:
    symbols: Symbols

    @classmethod
    def of(cls, casualty: Mmsi | None, distress: Distress) -> "Particulars":
        return cls(tuple(map(int, fields.write_mmsi(casualty) + fields.write_distress(distress))))

    @classmethod
    def in_call(cls, symbols: Sequence[int]) -> "Particulars":
        """Every distress call ends with them, and then its EOS."""
        return cls(tuple(symbols[-1 - LENGTH : -1]))

    @classmethod
    def salvaged(cls, heard: Heard) -> "Particulars | None":
        """From what may have been an alert or a relay, but is damaged or fits no layout."""
        start = _start_in(heard.symbols)
        if start is None:
            return None
        symbols: list[int | None] = [
            None if place in heard.doubtful or place >= len(heard.symbols) else heard.symbols[place]
            for place in range(start, start + LENGTH)
        ]
        for span, read in _READERS:
            try:
                if None not in symbols[span]:
                    read(fields.Reader(heard.symbols[start:][span]))
            except ValueError:
                symbols[span] = [None] * len(symbols[span])
        return cls(tuple(symbols))

    @property
    def sure(self) -> tuple[int, ...]:
        """With "unknown" for each field that is in doubt."""
        spans = (span for span, _ in _READERS)
        pieces = (_UNKNOWN[s] if None in self.symbols[s] else self.symbols[s] for s in spans)
        return tuple(int(symbol or 0) for piece in pieces for symbol in piece)

    @property
    def casualty(self) -> Mmsi | None:
        return fields.Reader(self.sure).mmsi_if_known()

    @property
    def distress(self) -> Distress:
        return fields.Reader(self.sure[NATURE.start :]).distress()

    @property
    def nature(self) -> Nature | None:
        return None if None in self.symbols[NATURE] else self.distress.nature

    def resembles(self, other: "Particulars") -> bool:
        """Whether they agree wherever both are sure, and that is in at least half the places."""
        pairs = zip(self.symbols, other.symbols, strict=True)
        compared = [ours == theirs for ours, theirs in pairs if None not in (ours, theirs)]
        return all(compared) and (len(compared) >= LENGTH / 2 or self == other)

    def updated_by(self, later: "Particulars") -> "Particulars":
        """A later call adds to what is known. It does not take away, nor bring an older fix."""
        ours, theirs = self.distress, later.distress
        symbols = list(later.symbols)
        if theirs.nature is Nature.UNDESIGNATED:
            symbols[NATURE] = self.symbols[NATURE]
        if ours.position and (not theirs.position or _is_older(theirs, ours)):
            symbols[FIX] = self.symbols[FIX]
        return Particulars(tuple(symbols))

    def spell(self, call: calls.Call, band: Band) -> tuple[int, ...]:
        """The symbols of an acknowledgement or a relay that repeats these."""
        symbols = compose_call(call, band)
        return (*symbols[: -1 - LENGTH], *self.sure, symbols[-1])


def refinement(position: Position | None, eos: int) -> tuple[int, ...] | None:
    """The M.821 expansion for a position that is finer than whole minutes."""
    if position is None:
        return None
    angles = position.latitude, position.longitude
    decimals = [round(abs(angle) * 600_000) % 10_000 / 10_000 for angle in angles]
    return compose_expansion([FinePosition(*decimals)], Eos(eos)) if any(decimals) else None


def _start_in(symbols: Sequence[int]) -> int | None:
    form = symbols[0] if symbols else None
    if form == Format.DISTRESS:
        return 1
    place = next((place for each, place in _CATEGORY_AT.items() if each == form), None)
    if place is None or list(symbols[place : place + 1]) != [Category.DISTRESS]:
        return None
    telecommand = place + 6
    acknowledges = Telecommand.DISTRESS_ACKNOWLEDGEMENT in symbols[telecommand : telecommand + 1]
    return None if acknowledges or symbols[-1] == Eos.BQ else telecommand + 1


def _is_older(one: Distress, other: Distress) -> bool:
    """A call gives no date, so only a fix from the two hours before counts as older."""
    if not (one.time and other.time):
        return False
    minutes = (other.time.hour - one.time.hour) * 60 + other.time.minute - one.time.minute
    return 0 < minutes % (24 * 60) <= 120
