"""The incidents that the station has in hand. Every change to one is published, with its cause."""

import asyncio
import math
from dataclasses import replace
from typing import Any

from gateway.dsc.mmsi import StationKind
from gateway.dsc.symbols import Nature
from gateway.procedures.common.timing import now
from gateway.procedures.distress.particulars import FIX, Particulars
from gateway.records.events import Happening, Incident, IncidentState, IncidentStep, Publish
from gateway.records.stamps import new_id, utc_now

MAX_IN_HAND = 500
"""Beyond this the least pressing is left to the records, from which any command brings it back."""
MAX_HISTORY = 100
"""Beyond this the oldest step but the first is dropped. The DSC and audit logs still have it."""

SILENCES_DEVICE = (
    "acknowledging switches off the DSC transmitter of this man-overboard device, so do it only "
    "when the person in charge of the recovery thinks it prudent"
)
_REPEATING = {
    Happening.ALERT,
    Happening.RELAY,
    Happening.DAMAGED,
    Happening.REFINEMENT,
    Happening.RAISED_AGAIN,
    Happening.TELEPHONE,
}


class Case:
    """An incident, and the timers that go with it."""

    def __init__(self, incident: Incident, publish: Publish, raised: asyncio.Event) -> None:
        self.incident = incident
        # Only UTC outlasts a restart.
        ago_s = (utc_now() - incident.heard_at).total_seconds() if incident.heard_at else math.inf
        self.heard = now() - max(0, ago_s)
        self.attempt_began = self.heard
        """Of the latest call attempt on MF/HF."""
        self.heard_on_hf = self.heard
        self.changed = self.raised = now()
        self.acknowledging: asyncio.Task[None] | None = None
        self._publish = publish
        self._raised = raised

    @property
    def particulars(self) -> Particulars:
        return Particulars(self.incident.particulars)

    @property
    def closed(self) -> bool:
        return self.incident.state is IncidentState.CLOSED

    def record(
        self,
        kind: Happening,
        text: str,
        *,
        by: str | None = None,
        radio: str | None = None,
        cn0_dbhz: float | None = None,
        **changes: Any,
    ) -> None:
        """Add a step. One that only repeats is counted, so that it cannot crowd the others out."""
        history = list(self.incident.history)
        step = IncidentStep(at=utc_now(), kind=kind, text=text, by=by, radio=radio)
        for place, earlier in reversed(list(enumerate(history))):
            if earlier.kind not in _REPEATING or kind not in _REPEATING:
                break
            if (earlier.kind, earlier.text, earlier.radio) == (kind, text, radio):
                step = replace(history.pop(place), count=earlier.count + 1)
                history.insert(place, step)
                break
        if step.count == 1:
            history.append(replace(step, cn0_dbhz=cn0_dbhz))
        del history[1 : 1 - MAX_HISTORY]
        self.change(history=tuple(history), **changes)

    def change(self, **changes: Any) -> None:
        self.incident = replace(self.incident, revision=self.incident.revision + 1, **changes)
        self.changed = now()
        self._publish(self.incident)
        if changes.get("alarm"):
            self.raised = now()
            self._raised.set()

    def command(self, kind: Happening, text: str, by: str, **changes: Any) -> None:
        """Whatever a person does about an incident takes it up (M.541 recommends 3.5)."""
        self.record(kind, text, by=by, alarm=False, taken_up_by=by, **changes)

    def facts(self, particulars: Particulars) -> dict[str, Any]:
        """The changes that make the incident say this."""
        distress, nature = particulars.distress, particulars.nature
        same_fix = particulars.symbols[FIX] == self.incident.particulars[FIX]
        return {
            "particulars": particulars.symbols,
            "ship_mmsi": particulars.casualty and str(particulars.casualty),
            "nature": nature and nature.name.lower(),
            "position": self.incident.position if same_fix else distress.position,
            "position_time": f"{distress.time:%H:%M}" if distress.time else None,
            "warning": SILENCES_DEVICE if is_device(particulars) else None,
        }


def is_device(particulars: Particulars) -> bool:
    """M.541 A6-1 and A6-2. A ship that has lost somebody names a mode for the traffic."""
    casualty, distress = particulars.casualty, particulars.distress
    if casualty is None:
        return False
    mute = distress.nature is Nature.MAN_OVERBOARD and not distress.mode
    return mute or casualty.kind is StationKind.MAN_OVERBOARD


class Incidents:
    def __init__(self, publish: Publish) -> None:
        self.cases: dict[str, Case] = {}
        self.raised = asyncio.Event()
        """Set whenever an alarm is raised."""
        self._publish = publish

    def open(self) -> Case:
        return self.adopt(Incident(id=new_id(), opened_at=utc_now()))

    def adopt(self, incident: Incident) -> Case:
        """Take in hand an incident from the records."""
        if incident.id in self.cases:
            return self.cases[incident.id]
        if len(self.cases) >= MAX_IN_HAND:
            del self.cases[min(self.cases.values(), key=_pressure).incident.id]
        case = self.cases[incident.id] = Case(incident, self._publish, self.raised)
        if incident.acknowledge_at:
            # Nobody may be there any more, and the station sends nothing of its own accord.
            text = "the station stopped before the acknowledgement was sent: order it again"
            case.record(Happening.NOT_SENT, text, acknowledge_at=None, alarm=True)
        elif incident.alarm:
            self.raised.set()
        return case

    def sounding(self) -> list[Case]:
        return [case for case in self.cases.values() if case.incident.alarm]


def _pressure(case: Case) -> tuple[bool, bool, bool, float]:
    """A flood must not push out what a person is working on."""
    incident = case.incident
    return not case.closed, bool(incident.taken_up_by), not incident.doubtful, case.changed
