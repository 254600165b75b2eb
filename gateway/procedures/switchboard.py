"""Starts a procedure for each new call, and passes each ship's later messages to its own."""

import asyncio
import re
from collections.abc import Callable, Coroutine
from contextlib import nullcontext
from functools import partial
from typing import Any, NamedTuple

from gateway.dsc.calls import AcsCall, Addressed, Automatic, AutomaticCall, IndividualCall
from gateway.dsc.mmsi import Mmsi
from gateway.dsc.symbols import Band, Category, Eos
from gateway.procedures import acs, hf_automatic, manual, vhf_automatic
from gateway.procedures.common.attempt import Attempt
from gateway.procedures.common.caller import Caller
from gateway.procedures.common.causes import q850_for
from gateway.procedures.common.coast import Coast
from gateway.procedures.common.directory import Listing
from gateway.procedures.common.operator import LONGEST_CALL_S
from gateway.procedures.common.radio import Heard, Role
from gateway.procedures.shore_to_ship import (
    Way,
    by_hand,
    by_ssfc,
    reach_ship,
    takes_routine_calls,
    ways_to,
)
from gateway.records.events import CallRecord, Cause, Direction, Party, Service, Stage
from gateway.records.stamps import new_id, utc_now
from gateway.telephony.line import IncomingLine

CLEAR_DOWN_S = 1.5
"""Time for a call that was interrupted to tell its ship, on VHF, and give its channel back."""
MAX_NUMBER_LENGTH = 32

Procedure = Callable[[Attempt], Coroutine[Any, Any, None]]


class Queued(NamedTuple):
    record: CallRecord
    seconds_left: float


