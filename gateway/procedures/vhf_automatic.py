"""The automatic service on VHF: ITU-R M.689-2, Annex 1, up to the connection of the call."""

import asyncio
import math
from contextlib import suppress
from dataclasses import replace

from gateway.dsc.calls import Automatic, AutomaticCall, AutomaticUnable
from gateway.dsc.mmsi import Mmsi
from gateway.dsc.symbols import Band, Eos, Mode, Reason
from gateway.procedures.common.attempt import CLEAR_CHANNEL, Attempt, CallEnded, NotReached
from gateway.procedures.common.automatic import able, admit, unable
from gateway.procedures.common.caller import Caller
from gateway.procedures.common.causes import reason_for
from gateway.procedures.common.coast import Coast
from gateway.procedures.common.conversation import Conversation, Path, is_end_of_call
from gateway.procedures.common.directory import Permit
from gateway.procedures.common.frequencies import for_acknowledgement, for_call, names
from gateway.procedures.common.pool import Hold, Slot
from gateway.procedures.common.radio import Heard, NotSent, Radio, Role
from gateway.procedures.common.timing import Timer, first_of, meanwhile, now, within
from gateway.records.events import Cause, Party, Stage

ARRIVAL = Timer(16, "M.689 §2.3.1.2")
QUEUE = Timer(15 * 60, "M.689 §2.3.2.1")
RING_BACK_REPEAT = Timer(5, "M.689 §2.3.2.3")
# Interpretation (M.689 §2.3.2.3): the clause gives no time for the second call. Appendix 1 ends
# it at 10 s and keeps the channel until 18 s, for a ship whose acknowledgements were both lost.
RING_BACK_END = Timer(8, "M.689 Appendix 1")
CARRIER_LOSS_DUPLEX = Timer(5, "M.689 §2.4.4.1")
CARRIER_LOSS_SIMPLEX = Timer(45, "M.689 §2.4.4.2")
CALL_REPEAT = Timer(5, "M.689 §3.1.5")
# Interpretation (M.689 §3.3.2): Appendix 1 adds, to the minute for lifting the handset, the 5 s
# for changing channel.
PICK_UP = Timer(65, "M.689 §3.3.2, Appendix 1")

MAX_QUEUE = 100
CARRIER_POLL_S = 0.1
# Data (106) is not offered: a modem call needs more of the path than G.711 over IP can promise.
MODES = (Mode.SIMPLEX, Mode.DUPLEX)


async def answer_ship(coast: Coast, attempt: Attempt, heard: Heard, request: AutomaticCall) -> None:
    await _ShipToShore(coast, attempt, heard, request).run()


