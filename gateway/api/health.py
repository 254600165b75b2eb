"""Routes for machines that watch the station. They need no token, and name no ship or number."""

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import BaseModel, ConfigDict

from gateway.api.context import TheOffice

router = APIRouter(tags=["health"])


class Readiness(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)

    ready: bool
    unwell: list[str]
    """The sources of the standing alarms. `/api/v1/alarms/standing` says what is wrong."""


@router.get("/healthz")
async def alive() -> dict[str, str]:
    """200 once the watch is running, whatever else is unwell."""
    return {"status": "ok"}


@router.get("/readyz", responses={503: {"model": Readiness}})
async def ready(office: TheOffice, response: Response) -> Readiness:
    """200 if no alarm stands, and otherwise 503."""
    unwell = sorted(office.journal.alarms.standing)
    response.status_code = 503 if unwell else 200
    return Readiness(ready=not unwell, unwell=unwell)


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
async def metrics(office: TheOffice) -> Response:
    """For Prometheus."""
    return Response(generate_latest(office.metrics.registry), media_type=CONTENT_TYPE_LATEST)
