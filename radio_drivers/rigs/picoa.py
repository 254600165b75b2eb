"""Icom's marine remote protocol: `$PICOA` sentences, as on the IC-M700PRO, M710, M802 and M803."""

import operator
import re
from functools import reduce
from typing import Literal

from pydantic import Field

from radio_drivers.parts import Can, Driver, Verified
from radio_drivers.rigs.rig import USB, Dial, Rig
from radio_drivers.serial_port import Baud, SerialPort, SerialRigSettings
from radio_drivers.transceiver import RadioError

_CONTROLLER = 90
# The IC-M710's manual says J3E, and the programs that drive it say USB. A radio takes one of them.
_USB_WORDS = ("USB", "J3E")


class PicoaSettings(SerialRigSettings):
    driver = Driver(Can.TUNE_SSB | Can.KEY | Can.SQUELCH, Verified.SIMULATOR)

    type: Literal["icom-marine"]
    baud: Baud = 4800
    """As set in the radio's menu."""
    address: int = Field(ge=1, le=89)
    """The radio's remote ID. From the factory: IC-M710 1, M700PRO 2, M802 8, M803 20."""


def _checksum(body: bytes) -> bytes:
    return b"%02X" % reduce(operator.xor, body)


class PicoaRig(Rig):
    device: SerialPort

    def __init__(self, settings: PicoaSettings, port: SerialPort) -> None:
        self.name = f"the Icom marine radio on {port.name}"
        self.device = port
        self._address = settings.address

    def tune(self, receive: Dial, transmit: Dial) -> None:
        for word in _USB_WORDS:
            if self._ask("MODE", word) in _USB_WORDS:
                break
        self._frequency("RXF", receive.hz)
        self._frequency("TXF", transmit.hz)

    def move_receiver(self, hz: int) -> int:
        return self._frequency("RXF", hz)

    def receiver(self) -> Dial:
        return Dial(self._frequency("RXF"), self._mode())

    def transmitter(self) -> Dial:
        return Dial(self._frequency("TXF"), self._mode())

    def squelch_open(self) -> bool:
        return self._ask("SQLS") == "OPEN"

    def set_ptt(self, on: bool) -> bool:
        return self._ask("TRX", "TX" if on else "RX") != "RX"

    def _mode(self) -> str:
        word = self._ask("MODE")
        return USB if word in _USB_WORDS else word

    def _frequency(self, command: str, hz: int | None = None) -> int:
        megahertz = self._ask(command, None if hz is None else f"{hz / 1e6:.6f}")
        if not re.fullmatch(r"\d+(\.\d*)?", megahertz):
            raise RadioError(f"{self.name} gives {megahertz!r} as its frequency")
        return round(float(megahertz) * 1e6)

    def _ask(self, command: str, value: str | None = None) -> str:
        """Returns the value in force. That is the old one if the radio refuses the new."""
        body = f"PICOA,{_CONTROLLER},{self._address:02},{command}{f',{value}' if value else ''}"
        opening = f"PICOA,{self._address:02},{_CONTROLLER},{command},".encode()
        sentence = re.compile(rb"\$(" + opening + rb"([\w. -]{0,20}))\*([0-9A-Fa-f]{2})")

        def find(heard: bytes) -> str | None:
            for match in sentence.finditer(heard):
                if _checksum(match[1]) == match[3].upper():
                    return match[2].decode().strip()
            return None

        return self.device.ask(b"$%s*%s\r\n" % (body.encode(), _checksum(body.encode())), find)
