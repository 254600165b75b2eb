"""The whole configuration. Each part's table is defined beside the part."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from gateway.api.server import ApiSettings
from gateway.dsc.mmsi import Mmsi, StationKind
from gateway.dsc.symbols import Band, Mode
from gateway.dsc.values import Position
from gateway.mqtt import MqttSettings
from gateway.nmea import NmeaSettings
from gateway.procedures.common.radio import Role
from gateway.procedures.common.terms import Terms
from gateway.records.database import DatabaseSettings
from gateway.records.permission import PermissionSettings
from gateway.rescue_centre import RescueCentreSettings
from gateway.station.radio_settings import RadioSettings
from gateway.station.settings import AudioSettings
from gateway.telephony.settings import SipSettings
from radio_drivers.section import Section

MAX_RADIOS = 256

Density = Annotated[float, Field(ge=20, le=100)]


def _coast_mmsi(text: str) -> Mmsi:
    if Mmsi(text).kind is not StationKind.COAST:
        raise ValueError('a coast station\'s MMSI starts with 00, as "002329999" does')
    return Mmsi(text)


class StationSettings(Section):
    name: str = Field("Coastgate", min_length=1, max_length=80)
    mmsi: Annotated[Mmsi, PlainValidator(_coast_mmsi)]
    data_dir: Path = Path("data")
    """For the journal, and for the database unless `[database] url` is set."""
    latitude: float | None = Field(None, ge=-90, le=90)
    """Degrees north. With `longitude`, it gives bearings to ships."""
    longitude: float | None = Field(None, ge=-180, le=180)
    number: str | None = Field(None, pattern="^[0-9]{1,16}$")
    """Shown to a ship when the subscriber's own number is not known."""
    ssfc: str | None = Field(None, pattern="^[0-9]{4}$")
    """The four figures that identify this station in an SSFC call on MF/HF."""

    @property
    def position(self) -> Position | None:
        if self.latitude is None or self.longitude is None:
            return None
        return Position(self.latitude, self.longitude)

    @model_validator(mode="after")
    def _whole_position(self) -> Self:
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("needs both `latitude` and `longitude`, or neither")
        return self


class ServiceSettings(PermissionSettings):
    ring_back: bool = True
    """Queue a ship when every channel is busy, and call it back (M.689 §2.3.2)."""
    carrier_detection: bool = False
    """Take any carrier on the working channel for the ship's (M.689 §2.3.1.2, note 1)."""
    required_dbhz: dict[Literal["j3e", "fec", "arq"], Density] = Field({"j3e": 61})
    """The MF/HF modes on offer, each with what its channel test must reach."""
    speech_timeout_s: float = Field(120, ge=10, le=3600)
    """A call with no carrier to watch is cleared when nobody has spoken for this long."""
    max_calls: int = Field(60, ge=1)
    """More calls at once than this are refused as busy."""


class Config(Section):
    station: StationSettings
    service: ServiceSettings = Field(default_factory=ServiceSettings)
    audio: AudioSettings = Field(default_factory=AudioSettings)
    api: ApiSettings = Field(default_factory=ApiSettings)
    database: DatabaseSettings = Field(default_factory=DatabaseSettings)
    mqtt: MqttSettings = Field(default_factory=MqttSettings)
    rescue_centre: RescueCentreSettings = Field(default_factory=RescueCentreSettings)
    nmea: NmeaSettings = Field(default_factory=NmeaSettings)
    sip: SipSettings = Field(default_factory=SipSettings)
    radio: list[RadioSettings] = Field(min_length=1, max_length=MAX_RADIOS)

    @property
    def terms(self) -> Terms:
        service = self.service
        return Terms(
            mmsi=self.station.mmsi,
            position=self.station.position,
            own_number=self.station.number,
            ssfc=self.station.ssfc,
            ring_back=service.ring_back,
            carrier_detection=service.carrier_detection,
            required_dbhz={Mode[mode.upper()]: db for mode, db in service.required_dbhz.items()},
            speech_timeout_s=service.speech_timeout_s,
            max_calls=service.max_calls,
        )

    @model_validator(mode="after")
    def _radios_fit_together(self) -> Self:
        names: set[str] = set()
        users = {f"UDP {self.sip.listen}": "[sip] listen"}
        vhf = [radio for radio in self.radio if radio.band is Band.VHF]
        sites = {radio.site for radio in vhf if radio.role is Role.CALLING}
        for radio in self.radio:
            where = f"radio {radio.name!r}"
            if radio.name in names:
                raise ValueError(f"{where}: name is used twice, and each radio needs its own")
            names.add(radio.name)
            for claim in sorted(radio.claims):
                if (user := users.setdefault(claim, where)) != where:
                    raise ValueError(f"{user} and {where} both use {claim}")
            if radio in vhf and radio.role is Role.WORKING and radio.site not in sites:
                raise ValueError(f'{where}: site {radio.site!r} has no VHF radio of role "calling"')
            if radio.sector and not self.station.position:
                raise ValueError(f"{where}: sector needs `latitude` and `longitude` in [station]")
        return self
