"""The automatic service on MF/HF: ITU-R Report 1161, Annex I, up to the connection of the call."""

from dataclasses import replace

from gateway.dsc.calls import Automatic, AutomaticCall, AutomaticUnable
from gateway.dsc.mmsi import Mmsi
from gateway.dsc.symbols import Eos, Mode, Reason
from gateway.procedures.common.attempt import CLEAR_CHANNEL, Attempt, CallEnded, NotReached
from gateway.procedures.common.automatic import able, admit, unable
from gateway.procedures.common.caller import Caller
from gateway.procedures.common.causes import reason_for
from gateway.procedures.common.coast import Coast
from gateway.procedures.common.conversation import Conversation, Path, is_end_of_call
from gateway.procedures.common.frequencies import (
    for_acknowledgement,
    for_call,
    names,
    slots_in_band,
)
from gateway.procedures.common.pool import Hold, Slot
from gateway.procedures.common.radio import Heard, Radio, Role
from gateway.procedures.common.timing import Timer, meanwhile, within
from gateway.records.events import Cause, Measurement, Stage

# Interpretation (Report 1161 §2.3.3): as in Appendix I, from the start of our acknowledgement.
TEST_CALL = Timer(25, "Report 1161 §2.3.1, §2.3.3")
# Interpretation (Report 1161 §3): a ship has as long to answer as §2.1.3 gives the coast.
ACKNOWLEDGEMENT = Timer(25, "Report 1161 §2.1.3, §3")


async def answer_ship(coast: Coast, attempt: Attempt, heard: Heard, request: AutomaticCall) -> None:
    """§2.2 to §2.4."""

    async def refuse(cause: Cause) -> None:  # §2.2.2
        attempt.end(cause)
        # Interpretation (Report 1161 §2.2.2.1): the number is echoed, as M.493 now requires.
        answer = replace(unable(request, reason_for(cause)), frequencies=request.frequencies)
        await attempt.send(heard.radio, answer)

    permit = admit(coast, request, heard.channel)
    if isinstance(permit, Cause):
        return await refuse(permit)
    if request.mode not in coast.terms.required_dbhz:
        return await refuse(Cause.MODE_UNAVAILABLE)
    equipped = coast.pool.slots(heard.channel.band)
    asked = [slot for slot in equipped if names(request.frequencies, slot.channel, request.mode)]
    # Interpretation (Report 1161 §2.2.1.2, §2.2.2.2): a channel that is busy gets an
    # alternative; one that the station does not have gets the refusal.
    if request.frequencies and not asked:
        return await refuse(Cause.CHANNEL_UNAVAILABLE)

    in_band = slots_in_band(coast, heard.channel.megahertz, request.position)
    with coast.pool.hold(attempt) as hold:
        slot = hold.take(asked + in_band)
        if not slot:
            return await refuse(Cause.NO_CHANNEL)
        path = await _set_up(coast, hold, heard.radio, request, slot, in_band)
        await Conversation(coast, attempt, path).dial(permit)  # §2.3.2.1


async def call_ship(coast: Coast, hold: Hold, caller: Caller, ship: Mmsi, calling: Radio) -> Path:
    """§3, in one band."""
    attempt = hold.attempt
    position = coast.whereabouts.of(ship).position
    in_band = slots_in_band(coast, calling.channel.megahertz, position)
    slot = hold.take(in_band)
    if not slot:
        raise NotReached(Cause.NO_CHANNEL)
    caller.searching()
    await hold.engage(slot, CLEAR_CHANNEL.seconds + ACKNOWLEDGEMENT.seconds)
    call = AutomaticCall(
        to=ship,
        sender=coast.terms.mmsi,
        mode=Mode.J3E,
        frequencies=for_call(slot.channel),
        number=caller.number,
        eos=Eos.RQ,
    )

    # Interpretation (Report 1161 §3): under M.493 the ship acknowledges; under the Report it
    # makes the call of §2.1.1 to the number that it was given. Either is its answer.
    def answers(heard: Heard) -> bool:
        reply = heard.call
        return (
            heard.radio.role is Role.CALLING
            and isinstance(reply, AutomaticCall | AutomaticUnable)
            and (reply.eos is Eos.BQ or (reply.eos is Eos.RQ and reply.number == call.number))
        )

    attempt.claims = answers
    await attempt.send(calling, call, stage=Stage.CALLING_SHIP)
    _listen(slot)
    heard = await within(ACKNOWLEDGEMENT, attempt.expect(answers))
    attempt.claims = lambda heard: False
    if not heard:
        raise NotReached(Cause.NO_ACKNOWLEDGEMENT)
    if isinstance(heard.call, AutomaticUnable):
        raise caller.refused_by_ship(heard.call.reason)

    caller.ring()
    request = replace(call, to=call.sender, sender=ship)
    if isinstance(heard.call, Automatic) and heard.call.eos is Eos.RQ:
        return await _set_up(coast, hold, calling, request, slot, in_band)
    return await _test_channel(coast, hold, request, slot, in_band, since=heard.at)


