"""Reception of distress calls: each opens or joins the incident of its casualty.

M.541 A4-1.1, A4-1.4 and Annex 6. Nothing here transmits.
"""

from collections.abc import Callable
from typing import Any

from gateway.dsc import calls
from gateway.dsc.describe import describe
from gateway.dsc.expansion import Course, FinePosition, Name, Persons, Speed
from gateway.dsc.symbols import Band
from gateway.procedures.common.radio import Heard
from gateway.procedures.common.timing import Timer, now
from gateway.procedures.distress.incidents import Case, Incidents, is_device
from gateway.procedures.distress.particulars import FIX, NATURE, WHERE, Particulars
from gateway.records.events import Happening, IncidentState, Source
from gateway.records.stamps import utc_now

# Attempts come every 3½ to 4½ minutes, and each is over within one.
ATTEMPT = Timer(90, "M.541 A1-3.1.3")
# Interpretation (M.541 recommends 3.5, 3.6): a repetition does not sound the alarm anew, but a
# call after two missed attempts is no longer a repetition.
REPETITION = Timer(600, "M.541 recommends 3.6")
MAX_SOURCES = 32
"""For one incident. Beyond this the oldest relay is forgotten."""


class DistressWatch:
    def __init__(self, incidents: Incidents, on_stray: Callable[[Heard], None]) -> None:
        """`on_stray` gets the acknowledgements of distress that the station knows nothing of."""
        self._incidents = incidents
        self._on_stray = on_stray

    def hear(self, heard: Heard) -> None:
        call = heard.call
        if heard.damaged or isinstance(call, calls.UnknownCall):
            if not heard.expansion and (salvaged := Particulars.salvaged(heard)):
                self._doubt(heard, salvaged)
        elif isinstance(call, calls.DistressCall):
            said = Particulars.in_call(heard.symbols)
            case = self._case_of(call, said)
            if heard.expansion:
                if case:
                    _refine(case, heard, said)
            elif isinstance(call, calls.DistressAlert | calls.DistressRelay):
                _alert(case or self._incidents.open(), heard, call, said)
            elif case := case or self._lately_closed(said):
                _acknowledgement(case, heard, call, said)
            else:
                self._on_stray(heard)

    def _open_cases(self) -> list[Case]:
        return [case for case in reversed(self._incidents.cases.values()) if not case.closed]

    def _case_of(self, call: calls.DistressCall, said: Particulars) -> Case | None:
        cases = self._open_cases()
        if casualty := said.casualty:
            same = (case for case in cases if case.incident.ship_mmsi == casualty)
        else:
            same = (case for case in cases if _is_same_stranger(case, call, said))
        doubted = (case for case in cases if case.incident.doubtful and _echoes(case, said))
        return next(same, None) or next(doubted, None)

    def _lately_closed(self, said: Particulars) -> Case | None:
        for case in reversed(self._incidents.cases.values()):
            if case.closed and case.particulars.sure == said.sure and _is_recent(case.changed):
                return case
        return None

    def _doubt(self, heard: Heard, said: Particulars) -> None:
        """What a damaged call says never replaces what a whole one said."""
        cases, casualty = self._open_cases(), said.casualty
        same = (case for case in cases if casualty and case.incident.ship_mmsi == casualty)
        alike = (case for case in cases if _echoes(case, said))
        case, changes = next(same, None) or next(alike, None), dict[str, Any]()
        if not case:
            case = self._incidents.open()
            changes = case.facts(said) | {"doubtful": True}
        elif case.incident.doubtful:
            pairs = zip(case.particulars.symbols, said.symbols, strict=True)
            pieced = Particulars(tuple(new if old is None else old for old, new in pairs))
            changes = case.facts(pieced)
        # With no name, and outside the attempt that it resembles, it may be another ship's.
        window = REPETITION if casualty else ATTEMPT
        if heard.at - case.heard > window.seconds or case.incident.state is not IncidentState.OPEN:
            changes["alarm"] = True
        _note_time(case, heard)
        text = "a damaged distress alert or relay"
        _record(case, heard, Happening.DAMAGED, text, heard_at=utc_now(), **changes)


def _is_recent(time: float) -> bool:
    return now() - time < REPETITION.seconds


def _echoes(case: Case, said: Particulars) -> bool:
    return _is_recent(case.heard) and case.particulars.resembles(said)


