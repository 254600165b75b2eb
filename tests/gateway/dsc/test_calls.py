"""Every layout of M.493 against symbols that were written out from its tables."""

import json
from datetime import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.dsc import calls
from gateway.dsc.compose import compose_call, dot_count
from gateway.dsc.describe import describe, fields_of
from gateway.dsc.mmsi import Mmsi, StationKind
from gateway.dsc.parse import parse_call
from gateway.dsc.symbols import Band, Category, Eos, Mode, Nature, Reason, Subject
from gateway.dsc.values import (
    Area,
    Distress,
    Frequencies,
    Frequency,
    HfChannel,
    Position,
    VhfChannel,
)

VHF, HF = Band.VHF, Band.HF
SHIP, COAST, GROUP = Mmsi("232999100"), Mmsi("002329999"), Mmsi("023212345")
HERE = Position(50 + 27 / 60, -(3 + 31 / 60))
SINKING = Distress(Nature.SINKING, HERE, time(14, 5), Mode.SIMPLEX)
UNKNOWN = Distress(Nature.MAN_OVERBOARD, None, None, None)
NUMBER = "00442079460123"
CH26 = Frequencies(VhfChannel(26))
CH804 = Frequencies(Frequency(8_204_000), Frequency(8_728_000))
UP = {"to": COAST, "sender": SHIP}
DOWN = {"to": SHIP, "sender": COAST}
ROUTINE, SAFETY, URGENCY = Category.ROUTINE, Category.SAFETY, Category.URGENCY

FIELDS = {
    "SHIP": "23 29 99 10 0",
    "COAST": "0 23 29 99 90",
    "GROUP": "2 32 12 34 50",
    "AREA": "21 10 12 3 5",
    "HERE": "15 2 70 3 31",
    "SINKING": "105 15 2 70 3 31 14 5 100",
    "UNKNOWN": "110 99 99 99 99 99 88 88 126",
    "NOBODY": "126 126 126 126 126",
    "EMPTY": "126 126 126",
    "NONE": "126 126 126 126 126 126",
    "CH26": "90 0 26",
    "CH804": "8 20 40 8 72 80",
    "NUMBER": "106 0 44 20 79 46 1 23",
}


def spelt(text):
    return tuple(int(n) for word in text.split() for n in FIELDS.get(word, word).split())


def relay(kind, to, **fields):
    return kind(to=to, **{"sender": COAST, "casualty": SHIP, "distress": SINKING} | fields)


def announcement(to, category, mode, frequencies, **fields):
    return calls.Announcement(
        to=to, category=category, sender=COAST, mode=mode, frequencies=frequencies, **fields
    )


def automatic(way, mode, eos, number=NUMBER, **fields):
    return calls.AutomaticCall(**way, mode=mode, number=number, eos=eos, **fields)


Relay, RelayAcknowledgement = calls.DistressRelay, calls.DistressRelayAcknowledgement
AREA = Area(-11, 12, 3, 5)

