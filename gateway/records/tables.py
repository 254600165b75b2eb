"""The database's tables. A change here needs a migration in migrations/versions."""

from collections.abc import Callable
from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Date,
    Float,
    Index,
    Integer,
    MetaData,
    Table,
)

from gateway.records.columns import Moment, Money, Words

metadata = MetaData(
    naming_convention={
        "pk": "%(table_name)s_key",
        "ix": "%(table_name)s_by_%(column_0_name)s",
        "uq": "%(table_name)s_unique_%(column_0_N_name)s",
    }
)
Json = JSON(none_as_null=True)


def key(name: str, kind: Any = Words) -> Column[Any]:
    return Column(name, kind, primary_key=True, autoincrement=False)


def required(name: str, kind: Any = Words) -> Column[Any]:
    return Column(name, kind, nullable=False)


def optional(name: str, kind: Any = Words) -> Column[Any]:
    return Column(name, kind)


# Finished calls only, answered or not.
calls = Table(
    "calls",
    metadata,
    key("id"),
    required("gateway"),
    required("sequence", Integer),
    required("direction"),
    required("service"),
    optional("ship_mmsi"),
    optional("number"),
    optional("dialled"),
    optional("destination"),
    required("free", Boolean),
    optional("band"),
    optional("site"),
    optional("channel"),
    optional("frequency_hz", BigInteger),
    required("started_at", Moment),
    optional("answered_at", Moment),
    required("ended_at", Moment),
    required("chargeable_seconds", Integer),
    required("end_cause"),
    optional("sip_status", Integer),
    optional("q850_cause", Integer),
    required("measurements", Json),
    required("pricing"),
    optional("charge", Money),
    optional("currency"),
    required("tariffs", Json),
    Index(None, "started_at", "id"),
    Index(None, "ship_mmsi", "started_at", "id"),
    Index(None, "number", "started_at", "id"),
    Index(None, "end_cause", "started_at", "id"),
    Index(None, "pricing", "started_at", "id"),
    Index(None, "band", "started_at", "id"),
    Index(None, "direction", "started_at", "id"),
)

call_steps = Table(
    "call_steps",
    metadata,
    key("call_id"),
    key("sequence", Integer),
    required("at", Moment),
    required("stage"),
    required("source"),
    required("target"),
    required("text"),
    optional("cn0_dbhz", Float),
)

messages = Table(
    "messages",
    metadata,
    key("id"),
    required("gateway"),
    required("at", Moment),
    required("radio"),
    required("band"),
    required("frequency_hz", BigInteger),
    required("sent", Boolean),
    required("symbols", Json),
    optional("call", Json),
    required("text"),
    optional("expansion", Json),
    required("damaged", Boolean),
    required("doubtful", Json),
    optional("cn0_dbhz", Float),
    optional("offset_hz", Float),
    optional("level_dbfs", Float),
    optional("repaired", Integer),
    Index(None, "at", "id"),
    Index(None, "radio", "at", "id"),
)

alarms = Table(
    "alarms",
    metadata,
    key("id"),
    required("gateway"),
    required("source"),
    required("text"),
    required("raised_at", Moment),
    optional("cleared_at", Moment),
    Index(None, "raised_at", "id"),
)

incidents = Table(
    "incidents",
    metadata,
    key("id"),
    required("gateway"),
    required("opened_at", Moment),
    optional("ship_mmsi"),
    required("revision", Integer),
    required("state"),
    required("incident", Json),
    Index(None, "opened_at", "id"),
    Index(None, "state", "opened_at", "id"),
)

audit = Table(
    "audit",
    metadata,
    key("id"),
    required("at", Moment),
    required("actor"),
    required("action"),
    required("subject"),
    required("detail", Json),
    Index(None, "at", "id"),
)

ships = Table(
    "ships",
    metadata,
    key("id"),
    optional("mmsi"),
    optional("name"),
    optional("call_sign"),
    optional("aaic"),
    required("bands", Json),
    Column("ssfc", Words, unique=True),
    Column("direct_number", Words, unique=True),
    required("barred", Boolean),
    optional("daily_limit", Money),
    required("created_at", Moment),
    Index(None, "created_at", "id"),
)

tariffs = Table(
    "tariffs",
    metadata,
    key("id"),
    optional("band"),
    optional("prefix"),
    required("currency"),
    required("per_minute", Money),
    required("minimum_s", Integer),
    required("step_s", Integer),
    required("valid_from", Date),
    optional("valid_until", Date),
    required("created_at", Moment),
    Index(None, "created_at", "id"),
)

tokens = Table(
    "tokens",
    metadata,
    key("id"),
    Column("name", Words, nullable=False, unique=True),
    required("role"),
    required("digest"),
    required("created_at", Moment),
    optional("revoked_at", Moment),
)

# One row, renewed by every change to ships, tariffs or tokens.
revision = Table("revision", metadata, key("id"))

statement_lines = Table(
    "statement_lines",
    metadata,
    key("id"),
    required("period"),
    required("kind"),
    required("at", Moment),
    optional("call_id"),
    required("ship_mmsi"),
    optional("ship_name"),
    optional("aaic"),
    optional("number"),
    optional("band"),
    optional("chargeable_seconds", Integer),
    optional("land_station_charge", Money),
    optional("landline_charge", Money),
    optional("amount", Money),
    optional("currency"),
    optional("note"),
    Index(None, "period", "at", "id"),
    Index(None, "aaic", "period", "at", "id"),
    Index(None, "ship_mmsi", "period", "at", "id"),
)

closed_periods = Table(
    "closed_periods",
    metadata,
    key("period"),
    required("closed_at", Moment),
    required("closed_by"),
)

# When a row may overwrite the one with its key. An event that was set aside arrives late, and must
# not undo a newer one.
REPLACE_IF: dict[Table, Callable[[Any, Any], Any]] = {
    messages: lambda old, new: old.expansion.is_(None),
    alarms: lambda old, new: old.cleared_at.is_(None),
    incidents: lambda old, new: new.revision >= old.revision,
}
