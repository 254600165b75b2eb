"""A ship played step by step, and the station's calls as M.689 spells them, symbol by symbol."""

from dataclasses import replace

from gateway.dsc.calls import AutomaticCall, AutomaticUnable, EndOfCall
from gateway.dsc.symbols import Eos, Mode
from gateway.dsc.values import Frequencies, VhfChannel
from gateway.procedures.common.timing import now
from gateway.simulator import vhf_ship
from gateway.simulator.ship import vhf_channel
from tests.gateway.bench import COAST, NUMBER, SHIP, until

DIGITS = (106, 0, 44, 20, 79, 46, 1, 23)
EMPTY = (126, 126, 126)
# From keying on a working channel until the station has the call.
ON_AIR_S = 0.72


def from_coast(telecommands, field, eos, ship=SHIP, number=DIGITS):
    address = tuple(int((ship + "0")[n : n + 2]) for n in range(0, 10, 2))
    return (123, *address, 100, 0, 23, 29, 99, 90, *telecommands, *field, *number, eos)


ABLE = from_coast((101, 126), (90, 0, 26), 122)
RING_BACK = from_coast((101, 126), (90, 0, 26), 117)


def refusal(reason, ship=SHIP):
    return from_coast((104, reason), EMPTY, 122, ship)


def request(ship, mode=Mode.DUPLEX, number=NUMBER, **fields):
    return AutomaticCall(to=COAST, sender=ship.mmsi, mode=mode, number=number, eos=Eos.RQ, **fields)


def on(channel):
    return Frequencies(VhfChannel(channel))


async def ask(ship, **fields):
    await ship.radios["70"].send(request(ship, **fields))


async def acknowledge(ship, channel=26, **fields):
    await ship.radios["70"].send(
        replace(request(ship, frequencies=on(channel), **fields), eos=Eos.BQ)
    )


async def decline(ship, reason):
    call = AutomaticUnable(
        to=COAST, sender=ship.mmsi, reason=reason, frequencies=on(26), number=None
    )
    await ship.radios["70"].send(call)


async def come_up(ship, channel=26, heard_at=None, eos=Eos.END, **fields):
    """Carrier and a DSC call on the working channel. The carrier stays on."""
    if heard_at:
        await until(heard_at - ON_AIR_S)
    radio = await ship.change_to(vhf_channel(VhfChannel(channel)))
    ship.key(radio)
    await radio.send(replace(request(ship, **fields), eos=eos))
    return radio


async def end_call(ship, channel=26, heard_at=None):
    if heard_at:
        await until(heard_at - ON_AIR_S)
    radio = await ship.change_to(vhf_channel(VhfChannel(channel)))
    await radio.send(EndOfCall(to=COAST, sender=ship.mmsi, number=NUMBER, eos=Eos.RQ))


async def connect(bench, ship, mode=Mode.DUPLEX):
    """An answered call. Returns it and the time of the answer."""
    call = await vhf_ship.call(ship, COAST, NUMBER, mode)
    await until(now() + 1)
    bench.telephone.answer()
    return call, now()
