"""What a `Line` does alike in both engines: carry audio, watch it, and end exactly once."""

import asyncio
import logging
from abc import ABC, abstractmethod
from typing import Protocol

from dsp.frames import Frame
from gateway.telephony.line import Q850, Release
from gateway.telephony.media.reception import Reception
from gateway.telephony.media.sdp import Agreement

log = logging.getLogger(__name__)


class Stream(Protocol):
    """One call's RTP."""

    port: int
    reception: Reception

    def agree(self, agreement: Agreement) -> None: ...

    def receive(self) -> Frame | None: ...

    def send(self, frame: Frame) -> None: ...

    def close(self) -> None: ...


class Call(ABC):
    def __init__(self, media_timeout_s: float) -> None:
        self.answered = asyncio.Event()
        self.stream: Stream | None = None
        self.ended = False
        self._loop = asyncio.get_running_loop()
        self._release: asyncio.Future[Release] = self._loop.create_future()
        self._media_timeout_s = media_timeout_s
        self._media_watch: asyncio.TimerHandle | None = None

    @property
    def digits(self) -> str:
        """The last keys that the far end pressed."""
        return self.stream.reception.digits if self.stream else ""

    async def released(self) -> Release:
        return await asyncio.shield(self._release)

    def receive(self) -> Frame | None:
        return self.stream.receive() if self.stream and not self.ended else None

    def send(self, frame: Frame) -> None:
        if self.stream and not self.ended:
            self.stream.send(frame)

    def hang_up(self, cause: Q850 = Q850.NORMAL_CLEARING) -> None:
        if not self.ended:
            self._end()
            self._clear(cause)

    def abort(self, release: Release | None = None) -> None:
        """End the call for a reason of the engine's own, and tell both sides."""
        release = release or Release(Q850.NORMAL_CLEARING)
        if not self.ended:
            self._end(release)
            self._clear(release.cause)

    @abstractmethod
    def _clear(self, cause: int) -> None:
        """Tell the far end."""

    def _connect(self) -> None:
        self.answered.set()
        if self.stream:
            self.stream.reception.expect(self._loop.time())
            self._watch_media(self.stream.reception)

    def _end(self, release: Release | None = None) -> None:
        """Let go of the audio, and tell the station unless it was the station that hung up."""
        if self.ended:
            return
        self.ended = True
        if self._media_watch:
            self._media_watch.cancel()
        if self.stream:
            self.stream.close()
        if release:
            self._release.set_result(release)

    def _watch_media(self, reception: Reception) -> None:
        now = self._loop.time()
        since = now if reception.may_be_silent else reception.alive_at
        if (left := since + self._media_timeout_s - now) > 0.001:
            self._media_watch = self._loop.call_later(left, self._watch_media, reception)
        else:
            log.warning("a call ends after %g s without audio", self._media_timeout_s)
            self.abort(Release(Q850.TIMER_EXPIRY, media_lost_at=since))
