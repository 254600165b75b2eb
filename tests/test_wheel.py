"""What users install is the wheel, not the checkout."""

import os
import subprocess
import sys
import zipfile

from tests.support import ROOT, coastgate


def test_the_demo_plays_every_call_from_the_wheel_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("coastgate-*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
        names = archive.namelist()
    assert "gateway/console/page/index.html" in names
    assert any(name.startswith("migrations/versions/") for name in names)

    # Ahead of the checkout on the path, so a module that the wheel lacks is missed.
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    result = coastgate("demo", "--once", cwd=tmp_path, env=environment, timeout=170)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "Traceback" not in result.stderr
    story, records = result.stdout.split("The records")
    for step in ("queued for ring-back", "channel 804 measures", "ringing the operator"):
        assert step in story
    for cause in ("ship_cleared", "subscriber_cleared", "subscriber_busy", "barred"):
        assert cause in records
