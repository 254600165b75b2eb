"""The telephone's end of a call to a ship, while the ship is being sought."""

import re
from contextlib import ExitStack

from gateway.dsc.fields import MAX_NUMBER_DIGITS
from gateway.dsc.symbols import Reason
from gateway.procedures.common.attempt import Attempt, CallEnded
from gateway.procedures.common.causes import busy_cause, q850_for
from gateway.procedures.common.coast import Coast
from gateway.procedures.common.radio import Tone
from gateway.records.events import Cause, Party, Stage
from gateway.telephony.line import IncomingLine, Line


class Caller:
    """Stands for a subscriber whose line is not answered yet, or for the operator, whose is."""

    def __init__(self, coast: Coast, attempt: Attempt, line: Line, waiting: IncomingLine | None):
        self.line = line
        self.number = _as_digits(waiting.caller if waiting else None) or coast.terms.own_number
        self._coast = coast
        self._attempt = attempt
        self._waiting = waiting
        self._tone = ExitStack()
        self._hears_us = waiting is None
        self._ships_reason: Reason | None = None

    def searching(self) -> None:
        if self._waiting and not self._hears_us:
            self._waiting.progress()
        self._hears_us = True
        self._play(Tone.SEARCHING)

    def ring(self) -> None:
        if self._waiting:
            self._waiting.ring()
        if self._hears_us:
            # A telephone that has early media makes no ringing tone of its own.
            self._play(Tone.RINGING)
        self._attempt.step(Party.STATION, Party.TELEPHONE, "ringing", stage=Stage.RINGING)

    def answer(self) -> None:
        self._tone.close()
        if self._waiting:
            self._waiting.answer()
        self._attempt.answer(Party.STATION, Party.TELEPHONE)

    def refused_by_ship(self, reason: Reason) -> CallEnded:
        self._ships_reason = reason
        busy = reason in (Reason.BUSY, Reason.QUEUE)
        return CallEnded(Cause.SHIP_BUSY if busy else Cause.SHIP_UNABLE)

    def clear(self, cause: Cause) -> None:
        """End the attempt, unless it has ended, and let the line go with its cause."""
        self._tone.close()
        attempt = self._attempt
        cause = attempt.record.end_cause or cause
        busy = busy_cause(cause, self._ships_reason)
        if busy and self._waiting and not attempt.record.answered_at:
            # Interpretation (M.689 §3.1.3, §3.1.5, §3.2.5, §3.3.2): the busy signal is SIP's
            # 486, which the caller's own exchange sounds, so no line is held for 5 s.
            self._waiting.busy(busy)
            changes = {"sip_status": 486, "q850_cause": int(busy)}
            attempt.step(Party.STATION, Party.TELEPHONE, "busy", **changes)
        self.line.hang_up(q850_for(cause))
        attempt.end(cause)

    def _play(self, tone: Tone) -> None:
        self._tone.close()
        self._tone.enter_context(self._coast.play_to_caller(self.line, tone))


def _as_digits(number: str | None) -> str | None:
    """DSC has no plus sign, so it becomes the usual international prefix."""
    digits = re.sub(r"^\+", "00", re.sub(r"[-.() ]", "", number or ""))
    return digits if re.fullmatch(f"[0-9]{{1,{MAX_NUMBER_DIGITS}}}", digits) else None
