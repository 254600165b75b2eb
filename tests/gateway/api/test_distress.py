"""The routes for distress and calling, on the real call path, journal and database."""

import asyncio
from contextlib import asynccontextmanager

import httpx
import pytest

from gateway.api.app import build_api
from gateway.api.calling import calling_routes
from gateway.api.distress import distress_routes
from gateway.procedures.distress import incidents
from gateway.records.tokens import Holder
from tests.gateway.bench import COAST, OTHER, SHIP, station, vhf
from tests.gateway.procedures.on_watch import (
    CHANNEL_16,
    DEVICE,
    OVERBOARD,
    acknowledgement,
    alert,
    digits,
    hear,
    relay,
)
from tests.office import Client, eventually, open_desk


class Forwarding(list):
    """The bench's events, which also go to a journal."""

    def __init__(self, journal):
        self._journal = journal

    def append(self, timed):
        super().append(timed)
        self._journal.publish(timed[1])


@asynccontextmanager
async def on_watch(folder, database_keys=None):
    async with open_desk(folder, database_keys) as desk, station([*vhf("26"), CHANNEL_16]) as bench:
        bench.events = Forwarding(desk.journal)
        app = build_api(desk.office, [distress_routes(bench.desk), calling_routes(bench.desk)])
        async with Client(transport=httpx.ASGITransport(app)) as api:
            api.journal, api.office = desk.journal, desk.office
            yield bench, api


async def refusal(api, path, status=409, **body):
    response = await api.post(path, json=body)
    assert response.status_code == status, response.text
    return response.json()["error"]["message"]


async def audited(api):
    await api.journal.consumed("database")
    return [(each["actor"], each["action"]) for each in reversed(await api.items("/audit"))]


async def test_an_incident_is_handled_from_alert_to_close_and_each_command_is_logged(tmp_path):
    async with on_watch(tmp_path) as (bench, api):
        api.office.holder = lambda token: Holder(name="ann", role="administrator")
        hear(bench, alert())
        (found,) = await api.items("/distress")
        assert found | {"ship_mmsi": SHIP, "nature": "sinking", "state": "open"} == found
        assert found["position"] == pytest.approx({"latitude": 50.45, "longitude": -3.5166667})
        path = f"/distress/{found['id']}"

        (preview,) = (await api.ok("POST", f"{path}/acknowledge", {"preview": True}))["items"]
        assert tuple(preview["symbols"]) == acknowledgement()
        assert (await api.ok("GET", path))["alarm"]
        assert (await api.ok("POST", f"{path}/take-up"))["taken_up_by"] == "ann"
        await api.ok("POST", f"{path}/acknowledge")
        await eventually(bench.sent)
        area = {"north": 52, "west": -6, "height": 4, "width": 5}
        assert "(M.541 A4-1.3)" in await refusal(api, f"{path}/relay", radio="70", area=area)
        await refusal(api, f"{path}/relay", 422, radio="70", area=area, to=OTHER)
        await api.ok("POST", f"{path}/relay", {"radio": "70"})
        assert bench.sent() == [acknowledgement(), relay(COAST)]
        assert (await api.ok("POST", f"{path}/put-through"))["service"] == "distress"
        closed = await api.ok("POST", f"{path}/close", {"note": "towed in"})
        assert (
            closed["history"][-1] | {"text": "closed: towed in", "by": "ann"}
            == closed["history"][-1]
        )
        assert "is closed" in await refusal(api, f"{path}/acknowledge")
        assert await api.items("/distress", closed=False) == []
        actions = ["take_up", "acknowledge", "relay", "put_through", "close"]
        assert await audited(api) == [("ann", f"distress.{each}") for each in actions]

        hear(bench, alert(DEVICE, OVERBOARD))
        path = f"/distress/{(await api.items('/distress'))[0]['id']}"
        assert "switches off" in await refusal(api, f"{path}/acknowledge")
        api.office.holder = lambda token: Holder(name="vic", role="viewer")
        for command in ("take-up", "acknowledge", "relay", "put-through", "close"):
            await refusal(api, f"{path}/{command}", 403)
        for route in ("/distress", "/transmissions", "/live-calls", "/put-through"):
            await refusal(api, route, 403)


