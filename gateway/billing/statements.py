"""Statements. The totals are added up from the lines as they are written, so they cannot differ."""

from collections import defaultdict
from collections.abc import AsyncIterator
from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from html import escape
from typing import IO, Annotated, Any

from pydantic import BaseModel, ConfigDict
from pydantic_core import to_json
from sqlalchemy import select
from sqlalchemy.ext.asyncio import AsyncResult

from gateway.billing.ledger import LineKind
from gateway.billing.money import PLACES, tidy
from gateway.records.database import ROWS_AT_ONCE, Database
from gateway.records.fields import AAIC, MMSI, Form
from gateway.records.sheets.writing import SheetFormat, sheet
from gateway.records.tables import closed_periods, statement_lines


class StatementFormat(StrEnum):
    JSON = "json"
    CSV = "csv"
    XLSX = "xlsx"
    HTML = "html"


class StatementQuery(Form):
    aaic: Annotated[str, AAIC] | None = None
    ship_mmsi: Annotated[str, MMSI] | None = None
    format: StatementFormat = StatementFormat.JSON


class Line(BaseModel):
    id: str
    period: str
    kind: LineKind
    at: datetime
    call_id: str | None
    aaic: str | None
    ship_mmsi: str
    ship_name: str | None
    number: str | None
    band: str | None
    chargeable_seconds: int | None
    land_station_charge: Decimal | None
    landline_charge: Decimal | None
    amount: Decimal | None
    currency: str | None
    note: str | None


class Heading(BaseModel):
    station: str
    period: str
    closed: bool
    aaic: str | None
    ship_mmsi: str | None


class Statement(Heading):
    model_config = ConfigDict(use_attribute_docstrings=True)

    lines: list[Line]
    totals: dict[str, Decimal]
    """By currency."""
    lines_without_tariff: int
    """These have no amount, and are in no total."""


class _Tally:
    """Passes the lines through, and adds them up."""

    def __init__(self, rows: AsyncResult[Any]) -> None:
        self._rows = rows
        self._sums: dict[str, Decimal] = defaultdict(Decimal)
        self.without_tariff = 0

    @property
    def totals(self) -> dict[str, Decimal]:
        return {currency: tidy(total) for currency, total in sorted(self._sums.items())}

    async def __aiter__(self) -> AsyncIterator[dict[str, Any]]:
        fields = list(Line.model_fields)
        async for some in self._rows.partitions(ROWS_AT_ONCE):
            for row in some:
                line = dict(zip(fields, row, strict=True))
                if line["amount"] is None:
                    self.without_tariff += 1
                else:
                    self._sums[line["currency"]] += line["amount"]
                yield line


async def write_statement(
    database: Database, out: IO[bytes], station: str, period: str, query: StatementQuery
) -> None:
    columns = statement_lines.c
    whose = query.model_dump(include={"aaic", "ship_mmsi"})
    lines = select(*(columns[name] for name in Line.model_fields)).order_by(columns.at, columns.id)
    lines = lines.filter_by(period=period, **{name: each for name, each in whose.items() if each})
    async with database.reading() as connection:
        closed = bool(await connection.scalar(select(closed_periods).filter_by(period=period)))
        heading = Heading(station=station, period=period, closed=closed, **whose)
        tally = _Tally(await connection.stream(lines))
        if query.format is StatementFormat.JSON:
            await _as_json(out, heading, tally)
        elif query.format is StatementFormat.HTML:
            await _as_page(out, heading, tally)
        else:
            await _as_sheet(out, SheetFormat(query.format), tally)


async def _as_json(out: IO[bytes], heading: Heading, tally: _Tally) -> None:
    out.write(to_json(heading)[:-1] + b',"lines":[')
    comma = b"\n"
    async for line in tally:
        out.write(comma + to_json(line))
        comma = b",\n"
    end = {"totals": tally.totals, "lines_without_tariff": tally.without_tariff}
    out.write(b"\n]," + to_json(end)[1:])


async def _as_sheet(out: IO[bytes], form: SheetFormat, tally: _Tally) -> None:
    with sheet(out, form, list(Line.model_fields)) as write:
        async for line in tally:
            write(line.values())
        for currency, amount in tally.totals.items():
            total = {"kind": "total", "amount": amount, "currency": currency}
            write(map(total.get, Line.model_fields))


_STYLE = """
@page { size: A4 landscape; margin: 14mm; }
body { font: 9pt/1.4 system-ui, sans-serif; color: #111; max-width: 270mm; margin: 1.5em auto; }
h1 { font-size: 16pt; margin: 0; }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 3px 8px; text-align: left; vertical-align: top; border-bottom: 1px solid #ccc; }
tr { break-inside: avoid; }
thead th { border-bottom: 2px solid #111; }
td:first-child, .n { white-space: nowrap; }
.n { text-align: right; }
.total > * { font-weight: bold; border: 0; }
"""
_CHARGES = ("land_station_charge", "landline_charge", "amount")
_WORDS = ("Time (UTC)", "AAIC", "Ship", "Number", "Band", "Note")
_FIGURES = ("Duration", "Land station", "Landline", "Amount", "Currency")


async def _as_page(out: IO[bytes], heading: Heading, tally: _Tally) -> None:
    whom = " ".join(filter(None, [heading.aaic, heading.ship_mmsi])) or "all accounts"
    title = f"Statement for {whom}, {heading.period}"
    state = (
        "This period is closed." if heading.closed else "Provisional: this period is still open."
    )
    out.write(
        f'<!doctype html>\n<html lang="en"><meta charset="utf-8"><title>{title}</title>'
        f"<style>{_STYLE}</style>\n<h1>{escape(heading.station)}</h1><p>{title}. {state}</p>\n"
        f"<table><thead>{_row('th', _WORDS, _FIGURES)}</thead><tbody>\n".encode()
    )
    async for line in tally:
        ship = f"{line['ship_mmsi']} {line['ship_name'] or ''}"
        band, seconds = (line["band"] or "").upper(), line["chargeable_seconds"]
        words = (f"{line['at']:%F %T}", line["aaic"], ship, line["number"], band, line["note"])
        duration = seconds and f"{seconds // 60}:{seconds % 60:02}"
        money = (_aligned(line[name]) for name in _CHARGES)
        out.write(_row("td", words, (duration, *money, line["currency"])).encode())
    for currency, amount in tally.totals.items():
        out.write(
            f'<tr class="total"><th colspan="9" class="n">Total</th>'
            f'<td class="n">{_aligned(amount)}</td>'
            f'<td class="n">{escape(currency)}</td></tr>\n'.encode()
        )
    out.write(b"</tbody></table>\n")
    if tally.without_tariff:
        out.write(f"<p>Calls with no tariff, and in no total: {tally.without_tariff}.</p>".encode())


def _aligned(amount: Decimal | None) -> str | None:
    return None if amount is None else f"{amount:.{PLACES}f}"


def _row(tag: str, words: tuple[object, ...], figures: tuple[object, ...]) -> str:
    cells = (
        f"<{tag}{style}>{'' if value is None else escape(str(value))}</{tag}>"
        for style, values in (("", words), (' class="n"', figures))
        for value in values
    )
    return f"<tr>{''.join(cells)}</tr>\n"