async def _set_up(
    coast: Coast, hold: Hold, calling: Radio, request: AutomaticCall, slot: Slot, others: list[Slot]
) -> Path:
    """§2.2.1: tuning may take 10 s, and the acknowledgement does not wait for it."""
    answer = able(request, for_acknowledgement(slot.channel, request.mode))
    async with meanwhile(hold.engage(slot, CLEAR_CHANNEL.seconds)) as engaged:
        started = await hold.attempt.send(calling, answer, stage=Stage.AWAITING_SHIP)
        await engaged
    return await _test_channel(coast, hold, request, slot, others, since=started)


async def _test_channel(
    coast: Coast, hold: Hold, request: AutomaticCall, slot: Slot, others: list[Slot], since: float
) -> Path:
    """§2.3. `others` may be offered if the channel is poor."""
    attempt, (radio, channel) = hold.attempt, slot
    path = Path(radio, request.number)
    radio.renew(TEST_CALL.seconds)
    _listen(slot)
    heard = await within(TEST_CALL, attempt.expect(lambda heard: _is_test_call(heard, slot)), since)
    if not heard:  # §2.3.3
        attempt.note(f"the ship was not heard on {channel} within {TEST_CALL}")
        raise CallEnded(Cause.SHIP_NOT_HEARD)
    if is_end_of_call(heard, radio):  # §2.3.5
        await Conversation(coast, attempt, path).acknowledge_end(heard)
        raise CallEnded(Cause.SHIP_CLEARED)

    required = coast.terms.required_dbhz[request.mode or Mode.J3E]
    measured = Measurement(channel.name, round(heard.cn0_dbhz, 1), required)
    attempt.note(
        f"{channel} measures {measured.cn0_dbhz:g} dB-Hz, and needs {required:g}",
        measurements=(*attempt.record.measurements, measured),
    )
    if measured.cn0_dbhz >= required:  # §2.3.2.1
        await attempt.send(radio, able(request, for_acknowledgement(channel, request.mode)))
        return path

    other = hold.take([other for other in others if other.channel != channel])
    if not other:  # §2.3.2.3, §2.3.4
        refusal = unable(request, Reason.CHANNEL_UNUSABLE)
        radio.silence()
        await attempt.send(
            radio, replace(refusal, frequencies=for_acknowledgement(channel, request.mode))
        )
        raise NotReached(Cause.POOR_CHANNEL)

    # §2.3.2.2. A radio that serves both channels can move only when it has told the ship.
    radio.silence()
    if other.radio is not radio:
        await hold.engage(other, TEST_CALL.seconds)
    offer = able(request, for_acknowledgement(other.channel, request.mode))
    started = await attempt.send(radio, offer)
    hold.give_back(slot)
    if other.radio is radio:
        await hold.engage(other, TEST_CALL.seconds)
    return await _test_channel(coast, hold, request, other, others=[], since=started)


def _listen(slot: Slot) -> None:
    """The ship may come up from now on, and a half-duplex radio would not hear it."""
    if slot.radio.half_duplex:
        slot.radio.silence()


def _is_test_call(heard: Heard, slot: Slot) -> bool:
    on_channel = (heard.radio, heard.channel) == slot
    return on_channel and (
        isinstance(heard.call, AutomaticCall) or is_end_of_call(heard, slot.radio)
    )
