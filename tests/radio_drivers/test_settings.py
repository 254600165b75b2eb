import tomllib

import pytest
from pydantic import ValidationError

from radio_drivers.settings import HardwareSettings
from radio_drivers.transceiver import Emission

USRP = 'link = { type = "usrp", listen = "127.0.0.1:34026", peer = "127.0.0.1:32026" }\n'
CARD = 'link = { type = "soundcard", device = "USB" }\n'
PCM = 'link = { type = "udp", listen = "127.0.0.1:7355", rate = 48000 }\n'
KENWOOD = 'rig = { type = "kenwood", port = "/dev/ttyUSB0" }\n'
MARINE = 'rig = { type = "icom-marine", port = "/dev/ttyUSB0", address = 8 }\n'
RTS = 'keying = { type = "serial", port = "/dev/ttyUSB0" }\n'


def load(text):
    return HardwareSettings.model_validate(tomllib.loads(text))


@pytest.mark.parametrize(
    ("text", "keyed_by", "can_tune"),
    [
        (USRP, "usrp", False),
        (USRP + KENWOOD, "usrp", True),
        (CARD + KENWOOD, "kenwood", True),
        (CARD + KENWOOD + RTS, "serial", True),
        (CARD, None, False),
        (PCM + KENWOOD, None, True),
        (PCM + "transmitter." + USRP, "usrp", False),
        (USRP + KENWOOD + "transmitter." + CARD + RTS, "serial", False),
    ],
)
def test_the_link_keys_if_it_can_and_otherwise_the_rig(text, keyed_by, can_tune):
    settings = load(text)
    assert (settings.key_part and settings.key_part.type) == keyed_by
    assert settings.can_tune == can_tune


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (PCM + RTS, 'type "udp" only receives'),
        (CARD + 'keying.type = "link"', 'type "soundcard" has no keying'),
        (CARD + 'squelch.type = "link"', 'type "soundcard" has no squelch'),
        (USRP + 'keying.type = "rig"', "there is no rig"),
        (USRP + 'squelch.type = "rig"', "there is no rig"),
        (USRP + "transmitter." + CARD, "nothing keys the `transmitter`"),
        (USRP + KENWOOD + "transmitter." + KENWOOD, "one rig cannot be both"),
        (USRP + KENWOOD + "transmitter." + MARINE, "the same `baud`"),
        (CARD + RTS + KENWOOD.replace(" }", ', hold_high = ["rts"] }'), "rts keys the radio"),
        (CARD + KENWOOD.replace(" }", ", baud = 9601 }"), "must be one of 1200, 2400"),
        (CARD + MARINE.replace("marine", "civ"), "two hexadecimal digits in quotes"),
        ('link = { type = "command", command = "a | b", rate = 8000 }', "not read by a shell"),
        ('link = { type = "command", command = " ", rate = 8000 }', "must be a program"),
    ],
)
def test_parts_that_cannot_work_together_are_refused(text, complaint):
    with pytest.raises(ValidationError, match=complaint):
        load(text)


@pytest.mark.parametrize(
    ("text", "refused", "complaint"),
    [
        (USRP + MARINE, Emission.FM, "cannot tune FM"),
        (CARD + RTS, Emission.FM, "must know when the channel is busy"),
        (USRP + "pre_emphasis = true", Emission.J3E, "VHF only"),
        (CARD + 'squelch = { type = "audio", method = "noise" }', Emission.J2B, "VHF only"),
    ],
)
def test_parts_that_cannot_serve_the_band_are_refused(text, refused, complaint):
    load(text).check_use(Emission.J3E if refused is Emission.FM else Emission.FM)
    with pytest.raises(ValueError, match=complaint):
        load(text).check_use(refused)


def test_every_key_may_be_a_string_from_the_environment():
    rig = {"type": "icom-civ", "port": "/dev/ttyS0", "address": "5e", "baud": "19200"}
    settings = HardwareSettings(
        link={"type": "soundcard", "device": "1", "buffer_ms": "60"},
        rig=rig | {"hold_high": "rts, dtr"},
        keying={"type": "cm108", "gpio": "4", "invert": "true"},
    )
    assert (settings.rig.baud, settings.rig.hold_high) == (19200, {"rts", "dtr"})
    assert (settings.keying.gpio, settings.keying.invert) == (4, True)


def test_radios_may_share_a_sound_card_but_not_one_output_or_a_port():
    first = load(CARD + KENWOOD).claims
    assert first & load(USRP + RTS).claims == {"the serial port /dev/ttyUSB0"}
    other_port = RTS.replace("USB0", "USB1")
    assert first & load(CARD + other_port).claims == {'the left output of the sound card "USB"'}
    assert not first & load(CARD.replace(" }", ', side = "right" }') + other_port).claims
    assert not first & load(CARD).claims
