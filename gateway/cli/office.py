"""`coastgate db`, `coastgate import` and `coastgate token`. All are safe while the station runs."""

import asyncio
import getpass
import os
from collections.abc import Awaitable, Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated, TypeVar

import typer
from pydantic import ValidationError

from gateway.cli.errors import fail
from gateway.cli.options import ConfigFile, read_config
from gateway.records import tokens
from gateway.records.backup import back_up
from gateway.records.database import Database, DatabaseDown, Rejected
from gateway.records.refusal import Refusal, faults_of
from gateway.records.register import SHIPS, TARIFFS
from gateway.records.sheets.importing import ImportOptions, import_file
from gateway.records.sheets.reading import MAX_BYTES
from gateway.records.tokens import Holder, Role

T = TypeVar("T")

db = typer.Typer(help="Look after the database.", no_args_is_help=True)
token = typer.Typer(help="Issue and revoke tokens for the API.", no_args_is_help=True)


class What(StrEnum):
    SHIPS = "ships"
    TARIFFS = "tariffs"


@db.command()
def upgrade(config: ConfigFile) -> None:
    """Bring the schema up to date. `coastgate run` does this too."""
    database = _database(config)
    _use(database, database.upgrade)
    typer.echo(f"{database.name} is up to date")


@db.command()
def backup(
    target: Annotated[Path, typer.Argument(help="A file that does not exist yet.")],
    config: ConfigFile,
) -> None:
    """Copy the embedded database."""
    source = _database(config).file
    if source is None:
        fail("this station uses PostgreSQL: back it up with pg_dump")
    try:
        back_up(source, target)
    except OSError as error:
        fail(error)
    typer.echo(f"copied {source} to {target}")


def load(
    what: What,
    file: Annotated[Path, typer.Argument(help="CSV or xlsx.")],
    config: ConfigFile,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check, but change nothing.")] = False,
    encoding: Annotated[str | None, typer.Option(help="If it is guessed wrongly.")] = None,
    decimal: Annotated[str | None, typer.Option(help="point or comma, to read 1,250.")] = None,
    dates: Annotated[str | None, typer.Option(help="dmy or mdy, to read 01/02/2026.")] = None,
) -> None:
    """Add or update ships or tariffs from a spreadsheet: all of it, or with any fault none."""
    database, register = _database(config), SHIPS if what is What.SHIPS else TARIFFS
    try:
        with file.open("rb") as opened:
            data = opened.read(MAX_BYTES + 1)
    except OSError as error:
        fail(f"{file}: {error.strerror}")
    given = {"dry_run": dry_run, "encoding": encoding, "decimal": decimal, "dates": dates}
    report = _use(
        database,
        lambda: import_file(
            database, register, _actor(), data, ImportOptions.model_validate(given)
        ),
        f"nothing was imported from {file}:\n  ",
    )
    for note in report.notes:
        typer.echo(note, err=True)
    counts = f"{report.added} added, {report.changed} changed, {report.unchanged} unchanged"
    typer.echo(f"{what}: {counts}{' (dry run: nothing was saved)' if dry_run else ''}")


@token.command()
def issue(
    name: Annotated[str, typer.Argument(help="Who holds it, for the audit log.")],
    role: Annotated[Role, typer.Option()],
    config: ConfigFile,
) -> None:
    """Print a new token. It cannot be shown again."""
    database = _database(config)
    issued = _use(database, lambda: tokens.issue(database, _actor(), Holder(name=name, role=role)))
    typer.echo(issued.token)


@token.command("list")
def list_tokens(config: ConfigFile) -> None:
    """Show who holds a token."""
    database = _database(config)
    for each in _use(database, lambda: tokens.every_token(database)):
        state = (
            f"revoked {each.revoked_at:%F}" if each.revoked_at else f"issued  {each.created_at:%F}"
        )
        typer.echo(f"{each.role:13}  {state}  {each.name}")


@token.command()
def revoke(name: str, config: ConfigFile) -> None:
    """Stop a token from working, within a second or two."""
    database = _database(config)
    _use(database, lambda: tokens.revoke(database, _actor(), name))
    typer.echo(f"revoked {name}")


def _database(path: Path) -> Database:
    config = read_config(path)
    return Database(config.database, config.station.data_dir)


def _use(database: Database, work: Callable[[], Awaitable[T]], preamble: str = "") -> T:
    async def run() -> T:
        async with database:
            return await work()

    try:
        return asyncio.run(run())
    except ValidationError as error:
        fail(faults_of(error.errors())[0])
    except Refusal as refusal:
        fail(preamble + "\n  ".join([*map(str, refusal.faults)] or [refusal.message]))
    except (DatabaseDown, Rejected) as error:
        fail(error)


def _actor() -> str:
    try:
        return f"{getpass.getuser()} (command line)"
    except (KeyError, OSError):  # A container's user may have no name.
        return f"user {os.getuid()} (command line)"
