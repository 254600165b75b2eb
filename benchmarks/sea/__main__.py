"""python -m benchmarks.sea: voyages one after another. It fails if any breaks a rule."""

import argparse
import gc
import math
import sys
import time
from collections import Counter

from benchmarks.sea.voyage import sail
from gateway.records.events import CallEvent, Incident, MessageEvent
from gateway.records.kinds import Entry


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="of the first voyage")
    parser.add_argument("--voyages", type=int, default=1, help="each with the next seed")
    parser.add_argument("--calls", type=int, default=1000, help="in each voyage")
    parser.add_argument("--log", action="store_true", help="print every event")
    parser.add_argument("--minutes", type=float, default=math.inf, help="start none after this")
    options = parser.parse_args()

    # Between voyages is enough, and saves walking the growing list of events.
    gc.freeze()
    gc.disable()
    deadline = time.monotonic() + 60 * options.minutes
    total: Counter[str] = Counter()
    for seed in range(options.seed, options.seed + options.voyages):
        outcome = sail(seed, options.calls)
        for at, entry in outcome.events if options.log else ():
            print(f"{at:9.2f} {_line(entry)}")
        print(outcome, flush=True)
        total += outcome.tally
        total["voyages that broke a rule" if outcome.broken else "voyages that held"] += 1
        del outcome
        gc.collect()
        if time.monotonic() > deadline:
            break
    for what, count in sorted(total.items()):
        print(f"{count:12,} {what}")
    print(f"{time.process_time():12,.0f} seconds of CPU")
    return 1 if total["voyages that broke a rule"] else 0


def _line(entry: Entry) -> str:
    match entry:
        case CallEvent(record=record, step=step):
            text = step.text if step else f"{record.chargeable_seconds} s so far"
            return f"call {record.id[:8]} {record.ship_mmsi} {record.number}: {text}"
        case MessageEvent():
            return f"{entry.radio} {'sent' if entry.sent else 'heard'}: {entry.text}"
        case Incident():
            return f"incident {entry.id[:8]} {entry.ship_mmsi}: {entry.history[-1].text}"
    return str(entry)


sys.exit(main())
