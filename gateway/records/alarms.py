"""The alarms that stand now: one for each source, however often it is reported."""

from dataclasses import replace

from gateway.records.events import AlarmEvent, Publish
from gateway.records.stamps import new_id, utc_now


class Alarms:
    def __init__(self, publish: Publish) -> None:
        self._publish = publish
        self.standing: dict[str, AlarmEvent] = {}

    def report(self, source: str, fault: str | None) -> None:
        """Raise the source's alarm, or with None clear it."""
        if fault and source not in self.standing:
            alarm = AlarmEvent(id=new_id(), source=source, text=fault, raised_at=utc_now())
            self.standing[source] = alarm
            self._publish(alarm)
        elif not fault and source in self.standing:
            self._publish(replace(self.standing.pop(source), cleared_at=utc_now()))
