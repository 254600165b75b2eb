"""The operator's desk: the distress watch, and all that a person can have the station do."""

from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager

from gateway.dsc.calls import Addressed
from gateway.procedures.announcements import Announcements
from gateway.procedures.common.radio import Heard
from gateway.procedures.distress import alarm
from gateway.procedures.distress.commands import DistressCommands
from gateway.procedures.distress.incidents import Incidents
from gateway.procedures.distress.reception import DistressWatch
from gateway.procedures.equipment_tests import EquipmentTests
from gateway.procedures.operator_calls import OperatorCalls
from gateway.procedures.switchboard import Switchboard
from gateway.procedures.watch import Watch
from gateway.records.events import Incident
from gateway.tasks import Tasks


class Desk:
    def __init__(self, switchboard: Switchboard, watch: Watch) -> None:
        self.coast = coast = switchboard.coast
        self._tasks = Tasks()
        self.incidents = Incidents(coast.publish)
        self.urgent_calls = alarm.UrgentCalls(coast)
        self.distress = DistressCommands(coast, self.incidents, self._tasks)
        self.announcements = Announcements(coast, self.incidents)
        self.calls = OperatorCalls(switchboard)
        watch.on_every_copy.append(DistressWatch(self.incidents, self.urgent_calls.sound).hear)
        tests = EquipmentTests(coast, self._tasks)
        watch.on_call += [self.urgent_calls.hear, tests.hear, self._note_answer]

    def resume(self, incidents: Iterable[Incident]) -> None:
        """Those that were not closed when the station last stopped."""
        for incident in incidents:
            self.incidents.adopt(incident)

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        self._tasks.start(alarm.raise_again(self.incidents))
        self._tasks.start(alarm.ring_operator(self.coast, self.incidents))
        try:
            yield
        finally:
            await self._tasks.stop()

    def _note_answer(self, heard: Heard) -> None:
        if isinstance(heard.call, Addressed) and heard.call.to == self.coast.terms.mmsi:
            self.coast.repeats.answered(heard.call.sender)
