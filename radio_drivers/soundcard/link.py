"""One side of a sound card as a radio's link. Two radios may share a card, a side each."""

import itertools
import sys
from typing import Literal

from pydantic import Field

from dsp.frames import Frame
from radio_drivers.child import Child
from radio_drivers.parts import Can, Driver, PartSettings, Verified
from radio_drivers.soundcard.messages import PLAY, REPORT, SIDES
from radio_drivers.stream import StreamLink

STARTS_WITHIN_S = 15.0


class SoundCardSettings(PartSettings):
    driver = Driver(Can.RECEIVE | Can.TRANSMIT, Verified.REAL_SOFTWARE)

    type: Literal["soundcard"]
    device: str = Field(pattern=r"^[^\x00]+$")
    """A name that `coastgate devices` shows, or a part of one that fits no other card."""
    side: Literal["left", "right"] = "left"
    """The stereo side that the radio is wired to."""
    buffer_ms: int = Field(40, ge=20, le=500)
    """Raise this if the audio breaks up. Transmitted audio is delayed by about twice as much."""


class _Card:
    """A card's process, for as long as any link uses it."""

    def __init__(self) -> None:
        self.links: list[SoundCardLink] = []
        self.child = Child(self._arrived)
        self.records = self.plays = True
        self.written = [0] * len(SIDES)
        self.gone = [0] * len(SIDES)
        self._numbers = itertools.count(1)
        self._rest = b""

    def play(self, side: int, frame: Frame) -> None:
        self.written[side] = next(self._numbers) % 2**32
        self.child.write(PLAY.pack(side, self.written[side], frame))

    def _arrived(self, data: bytes) -> None:
        data = self._rest + data
        whole = len(data) - len(data) % REPORT.size
        self._rest = data[whole:]
        for self.records, self.plays, *self.gone, left, right in REPORT.iter_unpack(data[:whole]):
            for link in self.links:
                link.deliver((left, right)[link.side])


_cards: dict[str, _Card] = {}
"""Those in use, by name. Only one process can have a card open."""


class SoundCardLink(StreamLink):
    def __init__(self, settings: SoundCardSettings, records: bool, plays: bool) -> None:
        super().__init__(f'the sound card "{settings.device}"')
        self.side = SIDES.index(settings.side)
        self._settings = settings
        self._records = records
        self._plays = plays
        self._card: _Card | None = None

    @property
    def drained(self) -> bool:
        return not self._card or self._card.gone[self.side] == self._card.written[self.side]

    async def open(self) -> None:
        device, buffer_s = self._settings.device, self._settings.buffer_ms / 1000
        if device not in _cards or _cards[device].child.failure:
            _cards[device] = _Card()
        self._card = card = _cards[device]
        card.links.append(self)
        if len(card.links) == 1:
            module = "radio_drivers.soundcard.process"
            await card.child.start([sys.executable, "-Pm", module, device, str(buffer_s)])
        await self._wait_for_audio(STARTS_WITHIN_S)

    async def close(self) -> None:
        if not (card := self._card):
            return
        # A process that has stopped reporting must go, even if the other side still holds it.
        hung = not self.carrier
        self.carrier = False
        if self in card.links:
            card.links.remove(self)
        if hung or not card.links:
            if _cards.get(self._settings.device) is card:
                del _cards[self._settings.device]
            await card.child.stop()
        self._card = None

    def send(self, frame: Frame) -> None:
        if self._card:
            self._card.play(self.side, frame)

    def end(self) -> None:
        """A card plays silence when it has nothing else."""

    def _failure(self) -> str | None:
        if not (card := self._card):
            return "it is closed"
        if self._records and not card.records:
            return "its input is missing or in use"
        if self._plays and not card.plays:
            return "its output is missing or in use"
        return card.child.failure
