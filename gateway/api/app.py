"""The FastAPI application."""

from collections.abc import Iterable
from importlib.metadata import version
from typing import Any

from fastapi import APIRouter, FastAPI
from fastapi_offline import FastAPIOffline

from gateway.api import billing, calls, health, logs, register, stream, tokens
from gateway.api.context import Office, anyone
from gateway.api.errors import ErrorBody, handle_errors
from gateway.api.limits import Limits

_ERRORS: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": ErrorBody, "description": "Refused"},
    503: {"model": ErrorBody, "description": "The database cannot be used just now"},
}


def build_api(office: Office, routers: Iterable[APIRouter] = ()) -> FastAPI:
    """`routers` go under /api/v1 and behind the token, beside the office's own."""
    app: FastAPI = FastAPIOffline(
        title="Coastgate",
        version=version("coastgate"),
        description="Records, billing and control of a coast radio station.",
        redoc_url=None,  # ReDoc fetches a logo from the internet.
        swagger_ui_parameters={"validatorUrl": None},
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.office = office
    app.add_middleware(Limits)
    handle_errors(app)
    own = (calls, logs, register, billing, tokens, stream)
    for router in (*routers, *(module.router for module in own)):
        app.include_router(router, prefix="/api/v1", dependencies=[anyone], responses=_ERRORS)
    app.include_router(health.router)
    app.openapi()  # Now, since it takes many frames' time and is then cached.
    return app
