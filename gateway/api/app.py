"""The FastAPI application."""

from collections.abc import Iterable
from importlib.metadata import version

from fastapi import APIRouter, FastAPI

from gateway.api import calls, logs
from gateway.api.context import Office, anyone
from gateway.api.errors import ErrorBody, handle_errors


def build_api(office: Office, routers: Iterable[APIRouter] = ()) -> FastAPI:
    """`routers` go under /api/v1 and behind the token, beside the office's own."""
    app = FastAPI(title="Coastgate", version=version("coastgate"), docs_url=None, redoc_url=None)
    app.state.office = office
    handle_errors(app)
    for router in (*routers, calls.router, logs.router):
        app.include_router(
            router, prefix="/api/v1", dependencies=[anyone], responses={"4XX": {"model": ErrorBody}}
        )

    @app.get("/healthz")
    async def alive() -> dict[str, str]:
        return {"status": "ok"}

    return app
