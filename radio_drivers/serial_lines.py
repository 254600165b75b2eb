"""Keying by RTS or DTR, and squelch from CTS, DSR or DCD."""

from typing import Literal

from radio_drivers.parts import Can, Driver, Verified
from radio_drivers.serial_port import InputLine, OutputLine, SerialPort, SerialSettings


class SerialKeySettings(SerialSettings):
    driver = Driver(Can.KEY, Verified.STAND_IN)

    type: Literal["serial"]
    line: OutputLine = "rts"
    """The line that is wired to PTT."""
    invert: bool = False
    """Set this if a low line keys the radio. A killed process then cannot unkey it."""


class SerialSquelchSettings(SerialSettings):
    driver = Driver(Can.SQUELCH, Verified.STAND_IN)

    type: Literal["serial"]
    line: InputLine = "cts"
    """The line that is wired to the squelch output."""
    invert: bool = False
    """Set this if the squelch shows open when it is closed."""


class SerialKey:
    def __init__(self, settings: SerialKeySettings, port: SerialPort) -> None:
        self.device = port
        self._settings = settings
        if settings.invert:
            port.idle_high.add(settings.line)
            port.drop_lines_on_close = False

    def key(self, on: bool) -> None:
        self.device.set_line(self._settings.line, on != self._settings.invert)


class SerialSquelch:
    def __init__(self, settings: SerialSquelchSettings, port: SerialPort) -> None:
        self.device = port
        self._settings = settings

    def squelch_open(self) -> bool:
        return self.device.line_is_high(self._settings.line) != self._settings.invert
