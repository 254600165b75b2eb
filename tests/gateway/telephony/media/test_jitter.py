"""The buffer is driven by a simulated clock. Each sample holds its own number, so that what comes
out shows what was dropped, repeated or made up, and how late it is."""

import random

import numpy as np
import pytest

from gateway.telephony.media.jitter import MAX_DELAY_S, MAX_PACKETS, JitterBuffer

WRAP = 30011


def packets(seconds, ms=20, *, start=0.0, timestamp=0, source=1, delay=lambda _: 0):
    """(arrival, source, timestamp, audio). A packet leaves when its last sample is spoken."""
    size, first = 8 * ms, round(start * 8000)
    return [
        (
            start + (n + 1) * ms / 1000 + delay(n),
            source,
            (timestamp + n * size) % 2**32,
            (np.arange(first + n * size, first + (n + 1) * size) % WRAP).astype("<i2").tobytes(),
        )
        for n in range(round(seconds * 1000 / ms))
    ]


def play(sent, *, start=0.007, until=None):
    """For each tick: None, "made up", or the frame's delay in ms since its end was spoken."""
    buffer, waiting, played = JitterBuffer(), sorted(sent, key=lambda it: -it[0]), []
    for now in np.arange(start, until or waiting[0][0], 0.02):
        while waiting and waiting[-1][0] <= now:
            arrival, *packet = waiting.pop()
            buffer.push(*packet, arrival)
        if (frame := buffer.pull(now)) is None:
            played.append(None)
            continue
        samples = np.frombuffer(frame, "<i2")
        assert len(samples) == 160
        is_real = np.all(np.diff(samples[40:]) % WRAP == 1)
        played.append(
            (round(now * 8000) - int(samples[-1]) - 1) % WRAP / 8 if is_real else "made up"
        )
    return played


@pytest.mark.parametrize("phase", [0.001, 0.007, 0.012, 0.019])
@pytest.mark.parametrize("ms", [10, 20, 30, 40])
def test_packets_of_any_length_play_unbroken_and_promptly(ms, phase):
    played = play(packets(12, ms), start=phase)[4:]
    assert len(set(played)) == 1
    assert played[0] <= 30 + max(ms - 20, 0) + ms % 20


def test_the_timestamp_may_wrap():
    assert len(set(play(packets(2, timestamp=2**32 - 4000))[3:])) == 1


@pytest.mark.parametrize("change", [{"source": 2}, {"timestamp": 2**31}, {"timestamp": 0}])
def test_a_new_source_or_a_jump_in_time_carries_on_without_a_gap(change):
    assert len(set(play(packets(1) + packets(1, start=1, **change))[3:])) == 1


def test_repeated_packets_change_nothing():
    assert play(packets(2) + packets(2, delay=lambda n: n % 5 * 0.02), until=2) == play(packets(2))


@pytest.mark.parametrize("lost", [1, 2, 3])
def test_a_loss_is_concealed_and_adds_no_delay(lost):
    sent = packets(2)
    del sent[40 : 40 + lost]
    played = play(sent)[3:]
    assert played.count("made up") == lost
    assert len(set(played) - {"made up"}) == 1


def test_reordered_packets_are_put_in_order_once_the_delay_has_grown():
    played = play(packets(10, delay=lambda n: 0.05 * (n % 7 == 3)), until=10)
    assert set(played[50:]) == {played[-1]}
    assert played[-1] < 80


def test_the_delay_follows_the_jitter_up_and_down_again():
    chance = random.Random(1)
    played = play(packets(40, delay=lambda n: chance.uniform(0, 0.08) * (n < 1500)))
    assert played[100:1500].count("made up") <= 2
    assert 80 <= played[1400] <= 110
    assert played[-1] <= 30


def test_a_stall_of_the_network_leaves_no_lasting_delay():
    played = play(packets(10, delay=lambda n: max(0, 0.3 - (n - 50) * 0.02) * (n >= 50)))
    assert played[-1] <= 30


@pytest.mark.parametrize("ppm", [-2000, 2000])
def test_a_clock_that_drifts_neither_starves_nor_fills_it(ppm):
    played = play(packets(60, delay=lambda n: 0.2 + n * 0.02 * ppm / 1e6))
    assert played.count("made up") <= 7
    assert played[-2] - (200 + 60 * ppm / 1000) <= 45


def test_silence_is_none_and_the_next_words_are_whole():
    played = play(packets(1) + packets(1, start=1.3, timestamp=10400), until=3)
    assert played[56:65] == [None] * 9
    assert played.count(played[5]) == 100


def test_a_line_that_nobody_listened_to_starts_with_fresh_audio():
    assert play(packets(61), start=60.007)[2] <= 30
    assert set(play(packets(1), start=60, until=61)) == {None}


@pytest.mark.parametrize("size", [1, 160, 2000])
def test_it_holds_a_bounded_amount_whatever_arrives(size):
    buffer, chance = JitterBuffer(), random.Random(size)
    buffer.pull(0)
    for count in range(5000):
        buffer.push(1, count * size + chance.randrange(3), bytes(2 * size), 0)
    frames = sum(buffer.pull(0.4) is not None for _ in range(1000))
    assert frames <= min(MAX_DELAY_S * 50, MAX_PACKETS * size / 160) + 4


def test_any_packets_at_all_give_whole_frames():
    chance, buffer, timestamp = random.Random(2), JitterBuffer(), 0
    lengths = set()
    for tick in range(20_000):
        for _ in range(chance.choice([0, 0, 1, 1, 1, 3])):
            timestamp += chance.choice([160, 160, 160, 80, 1, 0, -160, -700, 900, 3900, 10**6])
            size = chance.choice([160, 160, 160, 1, 7, 80, 240, 2036])
            buffer.push(chance.random() < 0.02, timestamp % 2**32, bytes(2 * size), tick / 50)
        lengths.add(len(buffer.pull(tick / 50) or b""))
    assert lengths == {0, 320}
