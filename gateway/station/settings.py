"""The `[audio]` table: what the station radiates, and how it joins a radio to a line."""

from pydantic import Field, field_validator

from dsp.dsc.modem import MODEMS
from radio_drivers.section import Section

_DSC_TONES_HZ = [hz for modem in MODEMS.values() for hz in (modem.y_hz, modem.b_hz)]
_CLEAR_OF_DSC_HZ = 100
# Dial, ringing and busy tones lie below this nearly everywhere.
_LOWEST_NOTE_HZ = 500
_HIGHEST_NOTE_HZ = 2700


class AudioSettings(Section):
    engaged_notes_hz: tuple[int, ...] = Field((540, 675, 810), min_length=2, max_length=8)
    """The engaged-channel signal: these notes in turn, then a pause as long as one of them."""
    engaged_note_ms: int = Field(200, ge=40, le=2000)
    """How long each note lasts."""
    tone_level_dbfs: float = Field(-12, ge=-40, le=0)
    """Of the engaged-channel signal, and of the ringing and busy tones that the station makes."""
    dsc_level_dbfs: float = Field(-6, ge=-40, le=0)
    """Of DSC calls. Lower it if they over-deviate when speech is right."""
    squelch_tail_ms: int = Field(100, ge=0, le=500)
    """Raise it if subscribers hear a crash as a simplex ship unkeys. It delays such ships."""
    noisiest_dbfs: float = Field(-15, ge=-60, le=0)
    """ACS passes over a working frequency whose noise is louder than this."""
    vox_delay_ms: int = Field(300, ge=0, le=1000)
    """Raise it if a half-duplex radio cuts the subscriber's first syllable."""
    vox_hang_ms: int = Field(600, ge=100, le=5000)
    """Raise it if a half-duplex radio unkeys between words."""
    vox_talk_s: float = Field(10, ge=2, le=120)
    """After this much unbroken talk, a half-duplex radio stops to listen for the ship."""
    vox_pause_s: float = Field(2, ge=0.5, le=10)
    """How long it then listens."""

    @field_validator("engaged_notes_hz")
    @classmethod
    def _unlike_other_tones(cls, notes: tuple[int, ...]) -> tuple[int, ...]:  # M.689 Annex 2 §2.5
        for hz in notes:
            near_dsc = any(abs(hz - tone) < _CLEAR_OF_DSC_HZ for tone in _DSC_TONES_HZ)
            if near_dsc or not _LOWEST_NOTE_HZ <= hz <= _HIGHEST_NOTE_HZ:
                raise ValueError(
                    f"{hz} Hz could be taken for a line tone or for DSC: a note must be "
                    f"{_LOWEST_NOTE_HZ} to {_HIGHEST_NOTE_HZ} Hz, and {_CLEAR_OF_DSC_HZ} Hz or "
                    f"more from each of {', '.join(map(str, sorted(_DSC_TONES_HZ)))}"
                )
        return notes
