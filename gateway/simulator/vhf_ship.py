"""The ship's side of M.689."""

import asyncio
from dataclasses import replace

from gateway.dsc.calls import AutomaticCall, AutomaticUnable, Call
from gateway.dsc.mmsi import Mmsi
from gateway.dsc.symbols import Eos, Mode, Reason
from gateway.procedures.common.automatic import able, unable
from gateway.procedures.common.timing import Timer
from gateway.simulator.ship import Ship, vhf_channel
from gateway.simulator.ship_call import NotConnected, ShipCall

REPEAT = Timer(5, "M.689 §2.1.3")
RING_BACK = Timer(15 * 60, "M.689 §2.3.2.7")
LISTEN_ON = Timer(5, "M.689 §2.3.2.5, §3.3.1")
CARRIER = Timer(2, "M.689 §2.2.5")


async def call(ship: Ship, coast: Mmsi, number: str, mode: Mode = Mode.DUPLEX) -> ShipCall:
    """§2.1 to §2.3, with the wait for a ring-back. Raises `NotConnected`."""
    request = AutomaticCall(to=coast, sender=ship.mmsi, mode=mode, number=number, eos=Eos.RQ)
    ship.inbox.clear()
    for _ in range(2):
        await ship.radios["70"].send(request)
        if heard := await ship.expect(is_acknowledgement, REPEAT.seconds):
            break
    else:
        raise NotConnected(None)

    offer = heard.call
    if isinstance(offer, AutomaticUnable):
        ring_back = offer.reason is Reason.QUEUE and await _called(ship, RING_BACK.seconds)
        if not ring_back:
            raise NotConnected(offer.reason)
        await _acknowledge(ship, ring_back, mode)
        offer = ring_back
    assert isinstance(offer, AutomaticCall)
    return await come_up(ship, offer, replace(request, eos=Eos.END))


async def answer(
    ship: Ship, seconds: float, *, mode: Mode = Mode.DUPLEX, refusal: Reason | None = None
) -> ShipCall:
    """§3.2 and §3.3.1, for a call that comes within `seconds`. Raises `NotConnected`."""
    request = await _called(ship, seconds)
    if not request:
        raise NotConnected(None)
    if refusal:
        refused = replace(unable(request, refusal), frequencies=request.frequencies)
        await ship.radios["70"].send(refused)
        raise NotConnected(refusal)
    return await come_up(ship, request, await _acknowledge(ship, request, mode))


async def come_up(ship: Ship, offer: AutomaticCall, first_word: AutomaticCall) -> ShipCall:
    """§2.2.5: carrier on the channel that the coast named, with a DSC call in it."""
    radio = await ship.change_to(vhf_channel(offer.frequencies.receive))
    ship.key(radio)
    await radio.send(first_word)
    if first_word.mode is Mode.SIMPLEX:
        await asyncio.sleep(CARRIER.seconds)
        radio.silence()
    return ShipCall(ship, radio, first_word)


def is_acknowledgement(call: Call) -> bool:
    return isinstance(call, AutomaticCall | AutomaticUnable) and call.eos is Eos.BQ


def is_request(call: Call) -> bool:
    return isinstance(call, AutomaticCall) and call.eos is Eos.RQ


async def _called(ship: Ship, seconds: float) -> AutomaticCall | None:
    heard = await ship.expect(is_request, seconds)
    return heard.call if heard and isinstance(heard.call, AutomaticCall) else None


async def _acknowledge(ship: Ship, request: AutomaticCall, mode: Mode) -> AutomaticCall:
    """Once for each time that the coast calls (§2.3.2.4, §2.3.2.5, §3.3.1)."""
    acknowledgement = replace(able(request, request.frequencies), mode=mode)
    while True:
        await ship.radios["70"].send(acknowledgement)
        if not await _called(ship, LISTEN_ON.seconds):
            return acknowledgement
