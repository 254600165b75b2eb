"""pyVoIP's RTP client, with 16-bit audio and buffers that are bounded."""

import asyncio
import select
import socket
import struct
import threading
from collections.abc import Callable
from contextlib import suppress

from pyVoIP.RTP import PayloadType, RTPClient, RTPMessage, RTPParseError, TransmitType

from dsp.frames import Frame
from gateway.telephony.media.pacing import Pacing
from gateway.telephony.media.reception import MAX_PACKET_BYTES, Reception
from gateway.telephony.media.sdp import Agreement, Endpoint

_STOP_CHECK_MS = 100
_HEADER = struct.Struct(">BBHII")
_RTCP_TYPES = range(200, 205)


class Packet(RTPMessage):
    def __init__(self, data: bytes) -> None:
        if len(data) < _HEADER.size:
            raise RTPParseError("too short")
        # What a payload type means is for the SDP to say.
        self.number = data[1] & 0x7F
        super().__init__(data, {self.number: PayloadType.UNKNOWN})

    def parse(self, packet: bytes) -> None:
        """pyVoIP's own plays a header extension and padding as audio."""
        super().parse(packet)
        if self.extension:
            self.payload = self.payload[4 + 4 * int.from_bytes(self.payload[2:4]) :]
        if self.padding:
            self.payload = self.payload[: -packet[-1]]


class Stream(RTPClient):
    def __init__(
        self, sockets: tuple[socket.socket, socket.socket], is_peer: Callable[[str], bool]
    ) -> None:
        self.sin, self._control = sockets
        self.sout = self.sin
        host, self.port = self.sin.getsockname()
        super().__init__({}, host, self.port, "", 0, TransmitType.SENDRECV)
        self.reception = Reception(is_peer)
        self._now = asyncio.get_running_loop().time
        self._lock = threading.Lock()
        self._pacing = Pacing()
        self.thread = threading.Thread(
            target=self.recv, name=f"pyVoIP RTP {self.port}", daemon=True
        )

    def start(self) -> None:
        """Without the sending thread, which runs slow and breaks when the sequence wraps."""
        self.thread.start()

    def agree(self, agreement: Agreement) -> None:
        with self._lock:
            self.reception.agree(agreement, self._now())

    def receive(self) -> Frame | None:
        with self._lock:
            return self.reception.buffer.pull(self._now())

    def send(self, frame: Frame) -> None:
        agreement = self.reception.agreement
        if not agreement or not agreement.sending:
            return
        marker, samples = self._pacing.advance(self._now())
        self.outSequence = (self.outSequence + 1) % 2**16
        self.outTimestamp = (self.outTimestamp + samples) % 2**32
        kind = marker << 7 | agreement.payload_type
        header = _HEADER.pack(0x80, kind, self.outSequence, self.outTimestamp, self.outSSRC)
        with suppress(OSError):  # As good as lost on the way.
            target = self.reception.source or agreement.remote
            self.sout.sendto(header + agreement.encode(frame), target)

    def close(self) -> None:
        """The thread ends, and frees the ports, a moment later."""
        self.NSD = False

    def recv(self) -> None:
        """pyVoIP's own polls, and takes audio from anyone."""
        sockets, waiting = {it.fileno(): it for it in (self.sin, self._control)}, select.poll()
        for number in sockets:
            waiting.register(number, select.POLLIN)
        try:
            while self.NSD:
                for number, _ in waiting.poll(_STOP_CHECK_MS):
                    ready = sockets[number]
                    with suppress(OSError, RTPParseError):
                        self._take(*ready.recvfrom(MAX_PACKET_BYTES), ready is self.sin)
        finally:
            self.stop()
            self._control.close()

    def _take(self, data: bytes, source: Endpoint, is_audio_port: bool) -> None:
        packet = Packet(data)
        with self._lock:
            if data[1] in _RTCP_TYPES:
                self.reception.take_report(source[0], self._now())
            elif is_audio_port:
                self.reception.take(
                    source,
                    packet.number,
                    packet.SSRC,
                    packet.timestamp,
                    packet.payload,
                    self._now(),
                )
