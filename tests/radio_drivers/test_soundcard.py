import asyncio
import sys

import pytest

from dsp.frames import SILENCE
from radio_drivers.soundcard.names import Card, find_card, names_of
from radio_drivers.transceiver import RadioError
from tests.radio_drivers.bench import HF_804, level_at, opened, over, play_until, tone, until
from tests.radio_drivers.line_peers import Cm108Chip


async def test_two_radios_share_a_card_and_unkey_when_it_vanishes(card, enter, tmp_path):
    chips = [enter(Cm108Chip(tmp_path / side)) for side in ("left", "right")]
    card.source = lambda: (tone(0.02, hz=500)[0], tone(0.02, hz=1500)[0])

    def hears(radio, hz):
        level = level_at(hz, b"".join(each.frame for each in radio.receive()) or SILENCE)
        return abs(level + 12) < 1

    async with (
        opened(HF_804, link=card.settings, keying=chips[0].keying) as left,
        opened(HF_804, link=card.settings | {"side": "right"}, keying=chips[1].keying) as right,
    ):
        await until(lambda: hears(left, 500))
        await until(lambda: hears(right, 1500))
        await over(right, tone(0.2))
        await until(lambda: len(card.sounds(side=1)) >= 10)
        assert (card.sounds(side=0), chips[0].keyings) == ([], [])

        await play_until(left, lambda: chips[0].keyed)
        unplugged = asyncio.create_task(asyncio.to_thread(card.unplug))
        await play_until(left, lambda: left.fault and right.fault and not chips[0].keyed)
        assert left.fault.startswith('the sound card "radio": ')
        await unplugged


async def test_a_source_that_does_not_start_says_why():
    for command, cause in [
        ("/no/such/rtl_fm -f 156.525M", "cannot be started: No such file or directory"),
        (f"{sys.executable} -c 'exit(\"No supported devices.\")'", "No supported devices."),
    ]:
        async with opened(link={"type": "command", "command": command, "rate": 8000}) as radio:
            assert radio.fault.endswith(cause)


def boot(root, sockets):
    """Two cards of one make, numbered in the order that the kernel found them."""
    (root / "dev/snd/by-path").mkdir(parents=True)
    for number, socket in enumerate(sockets):
        (root / f"proc/asound/card{number}").mkdir(parents=True)
        (root / f"proc/asound/card{number}/id").write_text(["Device\n", "Device_1\n"][number])
        (root / "dev/snd/by-path" / socket).symlink_to(f"../controlC{number}")
    names = [names_of(f"USB Audio Device: - (hw:{number},0)", root) for number in (0, 1)]
    return [Card(n, each, 1, 2, 48000) for n, each in enumerate([*names, ("default",)])]


def test_a_card_keeps_its_name_when_the_numbers_change(tmp_path):
    sockets = ["pci-0000:00:14.0-usb-0:1:1.0", "pci-0000:00:14.0-usb-0:2:1.0"]
    assert find_card("usb-0:2:", boot(tmp_path / "monday", sockets)).index == 1
    assert find_card("usb-0:2:", boot(tmp_path / "tuesday", sockets[::-1])).index == 0


def test_a_name_that_fits_two_cards_or_none_is_refused(tmp_path):
    cards = boot(tmp_path, ["one", "two"])
    assert find_card("device", cards).index == 0  # a whole name beats a part of one
    with pytest.raises(RadioError, match="2 cards fit"):
        find_card("USB Audio", cards)
    with pytest.raises(RadioError, match="unplugged or in use"):
        find_card("hw:1", cards)
