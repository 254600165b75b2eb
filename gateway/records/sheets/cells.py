"""From a cell as somebody typed it to a field's value. What could mean two things is refused."""

import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime, time
from decimal import Decimal
from typing import Annotated, Literal

from gateway.billing.tariffs import ANY_NUMBER
from gateway.records.fields import Form, Spelt
from gateway.records.sheets.reading import Cell

_YES = {"yes", "y", "true", "t", "1", "x", "barred", "ja", "oui", "si", "wahr", "vrai"}
_NO = {"no", "n", "false", "f", "0", "nein", "nei", "nej", "nee", "non", "falsch", "faux"}
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]


class Conventions(Form):
    """What a file cannot say about itself."""

    encoding: Annotated[str, Spelt("[A-Za-z0-9_-]{1,20}", "a name", "cp1251")] | None = None
    """Needed only if a code page is guessed wrongly."""
    decimal: Literal["point", "comma"] | None = None
    """Needed only for a number such as 1,250."""
    dates: Literal["dmy", "mdy"] | None = None
    """Needed only for a date such as 01/02/2026."""


def text(cell: Cell) -> str:
    """As it looks: single spaces, nothing invisible, and 007 where a CSV file has ="007"."""
    if isinstance(cell, Decimal):
        return f"{cell:f}"
    plain = re.sub("[\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]", "", str(cell))
    plain = " ".join(unicodedata.normalize("NFC", plain).split())
    return re.sub('^="([+0-9]*)"$', r"\1", plain)


class CellReader:
    """Each method reads one kind of cell, or raises ValueError."""

    def __init__(self, conventions: Conventions) -> None:
        self._conventions = conventions

    def words(self, cell: Cell) -> str:
        return text(cell)

    def code(self, cell: Cell) -> str:
        return re.sub("[- ]", "", text(cell)).upper()

    def band(self, cell: Cell) -> str:
        return text(cell).lower()

    def bands(self, cell: Cell) -> list[str]:
        return sorted(set(re.findall(r"\w+", text(cell).lower())) - {"and"})

    def yes_or_no(self, cell: Cell) -> bool:
        word = text(cell).lower().removesuffix(".0")
        if word not in _YES | _NO:
            raise ValueError("must be yes or no")
        return word in _YES

    def mmsi(self, cell: Cell) -> str:
        digits = _identity(cell)
        # Only a coast station's or a group's MMSI starts with zeros, and a country code follows.
        return digits.zfill(9) if re.fullmatch("0?[2-79][0-9]{6}|[2-7][0-9]{7}", digits) else digits

    def ssfc(self, cell: Cell) -> str:
        return _identity(cell).zfill(5)

    def telephone(self, cell: Cell) -> str:
        number = re.sub(r"^(\+[0-9]+) ?\(0\)|\.0$", r"\1", _in_full(text(cell)))
        return re.sub("[-–.()/ ]", "", number)

    def prefix(self, cell: Cell) -> str:
        prefix = self.telephone(cell).lower()
        return ANY_NUMBER if prefix in ("any", "default") else re.sub(r"^(\+|00)", "", prefix)

    def amount(self, cell: Cell) -> str:
        if isinstance(cell, Decimal):
            return text(cell)
        if re.fullmatch(r"[0-9]([.,][0-9]+)?[eE][-+]?[0-9]{1,2}", text(cell)):
            return f"{Decimal(text(cell).replace(',', '.')).normalize():f}"
        number = re.sub("(?<=[0-9])[ '\u2019](?=[0-9]{3})", "", text(cell))
        readings = {
            name: reading
            for name, (point, group) in {"point": (".", ","), "comma": (",", ".")}.items()
            if self._conventions.decimal in (None, name)
            and (reading := _read_number(number, point, group)) is not None
        }
        if not readings:
            mark = self._conventions.decimal
            example = {None: "1.74 or 1,74", "point": "1.74", "comma": "1,74"}[mark]
            raise ValueError(f"must be a plain number, such as {example}")
        if len(set(readings.values())) > 1:
            raise ValueError(
                f"could be {readings['point']} or {readings['comma']}; "
                'set decimal to "point" or "comma"'
            )
        return f"{readings.popitem()[1].normalize():f}"

    def day(self, cell: Cell) -> date:
        if isinstance(cell, datetime):
            if cell.time() != time():
                raise ValueError("must be a date with no time of day")
            return cell.date()
        midnight = r"(?i)[ T](0?0:00(:00(\.0+)?)?|12:00(:00)? AM) ?(Z|UTC|\+00:?00)?$"
        readings = set()
        for year, month, day in self._date_orders(re.sub(midnight, "", text(cell))):
            with suppress(ValueError):
                readings.add(date(int(year), int(month), int(day)))
        if not readings:
            raise ValueError("must be a real date with the year in full, such as 2026-01-31")
        if len(readings) > 1:
            first, second = sorted(readings)
            raise ValueError(f'could be {first} or {second}; set dates to "dmy" or "mdy"')
        return readings.pop()

    def _date_orders(self, spelling: str) -> list[tuple[str, str, str]]:
        if match := re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", spelling) or re.fullmatch(
            r"((?:19|20)\d\d)(\d\d)(\d\d)", spelling
        ):
            return [(match[1], match[2], match[3])]
        if match := re.fullmatch(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4})", spelling):
            orders = {"dmy": (match[3], match[2], match[1]), "mdy": (match[3], match[1], match[2])}
            return [
                each for name, each in orders.items() if self._conventions.dates in (None, name)
            ]
        numbers = sorted(re.findall(r"\d+", spelling), key=len)
        months = [str(n) for n, name in enumerate(_MONTHS, 1) if name in spelling.lower()]
        if len(months) == 1 and len(numbers) == 2 and len(numbers[1]) == 4:
            return [(numbers[1], months[0], numbers[0])]
        return []


def _identity(cell: Cell) -> str:
    digits = re.sub("[.,]00?$", "", _in_full(text(cell)))
    if re.fullmatch("[0-9]{1,3}([-., '\u2019][0-9]{3})+", digits):
        return re.sub("[^0-9]", "", digits)
    return digits.replace(" ", "")


def _in_full(number: str) -> str:
    """Undo a spreadsheet's mark for text, or its scientific notation if that kept every digit."""
    number = number.removeprefix("'")
    match = re.fullmatch(r"([0-9])(?:[.,]([0-9]+))?[eE]\+?([0-9]{1,2})", number)
    if match is None:
        return number
    if len(match[2] or "") != int(match[3]):
        raise ValueError("was rounded by a spreadsheet; format the column as text and retype it")
    return match[1] + (match[2] or "")


def _read_number(number: str, point: str, group: str) -> Decimal | None:
    whole = rf"[1-9][0-9]{{0,2}}(\{group}[0-9]{{3}})+|[0-9]*"
    if not re.fullmatch(rf"(?=.*[0-9])[-+]?({whole})(\{point}[0-9]+)?", number):
        return None
    return Decimal(number.replace(group, "").replace(point, "."))
