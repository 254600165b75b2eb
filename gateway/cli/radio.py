"""`coastgate radio`: one radio on the bench, with no station behind it."""

import asyncio
import itertools
import math
from collections import deque
from typing import Annotated

import numpy as np
import typer
from rich.console import Console
from rich.live import Live
from rich.text import Text

from dsp.dsc.modem import MODEMS
from dsp.dsc.receiver import Receiver
from dsp.dsc.reception import Reception
from dsp.frames import FRAME_SECONDS, SAMPLE_RATE, Frame
from dsp.levels import Meter
from dsp.pcm import amplitude, to_frames, to_samples
from dsp.squelch import hiss_dbfs
from gateway.cli.check import why_radios_are_taken
from gateway.cli.errors import fail
from gateway.cli.options import ConfigFile, read_config
from gateway.cli.run import stop_signal
from gateway.config import Config
from gateway.dsc.channels import is_distress_frequency
from gateway.dsc.describe import describe
from gateway.dsc.parse import parse_call
from gateway.procedures.common.radio import Channel
from gateway.records.stamps import utc_now
from gateway.station.decoder import FLUSH_AFTER_STALL
from gateway.station.radio import tuning_for
from gateway.station.radio_settings import RadioSettings
from radio_drivers.assemble import assemble
from radio_drivers.rigs.tuner import DSC_CENTRE_HZ
from radio_drivers.settings import AudioSquelchSettings
from radio_drivers.transceiver import Emission, RadioError

MAX_TONE_S = 30
TONE_HZ = 1000
LISTEN_FIRST_S = 0.5
CLIPPING_DBFS = -1.0
BAR_FLOOR_DBFS, BAR_WIDTH = -60, 20


def radio(
    name: Annotated[str, typer.Argument(help="The radio's name in the file.")],
    config: ConfigFile,
    channel: Annotated[
        str | None, typer.Option(help="Which of its channels, if not the first.")
    ] = None,
    seconds: Annotated[float | None, typer.Option(min=0, help="Stop after this long.")] = None,
    tone: Annotated[
        int | None,
        typer.Option(min=1, max=MAX_TONE_S, metavar="SECONDS", help="Send a test tone, and stop."),
    ] = None,
) -> None:
    """Show a radio's level, squelch and decoded calls until Ctrl-C, or send a test tone."""
    station = read_config(config)
    settings = _choose_radio(station, name)
    chosen = _choose_channel(settings, channel)
    if reason := why_radios_are_taken(station):
        fail(reason)
    frames = _confirmed_tone(settings, chosen, tone, station.audio.dsc_level_dbfs) if tone else []
    try:
        asyncio.run(_Bench(settings, chosen, frames).run(math.inf if seconds is None else seconds))
    except RadioError as error:
        fail(f"radio {name}: {error}")


def _choose_radio(station: Config, name: str) -> RadioSettings:
    radios = {each.name: each for each in station.radio}
    if name not in radios:
        fail(f"there is no radio {name!r}: the file has {', '.join(radios)}")
    return radios[name]


def _choose_channel(settings: RadioSettings, name: str | None) -> Channel:
    channels = settings.plan.channels
    for channel in channels:
        if name is None or name.lstrip("0") == channel.name.lstrip("0"):
            return channel
    names = ", ".join(channel.name for channel in channels)
    fail(f"radio {settings.name} has no channel {name!r}: it has {names}")


def _confirmed_tone(
    settings: RadioSettings, channel: Channel, seconds: int, level_dbfs: float
) -> list[Frame]:
    if is_distress_frequency(channel.transmit_hz):
        fail(f"{channel} is kept for distress, and no test tone may be sent there")
    if not settings.can_transmit:
        fail(f"radio {settings.name} only listens: it has no keying")
    # On a DSC frequency any other tone would fall in a neighbour's channel.
    dsc = tuning_for(channel, settings.role).emission is Emission.J2B
    hz = DSC_CENTRE_HZ if dsc else TONE_HZ
    typer.confirm(
        f"Transmit {hz} Hz at {level_dbfs:g} dBFS for {seconds} s on {channel}?", abort=True
    )
    phase = 2 * np.pi * hz / SAMPLE_RATE * np.arange(seconds * SAMPLE_RATE)
    return to_frames((amplitude(level_dbfs) * np.sin(phase)).astype(np.float32))


