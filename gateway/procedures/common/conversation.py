"""Connection, charging and clearing, the same on every band.

M.689 §2.4 and §2.5; Report 1161 §2.4 and §2.5.
"""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from gateway.dsc.calls import EndOfCall
from gateway.dsc.mmsi import Mmsi
from gateway.dsc.symbols import Band, Eos
from gateway.procedures.common.attempt import Attempt
from gateway.procedures.common.causes import cause_of_refusal, q850_for, tone_for
from gateway.procedures.common.coast import Coast
from gateway.procedures.common.directory import Permit
from gateway.procedures.common.radio import Heard, NotSent, Radio
from gateway.procedures.common.timing import Timer, first_of, now, within
from gateway.records.events import Cause, Party, Service, Stage
from gateway.telephony.line import Line, Release

ANSWER = Timer(60, "M.689 §2.4.2, Report 1161 §2.4.2")
END_OF_CALL_REPEAT = Timer(4, "M.689 §2.5.3")
# Interpretation (M.689 §2.4.2): a SIP refusal has no sound, so the station plays the tone.
FAILURE_TONE = Timer(3, "M.689 §2.4.2")
DISK = Timer(0.2, "a slow disk must not cost the 1 s of M.689 §2.5.2")
CHECKPOINT_S = 5


@dataclass(frozen=True)
class Path:
    """The radio path to a ship that is on its working channel."""

    radio: Radio
    number: str | None = None
    """As in the call's DSC, where the end of call repeats it."""
    carrier_loss: Timer | None = None
    """None where there is no carrier to watch, or none that a ship must keep up."""
    ship_keys: bool = True
    """False for a duplex ship, whose carrier stays on."""


def is_end_of_call(heard: Heard, radio: Radio) -> bool:
    return heard.radio is radio and isinstance(heard.call, EndOfCall) and heard.call.eos is Eos.RQ


