"""The `asyncio` engine's trunk: sorts what arrives, registers and probes."""

import asyncio
import logging

from aiosipua.message import SipRequest
from aiosipua.utils import generate_tag

from gateway.telephony.asyncio_engine.agent import CAPABILITIES, METHODS, Agent, Series
from gateway.telephony.asyncio_engine.incoming import IncomingCall
from gateway.telephony.asyncio_engine.outgoing import OutgoingCall
from gateway.telephony.asyncio_engine.session import Sessions
from gateway.telephony.asyncio_engine.tls import load_contexts
from gateway.telephony.asyncio_engine.transactions import Hop, ServerTransaction
from gateway.telephony.asyncio_engine.transport import Flow, Transports
from gateway.telephony.causes import clearing
from gateway.telephony.engine import Engine
from gateway.telephony.limits import MAX_DIALLED_CHARACTERS, MAX_MESSAGE_BYTES, MAX_TRANSACTIONS
from gateway.telephony.line import Line
from gateway.telephony.messages import (
    Headers,
    Rejection,
    Request,
    Response,
    new_response,
    note_source,
    parse,
)
from gateway.telephony.peers import Destination, Peer
from gateway.telephony.registration import check_registration, granted_seconds
from gateway.telephony.settings import SipSettings
from gateway.telephony.syntax import Malformed, quoted, sip_uri, whole_number
from radio_drivers.address import Address

log = logging.getLogger(__name__)


