"""Routes for periods, statements and corrections."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Response

from gateway.api.context import Clerk, TheOffice
from gateway.api.paging import Page
from gateway.api.register import A_SHEET
from gateway.billing import periods
from gateway.billing.periods import MONTH, Account, Correction, Period, Repricing
from gateway.billing.statements import Line, Statement, StatementQuery, write_statement

router = APIRouter(tags=["billing"])

Month = Annotated[str, MONTH]
_OTHER_FORMATS = {"content": {"text/html": {}, **A_SHEET["content"]}}


@router.get("/periods")
async def list_periods(office: TheOffice, _: Clerk) -> Page[Period]:
    """The months, in UTC, that have lines or are closed."""
    return Page(items=await periods.list_periods(office.database))


@router.get("/periods/{period}/accounts")
async def list_accounts(office: TheOffice, _: Clerk, period: Month) -> Page[Account]:
    """Who is owed a statement for this month."""
    return Page(items=await periods.list_accounts(office.database, period))


@router.post("/periods/{period}/close")
async def close_period(office: TheOffice, who: Clerk, period: Month) -> Period:
    """Fix a past month's statements for ever. This cannot be undone."""
    return await periods.close(office.database, who.name, period)


@router.get("/statements/{period}", response_model=Statement, responses={200: _OTHER_FORMATS})
async def read_statement(
    office: TheOffice, _: Clerk, period: Month, query: Annotated[StatementQuery, Query()]
) -> Response:
    """For an accounting authority, a ship, or with neither for everybody."""
    name = "-".join(filter(None, ["statement", period, query.aaic, query.ship_mmsi]))
    return await office.workers.download(
        f"{name}.{query.format}", write_statement, office.station, period, query
    )


@router.post("/corrections", response_model=Line, status_code=201)
async def add_correction(office: TheOffice, who: Clerk, correction: Correction) -> Any:
    """Add a charge or a credit to the present month."""
    return await periods.correct(office.database, who.name, correction)


@router.post("/repricing")
async def reprice(office: TheOffice, who: Clerk) -> Repricing:
    """Price the calls that had no tariff, and give open lines with no AAIC their ship's."""
    return await office.workers.run(periods.reprice, who.name)
