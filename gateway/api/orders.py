"""What the routes that make the station transmit have in common."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from http import HTTPStatus

from pydantic import BaseModel, ConfigDict, Field

from gateway.api.paging import Page
from gateway.dsc.values import Area
from gateway.procedures.common.orders import Outgoing, Refused
from gateway.procedures.common.radio import Radio
from gateway.procedures.desk import Desk
from gateway.records.fields import Form
from gateway.records.refusal import Fault, Refusal


class Transmission(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    radio: str
    frequency_hz: int
    text: str
    symbols: tuple[int, ...]
    """Empty for SSFC."""
    wait_s: float
    """How long it must still wait."""
    failure: str | None
    """Why this one was not sent, when others were."""


class Previewable(Form):
    preview: bool = False
    """Answer with what would be sent, or refuse, and do nothing."""


class AreaForm(Form):
    """In whole degrees, south and east from its north-west corner."""

    north: int = Field(ge=-90, le=90)
    west: int = Field(ge=-180, le=180)
    height: int = Field(ge=1, le=99)
    width: int = Field(ge=1, le=99)


def area_of(form: AreaForm | None, to: str | None) -> Area | None:
    if form and to:
        raise Refusal.invalid([Fault("a call goes to `to` or to `area`, not both", "area")])
    return Area(form.north, form.west, form.height, form.width) if form else None


def radio_named(desk: Desk, name: str) -> Radio:
    for radio in desk.coast.radios:
        if radio.name == name:
            return radio
    raise Refusal.invalid([Fault("must be the name of one of the station's radios", "radio")])


@contextmanager
def refusing() -> Iterator[None]:
    try:
        yield
    except Refused as refused:
        raise Refusal.conflict(str(refused)) from None


def transmissions(
    planned: Sequence[Outgoing], failures: Sequence[str | None] = ()
) -> Page[Transmission]:
    if failures and all(failures):
        raise Refusal(HTTPStatus.SERVICE_UNAVAILABLE, f"it was not sent: {failures[0]}")
    return Page(
        items=[
            Transmission(
                radio=each.radio.name,
                frequency_hz=each.channel.transmit_hz,
                text=each.text,
                symbols=each.symbols,
                wait_s=round(each.wait_s, 1),
                failure=failure,
            )
            for each, failure in zip(planned, failures or [None] * len(planned), strict=True)
        ]
    )
