"""The receiver as a stream: what it delivers, and when."""

import gc
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dsp.dsc.framing import ENDS_OF_SEQUENCE, FORMATS, call_bits, character, ecc, interleave
from dsp.dsc.modem import HF, VHF
from dsp.dsc.receiver import Receiver, feed_together
from dsp.frames import FRAME_SAMPLES, SAMPLE_RATE
from tests.dsp.dsc.air import (
    ALERT,
    FINE_POSITION,
    REQUEST,
    ROUTINE,
    accepted,
    call,
    hear,
    noisy,
    on_both_bands,
    quiet,
    sound,
    spaced,
)


def frames(audio):
    return np.split(audio, range(FRAME_SAMPLES, len(audio), FRAME_SAMPLES))


def from_slots(slots, modem):
    """A slot of None is silent."""
    bits = [0, 1] * 10 + [bit for symbol in slots for bit in character(symbol or 0)]
    there = np.repeat([True, True, *(symbol is not None for symbol in slots)], 10)
    audio = sound(bits, modem)
    return spaced(audio * there[(np.arange(len(audio)) / modem.bit_samples).astype(int)], modem)


bodies = st.builds(
    lambda form, fields, eos: (form, *fields, eos),
    st.sampled_from([*FORMATS, 103]),
    st.lists(
        st.integers(0, 127).filter(lambda s: s not in ENDS_OF_SEQUENCE), min_size=4, max_size=40
    ),
    st.sampled_from(ENDS_OF_SEQUENCE),
)


@on_both_bands
@settings(max_examples=15)
@given(body=bodies, dots=st.sampled_from([0, 7, 20, 200]))
def test_any_body_is_read_with_any_dot_pattern(modem, body, dots):
    assert [each.symbols for each in hear(call(body, modem, dots=dots), modem)] == [body]


def test_an_acs_countdown_of_122_is_not_taken_for_the_eos():
    head = (120, 0, 23, 29, 99, 90, 106, 23, 29, 99, 10, 0, 109, 122)
    # Not even when the next symbol happens to be the ECC of all before it.
    for body in [(*head, 55, 15, 2, 70, 3, 31, 117), (*head, ecc(head), 15, 2, 70, 3, 31, 117)]:
        assert accepted(hear(call(body, HF), HF)) == [body]


@on_both_bands
def test_the_result_does_not_depend_on_how_the_audio_is_cut(modem):
    parts = call(ALERT, modem, FINE_POSITION), quiet(900, modem), call(ROUTINE, modem)[:-2500]
    audio = np.concatenate((quiet(777, modem), noisy(np.concatenate(parts), modem, 5)))
    whole = hear(audio, modem)
    assert accepted(whole)[:2] == [ALERT, FINE_POSITION]
    rng = np.random.default_rng(1)
    for pieces in frames(audio), np.split(audio, np.sort(rng.integers(len(audio), size=150))):
        receiver = Receiver(modem)
        assert [h for piece in pieces for h in receiver.feed(piece)] + receiver.flush() == whole


def test_receivers_fed_together_hear_what_each_would_alone():
    modems = [VHF, HF, VHF, HF, VHF]
    bodies = [ALERT, ALERT, ROUTINE, ROUTINE, REQUEST]
    audios = [
        noisy(np.pad(call(body, modem), (333 * n, 60_000))[:60_000], modem, 8, seed=n)
        for n, (body, modem) in enumerate(zip(bodies, modems, strict=True))
    ]
    receivers, heard = [Receiver(modem) for modem in modems], [[] for _ in modems]
    for tick in zip(*map(frames, audios), strict=True):
        for own, new in zip(heard, feed_together(receivers, tick), strict=True):
            own += new
    assert [accepted(own) for own in heard] == [[body] for body in bodies]
    assert heard == [hear(audio, modem) for audio, modem in zip(audios, modems, strict=True)]


@pytest.mark.parametrize(("modem", "limit"), [(VHF, 0.06), (HF, 0.15)], ids=["vhf", "hf"])
@pytest.mark.parametrize("body", [ALERT, REQUEST], ids=["alert", "request"])
@pytest.mark.parametrize("ebn0_db", [5, 30])
def test_a_call_is_delivered_soon_after_its_last_bit(modem, limit, body, ebn0_db):
    audio = np.concatenate((quiet(31, modem), call(body, modem)))
    padded = noisy(np.pad(audio, (0, int(limit * SAMPLE_RATE) - FRAME_SAMPLES)), modem, ebn0_db)
    assert accepted(Receiver(modem).feed(padded)) == [body]


