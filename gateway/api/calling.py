"""Routes for the calls that an operator makes. None of them needs the database."""

import asyncio
from datetime import datetime
from typing import Annotated, Literal

from fastapi import APIRouter, Query
from pydantic import BaseModel, ConfigDict, Field

from gateway.api.context import Operator, TheOffice
from gateway.api.orders import (
    AreaForm,
    Previewable,
    Transmission,
    area_of,
    radio_named,
    refusing,
    transmissions,
)
from gateway.api.paging import Page, Paging, page_of
from gateway.dsc.mmsi import Mmsi
from gateway.dsc.symbols import Band
from gateway.dsc.values import Position
from gateway.procedures.announcements import Kind, Offer, Order, Purpose
from gateway.procedures.common.pool import Slot
from gateway.procedures.common.radio import Role
from gateway.procedures.common.whereabouts import Trace
from gateway.procedures.desk import Desk
from gateway.records.events import CallRecord, Service
from gateway.records.fields import MMSI, Form, Spelt
from gateway.records.refusal import Fault, Refusal

_ADDRESS = Spelt("([0-9]{9}|[0-9]{5})", "an MMSI or a five-figure SSFC number", "232004567")
_CHANNEL = Spelt("[0-9]{1,4}", "a VHF channel", "16")


class SingleCall(Previewable):
    kind: Kind
    radio: str | None = None
    """Safety information, which goes on all six frequencies, has none."""
    to: Annotated[str, _ADDRESS] | None = None
    """A ship, a group or an SSFC number. With neither this nor `area`, it goes to all ships."""
    area: AreaForm | None = None
    channel: Annotated[str, _CHANNEL] | None = None
    """On VHF, where the message will follow, or where a paged ship is to reply."""
    khz: float | None = Field(None, ge=1605, le=27500)
    """On MF/HF, where the message will follow."""
    purpose: Purpose | None = None
    """Of an SSFC call to all ships."""


class NewCall(Form):
    to: Annotated[str, _ADDRESS]
    service: Literal["manual", "acs", "ssfc"] = "manual"
    radio: str | None = None
    """The calling radio for a manual call. Otherwise it goes where the ship was last heard."""


class PutThrough(Form):
    radio: str


class Sighting(BaseModel):
    radio: str
    site: str
    band: Band
    frequency_hz: int
    at: datetime
    cn0_dbhz: float


class LastHeard(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    mmsi: str
    at: datetime
    position: Position | None
    position_at: datetime | None
    sightings: list[Sighting]
    """The latest on each radio and frequency. Of one call, the best copy comes first."""


def calling_routes(desk: Desk) -> APIRouter:
    router = APIRouter(tags=["calling"])
    ships = desk.coast.whereabouts.ships

    @router.get("/transmissions/offers")
    async def list_offers() -> Page[Offer]:
        """Each kind of call that is legal on each band, and that a radio can send just now."""
        return Page(items=list(desk.announcements.offers()))

    @router.post("/transmissions")
    async def transmit(office: TheOffice, who: Operator, call: SingleCall) -> Page[Transmission]:
        """Send one call, and answer once it has gone. Any reply is in the DSC log."""
        order = Order(
            kind=call.kind,
            radio=None if call.radio is None else radio_named(desk, call.radio),
            to=area_of(call.area, call.to) or call.to,
            channel=int(call.channel) if call.channel else None,
            khz=call.khz,
            purpose=call.purpose,
        )
        with refusing():
            planned = desk.announcements.compose(order)
            if call.preview:
                return transmissions(planned)
            radios = [each.radio.name for each in planned]
            office.audit(who, f"transmit.{call.kind}", planned[0].text, radios=radios)
            return transmissions(planned, await asyncio.gather(*(each.send() for each in planned)))

    @router.post("/live-calls", status_code=202)
    async def call_ship(office: TheOffice, who: Operator, call: NewCall) -> CallRecord:
        """Ring the operator's telephone, then call the ship and join the two."""
        service = Service(call.service)
        if (service is Service.SSFC) != (len(call.to) == 5):
            fault = 'must be five figures for the service "ssfc", and an MMSI for the others'
            raise Refusal.invalid([Fault(fault, "to")])
        if call.radio is not None and service is not Service.MANUAL:
            raise Refusal.invalid([Fault("only a manual call names its radio", "radio")])
        radio = None if call.radio is None else radio_named(desk, call.radio)
        with refusing():
            record = desk.calls.call_ship(call.to, service, radio)
        office.audit(who, "call.start", record.id, to=call.to, service=call.service)
        return record

    @router.post("/put-through", status_code=202)
    async def put_through(office: TheOffice, who: Operator, order: PutThrough) -> CallRecord:
        """Ring the operator's telephone and join it to a radio, as after an announcement."""
        radio = radio_named(desk, order.radio)
        if radio.role not in (Role.WORKING, Role.DISTRESS):
            raise Refusal.conflict(f"{radio.channel} is for DSC alone (M.541 Annex 7)")
        with refusing():
            record = desk.calls.put_through([Slot(radio, radio.channel)])
        office.audit(who, "call.put_through", record.id, radio=radio.name)
        return record

    @router.get("/last-heard")
    async def list_last_heard(paging: Annotated[Paging, Query()]) -> Page[LastHeard]:
        """Every station that has been heard since this gateway started."""
        found = page_of(ships, lambda mmsi: (ships[mmsi].sightings[0].at, mmsi), paging)
        return Page(items=[_last_heard(each, ships[each]) for each in found.items], next=found.next)

    @router.get("/last-heard/{mmsi}")
    async def read_last_heard(mmsi: Annotated[str, MMSI]) -> LastHeard:
        if not (trace := ships.get(Mmsi(mmsi))):
            raise Refusal.not_found("station with that MMSI among those heard")
        return _last_heard(mmsi, trace)

    return router


def _last_heard(mmsi: str, trace: Trace) -> LastHeard:
    sightings = [
        Sighting(
            radio=each.radio.name,
            site=each.radio.site,
            band=each.channel.band,
            frequency_hz=each.channel.receive_hz,
            at=each.at,
            cn0_dbhz=round(each.cn0_dbhz, 1),
        )
        for each in trace.sightings
    ]
    return LastHeard(
        mmsi=mmsi,
        at=sightings[0].at,
        position=trace.position,
        position_at=trace.position_at,
        sightings=sightings,
    )