def _is_same_stranger(case: Case, call: calls.DistressCall, said: Particulars) -> bool:
    # Interpretation (M.541 A4-1.4): unknown casualties are one if nature and position are the
    # same. With no position either, relays must also come from the same station.
    known, incident = case.incident.particulars, case.incident
    if incident.ship_mmsi or any(known[span] != said.symbols[span] for span in (NATURE, WHERE)):
        return False
    if incident.position or not isinstance(call, calls.DistressRelay):
        return True
    return any(source.relayed_by == call.sender for source in incident.sources)


def _alert(
    case: Case, heard: Heard, call: calls.DistressAlert | calls.DistressRelay, said: Particulars
) -> None:
    before = case.incident
    fresh = before.doubtful or not before.history
    changes = case.facts(said if fresh else case.particulars.updated_by(said))
    relayed = isinstance(call, calls.DistressRelay)
    own_word = not relayed or call.sender == said.casualty
    if own_word and is_device(said):
        changes["device"] = "closed_loop" if relayed else "open_loop"  # A6-1
    # A casualty that still calls has not heard its acknowledgement, or is in distress after all.
    reopened = own_word and before.state is not IncidentState.OPEN
    if reopened:
        changes["state"] = IncidentState.OPEN
    worse = changes["nature"] != before.nature or changes.get("device") not in (None, before.device)
    if fresh or reopened or worse or not _is_recent(case.heard):
        changes["alarm"] = True

    source = Source(
        radio=heard.radio.name,
        frequency_hz=heard.channel.receive_hz,
        cn0_dbhz=round(heard.cn0_dbhz, 1),
        symbols=heard.symbols,
        relayed_by=str(call.sender) if relayed else None,
    )
    changes |= {"sources": _with(before.sources, source), "doubtful": False, "heard_at": utc_now()}
    _note_time(case, heard)
    _record(case, heard, Happening.RELAY if relayed else Happening.ALERT, describe(call), **changes)


def _with(sources: tuple[Source, ...], latest: Source) -> tuple[Source, ...]:
    def place(source: Source) -> object:
        return source.radio, source.frequency_hz, source.relayed_by

    kept = [source for source in sources if place(source) != place(latest)]
    if len(kept) >= MAX_SOURCES:
        kept.remove(min(kept, key=lambda source: source.relayed_by is None))
    return (*kept, latest)


def _note_time(case: Case, heard: Heard) -> None:
    case.heard = heard.at
    if heard.channel.band is Band.HF:
        if heard.at - case.heard_on_hf > ATTEMPT.seconds:
            case.attempt_began = heard.at
        case.heard_on_hf = heard.at


def _acknowledgement(
    case: Case,
    heard: Heard,
    call: calls.DistressAcknowledgement | calls.DistressRelayAcknowledgement,
    said: Particulars,
) -> None:
    """None of them resets the alarm: anybody can send one."""
    state, doubtful = case.incident.state, case.incident.doubtful
    changes = case.facts(said if doubtful else case.particulars.updated_by(said))
    if call.sender == call.casualty:  # A3-1.7.1, A6-5
        kind, state = Happening.SELF_CANCEL, state if case.closed else IncidentState.CANCELLED
        if case.acknowledging:
            case.acknowledging.cancel()
        changes["acknowledge_at"] = None
    else:
        plain = isinstance(call, calls.DistressAcknowledgement)
        kind = Happening.ACKNOWLEDGEMENT if plain else Happening.RELAY_ACKNOWLEDGEMENT
        state = IncidentState.ACKNOWLEDGED if state is IncidentState.OPEN else state
    _record(case, heard, kind, describe(call), state=state, doubtful=False, **changes)


def _refine(case: Case, heard: Heard, said: Particulars) -> None:
    """M.821. It counts only for the fix that the incident holds."""
    position, details = case.incident.position, []
    for group in heard.expansion:
        match group:
            case FinePosition() if said.symbols[FIX] == case.incident.particulars[FIX]:
                if coarse := said.distress.position:
                    position = group.refine(coarse)
                    details.append(str(position))
            case Name(text):
                details.append(f"name {text}")
            case Persons(count):
                details.append(f"{count} on board")
            case Speed(knots):
                details.append(f"{knots:g} knots")
            case Course(degrees):
                details.append(f"course {degrees:g}°")
    if details:
        _record(case, heard, Happening.REFINEMENT, ", ".join(details), position=position)


def _record(case: Case, heard: Heard, kind: Happening, text: str, **changes: Any) -> None:
    channel = heard.channel
    where = channel if channel.band is Band.VHF else f"{channel.receive_hz / 1000:.1f} kHz"
    cn0_dbhz = round(heard.cn0_dbhz, 1)
    case.record(kind, f"{text} (on {where})", radio=heard.radio.name, cn0_dbhz=cn0_dbhz, **changes)
