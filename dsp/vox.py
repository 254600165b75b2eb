"""Keys a half-duplex transmitter from the telephone party's speech."""

from collections import deque

from dsp.frames import FRAME_SECONDS, SILENCE, Frame

# A line returns at most half the amplitude that it is given (6 dB), within half a second.
_ECHO_POWER = 0.25
_ECHO_FRAMES = 25


class Vox:
    def __init__(self, *, delay_s: float, hang_s: float, talk_s: float, pause_s: float) -> None:
        delay, hang, self._talk, self._pause = (
            round(seconds / FRAME_SECONDS) for seconds in (delay_s, hang_s, talk_s, pause_s)
        )
        self._delay_line = deque([SILENCE] * delay)
        self._hang = delay + hang
        self._sent_to_line = deque([0.0], maxlen=_ECHO_FRAMES)
        self._left = 0
        self._keyed_for = 0
        self._pause_left = 0

    def step(
        self, frame: Frame | None, *, speech: bool, power: float, ships_power: float
    ) -> Frame | None:
        """The frame to transmit, or None to listen. Only speech keys; any sound keeps it keyed.

        `power` is the line's when it is above its noise, and otherwise 0. `ships_power` is the
        same for what the line is being sent, which may come back as echo.
        """
        self._delay_line.append(frame or SILENCE)
        delayed = self._delay_line.popleft()
        self._sent_to_line.append(ships_power)
        if (speech or self._left) and power > _ECHO_POWER * max(self._sent_to_line):
            self._left = self._hang
        elif self._left:
            self._left -= 1

        if self._keyed_for >= self._talk:
            self._pause_left = self._pause
        if self._pause_left or not self._left:
            self._pause_left = max(0, self._pause_left - 1)
            self._keyed_for = 0
            return None
        self._keyed_for += 1
        return delayed
