"""A radio's rigs, keying line and squelch input, opened and closed as one."""

import asyncio
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from dsp.frames import Frame
from radio_drivers.parts import Key, Squelch
from radio_drivers.rigs.rig import Refused
from radio_drivers.rigs.tuner import Duty, Tuner
from radio_drivers.transceiver import RadioError, Tuning

SQUELCH_EVERY_S = 0.04
DEVICES_EVERY_S = 1.0
BACK_TO_RECEIVE_S = 1.0


class Controls:
    def __init__(self, tuners: list[Tuner], key: Key | None, squelch: Squelch | None) -> None:
        self._squelch_open = False
        self._tuners = tuners
        self._transmitting = [each for each in tuners if each.duty is not Duty.RECEIVER]
        self._key = key
        self._squelch = squelch
        parts = [key, *(tuner.rig for tuner in tuners), squelch]
        # Parts may share a device, such as a serial port that carries both CAT and RTS.
        self._devices = list(dict.fromkeys(part.device for part in parts if part))
        # One thread, so that opening, polling, tuning and closing never overlap.
        self._thread = ThreadPoolExecutor(1, "radio")
        self._poller: asyncio.Task[None] | None = None
        self.may_be_keyed = False
        self._on_air_until = 0.0

    @property
    def gates_transmitter(self) -> bool:
        """Whether audio must wait for `prepare` and `key`."""
        return bool(self._key or self._transmitting)

    def squelch_for(self, _: Frame) -> bool:
        """The squelch input as last read, for a frame that has just arrived."""
        return self._squelch_open

    def aim(self, tuning: Tuning) -> None:
        for tuner in self._tuners:
            tuner.aim(tuning)

    async def open(self) -> None:
        if self._devices:
            await self._in_thread(self._open)
            self._poller = asyncio.create_task(self._poll())

    async def close(self) -> None:
        if poller := self._poller:
            self._poller = None
            poller.cancel()
            await asyncio.gather(poller, return_exceptions=True)
        self._squelch_open = False
        if self._devices:
            await asyncio.shield(self._in_thread(self._close))

    async def tune(self) -> None:
        await self._in_thread(self._tune)

    def check(self) -> None:
        if self._poller and self._poller.done():
            self._poller.result()

    def prepare(self) -> None:
        """Called by the keyer, as `key` is."""
        for tuner in self._transmitting:
            tuner.confirm_transmitter()

    def key(self, on: bool) -> None:
        if on:
            self.may_be_keyed = self._key is not None
            self._on_air_until = math.inf
        if self._key:
            self._key.key(on)
        if not on:
            self.may_be_keyed = False
            self._on_air_until = time.monotonic() + BACK_TO_RECEIVE_S

    def _in_thread(self, work: Callable[[], None]) -> asyncio.Future[None]:
        return asyncio.get_running_loop().run_in_executor(self._thread, work)

    async def _poll(self) -> None:
        loop = asyncio.get_running_loop()
        while True:
            due = loop.time() + DEVICES_EVERY_S
            while self._squelch and loop.time() < due:
                await asyncio.sleep(SQUELCH_EVERY_S)
                await self._in_thread(self._read_squelch)
            await asyncio.sleep(due - loop.time())
            await self._in_thread(self._check_devices)

    def _open(self) -> None:
        # The key comes first: it must be released even if every other part is missing.
        self._open_unkeyed()
        for device in self._devices[1 if self._key else 0 :]:
            device.open()
        for tuner in self._tuners:
            if tuner.rig is not self._key:
                with suppress(Refused):  # it may have no PTT command
                    tuner.rig.set_ptt(False)
            tuner.forget()
        self._tune()
        self._read_squelch()

    def _open_unkeyed(self) -> None:
        if self._key:
            self._key.device.open()
        self.key(False)

    def _close(self) -> None:
        if self._key and self.may_be_keyed:
            # Unkeying failed. A new connection may get through where the old one did not.
            self._key.device.close()
            with suppress(RadioError):
                self._open_unkeyed()
        for device in self._devices:
            device.close()

    def _tune(self) -> None:
        for tuner in self._tuners:
            tuner.tune()

    def _read_squelch(self) -> None:
        if self._squelch:
            self._squelch_open = self._squelch.squelch_open()

    def _check_devices(self) -> None:
        for device in self._devices:
            device.check()
        for tuner in self._tuners:
            tuner.check(transmitting=lambda: time.monotonic() < self._on_air_until)
