"""Lists, newest first. A cursor names the last row, so a page costs the same at any depth."""

import asyncio
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Callable, Iterable
from datetime import datetime
from heapq import nlargest
from typing import Any, Generic, TypeVar

from pydantic import BaseModel, Field, field_validator
from sqlalchemy import Column, ColumnElement, literal, select, tuple_

from gateway.records.database import Database
from gateway.records.fields import in_utc
from gateway.records.filters import Filter
from gateway.records.refusal import Fault, Refusal

MAX_PAGE = 200
ROWS_A_TURN = 25
"""Decoded before the media clock gets the loop again."""

Item = TypeVar("Item")


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    next: str | None = None
    """Give this as `cursor` for the next page. Null on the last."""


class Paging(Filter):
    limit: int = Field(default=50, ge=1)
    """A page holds at most 200, however many are asked for."""
    cursor: str | None = Field(default=None, max_length=400)

    @field_validator("limit")
    @classmethod
    def _at_most_a_page(cls, limit: int) -> int:
        return min(limit, MAX_PAGE)


async def page(
    database: Database,
    order: Column[Any],
    paging: Paging,
    where: Iterable[ColumnElement[bool]] = (),
) -> dict[str, Any]:
    """Rows of the table that has the time column `order`, as the fields of a Page."""
    (key,) = order.table.primary_key
    query = select(order.table).where(*where).order_by(order.desc(), key.desc())
    if paging.cursor:
        moment, last = read_cursor(paging.cursor)
        place = tuple_(literal(moment, order.type), literal(last, key.type))
        query = query.where(tuple_(order, key) < place)
    async with database.reading() as connection:
        found = await connection.execute(query.limit(paging.limit + 1))
    rows: list[dict[str, Any]] = []
    for some in found.mappings().partitions(ROWS_A_TURN):
        rows += map(dict, some)
        await asyncio.sleep(0)
    if len(rows) <= paging.limit:
        return {"items": rows}
    rows.pop()
    return {"items": rows, "next": _cursor(rows[-1][order.name], rows[-1][key.name])}


def page_of(
    items: Iterable[Item], place: Callable[[Item], tuple[datetime, str]], paging: Paging
) -> Page[Item]:
    """The same for what is in memory. `place` gives an item's time and key."""
    before = read_cursor(paging.cursor) if paging.cursor else None
    later = (item for item in items if before is None or place(item) < before)
    found = nlargest(paging.limit + 1, later, key=place)
    more = len(found) > paging.limit
    return Page(items=found[: paging.limit], next=_cursor(*place(found[-2])) if more else None)


def _cursor(moment: datetime, key: str) -> str:
    return urlsafe_b64encode(f"{moment.isoformat()} {key}".encode()).decode().rstrip("=")


def read_cursor(cursor: str) -> tuple[datetime, str]:
    try:
        moment, key = urlsafe_b64decode(cursor + "==").decode().split(" ", 1)
        return in_utc(datetime.fromisoformat(moment)), key
    except ValueError:
        raise Refusal.invalid([Fault("must be the `next` of an earlier page", "cursor")]) from None
