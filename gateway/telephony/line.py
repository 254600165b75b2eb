"""The telephone network as the procedures see it, whichever SIP engine is behind it.

No method here blocks or raises: an engine finishes its transactions in the background.
"""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Protocol

from dsp.frames import Frame


class Q850(IntEnum):
    """The release causes of ITU-T Q.850 that the station gives or tells apart."""

    UNALLOCATED_NUMBER = 1
    NORMAL_CLEARING = 16
    USER_BUSY = 17
    NO_USER_RESPONDING = 18
    NO_ANSWER = 19
    SUBSCRIBER_ABSENT = 20
    CALL_REJECTED = 21
    NUMBER_CHANGED = 22
    DESTINATION_OUT_OF_ORDER = 27
    ADDRESS_INCOMPLETE = 28
    NORMAL_UNSPECIFIED = 31
    NO_CIRCUIT = 34
    NETWORK_OUT_OF_ORDER = 38
    TEMPORARY_FAILURE = 41
    CONGESTION = 42
    BEARER_NOT_SUPPORTED = 65
    TIMER_EXPIRY = 102


@dataclass(frozen=True)
class Release:
    """How the far end, or the network, ended a call."""

    cause: int
    """A Q.850 cause, named in `Q850` or not."""
    sip_status: int | None = None
    """The final response, when the call was refused."""
    media_lost_at: float | None = None
    """The loop time of the last packet, when the call ended because its media stream died."""


class Line(Protocol):
    """One telephone call."""

    @property
    def answered(self) -> asyncio.Event: ...

    async def released(self) -> Release:
        """Wait for the far end to clear. Safe to cancel, and to call again."""

    def receive(self) -> Frame | None:
        """The next 20 ms, early media included; None while the far end sends no audio."""

    def send(self, frame: Frame) -> None: ...

    def hang_up(self, cause: Q850 = Q850.NORMAL_CLEARING) -> None:
        """Cancel, refuse or clear, as the call's state needs. Does nothing the second time."""


class IncomingLine(Line, Protocol):
    @property
    def dialled(self) -> str:
        """The user part of the Request-URI, unescaped and without parameters."""

    @property
    def caller(self) -> str | None:
        """The caller's number as the network gave it; None if it is unknown or withheld."""

    @property
    def from_operator(self) -> bool:
        """Whether the call comes from the operator's telephone, and not from a trunk."""

    def progress(self) -> None:
        """Open early media, so that the caller hears what is sent before the answer."""

    def ring(self) -> None: ...

    def answer(self) -> None: ...

    def busy(self, cause: Q850) -> None:
        """Refuse so that the caller hears the busy signal, whatever the cause."""


class Trunk(Protocol):
    @property
    def available(self) -> bool:
        """False while every trunk is known to be down."""

    @property
    def has_operator(self) -> bool:
        """Whether the operator's telephone is configured."""

    async def start(self, on_call: Callable[[IncomingLine], None]) -> None:
        """Raises `OSError`, naming the setting, if the station cannot listen."""

    async def stop(self) -> None:
        """Hang up whatever is left, and wait briefly for the far ends to confirm."""

    def dial(self, number: str, *, ship: str) -> Line:
        """Call a subscriber for the ship with this MMSI. Failure shows as the line's release."""

    def dial_operator(self, *, ship: str, subject: str) -> Line:
        """Ring the operator's telephone, which shows `subject` as the caller's name."""
