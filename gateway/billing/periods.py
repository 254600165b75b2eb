"""What the billing clerk does: close a month, correct a charge, price what had no tariff."""

from datetime import datetime
from decimal import Decimal
from typing import Annotated, Any

from pydantic import BaseModel
from sqlalchemy import func, insert, select, update

from gateway.billing import ledger
from gateway.billing.ledger import LineKind, Pricing
from gateway.billing.money import Amount, Currency
from gateway.records.database import Database
from gateway.records.fields import AAIC, MMSI, Form, Spelt, one_line
from gateway.records.kinds import AuditEvent
from gateway.records.refusal import Fault, Refusal
from gateway.records.register import audit
from gateway.records.stamps import new_id, utc_now
from gateway.records.tables import calls, closed_periods, ships
from gateway.records.tables import statement_lines as lines

MONTH = Spelt("[0-9]{4}-(0[1-9]|1[0-2])", "a month", "2026-01")
REPRICE_AT_ONCE = 100


class Period(BaseModel):
    period: str
    closed_at: datetime | None = None
    closed_by: str | None = None


class Account(BaseModel):
    """One accounting authority's part of a period, in one currency."""

    aaic: str | None
    currency: str | None
    lines: int
    amount: Decimal | None


class Correction(Form):
    ship_mmsi: Annotated[str, MMSI]
    amount: Amount
    """Negative for a credit."""
    currency: Currency = "SDR"
    note: Annotated[str, one_line(200, "Cut off by a fault at the station")]
    call_id: Annotated[str, one_line(100, "0b0e6a7e-5f4c-4f0e-9d55-3f1c7b1a2c90")] | None = None
    aaic: Annotated[str, AAIC] | None = None
    """By default, whoever was billed for the call, or else the ship's authority now."""


class Repricing(BaseModel):
    priced: int
    still_without_tariff: int
    given_an_aaic: int


async def list_periods(database: Database) -> list[Period]:
    async with database.reading() as connection:
        found = await connection.execute(select(closed_periods))
        closed = {row["period"]: Period(**row) for row in found.mappings()}
        # Hop from month to month through the index, where DISTINCT would read every line.
        months, latest = set(closed), select(func.max(lines.c.period))
        month = await connection.scalar(latest)
        while month:
            months.add(month)
            month = await connection.scalar(latest.where(lines.c.period < month))
    return [closed.get(each) or Period(period=each) for each in sorted(months, reverse=True)]


async def list_accounts(database: Database, period: str) -> list[Account]:
    keys = (lines.c.aaic, lines.c.currency)
    sums = (func.count().label("lines"), func.sum(lines.c.amount).label("amount"))
    query = select(*keys, *sums).where(lines.c.period == period).group_by(*keys)
    async with database.reading() as connection:
        found = await connection.execute(query.order_by(*(key.nulls_last() for key in keys)))
    return [Account(**row) for row in found.mappings()]


async def close(database: Database, actor: str, period: str) -> Period:
    if period >= ledger.period_of(utc_now()):
        raise Refusal.conflict(f"{period} is not over yet")
    closed = Period(period=period, closed_at=utc_now(), closed_by=actor)
    async with database.writing() as connection:
        if await connection.scalar(select(closed_periods).filter_by(period=period)):
            raise Refusal.conflict(f"{period} is closed already")
        await connection.execute(insert(closed_periods).values(dict(closed)))
        await audit(connection, AuditEvent(actor=actor, action="period.close", subject=period))
    return closed


async def correct(database: Database, actor: str, correction: Correction) -> dict[str, Any]:
    """Add a line to the present period."""
    now, ship = utc_now(), correction.ship_mmsi
    async with database.writing() as connection:
        line: dict[str, Any] = {"id": new_id(), "kind": LineKind.CORRECTION, "at": now}
        line["period"] = await ledger.open_period(connection, now)
        line |= await ledger.payer(connection, ship)
        if correction.call_id:
            query = select(lines.c.aaic).filter_by(id=correction.call_id, ship_mmsi=ship)
            billed = (await connection.execute(query)).first()
            if billed is None:
                raise Refusal.invalid([Fault(f"{ship} was not billed for that call", "call_id")])
            line["aaic"] = billed.aaic or line["aaic"]
        line |= correction.model_dump(exclude_none=True)
        added = await connection.execute(insert(lines).values(line).returning(lines))
        detail = correction.model_dump(mode="json")
        event = AuditEvent(actor=actor, action="correction.add", subject=line["id"], detail=detail)
        row = dict(added.mappings().one())
        await audit(connection, event)
    return row


async def reprice(database: Database, actor: str) -> Repricing:
    """Catch up with tariffs and ships that were entered after their calls."""
    unpriced = calls.c.pricing == Pricing.NO_TARIFF
    async with database.writing() as connection:
        adopt = update(lines).values(aaic=ships.c.aaic, ship_name=ships.c.name)
        orphans = (lines.c.aaic.is_(None), lines.c.period.not_in(select(closed_periods.c.period)))
        known = (ships.c.id == lines.c.ship_mmsi, ships.c.aaic.is_not(None))
        adopted = (await connection.execute(adopt.where(*orphans, *known))).rowcount
        await audit(connection, AuditEvent(actor=actor, action="calls.reprice", subject="calls"))
        ids = list(await connection.scalars(select(calls.c.id).where(unpriced)))
    priced = 0
    # In short transactions, so that new records are not kept waiting.
    for start in range(0, len(ids), REPRICE_AT_ONCE):
        some = calls.c.id.in_(ids[start : start + REPRICE_AT_ONCE])
        async with database.writing() as connection:
            for call in (await connection.execute(select(calls).where(some, unpriced))).mappings():
                priced += await ledger.book(connection, call) is Pricing.PRICED
    return Repricing(priced=priced, still_without_tariff=len(ids) - priced, given_an_aaic=adopted)
