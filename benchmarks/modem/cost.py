"""What the receiver costs in CPU time, delay and memory."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import soundfile

from benchmarks.modem import signals
from benchmarks.modem.hearing import speech
from dsp.channel.noise import white_noise
from dsp.dsc.framing import call_bits
from dsp.dsc.modem import MODEMS, Modem
from dsp.dsc.modulator import modulate
from dsp.dsc.receiver import Receiver, feed_together
from dsp.frames import FRAME_SAMPLES, FRAME_SECONDS, SAMPLE_RATE
from dsp.pcm import Samples, amplitude

COASTGATE = Path(sys.executable).with_name("coastgate")
LEVEL_DBFS = -20
CALL_EVERY = 30 * SAMPLE_RATE


def half_minute(modem: Modem, rng: np.random.Generator) -> Samples:
    """One call in noise, at an Eb/N0 of 20 dB."""
    audio = white_noise(CALL_EVERY, 20 + 10 * np.log10(modem.baud), LEVEL_DBFS, rng)
    call = modulate(call_bits(signals.routine_call(rng)), modem) * amplitude(LEVEL_DBFS)
    audio[rng.integers(CALL_EVERY - len(call)) :][: len(call)] += call
    return audio


@contextmanager
def recording(modem: Modem, hours: int) -> Iterator[Path]:
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "watch.wav")
        with soundfile.SoundFile(path, "w", SAMPLE_RATE, 1, "PCM_16") as file:
            for _ in range(120 * hours):
                file.write(half_minute(modem, rng))
        yield path


def run(*command: object) -> tuple[float, float, int]:
    """The whole process's CPU seconds and peak megabytes, and the lines that it printed."""
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE) as process:
        lines = sum(1 for _ in process.stdout)
        _, _, usage = os.wait4(process.pid, 0)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, lines


def speed() -> None:
    """`coastgate decode` beside minimodem, on an hour with a call every 30 s."""
    for band, modem in MODEMS.items():
        with recording(modem, 1) as path:
            ours, _, calls = run(COASTGATE, "decode", "--band", band, path)
            bits = "--startbits", 0, "--stopbits", 0, "--binary-raw", 10
            tones = "--mark", modem.y_hz, "--space", modem.b_hz
            theirs, _, _ = run("minimodem", "--rx", "-q", *bits, *tones, "-f", path, modem.baud)
        print(
            f"{band}: {calls} calls, {ours:.1f} s; minimodem {theirs:.1f} s; {ours / theirs:.2f} ×"
        )


def memory() -> None:
    """`coastgate decode` on one hour and on ten, listening for everything."""
    for hours in (1, 10):
        with recording(MODEMS["hf"], hours) as path:
            _, megabytes, _ = run(COASTGATE, "decode", path)
        print(f"{hours} h: {megabytes:.0f} MB", flush=True)


def live(receivers: int = 64) -> None:
    """Receivers fed 20 ms frames for half a minute."""
    rng = np.random.default_rng(0)
    talk = speech(rng)
    for band, modem in MODEMS.items():
        feeds = {
            "a call each": [half_minute(modem, rng) for _ in range(receivers)],
            "speech": [
                np.roll(talk, rng.integers(len(talk)))[:CALL_EVERY].copy() for _ in range(receivers)
            ],
        }
        for name, audios in feeds.items():
            listening, ticks, calls = [Receiver(modem) for _ in audios], [], 0
            for frames in np.reshape(audios, (receivers, -1, FRAME_SAMPLES)).transpose(1, 0, 2):
                began = time.process_time()
                calls += sum(map(len, feed_together(listening, list(frames))))
                ticks.append(time.process_time() - began)
            print(
                f"{band}, {name}: {np.mean(ticks) / FRAME_SECONDS:.1%} of a core, {calls} calls;"
                f" 99 % of ticks within {1000 * np.percentile(ticks, 99):.1f} ms"
            )


def latency(calls: int = 50) -> None:
    """From the last bit to the end of the frame that delivers the call, with its CPU time."""
    rng = np.random.default_rng(0)
    for band, modem in MODEMS.items():
        for ebn0_db in (4, 20):
            delays = []
            for _ in range(calls):
                call = modulate(call_bits(signals.routine_call(rng)), modem)
                lead = rng.integers(SAMPLE_RATE)
                audio = signals.in_noise(np.pad(call, (lead, SAMPLE_RATE)), modem, ebn0_db, rng)
                receiver = Receiver(modem)
                for end in range(FRAME_SAMPLES, len(audio), FRAME_SAMPLES):
                    began = time.process_time()
                    if receiver.feed(audio[end - FRAME_SAMPLES : end]):
                        waited = (end - lead - len(call)) / SAMPLE_RATE
                        delays.append(1000 * (waited + time.process_time() - began))
                        break
            print(
                f"{band} at {ebn0_db} dB: median {np.median(delays):.0f} ms, most {max(delays):.0f}"
            )
