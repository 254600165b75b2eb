"""What a route can ask for: the station's parts, and who is calling."""

import asyncio
import hmac
from collections.abc import Awaitable, Callable
from http import HTTPStatus
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from gateway.api.metrics import Metrics
from gateway.api.worker import Workers
from gateway.records.database import Database
from gateway.records.journal import Journal
from gateway.records.kinds import AuditEvent
from gateway.records.refusal import Refusal
from gateway.records.replica import Replica
from gateway.records.tokens import BUILT_IN_ADMINISTRATOR, Holder, Role, digest

T = TypeVar("T")


class Office:
    def __init__(
        self,
        journal: Journal,
        database: Database,
        replica: Replica,
        admin_token: str | None,
        station: str,
    ) -> None:
        self.journal = journal
        self.database = database
        self.station = station
        """Its name, for the head of a statement."""
        self.workers = Workers(database)
        self.metrics = Metrics(journal)
        journal.listen(self.metrics.count)
        self.streams: set[asyncio.Event] = set()
        """What wakes each open event stream."""
        self.stopping = False
        self._replica = replica
        self._admin_digest = digest(admin_token) if admin_token else ""

    def stop(self) -> None:
        """End the event streams, which would otherwise keep the server from stopping."""
        self.stopping = True
        for wake in self.streams:
            wake.set()

    async def applied(self, change: Awaitable[T]) -> T:
        """Make a change to ships, tariffs or tokens, and return once it is in force."""
        result = await change
        await self._replica.refresh()
        return result

    def holder(self, token: str) -> Holder | None:
        if hmac.compare_digest(digest(token), self._admin_digest):
            return BUILT_IN_ADMINISTRATOR
        return self._replica.holder(token)

    def audit(self, who: Holder, action: str, subject: str, **detail: Any) -> None:
        """Log a command to the station. It goes by the journal, so it needs no database."""
        event = AuditEvent(actor=who.name, action=action, subject=subject, detail=detail)
        self.journal.publish(event)


async def _office(request: Request) -> Office:
    office: Office = request.app.state.office
    return office


TheOffice = Annotated[Office, Depends(_office)]
Bearer = Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]


def _one_of(*roles: Role) -> Callable[[Office, Bearer], Awaitable[Holder]]:
    async def signed_in(office: TheOffice, bearer: Bearer) -> Holder:
        holder = office.holder(bearer.credentials) if bearer else None
        if holder is None:
            advice = 'send a valid token, as "Authorization: Bearer TOKEN"'
            raise Refusal(HTTPStatus.UNAUTHORIZED, advice)
        if holder.role not in roles:
            needed = " or ".join(roles)
            raise Refusal(HTTPStatus.FORBIDDEN, f"this needs the role {needed}, not {holder.role}")
        return holder

    return signed_in


anyone = Depends(_one_of(*Role))
Viewer = Annotated[Holder, anyone]
Operator = Annotated[Holder, Depends(_one_of(Role.OPERATOR, Role.ADMINISTRATOR))]
Clerk = Annotated[Holder, Depends(_one_of(Role.BILLING, Role.ADMINISTRATOR))]
Administrator = Annotated[Holder, Depends(_one_of(Role.ADMINISTRATOR))]
