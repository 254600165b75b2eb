"""What the receiver hears, and what it imagines."""

import json
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import soundfile
import soxr
from numpy.random import Generator

from benchmarks.modem import signals
from benchmarks.modem.plain import plain_decode
from dsp.channel.noise import white_noise
from dsp.dsc.modem import HF, MODEMS, VHF, Modem
from dsp.dsc.modulator import modulate
from dsp.dsc.receiver import Receiver
from dsp.dsc.reception import Reception
from dsp.frames import SAMPLE_RATE
from dsp.pcm import Samples

ROOT = Path(__file__).parents[2]
RECORDINGS = ROOT.parent / "shared" / "recordings"
PLOT = ROOT / "docs" / "sensitivity.svg"

LADDER_DB = range(13)
BEST_PUBLIC_DB = {"vhf": 11.3, "hf": 9.6}
"""Where PA2OHH's decoders reach 90 %."""
VOICES = ["en", "en+f3", "en+m1", "de", "fr+m3", "es+f1", "ru", "it+m7"]


def hear(audio: Samples, modem: Modem) -> list[Reception]:
    receiver = Receiver(modem)
    heard = receiver.feed(audio) + receiver.flush()
    return [each for each in heard if isinstance(each, Reception)]


def accepted(audio: Samples, modem: Modem) -> list[signals.Body]:
    return [each.symbols for each in hear(audio, modem) if not each.damaged]


def tally(channel: signals.Channel, modem: Modem, db: int, calls: int) -> Counter[str]:
    rng, counts = np.random.default_rng([modem.baud, db + 100]), Counter[str]()
    for _ in range(calls):
        body = signals.routine_call(rng)
        audio = channel(body, modem, db, rng)
        ours, plain = accepted(audio, modem), plain_decode(audio, modem, len(body))
        counts["ours"] += body in ours
        counts["wrong"] += sum(each != body for each in ours)
        counts["plain"] += plain == body
        counts["plain wrong"] += plain not in (body, None)
    return counts


def report(name: str, decibels: range, counts: list[Counter[str]], calls: int) -> None:
    print(f"{name}, at {', '.join(map(str, decibels))} dB")
    for who, wrong in [("ours", "wrong"), ("plain", "plain wrong")]:
        shares = [100 * each[who] / calls for each in counts]
        print(
            f"  {who:5} {' '.join(f'{share:3.0f}' for share in shares)} %;"
            f" 90 % at {crossing(decibels, shares)};"
            f" {sum(each[wrong] for each in counts)} wrong in {calls * len(counts)}",
            flush=True,
        )


def crossing(decibels: range, shares: list[float]) -> str:
    """Where the share of calls heard rises through 90 % for the last time."""
    below = [n for n, share in enumerate(shares) if share < 90]
    if not below or below[-1] == len(shares) - 1:
        return f"over {decibels[-1]} dB" if below else f"under {decibels[0]} dB"
    step = slice(below[-1], below[-1] + 2)
    return f"{np.interp(90, shares[step], decibels[step]):.1f} dB"


def sensitivity(calls: int = 200) -> None:
    """Success and wrong calls against Eb/N0 in white noise. Redraws the plot."""
    import matplotlib.pyplot as plt

    plt.rcParams["svg.fonttype"] = "none"
    figure, panels = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
    for panel, (band, modem) in zip(panels, MODEMS.items(), strict=True):
        counts = [tally(signals.white, modem, db, calls) for db in LADDER_DB]
        report(band, LADDER_DB, counts, calls)
        for who, label in [("ours", "Coastgate"), ("plain", "Plain soft bits")]:
            panel.plot(LADDER_DB, [100 * each[who] / calls for each in counts], ".-", label=label)
        panel.plot(BEST_PUBLIC_DB[band], 90, "kx", label="Best public decoder")
        panel.set(title="VHF" if modem == VHF else "MF/HF", xlabel="Eb/N0 (dB)")
        panel.grid(alpha=0.3)
    panels[0].set_ylabel("Calls wholly right (%)")
    panels[1].legend(loc="lower right")
    figure.savefig(PLOT, metadata={"Date": None, "Creator": None})


