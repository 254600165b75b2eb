"""Routes for distress incidents and the alarm. They work while the database is down."""

import asyncio
from contextlib import suppress
from datetime import datetime, time
from typing import Annotated, Literal

from fastapi import APIRouter, Query
from pydantic import Field

from gateway.api.context import Office, Operator, TheOffice
from gateway.api.orders import (
    AreaForm,
    Previewable,
    Transmission,
    area_of,
    radio_named,
    refusing,
    transmissions,
)
from gateway.api.paging import Page, Paging, page_of, read_cursor
from gateway.dsc.mmsi import Mmsi
from gateway.dsc.symbols import Nature
from gateway.dsc.values import Distress, Position
from gateway.procedures.desk import Desk
from gateway.procedures.distress.incidents import Case
from gateway.records.database import DatabaseDown
from gateway.records.events import CallRecord, Happening, Incident, IncidentState, UrgentCall
from gateway.records.fields import MMSI, Form, Spelt, one_line
from gateway.records.incidents import list_incidents, read_incident
from gateway.records.refusal import Refusal

DATABASE_S = 1.0
"""After this long, the list is made from the incidents in hand alone."""

_TIME = Spelt("([01][0-9]|2[0-3]):[0-5][0-9]", "hours and minutes in UTC", "14:05")
NatureName = Literal[
    "fire",
    "flooding",
    "collision",
    "grounding",
    "listing",
    "sinking",
    "adrift",
    "undesignated",
    "abandoning_ship",
    "piracy",
    "man_overboard",
    "epirb",
]


class IncidentQuery(Paging):
    closed: bool | None = None


class Place(Form):
    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=180)


class Report(Form):
    ship_mmsi: Annotated[str, MMSI] | None = None
    nature: NatureName
    position: Place | None = None
    position_time: Annotated[str, _TIME] | None = None


class Closing(Form):
    note: Annotated[str, one_line(500, "All four aboard the lifeboat")] | None = None


class Acknowledgement(Previewable):
    silence_device: bool = False
    """Needed for a man-overboard device, whose DSC transmitter an acknowledgement switches off."""


class Relay(Previewable):
    radio: str
    to: Annotated[str, MMSI] | None = None
    """One ship. With neither this nor `area`, it goes to all ships."""
    area: AreaForm | None = None


