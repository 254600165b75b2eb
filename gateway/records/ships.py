"""A ship, as the register holds it."""

from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from gateway.billing.money import Price
from gateway.billing.tariffs import ChargeBand
from gateway.records.fields import AAIC, MMSI, Form, Spelt, one_line

_CALL_SIGN = Spelt("[A-Z0-9]{3,10}", "3 to 10 capital letters and digits", "MABC7")
_TELEPHONE = Spelt(r"\+?[0-9]{2,18}", 'digits, with or without a "+"', "+441632960123")


class Ship(Form):
    mmsi: Annotated[str, MMSI] | None = None
    name: Annotated[str, one_line(100, "Northern Star")] | None = None
    call_sign: Annotated[str, _CALL_SIGN] | None = None
    aaic: Annotated[str, AAIC] | None = None
    """The accounting authority that gets the ship's bills."""
    bands: tuple[ChargeBand, ...] = Field(default=tuple(ChargeBand), min_length=1, max_length=3)
    """Where the station looks for the ship when it is called from the shore."""
    ssfc: Annotated[str, Spelt("[0-9]{5}", "five digits", "32145")] | None = None
    """Its sequential single-frequency code (ITU-R M.257)."""
    direct_number: Annotated[str, _TELEPHONE] | None = None
    """A telephone number that rings this ship."""
    barred: bool = False
    daily_limit: Price | None = None
    """What it may spend in one UTC day, in the currency of the tariffs."""

    @field_validator("bands")
    @classmethod
    def _in_order(cls, bands: tuple[ChargeBand, ...]) -> tuple[ChargeBand, ...]:
        return tuple(band for band in ChargeBand if band in bands)

    @model_validator(mode="after")
    def _identified(self) -> Self:
        if not self.key:
            raise ValueError("a ship needs an mmsi, or failing that an ssfc number")
        return self

    @property
    def key(self) -> str:
        return self.mmsi or self.ssfc or ""
