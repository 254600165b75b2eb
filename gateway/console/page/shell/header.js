// What is on every view: the station's name, the tabs, its health and its clock.

import { h } from "../core/dom.js";
import { live } from "../core/news.js";
import { session, signOut } from "../core/session.js";
import { station } from "../core/station.js";
import { day, now, timeOfDay } from "../core/time.js";
import { ask } from "../parts/dialog.js";
import { icon } from "../parts/icons.js";
import { button } from "../parts/widgets.js";
import { themeSwitch } from "./theme.js";

const PARTS = { trunk: "Trunk", database: "Database", mqtt: "Broker" };

export function header(tabs) {
  const { name, role } = session.holder;
  return h(
    "header.top",
    live(h("div.station"), "overview", identity),
    tabs,
    live(h("ul.health", { "aria-label": "Health" }), "overview link alarm", health),
    live(h("div.clock", { role: "timer", "aria-label": "Station time" }), "tick", clock),
    themeSwitch(),
    button("Sign out", confirmSignOut, { class: "bare", title: `Signed in as ${name} (${role})` }),
  );
}

function identity() {
  const { name = "Coastgate", mmsi } = station.overview ?? {};
  return [h("img", { src: "console/icon.svg", alt: "" }), h("div", h("b", name), h("small", mmsi))];
}

function health() {
  const parts = station.link === "up" ? station.overview.parts : null;
  return Object.entries(PARTS).map(([part, name]) => {
    if (!parts) return lamp(name, "unknown", "plain", "dash");
    if (!(part in parts)) return lamp(name, "not used", "plain", "dash");
    return parts[part] ? lamp(name, "up", "good", "tick") : lamp(name, "down", "bad", "cross");
  });
}

function lamp(name, state, tone, shape) {
  return h("li", { class: tone }, icon(shape), `${name} ${state}`);
}

function clock() {
  return [h("b", timeOfDay(now())), h("small", `${day(now())} UTC`)];
}

function confirmSignOut() {
  const { name, role } = session.holder;
  return ask({
    title: "Sign out?",
    content: h("p", `You are ${name} (${role}). This page will show and sound no more alerts.`),
    verb: "Sign out",
    act: signOut,
  });
}