class AsyncioTrunk(Engine):
    def __init__(self, settings: SipSettings) -> None:
        super().__init__(settings)
        self._sessions: Sessions = {}
        self._registrations: dict[Peer, Series] = {}
        self._agent = Agent(Transports(self), self.local_address)
        self._transactions = self._agent.transactions

    async def open(self, listen: Address) -> None:
        self._loop = asyncio.get_running_loop()
        if any(peer.account.transport == "tls" for peer in self.peers):
            self._agent.transports.tls = load_contexts(self.settings)
        await super().open(listen)

    async def close(self) -> None:
        self._transactions.close()
        self._sessions.clear()
        await self._agent.transports.close()

    async def ping(self, peer: Peer) -> None:
        uri = f"sip:{peer.domain}"
        series = Series(uri, f"<{self._own_uri(peer)}>;tag={generate_tag()}", f"<{uri}>")
        await self._agent.request("OPTIONS", series, Hop.to(peer), CAPABILITIES)

    async def register(self, peer: Peer, seconds: int) -> int:
        contact = self._agent.contact(Hop.to(peer))
        response = await self._register(peer, {"Contact": contact, "Expires": str(seconds)})
        least = whole_number(response.header("Min-Expires"))
        if response.status == 423 and least and seconds:
            seconds = least
            response = await self._register(peer, {"Contact": contact, "Expires": str(seconds)})
        check_registration(response.status, str(response))
        return granted_seconds(
            contact, response.header("Contact"), response.header("Expires"), seconds
        )

    async def check_account(self, peer: Peer) -> None:
        """A REGISTER without Contact tries the password and changes nothing (RFC 3261 §10.2.3)."""
        response = await self._register(peer, {})
        check_registration(response.status, str(response))

    def admits(self, flow: Flow) -> bool:
        if not (known := self._peer_at(flow) is not None):
            self.may_tell_stranger(flow.host)
        return known

    def failed(self, flow: Flow, why: str) -> None:
        self._transactions.fail(flow, why)
        for peer in self.trunks:
            # Calls reach a registered station over its own connection, so that must come back.
            if flow.transport != "udp" and peer.hosts and flow == Hop.to(peer).flow:
                peer.doubted.set()

    def received(self, data: bytes, flow: Flow) -> None:
        if not data.strip(b"\r\n\0 "):
            return  # It only keeps a NAT open.
        peer = self._peer_at(flow)
        if not peer and not self.may_tell_stranger(flow.host):
            return
        try:
            message = parse(data)
            if isinstance(message, SipRequest):
                port = note_source(message, flow.host, flow.port)
                if flow.transport == "udp":
                    flow = flow._replace(port=port or Peer.default_port("udp"))
                self._take_request(message, peer, flow, len(data))
            elif peer and len(data) <= MAX_MESSAGE_BYTES:
                self._transactions.take_response(Response(message))
        except Malformed as error:
            log.debug("dropped a message from %s: %s", flow.host, error)

    async def _listen(self, address: Address) -> int:
        return await self._agent.transports.listen(address)

    def _place(self, destinations: list[Destination]) -> Line:
        return OutgoingCall(self, self._agent, self._sessions, destinations)

    def _peer_at(self, flow: Flow) -> Peer | None:
        return self.admit(flow.host, flow.port, secure=flow.transport == "tls")

    def _own_uri(self, peer: Peer) -> str:
        return sip_uri(peer.account.username or "coastgate", peer.domain)

    async def _register(self, peer: Peer, headers: Headers) -> Response:
        own = f"<{self._own_uri(peer)}>"
        fresh = Series(f"sip:{peer.domain}", f"{own};tag={generate_tag()}", own)
        series = self._registrations.setdefault(peer, fresh)
        return await self._agent.request("REGISTER", series, Hop.to(peer), headers)

    def _take_request(self, message: SipRequest, peer: Peer | None, flow: Flow, size: int) -> None:
        try:
            if not peer:
                raise Rejection(403)
            if size > MAX_MESSAGE_BYTES:
                raise Rejection(413)
            try:
                request = Request(message)
            except Malformed as error:
                raise Rejection(400, {"Warning": f"399 coastgate {quoted(str(error))}"}) from error
            transaction = self._begin(request, Hop(peer, flow))
        except Rejection as rejection:
            return self._reject_statelessly(message, flow, rejection)
        if not transaction:
            return None
        try:
            self._handle(transaction)
        except Rejection as rejection:
            transaction.respond(rejection.status, rejection.headers)
        except Exception:
            log.exception("a %s from %s could not be handled", request.method, flow.host)
            transaction.respond(500)
        return None

    def _reject_statelessly(self, request: SipRequest, flow: Flow, rejection: Rejection) -> None:
        if request.method != "ACK":
            tag = "" if "tag=" in (request.get_header("To") or "").lower() else "refused"
            response = new_response(request, rejection.status, tag, rejection.headers)
            self._agent.transports.send(bytes(response), flow, flow.host)

    def _begin(self, request: Request, hop: Hop) -> ServerTransaction | None:
        """A transaction for the request, unless it belongs to one that we have."""
        is_ack = request.method == "ACK"
        known = self._transactions.find(request, "INVITE" if is_ack else request.method)
        if is_ack:
            if known:
                known.acknowledge(request)
            return None
        if known and known.request.via.branch == request.via.branch:
            known.repeat()
            return None
        if known:
            raise Rejection(500 if request.recipient.tag else 482)
        in_call = (request.call_id, request.recipient.tag) in self._sessions or (
            request.method == "CANCEL" and self._transactions.find(request, "INVITE")
        )
        is_full = len(self._transactions.servers) >= MAX_TRANSACTIONS
        ends_call = in_call and request.method in ("BYE", "CANCEL")
        if not ends_call and (is_full or not self.new_requests.allows(self._loop.time())):
            raise Rejection(503, {"Retry-After": "1"})
        return ServerTransaction(self._transactions, request, hop)

    def _handle(self, transaction: ServerTransaction) -> None:
        """In the order of RFC 3261 §8.2."""
        request = transaction.request
        if request.method not in METHODS:
            raise Rejection(405, CAPABILITIES)
        if request.method == "CANCEL":
            return self._cancel(transaction)
        if request.uri.scheme not in ("sip", "sips", "tel"):
            raise Rejection(416)
        if unknown := [it for it in request.values("Require") if it.lower() != "timer"]:
            raise Rejection(420, {"Unsupported": ", ".join(unknown)})
        if session := self._sessions.get((request.call_id, request.recipient.tag)):
            return session.take(transaction)
        if request.recipient.tag or request.method not in ("INVITE", "OPTIONS"):
            raise Rejection(481)
        if request.method == "OPTIONS":
            return transaction.respond(200, CAPABILITIES)
        if len(request.uri.user) > MAX_DIALLED_CHARACTERS:
            raise Rejection(414)
        call = IncomingCall(self, self._agent, self._sessions, transaction)
        transaction.respond(100)
        return self.offer(call)

    def _cancel(self, transaction: ServerTransaction) -> None:
        request = transaction.request
        if not (invite := self._transactions.find(request, "INVITE")):
            raise Rejection(481)
        transaction.tag = invite.tag
        transaction.respond(200)
        call = self._sessions.get((request.call_id, invite.tag))
        if isinstance(call, IncomingCall) and not invite.is_final:
            call.cleared(clearing(request.header("Reason")))
