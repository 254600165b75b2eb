"""One browser and one station, for all the tests of the page."""

from functools import partial

from pytest_asyncio import fixture

from gateway.dsc.values import Position
from gateway.simulator.exchange import Exchange
from gateway.telephony.settings import SipSettings
from tests.gateway.console.browser import Console, chromium
from tests.interop.station import TOKEN, VHF_STATION, running_station
from tests.support import free_port

STATION = VHF_STATION.replace("[station]", "[station]\nlatitude = 50.0\nlongitude = -5.0")
STATION += """
[[radio]]
name = "mf-watch"
role = "calling"
band = "hf"
rx_khz = 2187.5
tx_khz = 2187.5
link = { type = "usrp", listen = "127.0.0.1:34020", peer = "127.0.0.1:32020" }
"""
TARIFFS = "band,prefix,per_minute,valid_from\nvhf,,0.65,2020-01-01\n,*,0.10,2020-01-01\n"


async def post(station, route, **body):
    response = await station.api.post(f"/api/v1/{route}", **body)
    assert response.is_success, response.text
    return response.json()


@fixture(scope="module", loop_scope="module")
async def browser():
    async with chromium() as browser:
        yield browser


@fixture(scope="module", loop_scope="module")
async def station(browser, tmp_path_factory):
    async with running_station(tmp_path_factory.mktemp("console"), STATION) as station:
        station.post = partial(post, station)
        sip, rtp = station.config.sip, free_port(10)
        ends = {"listen": str(sip.trunk), "trunk": str(sip.listen), "rtp_ports": f"{rtp}-{rtp + 9}"}
        await station.post("tariffs/import", content=TARIFFS)
        await station.post("ships", json={"mmsi": "232999100", "name": "Tern", "aaic": "ZZ01"})
        # A degree north of the station is 60 nautical miles away.
        station.tern = await station.ship("232999100", position=Position(51, -5))
        station.stranger = await station.ship("232999200")
        station.address = f"http://{station.config.api.listen}/"
        async with Exchange(SipSettings.model_validate(ends)).running():
            yield station


@fixture(loop_scope="module")
async def tab(browser):
    """A new one, not yet at any address."""
    async with Console.opened(browser) as tab:
        yield tab
        tab.check_for_errors()


@fixture(scope="module", loop_scope="module")
async def all_night(browser, station):
    async with Console.opened(browser) as console:
        await console.page.goto(f"{station.address}#token={TOKEN}")
        await console.connected()
        yield console


@fixture(loop_scope="module")
async def console(all_night):
    """The administrator's, which stays open from test to test."""
    await all_night.page.keyboard.press("Escape")
    yield all_night
    all_night.check_for_errors()


@fixture(loop_scope="module")
async def nothing_left_over(station):
    yield
    for incident in await station.items("distress?closed=false"):
        await station.post(f"distress/{incident['id']}/close")
    for route in ("live-calls", "urgent-calls"):
        for each in await station.items(route):
            await station.api.delete(f"/api/v1/{route}/{each['id']}")
