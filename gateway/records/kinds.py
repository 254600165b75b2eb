"""The kinds of event, by the names that they have in the journal, on MQTT and in the API."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from pydantic import TypeAdapter

from gateway.records.events import (
    AlarmEvent,
    CallEvent,
    Event,
    Incident,
    MessageEvent,
    RadioEvent,
    UrgentCall,
)
from gateway.records.stamps import new_id, utc_now


@dataclass(frozen=True, kw_only=True)
class AuditEvent:
    """Somebody changed something, or gave the station a command."""

    id: str = field(default_factory=new_id)
    at: datetime = field(default_factory=utc_now)
    actor: str
    action: str
    subject: str
    detail: dict[str, Any] = field(default_factory=dict)


Entry = Event | AuditEvent

# A journal outlives an upgrade: keep these names, and give every new field a default.
KINDS: dict[type, str] = {
    CallEvent: "call",
    MessageEvent: "message",
    AlarmEvent: "alarm",
    RadioEvent: "radio",
    Incident: "distress",
    UrgentCall: "urgent",
    AuditEvent: "audit",
}
_ADAPTERS: dict[str, TypeAdapter[Any]] = {name: TypeAdapter(kind) for kind, name in KINDS.items()}


def kind_of(entry: Entry) -> str:
    return KINDS[type(entry)]


def to_json(entry: Entry) -> dict[str, Any]:
    fields: dict[str, Any] = _ADAPTERS[kind_of(entry)].dump_python(entry, mode="json")
    return fields


def from_json(kind: str, fields: object) -> Entry:
    if kind not in _ADAPTERS:
        raise ValueError(f"{kind!r} is not a kind of event")
    entry: Entry = _ADAPTERS[kind].validate_python(fields)
    return entry
