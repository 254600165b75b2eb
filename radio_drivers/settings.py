"""The keys of a `[[radio]]` table that say what the radio is put together from."""

from radio_drivers.section import Section
from radio_drivers.usrp import UsrpSettings


class HardwareSettings(Section):
    link: UsrpSettings
