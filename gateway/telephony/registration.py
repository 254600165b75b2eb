"""Reading a registrar's response (RFC 3261 §10.2.4)."""

from contextlib import suppress

from gateway.telephony.peers import PeerError
from gateway.telephony.syntax import Malformed, Party, split, whole_number


class Refused(PeerError):
    """The registrar is there, and will not have us."""


def check_registration(status: int, summary: str) -> None:
    if status in (401, 403, 404, 407):
        raise Refused(f"it refuses the account with {summary}: check username and password")
    if status >= 300:
        raise PeerError(f"it answers REGISTER with {summary}")


def granted_seconds(ours: str, contacts: str, expires: str, asked: int) -> int:
    """From our Contact, and the response's Contact and Expires headers."""
    own = Party.parse(ours).uri
    stated = []
    for text in split(contacts, ","):
        with suppress(Malformed):
            contact = Party.parse(text)
            if (seconds := whole_number(contact.parameters.get("expires"))) is not None:
                if (contact.uri.host, contact.uri.port) == (own.host, own.port):
                    return min(seconds, asked)
                stated.append(seconds)
    # A registrar that helps with NAT rewrites our contact, so any of them may be ours.
    return min(*stated, whole_number(expires) or asked, asked)
