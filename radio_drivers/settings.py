"""The keys of a `[[radio]]` table that say what the radio is put together from."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from radio_drivers.cm108 import Cm108KeySettings, Cm108SquelchSettings
from radio_drivers.parts import Can, Driver, PartSettings, Verified
from radio_drivers.pcm import CommandSettings, UdpPcmSettings
from radio_drivers.rigs.civ import CivSettings
from radio_drivers.rigs.kenwood import KenwoodSettings
from radio_drivers.rigs.picoa import PicoaSettings
from radio_drivers.rigs.rigctld import RigctldSettings
from radio_drivers.section import Section
from radio_drivers.serial_lines import SerialKeySettings, SerialSquelchSettings
from radio_drivers.serial_port import SerialRigSettings
from radio_drivers.soundcard.link import SoundCardSettings
from radio_drivers.transceiver import Emission
from radio_drivers.usrp import UsrpSettings


class OtherPart(Section):
    """Keying or squelch by a part that the radio already has."""

    type: Literal["link", "rig"]


class AudioSquelchSettings(PartSettings):
    driver = Driver(Can.SQUELCH, Verified.STAND_IN)

    type: Literal["audio"]
    method: Literal["level", "noise"] = "level"
    """Use "level" if the receiver mutes itself, and "noise" for FM with the squelch open."""
    threshold_dbfs: float = Field(-50, ge=-90, le=0)
    """A carrier is audio above this ("level"), or hiss below it ("noise")."""
    hang_ms: int | None = Field(None, ge=0, le=30000)
    """Raise this if carrier drops between words. 1000 for "level" and 60 for "noise" if unset."""


LinkSettings = Annotated[
    UsrpSettings | SoundCardSettings | UdpPcmSettings | CommandSettings, Field(discriminator="type")
]
RigSettings = Annotated[
    RigctldSettings | PicoaSettings | CivSettings | KenwoodSettings, Field(discriminator="type")
]
KeyingSettings = Annotated[
    OtherPart | SerialKeySettings | Cm108KeySettings, Field(discriminator="type")
]
SquelchSettings = Annotated[
    OtherPart | SerialSquelchSettings | Cm108SquelchSettings | AudioSquelchSettings,
    Field(discriminator="type"),
]


class TransmitterSettings(Section):
    link: LinkSettings | None = None
    """Its audio, if that is not the receiver's link."""
    rig: RigSettings | None = None
    """Tunes the transmitter."""


