"""A `[[radio]]` table: what the radio is for, and the channels that it works."""

from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from gateway.dsc import channels as tables
from gateway.dsc.symbols import Band
from gateway.procedures.common.radio import Channel, Role
from gateway.station.radio import RadioPlan, tuning_for
from radio_drivers.section import Section
from radio_drivers.settings import HardwareSettings

Kilohertz = Annotated[float, Field(ge=1605, le=27500)]
Bearing = Annotated[float, Field(ge=0, le=360)]
Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9 _.-]{0,39}$")]
ChannelName = Annotated[str, BeforeValidator(lambda name: str(name) if type(name) is int else name)]


class FrequencyPair(Section):
    rx_khz: Kilohertz
    tx_khz: Kilohertz


class RadioSettings(HardwareSettings):
    name: Name
    role: Role
    band: Band
    site: Name = "main"
    """A calling radio on VHF offers the working radios of its own site."""
    channel: ChannelName | None = None
    rx_khz: Kilohertz | None = None
    """On MF/HF, in place of `channel`: carriers for speech, assigned frequencies for DSC."""
    tx_khz: Kilohertz | None = None
    channels: tuple[ChannelName | FrequencyPair, ...] = Field((), max_length=64)
    """In place of `channel`, for one transceiver whose rig tunes it to any of these."""
    scan: bool = False
    """For an ACS radio with a rig: scan all six ACS frequencies."""
    half_duplex: bool = False
    """It cannot hear while it transmits, so the subscriber's speech keys it."""
    sector: tuple[Bearing, Bearing] | None = None
    """The bearings that its antenna covers, clockwise from the first to the second."""

    @property
    def plan(self) -> RadioPlan:
        return RadioPlan(
            name=self.name,
            site=self.site,
            role=self.role,
            channels=tuple(dict.fromkeys(self._channels())),
            full_duplex=not self.half_duplex,
            sector=self.sector,
        )

    @model_validator(mode="after")
    def _can_do_its_job(self) -> Self:
        if self.role is Role.ACS and self.band is Band.VHF:
            raise ValueError('role "acs" needs band = "hf"')
        channels = self.plan.channels
        for channel in channels:
            _check_role(self.role, channel)
        if len(channels) > 1 and self.role is Role.CALLING:
            raise ValueError("a calling radio watches one frequency: give each its own radio")
        if len(channels) > 1 and not self.can_tune:
            raise ValueError("`channels` and `scan` need a `rig` that tunes the radio")
        if self.role in (Role.WORKING, Role.DISTRESS) and not self.can_transmit:
            raise ValueError(f'role "{self.role}" needs a link and keying that can transmit')
        self.check_use(tuning_for(channels[0], self.role).emission)
        return self

    def _channels(self) -> list[Channel]:
        ways = [self.channel, self.rx_khz or self.tx_khz, self.channels, self.scan]
        if sum(map(bool, ways)) != 1:
            raise ValueError(
                "needs exactly one of `channel`, `rx_khz` with `tx_khz`, `channels` and `scan`"
            )
        if self.scan:
            if self.role is not Role.ACS:
                raise ValueError('`scan` is only for role "acs"')
            return [Channel(Band.HF, hz, hz) for hz in tables.ACS_HZ.values()]
        if self.rx_khz or self.tx_khz:
            if not (self.rx_khz and (self.tx_khz or not self.can_transmit)):
                raise ValueError("needs both `rx_khz` and `tx_khz`, the same for one frequency")
            return [self._by_frequency(self.rx_khz, self.tx_khz or self.rx_khz)]
        return [
            self._by_name(each)
            if isinstance(each, str)
            else self._by_frequency(each.rx_khz, each.tx_khz)
            for each in self.channels or [self.channel or ""]
        ]

    def _by_name(self, name: str) -> Channel:
        table = tables.VHF_CHANNELS if self.band is Band.VHF else tables.HF_CHANNELS
        number = int(name) if name.isascii() and name.isdigit() else 0
        if number not in table:
            raise ValueError(
                f"channel {name!r} is not one that a coast station can work on {self.band.upper()}"
                f": allowed are {_ranges(sorted(table))}"
            )
        if self.band is Band.HF and self.role in (Role.CALLING, Role.ACS):
            raise ValueError("MF/HF channels are for speech: give DSC's `rx_khz` and `tx_khz`")
        return Channel(self.band, table[number].ship_hz, table[number].coast_hz, number)

    def _by_frequency(self, rx_khz: float, tx_khz: float) -> Channel:
        if self.band is Band.VHF:
            raise ValueError("`rx_khz` and `tx_khz` are for MF/HF: give a VHF radio its `channel`")
        pair = tables.Pair(round(rx_khz * 1000), round(tx_khz * 1000))
        if pair.ship_hz % 100 or pair.coast_hz % 100:
            raise ValueError("`rx_khz` and `tx_khz` must be multiples of 0.1 kHz")
        number = next((n for n, each in tables.HF_CHANNELS.items() if each == pair), None)
        return Channel(Band.HF, pair.ship_hz, pair.coast_hz, number)


def _check_role(role: Role, channel: Channel) -> None:
    vhf, hz = channel.band is Band.VHF, (channel.receive_hz, channel.transmit_hz)
    if role is Role.CALLING and vhf and channel.number != tables.VHF_DSC:
        raise ValueError(f'a calling radio on VHF must have channel = "70", not {channel}')
    if role is Role.ACS and (channel.duplex or hz[0] not in tables.ACS_HZ.values()):
        raise ValueError(
            f"`rx_khz` and `tx_khz` of ACS are both one of {_khz(tables.ACS_HZ.values())}"
        )
    if role is Role.DISTRESS and not (
        channel.number == tables.VHF_DISTRESS
        or channel.transmit_hz in tables.SSFC_HZ
        or (not channel.duplex and hz[0] in tables.DISTRESS_VOICE_HZ.values())
    ):
        raise ValueError(
            f'role "distress" is for channel 16, for {_khz(tables.DISTRESS_VOICE_HZ.values())}, '
            f"or for SSFC on {_khz(tables.SSFC_HZ)}"
        )
    reserved = any(map(tables.is_distress_frequency, hz)) or (
        not vhf and channel.number in tables.HF_CALLING_CHANNELS
    )
    if role is Role.WORKING and reserved:
        raise ValueError(f"{channel} is kept for distress or calling: choose a working channel")


def _khz(frequencies: Iterable[int]) -> str:
    return ", ".join(f"{hz / 1000:g}" for hz in sorted(frequencies)) + " kHz"


def _ranges(numbers: list[int]) -> str:
    firsts = [n for n in numbers if n - 1 not in numbers]
    lasts = [n for n in numbers if n + 1 not in numbers]
    return ", ".join(f"{a}-{b}" if a < b else str(a) for a, b in zip(firsts, lasts, strict=True))
