"""Whether the operator is in a call."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager

LONGEST_CALL_S = 2 * 3600
"""Of a call to or from the operator, so that a forgotten handset frees its transmitter."""


class Operator:
    def __init__(self) -> None:
        self._calls = 0
        self._freed = asyncio.Event()

    @property
    def busy(self) -> bool:
        return self._calls > 0

    @contextmanager
    def occupied(self) -> Iterator[None]:
        self._calls += 1
        try:
            yield
        finally:
            self._calls -= 1
            self._freed.set()

    async def free(self) -> bool:
        while self.busy:
            self._freed.clear()
            await self._freed.wait()
        return True
