// Every DSC call heard or sent, in plain words. Each opens to show its symbols.

import { items, outcome } from "../core/api.js";
import { h, patch } from "../core/dom.js";
import { shipName } from "../core/names.js";
import { on } from "../core/news.js";
import { station } from "../core/station.js";
import { stamp } from "../core/time.js";
import { frequency, sentence } from "../core/words.js";
import { filters } from "../parts/form.js";
import { icon } from "../parts/icons.js";
import { Listing } from "../parts/listing.js";
import { badge, facts, nothing, panel, quality, symbols } from "../parts/widgets.js";

const KINDS = [
  [{}, "Heard and sent"],
  [{ sent: false }, "Heard"],
  [{ sent: true }, "Sent"],
  [{ damaged: true }, "Damaged"],
];

export function dscLog(signal) {
  const render = (messages) =>
    messages.length ? h("div.log", messages.map(entry)) : nothing("No DSC call to show.");
  const listing = new Listing("messages", render, signal);
  on("message", (message) => matches(message, listing.query) && listing.insert(message), signal);
  on("recorded", listing.load, signal);
  const tools = h("div.tools.log-filters");
  addFilters(tools, listing, signal);
  return panel("DSC log", tools, listing.element);
}

async function addFilters(place, listing, signal) {
  const { value: radios = [] } = await outcome(items("radios"));
  const names = radios.map(({ name }) => [name, name]);
  const fields = [
    { name: "search", label: "Find", type: "search", placeholder: "MMSI or word", maxlength: 100 },
    { name: "radio", label: "Radio", options: [[null, "All radios"], ...names] },
    { name: "kind", label: "Show", options: KINDS },
  ];
  const changed = ({ kind, ...others }) => signal.aborted || listing.filter({ ...kind, ...others });
  patch(place, filters(fields, changed));
}

/** As the station would filter it. */
function matches(message, { search, ...exact }) {
  const found = message.text.toLowerCase().includes(search?.toLowerCase() ?? "");
  return (
    found &&
    Object.entries(exact).every(([name, value]) => (value ?? message[name]) === message[name])
  );
}

function entry(message) {
  const { sent, cn0_dbhz } = message;
  return h(
    "details",
    { "data-key": message.id, class: priorityOf(message) },
    h(
      "summary",
      h("time", stamp(message.at)),
      h("span.way", { class: sent && "sent" }, icon(sent ? "up" : "down"), sent ? "Sent" : "Heard"),
      h("span.text", message.damaged && [badge("Damaged", "warn"), " "], withNames(message)),
      h(
        "span.where",
        cn0_dbhz !== null && quality(cn0_dbhz, message.band),
        h("small", message.radio),
      ),
    ),
    particulars(message),
  );
}

function priorityOf({ call }) {
  return call?.type.startsWith("distress") ? "distress" : call?.category;
}

/** The station's sentence, with a name for each MMSI that has one. */
function withNames({ text, call }) {
  const stations = [call?.sender, call?.to, call?.casualty];
  return sentence(text)
    .split(/\b(\d{9})\b/)
    .map((part) => {
      if (!stations.includes(part)) return part;
      if (part === station.overview?.mmsi) return "this station";
      return h("b", { title: part }, shipName(part) ?? part);
    });
}

function particulars(message) {
  const measured = (value, unit) => value !== null && `${value} ${unit}`;
  return h(
    "div.particulars",
    facts([
      ["From", message.call?.sender],
      ["Frequency", frequency(message.frequency_hz)],
      ["C/N₀", measured(message.cn0_dbhz, "dBHz")],
      ["Off tune", measured(message.offset_hz, "Hz")],
      ["Level", measured(message.level_dbfs, "dBFS")],
      ["Repaired", message.repaired?.toString()],
    ]),
    facts([
      ["Symbols", symbols(message.symbols, message.doubtful)],
      ["Expansion", message.expansion && symbols(message.expansion)],
    ]),
  );
}
