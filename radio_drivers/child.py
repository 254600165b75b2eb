"""A program that we run for its audio."""

import asyncio
import os
import signal
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import cast

MAX_LAST_WORDS = 300
MAX_UNREAD_BYTES = 65536
"""What it has not read beyond this is dropped."""
STOP_WITHIN_S = 1.0


class Child(asyncio.SubprocessProtocol):
    def __init__(self, deliver: Callable[[bytes], None]) -> None:
        self.failure: str | None = None
        self._deliver = deliver
        self._transport: asyncio.SubprocessTransport | None = None
        self._said = b""
        self._ended = asyncio.Event()

    async def start(self, command: Sequence[str]) -> None:
        try:
            # In a session of its own, Ctrl-C passes it by and its own children end with it.
            self._transport, _ = await asyncio.get_running_loop().subprocess_exec(
                lambda: self, *command, start_new_session=True
            )
        except OSError as error:
            self.failure = f"cannot be started: {error.strerror}"

    async def stop(self) -> None:
        if not (transport := self._transport):
            return
        for request in (signal.SIGTERM, signal.SIGKILL):
            if self._ended.is_set():
                break
            with suppress(ProcessLookupError):
                os.killpg(transport.get_pid(), request)
            with suppress(TimeoutError):
                await asyncio.wait_for(self._ended.wait(), STOP_WITHIN_S)
        transport.close()
        self._transport = None

    def write(self, data: bytes) -> None:
        if self._transport:
            pipe = cast(asyncio.WriteTransport, self._transport.get_pipe_transport(0))
            if not pipe.is_closing() and pipe.get_write_buffer_size() < MAX_UNREAD_BYTES:
                pipe.write(data)

    def pipe_data_received(self, fd: int, data: bytes) -> None:
        if fd == 1:
            self._deliver(data)
        else:
            self._said = (self._said + data)[-MAX_LAST_WORDS:]

    def connection_lost(self, exc: Exception | None) -> None:
        last_line = self._said.decode(errors="replace").strip().splitlines()[-1:]
        self.failure = "".join(filter(str.isprintable, "".join(last_line))) or "it has ended"
        self._ended.set()
