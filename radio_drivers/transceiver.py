"""A radio as the station sees it, whatever it is put together from."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple, Protocol

from dsp.frames import Frame
from dsp.levels import Level


class Emission(Enum):
    FM = auto()
    J3E = auto()
    """Upper-sideband telephony. Frequencies are carrier frequencies."""
    J2B = auto()
    """MF/HF DSC. Frequencies are assigned frequencies, 1700 Hz above the dial."""


@dataclass(frozen=True)
class Tuning:
    receive_hz: int
    transmit_hz: int
    emission: Emission


class Received(NamedTuple):
    frame: Frame
    carrier: bool
    """Whether the squelch was open. Audio without carrier is decoded but never passed on."""


class Levels(NamedTuple):
    """The end of the latest over in each direction, or None if there has been none."""

    receive: Level | None
    transmit: Level | None


class RadioError(Exception):
    """The message names the part and the cause, in words for the engineer."""


class Transceiver(Protocol):
    """The plain methods are called from the media clock: they never block and never raise."""

    in_call: bool
    """Set by the station. A squelch that stays open during a call is not stuck."""

    @property
    def fault(self) -> str | None:
        """Why the radio cannot be used now. It clears by itself when the radio is back."""

    @property
    def carrier(self) -> bool:
        """Whether the squelch is open now."""

    @property
    def can_transmit(self) -> bool: ...

    @property
    def can_tune(self) -> bool: ...

    @property
    def keyed(self) -> bool:
        """True from `transmit` until the last sample has left and the key is released."""

    @property
    def levels(self) -> Levels: ...

    async def open(self, tuning: Tuning) -> None:
        """Start unkeyed. A radio that is missing shows as a `fault`, and is tried again."""

    async def close(self) -> None:
        """Unkey at once, and let go of every device."""

    async def tune(self, tuning: Tuning) -> None:
        """Return once the radio is there, or raise `RadioError`."""

    def receive(self) -> list[Received]:
        """The audio since the last call: usually one frame, and none from a squelched link."""

    def transmit(self, frame: Frame) -> None:
        """Key if need be, and send the next 20 ms. If frames stop coming, the radio unkeys."""

    def unkey(self) -> None:
        """Release the key once the audio already handed over has left."""
