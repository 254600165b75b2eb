"""Who is in the demonstration.

The identities are made up, and the numbers are from the ranges that the UK keeps for fiction.
"""

from typing import Any

from gateway.dsc.mmsi import Mmsi
from gateway.dsc.values import Position
from gateway.simulator.air import Propagation, Reach

COAST = Mmsi("002329999")
OFFICE, HOME, ENGAGED, PREMIUM = "02079460123", "01632960456", "01632960999", "09098790123"
POOR_CHANNEL_HZ = 8_204_000

ANSWERS_THE_VISITOR = "Dunlin"
CASUALTY = "Heron"


def _heard_at(cn0_dbhz: float) -> Reach:
    return lambda hz, place: Propagation(cn0_dbhz)


def _poor_on_804(hz: int, place: str) -> Propagation:
    return Propagation(54 if hz == POOR_CHANNEL_HZ else 68)


def _best_on_12_mhz(hz: int, place: str) -> Propagation:
    return Propagation(66 if hz > 12e6 else 50)


FLEET: dict[str, dict[str, Any]] = {
    "Albatross": {"mmsi": "232999100"},
    "Bittern": {"mmsi": "232999200", "reach": _heard_at(70)},
    "Curlew": {"mmsi": "232999300", "reach": _heard_at(66)},
    "Dunlin": {"mmsi": "232999400", "position": Position(50.05, -5.3)},
    "Eider": {
        "mmsi": "232999500",
        "vhf": False,
        "hf": [8],
        "position": Position(46.5, -12.25),
        "reach": _poor_on_804,
    },
    "Fulmar": {
        "mmsi": "232999600",
        "vhf": False,
        "acs": [12, 8],
        "position": Position(38.75, -28.5),
        "reach": _best_on_12_mhz,
    },
    "Gannet": {"mmsi": "232999700", "reach": _heard_at(68)},
    "Heron": {"mmsi": "232999800", "position": Position(49.9, -4.75), "reach": _heard_at(52)},
}
NAMES: dict[str, str] = {fitted["mmsi"]: name for name, fitted in FLEET.items()}
