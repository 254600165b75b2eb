"""python -m benchmarks.fuzz TARGET: feed it mutated inputs until one fails. Needs atheris."""

import argparse
import importlib
import sys
import tempfile
from pathlib import Path

import atheris

from benchmarks.fuzz import TARGETS

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("target", choices=TARGETS)
parser.add_argument("--seconds", type=int, default=180)
parser.add_argument("--corpus", type=Path, help="a folder that keeps the inputs between runs")
options = parser.parse_args()

_INSTRUMENTED = {
    "dsc": ["gateway.dsc", "gateway.procedures.distress.particulars"],
    "usrp": ["radio_drivers.usrp", "radio_drivers.sequencer"],
    "cat": ["radio_drivers.rigs"],
    "sip": ["gateway.telephony", "aiosipua", "aiortp"],
    "imports": ["gateway.records.sheets"],
}
wanted = tuple(_INSTRUMENTED[options.target])
target = importlib.import_module(f"benchmarks.fuzz.{options.target}")


def _instrument(space: object, module: str) -> None:
    for value in list(vars(space).values()):
        value = getattr(value, "__func__", None) or getattr(value, "fget", None) or value
        if getattr(value, "__module__", None) == module:
            if isinstance(value, type):
                _instrument(value, module)
            elif hasattr(value, "__code__"):
                atheris.instrument_func(value)


# Atheris's import hook takes whole top-level packages, which would slow every run.
for name, module in list(sys.modules.items()):
    if name.startswith(wanted):
        _instrument(module, name)

corpus = options.corpus or Path(tempfile.mkdtemp(prefix=f"fuzz-{options.target}-"))
corpus.mkdir(parents=True, exist_ok=True)
for number, seed in enumerate(target.SEEDS):
    (corpus / f"seed-{number}").write_bytes(seed)
flags = [f"-max_total_time={options.seconds}", f"-artifact_prefix={corpus}-", "-timeout=30"]
atheris.Setup([sys.argv[0], str(corpus), *flags], target.check)
atheris.Fuzz()
