"""Sends requests in the station's name, and answers the challenges to them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from aiosipua.message import SipRequest
from aiosipua.utils import generate_branch, generate_tag

from gateway.telephony.asyncio_engine.transactions import ClientTransaction, Hop, Transactions
from gateway.telephony.asyncio_engine.transport import Transports
from gateway.telephony.digest import CHALLENGE_HEADER, Credentials
from gateway.telephony.messages import SDP, Headers, Response, new_request
from gateway.telephony.syntax import sip_uri
from radio_drivers.address import Address

METHODS = ("INVITE", "ACK", "CANCEL", "BYE", "OPTIONS", "UPDATE", "INFO")
CAPABILITIES = {"Allow": ", ".join(METHODS), "Supported": "timer", "Accept": SDP}


@dataclass
class Series:
    """Requests that share a Call-ID and count CSeq up: a call, or a registration."""

    uri: str
    sender: str
    recipient: str
    call_id: str = field(default_factory=lambda: generate_tag() + generate_tag())
    sequence: int = 0
    routes: list[str] = field(default_factory=list)


class Agent:
    def __init__(self, transports: Transports, local_address: Callable[[str], Address]) -> None:
        self.transports = transports
        self.transactions = Transactions(transports)
        self.local_address = local_address

    def contact(self, hop: Hop) -> str:
        user = hop.peer.account.username or "coastgate"
        uri = sip_uri(user, str(self.local_address(hop.flow.host)))
        transport = hop.flow.transport
        return f"<{uri}>" if transport == "udp" else f"<{uri};transport={transport}>"

    def compose(
        self, method: str, series: Series, hop: Hop, headers: Headers, sdp: bytes | None = None
    ) -> SipRequest:
        """The next request of the series. An ACK keeps the number of its INVITE."""
        series.sequence += method != "ACK"
        sent_by = f"{hop.flow.transport.upper()} {self.local_address(hop.flow.host)}"
        own: Headers = {
            "Via": f"SIP/2.0/{sent_by};branch={generate_branch()};rport",
            "Route": series.routes,
            "From": series.sender,
            "To": series.recipient,
            "Call-ID": series.call_id,
            "CSeq": f"{series.sequence} {method}",
        }
        return new_request(method, series.uri, {**own, **headers}, sdp)

    async def request(
        self, method: str, series: Series, hop: Hop, headers: Headers, sdp: bytes | None = None
    ) -> Response:
        """The final response, or `PeerError`. Not for an INVITE that starts a call."""
        credentials = Credentials(hop.peer.account)
        while True:
            request = self.compose(method, series, hop, {**headers, **credentials.headers}, sdp)
            ack = replace(series)

            def acknowledge(response: Response, ack: Series = ack) -> None:
                if response.status >= 200:
                    self.transactions.send(self.compose("ACK", ack, hop, credentials.headers), hop)

            response = await ClientTransaction(self.transactions, request, hop, acknowledge).final()
            if not answer_challenge(credentials, request, response):
                return response


def answer_challenge(credentials: Credentials, request: SipRequest, response: Response) -> bool:
    if not (name := CHALLENGE_HEADER.get(response.status)):
        return False
    challenges = response.message.headers.get(name)
    return credentials.answer(response.status, challenges, request.method, request.uri)
