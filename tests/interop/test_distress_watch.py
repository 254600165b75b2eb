"""The station as its own process, when somebody is in distress and other things fail."""

import asyncio
import resource
import signal

from gateway.dsc.calls import DistressAcknowledgement
from gateway.dsc.values import Position
from gateway.simulator import distress_ship
from tests.interop.peers import BARESIP_USER, baresip, until
from tests.interop.station import running_station
from tests.rescue_centre import SECRET, RescueCentre
from tests.support import free_port, missing, shared


async def acknowledged(station, ship, incident):
    heard = []
    ship.on_heard = lambda each: heard.append(each.call)
    response = await station.api.post(f"/api/v1/distress/{incident['id']}/acknowledge")
    assert response.status_code == 200, response.text
    await until(lambda: any(isinstance(call, DistressAcknowledgement) for call in heard))


async def test_an_incident_outlives_kill_9_with_the_database_down(tmp_path):
    centre, plotter, phone_port = RescueCentre(), free_port(), free_port(2)
    settings = {
        "COASTGATE_DATABASE__URL": f"postgresql://coastgate@127.0.0.1:{free_port()}/coastgate",
        "COASTGATE_RESCUE_CENTRE__URL": centre.url,
        "COASTGATE_RESCUE_CENTRE__SECRET": SECRET,
        "COASTGATE_NMEA__LISTEN": f"127.0.0.1:{plotter}",
        "COASTGATE_SIP__OPERATOR": f"sip:{BARESIP_USER}@127.0.0.1:{phone_port}",
    }
    async with (
        running_station(tmp_path, **settings) as station,
        baresip(tmp_path, port=phone_port) as phone,
    ):
        reader, writer = await asyncio.open_connection("127.0.0.1", plotter)
        ship = await station.ship(position=Position(50.45, -3.5))
        await distress_ship.alert(ship)
        assert (await reader.readline()).startswith(b"$CDDSC,12,2329991000,12,05,00,1502700330,")
        writer.close()
        await until(lambda: "established" in phone.output)
        (before,) = await station.items("distress", at_least=1)
        await station.stop(signal.SIGKILL)

        async with centre.listening():
            await station.start()
            (after,) = await station.items("distress")
            assert (after["id"], after["ship_mmsi"], after["alarm"]) == (
                before["id"],
                ship.mmsi,
                True,
            )
            await acknowledged(station, ship, after)
            await until(lambda: "acknowledged" in (e["event"]["state"] for e in centre.accepted))
        assert await station.stop() == 0
        assert "Traceback" not in station.log
        assert SECRET not in station.log


async def test_the_example_station_keeps_the_watch_on_a_full_disk(tmp_path):
    if not hasattr(resource, "prlimit"):
        missing("this system cannot limit another process's files")
    async with running_station(tmp_path, shared("station.toml").read_text()) as station:
        resource.prlimit(station.process.pid, resource.RLIMIT_FSIZE, (0, 0))
        ship = await station.ship()
        await distress_ship.alert(ship)
        (incident,) = await station.items("distress", at_least=1)
        assert (incident["alarm"], incident["position"]) == (True, None)
        assert "journal" in [alarm["source"] for alarm in await station.items("alarms/standing")]
        await acknowledged(station, ship, incident)
        refused = await station.api.post(f"/api/v1/distress/{incident['id']}/put-through")
        assert 'no radio of role "distress"' in refused.json()["error"]["message"]
