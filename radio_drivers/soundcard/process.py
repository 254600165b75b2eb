"""A card's process. It ends when the station does, or says on its last line what went wrong."""

import os
import queue
import sys
import threading
import time
from typing import Any

import numpy as np

from dsp.drift import Playout
from dsp.frames import FRAME_SECONDS, SAMPLE_RATE, SILENCE
from dsp.pcm import to_samples
from radio_drivers.soundcard.messages import PLAY, REPORT, SIDES
from radio_drivers.soundcard.names import Card, find_card, list_cards, take_turn
from radio_drivers.stream import STALLED_AFTER_S, Framer
from radio_drivers.transceiver import RadioError

MAX_UNREAD_BLOCKS = 500
"""10 s of recording may wait for a station that stands still. Then the newest is dropped."""


class Recorder:
    def __init__(self, card: Card, buffer_s: float) -> None:
        import sounddevice

        self._blocks: queue.Queue[Any] = queue.Queue(MAX_UNREAD_BLOCKS)
        channels = min(card.inputs, len(SIDES))
        self._framers = [Framer(card.rate) for _ in range(channels)]
        self._stream = sounddevice.InputStream(
            dtype="int16", callback=self._record, **_options(card, channels, buffer_s)
        )
        self._stream.start()

    def next_frames(self) -> list[tuple[bytes, bytes]]:
        """Left and right. A mono input is heard on both."""
        try:
            block = self._blocks.get(timeout=STALLED_AFTER_S)
        except queue.Empty:
            raise RadioError("it has stopped recording") from None
        sides = [framer.feed(block[:, n].tobytes()) for n, framer in enumerate(self._framers)]
        return list(zip(sides[0], sides[-1], strict=True))

    def _record(self, block: Any, *_: object) -> None:
        if not self._blocks.full():
            self._blocks.put(block.copy())


class Player:
    def __init__(self, card: Card, buffer_s: float) -> None:
        import sounddevice

        self._lock = threading.Lock()
        self._playouts = [Playout(SAMPLE_RATE, card.rate, buffer_s) for _ in SIDES]
        self._written = [0] * len(SIDES)
        self._gone = [0] * len(SIDES)
        self._busy_at = [0.0] * len(SIDES)
        self._called_at = time.monotonic()
        self._stream = sounddevice.OutputStream(
            dtype="float32",
            callback=self._play,
            **_options(card, min(card.outputs, len(SIDES)), buffer_s),
        )
        # PortAudio's figure leaves out the block in hand, and some of a sound server's share.
        self._leaves_within_s = self._stream.latency + 2 * FRAME_SECONDS
        self._stream.start()

    def write(self, side: int, number: int, frame: bytes) -> None:
        with self._lock:
            self._playouts[side].write(to_samples(frame))
            self._written[side] = number

    def gone(self) -> list[int]:
        if time.monotonic() - self._called_at > STALLED_AFTER_S:
            raise RadioError("it has stopped playing")
        return self._gone

    def _play(self, block: Any, count: int, *_: object) -> None:
        self._called_at = now = time.monotonic()
        block.fill(0)
        with self._lock:
            for side, playout in enumerate(self._playouts):
                if playout.delay_s:
                    self._busy_at[side] = now
                    block[:, side % block.shape[1]] += playout.read(count)
                elif now - self._busy_at[side] > self._leaves_within_s:
                    self._gone[side] = self._written[side]
        np.clip(block, -1, 1, out=block)


def _options(card: Card, channels: int, buffer_s: float) -> dict[str, object]:
    return {
        "device": card.index,
        "samplerate": card.rate,
        "channels": channels,
        "blocksize": round(card.rate * FRAME_SECONDS),
        "latency": buffer_s,
    }


def _obey(player: Player | None) -> None:
    while len(message := sys.stdin.buffer.read(PLAY.size)) == PLAY.size:
        if player:
            player.write(*PLAY.unpack(message))
    os._exit(0)


def _serve(name: str, buffer_s: float) -> None:
    with take_turn():
        card = find_card(name, list_cards())
        recorder = Recorder(card, buffer_s) if card.inputs else None
        player = Player(card, buffer_s) if card.outputs else None
    threading.Thread(target=_obey, args=[player], daemon=True).start()
    while True:
        if not recorder:
            time.sleep(FRAME_SECONDS)
        for frames in recorder.next_frames() if recorder else [(SILENCE, SILENCE)]:
            gone = player.gone() if player else [0] * len(SIDES)
            os.write(1, REPORT.pack(bool(recorder), bool(player), *gone, *frames))


if __name__ == "__main__":
    try:
        _serve(sys.argv[1], float(sys.argv[2]))
    except Exception as error:
        print(error, file=sys.stderr, flush=True)
    # Not a normal exit: PortAudio's clean-up can hang on a card that has gone.
    os._exit(1)
