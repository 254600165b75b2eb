// Where and when each ship was last heard, which says by which radio to call it.

import { on } from "../core/news.js";
import { stamp } from "../core/time.js";
import { position } from "../distress/position.js";
import { Listing } from "../parts/listing.js";
import { panel, quality, ship, table } from "../parts/widgets.js";

const latest = ({ sightings }) => sightings[0];

const COLUMNS = [
  { title: "Ship", cell: (heard) => ship(heard.mmsi) },
  { title: "Heard", cell: (heard) => stamp(heard.at) },
  { title: "By", cell: (heard) => latest(heard).radio },
  { title: "Signal", cell: (heard) => quality(latest(heard).cn0_dbhz, latest(heard).band) },
  { title: "Position", cell: (heard) => heard.position && position(heard.position) },
];

export function lastHeard(signal) {
  const render = (ships) =>
    table(COLUMNS, ships, { empty: "No ship has been heard.", key: (heard) => heard.mmsi });
  const listing = new Listing("last-heard", render, signal);
  on("message", (message) => message.sent || listing.load(), signal);
  return panel("Last heard", null, listing.element);
}
