"""One receiver for all the ACS frequencies (Report M.2531 §3.1)."""

import asyncio
from itertools import cycle

from dsp.frames import FRAME_SECONDS
from gateway.procedures.common.radio import NotSent
from gateway.procedures.common.timing import now
from gateway.station.radio import StationRadio

CYCLE_S = 1.92
"""Under the 2 s that 200 dots last, tuning included, so that every call is met in its dots."""
LEAST_DWELL_S = 0.22
"""What the receiver needs to recognise dots. A slow rig lengthens the cycle instead."""
PHASING_S = 1.6
"""From the last dot until the receiver must have found phasing."""
LONGEST_PAUSE_S = 20.0
RETRY_S = 1.0


async def scan(radio: StationRadio) -> None:
    """Runs until cancelled. It also tunes the radio for whatever it has to send."""
    for channel in cycle(radio.channels):
        try:
            while wanted := radio.transmitter.wanted:
                await radio.tune(wanted)
                await asyncio.sleep(FRAME_SECONDS)
            leave_at = now() + CYCLE_S / len(radio.channels)
            await radio.tune(channel)
        except NotSent as error:
            radio.withdraw(str(error))
            await asyncio.sleep(RETRY_S)
            continue
        await asyncio.sleep(max(LEAST_DWELL_S, leave_at - now()))
        await _pause_for_call(radio)


async def _pause_for_call(radio: StationRadio) -> None:
    give_up = now() + LONGEST_PAUSE_S
    phasing_due = 0.0
    while now() < give_up:
        if radio.receiver.receiving:
            phasing_due = 0.0
        elif radio.receiver.dots:
            phasing_due = now() + PHASING_S
        elif now() >= phasing_due:
            return
        await asyncio.sleep(FRAME_SECONDS)