class Conversation:
    def __init__(self, coast: Coast, attempt: Attempt, path: Path) -> None:
        self._coast = coast
        self._attempt = attempt
        self._path = path
        self._radio = path.radio

    async def dial(self, permit: Permit) -> None:
        """Call the subscriber for the ship, and see the call through to its end."""
        attempt = self._attempt
        line = self._coast.trunk.dial(permit.number, ship=attempt.record.ship_mmsi or "")
        changes = {"stage": Stage.RINGING, "dialled": permit.number, "free": permit.free}
        attempt.step(Party.STATION, Party.TELEPHONE, f"dialling {permit.number}", **changes)
        await self.carry(line, permit.longest_s)

    async def carry(self, line: Line, longest_s: float) -> None:
        """Join a line to the ship until one of them clears. Every way out tells the other."""
        attempt = self._attempt
        ships_last_word = None
        try:
            self._radio.renew(ANSWER.seconds + FAILURE_TONE.seconds)
            self._radio.connect(line, ship_keys=self._path.ship_keys)
            ships_last_word = await first_of(
                self._ship_clears(), self._follow(line, longest_s), self._watch_ship()
            )
        except Exception:
            attempt.end(Cause.INTERNAL_ERROR)
            raise
        finally:
            attempt.end(Cause.STATION_STOPPED)
            line.hang_up(q850_for(attempt.record.end_cause))
            if not ships_last_word:
                await self._announce_end()
        if ships_last_word:
            await self.acknowledge_end(ships_last_word)

    async def acknowledge_end(self, heard: Heard) -> None:
        """M.689 §2.5.2 and §2.5.3; Report 1161 §2.5.2."""
        self._attempt.end(Cause.SHIP_CLEARED)
        await self._send_end(Eos.BQ, heard)
        if self._radio.band is Band.VHF and (
            again := await within(END_OF_CALL_REPEAT, self._end_of_call(), since=heard.at)
        ):
            await self._send_end(Eos.BQ, again)

    async def _end_of_call(self) -> Heard:
        # Only this ship's calls reach the attempt, so another's end of call changes nothing.
        return await self._attempt.expect(lambda heard: is_end_of_call(heard, self._radio))

    async def _ship_clears(self) -> Heard | None:
        heard = await self._end_of_call()
        self._attempt.end(Cause.SHIP_CLEARED)
        return heard

    async def _follow(self, line: Line, longest_s: float) -> None:
        """The telephone's side, from ringing to on-hook."""
        attempt = self._attempt
        if not attempt.record.answered_at:
            if cause := await ring(attempt, line, ANSWER):
                attempt.end(cause)
                if cause is not Cause.NO_ANSWER:
                    self._radio.play(tone_for(cause))
                    await asyncio.sleep(FAILURE_TONE.seconds)
                return
            # Interpretation (M.689 §2.4.1): "off-hook" is SIP's 200 OK. Early media is free.
            attempt.answer(Party.TELEPHONE, Party.STATION)

        release = await within(Timer(longest_s, "the longest call"), self._talk(line))
        if release is None:
            attempt.end(Cause.TIME_LIMIT)
        elif release.media_lost_at is None:
            note_release(attempt, release, "hung up")
            attempt.end(Cause.SUBSCRIBER_CLEARED)
        else:
            note_release(attempt, release, "the audio stopped")
            attempt.end(Cause.MEDIA_LOST, as_of=release.media_lost_at)

    async def _talk(self, line: Line) -> Release:
        while True:
            self._radio.renew(CHECKPOINT_S)
            if release := await within(Timer(CHECKPOINT_S, "checkpoint"), line.released()):
                return release
            self._attempt.checkpoint()

    async def _watch_ship(self) -> None:
        radio, attempt = self._radio, self._attempt
        if timer := self._path.carrier_loss:
            await _absent(timer, lambda: radio.carrier_at)
            attempt.note(f"no carrier for {timer}")
            attempt.end(Cause.CARRIER_LOST)
        else:
            timer = Timer(self._coast.terms.speech_timeout_s, "Report 1161 §2.5.5")
            await _absent(timer, lambda: radio.speech_at)
            attempt.note(f"no speech for {timer}")
            attempt.end(Cause.NO_SPEECH)

    async def _announce_end(self) -> None:
        """M.689 §2.5.5; Report 1161 §2.5.4."""
        record = self._attempt.record
        # Interpretation (Report 1161 §2.5.6): the end of call would take 10 s, in which the
        # ship's new request must be answered. A station that is stopping cannot wait either.
        hurried = record.end_cause in (Cause.SHIP_CALLED_ANEW, Cause.STATION_STOPPED)
        if record.service is Service.AUTOMATIC and not (hurried and self._radio.band is Band.HF):
            with suppress(NotSent):
                await self._send_end(Eos.END)

    async def _send_end(self, eos: Eos, answering: Heard | None = None) -> None:
        record = self._attempt.record
        asked = answering.call if answering else None
        end = EndOfCall(
            to=Mmsi(record.ship_mmsi or ""),
            sender=self._coast.terms.mmsi,
            chargeable_seconds=record.chargeable_seconds,
            number=asked.number if isinstance(asked, EndOfCall) else self._path.number,
            eos=eos,
        )
        # What the ship is told must outlast a crash.
        await within(DISK, self._coast.flushed())
        self._radio.silence()
        await self._attempt.send(self._radio, end)


async def ring(attempt: Attempt, line: Line, timer: Timer) -> Cause | None:
    """Wait for an outgoing line to be answered. If it is not, hang up and say why."""

    async def answered() -> Release | bool:
        return await line.answered.wait()

    outcome = await within(timer, first_of(answered(), line.released()))
    if outcome is True:
        return None
    if isinstance(outcome, Release):
        note_release(attempt, outcome, "refused")
        return cause_of_refusal(outcome)
    attempt.note(f"no answer within {timer}")
    line.hang_up(q850_for(Cause.NO_ANSWER))
    return Cause.NO_ANSWER


def note_release(attempt: Attempt, release: Release, what: str) -> None:
    status = f"SIP {release.sip_status}, " if release.sip_status else ""
    attempt.step(
        Party.TELEPHONE,
        Party.STATION,
        f"{what} ({status}Q.850 cause {int(release.cause)})",
        sip_status=release.sip_status,
        q850_cause=int(release.cause),
    )


async def _absent(timer: Timer, last_there: Callable[[], float]) -> None:
    started = now()
    while (left := max(started, last_there()) + timer.seconds - now()) > 1e-3:
        await asyncio.sleep(left)
