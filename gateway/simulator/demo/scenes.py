"""One of each kind of call. Each scene checks what its ships and subscribers were left with."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import NamedTuple

from dsp.speech import SpeechDetector
from gateway.dsc.calls import DistressAcknowledgement
from gateway.dsc.mmsi import Mmsi
from gateway.dsc.symbols import Mode, Nature, Reason
from gateway.procedures.common.radio import Heard
from gateway.procedures.common.timing import Timer, meanwhile, within
from gateway.records.events import Cause
from gateway.simulator import acs_ship, distress_ship, hf_ship, vhf_ship
from gateway.simulator.demo.fleet import (
    CASUALTY,
    COAST,
    ENGAGED,
    HOME,
    OFFICE,
    POOR_CHANNEL_HZ,
    PREMIUM,
)
from gateway.simulator.demo.world import World
from gateway.simulator.exchange import RINGS_FOR_S
from gateway.simulator.ship import Ship
from gateway.simulator.ship_call import NotConnected, ShipCall

TALK_S = 4
ACKNOWLEDGEMENT = Timer(15, "from the operator's command to the ship")


class SceneFailed(Exception):
    pass


class Outcome(NamedTuple):
    """What the station's record of one call must say."""

    ship: Mmsi
    cause: Cause
    told_seconds: int | None = None


class Scene(NamedTuple):
    title: str
    play: Callable[[World], Awaitable[list[Outcome]]]


async def _distress_during_a_call(world: World) -> list[Outcome]:
    call = await vhf_ship.call(world.ships["Albatross"], COAST, OFFICE)
    await asyncio.gather(_talk(world, call.ship), _distress(world, world.ships[CASUALTY]))
    return [_told(call, Cause.SHIP_CLEARED, await call.hang_up())]


async def _distress(world: World, ship: Ship) -> None:
    acknowledged = asyncio.Event()

    def listen(heard: Heard) -> None:
        if isinstance(heard.call, DistressAcknowledgement) and heard.call.casualty == ship.mmsi:
            acknowledged.set()

    ship.on_heard = listen
    await asyncio.sleep(RINGS_FOR_S)
    await distress_ship.alert(ship, Nature.FLOODING)
    incidents = (await world.request("GET", "distress"))["items"]
    if [(each["ship_mmsi"], each["alarm"]) for each in incidents] != [(ship.mmsi, True)]:
        raise SceneFailed("the alert did not raise one alarm")
    await world.request("POST", f"distress/{incidents[0]['id']}/acknowledge")
    if not await within(ACKNOWLEDGEMENT, acknowledged.wait()):
        raise SceneFailed("the ship did not hear the acknowledgement")
    await world.request("POST", f"distress/{incidents[0]['id']}/close")


async def _barred_number(world: World) -> list[Outcome]:
    ship = world.ships["Bittern"]
    try:
        await vhf_ship.call(ship, COAST, PREMIUM)
    except NotConnected as refused:
        if refused.reason is Reason.BARRED:
            return [Outcome(ship.mmsi, Cause.BARRED)]
    raise SceneFailed("the ship was not told that the number is barred")


async def _subscriber_busy(world: World) -> list[Outcome]:
    call = await vhf_ship.call(world.ships["Curlew"], COAST, ENGAGED, Mode.SIMPLEX)
    return [Outcome(call.ship.mmsi, Cause.SUBSCRIBER_BUSY, await call.cleared())]


async def _shore_to_ship(world: World) -> list[Outcome]:
    ship = world.ships["Bittern"]
    world.exchange.call(ship.mmsi, caller=HOME)
    return [await _talk_until_cleared(world, await vhf_ship.answer(ship, seconds=20))]


async def _ring_back(world: World) -> list[Outcome]:
    first = await vhf_ship.call(world.ships["Albatross"], COAST, OFFICE)
    second = await vhf_ship.call(world.ships["Bittern"], COAST, HOME)
    outcomes = []

    async def wait_in_line() -> None:
        third = await vhf_ship.call(world.ships["Curlew"], COAST, OFFICE)
        outcomes.append(await _talk_and_hang_up(world, third))

    async with meanwhile(wait_in_line()) as served:
        outcomes.append(await _talk_until_cleared(world, first))
        outcomes.append(await _talk_and_hang_up(world, second))
        await served
    return outcomes


async def _moved_off_a_poor_channel(world: World) -> list[Outcome]:
    call = await hf_ship.call(world.ships["Eider"], COAST, OFFICE, megahertz=8)
    if call.radio.channel.transmit_hz == POOR_CHANNEL_HZ:
        raise SceneFailed("the ship was left on the poor channel")
    return [await _talk_until_cleared(world, call)]


async def _acs(world: World) -> list[Outcome]:
    ship = world.ships["Fulmar"]
    radio = await acs_ship.call(ship, COAST)
    await _talk(world, ship)
    world.exchange.hang_up_on(ship.mmsi)
    radio.silence()
    return [Outcome(ship.mmsi, Cause.SUBSCRIBER_CLEARED)]


async def _talk(world: World, ship: Ship) -> None:
    await asyncio.sleep(RINGS_FOR_S)
    ship.handset.heard.clear()
    await asyncio.sleep(TALK_S)
    if not any(map(SpeechDetector().hears, ship.handset.heard)):
        raise SceneFailed("the ship did not hear the telephone")
    if not world.exchange.talking_to(ship.mmsi).heard_speech:
        raise SceneFailed("the telephone did not hear the ship")


async def _talk_and_hang_up(world: World, call: ShipCall) -> Outcome:
    await _talk(world, call.ship)
    return _told(call, Cause.SHIP_CLEARED, await call.hang_up())


async def _talk_until_cleared(world: World, call: ShipCall) -> Outcome:
    await _talk(world, call.ship)
    world.exchange.hang_up_on(call.ship.mmsi)
    return _told(call, Cause.SUBSCRIBER_CLEARED, await call.cleared())


def _told(call: ShipCall, cause: Cause, seconds: int | None) -> Outcome:
    if seconds is None:
        raise SceneFailed("the ship was not told the chargeable duration")
    return Outcome(call.ship.mmsi, cause, seconds)


# The scenes of one list follow each other. The lists play at once: MF/HF is twelve times slower.
PROGRAMME = [
    [
        Scene("Albatross rings a telephone, while Heron is in distress", _distress_during_a_call),
        Scene("Bittern keys a barred number", _barred_number),
        Scene("Curlew, on simplex, finds the subscriber busy", _subscriber_busy),
        Scene("A subscriber rings Bittern", _shore_to_ship),
        Scene("Both channels are taken, so Curlew is queued and rung back", _ring_back),
    ],
    [Scene("Eider calls on 8 MHz, and is moved off a poor channel", _moved_off_a_poor_channel)],
    [Scene("Fulmar calls the operator by ACS, on two bands", _acs)],
]
