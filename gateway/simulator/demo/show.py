"""Plays the scenes, once or for as long as the visitor stays."""

import asyncio
import json
import urllib.request
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from gateway.procedures.timing import Timer, meanwhile, within
from gateway.simulator import vhf_ship
from gateway.simulator.demo.narrator import Narrator
from gateway.simulator.demo.scenes import PROGRAMME, Outcome, Scene, SceneFailed
from gateway.simulator.demo.world import World
from gateway.simulator.ship import Ship
from gateway.simulator.ship_call import NotConnected

SCENE = Timer(150, "the longest scene")
RECORDS = Timer(10, "from the journal to the database")
BETWEEN_SCENES_S = 0.5
BETWEEN_ROUNDS_S = 15
ANSWERS_THE_VISITOR = "Dunlin"


async def play_once(world: World, narrator: Narrator) -> bool:
    """Whether every scene went as it should, and left the record that it should."""
    played = await asyncio.gather(*(_play(world, narrator, scenes) for scenes in PROGRAMME))
    expected = [outcome for outcomes in played for outcome in outcomes if outcome]
    await within(RECORDS, _until_recorded(world, len(expected)))
    records = await _records(world)
    narrator.list_records(records)

    unclaimed, missing = list(records), []
    for outcome in expected:
        if record := next((each for each in unclaimed if _agrees(each, outcome)), None):
            unclaimed.remove(record)
        else:
            missing.append(outcome)
            narrator.say(f"FAILED: no record of {outcome}", "bold red")
    return all(map(all, played)) and not missing and not unclaimed


async def play_on(world: World, narrator: Narrator) -> None:
    config, ship = world.config, world.ships[ANSWERS_THE_VISITOR]
    narrator.say(
        f'Records:   curl -H "Authorization: Bearer {world.token}" '
        f"http://{config.api.listen}/api/v1/calls\n"
        f"Softphone: dial sip:{ship.mmsi}@{config.sip.listen} from this machine to ring "
        f"{ANSWERS_THE_VISITOR}\nCtrl-C stops the demo."
    )

    async def repeat(scenes: Sequence[Scene]) -> None:
        while True:
            await _play(world, narrator, scenes)
            await asyncio.sleep(BETWEEN_ROUNDS_S)

    async with meanwhile(_answer_calls(ship)):
        await asyncio.gather(*map(repeat, PROGRAMME))


async def _answer_calls(ship: Ship) -> None:
    while True:
        with suppress(NotConnected):
            call = await vhf_ship.answer(ship, seconds=3600)
            await call.cleared()


async def _play(world: World, narrator: Narrator, scenes: Sequence[Scene]) -> list[Outcome | None]:
    """None stands for a scene that failed."""
    outcomes: list[Outcome | None] = []
    for scene in scenes:
        narrator.say(f"\n{scene.title}", "bold")
        try:
            if not (played := await within(SCENE, scene.play(world))):
                raise SceneFailed(f"it did not finish within {SCENE.seconds:g} s")
            outcomes += played
        except (SceneFailed, NotConnected) as failure:
            narrator.say(f"FAILED: {scene.title}: {failure}", "bold red")
            outcomes.append(None)
        await asyncio.sleep(BETWEEN_SCENES_S)
    return outcomes


def _agrees(record: dict[str, Any], outcome: Outcome) -> bool:
    same_call = (record["ship_mmsi"], record["end_cause"]) == (outcome.ship, outcome.cause)
    return same_call and outcome.told_seconds in (None, record["chargeable_seconds"])


async def _until_recorded(world: World, count: int) -> None:
    while len(await _records(world)) < count:
        await asyncio.sleep(0.2)


async def _records(world: World) -> list[dict[str, Any]]:
    """Oldest first, and read as any client would."""
    request = urllib.request.Request(
        f"http://{world.config.api.listen}/api/v1/calls",
        headers={"Authorization": f"Bearer {world.token}"},
    )

    def fetch() -> list[dict[str, Any]]:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(request, timeout=RECORDS.seconds) as response:
            return list(reversed(json.load(response)["items"]))

    return await asyncio.to_thread(fetch)
