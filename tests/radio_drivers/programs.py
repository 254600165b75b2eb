"""Other people's programs as the far side: Hamlib's daemon, and PulseAudio as a sound card."""

import os
import socket
import subprocess
import threading
import time

import numpy as np

from dsp.pcm import to_pcm
from tests.radio_drivers.bench import Pluggable, sine
from tests.support import free_port, program


def wait_for(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


class Program(Pluggable):
    def unplug(self):
        self.process.kill()
        self.process.wait()


class Rigctld(Program):
    """In front of a simulated radio, or with none as Hamlib's dummy."""

    def __init__(self, simulator=None, *options):
        self.port = free_port()
        self.settings = {"type": "rigctld", "address": f"127.0.0.1:{self.port}"}
        model = ["-m", simulator.HAMLIB_MODEL, "-r", simulator.port] if simulator else ["-m", 1]
        self._command = [program("rigctld"), *model, "-T", "127.0.0.1", "-t", self.port, *options]

    def plug(self):
        self.process = subprocess.Popen(list(map(str, self._command)), stderr=subprocess.DEVNULL)
        wait_for(self._listening)

    def ask(self, command):
        with socket.create_connection(("127.0.0.1", self.port), 10) as connection:
            connection.sendall(f"{command}\n".encode())
            return connection.makefile().readline().strip()

    def _listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0


class PulseCard(Program):
    """A stereo card named "radio": two null sinks, behind ALSA's plug-in and so PortAudio."""

    ASOUNDRC = """
    pcm.radio {
        type asym
        playback.pcm { type pulse device to_radio }
        capture.pcm { type pulse device from_radio.monitor }
    }
    """

    def __init__(self, folder):
        for name in ("pulseaudio", "pacat"):
            program(name)
        (folder / ".asoundrc").write_text(self.ASOUNDRC)
        self._socket = folder / "pulse"
        self.environment = {
            "HOME": str(folder),
            "PULSE_SERVER": f"unix:{self._socket}",
            "PULSE_RUNTIME_PATH": str(folder / "run"),
            "DBUS_SESSION_BUS_ADDRESS": "disabled:",
        }
        self.settings = {"type": "soundcard", "device": "radio", "buffer_ms": 100}
        self.played = []
        """When each 20 ms came out of the card, and its left and right samples."""
        self.sink = lambda frames: self.played.append((time.monotonic(), frames))
        self.source = lambda: (self._tone, bytes(320))
        """Gives the next left and right frames that the card hears."""
        self._tone = to_pcm(sine(1000, 0.02))

    def plug(self):
        self._socket.unlink(missing_ok=True)
        modules = [
            f"module-native-protocol-unix socket={self._socket} auth-anonymous=1",
            "module-null-sink sink_name=to_radio rate=48000 norewinds=1",
            "module-null-sink sink_name=from_radio rate=48000 norewinds=1",
        ]
        options = ["-n", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm=yes"]
        self.process = self._start("pulseaudio", *options, *(f"-L{each}" for each in modules))
        wait_for(self._socket.exists)
        pacat = ["pacat", "--rate=8000", "--channels=2", "--format=s16le"]
        record = ["-r", "-d", "to_radio.monitor", "--latency-msec=20"]
        speak = ["-d", "from_radio", "--latency-msec=200"]
        self._recorder = self._start(*pacat, *record, stdout=subprocess.PIPE)
        self._speaker = self._start(*pacat, *speak, stdin=subprocess.PIPE, bufsize=0, pipesize=4096)
        self._threads = [threading.Thread(target=each) for each in (self._record, self._speak)]
        for thread in self._threads:
            thread.start()

    def unplug(self):
        super().unplug()
        for process in (self._recorder, self._speaker):
            process.kill()
            process.wait()
        for thread in self._threads:
            thread.join()
        self._recorder.stdout.close()
        self._speaker.stdin.close()

    def sounds(self, side=0):
        return [(at, sides[side]) for at, sides in self.played if any(sides[side])]

    def _start(self, *command, **options):
        environment = os.environ | self.environment
        return subprocess.Popen(command, env=environment, stderr=subprocess.DEVNULL, **options)

    def _record(self):
        while len(data := self._recorder.stdout.read(640)) == 640:
            samples = np.frombuffer(data, "<i2")
            self.sink([samples[n::2].tobytes() for n in (0, 1)])

    def _speak(self):
        try:
            while True:
                sides = [np.frombuffer(each, "<i2") for each in self.source()]
                self._speaker.stdin.write(np.column_stack(sides).tobytes())
        except BrokenPipeError:
            pass
