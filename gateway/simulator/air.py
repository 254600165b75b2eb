"""The air: what one simulated radio transmits, every radio on that frequency and in range hears."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from dsp.channel.watterson import Condition, Watterson
from dsp.frames import FRAME_SAMPLES, SAMPLE_RATE, SILENCE, Frame
from dsp.pcm import Samples, amplitude, to_pcm, to_samples
from gateway.station.settings import AudioSettings
from radio_drivers.transceiver import Emission, Levels, Received, Tuning

MAX_IN_FLIGHT_FRAMES = 100

_NOISE_RMS = 0.01
_NOISE_SAMPLES = 30 * SAMPLE_RATE
# The density at which a DSC call arrives as strong as it was sent.
_UNITY_DBHZ = 10 * math.log10(
    amplitude(AudioSettings().dsc_level_dbfs) ** 2 / 2 / (_NOISE_RMS**2 / (SAMPLE_RATE / 2))
)


@dataclass(frozen=True)
class Propagation:
    cn0_dbhz: float = 75
    """Of a DSC call sent over this path, on average."""
    fading: Condition | None = None


Reach = Callable[[int, str], Propagation | None]
"""A ship's path, on a frequency in hertz, to a site or another ship. None is out of range."""


@dataclass
class _Signal:
    """One transmission on its way to one receiver."""

    gain: float
    fading: Watterson | None
    frames: deque[Frame] = field(default_factory=lambda: deque(maxlen=MAX_IN_FLIGHT_FRAMES))
    ended: bool = False

    def next_samples(self) -> Samples:
        samples = to_samples(self.frames.popleft())
        return self.fading.fade(samples) if self.fading else samples


class Air:
    def __init__(self, seed: int = 0) -> None:
        self.random = np.random.default_rng(seed)
        self.tuned: dict[int, list[AirRadio]] = {}
        self._noise = self.random.normal(0, _NOISE_RMS, _NOISE_SAMPLES).astype(np.float32)

    def noise(self) -> Samples:
        start = int(self.random.random() * (_NOISE_SAMPLES - FRAME_SAMPLES))
        return self._noise[start : start + FRAME_SAMPLES]


class AirRadio:
    """A `Transceiver` on the air. Radios ashore, which have no `reach`, do not hear each other."""

    can_transmit = True
    can_tune = True
    levels = Levels(None, None)

    def __init__(
        self, air: Air, place: str, *, reach: Reach | None = None, half_duplex: bool = False
    ) -> None:
        self.place = place
        self.reach = reach
        self.fault: str | None = None
        self.in_call = False
        self.keyed = False
        self.tuning = Tuning(0, 0, Emission.FM)
        self._air = air
        self._half_duplex = half_duplex
        self._arriving: dict[AirRadio, _Signal] = {}

    @property
    def carrier(self) -> bool:
        return self.tuning.emission is not Emission.FM or bool(self._arriving)

    async def open(self, tuning: Tuning) -> None:
        await self.tune(tuning)

    async def close(self) -> None:
        self.unkey()
        self._arriving.clear()
        if self in (listeners := self._air.tuned.get(self.tuning.receive_hz, [])):
            listeners.remove(self)

    async def tune(self, tuning: Tuning) -> None:
        await self.close()
        self.tuning = tuning
        self._air.tuned.setdefault(tuning.receive_hz, []).append(self)

    def transmit(self, frame: Frame) -> None:
        self.keyed = not self.fault
        for listener in self._air.tuned.get(self.tuning.transmit_hz, ()) if self.keyed else ():
            signal = listener._arriving.get(self)
            if not signal and (path := self._path_to(listener)):
                fading = Watterson(path.fading, self._air.random) if path.fading else None
                signal = _Signal(amplitude(path.cn0_dbhz - _UNITY_DBHZ), fading)
                listener._arriving[self] = signal
            if signal:
                signal.ended = False
                signal.frames.append(frame)

    def unkey(self) -> None:
        self.keyed = False
        for listener in self._air.tuned.get(self.tuning.transmit_hz, ()):
            if signal := listener._arriving.get(self):
                signal.ended = True

    def receive(self) -> list[Received]:
        ssb = self.tuning.emission is not Emission.FM
        if not self._arriving:
            # An SSB receiver hisses all the time. Only the station's are worth that cost.
            return [Received(to_pcm(self._air.noise()), True)] if ssb and not self.reach else []
        received = []
        while self._drop_ended() and all(signal.frames for signal in self._arriving.values()):
            received.append(Received(self._mix(ssb), True))
        if not self._arriving and not (ssb and not self.reach):
            received.append(Received(SILENCE, False))
        one_frequency = self.tuning.receive_hz == self.tuning.transmit_hz
        if self.keyed and (self._half_duplex or one_frequency):
            return [Received(SILENCE, ssb)] * len(received)
        return received

    def _path_to(self, other: "AirRadio") -> Propagation | None:
        if other.place == self.place:
            return None
        hz = self.tuning.transmit_hz
        ends = [(self.reach, other.place), (other.reach, self.place)]
        paths = [reach(hz, place) for reach, place in ends if reach]
        usable = [path for path in paths if path]
        if not usable or len(usable) < len(paths):
            return None
        return min(usable, key=lambda path: path.cn0_dbhz)

    def _drop_ended(self) -> bool:
        for source, signal in list(self._arriving.items()):
            if signal.ended and not signal.frames:
                del self._arriving[source]
        return bool(self._arriving)

    def _mix(self, ssb: bool) -> Frame:
        signals = self._arriving.values()
        strongest = max(signal.gain for signal in signals)
        # An FM receiver's level does not depend on the path. SSB has AGC for strong signals.
        scale = 1 / (max(1.0, strongest) if ssb else strongest)
        mixed = self._air.noise() * np.float32(scale)
        for signal in signals:
            mixed += signal.next_samples() * np.float32(signal.gain * scale)
        return to_pcm(mixed)
