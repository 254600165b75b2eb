"""Every event as it happens, as server-sent events."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator
from http import HTTPStatus

from fastapi import APIRouter
from fastapi.responses import StreamingResponse
from pydantic_core import to_json as encode

from gateway.api.context import Bearer, Office, TheOffice, Viewer
from gateway.records.kinds import AuditEvent, Entry, kind_of, to_json
from gateway.records.refusal import Refusal
from gateway.records.stamps import utc_now
from gateway.records.tokens import Role
from gateway.tasks import wait_at_most

HEARTBEAT_S = 2.0
MAX_BEHIND = 1000
"""A client that falls further behind is told so and cut off. It should reload and reconnect."""
MAX_STREAMS = 50

router = APIRouter(tags=["station"])


class EventStream(StreamingResponse):
    media_type = "text/event-stream"


@router.get("/events", response_class=EventStream)
async def follow_events(office: TheOffice, who: Viewer, bearer: Bearer) -> EventStream:
    """Each event is named for its kind. A `heartbeat` comes first, and then every 2 s."""
    assert bearer
    if len(office.streams) >= MAX_STREAMS:
        raise Refusal(HTTPStatus.TOO_MANY_REQUESTS, f"{MAX_STREAMS} streams are open already")
    events = _events(office, bearer.credentials, audit=who.role is Role.ADMINISTRATOR)
    return EventStream(events, headers={"X-Accel-Buffering": "no"})


async def _events(office: Office, token: str, audit: bool) -> AsyncIterator[bytes]:
    waiting: deque[Entry] = deque(maxlen=MAX_BEHIND + 1)
    news = asyncio.Event()
    clock = asyncio.get_running_loop().time

    def take(entry: Entry) -> None:
        if audit or not isinstance(entry, AuditEvent):
            waiting.append(entry)
            news.set()

    office.streams.add(news)
    try:
        with office.journal.listening(take):
            beat_at = clock()
            # The token is asked about each time, so that revoking it ends the stream.
            while not office.stopping and office.holder(token):
                if len(waiting) > MAX_BEHIND:
                    yield _frame("overflow", {})
                    return
                if clock() >= beat_at:
                    beat_at = clock() + HEARTBEAT_S
                    yield _frame("heartbeat", {"at": utc_now()})
                elif waiting:
                    entry = waiting.popleft()
                    yield _frame(kind_of(entry), to_json(entry))
                    await asyncio.sleep(0)
                else:
                    news.clear()
                    await wait_at_most(beat_at - clock(), news)
    finally:
        office.streams.remove(news)


def _frame(name: str, data: object) -> bytes:
    return b"event: %b\ndata: %b\n\n" % (name.encode(), encode(data))
