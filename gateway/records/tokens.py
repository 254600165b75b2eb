"""Bearer tokens. Only their digests are kept."""

from enum import StrEnum
from hashlib import sha256
from typing import Annotated

from gateway.records.fields import Form, one_line


class Role(StrEnum):
    VIEWER = "viewer"
    OPERATOR = "operator"
    BILLING = "billing"
    ADMINISTRATOR = "administrator"


class Holder(Form):
    """Whom a token stands for."""

    name: Annotated[str, one_line(60, "night watch")]
    """It appears in the audit log."""
    role: Role


def digest(token: str) -> str:
    # A token is 256 random bits, so a slow hash would add nothing.
    return sha256(token.encode(errors="replace")).hexdigest()
