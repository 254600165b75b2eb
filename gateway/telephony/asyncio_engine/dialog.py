"""A dialog (RFC 3261 §12): what the requests within a call say, and where they go."""

from contextlib import suppress
from dataclasses import replace

from gateway.telephony.asyncio_engine.agent import Agent, Series
from gateway.telephony.asyncio_engine.transactions import Hop, ServerTransaction
from gateway.telephony.causes import reason_for
from gateway.telephony.messages import Headers, Request, Response
from gateway.telephony.peers import PeerError, is_numeric
from gateway.telephony.syntax import Malformed, Party, Uri


class Dialog:
    def __init__(
        self, agent: Agent, hop: Hop, series: Series, first: Request | Response, routes: list[str]
    ) -> None:
        self.remote_tag = Party.parse(series.recipient).tag
        self.remote_sequence = first.sequence if isinstance(first, Request) else -1
        self.allows_update = first.lists("Allow", "UPDATE")
        self._agent = agent
        self._first_hop = hop
        self._series = series
        self._routes = routes
        self._next = Uri.parse(series.uri)
        self._aim(self._next)
        self.retarget(first)

    @classmethod
    def as_caller(cls, agent: Agent, hop: Hop, series: Series, answer: Response) -> "Dialog":
        series = replace(series, recipient=answer.header("To"), sequence=answer.sequence)
        return cls(agent, hop, series, answer, answer.values("Record-Route")[::-1])

    @classmethod
    def as_callee(cls, agent: Agent, invite: ServerTransaction) -> "Dialog":
        request = invite.request
        sender = f"{request.header('To')};tag={invite.tag}"
        series = Series(request.sender.uri.text, sender, request.header("From"), request.call_id)
        return cls(agent, invite.hop, series, request, request.values("Record-Route"))

    @property
    def hop(self) -> Hop:
        # Interpretation (RFC 3261 §8.1.2): a route or contact is followed only within the peer's
        # own addresses. Otherwise the peer is our outbound proxy. That reaches a telephone behind
        # NAT, and no caller can aim our requests, or our credentials, at a third party.
        peer, flow = self._first_hop
        if self._agent.transports.is_connected(flow):
            return self._first_hop
        host = flow.host if self._next.host == peer.address.host.lower() else self._next.host
        if is_numeric(host) and peer.owns(host):
            port = self._next.port or peer.default_port(flow.transport)
            return Hop(peer, flow._replace(host=host, port=port))
        return self._first_hop if flow.transport == "udp" or not peer.hosts else Hop.to(peer)

    def retarget(self, message: Request | Response) -> None:
        with suppress(Malformed):
            if contact := message.contact:
                self._aim(contact)

    def acknowledge(self, answer: Response, headers: Headers) -> None:
        series, hop = replace(self._series, sequence=answer.sequence), self.hop
        self._agent.transactions.send(self._agent.compose("ACK", series, hop, headers), hop)

    async def request(self, method: str, headers: Headers, sdp: bytes | None = None) -> Response:
        return await self._agent.request(method, self._series, self.hop, headers, sdp)

    async def bye(self, cause: int) -> None:
        with suppress(PeerError):
            await self.request("BYE", {"Reason": reason_for(cause)})

    def _aim(self, target: Uri) -> None:
        self._next, self._series.uri, self._series.routes = target, target.text, self._routes
        with suppress(Malformed):
            if self._routes:
                self._next = Party.parse(self._routes[0]).uri
                if "lr" not in self._next.parameters:  # A strict router (§12.2.1.1).
                    self._series.uri = self._next.text
                    self._series.routes = [*self._routes[1:], f"<{target.text}>"]
