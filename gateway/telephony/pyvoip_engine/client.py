"""pyVoIP's SIP client. It writes each message, and what it gets wrong is then put right."""

import secrets
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, cast

from aiosipua.message import SipMessage, SipRequest, SipResponse
from pyVoIP.RTP import TransmitType
from pyVoIP.SIP import SIPClient, SIPMessage, SIPStatus

from gateway.telephony.dialog import Series
from gateway.telephony.messages import Headers, Request, copied, put
from gateway.telephony.peers import Flow

if TYPE_CHECKING:
    from pyVoIP.VoIP import VoIPPhone

METHODS = ("INVITE", "ACK", "CANCEL", "BYE", "OPTIONS", "INFO")
MAX_WAITING_MESSAGES = 256
"""For the event loop. More than this are dropped."""


class Template(SIPMessage):
    """A message as pyVoIP's writers want it.

    Its own parser refuses OPTIONS, compact headers and `tel:`, and keeps one Record-Route.
    """

    def __init__(self, series: Series) -> None:
        self._series = series
        super().__init__(b"")

    def parse(self, data: bytes) -> None:
        series = self._series
        self.parse_header("Call-ID", series.call_id)
        self.parse_header("CSeq", f"{series.sequence} INVITE")
        self.parse_header("Contact", series.uri)
        self.headers["From"] = {"raw": series.sender, "tag": ""}
        self.headers["To"] = {"raw": series.recipient, "tag": ""}


class Client(SIPClient):
    def __init__(self, on_datagram: Callable[[bytes, Flow], object]) -> None:
        """`on_datagram` is called on pyVoIP's thread. Call `handled` once for each call of it."""
        super().__init__("", 0, "", "", cast("VoIPPhone", None))
        self._on_datagram = on_datagram
        self._room = threading.Semaphore(MAX_WAITING_MESSAGES)

    def start(self) -> None:
        """Without registering, which would block, and which not every trunk wants."""
        self.s = self.out = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self.s.bind((self.myIP, self.myPort))
        except OSError:
            self.s.close()
            raise
        self.NSD = True
        self._thread = threading.Thread(target=self.recv_loop, name="pyVoIP SIP", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Blocks until the thread has ended."""
        self.NSD = False
        self._thread.join()
        self._close_sockets()

    def recv(self) -> None:
        """pyVoIP's own forgets who the sender was, so it would take calls from anyone."""
        with suppress(ConnectionError):
            data, source = self.s.recvfrom(2**16)
            if self._room.acquire(blocking=False):
                self._on_datagram(data, Flow("udp", *source))

    def handled(self) -> None:
        self._room.release()

    def send(self, data: bytes, flow: Flow) -> None:
        with suppress(OSError):  # As good as lost on the way.
            self.out.sendto(data, socket.MSG_DONTWAIT, (flow.host, flow.port))

    def gen_tag(self) -> str:
        """pyVoIP's own keeps every tag for ever."""
        return secrets.token_hex(8)

    def gen_call_id(self) -> str:
        """pyVoIP's own repeats itself after a restart."""
        return secrets.token_hex(16)

    def write_request(
        self, method: str, series: Series, headers: Headers, sdp: bytes | None = None
    ) -> SipRequest:
        self.tagLibrary[series.call_id] = ""
        if method == "INVITE":
            text = self.gen_invite("", "0", {}, TransmitType.SENDRECV, "", series.call_id)
        elif method == "REGISTER":
            text = self.gen_first_response()
        elif method == "BYE":
            text = self.gen_bye(Template(series))
        else:  # It has no CANCEL and no OPTIONS, but they have the headers of an ACK.
            text = self.gen_ack(Template(series))
        request = SipRequest(method=method, uri=series.uri)
        self._amend(request, text, series.call_id, {**series.headers_for(method), **headers}, sdp)
        return request

    def write_response(
        self, request: Request, status: int, tag: str, headers: Headers, sdp: bytes | None = None
    ) -> SipResponse:
        """`tag` is added to To, unless that has one."""
        to = request.header("To") + ("" if request.recipient.tag else f";tag={tag}")
        asked = Template(Series(request.uri.text, request.header("From"), to, request.call_id))
        write = self.gen_ringing if status < 200 else self.gen_ok if status < 300 else self.gen_busy
        response = SipResponse(status_code=status, reason_phrase=SIPStatus(status).phrase)
        echoed = {**copied(request.message, ("Via", "From", "CSeq")), "To": to}
        self._amend(response, write(asked), request.call_id, {**echoed, **headers}, sdp)
        return response

    def _amend(
        self,
        message: SipRequest | SipResponse,
        text: str,
        call_id: str,
        headers: Headers,
        sdp: bytes | None,
    ) -> None:
        self.tagLibrary.pop(call_id, None)
        written = SipMessage.parse(text)
        # It echoes the far end's Contact as ours, and claims events that it does not handle.
        wrong = {"Contact", "Expires", "Allow-Events", "Content-Length"}
        kept = copied(written, (name for name, _ in written.headers.items() if name not in wrong))
        put(message, {"Via": [], **kept, "Allow": ", ".join(METHODS), **headers}, sdp)
