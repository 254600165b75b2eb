"""The baseline: a plain soft-bit receiver, done fairly.

It compares the two tones in each bit, finds the phasing sequence at the best of several tunings,
tries three clock rates, adds the DX and RX copies, and takes the best of the 128 characters. It is
told how long the call is, and that there is exactly one.
"""

import numpy as np

from dsp.dsc.demodulator import BITS
from dsp.dsc.filters import matched_filters, windows
from dsp.dsc.framing import BODY_SLOT, PHASING, RX_DELAY, SLOT_BITS, ecc
from dsp.dsc.modem import HF, Modem
from dsp.pcm import Samples

_STEPS = 8
_PERIOD = 80
_SIGNS = 2.0 * BITS - 1
_PLACES = (SLOT_BITS * np.array(list(PHASING))[:, None] + np.arange(SLOT_BITS)).ravel()
_PATTERN = _SIGNS[list(PHASING.values())].ravel()


def plain_decode(audio: Samples, modem: Modem, length: int) -> tuple[int, ...] | None:
    bits = (BODY_SLOT + RX_DELAY + 2 * length + 1) * SLOT_BITS
    tunings = range(-50, 51, 25) if modem == HF else [0]
    softs = [_soft_bits(audio, modem.shifted(hz)) for hz in tunings]
    scores = np.array([_phasing(soft, len(soft) - bits * _STEPS + _STEPS) for soft in softs])
    tuning, start = np.unravel_index(scores.argmax(), scores.shape)

    readings = [
        softs[tuning].take(start + np.rint(steps).astype(int), mode="clip")
        for rate in (0.999, 1, 1.001)
        for steps in [(70 + (np.arange(bits) - 70) * rate) * _STEPS]
    ]
    slots = max(readings, key=lambda soft: abs(soft).sum()).reshape(-1, SLOT_BITS) @ _SIGNS.T
    rx = slots[BODY_SLOT + RX_DELAY :: 2]
    *body, check = (slots[BODY_SLOT::2][: len(rx)] + rx).argmax(1).tolist()
    return tuple(body) if ecc(body) == check else None


def _soft_bits(audio: Samples, modem: Modem) -> np.ndarray:
    starts = np.arange(0, _PERIOD - 1e-6, modem.bit_samples / _STEPS)
    filters = matched_filters(modem.tones_hz, modem.baud, starts)
    spans = np.ascontiguousarray(windows(audio, len(filters), _PERIOD))
    tones = (spans @ filters.reshape(len(filters), -1).view(np.float32)).view(np.complex64)
    b, y = abs(tones).reshape(-1, 2).T
    return y - b


def _phasing(soft: np.ndarray, starts: int) -> np.ndarray:
    spans = soft.take(np.arange(starts)[:, None] + _STEPS * _PLACES, mode="clip")
    return spans @ (_PATTERN - _PATTERN.mean())
