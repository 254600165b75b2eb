"""The recent past of a stream of audio."""

import numpy as np

from dsp.pcm import Samples


class Tape:
    """Samples are numbered from the start of the stream. Those not on the tape read as silence."""

    def __init__(self) -> None:
        self.end = 0
        """How many samples have been appended."""
        self._start = 0
        self._room = np.empty(0, np.float32)

    def append(self, samples: Samples, keep_from: int) -> None:
        """What lies before `keep_from` may be forgotten."""
        if self.end - self._start + len(samples) > len(self._room):
            kept = self.read(min(max(keep_from, self._start), self.end), self.end)
            self._room = np.empty(2 * (len(kept) + len(samples)), np.float32)
            self._room[: len(kept)] = kept
            self._start = self.end - len(kept)
        used = self.end - self._start
        self._room[used : used + len(samples)] = samples
        self.end += len(samples)

    def skip(self, count: int) -> None:
        """Forgets everything, and moves on by `count` samples."""
        self._start = self.end = self.end + count

    def read(self, start: int, stop: int) -> Samples:
        if self._start <= start and stop <= self.end:
            return self._room[start - self._start : stop - self._start]
        samples = np.zeros(stop - start, np.float32)
        first, last = max(start, self._start), min(stop, self.end)
        if first < last:
            samples[first - start : last - start] = self.read(first, last)
        return samples
