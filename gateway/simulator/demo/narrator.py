"""Tells each call's story as it happens, and prints the records."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from gateway.dsc.describe import clock
from gateway.records.events import AlarmEvent, CallEvent, Incident, Party, Step
from gateway.simulator.demo.fleet import NAMES

_COLOURS = ("cyan", "green", "yellow", "magenta", "blue", "bright_red")
_STYLES = {mmsi: _COLOURS[place % len(_COLOURS)] for place, mmsi in enumerate(NAMES)}
_ARROWS = {
    (Party.SHIP, Party.STATION): "ship > coast",
    (Party.STATION, Party.SHIP): "ship < coast",
    (Party.STATION, Party.TELEPHONE): "       coast > phone",
    (Party.TELEPHONE, Party.STATION): "       coast < phone",
}


class Narrator:
    def __init__(self) -> None:
        self._console = Console(highlight=False, markup=False, emoji=False)
        self._steps_told: dict[str, int] = {}
        """For each incident, which comes whole at every change."""

    def say(self, text: str, style: str = "") -> None:
        self._console.print(text, style=style, soft_wrap=True)

    def hear(self, event: object) -> None:
        match event:
            case CallEvent(step=Step(source, target, text)):
                arrow = _ARROWS.get((source, target), "       coast")
                self._tell(event.at, event.record.ship_mmsi, Text(arrow, "dim"), text)
            case Incident():
                for step in event.history[self._steps_told.get(event.id, 0) :]:
                    text = f"{step.by}: {step.text}" if step.by else step.text
                    self._tell(step.at, event.ship_mmsi, Text("DISTRESS", "bold red"), text)
                self._steps_told[event.id] = len(event.history)
            case AlarmEvent(cleared_at=None):
                self.say(f"alarm: {event.source}: {event.text}", "red")

    def _tell(self, at: datetime, mmsi: str | None, label: Text, text: str) -> None:
        ship = mmsi or ""
        label.align("left", 22)
        name = (f"{NAMES.get(ship, ship):10}", _STYLES.get(ship, ""))
        line = Text.assemble((f"{at:%H:%M:%S} ", "dim"), name, label, text)
        self._console.print(line, soft_wrap=True)

    def list_records(self, records: Sequence[dict[str, Any]]) -> None:
        table = Table(box=None, pad_edge=False, padding=(0, 1, 0, 0), header_style="bold")
        for heading in ("Ship", "Direction", "Number", "Channel", "Time", "End"):
            table.add_column(heading, no_wrap=True)
        for record in records:
            table.add_row(
                record["ship_mmsi"],
                record["direction"],
                record["number"] or "operator",
                f"{record['band']} {record['channel'] or '-'}",
                clock(record["chargeable_seconds"]),
                record["end_cause"],
            )
        self.say("\nThe records, from GET /api/v1/calls", "bold")
        self._console.print(table)