def hard_channels(calls: int = 25) -> None:
    """Fading, FM, broken phase, clock error, static and carriers, beside the baseline."""
    for trial in signals.HARD_TRIALS:
        counts = [tally(trial.channel, trial.modem, db, calls) for db in trial.decibels]
        report(f"{trial.name}, {trial.modem.baud} bit/s", trial.decibels, counts, calls)


def quality(calls: int = 30) -> None:
    """The error in the signal-to-noise density that is reported."""
    rng = np.random.default_rng(0)
    for band, ladder in [("hf", range(35, 71, 5)), ("vhf", range(40, 61, 10))]:
        modem = MODEMS[band]
        for dbhz in ladder:
            ebn0_db = dbhz - 10 * np.log10(modem.baud)
            sent = (
                signals.white(signals.routine_call(rng), modem, ebn0_db, rng) for _ in range(calls)
            )
            errors = [hear(audio, modem)[0].cn0_dbhz - dbhz for audio in sent]
            print(f"{band} {dbhz} dB-Hz: {min(errors):+.1f} to {max(errors):+.1f} dB")


def recordings() -> None:
    """The off-air calls of channel 70."""
    counts = Counter[str]()
    for label in map(json.loads, (RECORDINGS / "labels.jsonl").read_text().splitlines()):
        if label["file"].startswith("channel-70"):
            audio, _ = soundfile.read(RECORDINGS / label["file"], dtype="float32")
            found = Counter(accepted(audio, VHF))
            wanted = Counter(tuple(call["symbols"]) for call in label["calls"])
            counts.update(labelled=wanted.total(), found=(found & wanted).total())
            counts.update(more=(found - wanted).total())
    print(dict(counts))


def speech(rng: Generator) -> Samples:
    """A few minutes of the manual, read by espeak-ng."""
    words = " ".join(page.read_text() for page in sorted(ROOT.glob("docs/*.md"))).split()
    with tempfile.TemporaryDirectory() as folder:
        path, first = Path(folder, "speech.wav"), rng.integers(len(words) - 400)
        voice = ["-v", rng.choice(VOICES), "-p", str(rng.integers(10, 90))]
        text = " ".join(words[first : first + 400])
        subprocess.run(["espeak-ng", *voice, "-w", path], input=text, text=True, check=True)
        audio, rate = soundfile.read(path, dtype="float32")
    return soxr.resample(audio, rate, SAMPLE_RATE, "LQ")


def navtex(rng: Generator) -> Samples:
    """The off-air recording at a slightly new speed, or random text in the code of M.476."""
    if rng.random() < 0.3:
        audio, rate = soundfile.read(RECORDINGS / "not-dsc/navtex_mondolfo.wav", dtype="float32")
        return soxr.resample(audio, rate * rng.uniform(0.998, 1.002), SAMPLE_RATE, "LQ")
    characters = rng.permuted(np.tile([1, 1, 1, 1, 0, 0, 0], (850, 1)), axis=1)
    bits = np.hstack((characters, np.roll(characters, 2, 0))).ravel()
    return modulate(bits.tolist(), HF.shifted(rng.uniform(-50, 50))) / 4


def false_calls(hours: float = 24) -> None:
    """Calls from audio that holds none, in equal parts of noise, speech, tones and NAVTEX."""
    rng, minute = np.random.default_rng(0), 60 * SAMPLE_RATE
    sources = {
        "noise": lambda: np.zeros(minute, np.float32),
        "speech": lambda: speech(rng),
        "tones": lambda: signals.tones(minute, rng),
        "NAVTEX": lambda: navtex(rng),
    }
    for name, source in sources.items():
        receivers = [Receiver(VHF), Receiver(HF), Receiver(HF, anywhere=True)]
        heard, left = [], hours / len(sources) * 60 * minute
        while left > 0:
            audio = source()
            audio += white_noise(len(audio), rng.uniform(25, 75), -12, rng)
            heard += [each for receiver in receivers for each in receiver.feed(audio)]
            left -= len(audio)
        damaged = sum(isinstance(each, Reception) and each.damaged for each in heard)
        print(
            f"{name}: {len(heard) - damaged} false calls, {damaged} reported as damaged", flush=True
        )
