"""Puts a station's USRP links on the simulated air, as the radios at their far ends would."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial

from gateway.simulator.air import Air, AirRadio
from gateway.station.clock import media_clock
from gateway.station.radio import tuning_for
from gateway.station.radio_settings import RadioSettings
from radio_drivers.usrp import Packet, UsrpSettings

UNKEY_AFTER_TICKS = 25


class _FarEnd(asyncio.DatagramProtocol):
    transport: asyncio.DatagramTransport

    def __init__(self, radio: AirRadio, link: UsrpSettings) -> None:
        self._radio = radio
        self._station = (link.listen.host, link.listen.port)
        self._sequence = 0
        self._ticks_without_packet = 0

    def datagram_received(self, data: bytes, source: tuple[str, int]) -> None:
        packet = Packet.parse(data)
        self._ticks_without_packet = 0
        if packet and packet.keyup and packet.audio:
            self._radio.transmit(packet.audio)
        elif packet and not packet.keyup:
            self._radio.unkey()

    def tick(self) -> None:
        self._ticks_without_packet += 1
        if self._ticks_without_packet == UNKEY_AFTER_TICKS:
            self._radio.unkey()
        for frame, carrier in self._radio.receive():
            self._sequence += 1
            packet = Packet(self._sequence, carrier, frame if carrier else b"")
            self.transport.sendto(bytes(packet), self._station)


@asynccontextmanager
async def usrp_site(
    air: Air, radios: Sequence[RadioSettings]
) -> AsyncIterator[dict[str, AirRadio]]:
    """Stands at the `peer` address of each radio, and gives the far ends by name."""
    far_ends, on_air = [], {}
    async with AsyncExitStack() as stack:
        for settings in radios:
            link = settings.link
            assert isinstance(link, UsrpSettings)
            radio = on_air[settings.name] = AirRadio(
                air, settings.site, half_duplex=settings.half_duplex
            )
            await radio.open(tuning_for(settings.plan.channels[0], settings.role))
            transport, far_end = await asyncio.get_running_loop().create_datagram_endpoint(
                partial(_FarEnd, radio, link), local_addr=(link.peer.host, link.peer.port)
            )
            stack.callback(transport.close)
            far_end.transport = transport
            far_ends.append(far_end)

        def tick() -> None:
            for far_end in far_ends:
                far_end.tick()

        with media_clock(tick):
            yield on_air
