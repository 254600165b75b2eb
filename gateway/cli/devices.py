"""`coastgate devices`."""

from collections.abc import Iterator

import serialx
import typer

from radio_drivers.cm108 import find_chips
from radio_drivers.soundcard.names import list_cards, take_turn
from radio_drivers.transceiver import RadioError


def devices() -> None:
    """List sound cards, serial ports and CM108 chips, by the names that settings take."""
    for title, lines in [
        ("Sound cards (one that is in use may be missing)", _cards()),
        ("Serial ports", _ports()),
        ("CM108 chips", _chips()),
    ]:
        typer.echo(title)
        for line in list(lines) or ["none"]:
            typer.echo(f"  {line}")


def _cards() -> Iterator[str]:
    try:
        with take_turn():
            cards = list_cards()
    except RadioError as error:
        yield str(error)
        return
    for card in cards:
        name, *others = card.names
        yield f'device = "{name}"  # {card.inputs} in, {card.outputs} out, {card.rate:g} Hz'
        yield from (f'    or = "{other}"' for other in others)


def _ports() -> Iterator[str]:
    # This reads sysfs. Opening a port to ask it would key the radio.
    for port in serialx.list_serial_ports():
        facts = (port.manufacturer, port.product, port.resolved_device)
        yield f'port = "{port.device}"  # {", ".join(filter(None, facts))}'


def _chips() -> Iterator[str]:
    for socket, path in find_chips().items():
        yield f'device = "{socket}"  # {path}'
