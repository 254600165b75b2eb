// The records of finished calls.

import { download } from "../core/api.js";
import { on } from "../core/news.js";
import { duration, stamp } from "../core/time.js";
import { CAUSES, causeName, channelOf, words } from "../core/words.js";
import { filters } from "../parts/form.js";
import { Listing } from "../parts/listing.js";
import { button, panel, table } from "../parts/widgets.js";
import { causeBadge, charge, parties, storyLink } from "./cells.js";

const LATEST = 12;
const DAY_MS = 86_400_000;

const started = { title: "Started", cell: (call) => stamp(call.started_at) };
const ending = { title: "End", cell: causeBadge };
const charged = {
  title: "Time",
  class: "figure",
  cell: (call) => call.answered_at && duration(call.chargeable_seconds),
};

const FILTERS = [
  { name: "ship_mmsi", label: "Ship", type: "search", placeholder: "MMSI", inputmode: "numeric" },
  { name: "day", label: "Day", type: "date", min: "2000-01-01", max: "2999-12-31" },
  {
    name: "direction",
    label: "Direction",
    options: [
      [null, "Both ways"],
      ...["ship_to_shore", "shore_to_ship"].map((way) => [way, words(way)]),
    ],
  },
  {
    name: "end_cause",
    label: "End",
    options: [[null, "Any end"], ...Object.keys(CAUSES).map((cause) => [cause, causeName(cause)])],
  },
];

export function callsView({ signal }) {
  const columns = [
    started,
    ...parties(storyLink),
    { title: "Service", class: "wide-only", cell: (call) => words(call.service) },
    { title: "Channel", cell: channelOf },
    ending,
    charged,
    { title: "Charge", class: "figure", cell: charge },
  ];
  const listing = records(columns, signal);
  function changed({ day, ...query }) {
    const start = Date.parse(day);
    const span = start > 0 && {
      since: new Date(start).toJSON(),
      until: new Date(start + DAY_MS).toJSON(),
    };
    // Half an MMSI is not yet a question.
    if (!/^\d{1,8}$/.test(query.ship_mmsi)) listing.filter({ ...query, ...span });
  }
  const save = button("Export", () =>
    download("calls/export", { ...listing.query, format: "xlsx" }),
  );
  return panel("Calls", [filters(FILTERS, changed), save], listing.element);
}

export function latestCalls(signal) {
  const columns = [started, ...parties(storyLink), ending, charged];
  return panel("Finished calls", null, records(columns, signal, LATEST).element);
}

function records(columns, signal, limit) {
  const render = (calls) => table(columns, calls, { empty: "No call to show." });
  const listing = new Listing("calls", render, signal, { limit });
  on("recorded", listing.load, signal);
  return listing;
}
