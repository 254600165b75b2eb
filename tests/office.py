"""A station's office with no radios: events go in, and tests look at it as a client would."""

import asyncio
import functools
import inspect
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import UTC, datetime, timedelta

import httpx
import pytest

from gateway.api.app import build_api
from gateway.api.context import Office
from gateway.billing.spending import Spending
from gateway.records.database import Database, DatabaseSettings
from gateway.records.delivery import delivering
from gateway.records.events import (
    CallEvent,
    CallRecord,
    Cause,
    Direction,
    MessageEvent,
    Party,
    Stage,
    Step,
)
from gateway.records.journal import Journal
from gateway.records.permission import Permissions, PermissionSettings
from gateway.records.replica import Replica
from gateway.records.stamps import new_id, utc_now
from gateway.telephony.dial_plan import DialPlan
from tests.servers import Postgres

TOKEN = "the-administrator"
SHIP = "232004567"
VHF_HZ = 161_900_000
MARCH = datetime(2020, 3, 10, 12, tzinfo=UTC)


def call(seconds=90, at=MARCH, sequence=9, **fields):
    """The last event of an answered call."""
    end = at + timedelta(seconds=seconds)
    fields = {
        "id": new_id(),
        "direction": Direction.SHIP_TO_SHORE,
        "stage": Stage.ENDED,
        "ship_mmsi": SHIP,
        "number": "00441632960123",
        "band": "vhf",
        "frequency_hz": VHF_HZ,
        "started_at": at,
        "answered_at": at,
        "ended_at": end,
        "chargeable_seconds": seconds,
        "end_cause": Cause.SHIP_CLEARED,
    } | fields
    step = Step(Party.SHIP, Party.STATION, f"step {sequence}")
    return CallEvent(at=end, sequence=sequence, record=CallRecord(**fields), step=step)


def talking(seconds, **fields):
    return call(seconds, stage=Stage.CONNECTED, ended_at=None, end_cause=None, **fields)


def message(**fields):
    usual = {"id": new_id(), "at": utc_now(), "radio": "vhf-70", "band": "vhf", "sent": False}
    usual |= {"frequency_hz": 156_525_000, "symbols": (112, 117), "call": {}, "text": "A call"}
    return MessageEvent(**usual | fields)


async def eventually(probe, within_s=60):
    async with asyncio.timeout(within_s):
        while True:
            found = probe()
            if found := await found if inspect.isawaitable(found) else found:
                return found
            await asyncio.sleep(0.02)


class Client(httpx.AsyncClient):
    def __init__(self, address="station", **options):
        headers = {"Authorization": f"Bearer {TOKEN}"}
        options |= {"headers": headers, "timeout": 120, "trust_env": False, "verify": False}
        super().__init__(base_url=f"http://{address}/api/v1", **options)

    async def ok(self, method, path, json=None, **query):
        response = await self.request(method, path, json=json, params=query)
        assert response.is_success, response.text
        return response.json() if response.content else None

    async def items(self, path, **query):
        return (await self.ok("GET", path, **query))["items"]

    async def tariff(self, per_minute, valid_from="2020-01-01", **fields):
        fields |= {"per_minute": per_minute, "valid_from": valid_from}
        return await self.ok("POST", "/tariffs", fields)


class Desk(Client):
    async def file(self, *events):
        for event in events:
            self.journal.publish(event)
        async with asyncio.timeout(60):
            await self.journal.consumed("database")

    async def record(self, event):
        await self.file(event)
        return await self.ok("GET", f"/calls/{event.record.id}")


@functools.cache
def _api():
    """Building one takes longer than most tests, and it holds no state but its office."""
    return build_api(None)


@asynccontextmanager
async def open_desk(data_dir, database_keys=None, **service):
    settings = PermissionSettings(**service)
    plan = DialPlan(settings)
    async with AsyncExitStack() as stack:
        enter = stack.enter_async_context
        journal = await enter(Journal(data_dir))
        database = await enter(Database(DatabaseSettings(**database_keys or {}), data_dir))
        replica = await enter(Replica(database, journal.alarms))
        await replica.refresh()
        await enter(delivering(journal, database, plan))
        spending = await enter(Spending(journal, database, replica, plan))
        office = Office(journal, database, replica, TOKEN, "Example <Radio>")

        async def app(scope, receive, send):
            _api().state.office = office
            await _api()(scope, receive, send)

        desk = await enter(Desk(transport=httpx.ASGITransport(app)))
        desk.journal, desk.database, desk.office = journal, database, office
        desk.directory = Permissions(settings, journal, replica, spending)
        yield desk


@functools.cache
def _postgres(config):
    server = Postgres().__enter__()
    config.add_cleanup(server.__exit__)
    return server


@pytest.fixture
def postgres(pytestconfig):
    """One server for each test process. A test may leave it dead."""
    server = _postgres(pytestconfig)
    if not server.answers():
        server.start()
    return server


@pytest.fixture(params=["sqlite", "postgresql"])
def database_keys(request):
    return {} if request.param == "sqlite" else request.getfixturevalue("postgres").new_database()


@pytest.fixture
async def desk(tmp_path, database_keys):
    """Once on each database."""
    async with open_desk(tmp_path, database_keys) as desk:
        yield desk


@pytest.fixture
async def sqlite_desk(tmp_path):
    """For what does not depend on the database."""
    async with open_desk(tmp_path) as desk:
        yield desk
