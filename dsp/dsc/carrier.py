"""Finding and removing a steady tone in the passband."""

from functools import lru_cache

import numpy as np

from dsp.dsc.filters import Floats, Integers, power, turned_back
from dsp.dsc.modem import Modem
from dsp.frames import SAMPLE_RATE
from dsp.pcm import Samples

_BAND_BAUDS = 3.5
"""How far to each side of the tones' middle a carrier can matter."""
_STEADY_BITS = 36
"""The carrier's level and phase are followed over this long."""


def find_carriers(rows: Samples, modem: Modem, share: float) -> tuple[Integers, Floats]:
    """The rows in which one tone has this share of the power in the band, and its frequencies."""
    low, high = _band(modem, rows.shape[1])
    spectra = np.fft.rfft(rows)[:, low - 1 : high + 1]
    powers = power(spectra)
    # A tone between two bins shows in both.
    pairs = powers[:, 1:-2] + powers[:, 2:-1]
    (found,) = np.nonzero(pairs.max(1) > share * powers.sum(1))
    if not len(found):
        return found, np.empty(0)
    peaks = powers[found, 1:-1].argmax(1) + 1
    before, peak, after = (spectra[found, peaks + side] for side in (-1, 0, 1))
    fraction = ((before - after) / (2 * peak - before - after)).real  # Jacobsen's estimator
    return found, (low - 1 + peaks + fraction) * SAMPLE_RATE / rows.shape[1]


def without_tones(rows: Samples, hz: Floats) -> Samples:
    """Each row less the sine of its frequency that fits it best."""
    waves = turned_back(np.outer(hz / SAMPLE_RATE, np.arange(rows.shape[1])))
    gains = 2 * (rows * waves).mean(1, keepdims=True)
    return np.asarray(rows - (gains * waves.conj()).real, np.float32)


def without_carrier(audio: Samples, hz: float, modem: Modem) -> Samples:
    """For audio so long that the carrier may drift or fade."""
    length = round(_STEADY_BITS * modem.bit_samples)
    whole = len(audio) // length * length
    tones = np.full(whole // length, hz)
    last = without_tones(audio[None, -length:], tones[:1])[0]
    cleaned = without_tones(audio[:whole].reshape(-1, length), tones).ravel()
    return np.concatenate((cleaned, last[length - (len(audio) - whole) :]))


@lru_cache(maxsize=64)
def _band(modem: Modem, count: int) -> tuple[int, int]:
    low, high = (modem.centre_hz + side * _BAND_BAUDS * modem.baud for side in (-1, 1))
    return int(max(low, 300) * count / SAMPLE_RATE), int(min(high, 3400) * count / SAMPLE_RATE)
