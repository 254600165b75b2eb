"""One over after another: key, lead, audio, hang, drain, unkey."""

import asyncio
import math
from collections import deque

from dsp.frames import FRAME_SECONDS, SILENCE, Frame
from dsp.levels import Conditioner, Meter
from radio_drivers.keyer import Keyer, Switch
from radio_drivers.parts import TwoWayLink
from radio_drivers.transceiver import RadioError

MAX_WAITING_FRAMES = 250
"""5 s of audio may wait for the key. More than that is a fault."""
MAX_RUN_OUT_S = 8.0


class Transmitter:
    def __init__(
        self,
        link: TwoWayLink,
        switch: Switch | None,
        conditioner: Conditioner,
        lead_s: float,
        hang_s: float,
    ) -> None:
        self.link = link
        self.meter = Meter()
        self._switch = switch
        self._conditioner = conditioner
        self._lead = [SILENCE] * math.ceil(lead_s / FRAME_SECONDS)
        self._hang_frames = math.ceil(hang_s / FRAME_SECONDS)
        self._waiting: deque[Frame] = deque()
        self._keyer: Keyer | None = None
        self._running_out: asyncio.Task[None] | None = None
        self._failure: str | None = None
        self._enabled = False

    @property
    def keyed(self) -> bool:
        return self._keyer is not None and self._keyer.keyed

    def start(self) -> None:
        self._keyer = Keyer(self._switch, on_lapse=self.link.end)
        self._failure = None
        self._enabled = True

    def cut(self) -> None:
        """Unkey now, and take no more audio until the next `start`."""
        self._enabled = False
        self._stop_running_out()
        self._finish()

    async def stop(self) -> None:
        self.cut()
        if self._keyer:
            await asyncio.to_thread(self._keyer.stop)

    def check(self) -> None:
        if self._keyer and self._keyer.failure:
            raise self._keyer.failure
        if self._failure:
            raise RadioError(self._failure)

    def transmit(self, frame: Frame) -> None:
        if not self._enabled or not (keyer := self._keyer):
            return
        self._stop_running_out()
        if not keyer.held:
            self._waiting = deque(self._lead)
        frame = self._conditioner.process(frame)
        self.meter.feed(frame)
        self._waiting.append(frame)
        self._step(keyer)
        if len(self._waiting) > MAX_WAITING_FRAMES:
            self._fail("the transmitter takes too long to key")

    def unkey(self) -> None:
        if self._running_out or not self._keyer or not self._keyer.held:
            return
        if self._waiting or self._hang_frames or not self.link.drained:
            self._running_out = asyncio.create_task(self._run_out(self._keyer))
        else:
            self._finish()

    def _step(self, keyer: Keyer) -> None:
        keyer.hold()
        if self._waiting and keyer.on_air:
            self.link.send(self._waiting.popleft())

    async def _run_out(self, keyer: Keyer) -> None:
        """Stand in for the media clock until the audio that is still on its way has left."""
        loop = asyncio.get_running_loop()
        started = loop.time()
        hang = self._hang_frames
        for tick in range(round(MAX_RUN_OUT_S / FRAME_SECONDS)):
            await asyncio.sleep(started + tick * FRAME_SECONDS - loop.time())
            if hang and not self._waiting:
                hang -= 1
                self._waiting.append(SILENCE)
            if not keyer.held or (not self._waiting and self.link.drained):
                self._running_out = None
                self._finish()
                return
            self._step(keyer)
        self._fail("the audio does not leave the transmitter's link")

    def _stop_running_out(self) -> None:
        if self._running_out:
            self._running_out.cancel()
            self._running_out = None

    def _finish(self) -> None:
        self._waiting.clear()
        self.link.end()
        if self._keyer:
            self._keyer.release()

    def _fail(self, reason: str) -> None:
        self._failure = reason
        self.cut()
