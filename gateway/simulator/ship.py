"""A ship's radio equipment. The modules beside this one have its side of each procedure."""

import math
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from random import Random

from gateway.dsc.calls import Addressed, Call
from gateway.dsc.channels import ACS_HZ, VHF_CHANNELS, VHF_DSC, Pair
from gateway.dsc.mmsi import Mmsi
from gateway.dsc.symbols import Band
from gateway.dsc.values import Element, Frequency, Position, VhfChannel
from gateway.procedures.common.inbox import Inbox
from gateway.procedures.common.radio import Channel, Heard, Role
from gateway.procedures.common.timing import Timer, within
from gateway.records.alarms import Alarms
from gateway.simulator.air import Air, AirRadio, Propagation, Reach
from gateway.simulator.telephone import Telephone
from gateway.station.radio import RadioPlan, StationRadio
from gateway.station.settings import AudioSettings
from gateway.station.station import Station

HF_CALLING = {
    2: Pair(2_189_500, 2_177_000),
    4: Pair(4_208_000, 4_219_500),
    6: Pair(6_312_500, 6_331_000),
    8: Pair(8_415_000, 8_436_500),
    12: Pair(12_577_500, 12_657_000),
    16: Pair(16_805_000, 16_903_000),
}
"""The first-choice routine DSC frequencies of M.541 Annex 7, by band."""


def aboard(band: Band, pair: Pair, number: int | None = None) -> Channel:
    """A channel from the ship's side."""
    return Channel(band, pair.coast_hz, pair.ship_hz, number)


def vhf_channel(element: Element | None) -> Channel:
    if not isinstance(element, VhfChannel):
        raise ValueError(f"{element} is not a VHF channel")
    return aboard(Band.VHF, VHF_CHANNELS[element.number], element.number)


def hf_channel(receive: Element | None, transmit: Element | None) -> Channel:
    if not (isinstance(receive, Frequency) and isinstance(transmit, Frequency)):
        raise ValueError(f"{receive} and {transmit} are not two frequencies")
    return Channel(Band.HF, receive.hz, transmit.hz)


class Ship:
    """It has the same modem and transmit queue as the station, and meets it only on the air."""

    def __init__(
        self,
        air: Air,
        mmsi: str,
        *,
        vhf: bool = True,
        hf: Sequence[int] = (),
        acs: Sequence[int] = (),
        watches_hz: Sequence[int] = (),
        position: Position | None = None,
        reach: Reach = lambda hz, place: Propagation(),
    ) -> None:
        """`hf` and `acs` are its bands in MHz; `watches_hz`, other MF/HF DSC frequencies."""
        self.mmsi = Mmsi(mmsi)
        self.position = position
        self.reach = reach
        self.inbox = Inbox()
        self.on_heard: Callable[[Heard], None] = lambda heard: None
        self.handset = Telephone()
        self.handset.answer()

        fitted: dict[str, tuple[Role, Channel]] = {}
        if vhf:
            fitted["70"] = Role.CALLING, vhf_channel(VhfChannel(VHF_DSC))
            fitted["vhf"] = Role.WORKING, vhf_channel(VhfChannel(9))
        if hf or acs:
            fitted["hf"] = Role.WORKING, Channel(Band.HF, 2_045_000, 2_045_000)
        fitted |= {f"hf {mhz}": (Role.CALLING, aboard(Band.HF, HF_CALLING[mhz])) for mhz in hf}
        for mhz in acs:
            fitted[f"acs {mhz}"] = Role.ACS, Channel(Band.HF, ACS_HZ[mhz], ACS_HZ[mhz])
        fitted |= {f"{hz} Hz": (Role.CALLING, Channel(Band.HF, hz, hz)) for hz in watches_hz}

        radios = [
            (
                RadioPlan(name=name, site=mmsi, role=role, channels=(channel,)),
                AirRadio(air, mmsi, reach=lambda hz, place: self.reach(hz, place)),
            )
            for name, (role, channel) in fitted.items()
        ]
        random = Random(air.random.random())
        self._station = Station(radios, AudioSettings(), _ignore, Alarms(_ignore), random)
        self.radios = {radio.name: radio for radio in self._station.radios}

    @asynccontextmanager
    async def at_sea(self) -> AsyncIterator["Ship"]:
        async with self._station.running(self._hear):
            yield self

    def _hear(self, heard: Heard) -> None:
        self.on_heard(heard)
        if isinstance(heard.call, Addressed) and heard.call.to == self.mmsi and not heard.damaged:
            self.inbox.deliver(heard)

    async def expect(self, wanted: Callable[[Call], bool], seconds: float) -> Heard | None:
        """The next such call addressed to this ship."""
        return await within(
            Timer(seconds, "ship"), self.inbox.take(lambda heard: wanted(heard.call))
        )

    async def change_to(self, channel: Channel) -> StationRadio:
        """Tune the working radio, listening but not transmitting."""
        radio = self.radios[channel.band.value]
        await radio.tune(channel)
        radio.seize(lambda: None)
        radio.renew(math.inf)
        radio.silence()
        return radio

    def key(self, radio: StationRadio) -> None:
        """Carrier on, and the handset connected. On one frequency, its speech keys the radio."""
        radio.connect(self.handset, ship_keys=radio.half_duplex)


def _ignore(event: object) -> None:
    """A ship keeps no records."""