class _Bench:
    def __init__(self, settings: RadioSettings, channel: Channel, tone: list[Frame]) -> None:
        self._settings = settings
        self._channel = channel
        self._tuning = tuning_for(channel, settings.role)
        self._radio = assemble(settings)
        self._decoder = Receiver(MODEMS[channel.band])
        self._console = Console(markup=False, highlight=False, soft_wrap=True)
        # Unlike the radio's own meter, this one also reads what comes with the squelch closed.
        self._meter = Meter()
        self._latest: Frame | None = None
        self._idle_ticks = 0
        self._testing = bool(tone)
        self._tone = deque(tone)
        self._sending = False

    async def run(self, seconds: float) -> None:
        stop = stop_signal()
        try:
            await self._radio.open(self._tuning)
            self._console.print(f"{self._settings.name} on {self._channel}. Ctrl-C stops.")
            with Live(console=self._console, auto_refresh=False, transient=True) as live:
                await self._watch(live, stop, seconds)
            if self._radio.fault:
                raise RadioError(self._radio.fault)
        finally:
            await self._radio.close()

    async def _watch(self, live: Live, stop: asyncio.Event, seconds: float) -> None:
        loop = asyncio.get_running_loop()
        started = loop.time()
        for tick in itertools.count(1):
            elapsed = tick * FRAME_SECONDS
            await asyncio.sleep(started + elapsed - loop.time())
            self._listen()
            sent = self._testing and elapsed >= LISTEN_FIRST_S and self._send()
            if sent or stop.is_set() or elapsed > seconds:
                return
            if self._console.is_terminal and tick % 5 == 0:
                live.update(Text(self._status()), refresh=True)
            elif not self._console.is_terminal and tick % 50 == 0:
                self._console.print(self._status())

    def _listen(self) -> None:
        frames = [frame for frame, _ in self._radio.receive()]
        self._idle_ticks = 0 if frames else self._idle_ticks + 1
        for self._latest in frames:
            self._meter.feed(self._latest)
        heard = self._decoder.feed(to_samples(b"".join(frames))) if frames else []
        if self._idle_ticks == FLUSH_AFTER_STALL:
            heard, self._meter = self._decoder.flush(), Meter()
        for each in heard:
            if isinstance(each, Reception):
                call = describe(parse_call(each.symbols, self._channel.band))
                self._console.print(
                    f"{utc_now():%H:%M:%S} {'damaged, perhaps: ' * each.damaged}{call} "
                    f"({each.level_dbfs:.0f} dBFS, {each.cn0_dbhz:.0f} dB-Hz, "
                    f"{each.offset_hz:+.0f} Hz)"
                )

    def _send(self) -> bool:
        """The next frame of the tone. True when it has all left."""
        if self._radio.fault:
            raise RadioError(self._radio.fault)
        if not self._sending and self._tuning.emission is Emission.FM and self._radio.carrier:
            raise RadioError(f"{self._channel} is busy, so no tone was sent")
        self._sending = True
        if self._tone:
            self._radio.transmit(self._tone.popleft())
            return False
        self._radio.unkey()
        if not self._radio.keyed and (level := self._radio.levels.transmit):
            self._console.print(f"The tone was sent, with peaks at {level.peak_dbfs:.0f} dBFS.")
        return not self._radio.keyed

    def _status(self) -> str:
        facts = ["no audio"]
        if (level := self._meter.level) and self._latest:
            filled = max(0, round(BAR_WIDTH * (1 - level.rms_dbfs / BAR_FLOOR_DBFS)))
            bar = ("#" * filled).ljust(BAR_WIDTH, ".")[:BAR_WIDTH]
            facts = [f"{bar} {level.rms_dbfs:4.0f} dBFS", f"peak {level.peak_dbfs:4.0f}"]
            if isinstance(self._settings.squelch, AudioSquelchSettings):
                facts.append(f"hiss {hiss_dbfs(self._latest):4.0f}")
        facts.append(f"squelch {'open' if self._radio.carrier else 'closed'}")
        # Open-squelch noise may be as loud as it likes, so only a carrier's audio counts.
        over = self._radio.levels.receive
        if self._radio.carrier and over and over.peak_dbfs > CLIPPING_DBFS:
            facts.append("TOO LOUD")
        if self._radio.keyed:
            facts.append("TRANSMITTING")
        if self._radio.fault:
            facts.append(f"FAULT: {self._radio.fault}")
        return "  ".join(facts)
