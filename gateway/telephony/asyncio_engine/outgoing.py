"""A call from the station."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress

from aiosipua.message import SipRequest
from aiosipua.utils import generate_tag

from dsp.frames import SILENCE
from gateway.telephony.asyncio_engine import session_timer
from gateway.telephony.asyncio_engine.agent import CAPABILITIES, Agent, Series, answer_challenge
from gateway.telephony.asyncio_engine.dialog import Dialog
from gateway.telephony.asyncio_engine.session import Session, Sessions
from gateway.telephony.asyncio_engine.transactions import ClientTransaction, Hop
from gateway.telephony.causes import reason_for, refusal
from gateway.telephony.digest import Credentials
from gateway.telephony.engine import Engine
from gateway.telephony.line import Q850, Release
from gateway.telephony.messages import Response, copied
from gateway.telephony.peers import Destination, NoResponse, PeerError
from gateway.telephony.tasks import Tasks

log = logging.getLogger(__name__)

MAX_FORKS = 8


class _Invitation:
    """One INVITE. It sees to it that no answer but the one we keep is left up, and charged for."""

    def __init__(
        self,
        agent: Agent,
        tasks: Tasks,
        series: Series,
        request: SipRequest,
        hop: Hop,
        on_response: Callable[[Response, Dialog | None], None],
    ) -> None:
        self._agent = agent
        self._tasks = tasks
        self._series = series
        self._on_response = on_response
        self._dialogs: dict[str, Dialog] = {}
        self._abandoned_for: int | None = None
        self._cancelled = False
        self.transaction = ClientTransaction(agent.transactions, request, hop, self._take)

    def abandon(self, cause: int) -> None:
        self._abandoned_for = cause
        self.transaction.withdraw()
        if self.transaction.is_proceeding and not self._cancelled:
            self._cancelled = True
            self.transaction.cancel({"Reason": reason_for(cause)})

    def _take(self, response: Response) -> None:
        if response.status >= 200:
            self._take_answer(response)
        elif self._abandoned_for:
            self.abandon(self._abandoned_for)
        else:
            self._on_response(response, None)

    def _take_answer(self, answer: Response) -> None:
        transaction, known = self.transaction, self._dialogs.get(answer.recipient.tag)
        if not known and len(self._dialogs) >= MAX_FORKS:
            return
        dialog = known or Dialog.as_caller(self._agent, transaction.hop, self._series, answer)
        credentials = copied(transaction.request, ("Authorization", "Proxy-Authorization"))
        dialog.acknowledge(answer, credentials)
        if known:
            return
        self._dialogs[answer.recipient.tag] = dialog
        if self._abandoned_for or len(self._dialogs) > 1:
            self._tasks.start(dialog.bye(self._abandoned_for or Q850.NORMAL_CLEARING))
        else:
            self._on_response(answer, dialog)


class OutgoingCall(Session):
    def __init__(
        self, engine: Engine, agent: Agent, sessions: Sessions, destinations: list[Destination]
    ) -> None:
        super().__init__(engine, agent, sessions, ("", generate_tag()))
        self._invitation: _Invitation | None = None
        self._session_s = engine.settings.session_s
        if destinations:
            engine.tasks.start(self._place(destinations))
        else:
            self.cleared(Release(Q850.NETWORK_OUT_OF_ORDER))

    async def _place(self, destinations: list[Destination]) -> None:
        release = Release(Q850.TEMPORARY_FAILURE)
        try:
            for destination in destinations:
                if self.ended:
                    break
                is_last = destination is destinations[-1]
                try:
                    response = await self._invite(destination, is_last)
                except PeerError as error:
                    release = Release(error.cause)
                    if not (self._invitation and self._invitation.transaction.heard):
                        destination.peer.mark_down(error)
                    continue
                release = refusal(response.status, response.header("Reason"))
                if response.status not in (408, 503):
                    break
        except OSError as error:
            log.warning("a call cannot be made: %s", error)
            release = Release(Q850.NO_CIRCUIT)
        finally:
            if not self._dialog:
                self.cleared(release)

    async def _invite(self, destination: Destination, is_last: bool) -> Response:
        self._invitation = None
        hop, tag = Hop.to(destination.peer), self._key[1]
        series = Series(destination.uri, f"{destination.sender};tag={tag}", f"<{destination.uri}>")
        del self._sessions[self._key]
        self._key = (series.call_id, tag)
        self._sessions[self._key] = self
        self._open_media(hop)
        credentials = Credentials(destination.peer.account)
        headers = {
            "Contact": self._agent.contact(hop),
            "P-Asserted-Identity": destination.asserted_identity,
            "Session-Expires": str(self._session_s),
            **CAPABILITIES,
        }
        while True:
            request = self._agent.compose(
                "INVITE", series, hop, {**headers, **credentials.headers}, self._negotiation.offer()
            )
            self._invitation = _Invitation(
                self._agent, self._engine.tasks, series, request, hop, self._take_response
            )
            if not is_last:
                await self._expect_response(self._invitation)
            response = await self._invitation.transaction.final()
            least = session_timer.least_seconds(response)
            if self.ended:
                return response
            if response.status == 422 and least > self._session_s and "Min-SE" not in headers:
                self._session_s = least
                headers |= {"Session-Expires": str(least), "Min-SE": str(least)}
            elif not answer_challenge(credentials, request, response):
                return response

    async def _expect_response(self, invitation: _Invitation) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(invitation.transaction.final(), self._engine.settings.failover_s)
        if not invitation.transaction.heard:
            invitation.abandon(Q850.TIMER_EXPIRY)
            raise NoResponse("it does not respond")

    def _take_response(self, response: Response, dialog: Dialog | None) -> None:
        sdp = response.sdp
        has_media = bool(sdp) and self._take_answer(sdp)
        if not dialog:
            if has_media:
                self.send(SILENCE)  # Opens our NAT to the early media.
            return
        self._dialog = dialog
        if has_media or (not sdp and self.stream and self.stream.reception.agreement):
            self._time_session(dialog, session_timer.granted(response, self._session_s))
            self._connect()
        else:
            self.abort(Release(Q850.BEARER_NOT_SUPPORTED))

    def _clear(self, cause: int) -> None:
        if self._dialog:
            self._engine.tasks.start(self._bye(self._dialog, cause))
        elif self._invitation:
            self._invitation.abandon(cause)
