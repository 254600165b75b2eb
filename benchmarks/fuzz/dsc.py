"""Any symbols parse. What they parse to can be shown, stored, sent on and answered."""

import json
from datetime import time

from gateway.dsc import calls, nmea
from gateway.dsc.compose import compose_call, dot_count
from gateway.dsc.describe import describe, fields_of, summarise
from gateway.dsc.expansion import FinePosition, parse_expansion
from gateway.dsc.mmsi import Mmsi
from gateway.dsc.parse import parse_call
from gateway.dsc.symbols import Band, Category, Eos, Mode, Nature, Reason
from gateway.dsc.values import Area, Distress, Frequencies, Frequency, Position, VhfChannel
from gateway.procedures.common.automatic import able, unable
from gateway.procedures.common.radio import Heard
from gateway.procedures.distress.particulars import Particulars

EXPANSION = b"\xff"
"""Parts a call from its expansion. Each other byte is a symbol."""

_SHIP, _COAST, _HERE = Mmsi("232999100"), Mmsi("002329999"), Position(50.5, -5.25)
_DISTRESS = Distress(Nature.SINKING, _HERE, time(12, 30), Mode.J3E)
_HEAD = {"to": _COAST, "sender": _SHIP, "eos": Eos.RQ}
_PAIR = Frequencies(Frequency(8_204_000), Frequency(8_728_000))
_CALLS = [
    calls.DistressAlert(sender=_SHIP, distress=_DISTRESS),
    calls.DistressAcknowledgement(sender=_COAST, casualty=_SHIP, distress=_DISTRESS),
    calls.DistressRelay(to=Area(55, -10, 5, 5), sender=_COAST, casualty=None, distress=_DISTRESS),
    calls.DistressRelay(to=_COAST, sender=_SHIP, casualty=_SHIP, distress=_DISTRESS),
    calls.Announcement(to=None, category=Category.SAFETY, sender=_COAST, mode=Mode.J3E),
    calls.IndividualCall(**_HEAD, mode=Mode.J3E, frequencies=_PAIR),
    calls.AcsCall(**_HEAD, mode=Mode.J3E, remaining=3, position=_HERE),
    calls.TestCall(**_HEAD),
    calls.Polling(**_HEAD),
    calls.PositionRequest(**_HEAD),
    calls.PositionAcknowledgement(to=_COAST, sender=_SHIP, position=_HERE, time=time(1, 2)),
    calls.AutomaticCall(**_HEAD, mode=Mode.J3E, position=_HERE, number="0044123"),
    calls.AutomaticUnable(to=_SHIP, sender=_COAST, reason=Reason.BUSY, number="123"),
    calls.EndOfCall(to=_SHIP, sender=_COAST, chargeable_seconds=410, number="1", eos=Eos.BQ),
]
_EXPANSIONS = [(100, 12, 34, 56, 78, 127), (102, 1, 23, 103, 12, 34, 104, 11, 12, 106, 0, 5, 127)]
SEEDS = [bytes(compose_call(call, Band.HF)) for call in _CALLS]
_ON_26 = calls.AutomaticCall(
    **_HEAD, mode=Mode.DUPLEX, frequencies=Frequencies(VhfChannel(26)), number="12"
)
SEEDS += [bytes(compose_call(call, Band.VHF)) for call in [_ON_26, *_CALLS[-2:]]]
SEEDS += [SEEDS[0] + EXPANSION + bytes(each) for each in _EXPANSIONS]


def check(data: bytes) -> None:
    symbols, extra = (tuple(byte % 128 for byte in part) for part in data.partition(EXPANSION)[::2])
    expansion = parse_expansion(extra)
    for group in expansion:
        json.dumps(fields_of(group), allow_nan=False)
        if isinstance(group, FinePosition):
            group.refine(Position(90, -180))
    for band in Band:
        call = parse_call(symbols, band)
        assert describe(call).isprintable() and summarise(call).isprintable()
        json.dumps(fields_of(call), allow_nan=False)
        for sentence in nmea.sentences(call, symbols, expansion):
            assert sentence.isascii() and len(sentence) <= 82, sentence
        if isinstance(call, calls.UnknownCall):
            heard = Heard(call=call, symbols=symbols, radio=None, channel=None, at=0, cn0_dbhz=0)
            if salvaged := Particulars.salvaged(heard):
                str((salvaged.casualty, salvaged.distress, salvaged.nature))
            continue
        dot_count(call, band)
        assert parse_call(compose_call(call, band), band) == call
        if isinstance(call, calls.AutomaticCall) and call.eos is Eos.RQ:
            compose_call(able(call, call.frequencies), band)
            compose_call(unable(call, Reason.BUSY), band)
