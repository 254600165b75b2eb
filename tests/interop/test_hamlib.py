"""Hamlib drives our simulated radios, which shows that they speak the real protocols."""

import subprocess

import pytest

from tests.radio_drivers.rig_simulators import SIMULATORS
from tests.support import program


@pytest.mark.parametrize("kind", SIMULATORS)
def test_rigctl_tunes_keys_and_reads_the_simulator(kind, tmp_path):
    def rigctl(commands):
        model = ["-m", str(kind.HAMLIB_MODEL), "-r", str(radio.port)]
        command = [program("rigctl"), *model, *commands.split()]
        return subprocess.check_output(command, text=True, timeout=60).split()

    with kind(tmp_path / "port") as radio:
        assert rigctl("F 8204000 M USB 0 S 1 VFOB X USB 0 I 8728000 T 1 T 0") == []
        assert radio.receiving == (8_204_000, "USB")
        assert radio.keyed_on == [(8_728_000, "USB")]
        assert not radio.keyed

        # A new process, so that nothing can come from Hamlib's cache.
        radio.hz = [12_230_000, 13_077_000]
        radio.squelch_open = True
        hz, mode, _passband, squelch = rigctl("f m get_dcd")
        assert (hz, mode, squelch) == ("12230000", "USB", "1")
        radio.set_ptt(True)
        assert rigctl("t") == ["1"]
