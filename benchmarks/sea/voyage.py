"""One run from one seed: traffic and faults, then calm, then the audit."""

import asyncio
import itertools
import logging
import tempfile
import uuid
from collections import Counter
from collections.abc import Callable, Coroutine
from dataclasses import dataclass, field
from pathlib import Path
from random import Random
from typing import Any
from unittest.mock import patch

from benchmarks.sea.checks import Checks, Rule
from benchmarks.sea.coast import configure
from benchmarks.sea.database import Client, Server
from benchmarks.sea.ether import Ether
from benchmarks.sea.fleet import Vessel
from benchmarks.sea.loop import VirtualLoop, WallClock
from benchmarks.sea.process import Process
from benchmarks.sea.shore import without_audio
from benchmarks.sea.staff import Staff
from benchmarks.sea.telephones import Network
from benchmarks.sea.traffic import Traffic
from gateway.procedures.common.timing import Timer, now, within
from gateway.records.kinds import Entry

SHIPS = 150
SWEEP_S = 0.7
CALM = Timer(20 * 60, "the ring-back queue, and the call that follows")
POLL_S = 10
"""Of the database, for other gateways' changes. There are none, so it is done less often."""
FIRST_WITHIN_S = 150
"""So that even a short voyage meets every kind of fault."""
SETTLE_S = 15
# The journal and the register's copy are real files, and there they cost no waiting.
_MEMORY = next((path for path in [Path("/dev/shm")] if path.is_dir()), None)


@dataclass(frozen=True)
class Outcome:
    seed: int
    calls: int
    broken: Rule | None
    detail: str
    tally: Counter[str]
    fingerprint: str
    events: list[tuple[float, Entry]] = field(repr=False)

    def __str__(self) -> str:
        if not self.broken:
            return f"seed {self.seed}: every rule held ({self.fingerprint})"
        return (
            f"seed {self.seed} broke rule {self.broken.value}\n  {self.detail}\n"
            f"  replay: python -m benchmarks.sea --seed {self.seed} --calls {self.calls} --log"
        )


def sail(seed: int, calls: int) -> Outcome:
    """Faults and traffic go on until the station has begun this many calls."""
    random, ids = Random(seed), Random(f"ids {seed}")
    with (
        tempfile.TemporaryDirectory(dir=_MEMORY) as folder,
        without_audio(),
        patch("gateway.records.replica.POLL_S", POLL_S),
        patch("gateway.billing.spending.POLL_S", 6 * POLL_S),
        patch("gateway.records.stamps.datetime", WallClock),
        patch("uuid.uuid4", lambda: uuid.UUID(int=ids.getrandbits(128), version=4)),
        asyncio.Runner(loop_factory=lambda: VirtualLoop(random)) as runner,
    ):
        return runner.run(_sail(seed, calls, random, Path(folder)))


async def _sail(seed: int, calls: int, random: Random, folder: Path) -> Outcome:
    voyage = _Voyage(random, folder)
    checks, errors = voyage.checks, _Errors(voyage.checks)
    logging.root.addHandler(errors)
    try:
        await asyncio.wait(
            [voyage.start(voyage.run(calls)), checks.broken], return_when=asyncio.FIRST_COMPLETED
        )
        broken, detail = checks.broken.result() if checks.broken.done() else (None, "")
        events = list(checks.events)
        return Outcome(seed, calls, broken, detail, voyage.tally, checks.fingerprint, events)
    finally:
        await voyage.close()
        logging.root.removeHandler(errors)


class _Errors(logging.Handler):
    def __init__(self, checks: Checks) -> None:
        super().__init__(logging.ERROR)
        self._checks = checks

    def emit(self, record: logging.LogRecord) -> None:
        self._checks.require(False, Rule.NO_ERROR, self.format(record))


