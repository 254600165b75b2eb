"""Finds a card by what it is, since its number changes from boot to boot."""

import fcntl
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from radio_drivers.transceiver import RadioError

_NUMBER = re.compile(r" \(hw:(\d+),\d+\)$")


@dataclass(frozen=True)
class Card:
    index: int
    names: tuple[str, ...]
    """PortAudio's name, then ALSA's identifier and udev's names for the device and its socket."""
    inputs: int
    outputs: int
    rate: float


def take_turn() -> IO[bytes]:
    """Hold this while listing and opening. PortAudio opens every card to list it, and a second
    process that looked at the same moment would take the card for missing."""
    lock = Path(__file__).open("rb")  # noqa: SIM115
    fcntl.flock(lock, fcntl.LOCK_EX)
    return lock


def list_cards() -> list[Card]:
    """A card that another process has open may be left out."""
    try:
        import sounddevice
    except Exception as error:
        raise RadioError(f"cannot load PortAudio (Debian: libportaudio2): {error}") from error
    return [
        Card(
            each["index"],
            names_of(each["name"]),
            each["max_input_channels"],
            each["max_output_channels"],
            each["default_samplerate"],
        )
        for each in sounddevice.query_devices()
    ]


def names_of(portaudio_name: str, root: Path = Path("/")) -> tuple[str, ...]:
    if not (number := _NUMBER.search(portaudio_name)):
        return (portaudio_name,)
    names = [portaudio_name[: number.start()]]
    with suppress(OSError):
        names.append((root / f"proc/asound/card{number[1]}/id").read_text().strip())
    for link in sorted(root.glob("dev/snd/by-*/*")):
        if link.resolve().name == f"controlC{number[1]}":
            names.append(link.name)
    return tuple(names)


def find_card(wanted: str, cards: list[Card]) -> Card:
    """A whole name, or failing that a part of one. It never guesses between two cards."""
    folded = wanted.casefold()
    found = [card for card in cards if any(folded == name.casefold() for name in card.names)] or [
        card for card in cards if any(folded in name.casefold() for name in card.names)
    ]
    if len(found) == 1:
        return found[0]
    if found:
        raise RadioError(
            f"{len(found)} cards fit this name; `coastgate devices` shows their others"
        )
    raise RadioError("it is unplugged or in use, or has another name in `coastgate devices`")
