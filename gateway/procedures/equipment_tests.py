"""Answers to ships' test calls: M.541 A1-5 and A4-5."""

from collections import deque

from gateway.dsc.calls import TestCall
from gateway.dsc.mmsi import Mmsi
from gateway.dsc.symbols import Eos
from gateway.procedures.common.coast import Coast
from gateway.procedures.common.orders import outgoing
from gateway.procedures.common.radio import Heard, Role
from gateway.procedures.common.timing import Timer
from gateway.tasks import Tasks

# Interpretation (M.541 A1-5): testing is to be "limited as far as possible", so that answers
# take no more than about an eighth of a distress frequency's time.
SAME_SHIP = Timer(30, "M.541 A1-5")
WINDOW = Timer(5 * 60, "M.541 A1-5")
MAX_IN_WINDOW = {"vhf": 60, "hf": 5}


class EquipmentTests:
    def __init__(self, coast: Coast, tasks: Tasks) -> None:
        self._coast = coast
        self._tasks = tasks
        self._answered: dict[int, deque[tuple[float, Mmsi]]] = {}
        """By frequency."""

    def hear(self, heard: Heard) -> None:
        call, us = heard.call, self._coast.terms.mmsi
        if not (isinstance(call, TestCall) and call.to == us and call.eos is Eos.RQ):
            return
        if heard.radio.role is Role.CALLING and self._admit(heard, call.sender):
            answer = TestCall(to=call.sender, category=call.category, sender=us, eos=Eos.BQ)
            self._tasks.start(self._answer(heard, answer))

    def _admit(self, heard: Heard, ship: Mmsi) -> bool:
        answered = self._answered.setdefault(heard.channel.transmit_hz, deque())
        while answered and heard.at - answered[0][0] >= WINDOW.seconds:
            answered.popleft()
        if len(answered) >= MAX_IN_WINDOW[heard.channel.band] or any(
            other == ship and heard.at - at < SAME_SHIP.seconds for at, other in answered
        ):
            return False
        answered.append((heard.at, ship))
        return True

    async def _answer(self, heard: Heard, answer: TestCall) -> None:
        await outgoing(heard.radio, answer).send()  # If it cannot go, the ship tests again.
