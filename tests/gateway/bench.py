"""The real station, procedures and modem on the simulated air, in virtual time."""

import asyncio
import itertools
from contextlib import AsyncExitStack, asynccontextmanager
from random import Random

import numpy as np
import pytest

from dsp.frames import SILENCE
from dsp.pcm import to_samples
from gateway.app import CallPath
from gateway.config import Config
from gateway.dsc.mmsi import Mmsi
from gateway.dsc.symbols import Band
from gateway.procedures.common.directory import Listing, Permit
from gateway.procedures.common.timing import now
from gateway.records.alarms import Alarms
from gateway.records.events import CallEvent, Cause, MessageEvent, Stage
from gateway.simulator.air import Air, AirRadio, Propagation
from gateway.simulator.ship import Ship
from gateway.simulator.telephone import Telephones
from gateway.station.clock import media_clock
from radio_drivers.transceiver import Emission, Tuning

COAST = Mmsi("002329999")
SHIP, OTHER, THIRD = Mmsi("232999100"), Mmsi("235000111"), Mmsi("244000222")
CHANNEL_70_HZ = 156_525_000
NUMBER = "00442079460123"

# Nothing here waits for I/O, so the loop need not look for any before it moves the clock on.
virtual_time = pytest.mark.looptime(noop_cycles=0)

_ports = itertools.count(30000)


def radio(name, role, band, **keys):
    """A `[[radio]]` table. Its link and rig are never opened: an `AirRadio` takes their place."""
    link = {
        "type": "usrp",
        "listen": f"127.0.0.1:{next(_ports)}",
        "peer": f"127.0.0.1:{next(_ports)}",
    }
    if "channels" in keys or "scan" in keys:
        keys["rig"] = {"type": "rigctld", "address": f"127.0.0.1:{next(_ports)}"}
    return {"name": name, "role": role, "band": band, "link": link, **keys}


def vhf(*channels, site="main"):
    """Channel 70 and these working channels. Away from the main site, names start with its own."""
    prefix = "" if site == "main" else f"{site} "
    return [
        radio(prefix + name, role, "vhf", channel=name, site=site)
        for name, role in [("70", "calling"), *((name, "working") for name in channels)]
    ]


class Register:
    def __init__(self):
        self.barred = set()
        self.listings = {}
        self.longest_s = 3600

    def permit(self, ship, keyed, coast_hz):
        if ship in self.barred:
            return Cause.BARRED
        return Permit(keyed, self.longest_s, free=keyed == "112") if keyed else Cause.INVALID_NUMBER

    def find(self, dialled):
        if dialled in self.listings:
            return self.listings[dialled]
        if len(dialled) != 9:
            return Cause.INVALID_NUMBER
        return Listing(Mmsi(dialled), frozenset(Band), self.longest_s, registered=False)


class Tap(AirRadio):
    """A station's radio that remembers what it transmitted, and when."""

    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.frames = []

    def transmit(self, frame):
        self.frames.append((now(), frame))
        super().transmit(frame)

    def audio(self, start=0, end=float("inf")):
        return to_samples(b"".join(frame for at, frame in self.frames if start <= at < end))

    @property
    def last_keyed(self):
        return self.frames[-1][0]


class Bench:
    def __init__(self, stack, config):
        self._stack = stack
        self.air = Air()
        self.events = []
        self.expects_error = False
        self.register = Register()
        self.telephones = Telephones()
        self.alarms = Alarms(self._publish)
        self.taps = {
            each.name: Tap(self.air, each.site, half_duplex=each.half_duplex)
            for each in config.radio
        }
        self.call_path = CallPath(
            config,
            transceivers=list(self.taps.values()),
            trunk=self.telephones,
            directory=self.register,
            publish=self._publish,
            alarms=self.alarms,
            random=Random(0),
            flushed=lambda: self.flushed(),
        )
        self.switchboard = self.call_path.switchboard
        self.desk = self.call_path.desk
        self.radios = {each.name: each for each in self.call_path.station.radios}

    async def flushed(self):
        """There is no disk to wait for."""

    def _publish(self, event):
        self.events.append((now(), event))

    async def ship(self, mmsi=SHIP, **equipment):
        return await self._stack.enter_async_context(Ship(self.air, mmsi, **equipment).at_sea())

    def interfere(self, hz, sound=None, dbhz=70):
        """Another station's carrier, and this sound, on a frequency. Cancel the result to stop."""

        async def transmit():
            radio = AirRadio(self.air, "elsewhere", reach=lambda *_: Propagation(dbhz))
            await radio.open(Tuning(0, hz, Emission.FM))
            try:
                with media_clock(lambda: radio.transmit((sound and next(sound)) or SILENCE)):
                    await asyncio.Event().wait()
            finally:
                radio.unkey()

        return self.spawn(transmit())

    def spawn(self, work):
        """Runs beside the test, and is cancelled when the station stops."""
        task = asyncio.ensure_future(work)
        self._stack.callback(task.cancel)
        return task

    def messages(self, *, sent, radio=None):
        """(time, event) pairs. The time of a call that was sent is when it started."""
        return [
            (at, event)
            for at, event in self.events
            if isinstance(event, MessageEvent)
            and event.sent == sent
            and radio in (None, event.radio)
        ]

    def sent(self, radio=None):
        return [event.symbols for _, event in self.messages(sent=True, radio=radio)]

    def sent_at(self, radio=None):
        return [at for at, _ in self.messages(sent=True, radio=radio)]

    def heard_at(self, radio=None):
        return [at for at, _ in self.messages(sent=False, radio=radio)]

    def endings(self):
        """(time, record) for each call that has ended, in that order."""
        ended = {}
        for at, event in self.events:
            if isinstance(event, CallEvent) and event.record.stage is Stage.ENDED:
                ended.setdefault(event.record.id, (at, event.record))
        return list(ended.values())

    @property
    def records(self):
        return [record for _, record in self.endings()]

    @property
    def causes(self):
        return [record.end_cause for record in self.records]

    @property
    def telephone(self):
        """The one that was rung last."""
        return self.telephones.rung[-1]

    def answer_after(self, seconds):
        loop = asyncio.get_running_loop()
        self.telephones.on_ring = lambda telephone: loop.call_later(seconds, telephone.answer)


@asynccontextmanager
async def station(radios=None, *, position=None, audio=None, **service):
    where = dict(zip(("latitude", "longitude"), position, strict=True)) if position else {}
    config = Config.model_validate(
        {
            "station": {"mmsi": COAST, **where},
            "service": service,
            "audio": audio or {},
            "radio": radios or vhf("26"),
        }
    )
    async with AsyncExitStack() as stack:
        bench = Bench(stack, config)
        await stack.enter_async_context(bench.call_path.running())
        yield bench
    assert not any(tap.keyed for tap in bench.taps.values())
    assert not bench.call_path.coast.pool.owners
    assert Cause.INTERNAL_ERROR not in bench.causes or bench.expects_error


async def until(time):
    assert time >= now(), f"it is already {now():.2f}"
    await asyncio.sleep(time - now())


def level(samples, hz):
    """Of the component at this frequency, in dBFS."""
    if isinstance(samples, bytes):
        samples = to_samples(samples)
    window = np.hanning(len(samples))
    probe = np.exp(2j * np.pi * hz * np.arange(len(samples)) / 8000)
    return 20 * np.log10(2 * abs((samples * window) @ probe) / window.sum() + 1e-9)


def heard_by(telephone, seconds):
    """The last seconds that it was sent."""
    return to_samples(b"".join(list(telephone.heard)[-round(seconds * 50) :]))
