// A tile for each radio.

import { items, outcome, route, send } from "../core/api.js";
import { h, patch, svg } from "../core/dom.js";
import { on, oneAtATime } from "../core/news.js";
import { may } from "../core/session.js";
import { station } from "../core/station.js";
import { bandName, frequency, words } from "../core/words.js";
import { ask } from "../parts/dialog.js";
import { icon } from "../parts/icons.js";
import { badge, button } from "../parts/widgets.js";

/** Carrier, keying and level change too often to be events, so they are asked for. */
const LOOK_EVERY_MS = 400;
const METER_FLOOR_DBFS = -60;
const LISTENERS = ["calling", "acs"];
const TONES = { in_use: "busy", held: "warn", out_of_service: "warn", failed: "bad" };

export function radioTiles(signal) {
  const tiles = h("ul.radios", { "aria-label": "Radios" });
  const look = oneAtATime(async () => {
    const { value: radios } = await outcome(items("radios"));
    if (!radios) return;
    const severalSites = radios.some(({ site }) => site !== radios[0].site);
    patch(
      tiles,
      radios.map((radio) => tile(radio, severalSites)),
    );
  });
  const timer = setInterval(
    () => !document.hidden && station.link === "up" && look(),
    LOOK_EVERY_MS,
  );
  signal.addEventListener("abort", () => clearInterval(timer));
  on("radio connected", look, signal);
  look();
  return tiles;
}

function tile(radio, severalSites) {
  const { name } = radio;
  const channel = /^\d+$/.test(radio.channel) ? `Ch ${radio.channel}` : bandName(radio.band);
  const site = severalSites && h("small", { title: radio.site }, radio.site);
  return h(
    "li.radio",
    { "data-key": name, "aria-label": name, class: radio.state },
    h("header", h("h2", { title: name }, name), may("operate") && settingsButton(radio)),
    h("small", h("b", channel), ` ${radio.role === "acs" ? "ACS" : radio.role}`),
    h("p.tuning", frequency(radio.receive_hz)),
    h("small", `Tx ${frequency(radio.transmit_hz)}`),
    h("p.state", stateBadge(radio), site),
    h("p.lamps", receiveLamp(radio), lamp("Tx", radio.transmitting, "tx")),
    meter(radio.carrier ? radio.receive_dbfs : null),
  );
}

function stateBadge({ state, role, in_service }) {
  if (state === "idle") return LISTENERS.includes(role) ? badge("Watching", "good") : badge("Free");
  return badge(state === "in_use" && !in_service ? "Last call" : words(state), TONES[state]);
}

/** Single sideband has no carrier. Its receiver is open all the time, which is no news. */
function receiveLamp({ band, carrier }) {
  return band === "hf" ? lamp("Audio", carrier, "audio") : lamp("Carrier", carrier, "carrier");
}

/** Lit, it is filled as well as coloured. */
function lamp(name, lit, kind) {
  const state = h("span.unseen", lit ? " on" : " off");
  return h("span.lamp", { class: lit ? `${kind} lit` : kind }, name, state);
}

function meter(dbfs) {
  const share = dbfs === null ? 0 : Math.min(1, Math.max(0, 1 - dbfs / METER_FLOOR_DBFS));
  return h(
    "p.level",
    svg(
      "svg",
      { "aria-hidden": "true" },
      svg("rect", { width: `${share * 100}%`, height: "100%" }),
    ),
    h("small", dbfs === null ? "no signal" : `${dbfs.toFixed(0).replace("-", "−")} dBFS`),
  );
}

function settingsButton(radio) {
  const title = `Change ${radio.name}`;
  const fields = [
    {
      name: "in_service",
      label: "In service",
      type: "checkbox",
      hint: "Out of service, it finishes its call and takes no other. It still listens.",
    },
    radio.role === "working" && {
      name: "held",
      label: "Held for manual calls",
      type: "checkbox",
      hint: "No automatic call is given this channel.",
    },
  ];
  const act = (form) => send("PATCH", route`radios/${radio.name}`, { json: form.values });
  const change = () => ask({ title, fields, values: radio, verb: "Save", act });
  return button(icon("more"), change, { class: "bare", "aria-label": title, title });
}
