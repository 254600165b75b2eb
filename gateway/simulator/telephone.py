"""Telephones with no network, for virtual time. `exchange` has the ones that speak SIP."""

import asyncio
from collections import deque
from collections.abc import Callable

from dsp.frames import Frame
from gateway.station.signals import Sound
from gateway.telephony.line import Q850, IncomingLine, Release

REMEMBERED_FRAMES = 3000
REMEMBERED_CALLS = 1000


class Telephone:
    """A `Line` in either direction, and the person at its far end. A ship's handset is one too."""

    def __init__(self, dialled: str = "", caller: str | None = None) -> None:
        self.dialled = dialled
        self.caller = caller
        self.from_operator = False
        self.answered = asyncio.Event()
        self.says: Sound | None = None
        self.heard: deque[Frame] = deque(maxlen=REMEMBERED_FRAMES)
        self.has_early_media = False
        self.ringing = asyncio.Event()
        self.hung_up = asyncio.Event()
        """The station has cleared, with `cause`; as "busy" if `got_busy`."""
        self.cause: Q850 | None = None
        self.got_busy = False
        self._release: asyncio.Future[Release] = asyncio.Future()

    def clear(self, release: Release | None = None) -> None:
        """The far end hangs up or refuses."""
        if not self._release.done() and not self.hung_up.is_set():
            self._release.set_result(release or Release(Q850.NORMAL_CLEARING))

    # As the station sees it

    async def released(self) -> Release:
        return await asyncio.shield(self._release)

    def receive(self) -> Frame | None:
        return next(self.says, None) if self.says else None

    def send(self, frame: Frame) -> None:
        self.heard.append(frame)

    def progress(self) -> None:
        self.has_early_media = True

    def ring(self) -> None:
        self.ringing.set()

    def answer(self) -> None:
        self.answered.set()

    def busy(self, cause: Q850) -> None:
        self.got_busy |= not self.hung_up.is_set()
        self.hang_up(cause)

    def hang_up(self, cause: Q850 = Q850.NORMAL_CLEARING) -> None:
        if not self.hung_up.is_set():
            self.cause = cause
            self.hung_up.set()


class Telephones:
    """A `Trunk`."""

    def __init__(self) -> None:
        self.available = True
        self.has_operator = True
        self.rung: deque[Telephone] = deque(maxlen=REMEMBERED_CALLS)
        self.on_ring: Callable[[Telephone], None] = lambda telephone: None

    def call(self, dialled: str, caller: str | None = None) -> Telephone:
        telephone = Telephone(dialled, caller)
        self._on_call(telephone)
        return telephone

    # As the station sees it

    async def start(self, on_call: Callable[[IncomingLine], None]) -> None:
        self._on_call = on_call

    async def stop(self) -> None:
        self.available = False

    def dial(self, number: str, *, ship: str) -> Telephone:
        self.rung.append(telephone := Telephone(number, ship))
        self.on_ring(telephone)
        return telephone

    def dial_operator(self, *, ship: str, subject: str) -> Telephone:
        return self.dial(f"operator: {subject}", ship=ship)
