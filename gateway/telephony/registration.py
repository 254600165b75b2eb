"""Reading a registrar's response (RFC 3261 §10.2.4)."""

from contextlib import suppress

from gateway.telephony.messages import Response
from gateway.telephony.peers import PeerError
from gateway.telephony.syntax import Malformed, Party, whole_number


class Refused(PeerError):
    """The registrar is there, and will not have us."""


def check_accepted(response: Response) -> None:
    if response.status in (401, 403, 404, 407):
        raise Refused(f"it refuses the account with {response}: check username and password")
    if response.status >= 300:
        raise PeerError(f"it answers REGISTER with {response}")


def granted_seconds(response: Response, our_contact: str, asked: int) -> int:
    ours = Party.parse(our_contact).uri
    stated = [asked, whole_number(response.header("Expires")) or asked]
    for text in response.values("Contact"):
        with suppress(Malformed):
            contact = Party.parse(text)
            if seconds := whole_number(contact.parameters.get("expires")):
                if (contact.uri.host, contact.uri.port) == (ours.host, ours.port):
                    return min(seconds, asked)
                stated.append(seconds)
    # A registrar that helps with NAT rewrites our contact, so any of them may be ours.
    return min(stated)
