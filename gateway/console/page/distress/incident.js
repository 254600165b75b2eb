// One incident: who, what, where, and what has happened so far.

import { h } from "../core/dom.js";
import { shipTitle } from "../core/names.js";
import { may } from "../core/session.js";
import { duration, secondsSince, stamp } from "../core/time.js";
import { frequency, sentence, words } from "../core/words.js";
import { badge, button, facts, nothing, panel, problem, table } from "../parts/widgets.js";
import { acknowledge, close, putThrough, relay, takeUp } from "./commands.js";
import { natureOf, sinceAlert, stateBadge } from "./labels.js";
import { plot } from "./plot.js";
import { position, rangeAndBearing } from "./position.js";

const DOUBT = "Only damaged calls have been heard, so any of this may be wrong.";

export function incidentPanels(incident) {
  const isOpen = incident.state !== "closed";
  const fix = incident.position && rangeAndBearing(incident.position);
  const noPlot = incident.position
    ? "Set the station's latitude and longitude to see a range and bearing."
    : "The position is unknown.";
  return [
    panel(
      `${shipTitle(incident.ship_mmsi)}: ${natureOf(incident)}`,
      [
        incident.doubtful && badge("Doubtful", "warn"),
        stateBadge(incident),
        incident.alarm && may("operate") && button("Take up", () => takeUp(incident)),
      ],
      h(
        "div.casualty",
        h("div", cautions(incident), particulars(incident, fix, isOpen)),
        fix ? plot(fix) : nothing(noPlot),
      ),
      isOpen && may("operate") && h("footer.tools", commands(incident)),
    ),
    panel("So far", null, h("div.listing", history(incident))),
  ];
}

function cautions({ doubtful, warning }) {
  return h(
    "div",
    [doubtful && DOUBT, warning].map((message) => message && problem({ message })),
  );
}

function particulars(incident, fix, isOpen) {
  const { acknowledge_at, position_time, heard_at } = incident;
  const heardOn = new Set(incident.sources.map((source) => frequency(source.frequency_hz)));
  const relays = new Set(incident.sources.map((source) => source.relayed_by).filter(Boolean));
  const wait = acknowledge_at && duration(-secondsSince(acknowledge_at));
  return [
    h(
      "div.large",
      facts([
        ["Position", incident.position ? position(incident.position) : "Unknown"],
        ["From the station", fix?.text],
        ["MMSI", incident.ship_mmsi ?? "Unknown"],
        ["Since the alert", isOpen && sinceAlert(incident)],
        ["Acknowledgement goes in", wait],
      ]),
    ),
    facts([
      ["Position valid at", position_time && `${position_time} UTC`],
      ["Opened", stamp(incident.opened_at)],
      ["Last heard", heard_at && stamp(heard_at)],
      ["Heard on", [...heardOn].join(", ")],
      ["Relayed by", [...relays].map(shipTitle).join(", ")],
      ["Device", incident.device && words(incident.device)],
      ["Taken up by", incident.taken_up_by],
    ]),
  ];
}

function commands(incident) {
  return [
    button("Acknowledge", () => acknowledge(incident), {
      class: incident.state === "open" && "danger",
    }),
    button("Relay", () => relay(incident)),
    button("Put me through", () => putThrough(incident)),
    button("Close the incident", () => close(incident), { class: "apart" }),
  ];
}

function history(incident) {
  const what = ({ text, count, kind }) => [
    kind === "not_sent" && [badge("Not sent", "bad"), " "],
    sentence(text),
    count > 1 && [" ", badge(`${count} times`)],
  ];
  const columns = [
    { title: "Time", cell: (step) => stamp(step.at) },
    { title: "What happened", class: "prose", cell: what },
    { title: "By or on", cell: (step) => step.by ?? step.radio },
    { title: "dBHz", class: "figure", cell: (step) => step.cn0_dbhz?.toFixed(0) },
  ];
  const { length } = incident.history;
  const key = (_, index) => length - index;
  return table(columns, incident.history.toReversed(), { empty: "Nothing yet.", key });
}