class Switchboard:
    def __init__(self, coast: Coast) -> None:
        self.coast = coast
        self._attempts: dict[str, Attempt] = {}
        self._by_ship: dict[str, Attempt] = {}
        self._stopping = False

    # What the operator sees and does

    def live_calls(self) -> list[CallRecord]:
        return [attempt.record for attempt in self._attempts.values() if not attempt.ended]

    def ring_back_queue(self) -> list[Queued]:
        """First in line first."""
        places = sorted(self.coast.pool.queue, key=lambda place: place.since)
        return [Queued(place.hold.attempt.record, place.seconds_left) for place in places]

    def clear(self, call_id: str) -> bool:
        """False if there is no such call in progress."""
        attempt = self._attempts.get(call_id)
        if not attempt or attempt.ended:
            return False
        attempt.interrupt(Cause.OPERATOR_CLEARED)
        return True

    def is_in_call(self, ship: str | None) -> bool:
        """`ship` is an MMSI, or the SSFC number of a ship that is called by it.

        Clearing down counts: the ship may yet have to be told the duration (M.689 §2.5.3).
        """
        return ship in self._by_ship

    async def stop(self) -> None:
        self._stopping = True
        attempts = list(self._attempts.values())
        for attempt in attempts:
            attempt.interrupt(Cause.STATION_STOPPED)
        if attempts:
            await asyncio.wait([attempt.task for attempt in attempts], timeout=CLEAR_DOWN_S)

    # From the radio side

    def hear(self, heard: Heard) -> None:
        call = heard.call
        if not isinstance(call, Addressed) or call.to != self.coast.terms.mmsi:
            return
        current = self._by_ship.get(call.sender)
        requested = self._requested(heard, call)
        if current and (not requested or (not current.ended and current.claims(heard))):
            current.inbox.deliver(heard)
        elif requested and not self._stopping:
            service, procedure = requested
            self.start(
                procedure,
                ship=call.sender,
                direction=Direction.SHIP_TO_SHORE,
                service=service,
                ship_mmsi=str(call.sender),
                number=call.number if isinstance(call, Automatic) else None,
                band=heard.channel.band.value,
                site=heard.radio.site,
            ).tell_of(heard)

    def _requested(self, heard: Heard, call: Addressed) -> tuple[Service, Procedure] | None:
        coast, radio = self.coast, heard.radio
        match call:
            case AutomaticCall(eos=Eos.RQ) if takes_routine_calls(radio):
                module = vhf_automatic if radio.band is Band.VHF else hf_automatic
                answer = partial(module.answer_ship, coast, heard=heard, request=call)
                return Service.AUTOMATIC, answer
            case AcsCall(eos=Eos.RQ) if radio.role is Role.ACS:
                return Service.ACS, partial(acs.answer_ship, coast, first=heard, call=call)
            case IndividualCall(eos=Eos.RQ) if takes_routine_calls(radio) or (
                radio.role is Role.CALLING and call.category is not Category.ROUTINE
            ):
                return Service.MANUAL, partial(manual.answer_ship, coast, heard=heard, call=call)
        return None

    # From the telephone side

    def take_call(self, line: IncomingLine) -> None:
        coast = self.coast
        listing, ship, ways = self._look_up(line)
        if (earlier := self._by_ship.get(ship or "")) and earlier.ended:
            # The ship is free within seconds, once it has been told how its last call ended.
            earlier.task.add_done_callback(lambda _: self.take_call(line))
            return
        busy = self.is_in_call(ship)

        async def procedure(attempt: Attempt) -> None:
            caller = Caller(coast, attempt, line, waiting=line)
            if isinstance(listing, Cause):
                caller.clear(listing)
            elif busy or self._stopping:
                caller.clear(Cause.SHIP_BUSY if busy else Cause.STATION_STOPPED)
            else:
                with coast.operator.occupied() if line.from_operator else nullcontext():
                    await reach_ship(coast, attempt, caller, ways, listing)

        dialled = line.dialled[:MAX_NUMBER_LENGTH]
        attempt = self.start(
            procedure,
            ship=None if busy else ship,
            direction=Direction.SHORE_TO_SHIP,
            ship_mmsi=None if isinstance(listing, Cause) or not listing.mmsi else str(listing.mmsi),
            free=line.from_operator,
            number=line.caller and line.caller[:MAX_NUMBER_LENGTH],
            dialled=dialled,
        )
        attempt.step(Party.TELEPHONE, Party.STATION, f"call for {dialled}")
        # Even a call that is interrupted before its procedure begins lets its line go.
        attempt.task.add_done_callback(lambda _: line.hang_up(q850_for(attempt.record.end_cause)))

    def _look_up(self, line: IncomingLine) -> tuple[Listing | Cause, str | None, list[Way]]:
        """The ship that was dialled, what the station calls it by, and the ways to it."""
        coast = self.coast
        if line.from_operator and re.fullmatch("[0-9]{9}", line.dialled):
            ship = Mmsi(line.dialled)
            return Listing(ship, frozenset(Band), LONGEST_CALL_S), ship, by_hand(coast, ship)
        listing = coast.directory.find(line.dialled)  # M.689 §3.1.1
        if isinstance(listing, Cause):
            return listing, None, []
        if listing.ssfc and (not listing.mmsi or line.dialled == listing.ssfc):
            ways = by_ssfc(coast, listing.ssfc, listing.bands)
            return listing, listing.mmsi or listing.ssfc, ways
        ways = ways_to(coast, listing.mmsi, listing.bands) if listing.mmsi else []
        return listing, listing.mmsi, ways

    def start(self, procedure: Procedure, *, ship: str | None, **fields: Any) -> Attempt:
        """Open a record with these fields, and run the procedure. A ship has one call at a time."""
        attempt = Attempt(
            CallRecord(id=new_id(), started_at=utc_now(), **fields), self.coast.publish
        )
        earlier = self._by_ship.get(ship or "")
        if earlier:  # M.689 §2.4.3; Report 1161 §2.5.6
            # Interpretation (M.689 §2.3.2.1): a ship that changes its request keeps its place.
            if earlier.record.stage is Stage.QUEUED:
                attempt.in_line_since = earlier.in_line_since
            earlier.interrupt(Cause.SHIP_CALLED_ANEW)

        async def run() -> None:
            if earlier:
                await asyncio.wait([earlier.task], timeout=CLEAR_DOWN_S)
            await procedure(attempt)

        def forget(_: object) -> None:
            del self._attempts[attempt.record.id]
            if ship and self._by_ship.get(ship) is attempt:
                del self._by_ship[ship]

        self._attempts[attempt.record.id] = attempt
        if ship:
            self._by_ship[ship] = attempt
        attempt.start(run)
        attempt.task.add_done_callback(forget)
        return attempt
