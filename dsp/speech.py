"""Telling speech from noise, hum and silence, and an occupied channel from an empty one."""

from collections import deque

import numpy as np

from dsp.frames import FRAME_SAMPLES, SAMPLE_RATE, Frame
from dsp.pcm import Samples, amplitude, to_samples

_QUIETEST_SPEECH = amplitude(-50) ** 2 / 2
_FLOOR_FRAMES = 75
_ABOVE_FLOOR = 10 ** (9 / 10)
_PITCH_LAGS = slice(SAMPLE_RATE // 400, SAMPLE_RATE // 60)
_PITCH_SAMPLES = 512
_PERIODICITY = 0.35
_VOICED_FRAMES = 4
_STEADY = 10 ** (1 / 10)

_SPECTRUM_SAMPLES = 128
_PASSBAND_HZ = (400, 2600)
_PEAK_ABOVE_MEDIAN = 10 ** (9 / 10)


class SpeechDetector:
    """Speech is louder than the quietest moment of the last 1.5 s, has a pitch, and swells.

    The first test rejects whatever has been there all along; the second, noise that comes and
    goes; the third, tones and hum. Unvoiced sounds and held vowels fail too, so a user of this
    needs a delay line and a hang time.
    """

    def __init__(self) -> None:
        self.power = 0.0
        self.above_floor = False
        self._powers: deque[float] = deque(maxlen=_FLOOR_FRAMES)
        self._previous: Samples = np.zeros(FRAME_SAMPLES, np.float32)
        self._voiced = 0

    def hears(self, frame: Frame | None) -> bool:
        """None is no audio at all, which says nothing about the noise."""
        if frame is None:
            self.power, self.above_floor, self._voiced = 0.0, False, 0
            return False
        samples = to_samples(frame)
        self.power = float(samples @ samples) / FRAME_SAMPLES
        self._powers.append(self.power)
        self.above_floor = self.power > max(_QUIETEST_SPEECH, min(self._powers) * _ABOVE_FLOOR)
        voiced = self.above_floor and _has_pitch(np.concatenate((self._previous, samples)))
        self._voiced = self._voiced + 1 if voiced else 0
        self._previous = samples
        if self._voiced < _VOICED_FRAMES:
            return False
        # Not the first of them, which a tone may fill only in part.
        latest = [self._powers[-back] for back in range(1, _VOICED_FRAMES)]
        return max(latest) > _STEADY * min(latest)


def _has_pitch(samples: Samples) -> bool:
    correlation = np.fft.irfft(np.abs(np.fft.rfft(samples, _PITCH_SAMPLES)) ** 2)
    # Rumble resembles itself at every short lag. A voice is first unlike itself, then like again.
    dips = correlation[: _PITCH_LAGS.start].min() < _PERIODICITY * correlation[0]
    return bool(dips and correlation[_PITCH_LAGS].max() > _PERIODICITY * correlation[0])


def is_quiet(samples: Samples, noisiest_dbfs: float) -> bool:
    """Whether an SSB receiver hears nothing but noise, and not too much of it.

    A receiver's AGC hides a signal's level but not its shape: noise is flat across the passband.
    """
    blocks = samples[: len(samples) // _SPECTRUM_SAMPLES * _SPECTRUM_SAMPLES]
    power = float(np.mean(blocks**2)) if len(blocks) else 0.0
    if power < _QUIETEST_SPEECH:
        return True
    windowed = blocks.reshape(-1, _SPECTRUM_SAMPLES) * np.hanning(_SPECTRUM_SAMPLES)
    spectrum = np.mean(np.abs(np.fft.rfft(windowed)) ** 2, axis=0)
    low, high = (hz * _SPECTRUM_SAMPLES // SAMPLE_RATE for hz in _PASSBAND_HZ)
    flat = spectrum[low:high].max() < _PEAK_ABOVE_MEDIAN * np.median(spectrum[low:high])
    return bool(flat) and power < amplitude(noisiest_dbfs) ** 2 / 2
