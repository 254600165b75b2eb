"""A ship's side of a telephone call once it is on the working channel, on either band."""

import asyncio
from dataclasses import dataclass

from gateway.dsc.calls import AutomaticCall, Call, EndOfCall
from gateway.dsc.symbols import Band, Eos, Mode, Reason
from gateway.procedures.common.timing import Timer, first_of, now
from gateway.simulator.ship import Ship
from gateway.station.radio import StationRadio

END_OF_CALL_REPEAT = {
    Band.VHF: Timer(2, "M.689 §2.5.4"),
    Band.HF: Timer(20, "Report 1161 §2.5.3"),
}
COAST_CARRIER_LOSS = Timer(5, "M.689 §2.4.5")
SIMPLEX_OVER_S, SIMPLEX_LISTEN_S = 3, 6


class NotConnected(Exception):
    def __init__(self, reason: Reason | None) -> None:
        super().__init__(reason.name if reason else "no answer from the other station")
        self.reason = reason


@dataclass
class ShipCall:
    ship: Ship
    radio: StationRadio
    request: AutomaticCall
    """As the ship sent it, or would have."""

    async def talk(self, seconds: float) -> None:
        """A duplex ship keeps its carrier on; a simplex ship keys by overs (M.689 §2.4.1)."""
        until = now() + seconds
        while self.request.mode is Mode.SIMPLEX and now() < until:
            self.ship.key(self.radio)
            await asyncio.sleep(min(SIMPLEX_OVER_S, until - now()))
            self.radio.silence()
            await asyncio.sleep(min(SIMPLEX_LISTEN_S, until - now()))
        await asyncio.sleep(until - now())

    async def hang_up(self) -> int | None:
        """M.689 §2.5.1, §2.5.4; Report 1161 §2.5.1, §2.5.3. Returns the duration it was told."""
        self.radio.silence()
        for _ in range(2):
            await self.radio.send(self.end_of_call())
            timer = END_OF_CALL_REPEAT[self.radio.band]
            if heard := await self.ship.expect(_is_end, timer.seconds):
                return _duration(heard.call)
        return None

    async def cleared(self) -> int | None:
        """Wait for the coast to clear (M.689 §2.5.5, §2.5.6). Returns the duration it was told."""

        async def told() -> int | None:
            return _duration((await self.ship.inbox.take(lambda heard: _is_end(heard.call))).call)

        async def carrier_lost() -> None:
            while now() - self.radio.carrier_at <= COAST_CARRIER_LOSS.seconds:
                await asyncio.sleep(0.5)

        try:
            return await first_of(told(), carrier_lost())
        finally:
            self.radio.silence()

    def end_of_call(self) -> EndOfCall:
        request = self.request
        return EndOfCall(
            to=request.to,
            sender=request.sender,
            frequencies=request.frequencies,
            position=request.position,
            number=request.number,
            eos=Eos.RQ,
        )


def _is_end(call: Call) -> bool:
    return isinstance(call, EndOfCall)


def _duration(call: Call) -> int | None:
    return call.chargeable_seconds if isinstance(call, EndOfCall) else None
