"""Calls as audio, and what a receiver makes of them."""

import numpy as np
import pytest

from dsp.channel.noise import white_noise
from dsp.dsc.framing import call_bits
from dsp.dsc.modem import HF, VHF
from dsp.dsc.modulator import modulate
from dsp.dsc.receiver import Receiver
from dsp.dsc.reception import Reception
from dsp.pcm import amplitude

LEVEL_DBFS = -12

REQUEST = (123, 0, 23, 29, 99, 90, 100, 23, 29, 99, 10, 0, 101, 126, 126, 126, 126)
REQUEST += (106, 0, 44, 20, 79, 46, 1, 23, 117)
ROUTINE = (120, 34, 18, 55, 0, 0, 100, 0, 23, 71, 0, 0, 109, 126, 4, 10, 10, 4, 39, 30, 122)
ALERT = (112, 23, 29, 99, 10, 0, 105, 15, 2, 70, 3, 31, 14, 5, 100, 127)
FINE_POSITION = (100, 50, 0, 20, 0, 127)

on_both_bands = pytest.mark.parametrize("modem", [VHF, HF], ids=["vhf", "hf"])


def sound(bits, modem):
    return modulate(bits, modem) * amplitude(LEVEL_DBFS)


def call(body, modem, expansion=None, dots=20):
    return sound(call_bits(body, expansion, dots), modem)


def quiet(bits, modem):
    return np.zeros(round(bits * modem.bit_samples), np.float32)


def spaced(audio, modem):
    return np.concatenate((quiet(73, modem), audio, quiet(100, modem)))


def noisy(audio, modem, ebn0_db, seed=0):
    cn0_dbhz = ebn0_db + 10 * np.log10(modem.baud)
    return audio + white_noise(len(audio), cn0_dbhz, LEVEL_DBFS, np.random.default_rng(seed))


def hear(audio, modem, **options):
    receiver = Receiver(modem, **options)
    return receiver.feed(audio) + receiver.flush()


def accepted(heard):
    return [each.symbols for each in heard if not (isinstance(each, Reception) and each.damaged)]
