"""A scripted SIP peer that shares no code with the engines, for what sipp cannot do or time."""

import asyncio
import itertools
import re
import socket
import struct
from contextlib import asynccontextmanager

from tests.gateway.telephony.rig import answered, station
from tests.support import free_port

_numbers = itertools.count(1)


class Message:
    def __init__(self, data, source):
        self.data, self.source = data, source
        self.at = asyncio.get_running_loop().time()
        head, _, self.body = data.decode(errors="replace").partition("\r\n\r\n")
        self.line, *self.headers = head.split("\r\n")
        first, self.uri = self.line.split()[:2]
        self.kind = int(self.uri) if first == "SIP/2.0" else first

    def all(self, name):
        pairs = (header.split(":", 1) for header in self.headers)
        return [value.strip() for key, value in pairs if key.lower() == name.lower()]

    def __getitem__(self, name):
        return ", ".join(self.all(name))

    @property
    def media(self):
        return "127.0.0.1", int(re.search(r"m=audio (\d+)", self.body)[1])


class Socket:
    def __init__(self, host="127.0.0.1", port=None):
        self.host, self.port = host, port or free_port(2)
        self.received = []
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind((host, self.port))
        self._socket.setblocking(False)
        self._arrived = asyncio.Event()
        asyncio.get_running_loop().add_reader(self._socket, self._read)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        asyncio.get_running_loop().remove_reader(self._socket)
        self._socket.close()

    def send(self, data, target):
        self._socket.sendto(data if isinstance(data, bytes) else data.encode(), target)

    def take(self, data, source):
        self.received.append(data)

    def _read(self):
        self.take(*self._socket.recvfrom(2**16))
        self._arrived.set()


def rtp(count, payload=b"\x9a" * 160, kind=8, ssrc=7):
    return struct.pack(">BBHII", 0x80, kind, count % 2**16, count * 160, ssrc) + payload


RTCP = struct.pack(">BBHI", 0x80, 201, 1, 7)


class FarEnd(Socket):
    def __init__(self, host="127.0.0.1"):
        super().__init__(host)
        self.audio = Socket(host)
        self.control = Socket(host, self.audio.port + 1)
        self.address = f"{host}:{self.port}"
        self.station = None
        self._unread = []

    def __exit__(self, *_):
        for each in (super(), self.audio, self.control):
            each.__exit__()

    def take(self, data, source):
        self.received.append(Message(data, source))
        self._unread.append(self.received[-1])

    def got(self, kind):
        return [message for message in self.received if message.kind == kind]

    async def expect(self, kind, seconds=40, where=lambda _: True):
        """The first message of this method or status that has not been expected before."""
        async with asyncio.timeout(seconds):
            while not (
                found := [it for it in self._unread if kind in (it.kind, None) and where(it)]
            ):
                self._arrived.clear()
                await self._arrived.wait()
        self._unread.remove(found[0])
        return found[0]

    def sdp(self, formats="8", *attributes, port=None, host=None):
        lines = ["v=0", "o=- 1 1 IN IP4 127.0.0.1", "s=-", f"c=IN IP4 {host or self.host}", "t=0 0"]
        lines += [f"m=audio {port or self.audio.port} RTP/AVP {formats}", *attributes]
        return "\r\n".join([*lines, ""])

    def reply(self, request, status, *headers, body="", tag="far"):
        to = request["To"] + ("" if "tag=" in request["To"] else f";tag={tag}")
        lines = [f"SIP/2.0 {status} Whatever", f"To: {to}", *headers]
        lines += [f"{name}: {request[name]}" for name in ("Via", "From", "Call-ID", "CSeq")]
        self.send(self.compose(lines, body), request.source)

    def compose(self, lines, body=""):
        def lacks(name):
            return not any(line.startswith(name) for line in lines)

        lines += [f"Contact: <sip:far@{self.address}>"] * lacks("Contact:")
        lines += ["Content-Type: application/sdp"] * (bool(body) and lacks("Content-Type:"))
        return "\r\n".join([*lines, f"Content-Length: {len(body.encode())}", "", body])


class Conversation:
    """The far end's side of one Call-ID."""

    def __init__(self, far, invite=None, tag="far"):
        """With `invite`, it is the call that the station made."""
        self.far, self.sequence = far, 0
        self.call_id = invite["Call-ID"] if invite else f"call{next(_numbers)}"
        self.sender = f"{invite['To'] if invite else '<sip:4722000000@far.test>'};tag={tag}"
        self.recipient = invite["From"] if invite else "<sip:gw@station.test>"

    def text(self, method, *headers, body="", uri="sip:235000001@station.test", sequence=None):
        self.sequence += method not in ("ACK", "CANCEL") and not sequence
        sequence = sequence or self.sequence
        lines = [
            f"{method} {uri} SIP/2.0",
            f"Via: SIP/2.0/UDP {self.far.address};branch=z9hG4bK{self.call_id}.{sequence};rport",
            f"From: {self.sender}",
            f"To: {self.recipient}",
            f"Call-ID: {self.call_id}",
            f"CSeq: {sequence} {method}",
        ]
        return self.far.compose([*lines, *headers], body)

    def send(self, method, *headers, **options):
        self.far.send(self.text(method, *headers, **options), self.far.station)

    async def final(self, method="INVITE", acknowledge=True):
        def is_ours(it):
            same = (it["Call-ID"], it["CSeq"]) == (self.call_id, f"{self.sequence} {method}")
            return same and isinstance(it.kind, int) and it.kind >= 200

        response = await self.far.expect(None, where=is_ours)
        if method == "INVITE" and response.kind == 200:
            self.recipient = response["To"]
        if method == "INVITE" and acknowledge:
            self.send("ACK")
        return response

    async def ask(self, method, *headers, **options):
        self.send(method, *headers, **options)
        return await self.final(method)


class Link:
    """A station whose trunk is a scripted far end."""

    def __init__(self, ours, far):
        self.ours, self.far, self.trunk = ours, far, ours.trunk

    async def ringing(self, *headers, body=None, **options):
        call = Conversation(self.far)
        call.send("INVITE", *headers, body=self.far.sdp() if body is None else body, **options)
        return await self.ours.incoming(), call

    async def called(self, *headers, **options):
        line, call = await self.ringing(*headers, **options)
        line.answer()
        call.answer = await call.final()
        return line, call

    async def calling(self, *headers):
        line = self.ours.dial()
        invite = await self.far.expect("INVITE")
        self.far.reply(invite, 200, *headers, body=self.far.sdp())
        await self.far.expect("ACK")
        call = Conversation(self.far, invite)
        call.invite = invite
        return await answered(line), call

    async def hang_up(self, line):
        line.hang_up()
        return await self.cleared()

    async def cleared(self):
        self.far.reply(bye := await self.far.expect("BYE"), 200)
        return bye


@asynccontextmanager
async def linked(**settings):
    with FarEnd() as far:
        async with station(far.port, **settings) as ours:
            far.station = ("127.0.0.1", ours.settings.listen.port)
            yield Link(ours, far)
