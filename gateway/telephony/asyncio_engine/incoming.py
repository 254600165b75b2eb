"""A call to the station."""

import asyncio

from dsp.frames import Frame
from gateway.telephony.asyncio_engine import session_timer
from gateway.telephony.asyncio_engine.agent import Agent
from gateway.telephony.asyncio_engine.session import Session, Sessions
from gateway.telephony.asyncio_engine.transactions import ServerTransaction
from gateway.telephony.causes import reason_for, status_for
from gateway.telephony.dialog import Dialog
from gateway.telephony.line import Q850, Release
from gateway.telephony.messages import Headers

REMINDER_S = 60
"""A proxy gives up on a call unless it hears this often that it still rings (§13.3.1.1)."""


class IncomingCall(Session):
    def __init__(self, agent: Agent, sessions: Sessions, invite: ServerTransaction) -> None:
        """Raises `Rejection`, holding nothing, for a call that cannot be taken."""
        request, engine = invite.request, agent.engine
        self._timing = session_timer.grant(request, engine.settings.session_s)
        super().__init__(agent, sessions, (request.call_id, invite.tag))
        self.dialled = request.uri.user
        self.caller = request.caller
        self.from_operator = invite.hop.peer not in engine.trunks
        self._dialog = Dialog.as_callee(invite.hop, request, invite.tag)
        self._invite = invite
        self._has_media = False
        self._confirmed = asyncio.Event()
        self._reminder = self._loop.call_later(REMINDER_S, self._remind)
        self._sdp = self._open_media_for(request, invite.hop)

    def send(self, frame: Frame) -> None:
        if self._has_media:
            super().send(frame)

    def progress(self) -> None:
        # Without an offer there can be no early media, so the caller makes its own ringing tone.
        self._has_media = True
        self._invite.respond(183 if self._sdp else 180, self._dialog_headers, self._sdp)

    def ring(self) -> None:
        self._invite.respond(180, self._dialog_headers)

    def answer(self) -> None:
        if self._dialog and not self._invite.is_final:
            self._has_media = True
            self._reminder.cancel()
            interval, headers = self._timing
            self._accept(self._invite, {**self._dialog_headers, **headers}, self._sdp)
            self._time_session(self._dialog, interval)
            self._connect()

    def busy(self, cause: Q850) -> None:
        self._invite.respond(486, {"Reason": reason_for(cause)})
        self.hang_up(cause)

    @property
    def _dialog_headers(self) -> Headers:
        return {
            "Record-Route": self._invite.request.values("Record-Route"),
            "Contact": self._engine.contact(self._invite.hop),
        }

    def _remind(self) -> None:
        self._reminder = self._loop.call_later(REMINDER_S, self._remind)
        self._invite.repeat()

    def _acknowledged(self) -> None:
        self._confirmed.set()

    def cleared(self, release: Release) -> None:
        self._invite.respond(487)
        self._confirmed.set()
        super().cleared(release)

    def _end(self, release: Release | None = None) -> None:
        super()._end(release)
        self._reminder.cancel()

    def _clear(self, cause: int) -> None:
        if self._dialog and self.answered.is_set():
            self._engine.tasks.start(self._hang_up(self._dialog, cause))
        else:
            self._invite.respond(status_for(cause), {"Reason": reason_for(cause)})
            self._forget()

    async def _hang_up(self, dialog: Dialog, cause: int) -> None:
        await self._confirmed.wait()  # No BYE before the ACK (RFC 3261 §15).
        if self._key in self._sessions:
            await super()._hang_up(dialog, cause)
