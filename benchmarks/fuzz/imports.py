"""Any file is refused with a reason, or gives rows that the database can hold."""

import io
import zipfile
from contextlib import suppress
from datetime import date

import openpyxl

from gateway.billing.money import PLACES
from gateway.records.refusal import Refusal
from gateway.records.register import SHIPS, TARIFFS
from gateway.records.sheets.cells import Conventions
from gateway.records.sheets.importing import Upload

_SHEET = "xl/worksheets/sheet1.xml"
_SHIPS = [
    ["MMSI", "Name", "Call sign", "AAIC", "Bands", "SSFC", "Direct", "Barred", "Daily limit"],
    [232004567, "Étoile", "MABC7", "GB14", "vhf hf", 2145, "+441632960123", "no", 12.5],
]
_TARIFFS = [
    ["Band", "Prefix", "Currency", "Per minute", "Minimum", "Step", "Valid from", "Valid until"],
    ["vhf", None, "SDR", 0.65, 60, 6, date(2026, 1, 31), "31/12/2026"],
    [None, "+44", "EUR", "1,5", "3 min", "6 s", "1 Feb 2026", None],
]


def _text(rows: list[list[object]], separator: str) -> str:
    return "".join(separator.join(str(cell or "") for cell in row) + "\r\n" for row in rows)


def _parts(rows: list[list[object]]) -> dict[str, bytes]:
    workbook, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        workbook.active.append(row)
    workbook.save(file)
    with zipfile.ZipFile(file) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


_WORKBOOKS = [_parts(_SHIPS), _parts(_TARIFFS)]
# The first byte chooses the register, and whether the rest is a file or the XML of a sheet: few
# mutations would survive an archive's checksums.
SEEDS = [
    bytes([kind]) + content
    for register, rows in enumerate([_SHIPS, _TARIFFS])
    for kind, content in [
        (register, _text(rows, ";").encode()),
        (register, f"A title\n\n{_text(rows, '|')}".encode("cp1252")),
        (register, _text(rows, "\t").encode("utf-16")),
        (register + 254, _WORKBOOKS[register][_SHEET]),
    ]
]


def check(data: bytes) -> None:
    kind, content = data[0] if data else 0, data[1:]
    if kind >= 254:
        with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
            for name, part in (_WORKBOOKS[kind % 2] | {_SHEET: content}).items():
                archive.writestr(name, part)
        content = file.getvalue()
    with suppress(Refusal):
        for change in Upload([SHIPS, TARIFFS][kind % 2], content, Conventions()).changes({}):
            item = change.after
            assert type(item).model_validate_json(item.model_dump_json()) == item
            amount = getattr(item, "per_minute", None) or getattr(item, "daily_limit", None)
            assert not amount or 0 < amount.scaleb(PLACES) == int(amount.scaleb(PLACES)) < 2**63
