"""A transmitter is never left on, and never cuts its audio short."""

import asyncio
import json
import subprocess
import sys
import termios
import threading

import pytest

from dsp.frames import SILENCE
from radio_drivers import cm108
from radio_drivers.assemble import assemble
from radio_drivers.settings import HardwareSettings
from radio_drivers.transceiver import RadioError
from tests.radio_drivers.audio_peers import UsrpPeer
from tests.radio_drivers.bench import (
    HF_804,
    opened,
    over,
    play,
    play_until,
    together,
    tone,
    until,
)
from tests.radio_drivers.line_peers import Cm108Chip, ModemLines
from tests.radio_drivers.programs import wait_for
from tests.radio_drivers.rig_simulators import IcomCiv, Kenwood, Terminal
from tests.support import ROOT


@pytest.fixture
def chip(enter, tmp_path):
    return enter(Cm108Chip(tmp_path / "hidraw"))


async def test_lead_comes_before_the_audio_and_hang_after_it(peer, chip):
    frames = tone(0.1, hz=770)
    timing = {"key_up_lead_ms": 200, "key_hang_ms": 60}
    async with opened(link=peer.settings, keying=chip.keying, **timing) as radio:
        await over(radio, frames)
        await until(lambda: len(chip.keyings) == 2 and len(peer.keyings) == 2)
    assert [each.audio for each in peer.log[1:]] == [SILENCE] * 10 + frames + [SILENCE] * 3 + [b""]
    (on_at, _), (off_at, _) = chip.keyings
    assert off_at - on_at > 0.25


async def test_audio_that_comes_during_the_hang_goes_out_in_the_same_over(peer, chip):
    async with opened(link=peer.settings, keying=chip.keying, key_hang_ms=1000) as radio:
        await play(radio, tone(0.04))
        radio.unkey()
        await until(lambda: len(peer.sounds()) == 2)
        await play(radio, tone(0.04))
        await until(lambda: len(peer.sounds()) == 4)
        assert [on for _, on in chip.keyings] == [True]


async def test_the_key_is_released_while_the_event_loop_stands_still(enter, tmp_path, peer):
    rig = enter(Kenwood(tmp_path / "port"))
    async with opened(link=peer.settings, rig=rig.settings, keying={"type": "rig"}) as radio:
        await play_until(radio, lambda: rig.keyed and peer.keyed)
        wait_for(lambda: not rig.keyed and not peer.keyed)  # blocks the loop
        await play_until(radio, lambda: rig.keyed)
        assert not radio.fault


async def test_closing_unkeys_in_every_state(enter, tmp_path):
    async def never_opened(radio, rig):
        pass

    async def opening(radio, rig):
        task = asyncio.create_task(radio.open(HF_804))
        await until(lambda: rig.commands)
        task.cancel()

    async def keying(radio, rig):
        await radio.open(HF_804)
        radio.transmit(SILENCE)

    async def keyed(radio, rig):
        await radio.open(HF_804)
        await play_until(radio, lambda: rig.keyed)

    async def running_out(radio, rig):
        await keyed(radio, rig)
        radio.unkey()

    async def raising(radio, rig):
        await keyed(radio, rig)
        raise KeyError

    async def close_when(state):
        rig, link = enter(IcomCiv(tmp_path / state.__name__)), enter(UsrpPeer())
        parts = {"link": link.settings, "rig": rig.settings, "keying": {"type": "rig"}}
        radio = assemble(HardwareSettings(key_hang_ms=1000, **parts))
        await asyncio.gather(state(radio, rig), return_exceptions=state is raising)
        await radio.close()
        assert not rig.keyed
        radio.transmit(SILENCE)
        assert not radio.keyed
        await until(lambda: not link.keyed)
        await radio.close()

    states = [never_opened, opening, keying, keyed, running_out, raising]
    await together({state.__name__: close_when(state) for state in states})
    assert "keyer" not in [thread.name for thread in threading.enumerate()]


