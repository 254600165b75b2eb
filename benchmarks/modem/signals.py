"""Calls as they might arrive. The generator here shares nothing with dsp.dsc.modulator."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from dsp.channel.fm import through_fm
from dsp.channel.noise import static_crashes, white_noise
from dsp.channel.watterson import GOOD, MODERATE, POOR, Condition, Watterson
from dsp.dsc.framing import call_bits
from dsp.dsc.modem import HF, VHF, Modem
from dsp.frames import SAMPLE_RATE
from dsp.pcm import Samples

Body = tuple[int, ...]
Channel = Callable[[Body, Modem, float, Generator], Samples]
"""One call at so many dB, with a little time before and after it."""


def routine_call(rng: Generator) -> Body:
    """21 symbols, with random identities, and in half of the calls random frequencies."""
    to, sender, frequencies = (rng.integers(100, size=count).tolist() for count in (5, 5, 6))
    field = frequencies if rng.random() < 0.5 else [126] * 6
    return (120, *to, 100, *sender, 109, 126, *field, 117)


def transmit(
    body: Body, modem: Modem, rng: Generator, *, clock: float = 1, phase_breaks: bool = False
) -> Samples:
    """At 0 dBFS, off tune as far as is allowed for, and starting between two samples."""
    errors = rng.uniform(-10, 10, 2) if modem == VHF else rng.uniform(-50, 50)
    bits = np.array(call_bits(body))
    cycles = ((np.array(modem.tones_hz) + errors) / modem.baud)[bits]
    starts = rng.random(len(bits)) if phase_breaks else cycles.cumsum() - cycles + rng.random()
    count = int((len(bits) + 140) * modem.bit_samples)
    times = np.arange(count) * clock / modem.bit_samples - rng.uniform(50, 100)
    bit = np.floor(times).astype(int).clip(0, len(bits) - 1)
    wave = np.sin(2 * np.pi * (starts[bit] + cycles[bit] * (times - bit)))
    return np.asarray(wave * ((times >= 0) & (times < len(bits))), np.float32)


def in_noise(signal: Samples, modem: Modem, ebn0_db: float, rng: Generator) -> Samples:
    return signal + white_noise(len(signal), ebn0_db + 10 * np.log10(modem.baud), 0, rng)


def white(body: Body, modem: Modem, db: float, rng: Generator) -> Samples:
    return in_noise(transmit(body, modem, rng), modem, db, rng)


def phase_breaks(body: Body, modem: Modem, db: float, rng: Generator) -> Samples:
    return in_noise(transmit(body, modem, rng, phase_breaks=True), modem, db, rng)


def clock_error(body: Body, modem: Modem, db: float, rng: Generator) -> Samples:
    return in_noise(transmit(body, modem, rng, clock=rng.choice((0.999, 1.001))), modem, db, rng)


def crashes(body: Body, modem: Modem, db: float, rng: Generator) -> Samples:
    """Two a second, about 20 dB above the signal."""
    audio = white(body, modem, db, rng)
    return audio + static_crashes(len(audio), 2, 20, rng)


def carrier(level_db: float) -> Channel:
    """Anywhere from one bit rate below the middle of the tones to one above."""

    def channel(body: Body, modem: Modem, db: float, rng: Generator) -> Samples:
        audio = white(body, modem, db, rng)
        hz = modem.centre_hz + rng.uniform(-1, 1) * min(1.5 * modem.baud, 1200)
        tone = np.sin(2 * np.pi * hz * np.arange(len(audio)) / SAMPLE_RATE)
        return audio + np.asarray(10 ** (level_db / 20) * tone, np.float32)

    return channel


def fading(condition: Condition) -> Channel:
    def channel(body: Body, modem: Modem, db: float, rng: Generator) -> Samples:
        return in_noise(Watterson(condition, rng).fade(transmit(body, modem, rng)), modem, db, rng)

    return channel


def fm(de_emphasis: bool) -> Channel:
    def channel(body: Body, modem: Modem, db: float, rng: Generator) -> Samples:
        return through_fm(transmit(body, modem, rng), db, de_emphasis, rng)

    return channel


@dataclass(frozen=True)
class Trial:
    name: str
    modem: Modem
    channel: Channel
    decibels: range
    """Eb/N0, or for FM the carrier-to-noise ratio."""


HARD_TRIALS = [
    Trial("Watterson good", HF, fading(GOOD), range(6, 31, 4)),
    Trial("Watterson moderate", HF, fading(MODERATE), range(6, 31, 4)),
    Trial("Watterson poor", HF, fading(POOR), range(6, 31, 4)),
    Trial("FM with de-emphasis", VHF, fm(de_emphasis=True), range(-4, 5)),
    Trial("FM without de-emphasis", VHF, fm(de_emphasis=False), range(-4, 5)),
    *(
        Trial(name, modem, channel, decibels)
        for name, channel, decibels in [
            ("Phase broken at every bit", phase_breaks, range(5, 13)),
            ("Clock 1,000 ppm out", clock_error, range(1, 11)),
            ("Static crashes", crashes, range(4, 25, 4)),
            ("Carrier 6 dB below the signal", carrier(-6), range(2, 23, 4)),
            ("Carrier 6 dB above the signal", carrier(6), range(2, 23, 4)),
        ]
        for modem in (VHF, HF)
    ),
]


def tones(count: int, rng: Generator) -> Samples:
    """One or two sines at a time, as in dialling, paging and whistles, and often DSC's own."""
    own = [*VHF.tones_hz, *HF.tones_hz]
    parts, total = [], 0
    while total < count:
        times = np.arange(int(SAMPLE_RATE * 10 ** rng.uniform(-2, 0))) / SAMPLE_RATE
        hz = rng.choice([*own, *rng.uniform(300, 3000, 8)], rng.integers(1, 3))
        parts.append(np.sin(2 * np.pi * np.outer(hz, times)).sum(0) / 4)
        total += len(times)
    return np.concatenate(parts, dtype=np.float32)[:count]
