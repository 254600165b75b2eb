"""SIP over UDP, TCP and TLS (RFC 3261 §18)."""

import asyncio
import os
import re
import socket
import ssl
import sys
from contextlib import suppress
from errno import ECONNREFUSED
from typing import Protocol, cast

from gateway.telephony.asyncio_engine.tls import Contexts
from gateway.telephony.limits import MAX_CONNECTIONS, MAX_MESSAGE_BYTES
from gateway.telephony.peers import Flow, family_of
from gateway.telephony.tasks import Tasks
from radio_drivers.address import Address

CONNECT_S = 10
KEEP_ALIVE_S = 30
"""Between the empty lines that keep a NAT open for a connection of ours (RFC 5626 §4.4.1)."""
MAX_UNSENT_BYTES = 8 * MAX_MESSAGE_BYTES

_READS_AT_ONCE = 16
# Linux reports ICMP errors on an unconnected socket only when asked. Python has no names for this.
_RECVERR = {socket.AF_INET: (socket.IPPROTO_IP, 11), socket.AF_INET6: (socket.IPPROTO_IPV6, 25)}
_CONTENT_LENGTH = re.compile(rb"\r\n(?:content-length|l)[ \t]*+:\s*+0*([0-9]{1,9})", re.IGNORECASE)


class Receiver(Protocol):
    def admits(self, flow: Flow) -> bool: ...

    def received(self, data: bytes, flow: Flow) -> None: ...

    def failed(self, flow: Flow, why: str) -> None:
        """What was sent along the flow did not arrive."""


class Transports:
    def __init__(self, receiver: Receiver) -> None:
        self.tls = Contexts(None, None)
        self._receiver = receiver
        self._connections: dict[Flow, _Connection] = {}
        self._tasks = Tasks()
        self._server: asyncio.Server | None = None

    async def listen(self, address: Address) -> int:
        """Port 0 is any free one, and takes no connections. Returns the port."""
        self._loop, self._host = asyncio.get_running_loop(), address.host
        family = family_of(address.host)
        self._udp = socket.socket(family, socket.SOCK_DGRAM)
        try:
            self._udp.setblocking(False)
            self._udp.bind((address.host, address.port))
            if address.port:
                await self._accept_connections(address)
        except OSError:
            self._udp.close()
            raise
        if sys.platform == "linux":
            self._udp.setsockopt(*_RECVERR[family], 1)
        self._loop.add_reader(self._udp, self._read)
        return int(self._udp.getsockname()[1])

    async def close(self) -> None:
        self._loop.remove_reader(self._udp)
        self._udp.close()
        if self._server:
            self._server.close()
        await self._tasks.stop()
        for connection in list(self._connections.values()):
            connection.drop()
        await asyncio.sleep(0)  # The loop closes their sockets on its next turn.

    def is_connected(self, flow: Flow) -> bool:
        return flow in self._connections

    def send(self, data: bytes, flow: Flow, name: str) -> None:
        """`name` is the one that a new TLS connection's certificate must have."""
        if flow.transport == "udp":
            return self._send_datagram(data, flow)
        if flow not in self._connections:
            self._connections[flow] = _Connection(self._connections, self._receiver, flow)
            self._tasks.start(self._connect(self._connections[flow], flow, name))
        return self._connections[flow].write(data)

    async def _accept_connections(self, address: Address) -> None:
        self._server = await self._loop.create_server(
            lambda: _Connection(self._connections, self._receiver),
            address.host,
            address.port,
            ssl=self.tls.server,
            ssl_handshake_timeout=CONNECT_S if self.tls.server else None,
        )

    async def _connect(self, connection: "_Connection", flow: Flow, name: str) -> None:
        secure = flow.transport == "tls"
        try:
            async with asyncio.timeout(CONNECT_S):
                await self._loop.create_connection(
                    lambda: connection,
                    flow.host,
                    flow.port,
                    local_addr=(self._host, 0),
                    ssl=self.tls.client if secure else None,
                    server_hostname=name if secure else None,
                )
        except ssl.SSLCertVerificationError as error:
            connection.drop(f"its certificate is not trusted ({error.verify_message})")
        except OSError as error:
            connection.drop(f"cannot connect: {_describe(error)}")

    def _send_datagram(self, data: bytes, flow: Flow) -> None:
        try:
            self._udp.sendto(data, (flow.host, flow.port))
        except BlockingIOError:
            pass  # As good as lost on the way.
        except OSError:
            # The error may be that of an earlier datagram, to anyone.
            try:
                self._udp.sendto(data, (flow.host, flow.port))
            except OSError as error:
                self._loop.call_soon(self._receiver.failed, flow, f"cannot send: {error.strerror}")

    def _read(self) -> None:
        if sys.platform == "linux":
            with suppress(OSError):
                _, details, _, target = self._udp.recvmsg(0, 256, socket.MSG_ERRQUEUE)
                if details and int.from_bytes(details[0][2][:4], sys.byteorder) == ECONNREFUSED:
                    self._receiver.failed(Flow("udp", *target[:2]), "nothing listens on its port")
        for _ in range(_READS_AT_ONCE):
            try:
                data, source = self._udp.recvfrom(2**16)
            except OSError:
                return
            self._receiver.received(data, Flow("udp", *source[:2]))


