"""A ship's side of distress: M.541 A1-3.1 and A3-1."""

from collections.abc import Sequence
from datetime import time

from gateway.dsc.calls import DistressAcknowledgement, DistressAlert, DistressRelay
from gateway.dsc.mmsi import Mmsi
from gateway.dsc.symbols import Eos, Nature
from gateway.dsc.values import Distress
from gateway.procedures.common.radio import TELEPHONY
from gateway.procedures.distress.particulars import refinement
from gateway.records.stamps import utc_now
from gateway.simulator.ship import Ship
from gateway.station.radio import StationRadio

CALLS_IN_ATTEMPT = 5  # A1-3.1.3.1


async def alert(ship: Ship, nature: Nature = Nature.SINKING, on: Sequence[str] = ("70",)) -> None:
    """One attempt: five calls on one of the ship's radios, or one call on each of several."""
    radios = [ship.radios[name] for name in on]
    calls = radios * CALLS_IN_ATTEMPT if len(radios) == 1 else radios
    distress = {radio: _distress(ship, nature, radio) for radio in radios}
    for number, radio in enumerate(calls, start=1):
        refined = len(radios) > 1 or number == CALLS_IN_ATTEMPT  # M.493 §11.4
        await radio.send(
            DistressAlert(sender=ship.mmsi, distress=distress[radio]),
            expansion=refinement(ship.position, Eos.END) if refined else None,
        )


async def cancel(ship: Ship, nature: Nature = Nature.SINKING, on: str = "70") -> None:
    """A3-1.7.1."""
    radio = ship.radios[on]
    distress = _distress(ship, nature, radio)
    await radio.send(
        DistressAcknowledgement(sender=ship.mmsi, casualty=ship.mmsi, distress=distress)
    )


async def relay(
    ship: Ship, to: Mmsi, casualty: Mmsi | None, nature: Nature = Nature.SINKING, on: str = "70"
) -> None:
    """A3-1.4.2, for a casualty beside the ship."""
    radio = ship.radios[on]
    distress = _distress(ship, nature, radio)
    await radio.send(DistressRelay(to=to, sender=ship.mmsi, casualty=casualty, distress=distress))


def _distress(ship: Ship, nature: Nature, radio: StationRadio) -> Distress:
    fixed = utc_now()
    when = time(fixed.hour, fixed.minute) if ship.position else None
    return Distress(nature, ship.position, when, TELEPHONY[radio.band])