# fmt: off
LAYOUTS = [
    (VHF, "112 SHIP SINKING 127", calls.DistressAlert(sender=SHIP, distress=SINKING)),
    (VHF, "112 SHIP UNKNOWN 127", calls.DistressAlert(sender=SHIP, distress=UNKNOWN)),
    (VHF, "116 112 COAST 110 SHIP SINKING 127",
     calls.DistressAcknowledgement(sender=COAST, casualty=SHIP, distress=SINKING)),
    (VHF, "120 SHIP 112 COAST 112 NOBODY SINKING 117", relay(Relay, SHIP, casualty=None)),
    (VHF, "116 112 COAST 112 SHIP SINKING 127", relay(Relay, None)),
    (HF, "102 AREA 112 COAST 112 SHIP SINKING 127", relay(Relay, AREA)),
    (VHF, "114 GROUP 112 COAST 112 SHIP SINKING 127", relay(Relay, GROUP, to_group=True)),
    (VHF, "120 SHIP 112 COAST 112 SHIP SINKING 122", relay(RelayAcknowledgement, SHIP)),
    (VHF, "116 112 COAST 112 SHIP SINKING 122", relay(RelayAcknowledgement, None)),
    (VHF, "114 GROUP 112 COAST 112 SHIP SINKING 122",
     relay(RelayAcknowledgement, GROUP, to_group=True)),
    (VHF, "116 110 COAST 100 126 90 0 16 90 0 16 127",
     announcement(None, URGENCY, Mode.SIMPLEX, Frequencies(VhfChannel(16), VhfChannel(16)))),
    (HF, "102 AREA 108 COAST 113 126 CH804 127", announcement(AREA, SAFETY, Mode.FEC, CH804)),
    (HF, "102 AREA 110 COAST 109 111 CH804 127",
     announcement(AREA, URGENCY, Mode.J3E, CH804, subject=Subject.MEDICAL_TRANSPORT)),
    (VHF, "116 110 COAST 100 110 CH26 EMPTY 127",
     announcement(None, URGENCY, Mode.SIMPLEX, CH26, subject=Subject.NEUTRAL_CRAFT)),
    (VHF, "114 GROUP 100 COAST 100 126 90 10 27 EMPTY 127",
     announcement(GROUP, ROUTINE, Mode.SIMPLEX, Frequencies(VhfChannel(1027)))),
    (VHF, "120 COAST 100 SHIP 100 126 NONE 117",
     calls.IndividualCall(**UP, mode=Mode.SIMPLEX, eos=Eos.RQ)),
    (HF, "120 COAST 108 SHIP 109 126 55 HERE 117",
     calls.IndividualCall(**UP, category=SAFETY, mode=Mode.J3E, position=HERE, eos=Eos.RQ)),
    (HF, "120 SHIP 100 COAST 109 126 CH804 122",
     calls.IndividualCall(**DOWN, mode=Mode.J3E, frequencies=CH804, eos=Eos.BQ)),
    (HF, "120 COAST 100 SHIP 109 126 30 12 6 EMPTY 117",
     calls.IndividualCall(**UP, mode=Mode.J3E, frequencies=Frequencies(HfChannel(1206)),
                          eos=Eos.RQ)),
    (HF, "120 COAST 100 SHIP 115 126 41 23 45 67 126 EMPTY 117",
     calls.IndividualCall(**UP, mode=Mode.ARQ, frequencies=Frequencies(Frequency(12_345_670)),
                          eos=Eos.RQ)),
    (VHF, "120 SHIP 100 COAST 104 102 CH26 EMPTY 122",
     calls.Unable(**DOWN, reason=Reason.BUSY, frequencies=CH26)),
    (VHF, "120 COAST 108 SHIP 118 126 NONE 117", calls.TestCall(**UP, eos=Eos.RQ)),
    (VHF, "120 SHIP 108 COAST 118 126 NONE 122", calls.TestCall(**DOWN, eos=Eos.BQ)),
    (VHF, "120 SHIP 108 COAST 121 126 NONE 117", calls.PositionRequest(**DOWN)),
    (VHF, "120 COAST 108 SHIP 121 126 HERE 126 14 5 122",
     calls.PositionAcknowledgement(**UP, position=HERE, time=time(14, 5))),
    (VHF, "120 COAST 108 SHIP 121 126 NONE 126 126 122",
     calls.PositionAcknowledgement(**UP, time=None)),
    (VHF, "120 SHIP 100 COAST 103 126 NONE 117", calls.Polling(**DOWN, eos=Eos.RQ)),
    (VHF, "120 COAST 100 SHIP 103 126 NONE 122", calls.Polling(**UP, eos=Eos.BQ)),
    (HF, "120 COAST 106 SHIP 109 122 55 HERE 117",
     calls.AcsCall(**UP, mode=Mode.J3E, remaining=2, position=HERE, eos=Eos.RQ)),
    (HF, "120 SHIP 106 COAST 109 126 CH804 122",
     calls.AcsCall(**DOWN, mode=Mode.J3E, frequencies=CH804, eos=Eos.BQ)),
    (HF, "120 SHIP 106 COAST 104 105 55 HERE 122",
     calls.Unable(**DOWN, category=Category.ACS, reason=Reason.NO_OPERATOR, position=HERE)),
    (VHF, "123 COAST 100 SHIP 101 126 EMPTY NUMBER 117", automatic(UP, Mode.DUPLEX, Eos.RQ)),
    (VHF, "123 SHIP 100 COAST 101 126 CH26 NUMBER 122",
     automatic(DOWN, Mode.DUPLEX, Eos.BQ, frequencies=CH26)),
    (VHF, "123 SHIP 100 COAST 100 112 CH26 117",
     automatic(DOWN, Mode.SIMPLEX, Eos.RQ, None, frequencies=CH26, second_telecommand=112)),
    (VHF, "123 COAST 100 SHIP 106 126 EMPTY 105 0 1 23 45 127",
     automatic(UP, Mode.DATA, Eos.END, "0012345")),
    (VHF, "123 SHIP 100 COAST 104 103 EMPTY NUMBER 122",
     calls.AutomaticUnable(**DOWN, reason=Reason.QUEUE, number=NUMBER)),
    (VHF, "123 COAST 100 SHIP 104 126 CH26 122",
     calls.AutomaticUnable(**UP, reason=Reason.NO_INFORMATION, frequencies=CH26, number=None)),
    (VHF, "123 COAST 100 SHIP 105 126 CH26 NUMBER 117",
     calls.EndOfCall(**UP, frequencies=CH26, number=NUMBER, eos=Eos.RQ)),
    (VHF, "123 SHIP 100 COAST 105 126 0 6 50 NUMBER 122",
     calls.EndOfCall(**DOWN, chargeable_seconds=410, number=NUMBER, eos=Eos.BQ)),
    (VHF, "123 SHIP 100 COAST 105 126 EMPTY NUMBER 127",
     calls.EndOfCall(**DOWN, number=NUMBER, eos=Eos.END)),
    (HF, "123 COAST 100 SHIP 109 126 55 HERE 105 0 20 79 46 1 23 117",
     automatic(UP, Mode.J3E, Eos.RQ, "02079460123", position=HERE)),
    (HF, "123 SHIP 100 COAST 109 126 CH804 105 0 20 79 46 1 23 122",
     automatic(DOWN, Mode.J3E, Eos.BQ, "02079460123", frequencies=CH804)),
    (HF, "123 SHIP 100 COAST 109 126 8 72 80 8 20 40 105 0 20 79 46 1 23 117",
     automatic(DOWN, Mode.J3E, Eos.RQ, "02079460123",
               frequencies=Frequencies(CH804.transmit, CH804.receive))),
    (HF, "123 SHIP 100 COAST 104 108 CH804 NUMBER 122",
     calls.AutomaticUnable(**DOWN, reason=Reason.CHANNEL_UNUSABLE, frequencies=CH804,
                           number=NUMBER)),
    (HF, "123 COAST 100 SHIP 105 126 55 HERE NUMBER 117",
     calls.EndOfCall(**UP, position=HERE, number=NUMBER, eos=Eos.RQ)),
    (HF, "123 SHIP 100 COAST 105 126 1 6 50 EMPTY NUMBER 127",
     calls.EndOfCall(**DOWN, chargeable_seconds=4010, number=NUMBER, eos=Eos.END)),
]
# fmt: on