async def test_what_a_flood_pushes_out_is_still_listed_and_can_be_commanded(
    tmp_path, database_keys, monkeypatch
):
    monkeypatch.setattr(incidents, "MAX_IN_HAND", 3)
    async with on_watch(tmp_path, database_keys) as (bench, api):
        ships = [f"{211_000_000 + number}" for number in range(7)]
        for ship in ships:
            hear(bench, alert(ship))
            await asyncio.sleep(0.002)
        await api.journal.consumed("database")
        listed, query = [], {"limit": 2, "closed": False}
        while query.get("cursor", True):
            page = await api.ok("GET", "/distress", **query)
            listed, query = listed + page["items"], query | {"cursor": page["next"]}
        assert [each["ship_mmsi"] for each in listed] == ships[::-1]
        assert all(each["alarm"] for each in listed)
        await api.ok("POST", f"/distress/{listed[-1]['id']}/acknowledge")
        assert await eventually(bench.sent) == [acknowledgement(ship=ships[0])]
        await refusal(api, "/distress/none/take-up", 404)
        api.journal.gateway = "another"
        assert "command it there" in await refusal(api, f"/distress/{listed[-2]['id']}/close")


async def test_an_operator_announces_calls_and_sees_who_was_heard(tmp_path):
    async with on_watch(tmp_path) as (bench, api):
        offer = next(o for o in await api.items("/transmissions/offers") if o["kind"] == "safety")
        assert (offer["radios"], offer["choices"]) == (["70"], {"channel": ["16", "26"]})
        order = {"kind": "safety", "radio": "70", "channel": "26"}
        (preview,) = (await api.ok("POST", "/transmissions", order | {"preview": True}))["items"]
        assert (preview["text"].startswith("safety announcement"), bench.sent()) == (True, [])
        await api.ok("POST", "/transmissions", order)
        assert bench.sent() == [tuple(preview["symbols"])]
        assert "M.541 A4-3.1" in await refusal(api, "/transmissions", **order, to="023200001")
        await api.ok("POST", "/put-through", {"radio": "26"})
        await refusal(api, "/put-through", radio="70")
        await refusal(api, "/live-calls", 422, to="12345")
        assert "no radio" in await refusal(api, "/live-calls", to=SHIP, service="acs")
        assert (await api.ok("POST", "/live-calls", {"to": SHIP}))["service"] == "manual"
        bench.radios["70"].in_service = False
        assert "out of service" in await refusal(api, "/transmissions", 503, **order)

        report = {"nature": "fire", "position": {"latitude": 50.5, "longitude": -3.25}}
        assert not (await api.ok("POST", "/distress", report))["alarm"]
        hear(bench, (116, 110, *digits(OTHER), 100, 126, 90, 0, 16, 126, 126, 126, 127))
        (urgent,) = await api.items("/urgent-calls")
        await api.ok("DELETE", f"/urgent-calls/{urgent['id']}")
        assert await api.items("/urgent-calls") == []
        assert [action for _, action in await audited(api)] == [
            "transmit.safety",
            "call.put_through",
            "call.start",
            "transmit.safety",
            "distress.report",
            "urgent_call.reset",
        ]

        hear(bench, alert(), expansion=(100, 50, 0, 0, 0, 127))
        hear(bench, alert())
        assert [each["mmsi"] for each in await api.items("/last-heard")] == [SHIP, OTHER]
        heard = await api.ok("GET", f"/last-heard/{SHIP}")
        assert heard["position"]["latitude"] == pytest.approx(50 + 27.5 / 60)
        assert heard["sightings"][0]["site"] == "main"
