"""The manual service: individual calls between a ship and the operator.

M.541 A2-2.1, A2-2.3 and A4-4.
"""

import asyncio
from contextlib import suppress
from dataclasses import replace

from gateway.dsc.calls import IndividualCall, Unable
from gateway.dsc.describe import words
from gateway.dsc.mmsi import Mmsi
from gateway.dsc.symbols import NO_INFORMATION, Band, Category, Eos, Mode, Reason
from gateway.procedures.common.attempt import Attempt, NotReached
from gateway.procedures.common.caller import Caller
from gateway.procedures.common.causes import reason_for
from gateway.procedures.common.coast import Coast
from gateway.procedures.common.conversation import Path
from gateway.procedures.common.frequencies import (
    for_acknowledgement,
    for_call,
    names,
    slots_in_band,
)
from gateway.procedures.common.operator_line import operator_line
from gateway.procedures.common.orders import Refused
from gateway.procedures.common.pool import Hold, Slot
from gateway.procedures.common.radio import TELEPHONY, Heard, NotSent, Radio, Role
from gateway.procedures.common.repeats import SECOND_CALL
from gateway.procedures.common.timing import Timer, meanwhile, now, within
from gateway.procedures.distress.commands import is_distress_traffic
from gateway.records.events import Cause, Stage

EARLIEST_ACKNOWLEDGEMENT = Timer(5, "M.541 A2-2.3.5")
LATEST_ACKNOWLEDGEMENT = Timer(270, "M.541 A2-2.3.5")
# Interpretation (M.541 A2-2.3.5): of the 4½ minutes, the operator has two to finish another call
# and two to answer. The rest is for a clear channel.
OPERATOR_BUSY = Timer(120, "M.541 A2-2.3.5")
OPERATOR_ANSWER = Timer(120, "M.541 A2-2.3.5")
SHIPS_ACKNOWLEDGEMENT = Timer(270, "M.541 A2-2.2.3")

_TELEPHONY = {Band.VHF: (Mode.SIMPLEX, Mode.DUPLEX, None), Band.HF: (Mode.J3E, None)}


async def answer_ship(coast: Coast, attempt: Attempt, heard: Heard, call: IndividualCall) -> None:
    """A2-2.3.5 and A4-4.5."""
    band = heard.channel.band
    attempt.claims = lambda again: again.call == call

    async def acknowledge(answer: IndividualCall | Unable, asked: Heard) -> None:
        await asyncio.sleep(asked.at + EARLIEST_ACKNOWLEDGEMENT.seconds - now())
        await attempt.send(asked.radio, answer, LATEST_ACKNOWLEDGEMENT, since=asked.at)

    async def refuse(cause: Cause) -> None:
        attempt.end(cause)
        await acknowledge(_unable(call, reason_for(cause)), heard)

    async def answer_repeats(answer: IndividualCall) -> None:  # A2-2.3.8
        attempt.inbox.clear()
        while True:
            again = await attempt.expect(lambda again: again.call == call)
            with suppress(NotSent, NotReached):
                await acknowledge(answer, again)

    if call.mode not in _TELEPHONY[band]:
        return await refuse(Cause.MODE_UNAVAILABLE)
    if coast.operator.busy and call.category is not Category.URGENCY:
        attempt.note("on hold: the operator is in another call", stage=Stage.QUEUED)
        if not await within(OPERATOR_BUSY, coast.operator.free()):
            return await refuse(Cause.SUBSCRIBER_BUSY)

    with coast.pool.hold(attempt) as hold, operator_line(coast, attempt) as operator:
        cause: Cause | None = Cause.NO_CHANNEL if coast.trunk.has_operator else Cause.NO_OPERATOR
        if slot := hold.take(_slots_for(coast, heard, call)):
            await hold.occupy(slot)
            subject = f"{words(call.category).capitalize()} call on {slot.channel}"
            cause = await operator.ring(subject, OPERATOR_ANSWER)
        if slot and not cause:
            able = _able(call, slot)
            with operator.waiting():
                await acknowledge(able, heard)
            async with meanwhile(answer_repeats(able)):
                return await operator.talk(Path(slot.radio))  # A2-2.3.7
    assert cause
    await refuse(cause)


