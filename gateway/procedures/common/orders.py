"""What an operator tells the station to send, and why it may refuse."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from functools import partial

from gateway.dsc.calls import Call
from gateway.dsc.compose import compose_call
from gateway.dsc.describe import describe
from gateway.procedures.common.radio import Channel, NotSent, Radio
from gateway.procedures.common.timing import Timer, within

# Interpretation (M.493 Annex 4 §3.1.8): a call that cannot leave is reported, and not sent late.
CLEAR_CHANNEL = Timer(45, "M.493 Annex 4 §3.1.8")


class Refused(Exception):
    """The procedures forbid it, or the station has nothing to do it with."""

    def __init__(self, reason: str, clause: str | None = None) -> None:
        super().__init__(f"{reason} ({clause})" if clause else reason)


@dataclass(frozen=True)
class Outgoing:
    """A call that is ready, so that the operator can verify it before it goes (M.541 A2-2.1.2)."""

    radio: Radio
    channel: Channel
    text: str
    symbols: tuple[int, ...]
    start: Callable[[], Awaitable[object]]
    wait_s: float = 0

    async def send(self) -> str | None:
        """None once it has left; otherwise why it did not."""
        try:
            sent = await within(CLEAR_CHANNEL, self.start())
        except NotSent as error:
            return str(error)
        return f"{self.channel} was not clear within {CLEAR_CHANNEL}" if sent is None else None


def outgoing(
    radio: Radio,
    call: Call,
    channel: Channel | None = None,
    symbols: tuple[int, ...] | None = None,
    expansion: Sequence[int] | None = None,
) -> Outgoing:
    channel = channel or radio.channel
    symbols = symbols or compose_call(call, radio.band)
    start = partial(radio.send, call, channel, symbols=symbols, expansion=expansion)
    return Outgoing(radio, channel, describe(call), symbols, start)
