"""How soon a ship that has not answered may be called again."""

import math
from collections.abc import Hashable, Iterator
from contextlib import contextmanager

from gateway.procedures.common.orders import Refused
from gateway.procedures.common.timing import Timer, now

SECOND_CALL = Timer(45, "M.541 A4-4.3")
NEXT_ATTEMPT = Timer(10 * 60, "M.541 A4-4.3")


class Repeats:
    def __init__(self, *intervals: Timer) -> None:
        """After the first call, after the second, and so on. Then the series starts anew."""
        self._intervals = intervals
        self._unanswered: dict[Hashable, tuple[int, float]] = {}
        """How many calls of the series have gone, and when the last of them ended."""

    def interval(self, ship: Hashable) -> Timer | None:
        """The one that started with the latest call, whether or not it has run out."""
        calls, ended = self._unanswered.get(ship, (0, -math.inf))
        return self._intervals[calls - 1] if now() < ended + self._intervals[-1].seconds else None

    def check(self, ship: Hashable) -> None:
        if interval := self.interval(ship):
            left_s = min(self._unanswered[ship][1], now()) + interval.seconds - now()
            if left_s > 1e-3:
                reason = (
                    f"the ship has not answered, and may be called again in {math.ceil(left_s)} s"
                )
                raise Refused(reason, interval.clause)

    @contextmanager
    def calling(self, ship: Hashable) -> Iterator[None]:
        """Raises `Refused` if it is too soon. If the block fails, nothing is counted."""
        self.check(ship)
        self._unanswered = {
            each: at for each, at in self._unanswered.items() if self.interval(each)
        }
        before = self._unanswered.get(ship, (0, -math.inf))
        calls = before[0] % len(self._intervals) + 1
        self._unanswered[ship] = calls, math.inf
        try:
            yield
        except BaseException:
            self._unanswered[ship] = before
            raise
        self._unanswered[ship] = calls, now()

    def answered(self, ship: Hashable) -> None:
        self._unanswered.pop(ship, None)
