"""A marine VHF transmitter and receiver: phase modulation, a channel filter and a discriminator."""

import numpy as np
from numpy.random import Generator

from dsp.frames import SAMPLE_RATE
from dsp.pcm import Samples

BANDWIDTH_HZ = 16_000
"""Of the receiver's channel filter, in which the carrier-to-noise ratio is stated."""

_INDEX = 2.0
"""M.493 §1.3.2: radians of deviation at full scale."""
_OVERSAMPLING = 8
_AUDIO_HZ = 300, 3000
_UNITY_HZ = 1700


def through_fm(samples: Samples, cnr_db: float, de_emphasis: bool, rng: Generator) -> Samples:
    """One whole transmission. Without de-emphasis, the audio rises by 6 dB in each octave."""
    count, rate = len(samples) * _OVERSAMPLING, SAMPLE_RATE * _OVERSAMPLING
    phase = _INDEX * _OVERSAMPLING * np.fft.irfft(np.fft.rfft(samples), count)
    deviation = np.sqrt(10 ** (-cnr_db / 10) * rate / BANDWIDTH_HZ / 2)
    noise = rng.normal(0, deviation, (count, 2)) @ (1, 1j)
    in_channel = abs(np.fft.fftfreq(count, 1 / rate)) <= BANDWIDTH_HZ / 2
    received = np.fft.ifft(np.fft.fft(np.exp(1j * phase) + noise) * in_channel)

    turns = np.angle(received * np.roll(received, 1).conj())
    hz = np.fft.rfftfreq(len(samples), 1 / SAMPLE_RATE)
    spectrum = np.fft.rfft(turns)[: len(hz)] * ((hz >= _AUDIO_HZ[0]) & (hz <= _AUDIO_HZ[1]))
    spectrum *= rate / (2 * np.pi * _UNITY_HZ * _INDEX * _OVERSAMPLING)
    if de_emphasis:
        spectrum *= _UNITY_HZ / (1j * np.maximum(hz, _AUDIO_HZ[0]))
    return np.asarray(np.fft.irfft(spectrum, len(samples)), np.float32)
