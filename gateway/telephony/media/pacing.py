"""RTP timestamps for frames that the station sends, with pauses between."""

from dsp.frames import FRAME_SAMPLES, FRAME_SECONDS

PAUSE_S = 0.2
"""After this long without a frame, the next one starts a new talkspurt."""


class Pacing:
    def __init__(self) -> None:
        self.sent_at: float | None = None

    def advance(self, now: float) -> tuple[bool, int]:
        """For a frame sent now: its marker bit, and how far the timestamp moves (RFC 3551 §4.1)."""
        before, self.sent_at = self.sent_at, now
        if before is None or now - before <= PAUSE_S:
            return before is None, FRAME_SAMPLES
        return True, round((now - before) / FRAME_SECONDS) * FRAME_SAMPLES
