"""Three weeks of channel 70, played into a station that has the identity of one on the tapes."""

import asyncio
import json
from collections import Counter

import soundfile

from dsp.pcm import to_frames
from gateway.dsc.mmsi import Mmsi
from radio_drivers.transceiver import Received
from tests.gateway import bench as bench_module
from tests.gateway.bench import station, virtual_time
from tests.gateway.procedures.on_watch import digits, incidents, story
from tests.support import shared

US = Mmsi("002275300")


@virtual_time
async def test_the_recordings_give_their_incidents_and_only_tests_are_answered(monkeypatch):
    monkeypatch.setattr(bench_module, "COAST", US)
    labels = map(json.loads, shared("recordings/labels.jsonl").read_text().splitlines())
    testers = {
        tuple(symbols[7:12])
        for symbols in (call["symbols"] for label in labels for call in label["calls"])
        if (tuple(symbols[1:6]), symbols[12], symbols[-1]) == (digits(US), 118, 117)
    } - {digits(US)}  # it also tests its own equipment
    async with station() as bench:
        arriving = []
        bench.taps["70"].receive = lambda: arriving.pop() if arriving else []
        for path in sorted(shared("recordings/channel-70").glob("*.wav")):
            frames = to_frames(soundfile.read(path, dtype="float32")[0])
            arriving.append([Received(frame, False) for frame in frames])
            await asyncio.sleep(0.1)
            while bench.radios["70"].transmitter.wanted:
                await asyncio.sleep(0.1)

    whole = [each for each in incidents(bench) if not each.doubtful]
    named = {each.ship_mmsi: each for each in whole if each.ship_mmsi}
    assert named.keys() == {"235031926", "232010557", "538012668"}
    assert story(named["235031926"])[:2] == ["alert", "acknowledgement"]
    assert named["235031926"].position is None
    assert str(named["232010557"].position) == "50°27.6490'N 003°31.5380'W"
    # Unknown casualties, by relaying station, nature and position.
    assert Counter(each.nature for each in whole if not each.ship_mmsi) == {
        "man_overboard": 1,
        "epirb": 2,
        "undesignated": 4,
    }
    # One clip ends in the middle of a relay.
    assert [(each.ship_mmsi, each.alarm) for each in incidents(bench) if each.doubtful] == [
        (None, True)
    ]

    assert {(symbols[0], symbols[12], symbols[-1]) for symbols in bench.sent()} == {(120, 118, 122)}
    assert {symbols[1:6] for symbols in bench.sent()} == testers
