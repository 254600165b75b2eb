"""What each ship has spent today, known without asking the database."""

import asyncio
import json
from contextlib import AsyncExitStack, suppress
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from typing import Self

from sqlalchemy import func, select

from gateway.billing.ledger import band_of
from gateway.records import tables
from gateway.records.database import Database, DatabaseDown
from gateway.records.events import CallEvent, CallRecord, Direction
from gateway.records.files import replace_file
from gateway.records.journal import Journal
from gateway.records.kinds import Entry
from gateway.records.replica import Replica
from gateway.records.stamps import utc_now
from gateway.records.tasks import running
from gateway.telephony.dial_plan import DialPlan

POLL_S = 5.0
ELSEWHERE = "elsewhere"


class Spending:
    """Our own calls come from the journal, and other gateways' from the database."""

    def __init__(
        self, journal: Journal, database: Database, replica: Replica, dial_plan: DialPlan
    ) -> None:
        self._journal = journal
        self._database = database
        self._replica = replica
        self._dial_plan = dial_plan
        self._path = journal.data_dir / "spending.json"
        self._days: dict[str, dict[str, dict[str, str]]] = {}
        """Day -> ship -> call's id, or ELSEWHERE -> amount. Counting a call again is harmless."""
        self._saving = asyncio.Lock()
        self._exit = AsyncExitStack()

    async def __aenter__(self) -> Self:
        with suppress(OSError, ValueError):
            self._days = json.loads(await asyncio.to_thread(self._path.read_bytes))
        # As a listener it is exact at once; as a consumer it misses nothing across a crash.
        self._exit.enter_context(self._journal.listening(self._count))
        await self._exit.enter_async_context(self._journal.consumer("spending", self._keep))
        await self._exit.enter_async_context(running(self._follow_other_gateways()))
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._exit.aclose()

    def today(self, ship: str) -> Decimal:
        amounts = self._days.get(str(utc_now().date()), {}).get(ship, {})
        return sum(map(Decimal, amounts.values()), Decimal(0))

    def _count(self, entry: Entry) -> None:
        if (record := _chargeable(entry)) and record.answered_at and record.ship_mmsi:
            day, band = record.answered_at.date(), band_of(vars(record))
            if rate := band and self._replica.rate(day, band, self._dial_plan.destination(record)):
                amounts = self._amounts(day, record.ship_mmsi)
                # The consumer runs behind the listener, and must not turn a live call back.
                least = Decimal(0 if record.ended_at else amounts.get(record.id, 0))
                amounts[record.id] = str(max(least, rate.charge(record.chargeable_seconds)))

    def _amounts(self, day: date, ship: str) -> dict[str, str]:
        return self._days.setdefault(str(day), {}).setdefault(ship, {})

    async def _keep(self, entries: list[Entry]) -> None:
        for entry in entries:
            self._count(entry)
        if any(record.ended_at for record in map(_chargeable, entries) if record):
            await self._save()

    async def _save(self) -> None:
        yesterday = str(utc_now().date() - timedelta(days=1))
        self._days = {day: ships for day, ships in self._days.items() if day >= yesterday}
        async with self._saving:
            await asyncio.to_thread(replace_file, self._path, [json.dumps(self._days)])

    async def _follow_other_gateways(self) -> None:
        calls = tables.calls.c
        while True:
            day = utc_now().date()
            midnight = datetime.combine(day, time(), UTC)
            query = select(calls.ship_mmsi, func.sum(calls.charge)).where(
                # The first condition is only there to use the index.
                calls.started_at >= midnight - timedelta(hours=1),
                calls.answered_at >= midnight,
                calls.direction == Direction.SHIP_TO_SHORE,
                calls.gateway != self._journal.gateway,
                calls.charge > Decimal(0),
            )
            with suppress(DatabaseDown):
                async with self._database.reading() as connection:
                    for ship, amount in await connection.execute(query.group_by(calls.ship_mmsi)):
                        self._amounts(day, ship)[ELSEWHERE] = str(amount)
            await asyncio.sleep(POLL_S)


def _chargeable(entry: Entry) -> CallRecord | None:
    if not isinstance(entry, CallEvent):
        return None
    record = entry.record
    ships_own = record.direction is Direction.SHIP_TO_SHORE and not record.free
    return record if ships_own and record.chargeable_seconds > 0 else None
