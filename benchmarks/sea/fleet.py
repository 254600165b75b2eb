"""Ships with no modem. Their procedures are those of `gateway.simulator`."""

import asyncio
from collections.abc import Sequence
from random import Random

from benchmarks.sea.coast import BANDS, DISTRESS_BANDS, VHF_SITES
from benchmarks.sea.ether import Antenna, Burst, Ether
from dsp.dsc.reception import Reception
from gateway.dsc.calls import Addressed, Call
from gateway.dsc.channels import ACS_HZ, DISTRESS_DSC_HZ, VHF_DSC, megahertz_band
from gateway.dsc.compose import compose_call, dot_count
from gateway.dsc.mmsi import Mmsi
from gateway.dsc.parse import parse_call
from gateway.dsc.symbols import Band
from gateway.dsc.values import Position, VhfChannel
from gateway.procedures.common.inbox import Inbox
from gateway.procedures.common.radio import Channel, Heard, Role
from gateway.procedures.common.timing import now
from gateway.simulator.ship import HF_CALLING, Ship, aboard, vhf_channel

LATE, TWICE = 0.04, 0.02
"""The shares of a ship's DSC calls that leave late, and that leave twice."""
_TOP_OF_HF_HZ = 30_000_000


class Set(Antenna):
    """One of a ship's radios."""

    def __init__(self, ether: Ether, ship: "Vessel", role: Role, channel: Channel) -> None:
        super().__init__(ether)
        self.role, self.channel, self.band = role, channel, channel.band
        self.talking = False
        self._ship = ship
        self._sending = asyncio.Lock()

    def switch_on(self) -> None:
        self.move_to(self.channel.receive_hz, self.channel.transmit_hz)

    def path_to(self, site: str, hz: int) -> float | None:
        return self._ship.paths.get((site, megahertz_band(hz) if hz < _TOP_OF_HF_HZ else None))

    def wants(self, burst: Burst) -> bool:
        return burst.symbols[1:6] == self._ship.address

    def hear(self, reception: Reception) -> None:
        call = parse_call(reception.symbols, self.band)
        if isinstance(call, Addressed) and not reception.damaged:
            where = {"radio": self, "channel": self.channel, "at": now()}
            said = {"call": call, "symbols": reception.symbols, "cn0_dbhz": reception.cn0_dbhz}
            self._ship.inbox.deliver(Heard(**where, **said))

    def silence(self) -> None:
        self.talking = False
        self.key(self.burst is not None)

    async def is_quiet(self) -> bool:
        return not self.carrier

    async def send(self, call: Call, expansion: Sequence[int] | None = None) -> None:
        random = self.ether.random
        if random.random() < LATE:
            await asyncio.sleep(random.uniform(0, 3 if self.band is Band.VHF else 12) ** 1.3)
        symbols, dots = compose_call(call, self.band), dot_count(call, self.band)
        for _ in range(2 if random.random() < TWICE else 1):
            await self.radiate(Burst(symbols, self.band, dots, expansion))

    async def radiate(self, burst: Burst) -> None:
        async with self._sending:
            if not self.receive_hz:
                self.switch_on()
            await asyncio.sleep(self.ether.random.uniform(0.05, 0.3))
            while self._ship.listens_first and self.role is not Role.WORKING and self._is_busy():
                await asyncio.sleep(self.ether.random.uniform(0.2, 1))
            try:
                self.begin(burst)
                await asyncio.sleep(burst.seconds)
                self.finish()
            finally:
                self.burst = None
                self.key(self.talking)

    def _is_busy(self) -> bool:
        """It hears the ships that share a site with it, so others are hidden from it."""
        return self.carrier or any(
            isinstance(other, Set) and other._ship.home == self._ship.home
            for other in self.ether.keyed[self.transmit_hz]
        )


class Vessel(Ship):
    def __init__(self, ether: Ether, mmsi: str, random: Random) -> None:
        self.mmsi = Mmsi(mmsi)
        self.address = tuple(int(f"{mmsi}0"[place : place + 2]) for place in range(0, 10, 2))
        self.position = Position(random.randint(45, 55), random.randint(-12, -2))
        self.inbox = Inbox()
        self.listens_first = random.random() < 0.9
        self.coastal = random.random() < 0.86
        self.paths: dict[tuple[str, int | None], float] = {}
        """The signal-to-noise density by site and MF/HF band, which is None for VHF."""

        sites = list(VHF_SITES)
        self.home = random.choice(sites) if self.coastal else None
        if self.home:
            self.paths[self.home, None] = random.uniform(60, 80)
            if random.random() < 0.3:
                neighbour = random.choice(sites[::2]) if self.home == sites[1] else sites[1]
                self.paths[neighbour, None] = random.uniform(40, 65)
            fitted = {
                "70": (Role.CALLING, vhf_channel(VhfChannel(VHF_DSC))),
                "vhf": (Role.WORKING, vhf_channel(VhfChannel(9))),
            }
        else:
            self.paths = {(site, mhz): random.uniform(54, 80) for site in sites for mhz in BANDS}
            fitted = {"hf": (Role.WORKING, _simplex(2_045_000))}
            for mhz in BANDS:
                fitted[f"hf {mhz}"] = Role.CALLING, aboard(Band.HF, HF_CALLING[mhz])
                fitted[f"acs {mhz}"] = Role.ACS, _simplex(ACS_HZ[mhz])
            for mhz in DISTRESS_BANDS:
                fitted[f"distress {mhz}"] = Role.CALLING, _simplex(DISTRESS_DSC_HZ[mhz])
        self.radios = {name: Set(ether, self, *each) for name, each in fitted.items()}

    def switch_on(self) -> None:
        self.inbox.clear()
        for radio in self.radios.values():
            radio.switch_on()

    def switch_off(self) -> None:
        for radio in self.radios.values():
            radio.talking = False
            radio.leave()

    async def change_to(self, channel: Channel) -> Set:
        radio = self.radios[channel.band.value]
        radio.talking, radio.channel = False, channel
        radio.switch_on()
        return radio

    def key(self, radio: Set) -> None:
        radio.talking = True
        radio.key(True)


def _simplex(hz: int) -> Channel:
    return Channel(Band.HF, hz, hz)
