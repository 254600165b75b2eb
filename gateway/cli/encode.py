"""`coastgate encode`: one call as audio."""

import re
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from dsp.dsc.framing import ENDS_OF_SEQUENCE, call_bits
from dsp.dsc.modem import MODEMS
from dsp.dsc.modulator import modulate
from dsp.pcm import amplitude
from gateway.cli.errors import fail
from gateway.cli.named_call import Kind, NamedCall
from gateway.cli.recordings import save_recording
from gateway.dsc import calls
from gateway.dsc.compose import SHORT_DOTS, compose_call, dot_count
from gateway.dsc.describe import describe
from gateway.dsc.parse import parse_call
from gateway.dsc.symbols import Band

_MARGIN_SECONDS = 0.25
"""Of silence at the end, for players and decoders that stop early."""
_NAMED = "A call by name"


def _named(text: str, *flags: str) -> Any:
    return typer.Option(*flags, help=text, rich_help_panel=_NAMED, show_default=False)


def encode(
    band: Annotated[Band, typer.Option(show_default=False)],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="A .wav, .flac, .ogg or .mp3 file.")
    ],
    symbols: Annotated[
        str | None, typer.Option(help='From the format specifier to the EOS: "120 0 23 … 117".')
    ] = None,
    expansion: Annotated[
        str | None, typer.Option(help="The symbols of an M.821 expansion, with its EOS.")
    ] = None,
    dots: Annotated[
        int | None, typer.Option(min=0, max=2000, help="Bits of dot pattern. M.493's by default.")
    ] = None,
    rate: Annotated[int, typer.Option(min=8000, max=192_000, help="Samples a second.")] = 48_000,
    level: Annotated[float, typer.Option(min=-90, max=0, help="In dBFS.")] = -6,
    kind: Annotated[
        Kind | None, _named("By default, what the other options imply.", "--type")
    ] = None,
    sender: Annotated[str | None, _named("The caller's MMSI.", "--from")] = None,
    to: Annotated[str | None, _named("The MMSI called. Without it, all ships.")] = None,
    category: Annotated[str | None, _named("routine, safety or urgency.")] = None,
    mode: Annotated[str | None, _named("Such as simplex, duplex or j3e.")] = None,
    channel: Annotated[int | None, _named("A VHF channel.")] = None,
    khz: Annotated[str | None, _named("The called station's RECEIVE or RECEIVE/TRANSMIT.")] = None,
    number: Annotated[str | None, _named("A telephone number, in digits.")] = None,
    seconds: Annotated[int | None, _named("The chargeable duration in an end of call.")] = None,
    reason: Annotated[str | None, _named("For being unable, such as busy or queue.")] = None,
    nature: Annotated[str | None, _named("Of distress, such as fire or sinking.")] = None,
    position: Annotated[str | None, _named("Degrees north and east: 50.45,-3.52.")] = None,
    utc: Annotated[str | None, _named("The time of a distress position: 14:05.")] = None,
    eos: Annotated[str | None, _named("rq (asks), bq (acknowledges) or end.")] = None,
) -> None:
    """Write a DSC call as audio. Nothing is transmitted."""
    given = {
        "type": kind, "from": sender, "to": to, "category": category, "mode": mode,
        "channel": channel, "khz": khz, "number": number, "seconds": seconds, "reason": reason,
        "nature": nature, "position": position, "utc": utc, "eos": eos,
    }  # fmt: skip
    named = {name: value for name, value in given.items() if value is not None}
    try:
        if symbols is not None and named:
            raise ValueError(f"--symbols cannot go with --{next(iter(named))}")
        if symbols is None:
            body = compose_call(NamedCall(named, band).call(), band)
        else:
            body = _sequence("--symbols", symbols)
        groups = None if expansion is None else _sequence("--expansion", expansion)
        if groups and groups[-1] != body[-1]:
            raise ValueError(f"--expansion must end in the call's own EOS, {body[-1]}")
    except ValueError as error:
        fail(error)

    call = parse_call(body, band)
    if dots is None:
        dots = SHORT_DOTS if isinstance(call, calls.UnknownCall) else dot_count(call, band)
    audio = modulate(call_bits(body, groups, dots), MODEMS[band], rate) * amplitude(level)
    save_recording(output, np.pad(audio, (0, round(_MARGIN_SECONDS * rate))), rate)
    typer.echo(f"{output}: {describe(call)}")


def _sequence(option: str, text: str) -> tuple[int, ...]:
    words = re.findall(r"[^\s,|\[\]]+", text)
    for word in words:
        if not re.fullmatch("[0-9]{1,3}", word) or int(word) > 127:
            raise ValueError(f"{option} takes numbers from 0 to 127, not {word!r}")
    if len(words) < 2 or int(words[-1]) not in ENDS_OF_SEQUENCE:
        raise ValueError(
            f"{option} must run from a specifier to an EOS (117, 122 or 127), without the ECC"
        )
    return tuple(map(int, words))
