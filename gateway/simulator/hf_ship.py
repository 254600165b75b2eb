"""The ship's side of Report 1161."""

from dataclasses import replace

from gateway.dsc.calls import AutomaticCall, AutomaticUnable
from gateway.dsc.mmsi import Mmsi
from gateway.dsc.symbols import Eos, Mode
from gateway.dsc.values import Frequencies
from gateway.procedures.common.automatic import able
from gateway.procedures.common.timing import Timer
from gateway.simulator.ship import Ship, hf_channel
from gateway.simulator.ship_call import NotConnected, ShipCall
from gateway.simulator.vhf_ship import is_acknowledgement, is_request

ACKNOWLEDGEMENT = Timer(25, "Report 1161 §2.1.3, §2.3.5")


async def call(
    ship: Ship, coast: Mmsi, number: str, megahertz: int, wanted: Frequencies | None = None
) -> ShipCall:
    """§2.1 to §2.3. Raises `NotConnected`."""
    request = AutomaticCall(
        to=coast,
        sender=ship.mmsi,
        mode=Mode.J3E,
        frequencies=wanted or Frequencies(),
        position=None if wanted else ship.position,
        number=number,
        eos=Eos.RQ,
    )
    ship.inbox.clear()
    await ship.radios[f"hf {megahertz}"].send(request)
    return await _test_channel(ship, request, await _offer(ship))


async def answer(ship: Ship, seconds: float) -> ShipCall:
    """§3, as M.493 Table A1-4.10.2 signals it. Raises `NotConnected`."""
    heard = await ship.expect(is_request, seconds)
    if not heard or not isinstance(heard.call, AutomaticCall):
        raise NotConnected(None)
    ours = heard.call.frequencies
    acknowledgement = able(heard.call, ours)
    await heard.radio.send(acknowledgement)
    coasts = Frequencies(ours.transmit, ours.receive)
    return await _test_channel(
        ship, replace(acknowledgement, frequencies=coasts, eos=Eos.RQ), coasts
    )


async def _offer(ship: Ship) -> Frequencies:
    heard = await ship.expect(is_acknowledgement, ACKNOWLEDGEMENT.seconds)
    reply = heard.call if heard else None
    if not isinstance(reply, AutomaticCall):
        raise NotConnected(reply.reason if isinstance(reply, AutomaticUnable) else None)
    return reply.frequencies


async def _test_channel(ship: Ship, request: AutomaticCall, offered: Frequencies) -> ShipCall:
    """§2.3.1, again wherever the coast moves the ship, until it names the same channel twice."""
    while True:
        radio = await ship.change_to(hf_channel(offered.transmit, offered.receive))
        await radio.send(request)
        tested, offered = offered, await _offer(ship)
        if offered == tested:
            ship.key(radio)
            return ShipCall(ship, radio, request)
