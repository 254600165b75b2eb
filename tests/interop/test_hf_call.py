"""Report 1161's channel test through the real modem, USRP links and sipp, in real time."""

import asyncio

from pytest import approx

from gateway.dsc.symbols import Reason
from gateway.simulator import hf_ship
from gateway.simulator.voice import whistle
from tests.gateway.bench import COAST, OTHER, SHIP, heard_by
from tests.gateway.procedures.hf import paths
from tests.interop.peers import measure_tone, sipp
from tests.interop.station import VHF_STATION, running_station

BAND = """
[[radio]]
name = "calling-{mhz}"
role = "calling"
band = "hf"
rx_khz = {rx}
tx_khz = {tx}
link = {{ type = "usrp", listen = "127.0.0.1:1{mhz}1", peer = "127.0.0.1:1{mhz}2" }}

[[radio]]
name = "working-{mhz}"
role = "working"
band = "hf"
channel = "{mhz}04"
link = {{ type = "usrp", listen = "127.0.0.1:1{mhz}3", peer = "127.0.0.1:1{mhz}4" }}
"""
BANDS = BAND.format(mhz=8, rx=8415, tx=8436.5) + BAND.format(mhz=12, rx=12577.5, tx=12657)


async def test_a_call_is_refused_at_55_db_hz_and_connected_at_67(tmp_path):
    async with (
        running_station(tmp_path, VHF_STATION + BANDS) as station,
        sipp(tmp_path, "trunk_echo", "-rtp_echo", port=station.config.sip.trunk.port) as trunk,
    ):
        weak = await station.ship(OTHER, vhf=False, hf=[12], reach=paths({12: 55}))
        strong = await station.ship(SHIP, vhf=False, hf=[8], reach=paths({8: 67}))
        refusal, call = await asyncio.gather(
            hf_ship.call(weak, COAST, "47", 12),
            hf_ship.call(strong, COAST, "47", 8),
            return_exceptions=True,
        )
        assert refusal.reason is Reason.CHANNEL_UNUSABLE
        strong.handset.says = whistle(700)
        await call.talk(3)
        assert measure_tone(heard_by(strong.handset, 1), 700)[0] == approx(-12, abs=1.5)
        told = await call.hang_up()
        await trunk.passed()

        connected, refused = await station.items("calls", at_least=2)
        if connected["ship_mmsi"] != SHIP:
            connected, refused = refused, connected
        assert (refused["end_cause"], refused["answered_at"]) == ("poor_channel", None)
        assert (connected["end_cause"], connected["chargeable_seconds"]) == ("ship_cleared", told)
        measured = [record["measurements"][0]["cn0_dbhz"] for record in (refused, connected)]
        assert measured == approx([55, 67], abs=1.5)
