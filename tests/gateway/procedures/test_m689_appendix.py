"""Each column of M.689 Appendix 1, at its worst-case seconds. A call takes about 1 s to arrive."""

import pytest
from pytest import approx

from gateway.dsc.symbols import Eos, Reason
from gateway.procedures.common.timing import now
from gateway.records.events import Cause
from tests.gateway.bench import NUMBER, OTHER, SHIP, station, until, vhf, virtual_time
from tests.gateway.procedures.vhf import (
    ABLE,
    RING_BACK,
    acknowledge,
    ask,
    come_up,
    connect,
    decline,
    from_coast,
    refusal,
)

pytestmark = virtual_time

CALL_TO_SHIP = from_coast((101, 126), (90, 0, 26), 117)


async def test_able_ship_comes_up_after_the_first_acknowledgement():
    async with station() as bench:
        ship = await bench.ship()
        await ask(ship)
        await until(1.2)
        assert bench.taps["26"].keyed
        await until(4)
        assert bench.sent() == [ABLE]
        await until(10)
        assert not bench.telephones.rung
        await come_up(ship)
        await until(11)
        assert (bench.telephone.dialled, bench.telephone.caller) == (NUMBER, SHIP)


async def test_able_ship_repeats_at_5_and_comes_up_at_15():
    async with station(vhf("26", "02")) as bench:
        ship = await bench.ship()
        await ask(ship)
        await until(5)
        await ask(ship)
        await until(9)
        assert bench.sent() == [ABLE, ABLE]
        await until(15)
        await come_up(ship)
        await until(16)
        assert len(bench.telephones.rung) == len(bench.switchboard.live_calls()) == 1
        assert not bench.taps["02"].frames


async def test_able_but_the_ship_never_comes_so_the_signal_is_removed_at_17():
    async with station() as bench:
        ship = await bench.ship()
        await ask(ship)
        await until(5)
        await ask(ship)
        await until(17.2)
        assert bench.taps["26"].last_keyed == approx(17, abs=0.15)
        assert bench.causes == [Cause.SHIP_NOT_HEARD]
        assert not bench.telephones.rung


async def test_unable_is_answered_each_time_without_ring_back():
    async with station(ring_back=False) as bench:
        await connect(bench, await bench.ship(OTHER))
        ship, start = await bench.ship(), now()
        await ask(ship)
        await until(start + 4)
        assert bench.sent()[1:] == [refusal(102)]
        await until(start + 5)
        await ask(ship)
        await until(start + 9)
        assert bench.sent()[1:] == [refusal(102)] * 2


async def queued_then_rung_back(bench):
    """Returns the ship, and the time that the diagram's second part counts from."""
    call, _ = await connect(bench, await bench.ship(OTHER))
    ship, start = await bench.ship(), now()
    await ask(ship)
    await until(start + 5)
    await ask(ship)
    await until(start + 9)
    assert bench.sent("70")[1:] == [refusal(103)] * 2
    bench.telephone.clear()
    await call.cleared()
    await until(now() + 0.2)
    assert bench.taps["26"].keyed
    await until(now() + 0.3)
    assert bench.sent("70")[3:] == [RING_BACK]
    return ship, bench.sent_at("70")[3] - 4.3


async def test_ring_back_is_acknowledged_at_7_and_the_ship_comes_up_at_12():
    async with station() as bench:
        ship, zero = await queued_then_rung_back(bench)
        await until(zero + 7)
        await acknowledge(ship)
        await until(zero + 12)
        await come_up(ship)
        await until(zero + 13)
        assert bench.telephone.caller == SHIP
        assert bench.sent("70")[3:] == [RING_BACK]


@pytest.mark.parametrize("second_acknowledgement_arrives", [True, False])
async def test_ring_back_is_repeated_and_the_ship_comes_up_at_17(second_acknowledgement_arrives):
    async with station() as bench:
        ship, zero = await queued_then_rung_back(bench)
        await until(zero + 12)
        assert bench.sent("70")[3:] == [RING_BACK] * 2
        if second_acknowledgement_arrives:
            await acknowledge(ship)
        await until(zero + 17)
        await come_up(ship)
        await until(zero + 18)
        assert bench.telephone.caller == SHIP


async def test_ring_back_with_no_reply_is_cleared_after_18():
    async with station() as bench:
        _, zero = await queued_then_rung_back(bench)
        await until(zero + 25)
        assert bench.sent("70")[3:] == [RING_BACK] * 2
        assert 18 <= bench.taps["26"].last_keyed - zero < 19.2
        assert bench.causes[-1] is Cause.NO_ACKNOWLEDGEMENT


async def test_shore_to_ship_acknowledged_at_4_rings_at_5():
    async with station() as bench:
        ship = await bench.ship()
        telephone = bench.telephones.call(SHIP, NUMBER)
        await until(1)
        assert bench.taps["26"].keyed
        assert bench.sent() == [CALL_TO_SHIP]
        await until(4)
        assert not telephone.ringing.is_set()
        await acknowledge(ship)
        await until(5.1)
        assert telephone.ringing.is_set()
        await until(12)
        assert bench.sent() == [CALL_TO_SHIP]
        assert not telephone.answered.is_set()


async def test_shore_to_ship_unable_at_4_is_busy_at_5():
    async with station() as bench:
        ship = await bench.ship()
        telephone = bench.telephones.call(SHIP, NUMBER)
        await until(4)
        await decline(ship, Reason.BUSY)
        await until(5.1)
        assert telephone.got_busy
        assert not bench.taps["26"].keyed


async def test_shore_to_ship_repeats_at_6_and_is_busy_after_11():
    async with station() as bench:
        telephone = bench.telephones.call(SHIP, NUMBER)
        await until(11)
        assert bench.sent_at() == [approx(0, abs=0.3), approx(6, abs=0.3)]
        assert not telephone.hung_up.is_set()
        await until(12.1)
        assert telephone.got_busy
        assert not bench.taps["26"].keyed
        assert bench.causes == [Cause.NO_ACKNOWLEDGEMENT]


@pytest.mark.parametrize("comes_up", [True, False])
async def test_shore_to_ship_acknowledged_at_10_is_connected_or_busy_at_76(comes_up):
    async with station() as bench:
        ship = await bench.ship()
        telephone = bench.telephones.call(SHIP, NUMBER)
        await until(10.3)  # so that it has been heard at 11
        await acknowledge(ship)
        await until(75)
        assert telephone.ringing.is_set()
        assert not telephone.answered.is_set()
        if comes_up:
            await come_up(ship, eos=Eos.BQ)
        await until(76.1)
        assert telephone.answered.is_set() == bench.taps["26"].keyed == comes_up
        assert telephone.got_busy != comes_up
