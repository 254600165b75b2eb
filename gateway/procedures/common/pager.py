"""Sends the station's SSFC calls one at a time, as far apart as M.257 asks."""

import asyncio
from collections import deque

from gateway.dsc.channels import SSFC_HZ, VHF_DISTRESS
from gateway.dsc.symbols import Band, Category
from gateway.procedures.common.pool import Slot
from gateway.procedures.common.radio import Channel
from gateway.procedures.common.repeats import Repeats
from gateway.procedures.common.timing import Timer, now

BETWEEN_SHIPS = Timer(1, "M.257 Annex 1 §1.1.11")
BETWEEN_SAME_SHIP = Timer(5, "M.257 Annex 1 §1.1.11")
REPEAT = Timer(5 * 60, "M.257 Annex 2 (2)")
RENEWAL = Timer(15 * 60, "M.257 Annex 2 (2)")


class Pager:
    def __init__(self) -> None:
        self.repeats = Repeats(REPEAT, RENEWAL)
        self._turn = asyncio.Lock()
        # Two calls and their intervals take longer than `BETWEEN_SAME_SHIP`.
        self._latest: deque[tuple[str | None, float]] = deque(maxlen=2)

    async def page(self, slot: Slot, number: str, addition: str | None) -> float:
        """Raises `Refused` if it is too soon to call this ship again."""
        with self.repeats.calling(sought(number, slot)):
            return await self._send(slot, number, addition, Category.ROUTINE)

    async def page_all_ships(self, slot: Slot, category: Category) -> float:
        return await self._send(slot, None, None, category)

    async def _send(
        self, slot: Slot, number: str | None, addition: str | None, category: Category
    ) -> float:
        async with self._turn:
            for called, ended in self._latest:
                interval = BETWEEN_SAME_SHIP if called == number else BETWEEN_SHIPS
                await asyncio.sleep(ended + interval.seconds - now())
            await slot.radio.tune(slot.channel)
            try:
                return await slot.radio.page(number, addition, category)
            finally:
                self._latest.append((number, now()))


def sought(number: str, slot: Slot) -> tuple[str, str]:
    # Interpretation (M.257 Annex 2 (2)): a call from another VHF site, or in another MF/HF band,
    # seeks the ship elsewhere and is no repetition.
    return number, reach_of(slot)


def reach_of(slot: Slot) -> str:
    radio, channel = slot
    return f"VHF from {radio.site}" if channel.band is Band.VHF else f"{channel.megahertz} MHz"


def is_calling_frequency(channel: Channel) -> bool:
    """M.257 Annex 2, "Frequencies to be used"."""
    if channel.band is Band.VHF:
        return channel.number == VHF_DISTRESS
    return channel.transmit_hz in SSFC_HZ
