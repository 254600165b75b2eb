"""An SQLite database in memory that needs no thread, and fails when it is told to."""

from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from functools import lru_cache
from pathlib import Path
from random import Random
from typing import Any

from sqlalchemy import Connection, Result, Table, create_engine, insert
from sqlalchemy.dialects import sqlite

from gateway.records import tables
from gateway.records.database import DatabaseDown, DatabaseSettings


class Server:
    def __init__(self, random: Random) -> None:
        self.random = random
        self.state = "up"
        """Or "down", or "flaky": then a commit may fail, or succeed with its answer lost."""
        self.connection = create_engine("sqlite://").connect()
        with self.connection.begin():
            tables.metadata.create_all(self.connection)
            self.connection.execute(insert(tables.revision).values(id="first"))

    def rows(self, table: Table) -> list[Any]:
        with self.connection.begin():
            return list(self.connection.execute(table.select()))

    def close(self) -> None:
        self.connection.close()
        self.connection.engine.dispose()


class Client:
    """One process's `Database`."""

    settings = DatabaseSettings()

    def __init__(self, server: Server, data_dir: Path) -> None:
        self.data_dir = data_dir
        self.cut_off = False
        self._server = server

    @asynccontextmanager
    async def reading(self) -> AsyncIterator["_Connection"]:
        if self.cut_off or self._server.state == "down":
            raise DatabaseDown("connection refused")
        yield _Connection(self._server.connection)
        self._server.connection.rollback()

    @asynccontextmanager
    async def writing(self) -> AsyncIterator["_Connection"]:
        """No writer waits for anything but its statements, so each has the server to itself."""
        server = self._server
        async with self.reading() as connection:
            try:
                yield connection
                self._falter()
                server.connection.commit()
                self._falter()
            finally:
                server.connection.rollback()

    def _falter(self) -> None:
        if self._server.state == "flaky" and self._server.random.random() < 0.3:
            raise DatabaseDown("connection reset")


class _Connection:
    """As much of `AsyncConnection` as the records use."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self.dialect = connection.dialect

    async def execute(self, statement: Any, rows: Any = None) -> Result[Any] | None:
        if not isinstance(statement, sqlite.Insert):
            return self._connection.execute(statement, rows)
        # Nearly every statement is one of these, and SQLAlchemy's own path triples their cost.
        sql, binders = _compiled(statement, tuple(rows[0]))
        values = [
            [bind(row[name]) if bind else row[name] for name, bind in binders] for row in rows
        ]
        if not self._connection.in_transaction():
            self._connection.begin()
        self._connection.connection.driver_connection.executemany(sql, values)
        return None

    async def scalar(self, *statement: Any) -> Any:
        return self._connection.scalar(*statement)

    async def scalars(self, *statement: Any) -> Any:
        return self._connection.scalars(*statement)

    async def stream(self, statement: Any) -> "_Stream":
        return _Stream(self._connection.execute(statement).mappings().all())


@lru_cache(64)
def _compiled(upsert: sqlite.Insert, columns: tuple[str, ...]) -> tuple[str, list[tuple[str, Any]]]:
    dialect, table = sqlite.dialect(), upsert.table
    compiled = upsert.compile(dialect=dialect, column_keys=list(columns))
    types = {name: table.c[name].type.dialect_impl(dialect) for name in compiled.positiontup}
    return str(compiled), [(name, kind.bind_processor(dialect)) for name, kind in types.items()]


class _Stream:
    def __init__(self, rows: Any) -> None:
        self._rows: Iterator[Any] = rows

    def mappings(self) -> "_Stream":
        return self

    async def partitions(self, _: int) -> AsyncIterator[Any]:
        yield self._rows
