"""Reaching a ship that has only a five-figure SSFC number: ITU-R M.257-3, Annex 2."""

import asyncio

from gateway.dsc.symbols import Band
from gateway.procedures.common.attempt import CLEAR_CHANNEL, NotReached
from gateway.procedures.common.caller import Caller
from gateway.procedures.common.coast import Coast
from gateway.procedures.common.conversation import Path
from gateway.procedures.common.orders import Refused
from gateway.procedures.common.pager import is_calling_frequency, reach_of, sought
from gateway.procedures.common.pool import Hold, Slot
from gateway.procedures.common.radio import Channel, Radio, Role
from gateway.procedures.common.timing import Timer, within
from gateway.records.events import Cause, Party, Stage

# Interpretation (M.257 Annex 2, "Reply to calls"): no time is given. Somebody must walk to the set.
REPLY = Timer(90, "M.257 Annex 2")
CARRIER_POLL_S = 0.1
_HIGHEST_CHANNEL = 99


def working_slots(coast: Coast) -> dict[str, list[Slot]]:
    """By where a call reaches: each VHF site, and then each MF/HF band."""
    found: dict[str, list[Slot]] = {}
    for slot in [*coast.pool.slots(Band.VHF), *coast.pool.slots(Band.HF)]:
        if slot.radio.band is Band.HF or (slot.channel.number or 0) <= _HIGHEST_CHANNEL:
            found.setdefault(reach_of(slot), []).append(slot)
    return found


def addition_for(coast: Coast, reply_on: Channel) -> str | None:
    """Annex 2 (1): on VHF the channel for the reply, and otherwise the station's own number."""
    return f"{reply_on.number:04}" if reply_on.band is Band.VHF else coast.terms.ssfc


async def call_ship(
    coast: Coast, hold: Hold, caller: Caller, number: str, slots: list[Slot]
) -> Path:
    attempt = hold.attempt
    caller.searching()
    slot = await _find_silent(hold, slots)
    calling = _calling_slot(coast, slot)
    try:
        page = coast.pager.page(calling, number, addition_for(coast, slot.channel))
        if await within(CLEAR_CHANNEL, page) is None:
            raise NotReached(Cause.CALLING_CHANNEL_BUSY)
    except Refused as refusal:  # (2)
        attempt.note(str(refusal))
        raise NotReached(Cause.TOO_SOON) from None
    text = f"SSFC call to {number} (on {calling.channel})"
    attempt.step(Party.STATION, Party.SHIP, text, stage=Stage.CALLING_SHIP)
    caller.ring()

    if not await within(REPLY, _reply(slot.radio)):
        attempt.note(f"the ship was not heard on {slot.channel} within {REPLY}")
        raise NotReached(Cause.SHIP_NOT_HEARD)
    attempt.step(Party.SHIP, Party.STATION, f"a signal (on {slot.channel})")
    coast.pager.repeats.answered(sought(number, slot))
    return Path(slot.radio)


async def _find_silent(hold: Hold, slots: list[Slot]) -> Slot:
    """The ship will be known only by its signal, so there must be no other."""
    for slot in slots:
        if hold.take([slot]):
            await slot.radio.tune(slot.channel)
            if not await _has_signal(slot.radio):
                await hold.occupy(slot)
                return slot
            hold.give_back(slot)
    raise NotReached(Cause.NO_CHANNEL)


def _calling_slot(coast: Coast, working: Slot) -> Slot:
    # Interpretation (M.257 Annex 2, "Frequencies to be used"): calls "may" be made on these. With
    # no free radio for one of them, the call goes on the working channel.
    for slot in coast.pool.slots(working.radio.band, role=Role.DISTRESS):
        free = slot.radio.usable and slot.radio not in coast.pool.owners
        if free and is_calling_frequency(slot.channel) and reach_of(slot) == reach_of(working):
            return slot
    return working


async def _has_signal(radio: Radio) -> bool:
    if radio.band is Band.HF:
        return not await radio.is_quiet()
    await asyncio.sleep(CARRIER_POLL_S)
    return radio.carrier


async def _reply(radio: Radio) -> bool:
    while not await _has_signal(radio):
        pass
    return True
