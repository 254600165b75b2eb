"""The owner of an engine's background work."""

import asyncio
import logging
from collections.abc import Coroutine
from typing import Any

log = logging.getLogger(__name__)


class Tasks:
    """Unlike a task group, it lets one task fail without taking the other calls with it."""

    def __init__(self) -> None:
        self._running: set[asyncio.Task[None]] = set()

    def start(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        task = asyncio.create_task(work)
        self._running.add(task)
        task.add_done_callback(self._finished)
        return task

    async def stop(self, *, grace_s: float = 0) -> None:
        # Work may start more work, as a cancelled call does when its answer crosses the CANCEL.
        loop = asyncio.get_running_loop()
        deadline = loop.time() + grace_s
        while self._running:
            if (left := deadline - loop.time()) <= 0:
                for task in self._running:
                    task.cancel()
            await asyncio.wait(self._running, timeout=left if left > 0 else None)

    def _finished(self, task: asyncio.Task[None]) -> None:
        self._running.discard(task)
        if not task.cancelled() and (error := task.exception()):
            log.error("a SIP task failed", exc_info=error)