class _ShipToShore:
    """§2.2 and §2.3."""

    def __init__(self, coast: Coast, attempt: Attempt, heard: Heard, request: AutomaticCall):
        self._coast = coast
        self._attempt = attempt
        self._heard = heard
        self._request = request
        self._calling = heard.radio
        self._answer: Automatic = unable(request, Reason.QUEUE)
        self._repeats_until = heard.at + ARRIVAL.seconds
        attempt.claims = self._is_repeat

    async def run(self) -> None:
        attempt, request = self._attempt, self._request
        slots = _duplex_slots(self._coast, self._calling)
        permit = self._admit(slots)
        if isinstance(permit, Cause):
            return await self._refuse(permit)  # §2.2.4
        if permit.free:  # an emergency number
            attempt.in_line_since = -math.inf
        slots.sort(key=lambda slot: not names(request.frequencies, slot.channel))

        with self._coast.pool.hold(attempt) as hold:
            slot = hold.take(slots)
            if not slot and not self._can_queue():
                return await self._refuse(Cause.NO_CHANNEL)  # §2.2.3
            async with meanwhile(self._answer_repeats()):  # §2.3.1.2
                if slot:
                    first_word = await self._give(hold, slot)
                else:
                    slot = await self._queue(hold, slots)
                    permit = self._admit_again()
                    first_word = await self._ring_back(hold, slot)
                conversation = Conversation(self._coast, attempt, _path(slot, request))
                if first_word and is_end_of_call(first_word, slot.radio):
                    await conversation.acknowledge_end(first_word)
                else:
                    await conversation.dial(permit)  # §2.3.1.1

    def _admit(self, slots: list[Slot]) -> Permit | Cause:
        permit = admit(self._coast, self._request, self._heard.channel)
        if isinstance(permit, Cause):
            return permit
        if self._request.mode not in MODES or not slots:
            return Cause.MODE_UNAVAILABLE
        return permit if any(slot.radio.usable for slot in slots) else Cause.RADIO_FAILED

    def _can_queue(self) -> bool:
        """A station that is at its capacity takes on nothing more, not even a place in line."""
        pool, terms = self._coast.pool, self._coast.terms
        return (
            terms.ring_back and len(pool.queue) < MAX_QUEUE and len(pool.owners) < terms.max_calls
        )

    def _admit_again(self) -> Permit:
        """In a quarter of an hour the ship may have been barred, or the trunk lost."""
        permit = admit(self._coast, self._request, self._heard.channel)
        if isinstance(permit, Cause):
            raise CallEnded(permit)
        return permit

    async def _refuse(self, cause: Cause) -> None:
        self._attempt.end(cause)
        await self._attempt.send(self._calling, unable(self._request, reason_for(cause)), ARRIVAL)

    def _is_repeat(self, heard: Heard) -> bool:
        return heard.call == self._request and heard.at <= self._repeats_until

    async def _answer_repeats(self) -> None:
        while True:
            await self._attempt.expect(lambda heard: heard.call == self._request)
            await self._tell_ship()

    async def _tell_ship(self) -> None:
        """Where the call stands. If this cannot be sent, the ship asks again."""
        with suppress(NotSent, NotReached):
            await self._attempt.send(self._calling, self._answer, ARRIVAL)

    async def _give(self, hold: Hold, slot: Slot) -> Heard | None:
        """§2.2.2 and §2.3.1."""
        attempt = self._attempt
        self._answer = able(self._request, for_acknowledgement(slot.channel))
        await hold.engage(slot, ARRIVAL.seconds)
        asked = self._heard.at
        await attempt.send(
            self._calling, self._answer, ARRIVAL, since=asked, stage=Stage.AWAITING_SHIP
        )
        return await _await_ship(self._coast, attempt, slot, ARRIVAL, since=asked)

    async def _queue(self, hold: Hold, slots: list[Slot]) -> Slot:
        """§2.2.3 and §2.3.2.1."""
        attempt = self._attempt
        self._repeats_until = math.inf
        attempt.note("every channel is busy: queued for ring-back", stage=Stage.QUEUED)

        async with meanwhile(self._tell_ship()) as acknowledged:
            slot = await hold.wait_for(slots, QUEUE, ready=lambda: self._calling.usable)
            # A ship listens for its ring-back only once it has been told that it is queued.
            await acknowledged
        if not slot:
            raise CallEnded(Cause.QUEUE_EXPIRED)  # §2.3.2.2
        return slot

    async def _ring_back(self, hold: Hold, slot: Slot) -> Heard | None:
        """§2.3.2.2, §2.3.2.3 and §2.3.2.6."""
        attempt = self._attempt
        self._answer = able(self._request, for_acknowledgement(slot.channel))
        self._repeats_until = now() + ARRIVAL.seconds
        await hold.engage(slot, CLEAR_CHANNEL.seconds)
        call = replace(self._answer, eos=Eos.RQ)

        for timer in (RING_BACK_REPEAT, RING_BACK_END):
            slot.radio.renew(CLEAR_CHANNEL.seconds + timer.seconds)
            await attempt.send(self._calling, call, stage=Stage.CALLING_SHIP)
            reply = await within(
                timer,
                first_of(
                    _acknowledgement(attempt, slot), _arrival(self._coast, attempt, slot.radio)
                ),
            )
            if reply is True:
                return None
            if isinstance(reply, Heard) and reply.radio is slot.radio:
                return reply
            if isinstance(reply, Heard) and isinstance(reply.call, AutomaticUnable):
                raise CallEnded(Cause.SHIP_UNABLE)
            if reply:
                # Interpretation (M.689 §2.3.2.6): the ship has as long as after a request.
                attempt.note("waiting on the working channel", stage=Stage.AWAITING_SHIP)
                return await _await_ship(self._coast, attempt, slot, ARRIVAL)
        raise CallEnded(Cause.NO_ACKNOWLEDGEMENT)


