"""MF/HF stations and paths for the tests."""

import subprocess

import numpy as np
import soundfile
import soxr

from dsp.pcm import amplitude, to_frames
from gateway.dsc.channels import ACS_HZ, megahertz_band
from gateway.dsc.values import Frequencies, Frequency, Position
from gateway.simulator.air import Propagation
from gateway.simulator.ship import HF_CALLING
from tests.gateway.bench import radio
from tests.support import program

FALMOUTH = (50.15, -5.05)
BISCAY = Position(46.5, -8.25)
SHIP_804_HZ, SHIP_805_HZ = 8_204_000, 8_207_000
# As a coast station's acknowledgement has them: its receive frequency first.
ON_804, ON_805 = (8, 20, 40, 8, 72, 80), (8, 20, 70, 8, 73, 10)
NONE = (126,) * 6


def calling(megahertz):
    pair = HF_CALLING[megahertz]
    khz = {"rx_khz": pair.ship_hz / 1000, "tx_khz": pair.coast_hz / 1000}
    return radio(f"calling {megahertz}", "calling", "hf", **khz)


def acs(megahertz):
    khz = ACS_HZ[megahertz] / 1000
    return radio(f"acs {megahertz}", "acs", "hf", rx_khz=khz, tx_khz=khz)


def working(channel, **keys):
    if isinstance(channel, str):
        return radio(channel, "working", "hf", channel=channel, **keys)
    return radio(str(channel), "working", "hf", rx_khz=channel, tx_khz=channel, **keys)


def hf(*channels, **keys):
    return [calling(8), *(working(channel, **keys) for channel in channels)]


def pair(receive_khz, transmit_khz):
    return Frequencies(Frequency(receive_khz * 1000), Frequency(transmit_khz * 1000))


def paths(dbhz, elsewhere=70):
    """A ship's reach, from densities by frequency in hertz or by band. None is out of range."""

    def reach(hz, place):
        found = dbhz.get(hz, dbhz.get(megahertz_band(hz), elsewhere) if hz < 30e6 else elsewhere)
        return found and Propagation(found)

    return reach


def spoken(folder, text, level_dbfs=-10, voice="en"):
    """Synthesised speech as frames, from its first sound to its last."""
    path = folder / "speech.wav"
    subprocess.run([program("espeak-ng"), "-v", voice, "-w", path, text], check=True)
    samples, rate = soundfile.read(path, dtype="float32")
    samples = soxr.resample(samples, rate, 8000)
    sounding = np.flatnonzero(abs(samples) > 0.002)
    samples = samples[sounding[0] : sounding[-1]]
    return to_frames(samples * amplitude(level_dbfs) / abs(samples).max())
