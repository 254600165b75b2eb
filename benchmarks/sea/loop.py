"""An event loop with no threads and no waiting, so that a seed decides the order of everything."""

import asyncio
import selectors
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from random import Random
from typing import Any

# Close to the end of a month, so that a voyage crosses a spending day and a billing period.
EPOCH = datetime(2031, 3, 31, 23, 50, tzinfo=UTC)
SLOWEST_DISK_S = 0.5


class _Jumper(selectors.SelectSelector):
    time = 0.0

    def select(self, timeout: float | None = None) -> list[Any]:
        assert timeout is not None, "every task waits for another"
        self.time += timeout
        return []


class VirtualLoop(asyncio.SelectorEventLoop):
    def __init__(self, random: Random) -> None:
        self._random = random
        self._jumper = _Jumper()
        super().__init__(self._jumper)

    def time(self) -> float:
        return self._jumper.time

    def run_in_executor(self, executor: Any, work: Callable[..., Any], *arguments: Any) -> Any:
        """Only the disk is used from threads. It is slow, so that a crash has something to lose."""
        outcome = self.create_future()

        def run() -> None:
            if not outcome.cancelled():
                try:
                    outcome.set_result(work(*arguments))
                except Exception as error:
                    outcome.set_exception(error)

        self.call_later(self._random.uniform(0, SLOWEST_DISK_S), run)
        return outcome


def utc_at(time: float) -> datetime:
    return EPOCH + timedelta(seconds=time)


class WallClock:
    """In place of `datetime`, where records are stamped."""

    @staticmethod
    def now(_: object) -> datetime:
        return utc_at(asyncio.get_running_loop().time())
