import numpy as np
import pytest

from dsp.frames import SILENCE
from dsp.pcm import to_frames, to_samples
from dsp.speech import SpeechDetector, is_quiet
from tests.gateway.procedures.hf import spoken

WHITE = np.random.default_rng(0).normal(size=8000 * 20)
SECONDS = np.arange(len(WHITE)) / 8000


def frames_with_speech(frames):
    detector = SpeechDetector()
    return np.flatnonzero([detector.hears(frame) for frame in [SILENCE, *frames]])


@pytest.mark.parametrize("voice", ["en", "en+f3", "en-us+m3", "de"])
@pytest.mark.parametrize("text", ["Six ships are stuck.", "Fifty fish boxes.", "Hello?", "Yes."])
def test_speech_is_known_within_the_vox_delay(tmp_path, voice, text):
    assert frames_with_speech(spoken(tmp_path, text, voice=voice))[0] < 15


@pytest.mark.parametrize(
    "sound",
    [
        WHITE,
        np.convolve(WHITE, np.ones(12), "same"),
        np.convolve(WHITE, 0.98 ** np.arange(300), "same"),
        np.sin(2 * np.pi * 425 * SECONDS),
        np.sign(np.sin(2 * np.pi * 60 * SECONDS + 0.1)),
    ],
    ids=["white", "rumble", "brown", "tone", "hum"],
)
def test_noise_and_tones_are_not_speech_even_as_they_come_and_go(sound):
    gated = 0.05 * sound / sound.std() * (SECONDS % 1 < 0.5)
    assert not len(frames_with_speech(to_frames(gated.astype(np.float32))))


def test_a_channel_is_quiet_with_noise_alone_and_not_too_much_of_it(tmp_path):
    noise = WHITE[:6400].astype(np.float32)
    speech = to_samples(b"".join(spoken(tmp_path, "All ships, all ships, all ships")))[:6400]
    assert is_quiet(noise[:0], -15)
    assert is_quiet(0.03 * noise, -15)
    assert not is_quiet(0.2 * noise, -15)
    assert not is_quiet(0.01 * noise + speech, -15)
    assert not is_quiet(0.03 * (noise + np.sin(2 * np.pi * 1500 * SECONDS[:6400])), -15)