@on_both_bands
def test_an_expansion_follows_its_call_which_does_not_wait(modem):
    expansion = (*FINE_POSITION[:-1], 104, 11, 12, 13, 14, 15, 16, 17, 106, 0, 12, 127)
    audio = noisy(spaced(call(ALERT, modem, expansion), modem), modem, 7)
    receiver, soon = Receiver(modem), len(quiet(73 + 15, modem)) + len(call(ALERT, modem))
    (first,) = receiver.feed(audio[:soon])
    (second,) = receiver.feed(audio[soon:])
    assert (first.symbols, second.symbols, second.call) == (ALERT, expansion, first)


def test_an_expansion_is_found_after_other_fillers():
    slots = interleave(ALERT, FINE_POSITION)
    end = len(interleave(ALERT))
    late = [*slots[:end], 126, 126, 126, 126, *slots[end:]]
    assert accepted(hear(from_slots(late, VHF), VHF)) == [ALERT, FINE_POSITION]


def test_an_expansion_that_fails_its_ecc_is_dropped_and_its_call_kept():
    slots = interleave(ALERT, FINE_POSITION)
    slots[-1] = slots[-6] = 5
    assert [each.symbols for each in hear(from_slots(slots, VHF), VHF)] == [ALERT]


@on_both_bands
@pytest.mark.parametrize("kept", [(11, 13, 15), (0, 2, 9), (1, 7, 10)])
def test_any_three_phasing_characters_are_enough(modem, kept):
    slots = interleave(ROUTINE)
    slots[:16] = [s if n in (*kept, 12, 14) else 30 + 3 * n for n, s in enumerate(slots[:16])]
    assert accepted(hear(from_slots(slots, modem), modem)) == [ROUTINE]


@on_both_bands
@pytest.mark.parametrize("lost", [0, 1], ids=["dx", "rx"])
def test_either_copy_of_every_symbol_is_enough(modem, lost):
    slots = interleave(ROUTINE)
    slots[16 + lost :: 2] = [None] * len(slots[16 + lost :: 2])
    (heard,) = hear(noisy(from_slots(slots, modem), modem, 20), modem)
    assert (heard.symbols, heard.damaged) == (ROUTINE, False)
    assert heard.repaired == (0 if lost else len(ROUTINE) - 1)


@on_both_bands
@pytest.mark.parametrize("copies", [(77, 55), (None, None)], ids=str)
def test_the_ecc_repairs_one_symbol(modem, copies):
    slots = interleave(ROUTINE)
    assert slots[20] == slots[25] == 55
    slots[20], slots[25] = copies
    (heard,) = hear(from_slots(slots, modem), modem)
    assert (heard.symbols, heard.damaged, heard.repaired) == (ROUTINE, False, 1)


@pytest.mark.parametrize(("body", "lost"), [(ROUTINE, 3), (ALERT, 2), (ALERT, 3)])
def test_the_format_of_an_alert_must_be_detected_twice(body, lost):
    slots = interleave(body)
    for slot in (12, 14, 17)[:lost]:
        slots[slot] = None
    (heard,) = hear(from_slots(slots, VHF), VHF)
    assert (heard.symbols, heard.damaged) == (body, body == ALERT and lost == 3)


def test_the_ecc_does_not_overrule_a_clear_symbol():
    slots = interleave(ROUTINE)
    slots[20], slots[25] = 77, None
    assert accepted(hear(from_slots(slots, VHF), VHF)) == []


@on_both_bands
def test_two_lost_symbols_make_a_damaged_call_with_both_marked(modem):
    slots = interleave(ROUTINE)
    slots[20] = slots[25] = slots[32] = slots[37] = None
    (heard,) = hear(from_slots(slots, modem), modem)
    assert (heard.damaged, heard.doubtful) == (True, (3, 9))
    assert np.array_equal(np.delete(heard.symbols, [3, 9]), np.delete(ROUTINE, [3, 9]))


