"""Short runs of what benchmarks/modem measures at length."""

import json
import subprocess
from itertools import islice

import numpy as np
import pytest
import soundfile
import soxr

from benchmarks.modem import signals
from benchmarks.modem.plain import plain_decode
from dsp.channel.watterson import POOR
from dsp.dsc.modem import HF, VHF
from dsp.dsc.receiver import Receiver
from dsp.dsc.reception import Reception
from dsp.dsc.search import Watch, search_for
from dsp.frames import SAMPLE_RATE
from dsp.pcm import to_samples
from gateway.simulator.voice import voice
from tests.dsp.dsc.air import (
    LEVEL_DBFS,
    ROUTINE,
    accepted,
    call,
    hear,
    noisy,
    on_both_bands,
    spaced,
)
from tests.support import program, shared


def sent_through(channel, modem, db, count):
    rng = np.random.default_rng(3)
    for _ in range(count):
        body = signals.routine_call(rng)
        yield body, channel(body, modem, db, rng)


@on_both_bands
def test_nine_calls_in_ten_are_heard_at_4_db_and_none_wrongly_below(modem):
    trials = sent_through(signals.white, modem, 4, 20)
    assert sum(accepted(hear(audio, modem)) == [body] for body, audio in trials) >= 18
    for body, audio in sent_through(signals.white, modem, 0, 20):
        assert accepted(hear(audio, modem)) in ([], [body])