def distress_routes(desk: Desk) -> APIRouter:
    router = APIRouter(tags=["distress"])
    cases, commands = desk.incidents.cases, desk.distress

    async def recorded(office: Office, id: str) -> tuple[Incident, str]:
        if not (found := await read_incident(office.database, id)):
            raise Refusal.not_found("incident with that id")
        return found

    async def in_hand(office: Office, id: str) -> Case:
        if id in cases:
            return cases[id]
        incident, gateway = await recorded(office, id)
        if gateway != office.journal.gateway:
            raise Refusal.conflict(f"the gateway {gateway} has this incident: command it there")
        return desk.incidents.adopt(incident)

    @router.get("/distress")
    async def list_distress(
        office: TheOffice, query: Annotated[IncidentQuery, Query()]
    ) -> Page[Incident]:
        """Incidents, the latest to be opened first."""
        before, found = read_cursor(query.cursor) if query.cursor else None, []
        with suppress(DatabaseDown, TimeoutError):
            async with asyncio.timeout(DATABASE_S):
                found = await list_incidents(office.database, query.closed, before, query.limit + 1)
        # The database is a moment behind what is in hand.
        latest = {each.id: each for each in found} | {id: c.incident for id, c in cases.items()}
        wanted = (
            each
            for each in latest.values()
            if query.closed in (None, each.state is IncidentState.CLOSED)
        )
        return page_of(wanted, _place, query)

    @router.post("/distress", status_code=201)
    async def report_distress(office: TheOffice, who: Operator, report: Report) -> Incident:
        """Open an incident for distress that was notified by other means, so as to relay it."""
        distress = Distress(
            Nature[report.nature.upper()],
            Position(**report.position.model_dump()) if report.position else None,
            time.fromisoformat(report.position_time) if report.position_time else None,
            mode=None,
        )
        with refusing():
            casualty = Mmsi(report.ship_mmsi) if report.ship_mmsi else None
            case = commands.report(casualty, distress, who.name)
        office.audit(who, "distress.report", case.incident.id)
        return case.incident

    @router.get("/distress/{id}")
    async def read_distress(office: TheOffice, id: str) -> Incident:
        return cases[id].incident if id in cases else (await recorded(office, id))[0]

    @router.post("/distress/{id}/take-up")
    async def take_up(office: TheOffice, who: Operator, id: str) -> Incident:
        """Reset the alarm. Every other command to an incident does so too."""
        case = await in_hand(office, id)
        with refusing():
            commands.take_up(case, who.name)
        office.audit(who, "distress.take_up", id)
        return case.incident

    @router.post("/distress/{id}/acknowledge")
    async def acknowledge(
        office: TheOffice, who: Operator, id: str, order: Acknowledgement | None = None
    ) -> Page[Transmission]:
        """Acknowledge the alert, and each ship's relay, on every frequency where it was heard.

        It answers at once. On MF/HF the calls wait until a minute after the alert, and the
        incident's history says when they have gone. **It silences a man-overboard device.**
        """
        case, order = await in_hand(office, id), order or Acknowledgement()
        with refusing():
            planned = commands.acknowledgements(case, silence_device=order.silence_device)
        if not order.preview:
            commands.acknowledge(case, who.name, planned)
            office.audit(who, "distress.acknowledge", id, calls=[each.text for each in planned])
        return transmissions(planned)

    @router.post("/distress/{id}/relay")
    async def relay(office: TheOffice, who: Operator, id: str, order: Relay) -> Page[Transmission]:
        """Relay to all ships (VHF), an area (MF/HF) or one ship. It answers once that has gone."""
        case = await in_hand(office, id)
        to = area_of(order.area, order.to) or (Mmsi(order.to) if order.to else None)
        with refusing():
            planned = commands.relay_call(case, radio_named(desk, order.radio), to)
        if order.preview:
            return transmissions([planned])
        office.audit(who, "distress.relay", id, radio=order.radio, calls=[planned.text])
        return transmissions([planned], [await commands.relay(case, who.name, planned)])

    @router.post("/distress/{id}/put-through", status_code=202)
    async def put_through_to_distress(office: TheOffice, who: Operator, id: str) -> CallRecord:
        """Ring the operator, and join the telephone to the distress traffic channel."""
        case = await in_hand(office, id)
        with refusing():
            call = desk.calls.put_through(commands.traffic_slots(case), case.incident.ship_mmsi)
        case.command(Happening.COMMAND, "asked for the distress traffic channel", who.name)
        office.audit(who, "distress.put_through", id, call=call.id)
        return call

    @router.post("/distress/{id}/close")
    async def close_distress(
        office: TheOffice, who: Operator, id: str, closing: Closing | None = None
    ) -> Incident:
        """An acknowledgement that still waits is not sent. A later alert opens a new incident."""
        case, note = await in_hand(office, id), closing.note if closing else None
        with refusing():
            commands.close(case, who.name, note)
        office.audit(who, "distress.close", id, note=note)
        return case.incident

    @router.get("/urgent-calls")
    async def list_urgent_calls() -> Page[UrgentCall]:
        """Urgency calls, and distress traffic of no known incident, whose alarm is not reset."""
        return Page(items=list(reversed(desk.urgent_calls.standing.values())))

    @router.delete("/urgent-calls/{id}", status_code=204)
    async def reset_urgent_call(office: TheOffice, who: Operator, id: str) -> None:
        if not desk.urgent_calls.reset(id, who.name):
            raise Refusal.not_found("urgent call with that id")
        office.audit(who, "urgent_call.reset", id)

    return router


def _place(incident: Incident) -> tuple[datetime, str]:
    return incident.opened_at, incident.id
