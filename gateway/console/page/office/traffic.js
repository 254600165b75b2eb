// How many calls there were, how many the station refused, and how they ended.

import { items, outcome } from "../core/api.js";
import { h, svg } from "../core/dom.js";
import { announce, live, on, oneAtATime } from "../core/news.js";
import { day, duration, timeOfDay } from "../core/time.js";
import { causeName } from "../core/words.js";
import { filters } from "../parts/form.js";
import { facts, nothing, panel, problem, table } from "../parts/widgets.js";
import { barChart } from "./chart.js";

const FILTERS = [
  {
    name: "by",
    label: "Span",
    options: [
      ["hour", "Last 24 hours"],
      ["day", "Last 24 days"],
    ],
  },
  {
    name: "band",
    label: "Band",
    options: [
      [null, "All bands"],
      ["vhf", "VHF"],
      ["hf", "MF/HF"],
    ],
  },
];
const SERIES = [
  { name: "Answered", kind: "answered", of: (slot) => slot.answered },
  {
    name: "Not answered",
    kind: "unanswered",
    of: (slot) => slot.attempts - slot.answered - slot.refused,
  },
  { name: "Refused by the station", kind: "refused", of: (slot) => slot.refused },
];

export function trafficView({ signal }) {
  let query = { by: "hour" };
  let shown = {};
  const load = oneAtATime(async () => {
    const { by } = query;
    shown = { by, ...(await outcome(items("traffic", query))) };
    announce("traffic");
  });
  on("connected recorded", load, signal);
  load();

  function changed(values) {
    query = values;
    load();
  }
  function part(element, render) {
    const waiting = () => (shown.refusal ? problem(shown.refusal) : nothing("Loading…"));
    const draw = () => (shown.value ? render(shown.value, shown.by) : waiting());
    return live(element, "traffic", draw, signal);
  }
  return h(
    "div.traffic",
    panel("Traffic", filters(FILTERS, changed), part(h("div.inset"), summary)),
    panel("How calls ended", null, part(h("div.listing", { tabindex: 0 }), causes)),
    panel("The figures", null, part(h("div.listing", { tabindex: 0 }), figures)),
  );
}

function total(slots, of) {
  return slots.reduce((sum, slot) => sum + of(slot), 0);
}

function labelOf({ start }, by) {
  return by === "hour" ? timeOfDay(start).slice(0, 5) : day(start).slice(5);
}

function summary(slots, by) {
  return [
    facts([
      ["Attempts", String(total(slots, (slot) => slot.attempts))],
      ...SERIES.map(({ name, of }) => [name, String(total(slots, of))]),
      ["Chargeable time", duration(total(slots, (slot) => slot.chargeable_seconds))],
    ]),
    barChart(`Calls by ${by}, UTC`, slots.toReversed(), SERIES, (slot) => labelOf(slot, by)),
  ];
}

function causes(slots) {
  const seen = new Set(slots.flatMap((slot) => Object.keys(slot.causes)));
  const rows = [...seen].map((id) => ({ id, calls: total(slots, (slot) => slot.causes[id] ?? 0) }));
  rows.sort((one, other) => other.calls - one.calls);
  const bar = ({ calls }) =>
    svg(
      "svg.share",
      { "aria-hidden": "true" },
      svg("rect", { width: `${(100 * calls) / rows[0].calls}%`, height: "100%" }),
    );
  const columns = [
    { title: "End", cell: (row) => causeName(row.id) },
    { title: "Calls", class: "figure", cell: (row) => row.calls },
    { title: h("span.unseen", "Share"), class: "prose", cell: bar },
  ];
  return table(columns, rows, { empty: "There were no calls." });
}

function figures(slots, by) {
  const columns = [
    { title: "From", cell: (slot) => labelOf(slot, by) },
    ...SERIES.map(({ name, of }) => ({ title: name, class: "figure", cell: of })),
    { title: "Time", class: "figure", cell: (slot) => duration(slot.chargeable_seconds) },
  ];
  return table(columns, slots, { key: (slot) => slot.start });
}
