"""A streaming soft-bit receiver."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dsp.dsc.framing import character, ecc, interleave
from dsp.dsc.modem import Modem
from dsp.dsc.reception import ExpansionReception, Reception
from dsp.frames import SAMPLE_RATE
from dsp.pcm import Samples

Heard = Reception | ExpansionReception

_CODE = np.array([character(symbol) for symbol in range(128)]) * 2 - 1
_PHASING = _CODE[interleave([0])[:12]].ravel()
_EOS = (117, 122, 127)
_LONGEST = 40


class Receiver:
    def __init__(self, modem: Modem) -> None:
        self._bit = SAMPLE_RATE / modem.baud
        self._step = max(1, int(self._bit / 8))
        self._per_bit = self._bit / self._step
        times = np.arange(round(self._bit)) / SAMPLE_RATE
        self._tones = np.exp(2j * np.pi * np.outer(times, [modem.y_hz, modem.b_hz])) / len(times)
        self._audio = np.zeros(0, np.float32)
        self._levels = np.zeros((0, 2))
        self._dropped = 0
        self._call: Reception | None = None
        self.receiving = False

    @property
    def dots(self) -> bool:
        places = -1 - np.rint(np.arange(18) * self._per_bit).astype(int)[:, None] - np.arange(8)
        if len(self._levels) < -places.min():
            return False
        y, b = self._levels[places].transpose(2, 0, 1)
        return bool((abs((-1) ** np.arange(18) @ (y - b)) > 0.5 * (y + b).sum(0)).any())

    def feed(self, samples: Samples) -> list[Heard]:
        if not (self.receiving or samples.any() or self._levels[-64:].any()):
            self._dropped += len(samples) // self._step
            return []
        self._audio = np.concatenate((self._audio, samples))
        if len(self._audio) < len(self._tones):
            return []
        windows = sliding_window_view(self._audio, len(self._tones))[:: self._step]
        self._audio = self._audio[len(windows) * self._step :]
        self._levels = np.concatenate((self._levels, abs(windows @ self._tones)))
        heard: list[Heard] = []
        while (self.receiving or self._find()) and self._read(heard):
            self.receiving, self._call = False, None
        return heard

    def flush(self) -> list[Heard]:
        heard = self.feed(np.zeros(int(20 * self._bit), np.float32)) if self.receiving else []
        self._drop(len(self._levels))
        self.receiving, self._call = False, None
        return heard

    def _drop(self, count: int) -> None:
        self._levels = self._levels[count:]
        self._dropped += count

    def _find(self) -> bool:
        places = np.rint(np.arange(len(_PHASING)) * self._per_bit).astype(int)
        ahead = int(62 * self._per_bit)
        count = len(self._levels) - places[-1] - ahead
        if count <= 0:
            return False
        y, b = self._levels.T
        soft = sliding_window_view(y - b, places[-1] + 1)[:, places]
        scores = soft @ _PHASING / np.sqrt((soft**2).sum(1) * len(places) + 1e-20)
        (hits,) = np.nonzero(scores[:count] > 0.55)
        self.receiving = len(hits) > 0
        best = hits[0] + scores[hits[0] :][:ahead].argmax() if self.receiving else count
        self._drop(int(best))
        return self.receiving

    def _read(self, heard: list[Heard]) -> bool:
        slots = min(int(len(self._levels) / self._per_bit + 0.5) // 10, 200)
        places = np.rint(np.arange(slots * 10) * self._per_bit).astype(int)
        y, b = self._levels[places.clip(max=len(self._levels) - 1)].T
        scores = (y - b).reshape(-1, 10) @ _CODE.T
        rx = scores[19::2]
        symbols = (scores[14::2][: len(rx)] + rx).argmax(1).tolist()
        ends = [n + 1 for n in range(14, len(symbols) - 1) if symbols[n] in _EOS]
        length = next((n for n in ends if ecc(symbols[:n]) == symbols[n]), 0)
        if not length:
            if len(symbols) < _LONGEST:
                return False
            self._drop(int(120 * self._per_bit))
            return True
        if not self._call:
            at_s = self._dropped * self._step / SAMPLE_RATE
            level = 20 * np.log10(2 * np.median(np.maximum(y, b)) + 1e-9)
            self._call = Reception(tuple(symbols[:length]), at_s, 80.0, 0.0, float(level))
            heard.append(self._call)
        rest = symbols[length + 3 :]
        if not rest:
            return False
        if 100 <= rest[0] <= 106 and len(rest) < _LONGEST:
            if symbols[length - 1] not in rest[:-1]:
                return False
            rest = rest[: rest.index(symbols[length - 1]) + 2]
            if not ecc(rest):
                heard.append(ExpansionReception(self._call, tuple(rest[:-1])))
        self._drop(int((length + 9) * 20 * self._per_bit))
        return True


def feed_together(receivers: Sequence[Receiver], pieces: Sequence[Samples]) -> list[list[Heard]]:
    return [receiver.feed(piece) for receiver, piece in zip(receivers, pieces, strict=True)]
