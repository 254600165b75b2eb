"""What `coastgate decode` listens for, and how it prints what it finds."""

from collections import deque
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from dsp.dsc.modem import MODEMS
from dsp.dsc.receiver import Receiver, feed_together
from dsp.dsc.reception import ExpansionReception, Heard, Reception
from dsp.pcm import Samples
from dsp.ssfc.decoder import Decoder, SsfcReception
from gateway.cli.recordings import Block
from gateway.dsc.describe import describe, fields_of
from gateway.dsc.expansion import parse_expansion
from gateway.dsc.parse import parse_call
from gateway.dsc.symbols import Band

_SAME_CALL_BITS = 50
_SAME_SSFC_SECONDS = 0.1
_WORTH_SAYING_HZ = 30


class Finding(Protocol):
    @property
    def at_s(self) -> float: ...

    def line(self) -> str: ...

    def fields(self) -> dict[str, Any]: ...


class Listener(Protocol):
    def feed(self, block: Block) -> list[Finding]:
        """An empty block is a pause, after which there may be no more for a long time."""

    def finish(self) -> list[Finding]: ...


@dataclass(frozen=True)
class DscFinding:
    band: Band
    reception: Reception
    expansion: tuple[int, ...] | None = None

    @property
    def at_s(self) -> float:
        return self.reception.at_s

    @property
    def _centre_hz(self) -> float:
        return round(MODEMS[self.band].centre_hz + self.reception.offset_hz, 1)

    def line(self) -> str:
        heard = self.reception
        notes = [f"{heard.cn0_dbhz:.0f} dB-Hz"]
        if abs(heard.offset_hz) >= _WORTH_SAYING_HZ:
            notes.append(f"centred on {self._centre_hz:.0f} Hz")
        if heard.inverted:
            notes.append("lower sideband")
        if heard.repaired:
            notes.append(f"{heard.repaired} repaired")
        return f"{self.band.upper()} {self._words()} ({', '.join(notes)})"

    def _words(self) -> str:
        heard = self.reception
        if heard.damaged:
            marked = (f"{s}{'?' * (n in heard.doubtful)}" for n, s in enumerate(heard.symbols))
            return f"damaged call: {' '.join(marked)}"
        words = [describe(parse_call(heard.symbols, self.band))]
        for group in self._expansion_fields() or ():
            kind = group.pop("type")
            details = ", ".join(f"{name} {value}" for name, value in group.items())
            words.append(f"{kind}: {details}".replace("_", " "))
        return "; ".join(words)

    def _expansion_fields(self) -> list[dict[str, Any]] | None:
        if not self.expansion:
            return None
        return [fields_of(group) for group in parse_expansion(self.expansion)]

    def fields(self) -> dict[str, Any]:
        heard = self.reception
        return {
            "band": self.band,
            "symbols": heard.symbols,
            "expansion": self.expansion,
            "cn0_dbhz": heard.cn0_dbhz,
            "call": None if heard.damaged else fields_of(parse_call(heard.symbols, self.band)),
            "expansion_fields": self._expansion_fields(),
            "level_dbfs": heard.level_dbfs,
            "offset_hz": heard.offset_hz,
            "centre_hz": self._centre_hz,
            "inverted": heard.inverted,
            "repaired": heard.repaired,
            "damaged": heard.damaged,
            "doubtful": heard.doubtful,
        }


class DscListener:
    """One band, on every channel of a recording. A call heard on several is reported once."""

    def __init__(self, band: Band, channels: int, damaged: bool) -> None:
        self._band = band
        self._damaged = damaged
        self._receivers = [Receiver(MODEMS[band], anywhere=True) for _ in range(channels)]
        self._held: list[DscFinding] = []
        """Calls whose expansion, or whose copy on another channel, may yet come."""

    def feed(self, block: Block) -> list[Finding]:
        if not len(block):
            return self._release(len(self._held))
        for heard in feed_together(self._receivers, _channels(block)):
            self._hold(heard)
        busy = any(receiver.receiving for receiver in self._receivers)
        return self._release(len(self._held) - busy)

    def finish(self) -> list[Finding]:
        for receiver in self._receivers:
            self._hold(receiver.flush())
        return self._release(len(self._held))

    def _hold(self, heard: list[Heard]) -> None:
        for each in heard:
            if isinstance(each, ExpansionReception):
                self._held = [
                    replace(held, expansion=each.symbols) if self._same(held, each.call) else held
                    for held in self._held
                ]
                continue
            copies = [held for held in self._held if self._same(held, each)]
            best = max([*copies, DscFinding(self._band, each)], key=_worth)
            self._held = [held for held in self._held if held not in copies] + [best]
        self._held.sort(key=lambda held: held.at_s)

    def _same(self, held: DscFinding, other: Reception) -> bool:
        one = held.reception
        together = abs(one.at_s - other.at_s) < _SAME_CALL_BITS / MODEMS[self._band].baud
        return together and (one.damaged or other.damaged or one.symbols == other.symbols)

    def _release(self, count: int) -> list[Finding]:
        released, self._held = self._held[:count], self._held[count:]
        return [each for each in released if self._damaged or not each.reception.damaged]


def _worth(finding: DscFinding) -> tuple[bool, bool, float]:
    return not finding.reception.damaged, bool(finding.expansion), finding.reception.cn0_dbhz


@dataclass(frozen=True)
class SsfcFinding:
    reception: SsfcReception

    @property
    def at_s(self) -> float:
        return round(self.reception.at_s, 3)

    def line(self) -> str:
        return str(self.reception)

    def fields(self) -> dict[str, Any]:
        return {"ssfc": {"number": self.reception.number, "addition": self.reception.addition}}


class SsfcListener:
    def __init__(self, channels: int) -> None:
        self._decoders = [Decoder() for _ in range(channels)]
        self._recent: deque[float] = deque(maxlen=16)

    def feed(self, block: Block) -> list[Finding]:
        pieces = zip(self._decoders, _channels(block), strict=True)
        return self._new([heard for decoder, piece in pieces for heard in decoder.feed(piece)])

    def finish(self) -> list[Finding]:
        return self._new([heard for decoder in self._decoders for heard in decoder.flush()])

    def _new(self, receptions: list[SsfcReception]) -> list[Finding]:
        """Without the copies from other channels."""
        findings: list[Finding] = []
        for heard in receptions:
            if all(abs(heard.at_s - at_s) > _SAME_SSFC_SECONDS for at_s in self._recent):
                self._recent.append(heard.at_s)
                findings.append(SsfcFinding(heard))
        return findings


def _channels(block: Block) -> list[Samples]:
    """A copy of the first channel, in either phase, has nothing to add, and silence is cheap."""
    first, *others = block.T
    return [
        first,
        *(each * 0 if np.array_equal(abs(each), abs(first)) else each for each in others),
    ]