class _Connection(asyncio.Protocol):
    def __init__(
        self, table: dict[Flow, "_Connection"], receiver: Receiver, flow: Flow | None = None
    ) -> None:
        self._table = table
        self._receiver = receiver
        self._flow = flow
        self._transport: asyncio.Transport | None = None
        self._unsent = b""
        self._unread = b""
        self._keep_alive: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        if self._flow:
            self._transport.write(self._unsent)
            self._unsent = b""
            self._ping_later()
        elif source := transport.get_extra_info("peername"):
            flow = Flow("tls" if transport.get_extra_info("ssl_object") else "tcp", *source[:2])
            if self._receiver.admits(flow) and len(self._table) < MAX_CONNECTIONS:
                self._flow, self._table[flow] = flow, self
                # So that a peer which vanishes gives its place back.
                accepted = transport.get_extra_info("socket")
                accepted.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        if not self._flow:
            self._transport.abort()

    def connection_lost(self, exc: Exception | None) -> None:
        self.drop()

    def data_received(self, data: bytes) -> None:
        self._unread += data
        while self._flow:
            self._unread = self._unread.lstrip(b"\r\n")
            head, blank_line, _ = self._unread[:MAX_MESSAGE_BYTES].partition(b"\r\n\r\n")
            length = _CONTENT_LENGTH.search(head) if blank_line else None
            size = len(head) + 4 + (int(length[1]) if length else 0)
            if size > MAX_MESSAGE_BYTES:
                return self.drop("it sent a message that is too long")
            if not blank_line or len(self._unread) < size:
                break
            message, self._unread = self._unread[:size], self._unread[size:]
            self._receiver.received(message, self._flow)
        return None

    def write(self, data: bytes) -> None:
        if not self._transport:
            self._unsent += data
        elif not self._transport.is_closing():
            self._transport.write(data)
        waiting = self._transport.get_write_buffer_size() if self._transport else len(self._unsent)
        if waiting > MAX_UNSENT_BYTES:
            self.drop("it does not read what we send")

    def drop(self, why: str = "the connection was closed") -> None:
        flow, self._flow = self._flow, None
        if self._keep_alive:
            self._keep_alive.cancel()
        if self._transport:
            self._transport.abort()
        if flow and self._table.get(flow) is self:
            del self._table[flow]
            asyncio.get_running_loop().call_soon(self._receiver.failed, flow, why)

    def _ping_later(self) -> None:
        self._keep_alive = asyncio.get_running_loop().call_later(KEEP_ALIVE_S, self._ping)

    def _ping(self) -> None:
        self._ping_later()
        self.write(b"\r\n\r\n")


def _describe(error: OSError) -> str:
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({error.reason})"
    return os.strerror(error.errno) if error.errno else "no response"
