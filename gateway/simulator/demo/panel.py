"""The routes behind the console's demo panel. A real station has none of them."""

from fastapi import APIRouter
from pydantic import BaseModel

from gateway.api.context import Operator
from gateway.config import Config
from gateway.records.refusal import Refusal
from gateway.simulator.demo.fleet import ANSWERS_THE_VISITOR, FLEET
from gateway.simulator.demo.traffic import AllBusy, Traffic

_CUES = {
    "call-from-ship": ("Make a ship call", Traffic.call_from_a_ship),
    "call-to-ship": ("Ring a ship", Traffic.call_to_a_ship),
    "fill": ("Fill the channels", Traffic.fill_the_channels),
    "alert": ("Raise an alert", Traffic.raise_an_alert),
}


class Cue(BaseModel):
    name: str
    title: str


class Panel(BaseModel):
    cues: list[Cue]
    ship: str
    dial: str


class Begun(BaseModel):
    text: str


def softphone_address(config: Config) -> str:
    return f"sip:{FLEET[ANSWERS_THE_VISITOR]['mmsi']}@{config.sip.listen}"


def panel_routes(traffic: Traffic, config: Config) -> APIRouter:
    router = APIRouter(tags=["demo"])

    @router.get("/demo")
    async def read_demo() -> Panel:
        """What the visitor can ask for, and what a softphone dials to ring a ship."""
        cues = [Cue(name=name, title=title) for name, (title, _) in _CUES.items()]
        return Panel(cues=cues, ship=ANSWERS_THE_VISITOR, dial=softphone_address(config))

    @router.post("/demo/{cue}", status_code=202)
    async def give_cue(_: Operator, cue: str) -> Begun:
        if cue not in _CUES:
            raise Refusal.not_found(f"such cue; there are {', '.join(_CUES)}")
        try:
            return Begun(text=_CUES[cue][1](traffic))
        except AllBusy as busy:
            raise Refusal.conflict(str(busy)) from None

    return router
