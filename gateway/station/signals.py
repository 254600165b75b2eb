"""The station's sounds: DSC and SSFC calls, line tones and the engaged-channel signal."""

from collections.abc import Iterator, Sequence
from itertools import cycle

from dsp.dsc.framing import call_bits
from dsp.dsc.modem import MODEMS
from dsp.dsc.modulator import modulate
from dsp.frames import SILENCE, Frame
from dsp.pcm import Samples, amplitude, to_frames
from dsp.ssfc import generator
from dsp.tones import cadence
from gateway.dsc.symbols import Band
from gateway.procedures.common.radio import Tone
from gateway.station.settings import AudioSettings

# Bare carrier around a burst: a VHF dot pattern lasts only 17 ms, and a squelch opens slowly.
LEAD_FRAMES = 3
TAIL_FRAMES = 2

# (hertz, seconds), after ITU-T E.180.
_LINE_TONES: dict[Tone, list[tuple[float, float]]] = {
    Tone.RINGING: [(425, 1), (0, 4)],
    Tone.BUSY: [(425, 0.5), (0, 0.5)],
    Tone.CONGESTION: [(425, 0.24), (0, 0.24)],
    Tone.UNOBTAINABLE: [(950, 0.34), (1400, 0.34), (1800, 0.34), (0, 1)],
    Tone.SEARCHING: [(425, 0.06), (0, 0.94)],
    Tone.ALARM: [(2200, 0.24), (1300, 0.24)],  # after the radiotelephone alarm signal
}

Sound = Iterator[Frame | None]
"""Endless, with None in its pauses."""


class Signals:
    def __init__(self, settings: AudioSettings) -> None:
        self._dsc_amplitude = amplitude(settings.dsc_level_dbfs)
        level, seconds = settings.tone_level_dbfs, settings.engaged_note_ms / 1000
        self._engaged = cadence([(hz, seconds) for hz in (*settings.engaged_notes_hz, 0)], level)
        self._tones = {tone: cadence(notes, level) for tone, notes in _LINE_TONES.items()}

    def engaged(self) -> Sound:
        return cycle(self._engaged)

    def tone(self, tone: Tone) -> Sound:
        return cycle(self._tones[tone])

    def burst(
        self, symbols: Sequence[int], band: Band, dots: int, expansion: Sequence[int] | None = None
    ) -> list[Frame]:
        return self._framed(modulate(call_bits(symbols, expansion, dots), MODEMS[band]))

    def page(self, number: str | None, addition: str | None) -> list[Frame]:
        call = generator.call(number, addition) if number else generator.all_ships_call()
        return self._framed(call)

    def _framed(self, samples: Samples) -> list[Frame]:
        frames = to_frames(samples * self._dsc_amplitude)
        return [SILENCE] * LEAD_FRAMES + frames + [SILENCE] * TAIL_FRAMES
