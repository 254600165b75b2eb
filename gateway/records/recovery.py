"""What the journal remembers about unfinished things, and how it ends them after a crash."""

from dataclasses import replace

from gateway.records.events import (
    AlarmEvent,
    CallEvent,
    Cause,
    Incident,
    IncidentState,
    Party,
    Stage,
    Step,
)
from gateway.records.kinds import Entry
from gateway.records.stamps import utc_now


def progress(entry: Entry) -> tuple[str, bool] | None:
    """The id of the call, alarm or incident that an entry is about, and whether it is finished."""
    if isinstance(entry, CallEvent):
        return entry.record.id, entry.record.stage is Stage.ENDED
    if isinstance(entry, AlarmEvent):
        return entry.id, entry.cleared_at is not None
    if isinstance(entry, Incident):
        return entry.id, entry.state is IncidentState.CLOSED
    return None


def finish(last: CallEvent | AlarmEvent) -> Entry:
    """The entry that ends what `last` left open."""
    if isinstance(last, AlarmEvent):
        # A fault that is still there is raised again by whatever finds it.
        return replace(last, cleared_at=utc_now())
    record = replace(last.record, stage=Stage.ENDED, ended_at=last.at, end_cause=Cause.RECOVERED)
    step = Step(Party.STATION, Party.STATION, "Closed at its last known second, after a restart")
    return CallEvent(at=last.at, sequence=last.sequence + 1, record=record, step=step)
