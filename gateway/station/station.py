"""All the radios, moved on together by the media clock."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager
from random import Random

from dsp.dsc.modem import MODEMS
from dsp.dsc.receiver import Receiver, feed_together
from dsp.dsc.reception import ExpansionReception, Reception
from dsp.frames import SILENCE
from dsp.pcm import to_samples
from gateway.procedures.radio import Heard, Role, Tone
from gateway.procedures.timing import meanwhile
from gateway.records.alarms import Alarms
from gateway.records.events import Publish
from gateway.station.clock import media_clock
from gateway.station.radio import RadioPlan, Shared, StationRadio
from gateway.station.scanner import scan
from gateway.station.settings import AudioSettings
from gateway.station.signals import Signals, Sound
from gateway.telephony.line import Line
from radio_drivers.transceiver import Received, Transceiver

# Ticks without audio after which a receiver is told that no more is coming: soon if the squelch
# has closed, later if the link may only have stalled in the middle of a call.
FLUSH_AFTER_CLOSE = 2
FLUSH_AFTER_STALL = 25

Decoded = Sequence[Reception | ExpansionReception]

log = logging.getLogger(__name__)


class Station:
    def __init__(
        self,
        radios: Sequence[tuple[RadioPlan, Transceiver]],
        settings: AudioSettings,
        publish: Publish,
        alarms: Alarms,
        random: Random,
    ) -> None:
        self._signals = Signals(settings)
        shared = Shared(settings, self._signals, publish, alarms, random)
        self.radios = [StationRadio(plan, transceiver, shared) for plan, transceiver in radios]
        self._flush_in: dict[StationRadio, int] = {}
        self._waiting_callers: dict[Line, Sound] = {}

    @asynccontextmanager
    async def running(self, hear: Callable[[Heard], None]) -> AsyncIterator[None]:
        """However the block ends, every transmitter is unkeyed."""
        async with AsyncExitStack() as stack:
            stack.push_async_callback(self._close)
            await asyncio.gather(*(radio.open() for radio in self.radios))
            stack.enter_context(media_clock(lambda: self._tick(hear)))
            for radio in self.radios:
                if radio.role is Role.ACS and len(radio.channels) > 1:
                    await stack.enter_async_context(meanwhile(scan(radio)))
            yield

    @contextmanager
    def play_to_caller(self, line: Line, tone: Tone) -> Iterator[None]:
        self._waiting_callers[line] = self._signals.tone(tone)
        try:
            yield
        finally:
            del self._waiting_callers[line]

    async def _close(self) -> None:
        closed = await asyncio.gather(
            *(radio.close() for radio in self.radios), return_exceptions=True
        )
        for radio, error in zip(self.radios, closed, strict=True):
            if error:
                log.error("radio %s did not close cleanly", radio.name, exc_info=error)

    def _tick(self, hear: Callable[[Heard], None]) -> None:
        audio = [radio.transceiver.receive() for radio in self.radios]
        decoded = self._decode({r: got for r, got in zip(self.radios, audio, strict=True) if got})
        for radio, received in zip(self.radios, audio, strict=True):
            try:
                for reception in decoded.get(radio) or self._flush_if_due(radio, received):
                    if heard := radio.messages.heard(reception):
                        hear(heard)
                radio.tick(received)
            except Exception as error:
                _contain(radio, error)
        for line, sound in self._waiting_callers.items():
            line.send(next(sound) or SILENCE)

    def _decode(self, audio: dict[StationRadio, list[Received]]) -> dict[StationRadio, Decoded]:
        if not audio:
            return {}
        pieces = []
        for radio, received in audio.items():
            pieces.append(to_samples(b"".join([frame for frame, _ in received])))
            # A source with no squelch reports no carrier even in the middle of a call.
            closed = received[-1] == (SILENCE, False)
            self._flush_in[radio] = FLUSH_AFTER_CLOSE if closed else FLUSH_AFTER_STALL
        try:
            decoded = feed_together([radio.receiver for radio in audio], pieces)
        except Exception:
            # There is no telling which receiver it was, and the watch must go on.
            log.exception("decoding failed, so the receivers start afresh")
            for radio in audio:
                radio.receiver = Receiver(MODEMS[radio.band])
            return {}
        return dict(zip(audio, decoded, strict=True))

    def _flush_if_due(self, radio: StationRadio, received: list[Received]) -> Decoded:
        if received or radio not in self._flush_in:
            return ()
        self._flush_in[radio] -= 1
        if self._flush_in[radio]:
            return ()
        del self._flush_in[radio]
        return radio.receiver.flush()


def _contain(radio: StationRadio, error: Exception) -> None:
    if not radio.fault:
        log.error("radio %s is withdrawn after an error", radio.name, exc_info=error)
    radio.withdraw(f"internal error: {error!r}")
