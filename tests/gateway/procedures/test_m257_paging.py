"""M.257 Annex 2."""

import asyncio
from dataclasses import replace

import pytest

from dsp.ssfc.decoder import Decoder
from gateway.dsc.symbols import Band
from gateway.dsc.values import VhfChannel
from gateway.procedures.announcements import Kind, Order, Purpose
from gateway.procedures.common.directory import Listing
from gateway.procedures.common.orders import Refused
from gateway.procedures.common.timing import now
from gateway.records.events import Cause, Service
from gateway.simulator.ship import vhf_channel
from gateway.simulator.voice import whistle
from tests.gateway.bench import heard_by, level, radio, station, until, vhf, virtual_time
from tests.gateway.procedures.on_watch import CHANNEL_16, alert, for_distress_traffic, hear

pytestmark = virtual_time
NUMBER = "12133"


def paged(bench, name):
    decoder = Decoder()
    return [str(each) for each in decoder.feed(bench.taps[name].audio()) + decoder.flush()]


def page(bench, on="16", kind=Kind.PAGE, **fields):
    order = Order(kind=kind, radio=bench.radios[on], **fields)
    return bench.desk.announcements.compose(order)[0]


def register(bench):
    bench.register.listings[NUMBER] = Listing(None, frozenset(Band), 3600, NUMBER)


@pytest.mark.parametrize(
    ("radios", "calling"), [([*vhf("26"), CHANNEL_16], "16"), (vhf("26"), "26")]
)
async def test_a_subscriber_reaches_a_ship_that_has_only_an_ssfc_number(radios, calling):
    async with station(radios) as bench:
        register(bench)
        ship, telephone = await bench.ship(), bench.telephones.call(NUMBER)
        await until(10)
        assert paged(bench, calling) == [f"SSFC call to {NUMBER}: reply on channel 26"] * 2
        assert (telephone.ringing.is_set(), telephone.answered.is_set()) == (True, False)
        ship.handset.says = whistle(700)
        ship.key(await ship.change_to(vhf_channel(VhfChannel(26))))
        second = bench.telephones.call(NUMBER)
        await until(14)
        assert level(heard_by(telephone, 2), 700) > -13
        telephone.clear()
        await until(15)
        assert (second.got_busy, bench.sent()) == (True, [])
        record = bench.records[-1]
        assert (record.service, record.chargeable_seconds, record.ship_mmsi) == ("ssfc", 3, None)


async def test_on_hf_the_reply_is_a_signal_on_the_working_channel():
    async with station([radio("804", "working", "hf", channel="804")]) as bench:
        bench.desk.coast.terms = replace(bench.desk.coast.terms, ssfc="3201")
        bench.answer_after(0)
        bench.desk.calls.call_ship(NUMBER, Service.SSFC)
        await until(8)
        assert paged(bench, "804") == [f"SSFC call to {NUMBER} from coast station 3201"] * 2
        assert bench.switchboard.live_calls()[0].stage == "ringing"
        bench.interfere(8_204_000, whistle(700))
        await until(10)
        assert bench.switchboard.live_calls()[0].stage == "connected"


async def test_a_ship_that_does_not_reply_is_not_paged_again_for_the_next_subscriber():
    async with station() as bench:
        register(bench)
        bench.telephones.call(NUMBER)
        await until(100)
        second = bench.telephones.call(NUMBER)
        await until(105)
        assert (bench.causes, second.got_busy) == ([Cause.SHIP_NOT_HEARD, Cause.TOO_SOON], True)
        assert len(paged(bench, "26")) == 2


async def test_a_page_is_repeated_after_5_minutes_and_renewed_after_15_more():
    async with station([CHANNEL_16]) as bench:
        repeats = bench.desk.coast.pager.repeats
        await page(bench, to=NUMBER, channel=26).send()
        with pytest.raises(Refused, match=r"again in 300 s \(M\.257 Annex 2 \(2\)\)"):
            page(bench, to=NUMBER, channel=26)
    for wait_s in (300, 900, 300):  # with the media clock stopped, these take no time
        await asyncio.sleep(wait_s - 1)
        with pytest.raises(Refused):
            repeats.check((NUMBER, "VHF from main"))
        await asyncio.sleep(1)
        with repeats.calling((NUMBER, "VHF from main")):
            pass


async def test_calls_are_a_second_apart_and_those_to_the_same_ships_five():
    async with station([CHANNEL_16]) as bench:
        everyone = page(bench, kind=Kind.PAGE_ALL_SHIPS, purpose=Purpose.SAFETY)
        calls = [page(bench, to=to, channel=26) for to in ("11111", "22222")] + [everyone] * 2
        assert await asyncio.gather(*(call.send() for call in calls)) == [None] * 4
        times = [at for at, _ in bench.taps["16"].frames]
        gaps = [b - a for a, b in zip(times, [*times[1:], now()], strict=True) if b - a > 0.1]
        assert gaps == pytest.approx([1.25, 1.25, 5.25], abs=0.25)
        assert "SSFC call to all ships" in paged(bench, "16")


async def test_the_all_ships_call_is_only_for_what_annex_2_allows():
    async with station([*vhf("26"), CHANNEL_16, *for_distress_traffic(2, 4)]) as bench:

        def all_ships(on, purpose):
            return page(bench, on, Kind.PAGE_ALL_SHIPS, purpose=Purpose(purpose))

        for on, purpose in [
            ("16", "distress"),
            ("16", "urgency"),
            ("voice 4", "safety"),
            ("voice 4", "distress"),  # not in place of the distress procedure
            ("voice 2", "urgency"),  # 2182 kHz is no SSFC frequency
            ("26", "safety"),
            ("70", "safety"),
        ]:
            with pytest.raises(Refused, match=r"M\.257 Annex 2"):
                all_ships(on, purpose)
        hear(bench, alert())
        assert await all_ships("voice 4", "distress").send() is None
        assert paged(bench, "voice 4") == ["SSFC call to all ships"]
