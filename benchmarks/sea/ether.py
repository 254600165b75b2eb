"""The air, with symbols in place of samples: who is keyed, who hears whom, and what collides."""

from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from random import Random

from dsp.dsc.framing import SLOT_BITS, interleave
from dsp.dsc.modem import MODEMS
from dsp.dsc.reception import Reception
from gateway.dsc.symbols import Band
from gateway.procedures.common.timing import now

CAPTURE_DB = 6
"""A call survives an overlap with a signal that is this much weaker."""
DECODABLE_DBHZ = 36
FADING_DB = 3
LOST = {Band.VHF: 0.03, Band.HF: 0.08}
DAMAGED = 0.3
"""The share of lost and collided calls that still arrive, with a wrong symbol and a failed ECC."""


@dataclass(eq=False)
class Burst:
    symbols: tuple[int, ...]
    band: Band
    dots: int
    expansion: Sequence[int] | None = None
    started: float = 0.0
    rivals: list["Antenna"] = field(default_factory=list)

    @property
    def dots_s(self) -> float:
        return self.dots / MODEMS[self.band].baud

    @property
    def seconds(self) -> float:
        bits = self.dots + SLOT_BITS * len(interleave(self.symbols, self.expansion))
        return bits / MODEMS[self.band].baud


class Ether:
    def __init__(self, random: Random, tally: Counter[str]) -> None:
        self.random = random
        self.tally = tally
        self.listening: dict[int, list[Antenna]] = defaultdict(list)
        self.keyed: dict[int, list[Antenna]] = defaultdict(list)


class Antenna(ABC):
    """One radio's place on the air. Only ships and the shore hear each other."""

    site: str | None = None
    """None afloat."""
    full_duplex = True

    def __init__(self, ether: Ether) -> None:
        self.ether = ether
        self.receive_hz = self.transmit_hz = 0
        self.keyed = False
        self.burst: Burst | None = None
        self.keyed_at = self._tuned_at = self._unkeyed_at = -1.0

    def path_to(self, site: str, hz: int) -> float | None:
        """A ship's signal-to-noise density at a site. None is out of range."""
        return None

    def wants(self, burst: Burst) -> bool:
        return True

    @abstractmethod
    def hear(self, reception: Reception) -> None: ...

    @property
    def carrier(self) -> bool:
        return any(map(self._strength_of, self.ether.keyed[self.receive_hz]))

    @property
    def receiving(self) -> bool:
        keyed = self.ether.keyed[self.receive_hz]
        return bool(keyed) and any(each.burst and self._strength_of(each) for each in keyed)

    def move_to(self, receive_hz: int, transmit_hz: int) -> None:
        self.leave()
        self.receive_hz, self.transmit_hz, self._tuned_at = receive_hz, transmit_hz, now()
        self.ether.listening[receive_hz].append(self)

    def leave(self) -> None:
        self.key(False)
        if self.receive_hz:
            self.ether.listening[self.receive_hz].remove(self)
        self.receive_hz = 0

    def key(self, on: bool) -> None:
        if on == self.keyed:
            return
        self.keyed, others = on, self.ether.keyed[self.transmit_hz]
        if on:
            for other in others:
                if other.burst:
                    other.burst.rivals.append(self)
            others.append(self)
            self.keyed_at = now()
        else:
            others.remove(self)
            self.burst, self._unkeyed_at = None, now()

    def begin(self, burst: Burst) -> None:
        self.key(True)
        burst.started, self.burst = now(), burst
        burst.rivals = [each for each in self.ether.keyed[self.transmit_hz] if each is not self]

    def finish(self) -> None:
        burst, self.burst = self.burst, None
        for listener in list(self.ether.listening[self.transmit_hz]) if burst else ():
            if listener.wants(burst) and (strength := listener._strength_of(self)):
                listener._take(burst, strength)

    def _strength_of(self, other: "Antenna") -> float | None:
        if self.site:
            return other.path_to(self.site, self.receive_hz)
        return self.path_to(other.site, self.receive_hz) if other.site else None

    def _take(self, burst: Burst, strength: float) -> None:
        random, tally = self.ether.random, self.ether.tally
        half_duplex = not self.full_duplex or self.receive_hz == self.transmit_hz
        deaf = half_duplex and (self.keyed or self._unkeyed_at > burst.started + burst.dots_s)
        cn0_dbhz = random.gauss(strength, FADING_DB)
        if deaf or self._tuned_at > burst.started + burst.dots_s or cn0_dbhz < DECODABLE_DBHZ:
            return
        symbols, doubtful = list(burst.symbols), ()
        collided = any((self._strength_of(r) or 0) > strength - CAPTURE_DB for r in burst.rivals)
        if collided or random.random() < LOST[burst.band]:
            tally["DSC calls that collided" if collided else "DSC calls lost"] += 1
            if random.random() > DAMAGED:
                return
            doubtful = (random.randrange(1, len(symbols)),)
            symbols[doubtful[0]] = random.randrange(128)
        damage = {"damaged": bool(doubtful), "doubtful": doubtful}
        self.hear(Reception(tuple(symbols), burst.started, cn0_dbhz, 0.0, -20.0, **damage))
