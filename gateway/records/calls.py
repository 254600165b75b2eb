"""Finished calls, as they are read back."""

from datetime import datetime
from decimal import Decimal
from typing import Annotated

from pydantic import BaseModel, ConfigDict
from sqlalchemy import ColumnElement

from gateway.billing.ledger import Pricing
from gateway.dsc.symbols import Band
from gateway.records import tables
from gateway.records.events import Cause, Direction, Measurement, Service
from gateway.records.fields import MMSI, one_line
from gateway.records.filters import Span

_BROAD = ("direction", "band", "end_cause", "pricing")


class Call(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    id: str
    gateway: str
    direction: Direction
    service: Service
    ship_mmsi: str | None
    number: str | None
    """What the ship keyed, or the calling subscriber's number."""
    dialled: str | None
    """What crossed the trunk as the called number."""
    band: str | None
    site: str | None
    channel: str | None
    frequency_hz: int | None
    started_at: datetime
    answered_at: datetime | None
    ended_at: datetime
    chargeable_seconds: int
    end_cause: Cause
    sip_status: int | None
    q850_cause: int | None
    pricing: Pricing
    charge: Decimal | None
    """Null if no tariff applied, which is not the same as free."""
    currency: str | None
    tariffs: list[dict[str, str | int | None]]
    """The fields of each tariff, as they were when it priced this call."""
    measurements: list[Measurement]


class CallFilter(Span):
    ship_mmsi: Annotated[str, MMSI] | None = None
    number: Annotated[str, one_line(100, "01632960123")] | None = None
    direction: Direction | None = None
    band: Band | None = None
    end_cause: Cause | None = None
    pricing: Pricing | None = None

    def where(self) -> list[ColumnElement[bool]]:
        if not (self.ship_mmsi or self.number):
            return self.conditions(tables.calls, "started_at")
        # SQLite does not know which index narrows the most. An expression hides the others.
        broad = self.model_dump(include=set(_BROAD), exclude_none=True)
        narrow = self.model_copy(update=dict.fromkeys(_BROAD))
        return [
            *narrow.conditions(tables.calls, "started_at"),
            *(tables.calls.c[name].concat("") == value for name, value in broad.items()),
        ]
