"""The operator's telephone, as one call uses it."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

from gateway.procedures.common.attempt import Attempt
from gateway.procedures.common.coast import Coast
from gateway.procedures.common.conversation import Conversation, Path, ring
from gateway.procedures.common.operator import LONGEST_CALL_S
from gateway.procedures.common.radio import Tone
from gateway.procedures.common.timing import Timer
from gateway.records.events import Cause, Party, Stage
from gateway.telephony.line import Line


class OperatorLine:
    def __init__(self, coast: Coast, attempt: Attempt) -> None:
        self._coast = coast
        self._attempt = attempt
        self._line: Line | None = None

    @property
    def line(self) -> Line:
        assert self._line, "the operator has not been rung"
        return self._line

    async def ring(self, subject: str, timer: Timer) -> Cause | None:
        """None once the operator has answered; otherwise why not."""
        attempt, trunk = self._attempt, self._coast.trunk
        if not trunk.has_operator:
            return Cause.NO_OPERATOR
        ship = attempt.record.ship_mmsi or self._coast.terms.mmsi
        self._line = trunk.dial_operator(ship=ship, subject=subject)
        changes = {"stage": Stage.RINGING, "free": True}
        attempt.step(Party.STATION, Party.TELEPHONE, "ringing the operator", **changes)
        cause = await ring(attempt, self._line, timer)
        if not cause:
            attempt.step(Party.TELEPHONE, Party.STATION, "the operator is on the line")
        return cause

    def waiting(self) -> AbstractContextManager[None]:
        """The operator hears that something is going on."""
        return self._coast.play_to_caller(self.line, Tone.SEARCHING)

    async def talk(self, path: Path) -> None:
        self._attempt.answer(Party.STATION, Party.SHIP)
        await Conversation(self._coast, self._attempt, path).carry(self.line, LONGEST_CALL_S)

    def hang_up(self) -> None:
        if self._line:
            self._line.hang_up()


@contextmanager
def operator_line(coast: Coast, attempt: Attempt) -> Iterator[OperatorLine]:
    operator = OperatorLine(coast, attempt)
    try:
        with coast.operator.occupied():
            yield operator
    finally:
        operator.hang_up()
