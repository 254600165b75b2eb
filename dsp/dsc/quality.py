"""Stage 6: the level of a call, and the noise under it.

At 70 dB-Hz on MF/HF the noise is 50 dB below a bit, and far below the signal's own sidebands.
But where two bits are alike the signal is a plain sine. So the measure is taken there: a sine that
may drift steadily in level and phase is signal, and any curvature on it is noise.
"""

from functools import lru_cache

import numpy as np

from dsp.dsc.demodulator import quantile
from dsp.dsc.filters import Floats, Integers
from dsp.dsc.modem import Modem
from dsp.frames import SAMPLE_RATE
from dsp.pcm import Samples

# Lengths in bits, which leave room for an error in timing.
_IN_TWO_BITS = 1.5
_IN_ONE_BIT = 0.7
_FEWEST_SAMPLES = 10
_OUTLIER = 8
_KEPT_MEAN = 0.978
"""The share of the mean of pure noise that is left without its outliers."""
_FLOOR = 1e-20


def measure(
    audio: Samples, bits: Integers, edges: Floats, modem: Modem, continuous: bool
) -> tuple[float, float]:
    """C/N0 in dB-Hz and level in dBFS. `edges` are the samples of `audio` at which `bits` begin.

    If the phase is not `continuous`, the measure is taken within single bits, where they are long
    enough for it.
    """
    in_pairs = continuous or _IN_ONE_BIT * modem.bit_samples < _FEWEST_SAMPLES
    length = round((_IN_TWO_BITS if in_pairs else _IN_ONE_BIT) * modem.bit_samples)
    squares = []
    for bit, hz in enumerate(modem.tones_hz):
        if in_pairs:
            middles = edges[1:][(bits[:-1] == bit) & (bits[1:] == bit)]
        else:
            middles = edges[bits == bit] + modem.bit_samples / 2
        firsts = np.rint(middles - (length - 1) / 2).astype(int)
        spans = audio.take(firsts[:, None] + np.arange(length), mode="clip")
        squares.append((spans @ _basis(hz, length)) ** 2)
    signals = [square[:, :4].sum(1).mean() for square in squares]
    noises = np.concatenate(squares)[:, 4:].mean(1)
    # Digital silence, as when a squelch opens late, is not a quiet channel.
    noises = noises[noises > 0] if noises.any() else noises
    # The mean, less the few windows that hold a crash or a wrong bit.
    usual = noises[noises <= _OUTLIER * quantile(noises, 0.5)]
    variance = float(usual.mean()) / _KEPT_MEAN + _FLOOR
    carrier = max(np.mean(signals) - 4 * variance, 0.1 * variance) / length
    density = variance / (SAMPLE_RATE / 2)
    return float(10 * np.log10(carrier / density)), float(10 * np.log10(2 * carrier))


@lru_cache(maxsize=16)
def _basis(hz: float, length: int) -> Floats:
    """Orthonormal columns: a sine and a cosine times 1, then times t, then times t²."""
    angles = 2 * np.pi * hz * np.arange(length) / SAMPLE_RATE
    time = np.linspace(-1, 1, length)
    columns = [wave(angles) * time**order for order in range(3) for wave in (np.sin, np.cos)]
    return np.linalg.qr(np.transpose(columns))[0].astype(np.float32)
