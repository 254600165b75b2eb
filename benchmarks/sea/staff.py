"""The operator and the clerk, giving the commands that the API would pass on."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from random import Random

from benchmarks.sea.checks import Checks
from benchmarks.sea.database import Client
from benchmarks.sea.fleet import Vessel
from benchmarks.sea.process import Process
from gateway.billing.tariffs import Tariff
from gateway.procedures.common.orders import Refused
from gateway.procedures.common.timing import now
from gateway.procedures.distress.incidents import Case
from gateway.records.database import DatabaseDown
from gateway.records.register import SHIPS, TARIFFS, Change
from gateway.records.ships import Ship

BY = "the operator"
STRANGERS, BARRED, LIMITED = 0.04, 0.04, 0.1
BAR_BITES_S = 120
"""A ship that was let in just before it was barred has this long to be connected."""
_RATES = [{"band": "vhf"}, {"band": "mf"}, {"band": "hf"}, {"prefix": "*"}]


class Staff:
    def __init__(
        self,
        ships: list[Vessel],
        process: Callable[[], Process | None],
        checks: Checks,
        random: Random,
    ) -> None:
        self._ships = ships
        self._process = process
        self._checks = checks
        self._random = random

    async def fill_register(self, database: Client) -> None:
        random = self._random
        ships = [
            Ship(
                mmsi=str(ship.mmsi),
                bands=["vhf"] if ship.coastal else ["mf", "hf"],
                barred=random.random() < BARRED,
                daily_limit="3" if random.random() < LIMITED else None,
            )
            for ship in self._ships
            if random.random() > STRANGERS
        ]
        self._checks.welcome = {ship.key for ship in ships if not ship.barred}
        terms = {"per_minute": "1", "valid_from": "2030-01-01"}
        tariffs = [Tariff.model_validate(rate | terms) for rate in _RATES]
        async with database.writing() as connection:
            await SHIPS.apply(connection, BY, [Change(None, each) for each in ships])
            await TARIFFS.apply(connection, BY, [Change(None, each) for each in tariffs])

    async def bar_a_ship(self) -> None:
        ship = self._random.choice(sorted(self._checks.welcome))
        if (process := self._process()) and len(self._checks.welcome) > len(self._ships) * 0.8:
            with suppress(DatabaseDown):
                await SHIPS.amend(process.database, BY, ship, {"barred": True})
                await process.replica.refresh()
                if process.running:
                    await asyncio.sleep(BAR_BITES_S)
                    self._checks.welcome.discard(ship)

    async def clear_a_call(self) -> None:
        if process := self._process():
            switchboard = process.call_path.switchboard
            if live := switchboard.live_calls():
                switchboard.clear(self._random.choice(live).id)

    async def take_a_radio_out(self) -> None:
        if process := self._process():
            radio = self._random.choice(process.call_path.station.radios)
            if self._random.random() < 0.5:
                radio.in_service = False
            else:
                radio.held = True
            await asyncio.sleep(self._random.expovariate(1 / 30))
            if process.running:
                radio.in_service, radio.held = True, False

    async def keep_watch(self) -> None:
        """Do one thing about one incident."""
        if not (process := self._process()) or not (cases := _open_cases(process)):
            return
        desk, case, luck = process.call_path.desk, self._random.choice(cases), self._random.random()
        casualty = case.incident.ship_mmsi
        with suppress(Refused):
            if luck < 0.35:
                planned = desk.distress.acknowledgements(case, silence_device=True)
                self._checks.orders[casualty] = now()
                desk.distress.acknowledge(case, BY, planned)
            elif luck < 0.45:
                relay = desk.distress.relay_call(case, process.rigs[0].radio, None)
                self._checks.orders[casualty] = now()
                await desk.distress.relay(case, BY, relay)
            elif luck < 0.55:
                desk.calls.put_through(desk.distress.traffic_slots(case))
            else:
                desk.distress.close(case, BY, None)

    def take_up_everything(self) -> None:
        if process := self._process():
            for case in process.call_path.desk.incidents.sounding():
                process.call_path.desk.distress.take_up(case, BY)


def _open_cases(process: Process) -> list[Case]:
    return [case for case in process.call_path.desk.incidents.cases.values() if not case.closed]
