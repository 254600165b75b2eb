"""Events as lines of the log. Every line about a call has its id."""

import logging

from gateway.records.events import AlarmEvent, CallEvent, Incident, MessageEvent, Step
from gateway.records.kinds import AuditEvent, Entry

log = logging.getLogger(__name__)


def log_event(entry: Entry) -> None:
    match entry:
        case CallEvent(step=Step(source, target, text)):
            arrow = "" if source is target else f"{source} > {target}: "
            _write(logging.INFO, f"call {entry.record.id}: {arrow}{text}")
        case MessageEvent():
            verb = "sent" if entry.sent else "heard"
            _write(logging.INFO, f"radio {entry.radio} {verb}: {entry.text}")
        case Incident():
            _write(logging.WARNING, f"distress {entry.id}: {entry.state}: {entry.history[-1].text}")
        case AlarmEvent(cleared_at=None):
            _write(logging.WARNING, f"alarm: {entry.source}: {entry.text}")
        case AlarmEvent():
            _write(logging.INFO, f"alarm cleared: {entry.source}")
        case AuditEvent():
            _write(logging.INFO, f"{entry.actor}: {entry.action} {entry.subject}")


def _write(level: int, line: str) -> None:
    # A caller chooses some of this text, and must not be able to forge a line.
    log.log(level, "%s", line if line.isprintable() else ascii(line)[1:-1])
