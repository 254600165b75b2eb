"""uvicorn, as a guest on the station's loop."""

import asyncio
import os
import socket
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager

import uvicorn
from fastapi import FastAPI

from gateway.api.context import Office
from radio_drivers.address import Address
from radio_drivers.section import Section

MAX_CONNECTIONS = 200
STOP_S = 1


class ApiSettings(Section):
    listen: Address = Address("127.0.0.1", 8080)
    """It speaks plain HTTP, so put a TLS proxy before any address but loopback."""


class CannotListen(OSError):
    """The API's address cannot be had. The message says why."""


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Signals are the station's: it has transmitters to release first."""
        yield


@asynccontextmanager
async def serving(app: FastAPI, settings: ApiSettings) -> AsyncIterator[None]:
    config = uvicorn.Config(
        app,
        lifespan="off",
        ws="none",
        log_config=None,
        log_level="warning",
        access_log=False,
        server_header=False,
        limit_concurrency=MAX_CONNECTIONS,
        timeout_graceful_shutdown=STOP_S,
    )
    server = _Server(config)
    with _listen(settings.listen) as listener:
        office: Office = app.state.office
        task = asyncio.create_task(server.serve([listener]), name="api")
        try:
            yield
        finally:
            office.stop()
            server.should_exit = True
            await task


def _listen(address: Address) -> socket.socket:
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    try:
        listener = socket.create_server((address.host, address.port), family=family)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such host"
        raise CannotListen(f"api.listen: cannot listen on {address}: {reason}") from error
    # Inherited by each connection. Without it, a reply's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
