"""SIP over UDP, TCP and TLS (RFC 3261 §18)."""

import asyncio
import os
import socket
import ssl
import sys
from contextlib import suppress
from errno import ECONNREFUSED

from gateway.tasks import Tasks
from gateway.telephony.asyncio_engine.connection import Connection, Receiver
from gateway.telephony.asyncio_engine.tls import Contexts
from gateway.telephony.limits import MAX_CONNECTIONS
from gateway.telephony.peers import Flow, family_of
from radio_drivers.address import Address

CONNECT_S = 10

_READS_AT_ONCE = 16
# Linux reports ICMP errors on an unconnected socket only when asked. Python has no names for this.
_RECVERR = {socket.AF_INET: (socket.IPPROTO_IP, 11), socket.AF_INET6: (socket.IPPROTO_IPV6, 25)}


class Transports:
    def __init__(self, receiver: Receiver) -> None:
        self.tls = Contexts(None, None)
        self._receiver = receiver
        self._connections: dict[Flow, Connection] = {}
        self._tasks = Tasks()
        self._listener: socket.socket | None = None

    def listen(self, address: Address) -> int:
        """Port 0 is any free one, and takes no connections. Returns the port."""
        self._loop, self._host = asyncio.get_running_loop(), address.host
        family = family_of(address.host)
        self._udp = socket.socket(family, socket.SOCK_DGRAM)
        try:
            self._udp.setblocking(False)
            self._udp.bind((address.host, address.port))
            if address.port:
                self._listener = socket.create_server((address.host, address.port), family=family)
                self._listener.setblocking(False)
                self._tasks.start(self._accept(self._listener))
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
        await self._tasks.stop()
        if self._listener:
            self._listener.close()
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
            connection = Connection(self._connections, self._receiver, flow)
            self._tasks.start(self._connect(connection, flow, name))
        return self._connections[flow].write(data)

    async def _accept(self, listener: socket.socket) -> None:
        """Not the loop's own server, which would spend a TLS handshake on every stranger."""
        while True:
            try:
                accepted, source = await self._loop.sock_accept(listener)
            except OSError:  # Out of descriptors, most likely.
                await asyncio.sleep(1)
                continue
            flow = Flow("tls" if self.tls.server else "tcp", *source[:2])
            if self._receiver.admits(flow) and len(self._connections) < MAX_CONNECTIONS:
                connection = Connection(self._connections, self._receiver, flow)
                self._tasks.start(self._serve(connection, accepted))
            else:
                accepted.close()
            await asyncio.sleep(0)  # A flood of connections must not hold up the audio.

    async def _serve(self, connection: Connection, accepted: socket.socket) -> None:
        try:
            async with asyncio.timeout(CONNECT_S):
                await self._loop.connect_accepted_socket(
                    lambda: connection, accepted, ssl=self.tls.server
                )
        except OSError as error:
            connection.drop(_describe(error))

    async def _connect(self, connection: Connection, flow: Flow, name: str) -> None:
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


def _describe(error: OSError) -> str:
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({error.reason})"
    return os.strerror(error.errno) if error.errno else "no response"
