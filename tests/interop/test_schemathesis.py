"""SCHEMATHESIS_EXAMPLES=100 makes this thorough, and adds the routes that start a worker."""

import asyncio
import os
import subprocess
from pathlib import Path

import pytest

from tests.interop.station import TOKEN, running_station
from tests.office import database_keys, postgres  # noqa: F401
from tests.support import COASTGATE

EXAMPLES = os.environ.get("SCHEMATHESIS_EXAMPLES")
CHECKS = "not_a_server_error,status_code_conformance,response_schema_conformance"


# PostgreSQL is the stricter of the two.
@pytest.mark.parametrize(
    "database_keys", ["postgresql", *["sqlite"] * bool(EXAMPLES)], indirect=True
)
@pytest.mark.timeout(3600 if EXAMPLES else 180)
async def test_no_request_is_a_server_error(tmp_path, database_keys):  # noqa: F811
    environment = {f"COASTGATE_DATABASE__{k.upper()}": v for k, v in database_keys.items()}
    skipped = "/events" if EXAMPLES else "/events|/export|/import|/statements|/repricing"
    async with running_station(tmp_path, **environment) as station:
        command = [
            *(Path(COASTGATE).with_name("schemathesis"), "run", "--seed=1", "--no-color"),
            *(f"http://{station.config.api.listen}/openapi.json", f"--checks={CHECKS}"),
            *(f"--header=Authorization: Bearer {TOKEN}", f"--exclude-path-regex={skipped}"),
            *(f"--max-examples={EXAMPLES or 5}", "--suppress-health-check=all"),
            "--request-timeout=120",
            *([] if EXAMPLES else ["--phases=fuzzing"]),
        ]
        options = {"cwd": tmp_path, "env": os.environ | {"no_proxy": "*"}, "text": True}
        done = await asyncio.to_thread(subprocess.run, command, capture_output=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Traceback" not in station.log, station.log
