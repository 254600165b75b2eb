"""Calls, ships and tariffs as files."""

from typing import IO, Any

from sqlalchemy import Select, select

from gateway.records import tables
from gateway.records.calls import Call, CallFilter
from gateway.records.database import ROWS_AT_ONCE, Database
from gateway.records.register import Register
from gateway.records.sheets.writing import SheetFormat, sheet


async def export_calls(
    database: Database, out: IO[bytes], form: SheetFormat, which: CallFilter
) -> None:
    calls = tables.calls.c
    columns = [calls[name] for name in Call.model_fields if calls[name].type is not tables.Json]
    query = select(*columns).where(*which.where()).order_by(calls.started_at, calls.id)
    await _export(database, out, form, query)


async def export_register(
    database: Database, out: IO[bytes], form: SheetFormat, register: Register
) -> None:
    """In the columns that an import takes."""
    columns = register.table.c
    query = select(*(columns[name] for name in register.form.model_fields)).order_by(columns.id)
    await _export(database, out, form, query)


async def _export(
    database: Database, out: IO[bytes], form: SheetFormat, query: Select[Any]
) -> None:
    async with database.reading() as connection:
        rows = await connection.stream(query)
        with sheet(out, form, list(rows.keys())) as write:
            async for some in rows.partitions(ROWS_AT_ONCE):
                for row in some:
                    write(row)
