// The small things that every view is made of.

import { outcome } from "../core/api.js";
import { h, svg } from "../core/dom.js";
import { shipName } from "../core/names.js";
import { sentence } from "../core/words.js";
import { icon } from "./icons.js";
import { notifyOf } from "./notices.js";

const BAUD = { vhf: 1200, hf: 100 };
/** The Eb/N0, in decibels, from which each grade starts. */
const GRADES = [
  [-Infinity, "Weak"],
  [10, "Fair"],
  [16, "Good"],
  [24, "Strong"],
];

const pressed = new WeakSet();

/** A second press is ignored while `action` runs, and a refusal is shown. */
export function button(label, action, attributes = {}) {
  async function onclick({ currentTarget: target }) {
    if (pressed.has(target)) return;
    pressed.add(target);
    const { refusal } = await outcome(action()).finally(() => pressed.delete(target));
    if (refusal) notifyOf(refusal);
  }
  const key = attributes["aria-label"] ?? label;
  return h("button", { type: "button", "data-key": key, onclick, ...attributes }, label);
}

export function panel(title, tools, ...content) {
  const head = h("header", h("h2", title), tools && h("div.tools", tools));
  return h("section.panel", { "aria-label": title }, head, content);
}

/** `tone` is "good", "busy", "warn", "bad" or "plain". */
export function badge(text, tone = "plain") {
  return h("span.badge", { class: tone }, text);
}

export function nothing(text) {
  return h("p.nothing", text);
}

export function problem(refusal) {
  return h("p.problem", { role: "alert" }, icon("warning"), sentence(refusal.message));
}

/** Pairs of a name and a value. Those with no value are left out. */
export function facts(pairs) {
  const known = pairs.filter(([, value]) => value);
  return h(
    "dl.facts",
    known.map(([name, value]) => h("div", h("dt", name), h("dd", value))),
  );
}

export function ship(mmsi) {
  if (!mmsi) return h("span.quiet", "Unknown ship");
  const name = shipName(mmsi);
  return h("span.ship", name && [h("b", name), " "], h("span", { class: name && "quiet" }, mmsi));
}

/** Bars, and the figure. The same density is worth 11 dB more at the slower rate of MF/HF. */
export function quality(cn0, band) {
  const ebn0 = cn0 - 10 * Math.log10(BAUD[band]);
  const grade = GRADES.findLastIndex(([from]) => ebn0 >= from);
  const bars = GRADES.map((_, index) => {
    const height = 4 + index * 3;
    const shape = { x: index * 4, y: 14 - height, width: 3, height };
    return svg("rect", { ...shape, class: index <= grade && "lit" });
  });
  const label = `${GRADES[grade][1]} signal`;
  return h(
    "span.quality",
    { title: label },
    svg("svg", { viewBox: "0 0 16 16", role: "img", "aria-label": label }, bars),
    `${cn0.toFixed(0)} dBHz`,
  );
}

/** A doubtful one has a question mark. */
export function symbols(values, doubtful = []) {
  const marked = values.map((value, index) => (doubtful.includes(index) ? `${value}?` : value));
  return h("code.symbols", marked.join(" "));
}

/** `columns` are `{ title, cell, class }`. A row needs an `id`, unless `key` says otherwise. */
export function table(columns, rows, { empty, key = (row) => row.id }) {
  if (!rows.length) return nothing(empty);
  const shown = columns.filter(Boolean);
  const heading = (column) => h("th", { scope: "col", class: column.class }, column.title);
  const line = (row, index) =>
    h(
      "tr",
      { "data-key": key(row, index) },
      shown.map((column) => h("td", { class: column.class }, column.cell(row, index))),
    );
  return h("table", h("thead", h("tr", shown.map(heading))), h("tbody", rows.map(line)));
}

/** The last column of a table, for its buttons. */
export function actions(cell) {
  return { title: h("span.unseen", "Actions"), class: "actions", cell };
}
