"""The journal's file: an SQLite outbox. Every method blocks, so one thread calls them all."""

import sqlite3
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

_SCHEMA = """
PRAGMA journal_mode = WAL;
PRAGMA journal_size_limit = 4194304;
PRAGMA synchronous = FULL;
BEGIN EXCLUSIVE;
CREATE TABLE IF NOT EXISTS entries (number INTEGER PRIMARY KEY, kind TEXT, body TEXT);
CREATE TABLE IF NOT EXISTS unfinished (id TEXT PRIMARY KEY, number INTEGER, kind TEXT, body TEXT);
CREATE TABLE IF NOT EXISTS consumers (name TEXT PRIMARY KEY, position INTEGER);
CREATE TABLE IF NOT EXISTS gateway AS SELECT lower(hex(randomblob(6))) AS id;
COMMIT;
"""


class Line(NamedTuple):
    number: int
    kind: str
    body: str


class Outbox:
    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        self._file = sqlite3.connect(path, timeout=0)
        try:
            self._file.execute("PRAGMA locking_mode = EXCLUSIVE")
            # Only for a new file: this writes, and a station must restart on a full disk.
            if not path.stat().st_size:
                self._file.execute("PRAGMA auto_vacuum = FULL")
            self._file.executescript(_SCHEMA)
            self.gateway: str = self._file.execute("SELECT id FROM gateway").fetchone()[0]
        except sqlite3.Error:
            self._file.close()
            raise

    def close(self) -> None:
        self._file.close()

    def resume(self) -> tuple[int, dict[str, int], list[Line]]:
        """The last number given out, each consumer's position, and what was left unfinished."""
        positions = dict(self._file.execute("SELECT name, position FROM consumers"))
        (last,) = self._file.execute("SELECT coalesce(max(number), 0) FROM entries").fetchone()
        unfinished = self._file.execute("SELECT number, kind, body FROM unfinished ORDER BY 1")
        return max([last, *positions.values()]), positions, [Line(*row) for row in unfinished]

    def write(
        self,
        lines: Sequence[Line],
        unfinished: Mapping[str, Line | None],
        positions: Mapping[str, int],
    ) -> None:
        """All or nothing. In `unfinished`, None means that the thing is now finished."""
        with self._file as file:
            file.executemany("INSERT OR REPLACE INTO entries VALUES (?, ?, ?)", lines)
            file.executemany("INSERT OR REPLACE INTO consumers VALUES (?, ?)", positions.items())
            for id, line in unfinished.items():
                if line:
                    file.execute("REPLACE INTO unfinished VALUES (?, ?, ?, ?)", (id, *line))
                else:
                    file.execute("DELETE FROM unfinished WHERE id = ?", (id,))

    def read(self, after: int, limit: int) -> list[Line]:
        query = "SELECT * FROM entries WHERE number > ? ORDER BY number LIMIT ?"
        return [Line(*row) for row in self._file.execute(query, (after, limit))]

    def trim(self, consumers: Collection[str]) -> None:
        """Forget every other consumer, and the entries that all of these have had."""
        marks = ", ".join("?" * len(consumers))
        with self._file as file:
            file.execute(f"DELETE FROM consumers WHERE name NOT IN ({marks})", list(consumers))
            file.execute("DELETE FROM entries WHERE number < (SELECT min(position) FROM consumers)")