@pytest.mark.parametrize(("band", "text", "call"), LAYOUTS, ids=[row[1] for row in LAYOUTS])
def test_each_layout_is_read_and_written(band, text, call):
    assert parse_call(spelt(text), band) == call
    assert compose_call(call, band) == spelt(text)


@pytest.mark.parametrize(
    ("band", "text", "fields"),
    [
        (HF, "120 0 23 29 99 94 100 SHIP 109 126 NONE 117", {"to": COAST}),
        (VHF, "123 COAST 100 SHIP 101 126 EMPTY 1 23 117", {"number": "0123"}),
        (VHF, "123 COAST 100 SHIP 101 126 EMPTY 106 117", {"number": None}),
        (VHF, "123 COAST 100 SHIP 101 126 EMPTY" + " 11" * 9 + " 117", {"number": "1" * 18}),
        (VHF, "123 COAST 100 SHIP 101 126 EMPTY 106" + " 11" * 9 + " 117", {"number": "1" * 18}),
        (VHF, "120 COAST 106 SHIP 100 126 NONE 117", {"category": ROUTINE}),
        (VHF, "120 SHIP 100 COAST 121 126 NONE 117", {"category": ROUTINE}),
        (VHF, "120 COAST 108 SHIP 121 126 NONE 88 88 122", {"position": None, "time": None}),
        (VHF, "120 COAST 108 SHIP 121 126 NONE 122", {"position": None, "time": None}),
        (VHF, "112 NOBODY SINKING 127", {"sender": None}),
        (VHF, "112 SHIP 110 9 99 99 99 99 25 61 126 127", {"distress": UNKNOWN}),
        (HF, "112 SHIP 111 HERE 14 5 113 127", {"distress": Distress(112, HERE, time(14, 5), 113)}),
    ],
)
def test_what_real_radios_send_is_tolerated(band, text, fields):
    call = parse_call(spelt(text), band)
    assert {name: getattr(call, name) for name in fields} == fields


