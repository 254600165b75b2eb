"""`coastgate ssfc`, read by multimon-ng."""

import subprocess

import pytest
import soundfile

from tests.support import coastgate, program


@pytest.mark.parametrize(
    ("arguments", "read"),
    [
        (["12133", "67890"], "1213E" * 2 + "67890" * 2),
        (["22222", "--channel", "26"], "2E2E20E26" * 2),
        (["45451", "--coast", "3201"], "454513201" * 2),
    ],
)
def test_multimon_reads_our_calls(tmp_path, arguments, read):
    path = tmp_path / "call.wav"
    assert coastgate("ssfc", *arguments, "--rate", 22050, "-o", path).returncode == 0
    audio = soundfile.read(path, dtype="int16")[0].tobytes()
    command = [program("multimon-ng"), "-q", "-a", "CCIR", "-t", "raw", "-"]
    output = subprocess.run(command, input=audio, capture_output=True, check=True).stdout.decode()
    assert "".join(output.replace("CCIR:", "").split()) == read


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["1234"], "five figures"),
        (["12345", "--channel", "100"], "channels 1 to 99"),
        (["12345", "--channel", "26", "--coast", "1234"], "not both"),
    ],
)
def test_a_call_that_cannot_be_is_refused_and_writes_nothing(tmp_path, arguments, message):
    result = coastgate("ssfc", *arguments, "-o", tmp_path / "call.wav")
    assert (result.returncode, list(tmp_path.iterdir())) == (1, [])
    assert message in result.stderr
