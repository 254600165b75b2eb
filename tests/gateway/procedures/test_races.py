"""One call's messages that arrive when the next call has begun."""

import asyncio

from gateway.procedures.common.timing import now
from gateway.records.events import Cause
from tests.gateway.bench import OTHER, SHIP, THIRD, station, until, vhf, virtual_time
from tests.gateway.procedures.vhf import acknowledge, ask, connect, end_call

pytestmark = virtual_time


async def test_a_call_to_a_ship_that_is_still_clearing_waits_until_it_has_been_told_its_duration():
    async with station() as bench:
        ship = await bench.ship()
        _, answered = await connect(bench, ship)
        await end_call(ship, heard_at=answered + 3.5)
        await until(answered + 4.5)
        caller = bench.telephones.call(SHIP)
        await end_call(ship, heard_at=answered + 6.5)  # It missed the acknowledgement.
        await asyncio.sleep(3)
        await acknowledge(ship)
        await asyncio.sleep(0.5)
        told = [e.call["chargeable_seconds"] for _, e in bench.messages(sent=True, radio="26")]
        assert told == [3, 3]
        assert caller.ringing.is_set()


async def test_a_late_acknowledgement_of_one_sites_call_is_not_taken_for_the_next_sites():
    async with station(vhf("26") + vhf("25", site="north")) as bench:
        ship = await bench.ship()
        caller = bench.telephones.call(SHIP)
        while not bench.sent("north 70"):
            await asyncio.sleep(0.5)
        await until(now() + 1)
        await acknowledge(ship, channel=26)
        await asyncio.sleep(1)
        assert not caller.ringing.is_set()
        await acknowledge(ship, channel=25)
        await asyncio.sleep(1)
        assert caller.ringing.is_set()


async def test_the_queue_outlasts_a_short_failure_of_the_calling_radio():
    async with station() as bench:
        first, second, third = [await bench.ship(mmsi) for mmsi in (SHIP, OTHER, THIRD)]
        await connect(bench, first)
        for ship in (second, third):
            await ask(ship)
            await asyncio.sleep(3)
        bench.taps["70"].fault = "no audio"
        bench.telephone.clear()
        await asyncio.sleep(5)
        bench.taps["70"].fault = None
        await asyncio.sleep(3)
        assert bench.causes == [Cause.SUBSCRIBER_CLEARED]
        assert bench.messages(sent=True, radio="70")[-1][1].call["to"] == OTHER
