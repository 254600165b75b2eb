"""Timers, and waiting for whichever of several things happens first."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Coroutine
from contextlib import asynccontextmanager
from typing import Any, NamedTuple, TypeVar

_T = TypeVar("_T")


class Timer(NamedTuple):
    seconds: float
    clause: str

    def __str__(self) -> str:
        return f"{self.seconds:g} s ({self.clause})"


def now() -> float:
    return asyncio.get_running_loop().time()


async def within(timer: Timer, awaited: Awaitable[_T], since: float | None = None) -> _T | None:
    """The result, or None once the timer has run out. It starts now unless `since` says when."""
    try:
        async with asyncio.timeout_at((now() if since is None else since) + timer.seconds) as limit:
            return await awaited
    except TimeoutError:
        if limit.expired():
            return None
        raise


async def first_of(*rivals: Coroutine[Any, Any, _T]) -> _T:
    """The outcome of the first to finish, in a tie the first named. The others are cancelled."""
    tasks = [asyncio.create_task(rival) for rival in rivals]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        return next(task for task in tasks if task in done).result()
    finally:
        await _finish(tasks)


@asynccontextmanager
async def meanwhile(work: Coroutine[Any, Any, None]) -> AsyncIterator["asyncio.Task[None]"]:
    """Run `work` beside the block, and no longer."""
    task = asyncio.create_task(work)
    try:
        yield task
    finally:
        await _finish([task])
    if not task.cancelled():
        task.result()


async def _finish(tasks: "list[asyncio.Task[_T]]") -> None:
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)
