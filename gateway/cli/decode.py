"""`coastgate decode`: the calls in recordings."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from dsp.frames import SAMPLE_RATE
from gateway.cli.listeners import DscListener, Finding, Listener, SsfcListener
from gateway.cli.recordings import Recording, UnreadableError, open_recording
from gateway.dsc.symbols import Band

_LONG_SECONDS = 300
"""A file this long gets a progress bar."""
_NAME_WIDTH = 30


def decode(
    files: Annotated[
        list[str],
        typer.Argument(help="WAV, FLAC, Ogg or MP3 files, or - for raw audio on standard input."),
    ],
    band: Annotated[Band | None, typer.Option(help="Listen for this band only.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="One JSON object for each call.")] = False,
    damaged: Annotated[
        bool, typer.Option("--damaged", help="Also print calls that failed their ECC.")
    ] = False,
    ssfc: Annotated[
        bool, typer.Option("--ssfc", help="Print SSFC calls even with --band or --json.")
    ] = False,
    rate: Annotated[
        int,
        typer.Option(min=4000, max=3_200_000, help="Samples a second of raw audio (16-bit mono)."),
    ] = SAMPLE_RATE,
) -> None:
    """Print the DSC and SSFC calls in recordings."""
    failed = False
    for name in files:
        try:
            with open_recording(name, rate) as recording, _progress(name, recording) as advance:
                bands = [band] if band else list(Band)
                listeners: list[Listener] = [
                    DscListener(each, recording.channels, damaged) for each in bands
                ]
                if ssfc or not (band or as_json):
                    listeners.append(SsfcListener(recording.channels))
                for finding in _listen(recording, listeners, advance):
                    print(_json(name, finding) if as_json else _line(name, finding), flush=True)
        except UnreadableError as error:
            typer.echo(f"coastgate: {_printable(name)}: {error}", err=True)
            failed = True
    if failed:
        raise typer.Exit(1)


def _listen(
    recording: Recording, listeners: list[Listener], advance: Callable[[float], None]
) -> Iterator[Finding]:
    fault = None
    try:
        for block in recording.blocks:
            yield from _in_order([listener.feed(block) for listener in listeners])
            advance(len(block) / SAMPLE_RATE)
    except (UnreadableError, KeyboardInterrupt) as error:
        fault = error
    yield from _in_order([listener.finish() for listener in listeners])
    if fault:
        raise fault


def _in_order(findings: list[list[Finding]]) -> list[Finding]:
    return sorted((each for some in findings for each in some), key=lambda each: each.at_s)


def _json(name: str, finding: Finding) -> str:
    return json.dumps({"file": name, "at_s": finding.at_s, **finding.fields()})


def _line(name: str, finding: Finding) -> str:
    minutes, tenths = divmod(round(finding.at_s * 10), 600)
    when = f"{minutes // 60}:{minutes % 60:02}:{tenths / 10:04.1f}"
    return _printable(f"{name} {when} {finding.line()}")


def _printable(text: str) -> str:
    """A file's name need not be valid in any encoding, and a terminal may lack the degree sign."""
    return text.encode(sys.stdout.encoding, "replace").decode(sys.stdout.encoding)


@contextmanager
def _progress(name: str, recording: Recording) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the seconds of each block."""
    if (recording.seconds or 0) < _LONG_SECONDS or not sys.stderr.isatty():
        yield lambda seconds: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    # On a terminal, calls scroll past above the bar. In a file or a pipe they are left alone.
    console = Console(stderr=True, soft_wrap=True)
    with Progress(console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        # The end of a long path, so that the bar has room.
        task = bar.add_task(escape(name[-_NAME_WIDTH:]), total=recording.seconds)
        yield lambda seconds: bar.advance(task, seconds)