class HardwareSettings(Section):
    link: LinkSettings
    """Carries the audio."""
    rig: RigSettings | None = None
    """Tunes the radio."""
    transmitter: TransmitterSettings | None = None
    """A separate transmitter. `link`, `rig` and `squelch` are then the receiver's."""
    keying: KeyingSettings | None = None
    """If unset, the link if it can key, or else the rig. With neither the radio only listens."""
    squelch: SquelchSettings | None = None
    """If unset, the link's, if it has one. An SSB receiver needs none."""
    key_up_lead_ms: int | None = Field(None, ge=0, le=1000)
    """Raise this if ships miss the first syllable. Speech is delayed by the same amount.
    If unset, 0 when the link keys and otherwise 100."""
    key_hang_ms: int = Field(0, ge=0, le=1000)
    """Raise this if the end of an over is cut off."""
    rx_gain_db: float = Field(0, ge=-40, le=40)
    """Raise this if subscribers find ships too quiet."""
    tx_gain_db: float = Field(0, ge=-40, le=40)
    """Sets the deviation, or the drive of an SSB transmitter."""
    rx_limit_dbfs: float = Field(0, ge=-40, le=0)
    """No received peak passes this, after the gain."""
    tx_limit_dbfs: float = Field(0, ge=-40, le=0)
    """No transmitted peak passes this. Lower it if loud talkers over-deviate."""
    pre_emphasis: bool = False
    """Set this if ships find us muffled: the transmitter's input is flat."""
    de_emphasis: bool = False
    """Set this if ships sound thin: the audio comes straight from the discriminator."""
    silent_after_s: float | None = Field(None, ge=1)
    """A receiver with no sound for this long is faulty. If unset, 30 for SSB on a link without
    a squelch, and otherwise never."""
    stuck_after_s: float = Field(120, ge=1)
    """An FM squelch that stays open for this long outside a call is faulty."""

    @property
    def transmit_link(self) -> LinkSettings:
        return (self.transmitter.link if self.transmitter else None) or self.link

    @property
    def transmit_rig(self) -> RigSettings | None:
        return self.transmitter.rig if self.transmitter else self.rig

    @property
    def key_part(self) -> PartSettings | None:
        link = self.transmit_link
        if not self.keying:
            if Can.TRANSMIT not in link.driver.can:
                return None
            return link if Can.KEY in link.driver.can else self.transmit_rig
        if isinstance(self.keying, OtherPart):
            return link if self.keying.type == "link" else self.transmit_rig
        return self.keying

    @property
    def squelch_part(self) -> PartSettings | None:
        if not self.squelch:
            return self.link if Can.SQUELCH in self.link.driver.can else None
        if isinstance(self.squelch, OtherPart):
            return self.link if self.squelch.type == "link" else self.rig
        return self.squelch

    @property
    def can_transmit(self) -> bool:
        return self.key_part is not None

    @property
    def can_tune(self) -> bool:
        return bool(self.rig and self.transmit_rig)

    @property
    def parts(self) -> list[PartSettings]:
        """One that has several jobs is listed for each."""
        parts = (self.link, self.transmit_link, self.rig, self.transmit_rig)
        return [part for part in (*parts, self.key_part, self.squelch_part) if part]

    @property
    def claims(self) -> set[str]:
        """What this radio needs for itself, in words. No two radios may claim the same thing."""
        claims = {part.claim for part in self.parts if part.claim}
        if self.can_transmit and isinstance(card := self.transmit_link, SoundCardSettings):
            claims.add(f'the {card.side} output of the sound card "{card.device}"')
        return claims

    def check_use(self, emission: Emission) -> None:
        """Raise `ValueError` if these parts cannot work with this emission."""
        fm = emission is Emission.FM
        for rig in (self.rig, self.transmit_rig):
            if rig and (Can.TUNE_FM if fm else Can.TUNE_SSB) not in rig.driver.can:
                raise ValueError(f'a rig of type "{rig.type}" cannot tune {emission.name}')
        if fm and self.can_transmit and not self.squelch_part:
            raise ValueError(
                "a VHF radio that transmits must know when the channel is busy: set `squelch` to "
                'a type of "rig", "serial", "cm108" or "audio"'
            )
        if not fm and (self.pre_emphasis or self.de_emphasis):
            raise ValueError("`pre_emphasis` and `de_emphasis` are for VHF only")
        squelch = self.squelch
        if not fm and isinstance(squelch, AudioSquelchSettings) and squelch.method == "noise":
            raise ValueError('the squelch method "noise" is for VHF only: use "level"')

    @model_validator(mode="after")
    def _parts_can_do_their_jobs(self) -> Self:
        link = self.transmit_link
        if (self.keying or self.transmitter) and Can.TRANSMIT not in link.driver.can:
            raise ValueError(
                f'a link of type "{link.type}" only receives: to transmit, give `transmitter` a '
                'link of type "usrp" or "soundcard"'
            )
        if self.keying:
            _require("keying", self.key_part, Can.KEY, '"serial" or "cm108"')
        if self.squelch:
            _require("squelch", self.squelch_part, Can.SQUELCH, '"serial", "cm108" or "audio"')
        if self.transmitter and not self.can_transmit:
            raise ValueError("nothing keys the `transmitter`: give it a rig, or set `keying`")
        if self.transmitter and self.rig and self.rig == self.transmitter.rig:
            raise ValueError("one rig cannot be both: for a transceiver, leave `transmitter` out")
        return self

    @model_validator(mode="after")
    def _shared_ports_agree(self) -> Self:
        rigs = [r for r in (self.rig, self.transmit_rig) if isinstance(r, SerialRigSettings)]
        if len({(rig.port, rig.baud) for rig in rigs}) > len({rig.port for rig in rigs}):
            raise ValueError("two rigs on one serial port must have the same `baud`")
        if isinstance(key := self.keying, SerialKeySettings) and any(
            rig.port == key.port and key.line in rig.hold_high for rig in rigs
        ):
            raise ValueError(f"{key.line} keys the radio, so the rig's `hold_high` cannot name it")
        return self


def _require(job: str, part: PartSettings | None, ability: Can, others: str) -> None:
    if not part:
        raise ValueError(f'`{job}` is "rig", but there is no rig: add one, or use {others}')
    if ability not in part.driver.can:
        raise ValueError(f'a link of type "{part.type}" has no {job}: use "rig", {others}')