@on_both_bands
@pytest.mark.parametrize("check", [ecc(ROUTINE) ^ 1, ecc(ROUTINE) ^ 3, None], ids=str)
def test_a_call_whose_ecc_is_wrong_or_missing_is_damaged(modem, check):
    slots = interleave(ROUTINE)
    slots[-1] = slots[-6] = check
    (heard,) = hear(noisy(from_slots(slots, modem), modem, 15), modem)
    assert (heard.symbols, heard.damaged) == (ROUTINE, True)


@on_both_bands
def test_a_call_that_ends_at_the_first_copy_of_its_ecc_is_read(modem):
    audio = sound(call_bits(ROUTINE)[:-50], modem)
    assert accepted(hear(audio, modem)) == [ROUTINE]


@on_both_bands
@pytest.mark.parametrize("dots", [0, 20, 200])
def test_five_alerts_back_to_back_are_five_calls(modem, dots):
    alerts = [call(ALERT, modem, dots=dots)] * 4 + [call(ALERT, modem, FINE_POSITION, dots)]
    heard = hear(noisy(np.concatenate(alerts), modem, 10), modem)
    assert [each.symbols for each in heard] == [ALERT] * 5 + [FINE_POSITION]


@on_both_bands
@pytest.mark.parametrize("bits", [60, 100, 180, 263, 400, 520])
@pytest.mark.parametrize("gain", [1, 0.2])
def test_a_call_that_is_cut_off_does_not_hide_the_next(modem, bits, gain):
    audio = np.concatenate((sound(call_bits(REQUEST)[:bits], modem), gain * call(ALERT, modem)))
    *broken, alert = hear(noisy(audio, modem, 24), modem)
    assert (alert.symbols, alert.damaged) == (ALERT, False)
    assert all(each.damaged for each in broken)
    if bits > 200:
        sent = (bits - 150) // 20
        assert broken[0].symbols[: sent - 1] == REQUEST[: sent - 1]


@on_both_bands
def test_a_flush_delivers_what_there_is_and_leaves_the_receiver_usable(modem):
    receiver, first = Receiver(modem), sound(call_bits(ALERT)[:410], modem)
    assert receiver.feed(first) == []
    (broken,) = receiver.flush()
    assert (broken.damaged, broken.symbols) == (True, ALERT[:13])
    assert not receiver.receiving
    (second,) = receiver.feed(call(ROUTINE, modem)) + receiver.flush()
    assert second.symbols == ROUTINE
    assert second.at_s == pytest.approx((410 + 20) / modem.baud, abs=0.003)


@on_both_bands
def test_it_is_receiving_from_early_in_the_phasing_to_the_end_of_the_expansion(modem):
    bits = call_bits(ALERT, FINE_POSITION)
    receiver, busy = Receiver(modem), []
    for n, frame in enumerate(frames(noisy(spaced(sound(bits, modem), modem), modem, 25)), 1):
        receiver.feed(frame)
        busy += [n * FRAME_SAMPLES / modem.bit_samples - 73] * receiver.receiving
    assert 20 < busy[0] < 140
    assert len(bits) - 30 < busy[-1] < len(bits) + 50
    assert np.diff(busy) == pytest.approx(FRAME_SAMPLES / modem.bit_samples)


@pytest.mark.parametrize("offset_hz", [0, 50])
def test_a_dot_pattern_is_recognised_within_a_fifth_of_a_second(offset_hz):
    audio = spaced(call(ALERT, HF.shifted(offset_hz), dots=200), HF)
    receiver, dots = Receiver(HF), []
    for n, frame in enumerate(frames(noisy(audio, HF, 12)), 1):
        receiver.feed(frame)
        dots += [n * 2 - 73] * receiver.dots
    assert 0 < dots[0] <= 20
    assert set(range(21, 200, 2)) <= set(dots)
    assert sum(bit > 220 for bit in dots) < 10


@on_both_bands
def test_memory_does_not_grow_with_the_audio(modem):
    receiver, audio = Receiver(modem), noisy(spaced(call(ALERT, modem), modem), modem, 20)
    tracemalloc.start()
    try:
        held = []
        for _ in range(12):
            assert len(receiver.feed(audio)) == 1
            gc.collect()  # A finished call is a cycle: when it is collected is chance.
            held.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert held[-1] < held[3] + 400_000
