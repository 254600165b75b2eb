"""Keying and squelch on the spare pins of a CM108 or CM119 USB sound chip, through hidraw."""

import errno
import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal

from pydantic import Field

from radio_drivers.parts import Can, Driver, PartSettings, Verified
from radio_drivers.transceiver import RadioError

HIDRAW = Path("/sys/class/hidraw")
MAX_REPORTS_AT_ONCE = 64

_C_MEDIA = ":00000D8C:"
_REPORT_BYTES = 4
_HIDIOCGINPUT = 0xC000480A | (_REPORT_BYTES + 1) << 16
_INPUT_BITS = {"volume_up": 0x01, "volume_down": 0x02}


class Cm108Settings(PartSettings):
    type: Literal["cm108"]
    device: str | None = Field(None, pattern=r"^[^\x00]+$")
    """With several chips: the USB socket as `coastgate devices` shows it, or a hidraw path."""
    invert: bool = False
    """Set this if the pin works the wrong way round."""

    @property
    def claim(self) -> str:
        return f"the CM108 at {self.device}" if self.device else "the CM108"


class Cm108KeySettings(Cm108Settings):
    driver = Driver(Can.KEY, Verified.STAND_IN)

    gpio: int = Field(3, ge=1, le=8)
    """The pin that is wired to PTT."""


class Cm108SquelchSettings(Cm108Settings):
    driver = Driver(Can.SQUELCH, Verified.STAND_IN)

    input: Literal["volume_down", "volume_up"] = "volume_down"
    """The button input that is wired to the squelch output."""


def find_chips() -> dict[str, str]:
    """The hidraw path of each chip, by its USB socket. The path changes with every replug."""
    chips = {}
    for uevent in sorted(HIDRAW.glob("*/device/uevent")):
        with suppress(OSError):  # unplugged as we look
            lines = uevent.read_text(errors="replace").splitlines()
            facts = dict(line.partition("=")[::2] for line in lines)
            if _C_MEDIA in facts.get("HID_ID", ""):
                socket = facts.get("HID_PHYS", "").partition("/")[0]
                chips[socket] = f"/dev/{uevent.parent.parent.name}"
    return chips


def locate(device: str | None) -> str:
    if device and device.startswith("/"):
        return device
    chips = find_chips()
    matching = [path for socket, path in chips.items() if device in (None, socket)]
    if len(matching) == 1:
        return matching[0]
    if not chips:
        raise RadioError("CM108: none is plugged in")
    raise RadioError(f"CM108: `device` must be one of {', '.join(chips)}")


class Cm108:
    def __init__(self, device: str | None) -> None:
        self.inputs = 0
        self._device = device
        self._path = ""
        self._fd: int | None = None

    def open(self) -> None:
        self._path = locate(self._device)
        self.inputs = 0
        with self._explained():
            self._fd = os.open(self._path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
        # Reports come only on a change. Since Linux 5.11 the present state can be asked for.
        with suppress(OSError):
            self.inputs = fcntl.ioctl(self._fd, _HIDIOCGINPUT, bytes(_REPORT_BYTES + 1))[1]

    def close(self) -> None:
        if self._fd is not None:
            os.close(self._fd)
            self._fd = None

    def check(self) -> None:
        """Also brings `inputs` up to date."""
        with self._explained(), suppress(BlockingIOError):
            for _ in range(MAX_REPORTS_AT_ONCE):
                if not (report := os.read(self._open_fd(), _REPORT_BYTES)):
                    raise OSError(errno.ENODEV, os.strerror(errno.ENODEV))
                self.inputs = report[0]

    def set_gpio(self, number: int, high: bool) -> None:
        mask = 1 << (number - 1)
        with self._explained():
            os.write(self._open_fd(), bytes([0, 0, mask * high, mask, 0]))

    def _open_fd(self) -> int:
        if self._fd is None:
            raise RadioError(f"CM108 {self._path}: it is closed")
        return self._fd

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise RadioError(f"CM108 {self._path}: {error.strerror}") from error


class Cm108Key:
    def __init__(self, settings: Cm108KeySettings, chip: Cm108) -> None:
        self.device = chip
        self._settings = settings

    def key(self, on: bool) -> None:
        self.device.set_gpio(self._settings.gpio, on != self._settings.invert)


class Cm108Squelch:
    def __init__(self, settings: Cm108SquelchSettings, chip: Cm108) -> None:
        self.device = chip
        self._settings = settings

    def squelch_open(self) -> bool:
        self.device.check()
        active = bool(self.device.inputs & _INPUT_BITS[self._settings.input])
        return active != self._settings.invert
