"""How a command says that it cannot go on."""

from typing import NoReturn

import typer


def fail(message: object) -> NoReturn:
    typer.echo(f"coastgate: {message}", err=True)
    raise typer.Exit(1)
