"""Tries one trunk after another for an outgoing call."""

import logging
from collections.abc import Awaitable, Callable

from gateway.telephony.call import Call
from gateway.telephony.causes import refusal
from gateway.telephony.line import Q850, Release
from gateway.telephony.messages import Response
from gateway.telephony.peers import Destination, PeerError

log = logging.getLogger(__name__)


async def invite_in_turn(
    call: Call,
    destinations: list[Destination],
    invite: Callable[[Destination, bool], Awaitable[Response]],
) -> None:
    """`invite` is told whether another trunk is left to try, and returns the final response."""
    release = Release(Q850.NETWORK_OUT_OF_ORDER)
    try:
        for destination in destinations:
            if call.ended:
                return
            try:
                response = await invite(destination, destination is not destinations[-1])
            except PeerError as error:
                release = Release(error.cause)
                destination.peer.mark_down(error)
                continue
            release = refusal(response.status, response.header("Reason"))
            if response.status not in (408, 503):
                return
    except OSError as error:
        log.warning("a call cannot be made: %s", error)
        release = Release(Q850.NO_CIRCUIT)
    finally:
        if not call.has_dialog:
            call.cleared(release)
