"""Calls that the operator asks for. Each rings the operator's telephone first."""

from collections.abc import Sequence

from gateway.dsc.mmsi import Mmsi
from gateway.dsc.symbols import Band
from gateway.procedures import acs
from gateway.procedures.common.attempt import Attempt, CallEnded
from gateway.procedures.common.caller import Caller
from gateway.procedures.common.conversation import Path
from gateway.procedures.common.directory import Listing
from gateway.procedures.common.operator import LONGEST_CALL_S
from gateway.procedures.common.operator_line import OperatorLine, operator_line
from gateway.procedures.common.orders import Refused
from gateway.procedures.common.pool import Slot
from gateway.procedures.common.radio import Radio, Role
from gateway.procedures.common.timing import Timer
from gateway.procedures.shore_to_ship import (
    Way,
    by_acs,
    by_hand,
    by_ssfc,
    reach_ship,
    takes_routine_calls,
)
from gateway.procedures.switchboard import Switchboard
from gateway.records.events import CallRecord, Cause, Direction, Service

OPERATOR_ANSWER = Timer(60, "the operator's own call")
# The operator keeps a watch there, so no silence ends it.
LISTENING = Timer(LONGEST_CALL_S, "M.541 A4-1.2")


class OperatorCalls:
    def __init__(self, switchboard: Switchboard) -> None:
        self._switchboard = switchboard
        self._coast = switchboard.coast

    def call_ship(self, to: str, service: Service, radio: Radio | None = None) -> CallRecord:
        """`to` is an SSFC number for that service, and otherwise an MMSI."""
        coast = self._coast
        ship = None if service is Service.SSFC else Mmsi(to)
        ways = self._ways(ship, service, radio) if ship else by_ssfc(coast, to, frozenset(Band))
        if not ways:
            raise Refused(f"no radio can make a call of the {service} service just now")
        self._require_telephone()
        if self._switchboard.is_in_call(to):
            raise Refused(f"{to} is in a call already")
        listing = Listing(ship, frozenset(Band), LONGEST_CALL_S)

        async def procedure(attempt: Attempt) -> None:
            with operator_line(coast, attempt) as operator:
                await _ring(operator, f"Your call to {to}")
                caller = Caller(coast, attempt, operator.line, waiting=None)
                await reach_ship(coast, attempt, caller, ways, listing)

        return self._switchboard.start(
            procedure,
            ship=to,
            direction=Direction.SHORE_TO_SHIP,
            service=service,
            ship_mmsi=ship and str(ship),
            number=None,
            dialled=to,
            free=True,
        ).record

    def _ways(self, ship: Mmsi, service: Service, radio: Radio | None) -> list[Way]:
        coast = self._coast
        if service is Service.ACS:
            return [by_acs(coast, ship)] if acs.acs_transmitters(coast) else []
        if radio and not takes_routine_calls(radio):
            raise Refused(f"routine calls are not made on {radio.channel}", "M.541 A4-4.1")
        coast.repeats.check(ship)
        return by_hand(coast, ship, radio)

    def put_through(self, slots: Sequence[Slot], ship: str | None = None) -> CallRecord:
        """Join the operator's telephone to the first of these that is free."""
        coast = self._coast
        self._require_telephone()
        slots = [
            slot for slot in slots if slot.radio.usable and slot.radio not in coast.pool.owners
        ]
        if not slots:
            raise Refused("the radio is in use, out of service or has failed")

        async def procedure(attempt: Attempt) -> None:
            with coast.pool.hold(attempt) as hold, operator_line(coast, attempt) as operator:
                if not (slot := hold.take(slots)):
                    raise CallEnded(Cause.NO_CHANNEL)
                await hold.occupy(slot)
                await _ring(operator, str(slot.channel).capitalize())
                await operator.talk(Path(slot.radio, carrier_loss=LISTENING))

        return self._switchboard.start(
            procedure,
            ship=None,
            direction=Direction.SHORE_TO_SHIP,
            service=Service.DISTRESS if slots[0].radio.role is Role.DISTRESS else Service.MANUAL,
            ship_mmsi=ship,
            number=None,
            free=True,
        ).record

    def _require_telephone(self) -> None:
        if not self._coast.trunk.has_operator:
            raise Refused("the operator has no telephone: set `operator` in [sip]")


async def _ring(operator: OperatorLine, subject: str) -> None:
    if cause := await operator.ring(subject, OPERATOR_ANSWER):
        raise CallEnded(cause)
