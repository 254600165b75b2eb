"""What the commands that work with a station have in common."""

from pathlib import Path
from typing import Annotated

import typer

from gateway.cli.errors import fail
from gateway.config import Config
from gateway.config_file import ConfigError, load_config

ConfigFile = Annotated[
    Path,
    typer.Option(
        "--config", envvar="COASTGATE_CONFIG", metavar="FILE", help="The station's TOML file."
    ),
]


def read_config(path: Path) -> Config:
    try:
        return load_config(path)
    except ConfigError as error:
        fail(error)
