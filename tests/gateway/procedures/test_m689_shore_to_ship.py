"""M.689 §3."""

import asyncio

import pytest

from gateway.dsc.symbols import Eos, Mode, Reason
from gateway.procedures.common.timing import now
from gateway.records.events import Cause
from gateway.simulator import vhf_ship
from gateway.simulator.voice import whistle
from gateway.telephony.line import Q850
from tests.gateway.bench import (
    NUMBER,
    OTHER,
    SHIP,
    heard_by,
    level,
    station,
    until,
    vhf,
    virtual_time,
)
from tests.gateway.procedures.vhf import (
    ABLE,
    acknowledge,
    ask,
    come_up,
    connect,
    decline,
    end_call,
    from_coast,
)

pytestmark = virtual_time


async def test_a_subscriber_reaches_a_ship_and_is_timed_from_when_it_comes_up():
    async with station() as bench:
        ship = await bench.ship()
        telephone = bench.telephones.call(SHIP, NUMBER)
        ship.handset.says, telephone.says = whistle(700), whistle(1000)
        answering = bench.spawn(vhf_ship.answer(ship, 10))
        await telephone.answered.wait()
        assert now() == pytest.approx(bench.heard_at("26")[0], abs=0.01)
        call = await answering
        await call.talk(9.5)
        assert level(heard_by(telephone, 5), 700) > -13
        assert level(heard_by(ship.handset, 5), 1000) > -13
        assert await call.hang_up() == 10
        (record,) = bench.records
        assert (record.direction, record.ship_mmsi) == ("shore_to_ship", SHIP)
        assert (record.number, record.chargeable_seconds) == (NUMBER, 10)


@pytest.mark.parametrize(
    ("caller", "digits"),
    [("+4755", (106, 0, 47, 55)), ("123", (105, 1, 23)), (None, ()), ("alice", ()), ("1" * 17, ())],
)
async def test_the_subscribers_number_follows_if_it_is_known(caller, digits):
    async with station() as bench:
        bench.telephones.call(SHIP, caller)
        await until(1)
        assert bench.sent() == [from_coast((101, 126), (90, 0, 26), 117, number=digits)]


async def test_a_number_that_is_no_ship_is_refused_and_recorded_and_nothing_is_keyed():
    async with station() as bench:
        telephone = bench.telephones.call("4711", NUMBER)
        await until(1)
        assert (telephone.cause, telephone.got_busy) == (Q850.UNALLOCATED_NUMBER, False)
        assert bench.causes == [Cause.INVALID_NUMBER]
        assert not any(tap.frames for tap in bench.taps.values())


@pytest.mark.parametrize(("in_call", "cause"), [(OTHER, Cause.NO_CHANNEL), (SHIP, Cause.SHIP_BUSY)])
async def test_busy_when_there_is_no_channel_or_the_ship_is_in_a_call(in_call, cause):
    async with station(vhf("26") if in_call == OTHER else vhf("26", "02")) as bench:
        await connect(bench, await bench.ship(in_call))
        telephone = bench.telephones.call(SHIP, NUMBER)
        await asyncio.sleep(1)
        assert telephone.got_busy
        assert bench.causes == [cause]
        assert len(bench.sent()) == len(bench.switchboard.live_calls()) == 1


@pytest.mark.parametrize(
    ("reason", "q850", "cause"),
    [
        (Reason.BUSY, 17, Cause.SHIP_BUSY),
        (Reason.NO_INFORMATION, 31, Cause.SHIP_UNABLE),
        (Reason.MODE_UNUSABLE, 65, Cause.SHIP_UNABLE),
    ],
)
async def test_a_ships_refusal_is_busy_with_its_cause(reason, q850, cause):
    async with station() as bench:
        telephone = bench.telephones.call(SHIP, NUMBER)
        await until(1.5)
        await decline(await bench.ship(), reason)
        await until(3)
        assert (telephone.got_busy, telephone.cause) == (True, q850)
        (record,) = bench.records
        assert (record.end_cause, record.sip_status, record.q850_cause) == (cause, 486, q850)


@pytest.mark.parametrize(("late", "rings"), [(-0.3, True), (0.3, False)])
async def test_the_repeated_call_is_waited_on_for_5_seconds(late, rings):
    async with station() as bench:
        ship = await bench.ship()
        telephone = bench.telephones.call(SHIP, NUMBER)
        await until(8)
        await until(bench.taps["70"].last_keyed + 5 + late - 0.93)
        await acknowledge(ship)
        await asyncio.sleep(0.2)
        assert (telephone.ringing.is_set(), telephone.got_busy) == (rings, not rings)


@pytest.mark.parametrize(("late", "calls"), [(-0.3, 1), (0.6, 2)])
async def test_the_call_is_repeated_after_5_seconds(late, calls):
    async with station() as bench:
        ship = await bench.ship()
        bench.telephones.call(SHIP, NUMBER)
        await until(2)
        await until(bench.taps["70"].last_keyed + 5 + (late - 0.93 if late < 0 else late))
        await acknowledge(ship)
        await until(15)
        assert len(bench.sent()) == calls


@pytest.mark.parametrize(("late", "answered"), [(-0.2, True), (0.2, False)])
async def test_the_ship_has_65_seconds_to_come_up(late, answered):
    async with station() as bench:
        ship = await bench.ship()
        telephone = bench.telephones.call(SHIP, NUMBER)
        await until(2)
        await acknowledge(ship)
        acknowledged = now()
        (await come_up(await bench.ship(OTHER), heard_at=10)).silence()
        await until(12)
        assert not telephone.answered.is_set()
        await come_up(ship, heard_at=acknowledged + 65 + late, eos=Eos.BQ)
        await asyncio.sleep(0.2)
        assert (telephone.answered.is_set(), telephone.got_busy) == (answered, not answered)


async def test_a_caller_who_gives_up_frees_the_channel():
    async with station() as bench:
        telephone = bench.telephones.call(SHIP, NUMBER)
        await until(2)
        telephone.clear()
        await until(10)
        assert len(bench.sent()) == 1
        assert bench.taps["26"].last_keyed < 2.1
        assert bench.causes == [Cause.SUBSCRIBER_CLEARED]


async def test_a_ship_that_answers_in_simplex_may_drop_its_carrier():
    async with station() as bench:
        bench.telephones.call(SHIP, NUMBER)
        await vhf_ship.answer(await bench.ship(), 10, mode=Mode.SIMPLEX)
        await asyncio.sleep(44)
        assert not bench.records
        await asyncio.sleep(2)
        assert bench.causes == [Cause.CARRIER_LOST]


async def test_an_end_of_call_in_place_of_the_answer_is_acknowledged_and_the_caller_gets_busy():
    async with station() as bench:
        ship = await bench.ship()
        telephone = bench.telephones.call(SHIP, NUMBER)
        await until(2)
        await acknowledge(ship)
        await end_call(ship)
        await asyncio.sleep(1)
        assert telephone.got_busy
        assert bench.sent("26") == [from_coast((105, 126), (0, 0, 0), 122)]


async def test_a_ships_own_request_wins_over_a_call_to_it():
    async with station() as bench:
        telephone = bench.telephones.call(SHIP, "0123")
        await until(2)
        await ask(await bench.ship())
        await until(5)
        assert telephone.got_busy
        assert bench.sent()[-1] == ABLE
