"""The calls that go on while the visitor stays, and those that the visitor asks for.

Unlike the scenes, these check nothing: the visitor may clear a call or withdraw a radio.
"""

import asyncio
import itertools
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from functools import partial
from random import Random

from gateway.dsc.symbols import Nature
from gateway.procedures.common.timing import Timer, first_of, meanwhile, now, within
from gateway.simulator import acs_ship, distress_ship, hf_ship, manual_ship, vhf_ship
from gateway.simulator.demo import fleet
from gateway.simulator.demo.fleet import COAST, ENGAGED, HOME, NAMES, OFFICE, PREMIUM
from gateway.simulator.exchange import Exchange
from gateway.simulator.ship import Ship
from gateway.simulator.ship_call import COAST_CARRIER_LOSS, NotConnected, ShipCall

PATIENCE = Timer(150, "a skipper who is not rung back gives up")
TALK_S = (20, 40)
PAUSE_S = 4
MF_HF_PAUSE_S = 40
BETWEEN_REQUESTS_S = 2.5

Errand = Callable[[Ship], Awaitable[None]]


class AllBusy(Exception):
    pass


class Traffic:
    def __init__(self, ships: dict[str, Ship], exchange: Exchange) -> None:
        self._ships = ships
        self._exchange = exchange
        self._random = Random()
        apart = (fleet.ANSWERS_THE_VISITOR, fleet.CASUALTY)
        self._free = [s for name, s in ships.items() if "70" in s.radios and name not in apart]
        self._tasks = asyncio.TaskGroup()
        self._errands: set[asyncio.Task[None]] = set()
        self._alert_wanted = asyncio.Event()

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        async with self._tasks:
            yield
            for errand in self._errands:
                errand.cancel()

    async def keep_up(self) -> None:
        visitors_ship = self._ships[fleet.ANSWERS_THE_VISITOR]
        await first_of(
            self._keep_vhf_busy(),
            self._repeat(self._ships["Eider"], self._call_on_hf, MF_HF_PAUSE_S),
            self._repeat(self._ships["Fulmar"], self._call_by_acs, MF_HF_PAUSE_S),
            self._repeat(visitors_ship, self._answer),
            self._repeat(visitors_ship, self._answer_the_operator),
            self._repeat(self._ships[fleet.CASUALTY], self._alert_when_wanted),
        )

    # What the visitor can ask for. Each says what will happen, or raises `AllBusy`.

    def call_from_a_ship(self) -> str:
        return f"{self._send(self._call)} is calling {OFFICE}."

    def call_to_a_ship(self) -> str:
        return f"{HOME} is ringing {self._send(self._be_called)}."

    def fill_the_channels(self) -> str:
        turns = range(max(1, len(self._free)))
        names = [self._send(self._call, after_s=turn * BETWEEN_REQUESTS_S) for turn in turns]
        return f"Calling now: {', '.join(names)}. A ship that finds no channel is queued."

    def raise_an_alert(self) -> str:
        self._alert_wanted.set()
        return f"{fleet.CASUALTY} is sending a distress alert."

    # Who does what, and when

    def _send(self, errand: Errand, after_s: float = 0) -> str:
        """Give the errand to the VHF ship that has been free the longest, and return its name."""
        if not self._free:
            raise AllBusy("every simulated ship is in a call; clear one, or wait a moment")
        ship = self._free.pop(0)

        async def run() -> None:
            await asyncio.sleep(after_s)
            await within(PATIENCE, _try(errand, ship))
            self._free.append(ship)

        self._errands.add(task := self._tasks.create_task(run()))
        task.add_done_callback(self._errands.remove)
        return NAMES[ship.mmsi]

    async def _keep_vhf_busy(self) -> None:
        """One call at a time, which leaves a channel for the visitor."""
        barred, engaged = (partial(self._call, number=number) for number in (PREMIUM, ENGAGED))
        errands: list[Errand] = [self._call, barred, self._be_called, engaged]
        for errand in itertools.cycle(errands):
            while self._errands:
                await asyncio.wait(self._errands)
                await asyncio.sleep(PAUSE_S)
            self._send(errand)

    async def _repeat(self, ship: Ship, errand: Errand, pause_s: float = 0) -> None:
        while True:
            await _try(errand, ship)
            await asyncio.sleep(pause_s)

    # The errands

    async def _call(self, ship: Ship, number: str = OFFICE) -> None:
        call = await vhf_ship.call(ship, COAST, number)
        async with meanwhile(_cleared(call)) as cleared:
            await asyncio.wait([cleared], timeout=self._random.uniform(*TALK_S))
        if cleared.cancelled():
            await call.hang_up()

    async def _be_called(self, ship: Ship) -> None:
        ship.inbox.clear()
        self._exchange.call(ship.mmsi, caller=HOME)
        async with self._subscriber_talking(ship):
            await self._answer(ship, PATIENCE.seconds)

    async def _answer(self, ship: Ship, within_s: float = 3600) -> None:
        await _cleared(await vhf_ship.answer(ship, within_s))

    async def _answer_the_operator(self, ship: Ship) -> None:
        await manual_ship.answer(ship)
        # A manual call has no end-of-call signal: the ship stays until the coast's carrier goes.
        radio, answered = ship.radios["vhf"], now()
        while now() - max(answered, radio.carrier_at) <= COAST_CARRIER_LOSS.seconds:
            await asyncio.sleep(0.5)
        radio.silence()

    async def _alert_when_wanted(self, ship: Ship) -> None:
        await self._alert_wanted.wait()
        await distress_ship.alert(ship, Nature.FLOODING)
        self._alert_wanted.clear()

    async def _call_on_hf(self, ship: Ship) -> None:
        call = await hf_ship.call(ship, COAST, OFFICE, megahertz=8)
        async with self._subscriber_talking(ship):
            await within(PATIENCE, call.cleared())

    async def _call_by_acs(self, ship: Ship) -> None:
        radio = await acs_ship.call(ship, COAST)
        await self._talk()
        self._exchange.hang_up_on(ship.mmsi)
        radio.silence()

    @asynccontextmanager
    async def _subscriber_talking(self, ship: Ship) -> AsyncIterator[None]:
        async def talk_and_hang_up() -> None:
            await self._talk()
            self._exchange.hang_up_on(ship.mmsi)

        async with meanwhile(talk_and_hang_up()):
            yield

    async def _talk(self) -> None:
        await asyncio.sleep(self._random.uniform(*TALK_S))


async def _cleared(call: ShipCall) -> None:
    await call.cleared()


async def _try(errand: Errand, ship: Ship) -> None:
    with suppress(NotConnected):
        await errand(ship)
