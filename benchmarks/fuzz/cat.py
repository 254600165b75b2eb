"""Whatever a rig answers, its driver returns a value or raises `RadioError`."""

import operator
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import reduce
from itertools import count
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

from radio_drivers.rigs import rig, rigctld
from radio_drivers.rigs.civ import CivRig, CivSettings
from radio_drivers.rigs.kenwood import KenwoodRig, KenwoodSettings
from radio_drivers.rigs.picoa import PicoaRig, PicoaSettings
from radio_drivers.rigs.rig import USB, Dial, Rig
from radio_drivers.transceiver import RadioError

NEXT = b"|"
"""Parts one answer from the next. The first byte of an input chooses the rig."""

_PORT = "/never/opened"
_CIV = CivSettings(type="icom-civ", port=_PORT, address="94")
_KENWOOD = KenwoodSettings(type="kenwood", port=_PORT)
_PICOA = PicoaSettings(type="icom-marine", port=_PORT, address=8)
_RIGCTLD = rigctld.RigctldSettings(type="rigctld")

_CIV_ANSWERS = [b"\x03\x00\x40\x20\x08\x00", b"\x04\x01\x01", b"\x0f\x01", b"\x15\x01\x01", b"\xfb"]
_PICOA_ANSWERS = [b"RXF,8.204", b"TXF,8.728", b"MODE,J3E", b"SQLS,OPEN", b"TRX,RX"]
SEEDS = [
    b"\0" + b"".join(b"\xfe\xfe\xe0\x94%s\xfd" % each for each in [*_CIV_ANSWERS, b"\x1c\0\0"]),
    b"\1IF00008204000     +010001000020010000;FB00008728000;BY10;",
    b"\2" + b"".join(b"$PICOA,08,90,%s*\r\n" % each for each in _PICOA_ANSWERS),
    b"\3Frequency: 8204000\nMode: PKTUSB\nSplit: 1\nTX Frequency: 8728000.0\nTX Mode: USB\n"
    b"DCD: 1\nPTT: 0\nRPRT 0\n|Frequency: 1\nRPRT -11\n",
]


class _Wire:
    """In place of a serial port or a socket. The last answer is repeated."""

    name = _PORT

    def __init__(self, answers: list[bytes]) -> None:
        self._answers: Iterator[bytes] = (answers[min(n, len(answers) - 1)] for n in count())

    def ask(self, request: bytes, find: Callable[[bytes], Any]) -> Any:
        if (found := find(next(self._answers))) is None:
            raise RadioError("the radio does not answer")
        return found

    def recv(self, most: int) -> bytes:
        return next(self._answers)[:most]

    def sendall(self, data: bytes) -> None:
        pass

    def close(self) -> None:
        pass


def _rig(kind: int, answers: bytes) -> Rig:
    if kind == 2:  # Few mutations would survive the checksum, so an empty one is filled in.
        answers = re.sub(
            rb"\$([^*$]+)\*\r",
            lambda m: b"$%s*%02X\r" % (m[1], reduce(operator.xor, m[1])),
            answers,
        )
    wire = _Wire(answers.split(NEXT))
    if kind < 3:
        driver, settings = [(CivRig, _CIV), (KenwoodRig, _KENWOOD), (PicoaRig, _PICOA)][kind]
        return driver(settings, wire)
    daemon = rigctld.RigctldRig(_RIGCTLD)
    daemon.device._socket = wire
    return daemon


def check(data: bytes) -> None:
    if not data:
        return
    radio = _rig(data[0] % 4, data[1:])
    clock = SimpleNamespace(monotonic=count(0, 0.3).__next__, sleep=lambda _: None)
    with patch.object(rig, "time", clock), patch.object(rigctld, "time", clock):
        for operation in (
            lambda: str(radio.receiver()),
            lambda: str(radio.transmitter()),
            radio.squelch_open,
            lambda: radio.key(False),
            lambda: radio.key(True),
            lambda: radio.move_receiver(8_204_000),
            lambda: radio.tune(Dial(8_204_000, USB), Dial(8_728_000, USB)),
        ):
            with suppress(RadioError):
                operation()
