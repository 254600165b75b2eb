// An incident in a few words.

import { h } from "../core/dom.js";
import { duration, secondsSince } from "../core/time.js";
import { words } from "../core/words.js";
import { badge } from "../parts/widgets.js";

/** Those of M.493 Table A1-3 that a person may report. */
export const NATURES = {
  undesignated: "Undesignated distress",
  fire: "Fire or explosion",
  flooding: "Flooding",
  collision: "Collision",
  grounding: "Grounding",
  listing: "Listing, may capsize",
  sinking: "Sinking",
  adrift: "Disabled and adrift",
  abandoning_ship: "Abandoning ship",
  piracy: "Piracy or armed robbery",
  man_overboard: "Man overboard",
};

export function natureOf({ nature }) {
  return nature ? (NATURES[nature] ?? words(nature)) : "Nature unknown";
}

export function stateOf({ state, alarm, acknowledge_at }) {
  if (state === "open" && acknowledge_at && !alarm) return "Acknowledging";
  if (state === "open") return alarm ? "Not taken up" : "Not acknowledged";
  return state === "cancelled" ? "Cancelled by the ship" : words(state);
}

export function stateBadge(incident) {
  const tones = { open: "bad", acknowledged: "busy", cancelled: "warn" };
  return badge(stateOf(incident), tones[incident.state]);
}

export function sinceAlert({ opened_at }) {
  return h("span", { role: "timer" }, duration(secondsSince(opened_at)));
}
