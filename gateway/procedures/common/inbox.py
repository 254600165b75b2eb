"""Calls that have been heard and not yet dealt with."""

import asyncio
from collections import deque
from collections.abc import Callable

from gateway.procedures.common.radio import Heard

MAX_UNREAD = 16
"""The oldest is dropped."""


class Inbox:
    def __init__(self) -> None:
        self._unread: deque[Heard] = deque(maxlen=MAX_UNREAD)
        self._delivered = asyncio.Event()

    def deliver(self, heard: Heard) -> None:
        self._unread.append(heard)
        self._delivered.set()

    def clear(self) -> None:
        self._unread.clear()

    async def take(self, wanted: Callable[[Heard], bool]) -> Heard:
        """The oldest that is wanted, so that none is missed while the reader is busy."""
        while not (heard := next(filter(wanted, self._unread), None)):
            self._delivered.clear()
            await self._delivered.wait()
        self._unread.remove(heard)
        return heard
