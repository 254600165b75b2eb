// A call's steps, as arrows between the ship, the station and the telephone.

import { h } from "../core/dom.js";
import { shipTitle } from "../core/names.js";
import { station } from "../core/station.js";
import { timeOfDay } from "../core/time.js";
import { numberOf, sentence } from "../core/words.js";
import { quality } from "../parts/widgets.js";

const PARTIES = ["ship", "station", "telephone"];

export function ladder(call, steps) {
  const names = [shipTitle(call.ship_mmsi), station.overview?.name, numberOf(call)];
  const heads = PARTIES.map((party, place) =>
    h("div", h("small", sentence(party)), h("b", names[place])),
  );
  return h(
    "div.ladder",
    h("header", heads),
    h(
      "ol",
      { "aria-label": "Timeline" },
      steps.map((step) => rung(step, call)),
    ),
  );
}

function rung(step, call) {
  const [from, to] = [step.source, step.target].map((party) => PARTIES.indexOf(party));
  const side = Math.min(from, to) === 0 ? "air" : "line";
  const shape = from === to ? "note" : `arrow ${side} ${from < to ? "rightward" : "leftward"}`;
  const elapsed = (Date.parse(step.at) - Date.parse(call.started_at)) / 1000;
  return h(
    "li",
    { "data-key": step.sequence },
    h("time", timeOfDay(step.at), h("small", `+${elapsed.toFixed(1)} s`)),
    h(
      "p",
      { class: shape },
      from !== to && h("span.unseen", `${step.source} to ${step.target}: `),
      sentence(step.text),
      step.cn0_dbhz !== null && call.band && [" ", quality(step.cn0_dbhz, call.band)],
    ),
  );
}
