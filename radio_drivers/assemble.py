"""Puts a radio together from its settings. Nothing is opened here."""

from collections.abc import Callable
from functools import cache

from dsp.emphasis import DE_EMPHASIS, PRE_EMPHASIS, Emphasis
from dsp.frames import Frame
from dsp.levels import Conditioner
from dsp.squelch import AudioSquelch, loudness, quieting
from radio_drivers.cm108 import (
    Cm108,
    Cm108Key,
    Cm108KeySettings,
    Cm108Squelch,
    Cm108SquelchSettings,
)
from radio_drivers.controls import Controls
from radio_drivers.parts import Can, Key, Link, Squelch
from radio_drivers.pcm import CommandLink, CommandSettings, UdpPcmLink, UdpPcmSettings
from radio_drivers.radio import Radio
from radio_drivers.receiver import Patience, Receiver
from radio_drivers.rigs.civ import CivRig, CivSettings
from radio_drivers.rigs.kenwood import KenwoodRig, KenwoodSettings
from radio_drivers.rigs.picoa import PicoaRig, PicoaSettings
from radio_drivers.rigs.rig import Rig
from radio_drivers.rigs.rigctld import RigctldRig, RigctldSettings
from radio_drivers.rigs.tuner import Duty, Tuner
from radio_drivers.serial_lines import (
    SerialKey,
    SerialKeySettings,
    SerialSquelch,
    SerialSquelchSettings,
)
from radio_drivers.serial_port import SerialPort
from radio_drivers.settings import (
    AudioSquelchSettings,
    HardwareSettings,
    LinkSettings,
    RigSettings,
)
from radio_drivers.soundcard.link import SoundCardLink, SoundCardSettings
from radio_drivers.transceiver import Transceiver
from radio_drivers.transmitter import Transmitter
from radio_drivers.usrp import UsrpLink, UsrpSettings

KEY_UP_LEAD_MS = 100
SQUELCH_METHODS = {"level": (loudness, 1000), "noise": (quieting, 60)}
"""What each goes by, and its hang in milliseconds."""


def assemble(settings: HardwareSettings) -> Transceiver:
    parts = _Parts(settings)
    squelch_input = parts.squelch_input()
    controls = Controls(parts.tuners(), parts.key(), squelch_input)

    squelch: Callable[[Frame], bool] | None = None
    if squelch_input:
        squelch = controls.squelch_for
    elif isinstance(settings.squelch, AudioSquelchSettings):
        squelch = _audio_squelch(settings.squelch).feed

    de_emphasis = Emphasis(DE_EMPHASIS) if settings.de_emphasis else None
    receiver = Receiver(
        parts.link(settings.link),
        Can.SQUELCH in settings.link.driver.can,
        squelch,
        Conditioner(settings.rx_gain_db, settings.rx_limit_dbfs, de_emphasis),
        Patience(settings.silent_after_s, settings.stuck_after_s),
    )
    transmitter = None
    if settings.can_transmit:
        transmitter = _transmitter(settings, parts.link(settings.transmit_link), controls)
    return Radio(receiver, transmitter, controls, settings.can_tune)


def _transmitter(settings: HardwareSettings, link: Link, controls: Controls) -> Transmitter:
    assert isinstance(link, UsrpLink | SoundCardLink)  # the settings allow no other
    lead_ms = settings.key_up_lead_ms
    if lead_ms is None:
        lead_ms = 0 if settings.key_part is settings.transmit_link else KEY_UP_LEAD_MS
    pre_emphasis = Emphasis(PRE_EMPHASIS) if settings.pre_emphasis else None
    return Transmitter(
        link,
        controls if controls.gates_transmitter else None,
        Conditioner(settings.tx_gain_db, settings.tx_limit_dbfs, pre_emphasis),
        lead_s=lead_ms / 1000,
        hang_s=settings.key_hang_ms / 1000,
    )


def _audio_squelch(settings: AudioSquelchSettings) -> AudioSquelch:
    margin, hang_ms = SQUELCH_METHODS[settings.method]
    if settings.hang_ms is not None:
        hang_ms = settings.hang_ms
    return AudioSquelch(margin, settings.threshold_dbfs, hang_ms / 1000)


class _Parts:
    """Makes each link, rig, port and chip once, however many jobs it has."""

    def __init__(self, settings: HardwareSettings) -> None:
        self._settings = settings
        self.link = cache(self._make_link)
        self._rig = cache(self._make_rig)
        self._port = cache(SerialPort)
        self._chip = cache(Cm108)

    def tuners(self) -> list[Tuner]:
        settings = self._settings
        transceiver = settings.can_transmit and not settings.transmitter
        rigs = [(settings.rig, Duty.BOTH if transceiver else Duty.RECEIVER)]
        if settings.transmitter:
            rigs.append((settings.transmitter.rig, Duty.TRANSMITTER))
        return [Tuner(self._rig(rig), duty) for rig, duty in rigs if rig]

    def key(self) -> Key | None:
        part, rig = self._settings.key_part, self._settings.transmit_rig
        if isinstance(part, SerialKeySettings):
            return SerialKey(part, self._port(part.port))
        if isinstance(part, Cm108KeySettings):
            return Cm108Key(part, self._chip(part.device))
        return self._rig(rig) if rig and part is rig else None

    def squelch_input(self) -> Squelch | None:
        part, rig = self._settings.squelch_part, self._settings.rig
        if isinstance(part, SerialSquelchSettings):
            return SerialSquelch(part, self._port(part.port))
        if isinstance(part, Cm108SquelchSettings):
            return Cm108Squelch(part, self._chip(part.device))
        return self._rig(rig) if rig and part is rig else None

    def _make_link(self, link: LinkSettings) -> Link:
        settings = self._settings
        match link:
            case UsrpSettings():
                return UsrpLink(link)
            case SoundCardSettings():
                plays = settings.can_transmit and link == settings.transmit_link
                return SoundCardLink(link, records=link == settings.link, plays=plays)
            case UdpPcmSettings():
                return UdpPcmLink(link)
            case CommandSettings():
                return CommandLink(link)

    def _make_rig(self, rig: RigSettings) -> Rig:
        if isinstance(rig, RigctldSettings):
            return RigctldRig(rig)
        port = self._port(rig.port)
        port.baud = rig.baud
        port.idle_high |= rig.hold_high
        match rig:
            case PicoaSettings():
                return PicoaRig(rig, port)
            case CivSettings():
                return CivRig(rig, port)
            case KenwoodSettings():
                return KenwoodRig(rig, port)
