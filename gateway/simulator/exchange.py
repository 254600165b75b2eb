"""A telephone exchange that speaks SIP, with subscribers who answer, talk and hang up."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager

from dsp.frames import SILENCE
from dsp.speech import SpeechDetector
from gateway.simulator.voice import voice
from gateway.station.clock import media_clock
from gateway.telephony.engines import create_trunk
from gateway.telephony.line import Q850, IncomingLine, Line
from gateway.telephony.settings import SipSettings

RINGS_FOR_S = 2.0
REMEMBERED_CALLS = 100


class Subscriber:
    def __init__(self, line: Line, ship: str | None) -> None:
        self.line = line
        self.ship = ship
        self.heard_speech = False
        self.on_hook = False
        self._voice = voice(pitch_hz=210)
        self._ear = SpeechDetector()

    def hang_up(self) -> None:
        self.on_hook = True
        self.line.hang_up()

    def tick(self) -> None:
        heard = self.line.receive()
        if self.line.answered.is_set():
            self.heard_speech = self.heard_speech or self._ear.hears(heard)
            self.line.send(next(self._voice) or SILENCE)


class Exchange:
    def __init__(self, settings: SipSettings, engaged_numbers: Collection[str] = ()) -> None:
        """`settings.trunk` is the station."""
        self._trunk = create_trunk(settings)
        self._engaged_numbers = engaged_numbers
        self._subscribers: deque[Subscriber] = deque(maxlen=REMEMBERED_CALLS)
        self._talking: dict[Subscriber, asyncio.Task[object]] = {}

    @asynccontextmanager
    async def running(self) -> AsyncIterator["Exchange"]:
        await self._trunk.start(self._take_call)
        try:
            with media_clock(self._tick):
                yield self
        finally:
            for released in self._talking.values():
                released.cancel()
            await self._trunk.stop()

    def call(self, ship: str, caller: str) -> Subscriber:
        return self._connect(self._trunk.dial(ship, ship=caller), ship)

    def talking_to(self, ship: str) -> Subscriber:
        """The subscriber in this ship's latest call."""
        return next(each for each in reversed(self._subscribers) if each.ship == ship)

    def hang_up_on(self, ship: str) -> None:
        for subscriber in self._talking:
            if subscriber.ship == ship:
                subscriber.hang_up()

    def _take_call(self, line: IncomingLine) -> None:
        if line.dialled in self._engaged_numbers:
            line.busy(Q850.USER_BUSY)
            return
        line.ring()
        asyncio.get_running_loop().call_later(RINGS_FOR_S, line.answer)
        self._connect(line, line.caller)

    def _connect(self, line: Line, ship: str | None) -> Subscriber:
        self._subscribers.append(subscriber := Subscriber(line, ship))
        self._talking[subscriber] = asyncio.create_task(line.released())
        return subscriber

    def _tick(self) -> None:
        for subscriber, released in list(self._talking.items()):
            if released.done() or subscriber.on_hook:
                self._talking.pop(subscriber).cancel()
            else:
                subscriber.tick()
