"""sipp, baresip and Kamailio, each started on loopback in a folder of its own.

Each is an async context manager that returns once the program listens, and stops it on exit.
"""

import asyncio
import os
import re
import shutil
import signal
import subprocess
import tempfile
import wave
from contextlib import asynccontextmanager
from pathlib import Path

import numpy as np

from dsp.g711 import MU_LAW
from dsp.pcm import amplitude, to_pcm, to_samples
from tests.support import free_port, missing, program

FILES = Path(__file__).parent / "sip"
BARESIP_USER = "4799900000"
KAMAILIO_ACCOUNT = {"username": "gw", "password": "test-only"}


def tone(hertz=1004, level_dbfs=-6, seconds=1):
    phase = 2 * np.pi * hertz * np.arange(round(8000 * seconds)) / 8000
    return (amplitude(level_dbfs) * np.sin(phase)).astype(np.float32)


def measure_tone(samples, hertz=1004):
    """The tone's level in dBFS and its SNR in dB: the medians over stretches of 100 ms.

    Medians, so that a frame lost on a busy machine is not taken for the codec's noise.
    """
    stretches = np.reshape(samples[: len(samples) // 800 * 800], (-1, 800)).T.astype(float)
    phase = 2 * np.pi * hertz * np.arange(800) / 8000
    basis = np.column_stack([np.sin(phase), np.cos(phase)])
    fitted = basis @ np.linalg.lstsq(basis, stretches)[0]
    power = np.mean(fitted**2, axis=0) + 1e-15
    noise = np.mean((stretches - fitted) ** 2, axis=0) + 1e-15
    return 10 * np.log10(2 * np.median(power)), 10 * np.log10(np.median(power / noise))


async def until(condition, seconds=30):
    async with asyncio.timeout(seconds):
        while not (result := condition()):
            await asyncio.sleep(0.02)
    return result


class Peer:
    def __init__(self, process, folder, port):
        self.process = process
        self.folder = folder
        self.port = port
        self.address = f"127.0.0.1:{port}"

    @property
    def output(self):
        logs = sorted(self.folder.glob("*.log"))
        return "\n".join(log.read_text(errors="replace") for log in logs)

    async def passed(self, seconds=60):
        """Wait for sipp to reach the end of its scenario."""
        await until(lambda: self.process.poll() is not None, seconds)
        assert self.process.returncode == 0, self.output[-6000:]

    def heard(self):
        """What baresip has heard so far, as samples."""
        dumps = sorted(self.folder.glob("dump-*-dec.wav"))
        pcm = dumps[-1].read_bytes()[44:] if dumps else b""
        return to_samples(pcm[: len(pcm) // 2 * 2])


@asynccontextmanager
async def sipp(tmp_path, scenario, *options, port=None, calls=1, to=None, dial="2182"):
    """`scenario` is a name in sip/sipp, a path, or sipp's own "uac" or "uas".

    A caller needs `to`, the station's "host:port". A scenario may play tone.ulaw: 1004 Hz, -6 dBFS.
    """
    folder, port, media = _folder(tmp_path), port or free_port(), free_port(6)
    (folder / "tone.ulaw").write_bytes(MU_LAW.encode(to_pcm(tone())))
    if scenario in ("uac", "uas"):
        chosen = ["-sn", scenario]
    else:
        path = scenario if isinstance(scenario, Path) else FILES / "sipp" / f"{scenario}.xml"
        chosen = ["-sf", path]
        if "play_pcap_audio" in path.read_text():
            for capture in _installed("sip-tester", "dtmf_2833_"):
                shutil.copy(capture, folder)
    command = [
        *(program("sipp"), *chosen, "-m", calls, "-p", port, "-mp", media, "-cp", media + 4),
        *("-i", "127.0.0.1", "-mi", "127.0.0.1", "-ci", "127.0.0.1", "-bind_local", "-nostdin"),
        *("-trace_err", "-default_behaviors", "abortunexp", "-timeout", "150s", "-timeout_error"),
        *options,
        *(("-s", dial, to) if to else ()),
    ]
    async with _running(command, folder, port, listens=not to) as peer:
        yield peer


@asynccontextmanager
async def baresip(tmp_path, *, port=None, plays=None, codec="PCMA", dial=None, certificate=None):
    """A telephone that answers by itself as BARESIP_USER, or that dials the URI in `dial`.

    It plays `plays`, or 1004 Hz at -6 dBFS for a minute, and hangs up when that runs out.
    With a certificate it takes TLS on the next port, so `port` must be the first of two.
    """
    folder, port, media = _folder(tmp_path), port or free_port(2), free_port(10)
    executable = program("baresip")
    (folder / "modules").symlink_to(_installed("baresip-core", "g711.so")[0].parent)
    config = (FILES / "baresip/config").read_text()
    config = config.replace("5070", str(port)).replace("30000-30100", f"{media}-{media + 9}")
    (folder / "config").write_text(config + f"sip_certificate {certificate}\n" * bool(certificate))
    (folder / "accounts").write_text(
        (FILES / "baresip/accounts").read_text().replace("PCMA", codec)
    )
    with wave.open(str(folder / "source.wav"), "wb") as source:
        source.setparams((1, 2, 8000, 0, "NONE", ""))
        source.writeframes(to_pcm(tone(seconds=60) if plays is None else plays))
    command = [executable, "-4", "-f", folder, *(("-e", f"/dial {dial}") if dial else ())]
    async with _running(command, folder, port) as peer:
        await until(lambda: "baresip is ready" in peer.output)
        yield peer


@asynccontextmanager
async def kamailio(tmp_path, *defines, port=None, relays_to):
    """A registrar and record-routing proxy. Calls from the station go on to port `relays_to`."""
    folder, port = _folder(tmp_path), port or free_port()
    config = (FILES / "kamailio.cfg").read_text()
    ports = {"5080": str(port), "5070": str(relays_to)}
    (folder / "kamailio.cfg").write_text(re.sub("5080|5070", lambda it: ports[it[0]], config))
    executable = shutil.which("/usr/sbin/kamailio") or program("kamailio")
    command = [executable, "-f", "kamailio.cfg", "-DD", "-E", "-m", 16, "-Y", ".", "-w", "."]
    command += [part for define in defines for part in ("-A", define)]
    async with _running(command, folder, port) as peer:
        await until(lambda: _is_bound(port, "tcp"))
        yield peer


def certificate(tmp_path):
    """One file with a self-signed certificate for localhost, and its key."""
    make = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost"
    pem = _folder(tmp_path) / "localhost.pem"
    command = [program("openssl"), *make.split(), "-keyout", "-"]
    pem.write_bytes(subprocess.run(command, check=True, capture_output=True).stdout)
    return pem


def _folder(tmp_path):
    return Path(tempfile.mkdtemp(dir=tmp_path))


def _installed(package, prefix):
    listing = subprocess.run([program("dpkg"), "-L", package], capture_output=True, text=True)
    paths = [Path(it) for it in listing.stdout.splitlines() if Path(it).name.startswith(prefix)]
    return paths or missing(f"{package} has no {prefix}")


def _is_bound(port, *protocols):
    # Read, not probed: a probe could take the port, or be sipp's one call.
    tables = (Path("/proc/net", name).read_text().splitlines()[1:] for name in protocols)
    rows = (row.split() for table in tables for row in table)
    return any(row[1] == f"0100007F:{port:04X}" and row[3] in ("07", "0A") for row in rows)


@asynccontextmanager
async def _running(command, folder, port, listens=True):
    with (folder / "console.log").open("wb") as console:
        process = subprocess.Popen(
            list(map(str, command)),
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=console,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    peer = Peer(process, folder, port)
    try:
        if listens:
            await until(lambda: process.poll() is not None or _is_bound(port, "udp", "tcp"))
            assert process.poll() is None, peer.output
        yield peer
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)  # Its own group: Kamailio has children.
        process.wait()
        await until(lambda: not listens or not _is_bound(port, "udp", "tcp"))
