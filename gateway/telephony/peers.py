"""The trunks and the operator's telephone: where they are, and whether they are up."""

import asyncio
import logging
import socket
from dataclasses import dataclass
from ipaddress import ip_address
from typing import NamedTuple

from gateway.telephony.line import Q850
from gateway.telephony.settings import Account, Transport
from gateway.telephony.syntax import Uri, host_text, quoted, sip_uri
from radio_drivers.address import Address

log = logging.getLogger(__name__)

_DEFAULT_PORT = {"udp": 5060, "tcp": 5060, "tls": 5061}


class PeerError(Exception):
    """A request did not get the response that it needed. The text says why, for the engineer."""

    cause = Q850.NETWORK_OUT_OF_ORDER


class NoResponse(PeerError):
    cause = Q850.TIMER_EXPIRY

    def __init__(self) -> None:
        super().__init__("it does not respond")


def is_numeric(host: str) -> bool:
    try:
        ip_address(host)
    except ValueError:
        return False
    return True


def family_of(address: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in address else socket.AF_INET


async def look_up(host: str, family: int = socket.AF_UNSPEC) -> list[str]:
    """The host's addresses. Raises `OSError` if it has none in this family."""
    try:
        if is_numeric(host):
            found = socket.getaddrinfo(host, None, family, flags=socket.AI_NUMERICHOST)
        else:
            found = await asyncio.get_running_loop().getaddrinfo(host, None, family=family)
    except UnicodeError as error:
        raise OSError("not a host name") from error
    return list(dict.fromkeys(str(entry[4][0]) for entry in found))


class Peer:
    def __init__(self, account: Account, address: Address) -> None:
        self.account = account
        self.address = address
        self.hosts: list[str] = []
        """Every address that its name has. Requests go to the first."""
        self.fault: str | None = None
        """Why it is thought to be down."""
        self.doubted = asyncio.Event()
        """Set to have it looked at again before that is due."""

    @classmethod
    def telephone(cls, uri: Uri) -> "Peer":
        account = Account.model_validate({"transport": uri.parameters.get("transport", "udp")})
        return cls(account, Address(uri.host, uri.port or cls.default_port(account.transport)))

    @staticmethod
    def default_port(transport: str) -> int:
        return _DEFAULT_PORT[transport]

    @property
    def domain(self) -> str:
        if self.address.port == self.default_port(self.account.transport):
            return self.account.domain or host_text(self.address.host)
        return self.account.domain or str(self.address)

    @property
    def user(self) -> str:
        """Who we are to it, outside a call."""
        return self.account.username or "coastgate"

    def owns(self, host: str) -> bool:
        return host in self.hosts or any(ip_address(host) in net for net in self.account.allow)

    async def resolve(self, local_host: str) -> None:
        """Addresses that were once found outlive a failure of the name service."""
        try:
            found = await look_up(self.address.host, family_of(local_host))
        except OSError as error:
            if not self.hosts:
                raise PeerError(f"its address cannot be found: {error}") from error
        else:
            if ip_address(local_host).is_loopback and not ip_address(found[0]).is_loopback:
                raise PeerError(
                    f'it is out of reach of {local_host}: set sip.listen to "0.0.0.0:5060"'
                )
            kept = [host for host in self.hosts if host in found]
            self.hosts = list(dict.fromkeys(kept + found))

    def mark_up(self) -> None:
        if self.fault:
            log.info("SIP peer %s is up", self.address)
        self.fault = None
        self.doubted.clear()

    def mark_down(self, error: PeerError) -> None:
        if not self.fault:
            log.warning("SIP peer %s is down: %s", self.address, error)
        self.fault = str(error)
        self.hosts = self.hosts[1:] + self.hosts[:1]
        self.doubted.set()


class Flow(NamedTuple):
    transport: Transport
    host: str
    port: int


class Hop(NamedTuple):
    """Where a message goes next."""

    peer: Peer
    flow: Flow

    @classmethod
    def to(cls, peer: Peer) -> "Hop":
        if not peer.hosts:
            raise PeerError(peer.fault or "its address is not known")
        return cls(peer, Flow(peer.account.transport, peer.hosts[0], peer.address.port))


@dataclass(frozen=True)
class Destination:
    """Whom an outgoing call is for, through which peer, and who it says it is from."""

    peer: Peer
    uri: str
    ship: str
    name: str | None = None

    @property
    def sender(self) -> str:
        return self._identity(self.peer.account.from_user)

    @property
    def asserted_identity(self) -> str:
        return self._identity(None)

    def _identity(self, user: str | None) -> str:
        uri = sip_uri(user or self.peer.account.caller_id or self.ship, self.peer.domain)
        return f"{quoted(self.name)} <{uri}>" if self.name else f"<{uri}>"