def _slots_for(coast: Coast, heard: Heard, call: IndividualCall) -> list[Slot]:
    """The one that the ship suggests, if any, comes first."""
    slots = _working_slots(coast, heard.radio, call.sender)
    if call.category is not Category.ROUTINE:
        traffic = [
            slot
            for slot in coast.pool.slots(heard.channel.band, role=Role.DISTRESS)
            if is_distress_traffic(slot.channel) and _is_beside(slot, heard.radio)
        ]
        # A3-2.1 and A3-3.1: urgency belongs on the distress channel, and safety on a working one.
        slots = traffic + slots if call.category is Category.URGENCY else slots + traffic
    return sorted(slots, key=lambda slot: not names(call.frequencies, slot.channel))


def _is_beside(slot: Slot, calling: Radio) -> bool:
    if calling.band is Band.VHF:
        return slot.radio.site == calling.site
    return slot.channel.megahertz == calling.channel.megahertz


def _working_slots(coast: Coast, calling: Radio, ship: Mmsi) -> list[Slot]:
    """Those that the operator holds come first, to leave the others to the automatic service."""
    if calling.band is Band.VHF:
        slots = coast.pool.slots(Band.VHF, calling.site)
    else:
        slots = slots_in_band(coast, calling.channel.megahertz, coast.whereabouts.of(ship).position)
    return sorted(slots, key=lambda slot: not slot.radio.held)


def _able(call: IndividualCall, slot: Slot) -> IndividualCall:
    as_asked = names(call.frequencies, slot.channel)
    return replace(
        call,
        to=call.sender,
        sender=call.to,
        mode=TELEPHONY[slot.channel.band],  # M.493 §8.3.1: duplex is answered with "all modes"
        second_telecommand=NO_INFORMATION,
        frequencies=call.frequencies if as_asked else for_acknowledgement(slot.channel),
        position=None,
        eos=Eos.BQ,
    )


def _unable(call: IndividualCall, reason: Reason) -> Unable:
    return Unable(
        to=call.sender,
        category=call.category,
        sender=call.to,
        reason=reason,
        frequencies=call.frequencies,
    )


async def call_ship(coast: Coast, hold: Hold, caller: Caller, ship: Mmsi, calling: Radio) -> Path:
    """A2-2.1 and A4-4.2 to A4-4.4."""
    attempt = hold.attempt
    caller.searching()
    slots = _working_slots(coast, calling, ship)
    slot = hold.take(slots)
    if not slot:
        raise NotReached(Cause.NO_CHANNEL)
    await hold.occupy(slot)
    call = IndividualCall(
        to=ship,
        sender=coast.terms.mmsi,
        mode=TELEPHONY[calling.band],
        frequencies=for_call(slot.channel),
        eos=Eos.RQ,
    )
    while True:  # A4-4.3
        try:
            with coast.repeats.calling(ship):
                await attempt.send(calling, call, stage=Stage.CALLING_SHIP)
        except Refused as refusal:
            attempt.note(str(refusal))
            raise NotReached(Cause.TOO_SOON) from None
        first = coast.repeats.interval(ship) is SECOND_CALL
        timer = SECOND_CALL if first else SHIPS_ACKNOWLEDGEMENT
        if heard := await within(timer, attempt.expect(_is_acknowledgement)):
            break
        if not first:
            raise NotReached(Cause.NO_ACKNOWLEDGEMENT)

    reply = heard.call
    assert isinstance(reply, IndividualCall | Unable)
    if isinstance(reply, Unable):  # A2-2.1.4
        raise caller.refused_by_ship(reply.reason)
    if reply.frequencies and not names(reply.frequencies, slot.channel):
        # A counter-proposal. The coast station decides (A2-2), and agrees if it can.
        hold.give_back(slot)
        slot = hold.take([each for each in slots if names(reply.frequencies, each.channel)])
        if not slot:
            raise caller.refused_by_ship(Reason.CHANNEL_UNUSABLE)
        await hold.occupy(slot)
    return Path(slot.radio)  # A4-4.4


def _is_acknowledgement(heard: Heard) -> bool:
    return isinstance(heard.call, IndividualCall | Unable) and heard.call.eos is Eos.BQ