@pytest.mark.parametrize(
    "text",
    [
        "",
        "117",
        "110 COAST 100 SHIP 100 126 NONE 117",
        "120 COAST 101 SHIP 100 126 NONE 117",
        "120 COAST 100 SHIP 107 126 NONE 117",
        "120 COAST 100 SHIP 100 126 NONE 0 117",
        "120 COAST 100 SHIP 100 126 80 0 0 EMPTY 117",
        "120 COAST 100 NOBODY 100 126 NONE 117",
        "123 COAST 100 SHIP 101 126 EMPTY 105 12 34 117",
        "123 COAST 100 SHIP 101 126 EMPTY 106 12 126 117",
        "123 COAST 100 SHIP 101 126 EMPTY 106" + " 11" * 10 + " 117",
        "123 COAST 100 SHIP 101 126 NONE NUMBER 117",
        "123 SHIP 100 COAST 105 126 0 61 0 NUMBER 122",
        "112 SHIP 113 HERE 14 5 100 127",
    ],
)
def test_an_unknown_layout_is_kept_as_symbols(text):
    call = parse_call(spelt(text), VHF)
    assert call == calls.UnknownCall(spelt(text))
    assert compose_call(call, VHF) == spelt(text)


@given(st.sampled_from(LAYOUTS), st.data())
def test_any_damage_gives_a_call_that_can_be_shown_and_means_the_same_when_sent_again(row, data):
    symbols = list(spelt(row[1]))
    for _ in range(data.draw(st.integers(1, 3))):
        place = data.draw(st.integers(0, len(symbols) - 1))
        symbols[place : place + 1] = data.draw(st.lists(st.integers(0, 127), max_size=2))
    band = data.draw(st.sampled_from(Band))
    call = parse_call(symbols, band)
    assert describe(call).isprintable()
    assert json.loads(json.dumps(fields_of(call))) == fields_of(call)
    assert parse_call(compose_call(call, band), band) == call


def test_a_self_cancel_is_told_from_an_acknowledgement_and_from_a_closed_loop_relay():
    cancel = parse_call(spelt("116 112 SHIP 110 SHIP SINKING 127"), VHF)
    assert describe(cancel).startswith("distress self-cancel from 232999100")
    assert not LAYOUTS[2][2].is_self_cancel
    assert type(parse_call(spelt("120 COAST 112 SHIP 112 SHIP UNKNOWN 117"), VHF)) is Relay


@pytest.mark.parametrize(
    ("text", "dots"),
    [
        ("123 COAST 100 SHIP 109 126 NONE NUMBER 117", 20),
        ("123 SHIP 100 COAST 109 126 CH804 NUMBER 122", 20),
        ("123 SHIP 100 COAST 109 126 CH804 NUMBER 117", 200),
        ("123 SHIP 100 COAST 105 126 NONE NUMBER 127", 200),
        ("120 COAST 106 SHIP 109 122 55 HERE 117", 200),
        ("120 SHIP 106 COAST 109 126 CH804 122", 200),
        ("120 SHIP 112 COAST 112 SHIP SINKING 122", 20),
        ("116 112 COAST 112 SHIP SINKING 122", 200),
        ("116 112 COAST 110 SHIP SINKING 127", 200),
    ],
)
def test_the_dot_pattern_is_long_only_where_a_ship_may_be_scanning(text, dots):
    call = parse_call(spelt(text), HF)
    assert (dot_count(call, HF), dot_count(call, VHF)) == (dots, 20)


def test_a_call_in_words_and_as_fields():
    alert = LAYOUTS[0][2]
    assert describe(alert) == (
        "distress alert from 232999100: sinking, 50°27'N 003°31'W at 14:05 UTC"
    )
    assert fields_of(automatic(DOWN, Mode.DUPLEX, Eos.BQ, frequencies=CH26)) == {
        "type": "automatic_call",
        "to": "232999100",
        "category": "routine",
        "sender": "002329999",
        "frequencies": {"receive": {"channel": "26"}, "transmit": None},
        "position": None,
        "eos": "bq",
        "number": NUMBER,
        "mode": "duplex",
        "second_telecommand": 126,
    }


@pytest.mark.parametrize("wrong", [2329999, "2329999", "00232999x", "٠٠٢٣٢٩٩٩٩", "002329999\n"])
def test_an_mmsi_is_nine_digits_of_text(wrong):
    with pytest.raises(ValueError, match="nine digits"):
        Mmsi(wrong)


@pytest.mark.parametrize(
    ("digits", "kind"),
    [
        (SHIP, StationKind.SHIP),
        (COAST, StationKind.COAST),
        (GROUP, StationKind.GROUP),
        ("111232500", StationKind.AIRCRAFT),
        ("823212345", StationKind.HANDHELD),
        ("972011234", StationKind.MAN_OVERBOARD),
        ("982321234", StationKind.CRAFT),
        ("123456789", StationKind.UNKNOWN),
    ],
)
def test_an_mmsi_says_what_it_belongs_to(digits, kind):
    assert Mmsi(digits).kind is kind
