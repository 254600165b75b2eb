"""One contract, for every driver: what the station may expect of any radio."""

import asyncio
import time
from dataclasses import dataclass, field
from typing import Any

import pytest

from radio_drivers.transceiver import Tuning
from tests.radio_drivers.audio_peers import CommandPeer, UdpPcmPeer, UsrpPeer
from tests.radio_drivers.bench import (
    HF_804,
    VHF_26,
    level_at,
    listen,
    opened,
    over,
    play_until,
    together,
    tone,
    until,
)
from tests.radio_drivers.line_peers import Cm108Chip, ModemLines
from tests.radio_drivers.programs import Rigctld
from tests.radio_drivers.rig_simulators import SIMULATORS, Terminal, Wire

BY_RIG = {"type": "rig"}


@dataclass
class SetUp:
    """A radio's settings, and the peers that stand at the far side of each job."""

    link: Any
    settings: dict = field(default_factory=dict)
    key: Any = None
    squelch: Any = None
    rig: Any = None
    cable: Any = None
    """What to unplug. None if the station could not tell."""
    tuning: Tuning = VHF_26


async def contract(radio_at):
    key = radio_at.key
    if key:
        key.keyed = True  # as a process that died might have left it
    async with opened(radio_at.tuning, link=radio_at.link.settings, **radio_at.settings) as radio:
        assert radio.fault is None
        assert (radio.can_transmit, radio.can_tune) == (bool(key), bool(radio_at.rig))
        await works(radio, radio_at)
        if radio_at.cable:
            await asyncio.to_thread(radio_at.cable.unplug)
            await until(lambda: radio.fault)
            radio.transmit(tone(0.02)[0])
            assert not radio.keyed
            await asyncio.to_thread(radio_at.cable.plug)
            await until(lambda: not radio.fault, within=30)
            await works(radio, radio_at)
        if key:
            await play_until(radio, lambda: key.keyed)
            await until(lambda: not key.keyed and not radio.keyed)  # the frames have stopped
            await play_until(radio, lambda: key.keyed)
    assert not radio.keyed
    await until(lambda: not key or not key.keyed, within=5)


async def works(radio, radio_at):
    if radio_at.key:
        await until(lambda: not radio_at.key.keyed)
    if rig := radio_at.rig:
        mode = "FM" if radio_at.tuning is VHF_26 else "USB"
        assert rig.receiving == (radio_at.tuning.receive_hz, mode)
        assert rig.transmitting == (radio_at.tuning.transmit_hz, mode)
    await hears(radio)
    if radio_at.squelch:
        for is_open in (True, False):
            radio_at.squelch.squelch_open = is_open
            await until(lambda: any(f.carrier == is_open for f in radio.receive()))  # noqa: B023
            assert radio.carrier == is_open
    if radio_at.key:
        await speaks(radio, radio_at.link, radio_at.key)


async def hears(radio):
    async with asyncio.timeout(30):
        while True:
            heard = await listen(radio, 5)
            assert {len(each.frame) for each in heard} == {320}
            if abs(level_at(1000, b"".join(each.frame for each in heard)) + 12) < 0.5:
                return


async def speaks(radio, link, key):
    started = time.monotonic()

    def sounds():
        return [(at, frame) for at, frame in link.sounds() if at > started]

    await over(radio, tone(0.3, hz=700))
    await until(lambda: not key.keyed and len(sounds()) >= 15)
    assert sum(level_at(700, frame) > -15 for _, frame in sounds()) in (14, 15, 16)
    (on_at, _), (off_at, _) = [each for each in key.keyings if each[0] > started]
    if key is not link:
        # The peers note the time in threads of their own, which a busy machine may hold up.
        assert on_at < sounds()[0][0]
        assert sounds()[-1][0] < off_at + 0.1
    assert radio.levels.transmit.peak_dbfs == pytest.approx(-12, abs=0.1)


def with_rig(enter, simulator, driver):
    tuning = HF_804 if simulator.settings["type"] == "icom-marine" else VHF_26
    settings = {"rig": driver.settings, "keying": BY_RIG, "squelch": BY_RIG}
    link = enter(UsrpPeer(hearing=True))
    return SetUp(link, settings, simulator, simulator, simulator, driver, tuning)


async def test_links_and_lines_keep_the_contract(enter, tmp_path, monkeypatch):
    usrp, udp = enter(UsrpPeer(hearing=True)), enter(UdpPcmPeer())
    command = enter(CommandPeer(tmp_path))
    set_ups = {
        "usrp": SetUp(usrp, key=usrp),
        "udp": SetUp(udp, cable=udp),
        "command": SetUp(command, cable=command),
    }
    chip = enter(Cm108Chip(tmp_path / "hidraw"))
    wirings = {"cm108": (chip, chip)}
    for lines in [("rts", "cts", False), ("dtr", "dsr", False), ("rts", "dcd", True)]:
        port = enter(Terminal(tmp_path / lines[1]))
        wirings[lines] = ModemLines(port, monkeypatch, *lines), port
    for name, (pins, cable) in wirings.items():
        settings = {"keying": pins.keying, "squelch": pins.squelch}
        set_ups[name] = SetUp(enter(UsrpPeer(hearing=True)), settings, pins, pins, cable=cable)
    await together({name: contract(each) for name, each in set_ups.items()})


async def test_serial_rigs_keep_the_contract_on_every_kind_of_wire(enter, tmp_path):
    scenarios = {}
    for kind in SIMULATORS:
        for wire in (Wire.CLEAN, Wire.BYTE_AT_A_TIME, Wire.NOISY):
            name = f"{kind.__name__}-{wire.name}"
            simulator = enter(kind(tmp_path / name, wire))
            scenarios[name] = contract(with_rig(enter, simulator, simulator))
    await together(scenarios)


async def test_rigctld_keeps_the_contract_though_it_is_killed_and_restarted(enter, tmp_path):
    scenarios = {}
    for kind, options in zip(SIMULATORS, [[], ["--vfo"], []], strict=True):
        simulator = enter(kind(tmp_path / kind.__name__))
        daemon = enter(Rigctld(simulator, *options))
        scenarios[kind.__name__] = contract(with_rig(enter, simulator, daemon))
    await together(scenarios)


async def test_a_sound_card_keeps_the_contract(enter, tmp_path, card):
    chip = enter(Cm108Chip(tmp_path / "hidraw"))
    settings = {"keying": chip.keying, "squelch": chip.squelch}
    await contract(SetUp(card, settings, chip, chip, cable=card))
