import numpy as np
import pytest

from dsp.concealment import LONGEST_SAMPLES, Concealer
from dsp.pcm import to_pcm, to_samples


def vowel(pitch_hz, samples=1600):
    phase = 2 * np.pi * pitch_hz * np.arange(samples) / 8000
    return sum(0.2 / harmonic * np.sin(harmonic * phase) for harmonic in range(1, 8))


@pytest.mark.parametrize("pitch_hz", [85, 120, 173, 230])
def test_a_lost_frame_of_a_vowel_is_filled_in_tune(pitch_hz):
    sound, concealer = vowel(pitch_hz), Concealer()
    concealer.play(to_pcm(sound[:800]))
    error = to_samples(concealer.fill(160)) - sound[800:960]
    assert np.sum(error**2) < np.sum(sound[800:960] ** 2) / 20


def test_a_long_gap_fades_to_silence():
    concealer = Concealer()
    concealer.play(to_pcm(vowel(120)))
    assert any(concealer.fill(LONGEST_SAMPLES))
    assert not any(concealer.fill(160))


def test_audio_returns_without_a_click_and_is_then_untouched():
    concealer, level = Concealer(), to_pcm(np.full(160, 0.5))
    concealer.fill(160)
    assert np.abs(np.diff(to_samples(concealer.play(level)), prepend=0)).max() < 0.02
    assert concealer.play(level) == level
