"""Dialogs (RFC 3261 §12): what the requests within a call say, and where they go."""

from contextlib import suppress
from dataclasses import dataclass, field

from aiosipua.utils import generate_tag

from gateway.telephony.messages import Headers, Rejection, Request, Response
from gateway.telephony.peers import Hop, is_numeric
from gateway.telephony.syntax import Malformed, Party, Uri


@dataclass
class Series:
    """Requests that share a Call-ID and count CSeq up: a call, or a registration."""

    uri: str
    sender: str
    recipient: str
    call_id: str = field(default_factory=lambda: generate_tag() + generate_tag())
    sequence: int = 0
    routes: list[str] = field(default_factory=list)

    def headers_for(self, method: str) -> Headers:
        """Those of the next request. An ACK or a CANCEL keeps the number of its INVITE."""
        self.sequence += method not in ("ACK", "CANCEL")
        return {
            "Route": self.routes,
            "From": self.sender,
            "To": self.recipient,
            "Call-ID": self.call_id,
            "CSeq": f"{self.sequence} {method}",
        }


class Dialog:
    def __init__(self, hop: Hop, series: Series, first: Request | Response) -> None:
        self.first_hop = hop
        self.series = series
        self.remote_tag = Party.parse(series.recipient).tag
        self.remote_sequence = first.sequence if isinstance(first, Request) else -1
        self.allows_update = first.lists("Allow", "UPDATE")
        self._routes = series.routes
        self._aim(Uri.parse(series.uri))
        self.retarget(first)

    @classmethod
    def as_caller(cls, hop: Hop, ours: Series, answer: Response) -> "Dialog":
        routes = answer.values("Record-Route")[::-1]
        to = answer.header("To")
        return cls(
            hop, Series(ours.uri, ours.sender, to, ours.call_id, answer.sequence, routes), answer
        )

    @classmethod
    def as_callee(cls, hop: Hop, invite: Request, tag: str) -> "Dialog":
        ours, theirs = f"{invite.header('To')};tag={tag}", invite.header("From")
        routes = invite.values("Record-Route")
        return cls(
            hop, Series(invite.sender.uri.text, ours, theirs, invite.call_id, 0, routes), invite
        )

    @property
    def next_hop(self) -> Hop:
        # Interpretation (RFC 3261 §8.1.2): a route or contact is followed only within the peer's
        # own addresses. Otherwise the peer is our outbound proxy. That reaches a telephone behind
        # NAT, and no caller can aim our requests, or our credentials, at a third party.
        peer, flow = self.first_hop
        host = flow.host if self._next.host == peer.address.host.lower() else self._next.host
        if is_numeric(host) and peer.owns(host):
            port = self._next.port or peer.default_port(flow.transport)
            return Hop(peer, flow._replace(host=host, port=port))
        return self.first_hop if flow.transport == "udp" or not peer.hosts else Hop.to(peer)

    def check(self, request: Request) -> None:
        """Raises `Rejection` for a request of another dialog, or one that was overtaken."""
        if request.sender.tag != self.remote_tag:
            raise Rejection(481)
        if request.sequence < self.remote_sequence:
            raise Rejection(500)
        self.remote_sequence = request.sequence

    def retarget(self, message: Request | Response) -> None:
        with suppress(Malformed):
            if contact := message.contact:
                self._aim(contact)

    def _aim(self, target: Uri) -> None:
        self._next, self.series.uri, self.series.routes = target, target.text, self._routes
        with suppress(Malformed):
            if self._routes:
                self._next = Party.parse(self._routes[0]).uri
                if "lr" not in self._next.parameters:  # A strict router (§12.2.1.1).
                    self.series.uri = self._next.text
                    self.series.routes = [*self._routes[1:], f"<{target.text}>"]
