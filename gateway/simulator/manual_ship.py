"""A ship's side of individual calls: M.541 A2-2.2 and A2-2.3."""

import asyncio
from dataclasses import replace
from datetime import time

from gateway.dsc import calls
from gateway.dsc.mmsi import Mmsi
from gateway.dsc.symbols import Band, Category, Eos
from gateway.dsc.values import Frequencies
from gateway.procedures.common.radio import TELEPHONY, Channel, Heard
from gateway.records.stamps import utc_now
from gateway.simulator.ship import Ship, hf_channel, vhf_channel
from gateway.station.radio import StationRadio

ACKNOWLEDGEMENT_S = 300  # A2-2.3.4


async def call(
    ship: Ship,
    coast: Mmsi,
    on: str = "70",
    category: Category = Category.ROUTINE,
    suggested: Frequencies | None = None,
) -> calls.Call | None:
    """Returns the acknowledgement. If it is "able", the ship is by then on the working channel."""
    radio = ship.radios[on]
    request = calls.IndividualCall(
        to=coast,
        category=category,
        sender=ship.mmsi,
        mode=TELEPHONY[radio.band],
        frequencies=suggested or Frequencies(),
        eos=Eos.RQ,
    )
    await radio.send(request)
    heard = await ship.expect(
        lambda call: isinstance(call, calls.IndividualCall | calls.Unable) and call.eos is Eos.BQ,
        ACKNOWLEDGEMENT_S,
    )
    if heard and isinstance(heard.call, calls.IndividualCall):
        theirs = heard.call.frequencies
        hf = radio.band is Band.HF
        await _go_to(
            ship, radio.band, Frequencies(theirs.transmit, theirs.receive) if hf else theirs
        )
    return heard.call if heard else None


async def answer(ship: Ship, after_s: float = 5) -> None:
    """Acknowledge the next call, test, poll or position request from ashore."""
    heard = await ship.inbox.take(_asks)
    asked = heard.call
    assert isinstance(asked, calls.Addressed)
    reply = replace(asked, to=asked.sender, sender=ship.mmsi, eos=Eos.BQ)
    if isinstance(asked, calls.PositionRequest):
        fixed = utc_now()
        reply = calls.PositionAcknowledgement(
            to=asked.sender,
            sender=ship.mmsi,
            position=ship.position,
            time=time(fixed.hour, fixed.minute) if ship.position else None,
        )
    if isinstance(asked, calls.IndividualCall):
        await asyncio.sleep(after_s)  # A2-2.2.3: somebody has to come to the set
    await heard.radio.send(reply)
    if isinstance(asked, calls.IndividualCall):
        await _go_to(ship, heard.channel.band, asked.frequencies)


def _asks(heard: Heard) -> bool:
    kinds = calls.IndividualCall | calls.TestCall | calls.Polling | calls.PositionRequest
    return isinstance(heard.call, kinds) and heard.call.eos is Eos.RQ


async def _go_to(ship: Ship, band: Band, own: Frequencies) -> StationRadio:
    channel: Channel = (
        vhf_channel(own.receive)
        if band is Band.VHF
        else hf_channel(own.receive, own.transmit or own.receive)
    )
    radio = await ship.change_to(channel)
    ship.key(radio)
    return radio
