"""How many calls there were, hour by hour or day by day, and how they ended."""

from datetime import UTC, datetime, timedelta
from typing import Literal

from pydantic import BaseModel, ConfigDict
from sqlalchemy import Text, cast, func, select

from gateway.dsc.symbols import Band
from gateway.records.database import Database
from gateway.records.events import Cause, Direction
from gateway.records.filters import Span
from gateway.records.refusal import Fault, Refusal
from gateway.records.stamps import utc_now
from gateway.records.tables import calls

MAX_SLOTS = 200
DEFAULT_SLOTS = 24
REFUSALS = {
    Cause.BARRED,
    Cause.SPENDING_LIMIT,
    Cause.INVALID_NUMBER,
    Cause.MODE_UNAVAILABLE,
    Cause.CHANNEL_UNAVAILABLE,
    Cause.NO_CHANNEL,
    Cause.NO_TRUNK,
    Cause.NO_OPERATOR,
    Cause.CANNOT_RECORD,
}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class TrafficQuery(Span):
    by: Literal["hour", "day"] = "hour"
    band: Band | None = None
    direction: Direction | None = None


class Slot(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    start: datetime
    attempts: int = 0
    answered: int = 0
    refused: int = 0
    """By this station."""
    chargeable_seconds: int = 0
    causes: dict[str, int] = {}


async def traffic(database: Database, query: TrafficQuery) -> list[Slot]:
    """Every slot of the span, the newest first, including those with no call."""
    width, digits = (timedelta(hours=1), 13) if query.by == "hour" else (timedelta(days=1), 10)
    last = ((query.until or utc_now()) - timedelta.resolution - _EPOCH) // width
    first = (query.since - _EPOCH) // width if query.since else last - DEFAULT_SLOTS + 1
    if last - first >= MAX_SLOTS:
        raise Refusal.invalid([Fault(f"ask for at most {MAX_SLOTS} {query.by}s", "since")])
    starts = (_EPOCH + width * number for number in range(last, first - 1, -1))
    slots = {f"{start:%F %H}"[:digits]: Slot(start=start) for start in starts}
    # Both databases spell a time as "2026-01-31 23:59…", so its first characters name its slot.
    name = func.substr(cast(calls.c.started_at, Text), 1, digits).label("slot")
    sums = (func.count(), func.count(calls.c.answered_at), func.sum(calls.c.chargeable_seconds))
    where = [*query.conditions(calls, "started_at"), calls.c.started_at >= _EPOCH + width * first]
    grouped = select(name, calls.c.end_cause, *sums).where(*where).group_by(name, calls.c.end_cause)
    async with database.reading() as connection:
        for key, cause, attempts, answered, seconds in await connection.execute(grouped):
            if slot := slots.get(key):
                slot.attempts += attempts
                slot.answered += answered
                slot.refused += attempts if cause in REFUSALS else 0
                slot.chargeable_seconds += seconds
                slot.causes[cause] = attempts
    return list(slots.values())