async def call_ship(coast: Coast, hold: Hold, caller: Caller, ship: Mmsi, calling: Radio) -> Path:
    """§3.1 to §3.4."""
    attempt = hold.attempt
    slot = hold.take(_duplex_slots(coast, calling))
    if not slot:
        raise NotReached(Cause.NO_CHANNEL)  # §3.1.3
    await hold.engage(slot, CLEAR_CHANNEL.seconds)  # §3.1.2
    request = AutomaticCall(  # §3.1.4
        to=ship,
        sender=coast.terms.mmsi,
        mode=Mode.DUPLEX,
        frequencies=for_call(slot.channel),
        number=caller.number,
        eos=Eos.RQ,
    )
    for _ in range(2):  # §3.1.5
        slot.radio.renew(CLEAR_CHANNEL.seconds + CALL_REPEAT.seconds)
        await attempt.send(calling, request, stage=Stage.CALLING_SHIP)
        if reply := await within(CALL_REPEAT, _acknowledgement(attempt, slot)):
            break
    else:
        raise NotReached(Cause.NO_ACKNOWLEDGEMENT)

    if isinstance(reply.call, AutomaticUnable):
        raise caller.refused_by_ship(reply.call.reason)  # §3.2.5
    caller.ring()  # §3.2.4
    first_word = await _await_ship(coast, attempt, slot, PICK_UP)  # §3.3.2
    assert isinstance(reply.call, AutomaticCall)
    path = _path(slot, replace(request, mode=reply.call.mode))  # §3.2.2: the ship says how it works
    if first_word and is_end_of_call(first_word, slot.radio):
        caller.clear(Cause.SHIP_CLEARED)
        await Conversation(coast, attempt, path).acknowledge_end(first_word)
        raise CallEnded(Cause.SHIP_CLEARED)
    return path


def _duplex_slots(coast: Coast, calling: Radio) -> list[Slot]:
    """The coast's carrier stays on for the whole call (§2.4.5; Annex 2 §2.2)."""
    slots = coast.pool.slots(Band.VHF, calling.site)
    return [slot for slot in slots if slot.channel.duplex and slot.radio.full_duplex]


def _path(slot: Slot, call: AutomaticCall) -> Path:
    duplex = call.mode is Mode.DUPLEX
    carrier_loss = CARRIER_LOSS_DUPLEX if duplex else CARRIER_LOSS_SIMPLEX
    return Path(slot.radio, call.number, carrier_loss, ship_keys=not duplex)


async def _acknowledgement(attempt: Attempt, slot: Slot) -> Heard:
    """One that names another channel is a late answer to an earlier call (§2.3.2.4, §3.2.2)."""
    return await attempt.expect(
        lambda heard: (
            heard.radio.role is Role.CALLING
            and heard.channel.band is Band.VHF
            and isinstance(heard.call, AutomaticCall | AutomaticUnable)
            and heard.call.eos is Eos.BQ
            and (not heard.call.frequencies or names(heard.call.frequencies, slot.channel))
        )
    )


async def _await_ship(
    coast: Coast, attempt: Attempt, slot: Slot, timer: Timer, since: float | None = None
) -> Heard | None:
    """The ship's first call on the working channel, or None if its carrier had to do."""
    slot.radio.renew(timer.seconds)
    arrival = await within(timer, _arrival(coast, attempt, slot.radio), since)
    if not arrival:
        attempt.note(f"the ship was not heard on {slot.channel} within {timer}")
        raise CallEnded(Cause.SHIP_NOT_HEARD)
    return arrival if isinstance(arrival, Heard) else None


async def _arrival(coast: Coast, attempt: Attempt, radio: Radio) -> Heard | bool:
    # Interpretation (M.689 §2.3.1.1, §3.3.1): any automatic call from the ship will do, whatever
    # its EOS, and both directions need one unless the station is set to detect carrier alone.
    async def call() -> Heard | bool:
        return await attempt.expect(
            lambda heard: (
                (heard.radio is radio and isinstance(heard.call, AutomaticCall))
                or is_end_of_call(heard, radio)
            )
        )

    async def carrier() -> bool:  # §2.3.1.2, note 1
        while not radio.carrier:
            await asyncio.sleep(CARRIER_POLL_S)
        attempt.step(Party.SHIP, Party.STATION, f"carrier (on {radio.channel})")
        return True

    return await (first_of(call(), carrier()) if coast.terms.carrier_detection else call())