@pytest.mark.parametrize("trial", signals.HARD_TRIALS, ids=lambda t: f"{t.name}, {t.modem.baud}")
def test_it_is_no_worse_than_plain_soft_bits(trial):
    ours = plain = 0
    db = trial.decibels[len(trial.decibels) * 2 // 3]
    for body, audio in sent_through(trial.channel, trial.modem, db, 5):
        ours += accepted(hear(audio, trial.modem)) == [body]
        plain += plain_decode(audio, trial.modem, len(body)) == body
    assert ours >= max(plain, 3)


@on_both_bands
@pytest.mark.parametrize("tilt_db", [-9, 9])
def test_one_tone_may_be_much_louder_than_the_other(modem, tilt_db):
    audio = spaced(call(ROUTINE, modem), modem)
    hz = np.fft.rfftfreq(len(audio), 1 / SAMPLE_RATE)
    gain_db = np.interp(hz, [modem.y_hz, modem.b_hz], [-tilt_db / 2, tilt_db / 2])
    tilted = np.fft.irfft(np.fft.rfft(audio) * 10 ** (gain_db / 20)).astype(np.float32)
    assert accepted(hear(noisy(tilted, modem, 8), modem)) == [ROUTINE]


@on_both_bands
@pytest.mark.parametrize("gain", [1e-5, 1e4])
def test_the_level_does_not_matter(modem, gain):
    audio = noisy(spaced(call(ROUTINE, modem), modem), modem, 6)
    assert accepted(hear(audio * gain, modem)) == [ROUTINE]


@on_both_bands
def test_a_dc_offset_and_hum_ten_times_the_signal_do_not_matter(modem):
    audio = noisy(spaced(call(ROUTINE, modem), modem), modem, 8)
    hum = np.sin(2 * np.pi * 50 * np.arange(len(audio), dtype=np.float32) / SAMPLE_RATE)
    assert accepted(hear(audio + 2.5 * (1 + hum), modem)) == [ROUTINE]


@pytest.mark.parametrize("cn0_dbhz", [35, 50, 61, 70])
@pytest.mark.parametrize("offset_hz", [0, -43])
def test_the_quality_of_an_hf_call_is_measured(cn0_dbhz, offset_hz):
    audio = spaced(call(ROUTINE, HF.shifted(offset_hz)), HF)
    (heard,) = hear(noisy(audio, HF, cn0_dbhz - 20, seed=cn0_dbhz), HF)
    assert heard.cn0_dbhz == pytest.approx(cn0_dbhz, abs=1.5)
    assert heard.offset_hz == pytest.approx(offset_hz, abs=1)
    assert heard.level_dbfs == pytest.approx(LEVEL_DBFS, abs=0.5)
    assert heard.repaired == 0


def test_breaks_in_phase_are_not_taken_for_noise():
    ((_, audio),) = sent_through(signals.phase_breaks, HF, 65 - 20, 1)
    assert hear(audio, HF)[0].cn0_dbhz == pytest.approx(65, abs=1.5)


@pytest.mark.parametrize("cn0_dbhz", [40, 55])
def test_the_quality_of_a_vhf_call_is_measured(cn0_dbhz):
    audio = spaced(call(ROUTINE, VHF.shifted(10)), VHF)
    (heard,) = hear(noisy(audio, VHF, cn0_dbhz - 30.8), VHF)
    assert heard.cn0_dbhz == pytest.approx(cn0_dbhz, abs=1.5)
    assert heard.offset_hz == pytest.approx(10, abs=4)
    assert heard.level_dbfs == pytest.approx(LEVEL_DBFS, abs=0.7)


@pytest.mark.parametrize("centre_hz", [500, 1000, 1700, 1830, 2500])
@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize("ebn0_db", [5, 80])
def test_an_hf_call_is_found_anywhere_on_either_sideband(centre_hz, inverted, ebn0_db):
    modem = HF.shifted(centre_hz - 1700)
    audio = spaced(call(ROUTINE, modem.inverted() if inverted else modem), HF)
    (heard,) = hear(noisy(audio, HF, ebn0_db), HF, anywhere=True)
    assert (heard.symbols, heard.damaged, heard.inverted) == (ROUTINE, False, inverted)
    assert heard.offset_hz == pytest.approx(centre_hz - 1700, abs=2)


def assert_deaf_to(audio):
    for receiver in Receiver(VHF), Receiver(HF), Receiver(HF, anywhere=True):
        for piece in np.array_split(audio, len(audio) // 1000):
            assert receiver.feed(piece) == []
            assert not receiver.receiving
        assert receiver.flush() == []


def test_noise_and_tones_are_not_calls():
    rng = np.random.default_rng(0)
    assert_deaf_to(np.concatenate([signals.tones(80_000, rng), rng.standard_normal(80_000, "f")]))


def test_speech_is_not_a_call(tmp_path):
    words = "Securite, securite. All ships, this is the coast station. Gale warning follows. " * 2
    subprocess.run([program("espeak-ng"), "-w", tmp_path / "speech.wav", words], check=True)
    audio, rate = soundfile.read(tmp_path / "speech.wav", dtype="float32")
    assert_deaf_to(soxr.resample(audio, rate, SAMPLE_RATE))


def test_every_labelled_call_from_channel_70_is_heard_with_its_expansion():
    labels = shared("recordings/labels.jsonl")
    missed, count = [], 0
    for label in map(json.loads, labels.read_text().splitlines()):
        if not label["calls"]:
            continue
        heard = hear(soundfile.read(labels.parent / label["file"], dtype="float32")[0], VHF)
        calls = [
            list(each.symbols) for each in heard if isinstance(each, Reception) and not each.damaged
        ]
        expansions = [list(each.symbols) for each in heard if not isinstance(each, Reception)]
        for wanted in label["calls"]:
            count += 1
            if wanted["symbols"] in calls and wanted.get("expansion") in [None, *expansions]:
                calls.remove(wanted["symbols"])
            else:
                missed.append(label["file"])
    assert (count, missed) == (261, [])


def test_a_buzz_at_the_pitch_of_the_characters_is_passed_over_without_a_closer_look():
    buzz = to_samples(b"".join(b"".join(islice(voice(hz), 150)) for hz in (60, 110, 120, 125, 130)))
    search = search_for(VHF, False)
    hops = (len(buzz) - search.overlap) // search.hop
    (sightings,) = search.advance([Watch()], buzz[None, : search.overlap + hops * search.hop])
    assert sightings == []


def test_fading_is_not_taken_for_a_clock_error():
    # In two of these, the phasing sequence alone suggests a clock 3,000 ppm out.
    rng = np.random.default_rng([100, 126])
    for _ in range(25):
        body = signals.routine_call(rng)
        assert accepted(hear(signals.fading(POOR)(body, HF, 26, rng), HF)) == [body]
