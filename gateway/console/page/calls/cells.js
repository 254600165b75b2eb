// How a call looks in a list, live or finished.

import { route, send } from "../core/api.js";
import { h } from "../core/dom.js";
import { shipTitle } from "../core/names.js";
import { causeName, money, numberOf, words } from "../core/words.js";
import { ask } from "../parts/dialog.js";
import { icon } from "../parts/icons.js";
import { badge, button, ship } from "../parts/widgets.js";

const ORDINARY_ENDS = ["ship_cleared", "subscriber_cleared", "operator_cleared"];

/** The columns for the ship and the number, with an arrow from the one that called. */
export function parties(shipCell) {
  return [
    { title: "Ship", cell: shipCell },
    { title: "Number", cell: (call) => h("span.number", arrow(call.direction), numberOf(call)) },
  ];
}

function arrow(direction) {
  const outward = direction === "ship_to_shore";
  return [icon(outward ? "right" : "left"), h("span.unseen", outward ? "to " : "from ")];
}

/** It covers its whole row. */
export function storyLink(call) {
  return h("a.row", { href: route`#/calls/${call.id}` }, ship(call.ship_mmsi ?? call.dialled));
}

export function stageBadge({ stage }) {
  return badge(words(stage), stage === "connected" ? "good" : "busy");
}

export function causeBadge({ end_cause }) {
  return badge(causeName(end_cause), ORDINARY_ENDS.includes(end_cause) ? "plain" : "warn");
}

export function charge(call) {
  if (call.pricing === "priced") return money(call.charge, call.currency);
  if (call.pricing === "no_tariff") return badge("No tariff", "warn");
  return h("span.quiet", call.pricing === "free" ? "Free" : "None");
}

export function clearButton(call) {
  const whose = `${shipTitle(call.ship_mmsi)}'s call`;
  const clear = () =>
    ask({
      title: `Clear ${whose}?`,
      content: h("p", "The ship and the telephone will both be cut off."),
      verb: "Clear the call",
      tone: "danger",
      act: () => send("DELETE", route`live-calls/${call.id}`),
    });
  return button("Clear", clear, { "aria-label": `Clear ${whose}` });
}
