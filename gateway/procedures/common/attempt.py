"""One call, from request to clear-down: its record, its ship's messages and its one way to end."""

import asyncio
import itertools
import logging
from collections.abc import Awaitable, Callable
from dataclasses import replace
from typing import Any

from gateway.dsc.calls import Call
from gateway.dsc.describe import clock, summarise
from gateway.procedures.common.inbox import Inbox
from gateway.procedures.common.radio import Channel, Heard, NotSent, Radio
from gateway.procedures.common.timing import Timer, now, within
from gateway.records.events import CallEvent, CallRecord, Cause, Party, Publish, Stage, Step
from gateway.records.stamps import utc_now

# Interpretation (M.689 §2.2.1): a channel that is never clear must not hold a call for ever.
CLEAR_CHANNEL = Timer(30, "M.689 §2.2.1")

log = logging.getLogger(__name__)


class CallEnded(Exception):
    def __init__(self, cause: Cause) -> None:
        super().__init__(cause)
        self.cause = cause


class NotReached(CallEnded):
    """The ship was not reached this way. In a call to it, another site or band may be tried."""


class Attempt:
    def __init__(self, record: CallRecord, publish: Publish) -> None:
        self.record = record
        self.inbox = Inbox()
        self.in_line_since = now()
        self.claims: Callable[[Heard], bool] = lambda heard: False
        """Whether a request from its ship belongs to this call. If not, the ship calls anew."""
        self._publish = publish
        self._sequence = itertools.count()
        self._answered: float | None = None
        self._interrupted = False

    # Its life

    def start(self, procedure: Callable[[], Awaitable[None]]) -> None:
        self.task = asyncio.create_task(self._run(procedure), name=f"call {self.record.id}")

    async def _run(self, procedure: Callable[[], Awaitable[None]]) -> None:
        try:
            await procedure()
        except CallEnded as ended:
            self.end(ended.cause)
        except NotSent as error:
            self.note(str(error))
            self.end(Cause.RADIO_FAILED)
        except asyncio.CancelledError:
            self.end(Cause.STATION_STOPPED)
        except Exception:
            log.exception("call %s failed", self.record.id)
        finally:
            self.end(Cause.INTERNAL_ERROR)

    def interrupt(self, cause: Cause) -> None:
        """End the call from outside. Its procedure unwinds, and clears down on its way out."""
        self.end(cause)
        if not self._interrupted:
            self.task.cancel()
        self._interrupted = True

    @property
    def ended(self) -> bool:
        return self.record.end_cause is not None

    def end(self, cause: Cause, *, as_of: float | None = None) -> None:
        """Stop the timing and close the record. The first cause stands."""
        if self.ended:
            return
        seconds = self._chargeable(now() if as_of is None else as_of)
        charge = f", chargeable {clock(seconds)}" if self.record.answered_at else ""
        self.note(
            f"ended: {cause.replace('_', ' ')}{charge}",
            stage=Stage.ENDED,
            end_cause=cause,
            ended_at=utc_now(),
            chargeable_seconds=seconds,
        )

    # Timing for billing

    def answer(self, source: Party, target: Party) -> None:
        self._answered = now()
        self.step(source, target, "answered", stage=Stage.CONNECTED, answered_at=utc_now())

    def checkpoint(self) -> None:
        """Journal the time so far, so that a crash loses only what comes after."""
        self._update(None, chargeable_seconds=self._chargeable(now()))

    def _chargeable(self, until: float) -> int:
        # Interpretation (M.689 §2.5.2): a second that was begun but not completed is not charged.
        return 0 if self._answered is None else max(0, int(until - self._answered + 1e-6))

    # Its story

    def step(self, source: Party, target: Party, text: str, **changes: Any) -> None:
        self._update(Step(source, target, text), **changes)

    def note(self, text: str, **changes: Any) -> None:
        self.step(Party.STATION, Party.STATION, text, **changes)

    def tell_of(self, heard: Heard) -> None:
        channel = replace(heard.channel, transmit_hz=heard.channel.receive_hz)
        text = f"{summarise(heard.call)} (on {channel})"
        self._update(Step(Party.SHIP, Party.STATION, text, round(heard.cn0_dbhz, 1)))

    def _update(self, step: Step | None, **changes: Any) -> None:
        if not self.ended:
            self.record = replace(self.record, **changes)
        sequence = next(self._sequence)
        self._publish(CallEvent(at=utc_now(), sequence=sequence, record=self.record, step=step))

    # DSC to and from its ship

    async def send(
        self,
        radio: Radio,
        call: Call,
        by: Timer = CLEAR_CHANNEL,
        *,
        since: float | None = None,
        channel: Channel | None = None,
        stage: Stage | None = None,
    ) -> float:
        """Returns the time when the call started to leave. It must have left `by` the timer."""
        started = await within(by, radio.send(call, channel), since)
        if started is None:
            self.note(f"{channel or radio.channel} was not clear within {by}")
            raise NotReached(Cause.CALLING_CHANNEL_BUSY)
        text = f"{summarise(call)} (on {channel or radio.channel})"
        self.step(Party.STATION, Party.SHIP, text, stage=stage or self.record.stage)
        return started

    async def expect(self, wanted: Callable[[Heard], bool]) -> Heard:
        heard = await self.inbox.take(wanted)
        self.tell_of(heard)
        return heard
