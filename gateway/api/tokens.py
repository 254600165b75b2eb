"""Routes for tokens."""

from typing import Annotated, Any

from fastapi import APIRouter, Query

from gateway.api.context import Administrator, TheOffice, Viewer
from gateway.api.paging import Page, Paging, page
from gateway.records import tables, tokens
from gateway.records.tokens import Holder, NewToken, Token

router = APIRouter(tags=["tokens"])


@router.get("/me")
async def who_am_i(who: Viewer) -> Holder:
    return who


@router.get("/tokens", response_model=Page[Token])
async def list_tokens(
    office: TheOffice, _: Administrator, paging: Annotated[Paging, Query()]
) -> Any:
    return await page(office.database, tables.tokens.c.created_at, paging)


@router.post("/tokens", status_code=201)
async def issue_token(office: TheOffice, who: Administrator, holder: Holder) -> NewToken:
    return await office.applied(tokens.issue(office.database, who.name, holder))


@router.delete("/tokens/{id}", status_code=204)
async def revoke_token(office: TheOffice, who: Administrator, id: str) -> None:
    """It stops working here at once, and on other gateways within a second or two."""
    await office.applied(tokens.revoke(office.database, who.name, id))
