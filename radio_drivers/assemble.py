"""Puts a radio together from its settings."""

from radio_drivers.settings import HardwareSettings
from radio_drivers.transceiver import Transceiver
from radio_drivers.usrp import UsrpRadio


def assemble(settings: HardwareSettings) -> Transceiver:
    return UsrpRadio(settings.link)
