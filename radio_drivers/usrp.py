"""USRP: audio and keying over UDP, as AllStarLink and DVSwitch speak it."""

import asyncio
import socket
import struct
from collections import deque
from typing import Literal, NamedTuple

from dsp.frames import FRAME_BYTES, FRAME_SECONDS, SILENCE, Frame
from radio_drivers.address import Address
from radio_drivers.section import Section
from radio_drivers.transceiver import RadioError, Received, Tuning

# The closing packet is sent only once, so four frame times of nothing also mean "no carrier".
CARRIER_HANG_S = 4 * FRAME_SECONDS
MAX_WAITING_FRAMES = 100

_HEADER = struct.Struct(">4sI4xI4xI8x")
_MAGIC = b"USRP"
_VOICE = 0


class UsrpSettings(Section):
    type: Literal["usrp"]
    listen: Address
    peer: Address


class Packet(NamedTuple):
    sequence: int
    keyup: bool
    audio: bytes

    def __bytes__(self) -> bytes:
        return _HEADER.pack(_MAGIC, self.sequence % 2**32, self.keyup, _VOICE) + self.audio

    @classmethod
    def parse(cls, data: bytes) -> "Packet | None":
        """None for anything but a voice packet with one frame or none."""
        if len(data) - _HEADER.size not in (0, FRAME_BYTES):
            return None
        magic, sequence, keyup, kind = _HEADER.unpack_from(data)
        if magic != _MAGIC or kind != _VOICE:
            return None
        return cls(sequence, bool(keyup), data[_HEADER.size :])


class UsrpRadio(asyncio.DatagramProtocol):
    can_transmit = True
    can_tune = False

    def __init__(self, settings: UsrpSettings) -> None:
        self.fault: str | None = None
        self.keyed = False
        self._settings = settings
        self._waiting: deque[Received] = deque(maxlen=MAX_WAITING_FRAMES)
        self._carrier_until = 0.0
        self._sequence = 0

    @property
    def carrier(self) -> bool:
        return asyncio.get_running_loop().time() < self._carrier_until

    async def open(self, tuning: Tuning) -> None:
        loop = asyncio.get_running_loop()
        listen, peer = self._settings.listen, self._settings.peer
        found = await loop.getaddrinfo(peer.host, peer.port, type=socket.SOCK_DGRAM)
        self._peer = found[0][4]
        self._transport, _ = await loop.create_datagram_endpoint(
            lambda: self, local_addr=(listen.host, listen.port)
        )
        self._send(False, b"")

    async def close(self) -> None:
        self.unkey()
        self._transport.close()

    async def tune(self, tuning: Tuning) -> None:
        raise RadioError("a USRP link cannot tune")

    def datagram_received(self, data: bytes, source: tuple[str, int]) -> None:
        if source[0] != self._peer[0] or not (packet := Packet.parse(data)):
            return
        now = asyncio.get_running_loop().time()
        self._carrier_until = now + CARRIER_HANG_S if packet.keyup else 0.0
        self._waiting.append(Received(packet.audio or SILENCE, packet.keyup))

    def receive(self) -> list[Received]:
        received = list(self._waiting)
        self._waiting.clear()
        return received

    def transmit(self, frame: Frame) -> None:
        self.keyed = True
        self._send(True, frame)

    def unkey(self) -> None:
        if self.keyed:
            self.keyed = False
            self._send(False, b"")

    def _send(self, keyup: bool, audio: bytes) -> None:
        self._transport.sendto(bytes(Packet(self._sequence, keyup, audio)), self._peer)
        self._sequence += 1
