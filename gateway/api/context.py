"""What a route can ask for: the station's parts, and who is calling."""

import hmac
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from http import HTTPStatus
from typing import Annotated, Any

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from gateway.records.database import Database
from gateway.records.journal import Journal
from gateway.records.kinds import AuditEvent
from gateway.records.refusal import Refusal
from gateway.records.replica import Replica
from gateway.records.tokens import Holder, Role, digest

BUILT_IN_ADMINISTRATOR = Holder(name="COASTGATE_ADMIN_TOKEN", role=Role.ADMINISTRATOR)


@dataclass(frozen=True)
class Office:
    journal: Journal
    database: Database
    replica: Replica
    admin_token: str | None

    def holder(self, token: str) -> Holder | None:
        if self.admin_token and hmac.compare_digest(digest(token), digest(self.admin_token)):
            return BUILT_IN_ADMINISTRATOR
        return self.replica.holder(token)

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
