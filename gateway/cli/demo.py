"""`coastgate demo`."""

import asyncio
import logging
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.errors import fail
from gateway.cli.run import stop_signal
from gateway.procedures.common.timing import first_of
from gateway.simulator.demo.books import past_calls
from gateway.simulator.demo.narrator import Narrator
from gateway.simulator.demo.show import play_on, play_once
from gateway.simulator.demo.world import demo_world


def demo(
    once: Annotated[
        bool, typer.Option("--once", help="Play each kind of call once, and print the records.")
    ] = False,
) -> None:
    """Run a station with simulated ships and telephones. It needs no radio and no trunk."""
    logging.basicConfig(level=logging.ERROR)
    try:
        with tempfile.TemporaryDirectory(prefix="coastgate-demo-") as folder:
            went_well = asyncio.run(_show(Path(folder), once))
    except OSError as error:
        fail(error)
    if once and not went_well:
        fail("not every call went as it should")


async def _show(folder: Path, once: bool) -> bool | None:
    stop, narrator = stop_signal(), Narrator()

    async def stopped() -> None:
        await stop.wait()

    async with demo_world(folder, usual_ports=not once) as world:
        station = world.config.station
        narrator.say(f"{station.name} ({station.mmsi}) is on watch, with simulated radios.", "bold")
        journal = world.gateway.office.journal
        for event in () if once else past_calls():
            journal.publish(event)
        with journal.listening(narrator.hear):
            return await first_of((play_once if once else play_on)(world, narrator), stopped())
