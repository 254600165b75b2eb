"""Bearer tokens. Only their digests are kept."""

import secrets
from datetime import datetime
from enum import StrEnum
from hashlib import sha256
from typing import Annotated

from sqlalchemy import insert, select, update

from gateway.records.database import Database
from gateway.records.fields import Form, one_line
from gateway.records.kinds import AuditEvent
from gateway.records.refusal import Refusal
from gateway.records.register import audit, revise
from gateway.records.stamps import new_id, utc_now
from gateway.records.tables import tokens


class Role(StrEnum):
    VIEWER = "viewer"
    OPERATOR = "operator"
    BILLING = "billing"
    ADMINISTRATOR = "administrator"


class Holder(Form):
    """Whom a token stands for."""

    name: Annotated[str, one_line(60, "night watch")]
    """It appears in the audit log, so it is never given to a second token."""
    role: Role


class Token(Holder, extra="ignore"):
    id: str
    created_at: datetime
    revoked_at: datetime | None = None


class NewToken(Token):
    token: str
    """Shown this once."""


BUILT_IN_ADMINISTRATOR = Holder(name="COASTGATE_ADMIN_TOKEN", role=Role.ADMINISTRATOR)


def digest(token: str) -> str:
    # A token is 256 random bits, so a slow hash would add nothing.
    return sha256(token.encode(errors="replace")).hexdigest()


async def issue(database: Database, actor: str, holder: Holder) -> NewToken:
    token = Token(**dict(holder), id=new_id(), created_at=utc_now())
    secret = f"cg_{secrets.token_urlsafe(32)}"
    async with database.writing() as connection:
        taken = await connection.scalar(select(tokens.c.id).where(tokens.c.name == holder.name))
        if taken or holder.name == BUILT_IN_ADMINISTRATOR.name:
            raise Refusal.conflict(f'the name "{holder.name}" has been given to a token already')
        await connection.execute(insert(tokens).values(dict(token, digest=digest(secret))))
        event = AuditEvent(
            actor=actor, action="token.issue", subject=holder.name, detail={"role": holder.role}
        )
        await audit(connection, event)
        await revise(connection)
    return NewToken(**dict(token), token=secret)


async def revoke(database: Database, actor: str, id_or_name: str) -> None:
    named = (tokens.c.id == id_or_name) | (tokens.c.name == id_or_name)
    async with database.writing() as connection:
        token = (await connection.execute(select(tokens).where(named))).first()
        if token is None:
            raise Refusal.not_found("token with that id or name")
        if token.revoked_at is None:
            this = update(tokens).where(tokens.c.id == token.id)
            await connection.execute(this.values(revoked_at=utc_now()))
            event = AuditEvent(actor=actor, action="token.revoke", subject=token.name)
            await audit(connection, event)
            await revise(connection)


async def every_token(database: Database) -> list[Token]:
    async with database.reading() as connection:
        found = await connection.execute(select(tokens).order_by(tokens.c.created_at))
    return [Token(**row) for row in found.mappings()]
