"""The one audio format that passes between radios, the station and telephone lines."""

SAMPLE_RATE = 8000
FRAME_SAMPLES = 160
FRAME_SECONDS = FRAME_SAMPLES / SAMPLE_RATE
FRAME_BYTES = 2 * FRAME_SAMPLES

Frame = bytes
"""20 ms of mono, little-endian 16-bit PCM. Plain bytes, so that passing one on needs no numpy."""

SILENCE: Frame = bytes(FRAME_BYTES)
