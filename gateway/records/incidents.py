"""Incidents as the database has them: those that are no longer in hand, and other gateways'."""

from datetime import datetime

from sqlalchemy import literal, select, tuple_

from gateway.records import tables
from gateway.records.database import Database
from gateway.records.events import Incident, IncidentState
from gateway.records.kinds import KINDS, from_json

_table = tables.incidents


async def read_incident(database: Database, id: str) -> tuple[Incident, str] | None:
    """With the gateway that has it."""
    query = select(_table.c.incident, _table.c.gateway).where(_table.c.id == id)
    async with database.reading() as connection:
        row = (await connection.execute(query)).first()
    return (_incident(row.incident), row.gateway) if row else None


async def list_incidents(
    database: Database, closed: bool | None, before: tuple[datetime, str] | None, limit: int
) -> list[Incident]:
    """Newest first, from this time of opening and id."""
    opened_at, id = _table.c.opened_at, _table.c.id
    query = select(_table.c.incident).order_by(opened_at.desc(), id.desc()).limit(limit)
    if closed is not None:
        states = [state for state in IncidentState if (state is IncidentState.CLOSED) == closed]
        query = query.where(_table.c.state.in_(states))
    if before:
        place = tuple_(literal(before[0], opened_at.type), literal(before[1], id.type))
        query = query.where(tuple_(opened_at, id) < place)
    async with database.reading() as connection:
        return [_incident(fields) for fields in await connection.scalars(query)]


def _incident(fields: object) -> Incident:
    incident = from_json(KINDS[Incident], fields)
    assert isinstance(incident, Incident)
    return incident
