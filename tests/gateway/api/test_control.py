"""The operator's routes, on the real call path in virtual time."""

import asyncio
from contextlib import asynccontextmanager

import httpx
import pytest

from gateway.api.app import build_api
from gateway.api.context import Office
from gateway.api.control import control_routes
from gateway.records.database import Database, DatabaseSettings
from gateway.records.events import Cause
from gateway.records.journal import Journal
from gateway.records.replica import Replica
from gateway.records.tokens import Holder
from gateway.simulator import vhf_ship
from gateway.simulator.ship_call import NotConnected
from tests.gateway.bench import COAST, NUMBER, OTHER, SHIP, station, virtual_time
from tests.office import TOKEN, Client


@asynccontextmanager
async def console(bench, folder):
    """Its journal and database are never opened, since these routes must not need them."""
    journal, database = Journal(folder), Database(DatabaseSettings(), folder)
    journal.gateway = "here"
    office = Office(journal, database, Replica(database, journal.alarms), TOKEN, "Example Radio")
    routes = control_routes(bench.call_path.station, bench.switchboard, folder)
    async with Client(transport=httpx.ASGITransport(build_api(office, [routes]))) as client:
        client.office, client.audited = office, []
        journal.listen(lambda event: client.audited.append((event.action, event.subject)))
        yield client


@virtual_time
async def test_an_operator_sees_live_calls_and_the_queue_and_clears_a_call(tmp_path):
    async with station() as bench, console(bench, tmp_path) as api:
        bench.answer_after(1)
        first = await vhf_ship.call(await bench.ship(SHIP), COAST, NUMBER)
        second = bench.spawn(vhf_ship.call(await bench.ship(OTHER), COAST, NUMBER))
        await asyncio.sleep(8)
        queued, talking = await api.items("/live-calls")
        assert (queued["stage"], talking["stage"]) == ("queued", "connected")
        (waiting,) = await api.items("/queue")
        assert (waiting["call"]["ship_mmsi"], 890 < waiting["seconds_left"] < 900) == (OTHER, True)
        radio = (await api.items("/radios"))[1]
        assert (radio["state"], radio["carrier"], radio["transmitting"]) == ("in_use", True, True)

        await api.ok("DELETE", f"/live-calls/{talking['id']}")
        assert await first.cleared() == bench.records[0].chargeable_seconds
        assert (await api.delete(f"/live-calls/{talking['id']}")).status_code == 404
        await second
        assert (bench.causes, await api.items("/queue")) == ([Cause.OPERATOR_CLEARED], [])
        assert api.audited == [("call.clear", talking["id"])]

        bench.telephones.available = False
        assert (await api.ok("GET", "/station"))["parts"] == {"trunk": False, "journal": True}
        api.office.holder = lambda token: Holder(name="clerk", role="billing")
        assert (await api.delete(f"/live-calls/{queued['id']}")).status_code == 403
        assert (await api.patch("/radios/26", json={"in_service": False})).status_code == 403


@virtual_time
async def test_a_radio_out_of_service_takes_no_call_even_after_a_restart(tmp_path):
    async with station() as bench, console(bench, tmp_path) as api:
        radio = await api.ok("PATCH", "/radios/26", {"in_service": False})
        assert (radio["state"], api.audited) == ("out_of_service", [("radio.change", "26")])
        assert (await api.ok("PATCH", "/radios/26", {"held": True}))["in_service"] is False
        assert (await api.patch("/radios/70", json={"held": True})).status_code == 409
    async with station(ring_back=False) as bench, console(bench, tmp_path) as api:
        ship = await bench.ship()
        with pytest.raises(NotConnected):
            await vhf_ship.call(ship, COAST, NUMBER)
        assert not bench.taps["26"].frames
        assert (await api.ok("PATCH", "/radios/26", {"in_service": True}))["state"] == "held"
        await api.ok("PATCH", "/radios/26", {"held": False})
        await vhf_ship.call(ship, COAST, NUMBER)
