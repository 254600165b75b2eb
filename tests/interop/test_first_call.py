"""The station as its own process, between ships on USRP links and other people's telephones."""

import asyncio

import pytest

from gateway.dsc.mmsi import Mmsi
from gateway.simulator import vhf_ship
from gateway.simulator.voice import whistle
from tests.gateway.bench import heard_by
from tests.interop.peers import BARESIP_USER, baresip, measure_tone, sipp, until
from tests.interop.station import running_station
from tests.support import shared

COAST = Mmsi("002329999")


async def test_a_ship_calls_baresip_with_the_example_configuration(tmp_path):
    async with (
        running_station(tmp_path, shared("station.toml").read_text()) as station,
        baresip(tmp_path, port=station.config.sip.trunk.port) as phone,
    ):
        ship = await station.ship()
        ship.handset.says = whistle(700)
        call = await vhf_ship.call(ship, COAST, BARESIP_USER)
        await call.talk(4)
        aboard, ashore = heard_by(ship.handset, 2), phone.heard()[-16000:]
        told = await call.hang_up()

        for samples, hertz, sent_dbfs in [(aboard, 1004, -6), (ashore, 700, -12)]:
            level, snr = measure_tone(samples, hertz)
            assert level == pytest.approx(sent_dbfs, abs=1)
            assert snr > 25
        (record,) = await station.items("calls", at_least=1)
        assert record["chargeable_seconds"] == told >= 3
        assert record | {"direction": "ship_to_shore", "ship_mmsi": ship.mmsi} == record
        assert record | {"number": BARESIP_USER, "band": "vhf", "channel": "26"} == record
        assert record["started_at"] < record["answered_at"] < record["ended_at"]
        assert record["end_cause"] == "ship_cleared"
        messages = await station.items("messages", at_least=5)
        assert [(each["radio"], each["symbols"][-1]) for each in reversed(messages)] == [
            ("vhf-70", 117),
            ("vhf-70", 122),
            ("vhf-26", 127),
            ("vhf-26", 117),
            ("vhf-26", 122),
        ]
        await until(lambda: "terminated" in phone.output)

        anonymous = await station.api.get("/api/v1/calls", headers={"Authorization": ""})
        assert anonymous.status_code == 401
        assert await station.stop() == 0
        assert "Traceback" not in station.log


async def test_sipp_calls_a_ship(tmp_path):
    async with running_station(tmp_path) as station:
        ship = await station.ship()
        ship.handset.says = whistle(700)
        options = {"port": station.config.sip.trunk.port, "to": str(station.config.sip.listen)}
        async with sipp(
            tmp_path, "uac", "-d", 4000, "-rtp_echo", dial=ship.mmsi, **options
        ) as caller:
            call = await vhf_ship.answer(ship, 30)
            await call.talk(3)
            # sipp echoes, so this tone has been both ways.
            level, snr = measure_tone(heard_by(ship.handset, 2), 700)
            told = await call.cleared()
            await caller.passed()

        assert level == pytest.approx(-12, abs=1)
        assert snr > 25
        (record,) = await station.items("calls", at_least=1)
        assert record["chargeable_seconds"] == told >= 3
        assert (record["direction"], record["ship_mmsi"]) == ("shore_to_ship", ship.mmsi)
        assert record["end_cause"] == "subscriber_cleared"


async def test_sigterm_in_a_call_unkeys_tells_the_ship_and_leaves_a_record(tmp_path):
    async with (
        running_station(tmp_path) as station,
        sipp(tmp_path, "trunk_echo", "-rtp_echo", port=station.config.sip.trunk.port) as trunk,
    ):
        call = await vhf_ship.call(await station.ship(), COAST, "4711")
        await call.talk(2)
        assert station.radios["vhf-26"].keyed
        told, status = await asyncio.gather(call.cleared(), station.stop())
        assert status == 0
        assert not station.radios["vhf-26"].keyed
        await trunk.passed()

        await station.start()
        (record,) = await station.items("calls", at_least=1)
        assert (record["end_cause"], record["chargeable_seconds"]) == ("station_stopped", told)
