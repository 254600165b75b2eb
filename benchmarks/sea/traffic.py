"""What ships and subscribers do, well and badly."""

import asyncio
import itertools
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import replace
from random import Random

from benchmarks.sea.coast import BANDS, BARRED_PREFIX, COAST, DISTRESS_BANDS, EMERGENCY
from benchmarks.sea.ether import Burst
from benchmarks.sea.fleet import Vessel
from benchmarks.sea.telephones import Network
from gateway.dsc import calls
from gateway.dsc.compose import compose_call
from gateway.dsc.symbols import Category, Eos, Mode, Nature, Reason
from gateway.procedures.common.timing import Timer, first_of, within
from gateway.simulator import acs_ship, distress_ship, hf_ship, manual_ship, vhf_ship
from gateway.simulator.ship_call import NotConnected, ShipCall

LONGEST_ERRAND = Timer(1100, "longer than the ring-back queue")
BREAKS_OFF = 0.15
"""The share of errands that a ship abandons, at whatever point it has reached."""

Errand = Callable[[Vessel], Awaitable[object]]


class Traffic:
    def __init__(
        self, ships: list[Vessel], network: Callable[[], Network | None], random: Random
    ) -> None:
        self.idle = list(ships)
        self._everyone = [ship.mmsi for ship in ships]
        self._network = network
        self._random = random
        self._numbers = (f"0044207{serial:07}" for serial in itertools.count())
        self._errands: dict[Errand, float] = {
            self._telephone: 60,
            self._be_called: 24,
            self._call_operator: 1.5,
            self._be_called_by_operator: 0.7,
            self._babble: 5,
        }

    async def one_more(self) -> None:
        [errand] = self._random.choices(list(self._errands), list(self._errands.values()))
        await self._send_on(errand)

    async def distress(self) -> None:
        await self._send_on(self._distress)

    async def _send_on(self, errand: Errand) -> None:
        """One ship's errand, from switching its radios on to switching them off."""
        random = self._random
        if not self.idle:
            return
        ship = self.idle.pop(random.randrange(len(self.idle)))
        ship.switch_on()
        while random.random() < BREAKS_OFF:
            await self._run(errand, ship, Timer(random.expovariate(1 / 10), "breaking off"))
            errand = random.choice([self._telephone, self._babble, self._linger, self._nothing])
        await self._run(errand, ship, LONGEST_ERRAND)
        ship.switch_off()
        self.idle.append(ship)

    async def _run(self, errand: Errand, ship: Vessel, timer: Timer) -> None:
        # A ship that has taken a stale or stray answer for its own finds no channel in it.
        with suppress(NotConnected, ValueError):
            await within(timer, errand(ship))

    async def _telephone(self, ship: Vessel) -> None:
        random, number = self._random, next(self._numbers)
        odd = [EMERGENCY, BARRED_PREFIX + number[5:], None]
        number = random.choice(odd) if random.random() < 0.04 else number
        if ship.coastal:
            mode = random.choices([Mode.DUPLEX, Mode.SIMPLEX, Mode.DATA], [30, 10, 1])[0]
            call = await vhf_ship.call(ship, COAST, number, mode)
        else:
            call = await hf_ship.call(ship, COAST, number, random.choice(BANDS))
        await self._converse(call)

    async def _be_called(self, ship: Vessel) -> None:
        random = self._random
        self._call_in(ship.mmsi if random.random() < 0.98 else "12345678")
        if random.random() < 0.03:  # Two subscribers at once.
            self._call_in(ship.mmsi)
        if ship.coastal:
            refusal = random.choice(list(Reason)) if random.random() < 0.08 else None
            mode = random.choice([Mode.DUPLEX, Mode.DUPLEX, Mode.SIMPLEX])
            await self._converse(await vhf_ship.answer(ship, 30, mode=mode, refusal=refusal))
        elif random.random() < 0.8:
            await self._converse(await hf_ship.answer(ship, 120))
        else:
            await acs_ship.answer(ship, 200)
            await self._linger(ship)

    async def _converse(self, call: ShipCall) -> None:
        async def hangs_up() -> None:
            await call.talk(self._random.expovariate(1 / 25))

        async def is_cleared() -> bool:
            await call.ship.inbox.take(lambda heard: isinstance(heard.call, calls.EndOfCall))
            return True

        if not await first_of(is_cleared(), hangs_up()):
            if self._random.random() < 0.1:
                again = self._random.uniform(0, 3 if call.ship.coastal else 20)
                asyncio.get_running_loop().call_later(again, self._call_in, call.ship.mmsi)
            await call.hang_up()

    async def _call_operator(self, ship: Vessel) -> None:
        random = self._random
        if ship.coastal or random.random() < 0.2:
            category = random.choice([Category.ROUTINE, Category.SAFETY, Category.URGENCY])
            await manual_ship.call(ship, COAST, self._calling_set(ship), category)
        else:
            await acs_ship.call(ship, COAST)
        await self._linger(ship)

    async def _be_called_by_operator(self, ship: Vessel) -> None:
        self._call_in(ship.mmsi, from_operator=True)
        if await within(Timer(60, "ship"), _done(manual_ship.answer(ship))):
            await self._linger(ship)

    async def _distress(self, ship: Vessel) -> None:
        random = self._random
        sets = ["70"] if ship.coastal else [f"distress {mhz}" for mhz in DISTRESS_BANDS]
        nature, luck = random.choice(list(Nature)), random.random()
        if luck < 0.15:
            casualty = random.choice([None, *(other.mmsi for other in self.idle[:3])])
            await distress_ship.relay(ship, COAST, casualty, nature, sets[0])
            return
        await distress_ship.alert(ship, nature, sets)
        if luck < 0.3:
            await asyncio.sleep(random.expovariate(1 / 20))
            await distress_ship.cancel(ship, nature, sets[0])

    async def _babble(self, ship: Vessel) -> None:
        """Calls out of turn, on any channel, in its own name or another ship's."""
        random = self._random
        busy = [each for each in ship.radios.values() if each.ether.keyed[each.receive_hz]]
        for _ in range(random.randint(1, 3)):
            radio = random.choice(busy or list(ship.radios.values()))
            head = {"to": COAST, "sender": ship.mmsi, "eos": random.choice(list(Eos))}
            number = next(self._numbers)
            call = random.choice(
                [
                    calls.EndOfCall(**head, number=number),
                    calls.AutomaticCall(**head, mode=Mode.DUPLEX, number=number),
                    calls.AutomaticUnable(**head, reason=Reason.BUSY, number=number),
                    calls.TestCall(**head),
                    calls.Polling(**head),
                ]
            )
            if random.random() < 0.3:
                call = replace(call, sender=random.choice(self._everyone))
            symbols = list(compose_call(call, radio.band))
            if random.random() < 0.3:
                symbols[random.randrange(1, len(symbols))] = random.randrange(128)
            await radio.radiate(Burst(tuple(symbols), radio.band, dots=20))

    async def _linger(self, ship: Vessel) -> None:
        """With whatever carrier it has left on."""
        await asyncio.sleep(self._random.expovariate(1 / 20))

    async def _nothing(self, ship: Vessel) -> None:
        pass

    def _calling_set(self, ship: Vessel) -> str:
        return "70" if ship.coastal else f"hf {self._random.choice(BANDS)}"

    def _call_in(self, dialled: str, *, from_operator: bool = False) -> None:
        if network := self._network():
            network.call_in(str(dialled), next(self._numbers), from_operator=from_operator)


async def _done(work: Awaitable[None]) -> bool:
    await work
    return True
