"""Plays the scenes once, or steady traffic for as long as the visitor stays."""

import asyncio
from collections.abc import Sequence
from typing import Any

from gateway.procedures.common.timing import Timer, first_of, within
from gateway.simulator.demo.fleet import ANSWERS_THE_VISITOR
from gateway.simulator.demo.narrator import Narrator
from gateway.simulator.demo.panel import softphone_address
from gateway.simulator.demo.scenes import PROGRAMME, Outcome, Scene, SceneFailed
from gateway.simulator.demo.world import World
from gateway.simulator.ship_call import NotConnected

SCENE = Timer(150, "the longest scene")
RECORDS = Timer(10, "from the journal to the database")
BETWEEN_SCENES_S = 0.5
INVITE_EVERY_S = 45
"""The narration soon pushes the link off the screen."""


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
    async def invite() -> None:
        while True:
            narrator.say(
                f"\nConsole:   http://{world.config.api.listen}/#token={world.token}", "bold"
            )
            narrator.say(
                f"Softphone: dial {softphone_address(world.config)} from this machine to ring "
                f"{ANSWERS_THE_VISITOR}\nCtrl-C stops the demo.\n"
            )
            await asyncio.sleep(INVITE_EVERY_S)

    await first_of(invite(), world.traffic.keep_up())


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
    """Oldest first."""
    return list(reversed((await world.request("GET", "calls"))["items"]))
