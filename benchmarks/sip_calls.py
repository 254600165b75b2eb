"""The share of a core that each SIP engine takes for calls whose audio sipp echoes.

python -m benchmarks.sip_calls [CALLS]
"""

import asyncio
import sys
import tempfile
import threading
import time

from dsp.frames import FRAME_SECONDS
from dsp.pcm import to_frames
from tests.gateway.telephony.rig import answered, station
from tests.interop.peers import sipp, tone

SECONDS = 10


async def measure(engine, calls, folder):
    async with (
        sipp(folder, "trunk_echo", "-rtp_echo", calls=calls) as trunk,
        station(trunk.port, engine=engine, lines=calls) as ours,
    ):
        lines = await asyncio.gather(*(answered(ours.dial()) for _ in range(calls)))
        frames, heard = to_frames(tone(seconds=SECONDS)), 0
        start, used = time.monotonic(), time.process_time()
        for count, frame in enumerate(frames, 1):
            for line in lines:
                line.send(frame)
                heard += line.receive() is not None
            await asyncio.sleep(start + count * FRAME_SECONDS - time.monotonic())
        share = (time.process_time() - used) / (time.monotonic() - start)
        print(
            f"{engine}: {calls} calls take {share:.0%} of a core and "
            f"{threading.active_count()} threads; {heard / calls / len(frames):.1%} of frames heard"
        )
        for line in lines:
            line.hang_up()
        await trunk.passed()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for engine in ("asyncio", "pyvoip"):
            asyncio.run(measure(engine, int(sys.argv[1]) if sys.argv[1:] else 60, folder))
