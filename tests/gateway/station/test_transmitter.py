"""The transmit queue, listening before sending (M.493 Annex 4 §3.1.8), and the lease."""

import asyncio
from itertools import pairwise

import pytest

from gateway.dsc.calls import Announcement, DistressAcknowledgement
from gateway.dsc.symbols import Category, Mode, Nature
from gateway.dsc.values import Distress
from gateway.procedures.common.radio import NotSent
from gateway.procedures.common.timing import now
from gateway.station.radio import LEASE_GRACE_S
from gateway.station.transmitter import MAX_QUEUED
from tests.gateway.bench import CHANNEL_70_HZ, COAST, SHIP, station, until, virtual_time

pytestmark = virtual_time


def call(category):
    if category is Category.DISTRESS:
        distress = Distress(Nature.FIRE, None, None, Mode.SIMPLEX)
        return DistressAcknowledgement(sender=COAST, casualty=SHIP, distress=distress)
    return Announcement(to=None, category=category, sender=COAST, mode=Mode.SIMPLEX)


async def test_calls_leave_by_category_with_a_pause_that_lets_others_in():
    order = [Category.ROUTINE, Category.SAFETY, Category.URGENCY, Category.DISTRESS]
    async with station() as bench:
        await asyncio.gather(*(bench.radios["70"].send(call(each)) for each in order))
        assert [symbols[1] for symbols in bench.sent()] == order[::-1]
        times = [at for at, _ in bench.taps["70"].frames]
        pauses = [b - a for a, b in pairwise(times) if b - a > 0.03]
        assert pauses == pytest.approx([0.155, 0.205, 0.255], abs=0.04)


@pytest.mark.parametrize(("queued_at", "leaves_at"), [(1, 2.24), (2.15, 2.24), (3, 3.01)])
async def test_the_wait_runs_from_when_the_channel_became_clear(queued_at, leaves_at):
    async with station() as bench:
        asyncio.get_running_loop().call_at(2, bench.interfere(CHANNEL_70_HZ).cancel)
        await until(queued_at)
        started = await bench.radios["70"].send(call(Category.ROUTINE))
        assert started == pytest.approx(leaves_at, abs=0.045)


async def test_a_full_queue_takes_only_distress_which_no_carrier_holds_for_over_a_second():
    async with station() as bench:
        radio = bench.radios["70"]
        bench.interfere(CHANNEL_70_HZ)
        await until(1)
        for _ in range(MAX_QUEUED):
            bench.spawn(radio.send(call(Category.ROUTINE)))
        await until(2)
        with pytest.raises(NotSent, match="already waiting"):
            await radio.send(call(Category.URGENCY))
        assert await radio.send(call(Category.DISTRESS)) == pytest.approx(3, abs=0.03)
        assert len(bench.sent()) == 1


async def test_a_call_that_did_not_key_the_transmitter_is_not_logged_as_sent():
    async with station() as bench:
        bench.taps["70"].transmit = lambda frame: None
        with pytest.raises(NotSent, match="does not key"):
            await bench.radios["70"].send(call(Category.DISTRESS))
        assert bench.sent() == []


async def test_a_lease_that_is_not_renewed_unkeys_and_tells_the_owner():
    async with station() as bench:
        radio, told = bench.radios["26"], []
        radio.seize(lambda: told.append(now()))
        radio.renew(3)
        radio.engage()
        await until(6)
        assert bench.taps["26"].last_keyed == pytest.approx(3 + LEASE_GRACE_S, abs=0.03)
        assert told == pytest.approx([3 + LEASE_GRACE_S], abs=0.03)
        assert (bench.taps["26"].keyed, "radio 26" in bench.alarms.standing) == (False, True)
        radio.release()
