"""Routes for finished calls."""

from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel
from sqlalchemy import select

from gateway.api.context import TheOffice
from gateway.api.paging import Page, Paging, page
from gateway.api.register import A_SHEET
from gateway.records import tables
from gateway.records.calls import Call, CallFilter
from gateway.records.events import Party, Stage
from gateway.records.refusal import Refusal
from gateway.records.sheets import exporting
from gateway.records.sheets.writing import SheetFormat
from gateway.records.traffic import Slot, TrafficQuery, traffic

MAX_STEPS = 1000

router = APIRouter(tags=["calls"])


class CallQuery(CallFilter, Paging):
    pass


class ExportQuery(CallFilter):
    format: SheetFormat = SheetFormat.CSV


class TimelineStep(BaseModel):
    sequence: int
    at: datetime
    stage: Stage
    source: Party
    target: Party
    text: str
    cn0_dbhz: float | None


@router.get("/calls", response_model=Page[Call])
async def list_calls(office: TheOffice, query: Annotated[CallQuery, Query()]) -> Any:
    """Every finished attempt, answered or not. Calls in progress are at `/live-calls`."""
    return await page(office.database, tables.calls.c.started_at, query, query.where())


@router.get("/calls/export", response_class=Response, responses={200: A_SHEET})
async def export_calls(office: TheOffice, query: Annotated[ExportQuery, Query()]) -> Response:
    """Every call that matches, the oldest first."""
    which = CallFilter(**query.model_dump(exclude={"format"}))
    name = f"calls.{query.format}"
    return await office.workers.download(name, exporting.export_calls, query.format, which)


@router.get("/traffic")
async def read_traffic(office: TheOffice, query: Annotated[TrafficQuery, Query()]) -> Page[Slot]:
    """Attempts, answers and refusals. By default, for each of the last 24 hours."""
    return Page(items=await traffic(office.database, query))


@router.get("/calls/{id}", response_model=Call)
async def read_call(office: TheOffice, id: str) -> Any:
    async with office.database.reading() as connection:
        found = await connection.execute(select(tables.calls).where(tables.calls.c.id == id))
    if row := found.mappings().first():
        return dict(row)
    raise Refusal.not_found("finished call with that id")


@router.get("/calls/{id}/timeline", response_model=Page[TimelineStep])
async def read_timeline(office: TheOffice, id: str) -> Any:
    """The steps of a call, finished or not, in the order that they happened."""
    steps = tables.call_steps
    query = select(steps).where(steps.c.call_id == id).order_by(steps.c.sequence).limit(MAX_STEPS)
    async with office.database.reading() as connection:
        rows = [dict(row) for row in (await connection.execute(query)).mappings()]
    if not rows:
        await read_call(office, id)
    return {"items": rows}
