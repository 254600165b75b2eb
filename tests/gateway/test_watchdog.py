import subprocess
import sys

SCRIPT = """
import asyncio, re
from gateway.watchdog import exit_on_stall

async def main():
    async with exit_on_stall(after_s=1.5):
        await asyncio.sleep(2)
        print("a live loop is left alone", flush=True)
        re.match("(a+)+b", "a" * 99)  # This never lets go of the GIL.

asyncio.run(main())
"""


def test_a_stalled_loop_ends_the_process_and_says_where():
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], capture_output=True, text=True, timeout=60
    )
    assert (done.returncode, done.stdout) == (1, "a live loop is left alone\n")
    assert "line 9 in main" in done.stderr
