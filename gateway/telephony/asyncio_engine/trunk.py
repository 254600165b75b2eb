"""The `asyncio` engine's trunk: hands what arrives to its transaction or its call."""

from gateway.telephony.admission import screen
from gateway.telephony.asyncio_engine.agent import CAPABILITIES, EXTENSIONS, METHODS, Agent
from gateway.telephony.asyncio_engine.incoming import IncomingCall
from gateway.telephony.asyncio_engine.outgoing import OutgoingCall
from gateway.telephony.asyncio_engine.session import Sessions
from gateway.telephony.asyncio_engine.tls import load_contexts
from gateway.telephony.asyncio_engine.transactions import ServerTransaction
from gateway.telephony.asyncio_engine.transport import Transports
from gateway.telephony.causes import clearing
from gateway.telephony.dialog import Series
from gateway.telephony.engine import Engine
from gateway.telephony.line import Line
from gateway.telephony.messages import Headers, Rejection, Request, Response
from gateway.telephony.peers import Destination, Flow, Hop
from gateway.telephony.settings import SipSettings
from radio_drivers.address import Address


class AsyncioTrunk(Engine):
    def __init__(self, settings: SipSettings) -> None:
        super().__init__(settings)
        self._sessions: Sessions = {}
        self._agent = Agent(self, Transports(self))
        self._transactions = self._agent.transactions

    async def open(self, listen: Address) -> None:
        if any(peer.account.transport == "tls" for peer in self.peers):
            self._agent.transports.tls = load_contexts(self.settings)
        await super().open(listen)

    async def close(self) -> None:
        self._transactions.close()
        self._sessions.clear()
        await self._agent.transports.close()

    def send(self, data: bytes, flow: Flow) -> None:
        self._agent.transports.send(data, flow, flow.host)

    def admits(self, flow: Flow) -> bool:
        return self.admission.peer_at(flow) is not None

    def failed(self, flow: Flow, why: str) -> None:
        self._transactions.fail(flow, why)
        for peer in self.trunks:
            # Calls reach a registered station over its own connection, so that must come back.
            if flow.transport != "udp" and peer.hosts and flow == Hop.to(peer).flow:
                peer.doubted.set()

    def received(self, data: bytes, flow: Flow) -> None:
        match self.admission.read(data, flow):
            case Response() as response, _:
                self._transactions.take_response(response)
            case Request() as request, hop:
                self._take_request(request, hop)

    async def _exchange(
        self, method: str, series: Series, hop: Hop, headers: Headers, sdp: bytes | None
    ) -> Response:
        return await self._agent.exchange(method, series, hop, headers, sdp)

    def _listen(self, address: Address) -> int:
        return self._agent.transports.listen(address)

    def _place(self, destinations: list[Destination]) -> Line:
        return OutgoingCall(self._agent, self._sessions, destinations)

    def _take_request(self, request: Request, hop: Hop) -> None:
        transaction = None
        try:
            if transaction := self._begin(request, hop):
                self._handle(transaction)
        except Rejection as rejection:
            if transaction:
                transaction.respond(rejection.status, rejection.headers)
            else:
                self.admission.reject(request.message, hop.flow, rejection)

    def _begin(self, request: Request, hop: Hop) -> ServerTransaction | None:
        """A transaction for the request, unless it belongs to one that we have."""
        is_ack = request.method == "ACK"
        known = self._transactions.servers.get(request.key("INVITE" if is_ack else None))
        if is_ack:
            if known:
                known.acknowledge(request)
            return None
        if known and known.request.via.branch == request.via.branch:
            known.repeat()
            return None
        if known:
            raise Rejection(500 if request.recipient.tag else 482)
        in_call = (request.call_id, request.recipient.tag) in self._sessions
        self.admission.check_load(request, self._transactions.servers, in_call=in_call)
        return ServerTransaction(self._transactions, request, hop)

    def _handle(self, transaction: ServerTransaction) -> None:
        request = transaction.request
        screen(request, METHODS, EXTENSIONS)
        if request.method == "CANCEL":
            return self._cancel(transaction)
        if session := self._sessions.get((request.call_id, request.recipient.tag)):
            return session.take(transaction)
        if request.recipient.tag or request.method not in ("INVITE", "OPTIONS"):
            raise Rejection(481)
        if request.method == "OPTIONS":
            return transaction.respond(200, CAPABILITIES)
        call = IncomingCall(self._agent, self._sessions, transaction)
        transaction.respond(100)
        return self.offer(call)

    def _cancel(self, transaction: ServerTransaction) -> None:
        request = transaction.request
        if not (invite := self._transactions.servers.get(request.key("INVITE"))):
            raise Rejection(481)
        transaction.tag = invite.tag
        transaction.respond(200)
        call = self._sessions.get((request.call_id, invite.tag))
        if isinstance(call, IncomingCall) and not invite.is_final:
            call.cleared(clearing(request.header("Reason")))
