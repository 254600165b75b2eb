"""M.689 §2.4 and §2.5: what each party hears, charging, and every way to clear."""

import asyncio

import numpy as np
import pytest
from pytest import approx

from gateway.dsc.symbols import Mode
from gateway.procedures.common.timing import now
from gateway.records.events import CallEvent, Cause
from gateway.simulator import vhf_ship
from gateway.simulator.voice import whistle
from gateway.telephony.line import Q850, Release
from tests.gateway.bench import (
    COAST,
    NUMBER,
    OTHER,
    heard_by,
    level,
    station,
    until,
    vhf,
    virtual_time,
)
from tests.gateway.procedures.vhf import ask, come_up, connect, end_call, from_coast

pytestmark = virtual_time


def ending(seconds, eos):
    return from_coast((105, 126), (0, seconds // 60, seconds % 60), eos)


async def test_the_ship_hears_ringing_until_the_answer_and_then_each_hears_the_other():
    async with station() as bench:
        ship = await bench.ship()
        await vhf_ship.call(ship, COAST, NUMBER)
        await asyncio.sleep(1.4)
        assert level(heard_by(ship.handset, 0.5), 425) == approx(-12, abs=1)

        ship.handset.says, bench.telephone.says = whistle(700), whistle(1000)
        bench.telephone.answer()
        await asyncio.sleep(6)
        aboard, ashore = heard_by(ship.handset, 5), heard_by(bench.telephone, 5)
        assert (level(aboard, 1000), level(ashore, 700)) == approx((-12, -12), abs=0.5)
        assert max(level(aboard, 425), level(aboard, 700), level(ashore, 1000)) < -60


async def test_early_media_takes_the_place_of_ringing_and_is_not_charged():
    async with station() as bench:
        bench.telephones.on_ring = lambda telephone: setattr(telephone, "says", whistle(800))
        ship = await bench.ship()
        call = await vhf_ship.call(ship, COAST, NUMBER)
        await asyncio.sleep(20)
        assert level(heard_by(ship.handset, 19), 800) == approx(-12, abs=0.5)
        assert level(heard_by(ship.handset, 19), 425) < -60
        assert await call.hang_up() == 0
        assert bench.telephone.hung_up.is_set()
        assert bench.records[0].answered_at is None


@pytest.mark.parametrize(("late", "connected"), [(-0.2, True), (0.2, False)])
async def test_the_subscriber_has_one_minute_to_answer(late, connected):
    async with station() as bench:
        bench.answer_after(60 + late)
        await vhf_ship.call(await bench.ship(), COAST, NUMBER)
        await asyncio.sleep(62)
        assert bench.telephone.hung_up.is_set() != connected
        assert bench.taps["26"].keyed == connected
        assert bench.sent("26") == ([] if connected else [ending(0, 127)])
        assert bench.causes == ([] if connected else [Cause.NO_ANSWER])


@pytest.mark.parametrize(
    ("release", "cause", "hz", "bursts"),
    [
        (Release(17, 486), Cause.SUBSCRIBER_BUSY, 425, 3),
        (Release(21, 603), Cause.SUBSCRIBER_DECLINED, 425, 3),
        (Release(41, 503), Cause.NETWORK_FAILURE, 425, 7),
        (Release(1, 404), Cause.NUMBER_UNOBTAINABLE, 950, 2),
    ],
)
async def test_a_failure_gives_its_tone_then_the_end_of_call(release, cause, hz, bursts):
    async with station() as bench:
        call = await vhf_ship.call(await bench.ship(), COAST, NUMBER)
        await asyncio.sleep(0.2)
        bench.telephone.clear(release)
        refused = now()
        assert await call.cleared() == 0
        frames = [frame for at, frame in bench.taps["26"].frames if refused <= at < refused + 3]
        sounding = np.array([0, *(level(frame, hz) > -20 for frame in frames)])
        assert np.count_nonzero(np.diff(sounding) == 1) == bursts
        (record,) = bench.records
        assert (record.end_cause, record.sip_status) == (cause, release.sip_status)
        assert record.q850_cause == release.cause


async def test_end_of_call_is_acknowledged_within_a_second_with_the_time_since_the_answer():
    async with station() as bench:
        ship = await bench.ship()
        _, answered = await connect(bench, ship)
        await end_call(ship, heard_at=answered + 70.5)
        await asyncio.sleep(1.5)
        assert bench.sent("26") == [ending(70, 122)]
        assert bench.sent_at("26")[0] - bench.heard_at("26")[-1] < 0.1
        assert bench.telephone.cause is Q850.NORMAL_CLEARING
        assert not bench.taps["26"].keyed
        (record,) = bench.records
        assert (record.chargeable_seconds, record.end_cause) == (70, Cause.SHIP_CLEARED)
        assert (record.band, record.channel, record.direction) == ("vhf", "26", "ship_to_shore")


async def test_the_time_so_far_is_published_at_the_answer_and_every_5_seconds():
    async with station() as bench:
        await connect(bench, await bench.ship())
        await asyncio.sleep(16)
        records = [event.record for _, event in bench.events if isinstance(event, CallEvent)]
        assert [each.chargeable_seconds for each in records if each.answered_at] == [0, 5, 10, 15]


@pytest.mark.parametrize(("late", "answers"), [(-0.2, 2), (0.2, 1)])
async def test_an_end_of_call_repeated_within_4_seconds_gets_the_same_answer(late, answers):
    async with station() as bench:
        ship = await bench.ship()
        _, answered = await connect(bench, ship)
        await end_call(ship, heard_at=answered + 3.5)
        await end_call(ship, heard_at=answered + 3.5 + 4 + late)
        await asyncio.sleep(2)
        assert bench.sent("26") == [ending(3, 122)] * answers
        assert len(bench.records) == 1


async def test_another_ships_end_of_call_changes_nothing():
    async with station() as bench:
        ship, other = await bench.ship(), await bench.ship(OTHER)
        await connect(bench, ship, Mode.SIMPLEX)
        await end_call(other)
        await asyncio.sleep(5)
        assert bench.messages(sent=False)[-1][1].call["sender"] == OTHER
        assert not bench.records
        assert not bench.sent("26")


@pytest.mark.parametrize(("mode", "limit"), [(Mode.DUPLEX, 5), (Mode.SIMPLEX, 45)])
async def test_carrier_may_be_absent_for_5_seconds_in_duplex_and_45_in_simplex(mode, limit):
    async with station() as bench:
        ship = await bench.ship()
        call, answered = await connect(bench, ship, mode)
        for absent in (limit - 0.2, limit - 0.2, limit + 0.2):
            assert not bench.records
            ship.key(call.radio)
            await asyncio.sleep(0.3)
            call.radio.silence()
            await asyncio.sleep(absent)
        ((ended, record),) = bench.endings()
        assert record.end_cause is Cause.CARRIER_LOST
        assert record.chargeable_seconds == int(ended - answered)
        assert await call.cleared() == record.chargeable_seconds
        assert bench.telephone.hung_up.is_set()


async def test_carrier_is_watched_while_the_telephone_rings():
    async with station() as bench:
        call = await vhf_ship.call(await bench.ship(), COAST, NUMBER)
        call.radio.silence()
        await asyncio.sleep(5.3)
        assert bench.causes == [Cause.CARRIER_LOST]
        assert bench.telephone.hung_up.is_set()


async def test_when_the_subscriber_hangs_up_the_ship_is_told_and_the_channel_is_free():
    async with station() as bench:
        call, answered = await connect(bench, await bench.ship())
        await until(answered + 12.9)
        bench.telephone.clear()
        await call.cleared()
        await asyncio.sleep(0.2)
        assert bench.sent("26") == [ending(12, 127)]
        assert bench.causes == [Cause.SUBSCRIBER_CLEARED]
        assert (bench.radios["26"].state, bench.taps["26"].keyed) == ("idle", False)


async def test_a_dead_media_stream_is_charged_to_its_last_packet():
    async with station() as bench:
        call, answered = await connect(bench, await bench.ship())
        await until(answered + 37)
        bench.telephone.clear(Release(102, media_lost_at=answered + 7.5))
        assert await call.cleared() == bench.records[0].chargeable_seconds == 7
        assert bench.causes == [Cause.MEDIA_LOST]


async def test_a_call_is_cleared_at_its_longest():
    async with station() as bench:
        bench.register.longest_s = 30
        call, _ = await connect(bench, await bench.ship())
        assert await call.cleared() == 30
        assert bench.causes == [Cause.TIME_LIMIT]


@pytest.mark.parametrize("mode", [Mode.SIMPLEX, Mode.DUPLEX])
async def test_a_ship_that_calls_anew_gives_up_its_call_and_gets_the_channel_again(mode):
    async with station() as bench:
        ship = await bench.ship()
        await connect(bench, ship, mode)
        first = bench.telephone
        await asyncio.sleep(20)
        await ask(ship, number="0123")
        await asyncio.sleep(3)
        assert first.hung_up.is_set()
        assert bench.causes == [Cause.SHIP_CALLED_ANEW]
        assert bench.sent("26") == [ending(bench.records[0].chargeable_seconds, 127)]
        assert bench.sent()[-1] == from_coast((101, 126), (90, 0, 26), 122, number=(106, 1, 23))
        await come_up(ship, number="0123")
        await asyncio.sleep(0.2)
        assert bench.telephone.dialled == "0123"


async def test_the_subscriber_hears_no_dsc_once_it_is_recognised():
    async with station() as bench:
        ship = await bench.ship()
        await connect(bench, ship)
        bench.telephone.heard.clear()
        await come_up(ship)
        await asyncio.sleep(1)
        loud = [n for n, frame in enumerate(bench.telephone.heard) if level(frame, 1300) > -30]
        assert len(loud) <= 8
        assert max(loud, default=0) < 14


async def test_the_subscriber_hears_no_squelch_tail():
    async with station() as bench:
        ship = await bench.ship()
        call, _ = await connect(bench, ship, Mode.SIMPLEX)
        ship.handset.says = whistle(700)
        ship.key(call.radio)
        await asyncio.sleep(1)
        ship.handset.says = whistle(2500)  # stands for the noise before the squelch closes
        await asyncio.sleep(0.08)
        call.radio.silence()
        await asyncio.sleep(1)
        frames = list(bench.telephone.heard)
        assert sum(level(frame, 700) > -15 for frame in frames) >= 48
        assert max(level(frame, 2500) for frame in frames[-100:]) < -45


async def test_the_operator_can_clear_a_call():
    async with station() as bench:
        call, answered = await connect(bench, await bench.ship())
        await until(answered + 2.5)
        (live,) = bench.switchboard.live_calls()
        assert bench.switchboard.clear(live.id)
        assert await call.cleared() == 2
        assert bench.causes == [Cause.OPERATOR_CLEARED]
        assert bench.telephone.hung_up.is_set()
        assert not bench.switchboard.clear(live.id)


async def test_stopping_the_station_clears_calls_and_tells_ships():
    async with station() as bench:
        await connect(bench, await bench.ship())
        await asyncio.sleep(3.5)
    assert bench.causes == [Cause.STATION_STOPPED]
    assert bench.sent("26") == [ending(3, 127)]
    assert bench.telephone.hung_up.is_set()


async def test_a_radio_that_fails_clears_its_own_call_raises_one_alarm_and_comes_back():
    async with station(vhf("26", "02")) as bench:
        ship = await bench.ship()
        await connect(bench, ship)
        await connect(bench, await bench.ship(OTHER))
        bench.taps["26"].fault = "unplugged"
        await asyncio.sleep(10)
        assert bench.causes == [Cause.RADIO_FAILED]
        assert [each.hung_up.is_set() for each in bench.telephones.rung] == [True, False]
        assert list(bench.alarms.standing) == ["radio 26"]
        bench.taps["26"].fault = None
        await connect(bench, ship)
        assert not bench.alarms.standing
        assert len(bench.switchboard.live_calls()) == 2


async def test_an_error_in_one_call_clears_only_that_call():
    async with station(vhf("26", "02")) as bench:
        bench.expects_error = True
        await connect(bench, await bench.ship(OTHER))
        bench.telephones.on_ring = lambda telephone: 1 / 0
        await vhf_ship.call(await bench.ship(), COAST, NUMBER)
        await asyncio.sleep(2)
        assert bench.causes == [Cause.INTERNAL_ERROR]
        assert (bench.taps["26"].keyed, bench.taps["02"].keyed) == (True, False)


async def test_an_error_in_one_calls_audio_leaves_the_clock_running():
    async with station(vhf("26", "02")) as bench:
        await connect(bench, await bench.ship(OTHER))
        await connect(bench, await bench.ship())
        bench.telephone.says = (1 / n for n in [0])
        await asyncio.sleep(2)
        assert bench.causes == [Cause.RADIO_FAILED]
        assert bench.taps["26"].last_keyed == approx(now(), abs=0.03)
        assert not bench.taps["02"].keyed


@pytest.mark.parametrize(("disk_s", "waits_s"), [(0.1, 0.1), (60, 0.2)])
async def test_the_duration_is_on_disk_before_it_is_sent_unless_the_disk_hangs(disk_s, waits_s):
    async with station() as bench:
        bench.flushed = lambda: asyncio.sleep(disk_s)
        call, _ = await connect(bench, await bench.ship())
        await call.hang_up()
        assert bench.sent_at("26")[0] - bench.endings()[0][0] == approx(waits_s, abs=0.03)
