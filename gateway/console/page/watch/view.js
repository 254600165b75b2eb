// The view that stays open all night.

import { latestCalls } from "../calls/view.js";
import { h } from "../core/dom.js";
import { standingAlarms } from "./alarms.js";
import { liveCalls, ringBackQueue } from "./calls.js";
import { dscLog } from "./log.js";
import { radioTiles } from "./radios.js";

export function watchView({ signal }) {
  return h(
    "div.watch",
    h("header", standingAlarms(signal), radioTiles(signal)),
    h("div.column", liveCalls(signal), ringBackQueue(signal), latestCalls(signal)),
    dscLog(signal),
  );
}
