"""Amounts of money: decimals of at most four places, in any currency."""

import re
from decimal import ROUND_HALF_UP, Decimal
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, PlainSerializer, WithJsonSchema

PLACES = 4
_CENT = Decimal("0.01")
_SMALLEST = Decimal(1).scaleb(-PLACES)
_UNSIGNED = r"[0-9]{1,9}(\.[0-9]{1,4})?"


def tidy(amount: Decimal) -> Decimal:
    """Rounded half up to four places, and written with two if those are enough."""
    rounded = amount.quantize(_SMALLEST, ROUND_HALF_UP) + 0  # Adding 0 turns -0 into 0.
    cents = rounded.quantize(_CENT)
    return cents if cents == rounded else rounded


def _read(value: object) -> Decimal:
    if isinstance(value, float):
        raise ValueError('must be a string, such as "1.74", so that no digit is lost')
    if not re.fullmatch(f"-?{_UNSIGNED}", str(value)):
        raise ValueError("must be an amount such as 1.74, with up to 9 digits and 4 decimals")
    return tidy(Decimal(str(value)))


def _not_negative(amount: Decimal) -> Decimal:
    if amount < 0:
        raise ValueError("must not be negative")
    return amount


def _currency(code: object) -> str:
    if not isinstance(code, str) or not re.fullmatch("[A-Za-z]{3}", code):
        raise ValueError("must be three letters, such as SDR or EUR")
    # XDR is ISO 4217's name for the SDR. One spelling keeps them in one total.
    return code.upper().replace("XDR", "SDR")


def _spelt(pattern: str, example: str) -> WithJsonSchema:
    return WithJsonSchema({"type": "string", "pattern": f"^{pattern}$", "examples": [example]})


Amount = Annotated[
    Decimal,
    BeforeValidator(_read),
    PlainSerializer(str, when_used="json"),
    _spelt(f"-?{_UNSIGNED}", "-1.74"),
]
Price = Annotated[Amount, AfterValidator(_not_negative), _spelt(_UNSIGNED, "1.74")]
Currency = Annotated[str, BeforeValidator(_currency), _spelt("[A-Za-z]{3}", "SDR")]
