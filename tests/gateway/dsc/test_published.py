"""Against other people's tables, and their readings of calls that were heard on the air."""

import csv
import json
import re

from gateway.dsc import calls, channels
from gateway.dsc.parse import parse_call
from gateway.dsc.symbols import Band, Category, Eos, Mode
from gateway.dsc.values import Area, Frequency
from tests.support import shared

CATEGORIES = {"DIS": Category.DISTRESS, "SAF": Category.SAFETY, "RTN": Category.ROUTINE}
ENDINGS = {"REQ": Eos.RQ, "ACK": Eos.BQ, "EOS": Eos.END}


def lines(name):
    return [json.loads(line) for line in shared(f"recordings/{name}").read_text().splitlines()]


def rows(name):
    return list(csv.DictReader(shared(f"reference/{name}").read_text().splitlines()))


def as_published(position):
    if not position:
        return "--"
    return re.sub(r"(\d+)°(\d\d)'", r"\1.\2°", str(position))


def test_the_valid_mf_hf_calls_mean_what_their_publisher_says():
    valid = [each for each in lines("mfhf-symbols.jsonl") if each["status"] == "ECC valid"]
    assert len(valid) == 22
    for each in valid:
        call, meaning = parse_call(each["symbols"], Band.HF), each["published_meaning"]
        assert call.sender == meaning["FROM"].split(",")[1]
        assert calls.category_of(call) is CATEGORIES[meaning["CAT"]]
        assert getattr(call, "eos", Eos.END) is ENDINGS[meaning["EOS"]]
        if isinstance(call, calls.DistressAlert):
            distress = call.distress
            assert meaning["DATA"] == (
                f"TIME {distress.time:%H:%M}, POSITION {as_published(distress.position)}, "
                f"NATURE: {distress.nature.name.title()}"
            )
            continue

        if isinstance(to := call.to, Area):
            area = f"{to.north}°N=>{to.height:02}° {to.west:03}°E=>{to.width:02}°"
            assert meaning["TO"] == f"AREA {area}"
        else:
            assert (to or "ALL SHIPS") in meaning["TO"].split(",")
        assert as_published(getattr(call, "position", None)) == meaning["POS"]
        if meaning["TC1"] == "TEST":
            assert isinstance(call, calls.TestCall)
            continue
        assert call.mode is {"J3E TP": Mode.J3E, "NOINF": None}[meaning["TC1"]]
        elements = filter(None, (call.frequencies.receive, call.frequencies.transmit))
        assert [float(number) for number in re.findall(r"[\d.]+", meaning["FREQ"])] == [
            each.hz / 1000 if isinstance(each, Frequency) else each.number % 1000
            for each in elements
        ]


def test_every_call_heard_on_channel_70_has_a_known_layout():
    labels = [each for each in lines("labels.jsonl") if each["file"].startswith("channel-70")]
    heard = [parse_call(call["symbols"], Band.VHF) for each in labels for call in each["calls"]]
    assert len(heard) == 261
    assert not [call for call in heard if isinstance(call, calls.UnknownCall)]


def test_the_vhf_channels_are_those_of_appendix_18_that_work_both_ways():
    assert {
        int(row["channel"]): channels.Pair(
            *(round(float(row[side]) * 1e6) for side in ("ship_tx_mhz", "coast_tx_mhz"))
        )
        for row in rows("vhf-channels.csv")
        if row["mode"] != "data" and row["ship_tx_mhz"] and row["coast_tx_mhz"]
    } == channels.VHF_CHANNELS


def test_the_hf_channels_are_the_pairs_of_appendix_17():
    paired = [row for row in rows("hf-channels.csv") if row["ship_carrier_khz"]]
    assert {
        int(row["channel"]): channels.Pair(
            *(round(float(row[side]) * 1e3) for side in ("ship_carrier_khz", "coast_carrier_khz"))
        )
        for row in paired
    } == channels.HF_CHANNELS
    assert {int(row["channel"]) for row in paired if row["flag"]} == channels.HF_CALLING_CHANNELS
