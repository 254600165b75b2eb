"""The far ends of the audio links."""

import select
import shlex
import socket
import sys
import time
from typing import NamedTuple

from dsp.pcm import to_pcm
from tests.radio_drivers.bench import Keyable, Peer, Pluggable, sine, tone
from tests.support import free_port


def usrp_packet(sequence, keyup, audio=b"", kind=0):
    """Laid out by hand, not by the codec under test."""
    header = b"USRP" + (sequence % 2**32).to_bytes(4) + bytes(4) + int(keyup).to_bytes(4)
    return header + bytes(4) + kind.to_bytes(4, "little") + bytes(8) + audio


class Sent(NamedTuple):
    at: float
    keyup: bool
    audio: bytes


class UsrpPeer(Peer, Keyable):
    def __init__(self, hearing=False):
        super().__init__()
        self.port = free_port(2)
        self.settings = {
            "type": "usrp",
            "listen": f"127.0.0.1:{self.port}",
            "peer": f"127.0.0.1:{self.port + 1}",
        }
        self.log = []
        self.hearing = hearing
        """Whether it streams a tone of 1000 Hz at −12 dBFS."""
        self._sequence = 0
        self._due = 0.0
        self._frame = tone(0.02)[0]

    def sounds(self):
        return [(each.at, each.audio) for each in self.log if any(each.audio)]

    def connect(self):
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", self.port + 1))

    def disconnect(self):
        self._socket.close()

    def send(self, *datagrams):
        for each in datagrams:
            self._socket.sendto(each, ("127.0.0.1", self.port))

    def step(self):
        if select.select([self._socket], [], [], 0.02)[0]:
            data = self._socket.recv(2048)
            self.log.append(Sent(time.monotonic(), any(data[12:16]), data[32:]))
            self.set_keyed(self.log[-1].keyup)
        if self.hearing and time.monotonic() >= self._due:
            self._due = time.monotonic() + 0.019
            self._sequence += 1
            self.send(usrp_packet(self._sequence, True, self._frame))


class UdpPcmPeer(Peer):
    """Sends the same tone at 48 kHz, in pieces that are not frames."""

    def __init__(self):
        self.port = free_port()
        self.settings = {"type": "udp", "listen": f"127.0.0.1:{self.port}", "rate": 48000}
        self._piece = to_pcm(sine(1000, 0.015, rate=48000))

    def connect(self):
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)

    def disconnect(self):
        self._socket.close()

    def step(self):
        self._socket.sendto(self._piece, ("127.0.0.1", self.port))
        time.sleep(0.015)


class CommandPeer(Pluggable):
    """Like `rtl_fm`, with a file for its dongle. Its writes split samples in two."""

    SCRIPT = """
import os, sys, time
while os.path.exists(sys.argv[1]):
    audio = open(sys.argv[1], "rb").read()
    for piece in audio[:333], audio[333:]:
        os.write(1, piece)
        time.sleep(0.02)
sys.exit("No supported devices found.")
"""

    def __init__(self, folder):
        self._dongle = folder / "dongle"
        command = shlex.join([sys.executable, "-c", self.SCRIPT, str(self._dongle)])
        self.settings = {"type": "command", "command": command, "rate": 24000}

    def plug(self):
        whole = self._dongle.with_suffix(".new")
        whole.write_bytes(to_pcm(sine(1000, 0.04, rate=24000)))
        whole.rename(self._dongle)

    def unplug(self):
        self._dongle.unlink(missing_ok=True)
