import subprocess

import numpy as np
import pytest
from aiortp.codecs import PayloadType, get_codec

from dsp.g711 import A_LAW, MU_LAW
from tests.support import program

LAWS = pytest.mark.parametrize(("law", "name"), [(A_LAW, "al"), (MU_LAW, "ul")])
EVERY_CODE = bytes(range(256))
EVERY_SAMPLE = np.arange(-(2**15), 2**15, dtype="<i2").tobytes()


def sox(data, source, target):
    command = f"-D -V0 -t {source} -L -r 8000 -c 1 - -t {target} -L -".split()
    return subprocess.run([program("sox"), *command], input=data, capture_output=True).stdout


@LAWS
def test_every_code_decodes_as_in_sox(law, name):
    assert law.decode(EVERY_CODE) == sox(EVERY_CODE, name, "s16")


@LAWS
def test_every_sample_encodes_as_in_sox(law, name):
    assert law.encode(EVERY_SAMPLE) == sox(EVERY_SAMPLE, "s16", name)


def test_aiortp_still_inverts_a_law():
    """When this fails, its codecs can replace ours."""
    theirs = np.frombuffer(get_codec(PayloadType.PCMA).decode(EVERY_CODE), "<i2")
    assert list(theirs) == list(-np.frombuffer(A_LAW.decode(EVERY_CODE), "<i2"))
