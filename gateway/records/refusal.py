"""How a request is refused, whether it came through the API or the command line."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from http import HTTPStatus
from typing import Any

MAX_FAULTS = 200

_CODES = {
    400: "invalid",
    401: "unauthorized",
    403: "forbidden",
    404: "not_found",
    405: "method_not_allowed",
    409: "conflict",
    413: "too_large",
    422: "invalid",
    429: "busy",
    503: "unavailable",
}


@dataclass(frozen=True)
class Fault:
    message: str
    field: str | None = None
    row: int | None = None
    """In an imported file, as a spreadsheet numbers it."""
    column: str | None = None
    """In an imported file, as a spreadsheet letters it."""

    def __str__(self) -> str:
        cell = [f"row {self.row}"] * bool(self.row) + [f"column {self.column}"] * bool(self.column)
        field = f" ({self.field})" if cell and self.field else self.field or ""
        place = ", ".join(cell) + field
        return f"{place}: {self.message}" if place else self.message


class Refusal(Exception):
    def __init__(self, status: HTTPStatus, message: str, faults: Sequence[Fault] = ()) -> None:
        super().__init__(status, message, faults)
        self.status = status
        self.code = _CODES.get(status, "internal_error")
        self.message = _printable(message)
        self.faults = [
            replace(
                fault,
                message=_printable(fault.message),
                field=fault.field and _printable(fault.field),
            )
            for fault in faults[:MAX_FAULTS]
        ]

    @classmethod
    def invalid(cls, faults: Sequence[Fault]) -> "Refusal":
        more = f" (and {len(faults) - 1} more)" if len(faults) > 1 else ""
        return cls(HTTPStatus.UNPROCESSABLE_ENTITY, f"{faults[0]}{more}", faults)

    @classmethod
    def not_found(cls, what: str) -> "Refusal":
        return cls(HTTPStatus.NOT_FOUND, f"there is no {what}")

    @classmethod
    def conflict(cls, message: str) -> "Refusal":
        return cls(HTTPStatus.CONFLICT, message)

    def __str__(self) -> str:
        return self.message


def faults_of(errors: Iterable[Mapping[str, Any]]) -> list[Fault]:
    """Pydantic's errors as faults. The input is left out, since it may be a secret."""
    return [
        Fault(
            re.sub(
                "^(Input|String|Tuple) should", "must", error["msg"].removeprefix("Value error, ")
            ),
            ".".join(map(str, error["loc"])) or None,
        )
        for error in errors
    ]


def _printable(text: str) -> str:
    """It may quote what was sent, and may be shown on a terminal."""
    return "".join(each if each.isprintable() else "?" for each in text)