class _Voyage:
    def __init__(self, random: Random, folder: Path) -> None:
        self.tally: Counter[str] = Counter()
        self.checks = Checks(self.tally)
        self._random = random
        self._folders = (folder / str(life) for life in itertools.count())
        self._config = configure(random)
        self._ether = Ether(random, self.tally)
        self._server = Server(random)
        self._ships = [Vessel(self._ether, f"232{n:06}", random) for n in range(SHIPS)]
        self._tasks: dict[asyncio.Task[None], None] = {}
        self._process = self._new_process(next(self._folders))
        self._staff = Staff(self._ships, self._running, self.checks, random)
        self._stormy = True

    def start(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        def finished(task: asyncio.Task[None]) -> None:
            del self._tasks[task]
            if not task.cancelled() and task.exception():
                logging.error("the sea itself failed", exc_info=task.exception())

        task = asyncio.create_task(work)
        self._tasks[task] = None
        task.add_done_callback(finished)
        return task

    async def close(self) -> None:
        for task in list(self._tasks):
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await self._process.stop()
        self._server.close()

    async def run(self, calls: int) -> None:
        random = self._random
        await self._staff.fill_register(Client(self._server, Path()))
        await self._process.start()
        traffic = Traffic(self._ships, self._network, random)
        self.start(self._sweep())
        mean_intervals_s = {
            traffic.one_more: random.uniform(1, 3),
            traffic.distress: 150,
            self._staff.keep_watch: 40,
            self._staff.clear_a_call: 90,
            self._staff.take_a_radio_out: 200,
            self._staff.bar_a_ship: 100,
            self._fail_a_radio: 60,
            self._fail_the_trunk: 500,
            self._fail_the_database: 300,
            self._fail_the_process: 300,
        }
        for action, seconds in mean_intervals_s.items():
            self.start(self._now_and_then(action, seconds))
        await _until(lambda: self.checks.attempts >= calls)

        self._stormy = False
        await within(CALM, _until(self._is_calm))
        await asyncio.sleep(SETTLE_S)
        self.tally["seconds"] = round(now())
        self.tally["calls"] = self.checks.attempts
        self.checks.at_rest(self._process)
        await self._process.stop()
        self.checks.audit(self._server)
        strays = asyncio.all_tasks() - {*self._tasks}
        self.checks.require(len(strays) == 1, Rule.AT_REST, f"tasks are left: {strays}")

    def _is_calm(self) -> bool:
        if len(self._tasks) > 2:  # The voyage and the sweep.
            return False
        self._staff.take_up_everything()
        return not self._process.call_path.coast.pool.owners and all(
            phone.ended_at is not None for phone in self.checks.phones
        )

    async def _now_and_then(
        self, action: Callable[[], Coroutine[Any, Any, None]], mean_s: float
    ) -> None:
        due = now() + self._random.uniform(0, min(mean_s, FIRST_WITHIN_S))
        while self._stormy:
            while self._stormy and (left := due - now()) > 1e-6:
                await asyncio.sleep(min(left, 10))
            if self._stormy:
                self.start(action())
            due += self._random.expovariate(1 / mean_s)

    async def _sweep(self) -> None:
        while True:
            await asyncio.sleep(SWEEP_S)
            if process := self._running():
                self.checks.sweep(process)

    def _running(self) -> Process | None:
        return self._process if self._process.running else None

    def _network(self) -> Network | None:
        network = self._process.network
        return network if self._process.running and network.reachable else None

    def _new_process(self, data_dir: Path) -> Process:
        world = self._server, self._ether, self.checks, self._random
        return Process(self._config, data_dir, *world)

    # Faults

    async def _outage(self, what: str, mean_s: float) -> None:
        self.tally[what] += 1
        await asyncio.sleep(self._random.expovariate(1 / mean_s))

    async def _fail_a_radio(self) -> None:
        rig = self._random.choice(self._process.rigs)
        rig.fault = "no audio from the radio"
        await self._outage("radio failures", 15)
        rig.fault = None

    async def _fail_the_trunk(self) -> None:
        network = self._process.network
        network.fail()
        await asyncio.sleep(self._random.uniform(0, 10))  # Until the engine's probe finds out.
        network.available = False
        await self._outage("trunk failures", 15)
        network.available = network.reachable = True

    async def _fail_the_database(self) -> None:
        self._server.state = self._random.choice(["down", "flaky"])
        await self._outage("database failures", 40)
        self._server.state = "up"

    async def _fail_the_process(self) -> None:
        if not (process := self._running()):
            return
        if not self.tally["kills"] or self._random.random() < 0.7:
            await process.kill(data_dir := next(self._folders))
            await self._outage("kills", 4)
        else:
            await process.stop()
            data_dir = process.journal.data_dir
            await self._outage("orderly stops", 4)
        self._process = self._new_process(data_dir)
        await self._process.start()


async def _until(condition: Callable[[], bool]) -> None:
    while not condition():
        await asyncio.sleep(2)
