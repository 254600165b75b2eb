"""Ids and time stamps. UTC only labels things: durations come from the event loop's clock."""

import uuid
from datetime import UTC, datetime


def new_id() -> str:
    """Random, so that gateways which share a database cannot collide."""
    return str(uuid.uuid4())


def utc_now() -> datetime:
    return datetime.now(UTC)
