"""The working channels: who has which, and who is next."""

import asyncio
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from gateway.dsc.symbols import Band
from gateway.procedures.common.attempt import Attempt
from gateway.procedures.common.radio import Channel, Radio, Role
from gateway.procedures.common.timing import Timer, now, within
from gateway.records.events import Cause, Service


class Slot(NamedTuple):
    """A channel, and a radio that can work it. A radio with several channels is one resource."""

    radio: Radio
    channel: Channel


@dataclass
class Place:
    """A place in the queue for a channel."""

    hold: "Hold"
    slots: Sequence[Slot]
    since: float
    until: float
    ready: Callable[[], bool]
    """Whether the call could use a channel now. Until it can, it keeps its place."""
    served: asyncio.Future[Slot] = field(default_factory=asyncio.Future)

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.until - now())


class ChannelPool:
    def __init__(self, radios: Sequence[Radio], capacity: int) -> None:
        self._radios = radios
        self._capacity = capacity
        self.owners: dict[Radio, Hold] = {}
        self.queue: list[Place] = []
        for radio in self._radios:
            radio.on_change(self.serve_queue)

    def slots(self, band: Band, site: str | None = None, role: Role = Role.WORKING) -> list[Slot]:
        """Every working channel, free or not, in the order of the configuration."""
        return [
            Slot(radio, channel)
            for radio in self._radios
            if radio.role is role and radio.band is band and site in (None, radio.site)
            for channel in radio.channels
        ]

    @contextmanager
    def hold(self, attempt: Attempt) -> Iterator["Hold"]:
        """Whatever is taken through the hold is silenced and given back when the block ends."""
        hold = Hold(self, attempt)
        try:
            yield hold
        finally:
            hold.keep_only(None)

    def is_free(self, slot: Slot, hold: "Hold") -> bool:
        radio, channel = slot
        others = [other for other, owner in self.owners.items() if owner is not hold]
        # MF/HF carries to every site; on VHF each site is its own area.
        on_air = (
            taken.channel
            for other in others
            if channel.band is Band.HF or other.site == radio.site
            for taken in self.owners[other].taken
            if taken.radio is other
        )
        return (
            radio.usable
            and radio not in others
            and (len(others) < self._capacity or radio.role is Role.DISTRESS)
            and not (radio.held and hold.attempt.record.service is not Service.MANUAL)
            and channel not in on_air
        )

    def serve_queue(self) -> None:
        """At once, so that no newcomer gets between a channel's release and the first in line."""
        for place in sorted(self.queue, key=lambda place: place.since):
            if not place.served.done() and place.ready() and (slot := place.hold.take(place.slots)):
                place.served.set_result(slot)


class Hold:
    """One call's claim on working channels."""

    def __init__(self, pool: ChannelPool, attempt: Attempt) -> None:
        self._pool = pool
        self.attempt = attempt
        self.taken: list[Slot] = []

    def take(self, slots: Sequence[Slot]) -> Slot | None:
        """The first that is free."""
        slot = next((slot for slot in slots if self._pool.is_free(slot, self)), None)
        if slot:
            self.taken.append(slot)
            if slot.radio not in self._pool.owners:
                self._pool.owners[slot.radio] = self
                slot.radio.seize(lambda: self.attempt.interrupt(Cause.RADIO_FAILED))
        return slot

    async def wait_for(
        self, slots: Sequence[Slot], timer: Timer, ready: Callable[[], bool]
    ) -> Slot | None:
        """Queue for one of them, behind those who have been in line for longer."""
        place = Place(self, slots, self.attempt.in_line_since, now() + timer.seconds, ready)
        self._pool.queue.append(place)
        try:
            self._pool.serve_queue()
            return await within(timer, place.served)
        finally:
            self._pool.queue.remove(place)

    def give_back(self, slot: Slot) -> None:
        self.taken.remove(slot)
        if all(other.radio is not slot.radio for other in self.taken):
            del self._pool.owners[slot.radio]
            slot.radio.release()
        self._pool.serve_queue()

    def keep_only(self, kept: Slot | None) -> None:
        for slot in [slot for slot in self.taken if slot != kept]:
            self.give_back(slot)

    async def occupy(self, slot: Slot) -> None:
        """Tune to the channel, and make it the call's."""
        radio, channel = slot
        await radio.tune(channel)
        self.attempt.note(
            f"{channel} taken, on radio {radio.name}",
            band=channel.band.value,
            site=radio.site,
            channel=channel.name,
            frequency_hz=channel.transmit_hz,
        )

    async def engage(self, slot: Slot, seconds: float) -> None:
        """Occupy the channel, and radiate the engaged-channel signal for at most this long."""
        await self.occupy(slot)
        slot.radio.renew(seconds)
        slot.radio.engage()
