import os

import typer

# As `coastgate` does. It must come before numpy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from benchmarks.modem import cost, hearing

app = typer.Typer(no_args_is_help=True, add_completion=False)
for command in (
    hearing.sensitivity,
    hearing.hard_channels,
    hearing.false_calls,
    hearing.recordings,
    hearing.quality,
    cost.speed,
    cost.live,
    cost.latency,
    cost.memory,
):
    app.command()(command)
app()
