"""What a ship hears, and what is recorded, when the telephone side fails in each way."""

import asyncio
from itertools import groupby

import numpy as np
import pytest

from dsp.pcm import to_samples
from gateway.dsc.mmsi import Mmsi
from gateway.dsc.symbols import Reason
from gateway.simulator import vhf_ship
from gateway.simulator.air import Propagation
from gateway.simulator.ship_call import NotConnected
from gateway.simulator.voice import whistle
from tests.gateway.bench import heard_by
from tests.gateway.telephony.rig import is_held
from tests.interop.peers import BARESIP_USER, baresip, measure_tone, sipp, tone, until
from tests.interop.station import running_station

COAST = Mmsi("002329999")


def noiseless(hz, place):
    return Propagation(cn0_dbhz=140)


async def lets_go_of_everything(station):
    await until(lambda: not any(radio.keyed for radio in station.radios.values()))
    await until(lambda: not any(map(is_held, station.config.sip.even_rtp_ports)))
    async with asyncio.timeout(30):
        while await station.items("live-calls"):
            await asyncio.sleep(0.1)
    assert "Traceback" not in station.log


async def a_quiet_tone_and_then_a_dead_stream(folder, engine):
    settings = {"COASTGATE_SIP__ENGINE": engine, "COASTGATE_SIP__MEDIA_TIMEOUT_S": "4"}
    async with running_station(folder / engine, **settings) as station:
        port, quiet = station.config.sip.trunk.port, tone(1004, -30, seconds=60)
        async with baresip(folder, port=port, plays=quiet) as phone:
            ship = await station.ship(reach=noiseless)
            ship.handset.says = whistle(1004, -30)
            call = await vhf_ship.call(ship, COAST, BARESIP_USER)
            await until(lambda: len(phone.heard()) > 3 * 8000)
            heard = heard_by(ship.handset, 2), phone.heard()[-16000:]
            talked_s = len(phone.heard()) / 8000
        told = await call.cleared()

        for level, snr in map(measure_tone, heard):
            assert level == pytest.approx(-30, abs=1)
            assert snr >= 33
        (record,) = await station.items("calls", at_least=1)
        assert (record["end_cause"], record["q850_cause"]) == ("media_lost", 102)
        assert record["chargeable_seconds"] == told == pytest.approx(talked_s, abs=2)
        await lets_go_of_everything(station)


async def test_audio_keeps_33_db_and_the_charge_stops_with_it_on_both_engines(tmp_path):
    async with asyncio.TaskGroup() as engines:
        for engine in ("asyncio", "pyvoip"):
            engines.create_task(a_quiet_tone_and_then_a_dead_stream(tmp_path, engine))


def line_tone(frames):
    """Tells the tones of E.180 apart by their pitches, and by their longest note."""

    def pitch(frame):
        spectrum = np.abs(np.fft.rfft(to_samples(frame), 320))
        return 25 * int(spectrum.argmax()) if spectrum.max() > 10 else 0

    notes = [(hertz, len(list(run)) / 50) for hertz, run in groupby(map(pitch, frames))]
    if {950, 1400, 1800} <= {hertz for hertz, seconds in notes if seconds > 0.2}:
        return "unobtainable"
    # The first may have begun as the ringing tone.
    longest = max([seconds for hertz, seconds in notes if hertz == 425][1:])
    return {1: "congestion", 2: "busy"}.get(round(longest / 0.25))


async def test_each_refusal_has_its_tone_and_record_and_no_trunk_is_104_101(tmp_path):
    refusals = [
        (404, 1, "number_unobtainable", "unobtainable"),
        (486, 17, "subscriber_busy", "busy"),
        (503, 41, "network_failure", "congestion"),
    ]
    async with running_station(tmp_path) as station:
        ship, port = await station.ship(reach=noiseless), station.config.sip.trunk.port
        for count, (status, cause, end_cause, expected) in enumerate(refusals, 1):
            ship.handset.heard.clear()
            async with sipp(tmp_path, f"trunk_rejects_{status}", port=port) as trunk:
                await (await vhf_ship.call(ship, COAST, "4711")).cleared()
                await trunk.passed()
            assert line_tone(ship.handset.heard) == expected
            record = (await station.items("calls", at_least=count))[0]
            assert (record["sip_status"], record["q850_cause"]) == (status, cause)
            assert (record["end_cause"], record["chargeable_seconds"]) == (end_cause, 0)
            await lets_go_of_everything(station)

        # Nothing listens now. One call finds that out, and the next is spared the channel.
        await (await vhf_ship.call(ship, COAST, "4711")).cleared()
        with pytest.raises(NotConnected) as refused:
            await vhf_ship.call(ship, COAST, "4712")
        assert refused.value.reason == Reason.CONGESTION == 101
        last, first = (await station.items("calls", at_least=5))[:2]
        assert (first["q850_cause"], last["end_cause"]) == (38, "no_trunk")
        await lets_go_of_everything(station)
