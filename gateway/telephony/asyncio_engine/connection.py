"""One TCP or TLS connection, cut into SIP messages (RFC 3261 §18.3)."""

import asyncio
import re
from typing import Protocol, cast

from gateway.telephony.limits import MAX_MESSAGE_BYTES
from gateway.telephony.peers import Flow

KEEP_ALIVE_S = 30
"""Between the empty lines that keep a NAT open, and find a peer that has vanished."""
MAX_UNSENT_BYTES = 8 * MAX_MESSAGE_BYTES

_CONTENT_LENGTH = re.compile(rb"\r\n(?:content-length|l)[ \t]*+:\s*+0*([0-9]{1,9})", re.IGNORECASE)


class Receiver(Protocol):
    def admits(self, flow: Flow) -> bool: ...

    def received(self, data: bytes, flow: Flow) -> None: ...

    def failed(self, flow: Flow, why: str) -> None:
        """What was sent along the flow did not arrive."""


class Connection(asyncio.Protocol):
    """It is in `table` from when it is first wanted until it is dropped."""

    def __init__(self, table: dict[Flow, "Connection"], receiver: Receiver, flow: Flow) -> None:
        self._table = table
        self._receiver = receiver
        self._flow = flow
        self._loop = asyncio.get_running_loop()
        self._transport: asyncio.Transport | None = None
        self._unsent = b""
        self._unread = b""
        self._keep_alive = self._loop.call_later(KEEP_ALIVE_S, self._ping)
        table[flow] = self

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        if self._is_wanted:
            self._transport.write(self._unsent)
            self._unsent = b""
        else:
            self._transport.abort()

    def connection_lost(self, exc: Exception | None) -> None:
        self.drop()

    def data_received(self, data: bytes) -> None:
        self._unread += data
        while self._is_wanted:
            self._unread = self._unread.lstrip(b"\r\n")
            head, blank_line, _ = self._unread[:MAX_MESSAGE_BYTES].partition(b"\r\n\r\n")
            length = _CONTENT_LENGTH.search(head) if blank_line else None
            size = len(head) + 4 + (int(length[1]) if length else 0)
            if size > MAX_MESSAGE_BYTES:
                self.drop("it sent a message that is too long")
            elif not blank_line or len(self._unread) < size:
                break
            else:
                message, self._unread = self._unread[:size], self._unread[size:]
                self._receiver.received(message, self._flow)

    def write(self, data: bytes) -> None:
        if not self._transport:
            self._unsent += data
        elif not self._transport.is_closing():
            self._transport.write(data)
        waiting = self._transport.get_write_buffer_size() if self._transport else len(self._unsent)
        if waiting > MAX_UNSENT_BYTES:
            self.drop("it does not read what we send")

    def drop(self, why: str = "the connection was closed") -> None:
        if not self._is_wanted:
            return
        del self._table[self._flow]
        self._keep_alive.cancel()
        if self._transport:
            self._transport.abort()
        self._loop.call_soon(self._receiver.failed, self._flow, why)

    @property
    def _is_wanted(self) -> bool:
        return self._table.get(self._flow) is self

    def _ping(self) -> None:
        self._keep_alive = self._loop.call_later(KEEP_ALIVE_S, self._ping)
        self.write(b"\r\n")  # One, since two would ask for an answer.
