"""The test bench: the station's side of a radio, and signals to put through it."""

import asyncio
import threading
import time
from contextlib import asynccontextmanager

import numpy as np

from dsp.frames import FRAME_SECONDS, SAMPLE_RATE
from dsp.pcm import amplitude, to_frames, to_samples
from radio_drivers.assemble import assemble
from radio_drivers.settings import HardwareSettings
from radio_drivers.transceiver import Emission, Tuning

VHF_26 = Tuning(157_300_000, 161_900_000, Emission.FM)
HF_804 = Tuning(8_204_000, 8_728_000, Emission.J3E)
HF_DSC = Tuning(8_415_000, 8_436_500, Emission.J2B)


def sine(hz, seconds, dbfs=-12, rate=SAMPLE_RATE):
    time_s = np.arange(round(seconds * rate)) / rate
    return (amplitude(dbfs) * np.sin(2 * np.pi * hz * time_s)).astype(np.float32)


def tone(seconds, hz=1000, dbfs=-12):
    return to_frames(sine(hz, seconds, dbfs))


def level_at(hz, pcm):
    """The level of one frequency, in dBFS, averaged over frames."""
    frames = to_samples(pcm[: len(pcm) // 320 * 320]).reshape(-1, 160)
    probe = np.exp(-2j * np.pi * hz * np.arange(160) / SAMPLE_RATE)
    return 20 * np.log10(np.mean(np.abs(frames @ probe)) / 80 + 1e-9)


async def until(condition, within=30):
    async with asyncio.timeout(within):
        while not (result := condition()):
            await asyncio.sleep(0.01)
    return result


async def together(scenarios):
    """Real time is mostly waiting, so named scenarios share it."""
    outcomes = await asyncio.gather(*scenarios.values(), return_exceptions=True)
    for name, outcome in zip(scenarios, outcomes, strict=True):
        if isinstance(outcome, BaseException):
            outcome.add_note(f"in the scenario {name}")
            raise outcome


@asynccontextmanager
async def opened(tuning=VHF_26, **settings):
    radio = assemble(HardwareSettings.model_validate(settings))
    try:
        await radio.open(tuning)
        yield radio
    finally:
        await radio.close()


async def play(radio, frames):
    """As the media clock does."""
    started = time.monotonic()
    for count, frame in enumerate(frames, 1):
        radio.transmit(frame)
        await asyncio.sleep(started + count * FRAME_SECONDS - time.monotonic())


async def play_until(radio, condition):
    async with asyncio.timeout(30):
        while not condition():
            await play(radio, tone(0.1))


async def over(radio, frames):
    await play(radio, frames)
    radio.unkey()
    await until(lambda: not radio.keyed)


async def listen(radio, frames):
    heard = []
    await until(lambda: heard.extend(radio.receive()) or len(heard) >= frames)
    return heard


class Pluggable:
    def __enter__(self):
        self.plug()
        return self

    def __exit__(self, *_):
        self.unplug()


class Peer(Pluggable):
    """The far side of a part. It has a thread, so that it goes on while the event loop stalls."""

    def plug(self):
        self.connect()
        self._plugged = True
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def unplug(self):
        if self._plugged:
            self._plugged = False
            self._thread.join()
            self.disconnect()

    def _run(self):
        while self._plugged:
            self.step()


class Keyable:
    keyed = False

    def __init__(self):
        self.keyings = []
        """When the key went on or off."""

    def set_keyed(self, on):
        if on != self.keyed:
            self.keyings.append((time.monotonic(), on))
        self.keyed = on
