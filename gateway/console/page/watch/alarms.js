// What needs the engineer.

import { h } from "../core/dom.js";
import { live } from "../core/news.js";
import { station } from "../core/station.js";
import { stamp } from "../core/time.js";
import { sentence } from "../core/words.js";
import { icon } from "../parts/icons.js";

export function standingAlarms(signal) {
  const render = () => [...station.alarms.values()].map(line);
  return live(h("ul.alarms", { "aria-label": "Alarms" }), "alarm connected", render, signal);
}

function line({ id, source, text, raised_at }) {
  return h(
    "li",
    { "data-key": id },
    icon("warning"),
    h("span", h("b", sentence(source)), `: ${text}`),
    h("time", `since ${stamp(raised_at)}`),
  );
}
