"""The alarm of M.541 recommends 3.5. Nothing turns it off but a person's command."""

import asyncio
import logging
from dataclasses import replace

from gateway.dsc import calls
from gateway.dsc.describe import describe
from gateway.dsc.symbols import Category
from gateway.procedures.common.coast import Coast
from gateway.procedures.common.radio import Heard, Tone
from gateway.procedures.common.timing import Timer, first_of, now, within
from gateway.procedures.distress.incidents import Case, Incidents
from gateway.records.events import Happening, UrgentCall
from gateway.records.stamps import new_id, utc_now
from gateway.telephony.line import Line

# Interpretation (M.541 A1-3.3.2): raised each minute, an alert can still be acknowledged in 2½.
RAISE_AGAIN = Timer(60, "M.541 A1-3.3.2")
RINGING = Timer(45, "the distress alarm")
ALARM_TONE = Timer(10, "the distress alarm")
DISK = Timer(1, "a disk that hangs must not hold up the alarm")
POLL_S = 0.5
MAX_URGENT_CALLS = 100
"""Not yet reset. Beyond this the oldest is left to the DSC log."""

log = logging.getLogger(__name__)


async def raise_again(incidents: Incidents) -> None:
    """Runs until cancelled."""
    while True:
        await asyncio.sleep(POLL_S)
        for case in incidents.sounding():
            if case.incident.alarm and now() >= case.raised + RAISE_AGAIN.seconds:
                case.record(Happening.RAISED_AGAIN, "raised again: not taken up", alarm=True)
                await asyncio.sleep(0)  # in a flood, the media clock must have its turn


async def ring_operator(coast: Coast, incidents: Incidents) -> None:
    """Runs until cancelled. However many incidents there are, it makes one call at a time."""
    while coast.trunk.has_operator:
        await incidents.raised.wait()
        await within(DISK, coast.flushed())
        incidents.raised.clear()
        if sounding := incidents.sounding():
            case = max(sounding, key=lambda case: case.raised)
            try:
                await first_of(_ring(coast, case, len(sounding)), _all_taken_up(incidents))
            except Exception:
                log.exception("the operator could not be rung")
            await asyncio.sleep(POLL_S)


async def _ring(coast: Coast, case: Case, count: int) -> None:
    incident = case.incident
    words = ["DISTRESS?" if incident.doubtful else "DISTRESS", incident.ship_mmsi, incident.nature]
    subject = " ".join(filter(None, words)).replace("_", " ") + f" (+{count - 1})" * (count > 1)
    line = coast.trunk.dial_operator(ship=incident.ship_mmsi or coast.terms.mmsi, subject=subject)
    try:
        if await within(RINGING, first_of(_answered(line), _released(line))):
            # It may be a machine that answers, so this takes nothing up and keys no transmitter.
            case.record(Happening.TELEPHONE, "the operator's telephone was answered")
            with coast.play_to_caller(line, Tone.ALARM):
                await within(ALARM_TONE, line.released())
        else:
            case.record(Happening.TELEPHONE, "the operator's telephone was not answered")
    finally:
        line.hang_up()


async def _answered(line: Line) -> bool:
    return await line.answered.wait()


async def _released(line: Line) -> bool:
    await line.released()
    return False


async def _all_taken_up(incidents: Incidents) -> None:
    while incidents.sounding():
        await asyncio.sleep(POLL_S)


class UrgentCalls:
    """What must sound the alarm, and is no incident."""

    def __init__(self, coast: Coast) -> None:
        self.standing: dict[str, UrgentCall] = {}
        self._coast = coast

    def hear(self, heard: Heard) -> None:
        call = heard.call
        for_us = not isinstance(call, calls.Addressed) or call.to == self._coast.terms.mmsi
        if for_us and calls.category_of(call) is Category.URGENCY:
            self.sound(heard)

    def sound(self, heard: Heard) -> None:
        assert not isinstance(heard.call, calls.UnknownCall)
        text = describe(heard.call)
        if any(each.text == text for each in self.standing.values()):
            return
        if len(self.standing) >= MAX_URGENT_CALLS:
            del self.standing[next(iter(self.standing))]
        sender, radio = str(heard.call.sender), heard.radio.name
        urgent = UrgentCall(id=new_id(), at=utc_now(), sender=sender, radio=radio, text=text)
        self.standing[urgent.id] = urgent
        self._coast.publish(urgent)

    def reset(self, id: str, by: str) -> bool:
        """False if no such call is sounding."""
        if urgent := self.standing.pop(id, None):
            self._coast.publish(replace(urgent, reset_by=by))
        return urgent is not None
