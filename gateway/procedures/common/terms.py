"""What the station offers, and on what terms."""

from dataclasses import dataclass, field

from gateway.dsc.mmsi import Mmsi
from gateway.dsc.symbols import Mode
from gateway.dsc.values import Position


@dataclass(frozen=True, kw_only=True)
class Terms:
    """`gateway.config` fills these from `[station]` and `[service]`, where each is explained."""

    mmsi: Mmsi
    position: Position | None
    own_number: str | None
    ssfc: str | None
    ring_back: bool
    carrier_detection: bool
    required_dbhz: dict[Mode, float] = field(hash=False)
    speech_timeout_s: float
    max_calls: int