def test_a_program_that_crashes_without_closing_still_unkeys(peer, chip):
    script = """
import asyncio, json, sys
from tests.radio_drivers.bench import *
async def main():
    radio = assemble(HardwareSettings(**json.loads(sys.argv[1])))
    await radio.open(VHF_26)
    await play(radio, tone(0.2))
    raise KeyError
asyncio.run(main())
"""
    settings = json.dumps({"link": peer.settings, "keying": chip.keying})
    crashed = subprocess.run(
        [sys.executable, "-c", script, settings], cwd=ROOT, capture_output=True
    )
    assert b"KeyError" in crashed.stderr
    wait_for(lambda: [on for _, on in chip.keyings] == [True, False])


async def test_a_radio_whose_audio_does_not_open_is_unkeyed_and_stays_so(peer, chip):
    chip.keyed = True
    taken = peer.settings | {"listen": peer.settings["peer"]}
    async with opened(link=taken, keying=chip.keying) as radio:
        await play(radio, tone(0.1))
        await until(lambda: chip.keyings)
        assert radio.fault
        assert [on for _, on in chip.keyings] == [False]


@pytest.mark.parametrize("invert", [False, True])
async def test_the_kernel_is_left_to_unkey_a_killed_process(
    enter, tmp_path, monkeypatch, peer, invert
):
    port = enter(Terminal(tmp_path / "port"))
    lines = ModemLines(port, monkeypatch, invert=invert)
    async with opened(link=peer.settings, keying=lines.keying):
        control = termios.tcgetattr(port.near)[2]
    assert bool(control & termios.HUPCL) != invert  # dropping an inverted line would key it
    assert not control & termios.CRTSCTS
    assert not lines.keyed


async def test_opening_a_port_drops_its_lines_before_anything_else(
    enter, tmp_path, monkeypatch, peer
):
    rig = enter(Kenwood(tmp_path / "port"))
    lines = ModemLines(rig, monkeypatch)
    keyed_when_set_up = []
    real = termios.tcsetattr
    monkeypatch.setattr(
        termios, "tcsetattr", lambda *each: keyed_when_set_up.append(lines.keyed) or real(*each)
    )
    shared = {"rig": rig.settings | {"hold_high": "dtr"}, "keying": lines.keying}
    async with opened(HF_804, link=peer.settings, **shared) as radio:
        assert keyed_when_set_up == [False]
        assert lines.bits == termios.TIOCM_DTR
        await play_until(radio, lambda: lines.keyed)
        assert not rig.keyed


async def test_a_port_with_no_modem_lines_or_in_use_is_a_fault(enter, tmp_path, peer):
    rig = enter(Kenwood(tmp_path / "port"))
    keying = {"type": "serial", "port": str(rig.port)}
    async with opened(link=peer.settings, keying=keying) as radio:
        assert "not a serial port with modem lines" in radio.fault
    async with (
        opened(link=peer.settings, rig=rig.settings),
        opened(link=enter(UsrpPeer()).settings, rig=rig.settings) as second,
    ):
        assert "already in use" in second.fault


def test_a_cm108_is_found_by_its_usb_socket_whatever_its_number(tmp_path, monkeypatch):
    def plug(*devices):
        for number, (vendor, socket) in enumerate(devices):
            folder = tmp_path / f"hidraw{number}" / "device"
            folder.mkdir(parents=True, exist_ok=True)
            facts = f"HID_ID=0003:0000{vendor}:00000012\nHID_PHYS={socket}/input3\n"
            (folder / "uevent").write_text(facts)

    monkeypatch.setattr(cm108, "HIDRAW", tmp_path)
    with pytest.raises(RadioError, match="none is plugged in"):
        cm108.locate(None)
    plug(("046D", "usb-1"), ("0D8C", "usb-2"))
    assert cm108.locate(None) == cm108.locate("usb-2") == "/dev/hidraw1"
    plug(("0D8C", "usb-2"), ("0D8C", "usb-3"))
    assert cm108.locate("usb-2") == "/dev/hidraw0"
    with pytest.raises(RadioError, match="must be one of usb-2, usb-3"):
        cm108.locate(None)
