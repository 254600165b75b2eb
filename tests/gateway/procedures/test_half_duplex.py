"""One MF/HF transceiver, keyed by the subscriber's speech. The speech is espeak-ng's."""

import asyncio
from itertools import chain, cycle, islice, repeat

import numpy as np
import pytest
from pytest import approx

from dsp.frames import SILENCE
from dsp.pcm import to_frames, to_pcm, to_samples
from gateway.procedures.common.timing import now
from gateway.records.events import Cause
from gateway.simulator import hf_ship
from gateway.simulator.voice import whistle
from tests.gateway.bench import COAST, NUMBER, SHIP, level, station, virtual_time
from tests.gateway.procedures.hf import hf, spoken

pytestmark = virtual_time

SENTENCE = "Stand by, the pilot will board you at six o'clock."


async def connect(bench, direction="ship_to_shore"):
    ship = await bench.ship(vhf=False, hf=[8])
    if direction == "ship_to_shore":
        call = await hf_ship.call(ship, COAST, NUMBER, 8)
        await asyncio.sleep(0.3)
        telephone = bench.telephone
        telephone.answer()
    else:
        telephone = bench.telephones.call(SHIP, NUMBER)
        call = await hf_ship.answer(ship, 30)
    telephone.says = repeat(SILENCE)
    await asyncio.sleep(2)
    return call, telephone


def likeness(said, heard):
    """The best correlation of what was said with any stretch of what was heard."""
    said, heard = (to_samples(b"".join(frames)).astype(float) for frames in (said, heard))
    heard = np.pad(heard, (0, len(said)))
    size = len(heard)
    products = np.fft.irfft(np.fft.rfft(heard) * np.fft.rfft(said, size).conj(), size)
    stretch = heard[products.argmax() :][: len(said)]
    return products.max() / (np.linalg.norm(said) * np.linalg.norm(stretch) + 1e-12)


def keyed_since(tap, start):
    """(from, to) for each transmission."""
    times = np.array([at for at, _ in tap.frames if at >= start])
    overs = np.split(times, np.flatnonzero(np.diff(times) > 0.03) + 1)
    return [(over[0], over[-1] + 0.02) for over in overs if len(over)]


@pytest.mark.parametrize("direction", ["ship_to_shore", "shore_to_ship"])
async def test_speech_gets_through_both_ways_with_its_first_syllable(direction, tmp_path):
    speech = spoken(tmp_path, SENTENCE)
    seconds = len(speech) / 50
    async with station(hf("804", half_duplex=True)) as bench:
        call, telephone = await connect(bench, direction)
        tap, start = bench.taps["804"], now()
        assert not tap.keyed

        telephone.says = chain(speech, repeat(SILENCE))
        await asyncio.sleep(seconds + 2)
        ((_, unkeyed),) = keyed_since(tap, start)
        assert b"".join(speech) in b"".join(frame for at, frame in tap.frames if at >= start)
        assert 0.3 < unkeyed - start - seconds < 0.9
        assert likeness(speech, call.ship.handset.heard) > 0.95

        telephone.heard.clear()
        call.ship.handset.says = iter(speech)
        await asyncio.sleep(seconds + 1)
        assert likeness(speech, telephone.heard) > 0.95
        assert len(keyed_since(tap, start)) == 1
        assert await call.hang_up() == bench.records[0].chargeable_seconds > 0


async def test_long_talk_is_paused_so_that_the_ship_is_heard(tmp_path):
    async with station(hf("804", half_duplex=True)) as bench:
        call, telephone = await connect(bench)
        start = now()
        telephone.says = cycle(spoken(tmp_path, SENTENCE))
        call.ship.handset.says = whistle(700, -30)
        telephone.heard.clear()
        await asyncio.sleep(15)
        first, second = keyed_since(bench.taps["804"], start)
        assert (first[1] - first[0], second[0] - first[1]) == approx((10, 2), abs=0.1)
        assert 95 < sum(level(frame, 700) > -35 for frame in telephone.heard) < 115


async def test_line_echo_does_not_key_it(tmp_path):
    async with station(hf("804", half_duplex=True)) as bench:
        call, telephone = await connect(bench)
        start = now()

        def echo():  # 150 ms late, and 8 dB down
            while True:
                yield to_pcm(to_samples(telephone.heard[-8]) * 0.4)

        telephone.says = echo()
        call.ship.handset.says = cycle(spoken(tmp_path, SENTENCE, level_dbfs=-3))
        await asyncio.sleep(10)
        assert max(abs(to_samples(frame)).max() for frame in telephone.heard) > 0.3
        assert keyed_since(bench.taps["804"], start) == []


@pytest.mark.parametrize("kind", ["white", "rumble", "hum"])
async def test_steady_noise_does_not_key_it_but_speech_above_it_does(kind, tmp_path):
    white = np.random.default_rng(1).normal(size=8000 * 20)
    noise = {
        "white": white,
        "rumble": np.convolve(white, np.ones(12), "same"),
        "hum": np.sign(np.sin(2 * np.pi * 100 * np.arange(len(white)) / 8000 + 0.1)),
    }[kind]
    noise = (0.02 * noise / noise.std()).astype(np.float32)
    speech = to_samples(b"".join(spoken(tmp_path, SENTENCE, level_dbfs=-4)))
    noise[80000 : 80000 + len(speech)] += speech
    async with station(hf("804", half_duplex=True)) as bench:
        _, telephone = await connect(bench)
        start, telephone.says = now(), iter(to_frames(noise))
        await asyncio.sleep(18)
        overs = keyed_since(bench.taps["804"], start)
        assert overs[0][0] - start == approx(10.2, abs=0.2)
        assert overs[-1][1] - start < 11 + len(speech) / 8000


async def test_the_engaged_signal_stops_before_the_ships_test_call_is_due():
    async with station(hf("804", half_duplex=True)) as bench:
        await connect(bench)
        engaged = [at for at, frame in bench.taps["804"].frames if level(frame, 540) > -20]
        assert engaged[0] - bench.heard_at()[0] < 1
        assert engaged[-1] <= bench.taps["calling 8"].last_keyed + 0.05


async def test_speech_does_not_key_it_over_a_ships_end_of_call(tmp_path):
    async with station(hf("804", half_duplex=True)) as bench:
        call, telephone = await connect(bench)
        hanging_up = bench.spawn(call.hang_up())
        await asyncio.sleep(2.5)
        telephone.says = cycle(spoken(tmp_path, SENTENCE))
        await asyncio.sleep(6)
        assert bench.causes == [Cause.SHIP_CLEARED]
        assert await hanging_up


@pytest.mark.parametrize("early_media", [False, True])
async def test_the_ship_hears_ringing_and_the_radio_listens_between_the_rings(early_media):
    async with station(hf("804", half_duplex=True)) as bench:
        ship = await bench.ship(vhf=False, hf=[8])
        await hf_ship.call(ship, COAST, NUMBER, 8)
        await asyncio.sleep(0.2)
        start = now()
        if early_media:
            cadence = chain([SILENCE] * 20, islice(whistle(425), 50), [SILENCE] * 180)
            bench.telephone.says = cycle(cadence)
        await asyncio.sleep(9.5)
        rings = keyed_since(bench.taps["804"], start)
        assert len(rings) == 2
        assert all(1 <= round(end - begin, 2) < 2 for begin, end in rings)
        assert sum(level(frame, 425) > -15 for frame in ship.handset.heard) >= 96
