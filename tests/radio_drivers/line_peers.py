"""Stand-ins for keying lines and squelch inputs, at the level of system calls."""

import fcntl
import os
import struct
import termios

from tests.radio_drivers.bench import Keyable
from tests.radio_drivers.rig_simulators import Terminal

OUTPUTS = {"rts": termios.TIOCM_RTS, "dtr": termios.TIOCM_DTR}
INPUTS = {"cts": termios.TIOCM_CTS, "dsr": termios.TIOCM_DSR, "dcd": termios.TIOCM_CAR}


class ModemLines(Keyable):
    """Gives a pseudo-terminal the lines that it lacks. As on Linux, opening it raises both."""

    def __init__(self, terminal, monkeypatch, ptt="rts", squelch="cts", invert=False):
        super().__init__()
        self.squelch_open = False
        self.bits = OUTPUTS[ptt] * invert
        self._port, self._ptt, self._input, self._invert = terminal.port, ptt, squelch, invert
        self._fd = None
        common = {"type": "serial", "port": str(terminal.port), "invert": invert}
        self.keying, self.squelch = common | {"line": ptt}, common | {"line": squelch}
        self._real = {"open": os.open, "close": os.close, "ioctl": fcntl.ioctl}
        monkeypatch.setattr(os, "open", self._open)
        monkeypatch.setattr(os, "close", self._close)
        monkeypatch.setattr(fcntl, "ioctl", self._ioctl)

    def _set(self, bits):
        self.bits = bits
        self.set_keyed(bool(bits & OUTPUTS[self._ptt]) != self._invert)

    def _open(self, path, *arguments, **options):
        fd = self._real["open"](path, *arguments, **options)
        if path == str(self._port):
            self._fd = fd
            self._set(sum(OUTPUTS.values()))
        return fd

    def _close(self, fd):
        if fd == self._fd:
            self._fd = None
        self._real["close"](fd)

    def _ioctl(self, fd, request, *arguments):
        if fd != self._fd:
            return self._real["ioctl"](fd, request, *arguments)
        termios.tcgetattr(fd)  # fails once the terminal has gone
        (bits,) = struct.unpack("i", arguments[0])
        if request == termios.TIOCMGET:
            high = self.squelch_open != self._invert
            return struct.pack("i", self.bits | INPUTS[self._input] * high)
        self._set(
            {termios.TIOCMBIS: self.bits | bits, termios.TIOCMBIC: self.bits & ~bits}[request]
        )
        return arguments[0]


class Cm108Chip(Terminal, Keyable):
    """PTT on GPIO3, and squelch on the volume-down input."""

    def __init__(self, port):
        Terminal.__init__(self, port)
        Keyable.__init__(self)
        self.keying = self.squelch = {"type": "cm108", "device": str(port)}
        self.squelch_open = self._reported = False

    def step(self):
        if self._reported != self.squelch_open:
            self._reported = self.squelch_open
            os.write(self.far, bytes.fromhex("02000000" if self._reported else "00000000"))
        super().step()

    def hear(self, data):
        for start in range(0, len(data), 5):
            self.set_keyed({"0000040400": True, "0000000400": False}[data[start : start + 5].hex()])
