// What an operator does about an incident. Each asks first, except for silencing the alarm.

import { callFields, callOf, offersOf } from "../calling/offers.js";
import { confirmAndSend, preview } from "../calling/transmit.js";
import { Refusal, route, send } from "../core/api.js";
import { h } from "../core/dom.js";
import { shipTitle } from "../core/names.js";
import { ask } from "../parts/dialog.js";
import { notify } from "../parts/notices.js";
import { problem } from "../parts/widgets.js";
import { NATURES } from "./labels.js";
import { readPosition } from "./position.js";

const REPORT = [
  { name: "ship_mmsi", label: "Ship's MMSI", inputmode: "numeric", hint: "If it is known." },
  { name: "nature", label: "Nature", options: Object.entries(NATURES) },
  { name: "latitude", label: "Latitude", placeholder: "50 09.5 N" },
  { name: "longitude", label: "Longitude", placeholder: "005 03 W" },
  { name: "position_time", label: "Position valid at", placeholder: "14:05", hint: "In UTC." },
];

export function takeUp({ id }) {
  return send("POST", route`distress/${id}/take-up`);
}

export async function acknowledge({ id, ship_mmsi, warning }) {
  const json = warning ? { silence_device: true } : {};
  await confirmAndSend(await preview(route`distress/${id}/acknowledge`, json), {
    title: `Acknowledge the alert of ${shipTitle(ship_mmsi)}?`,
    caution: warning && problem({ message: warning }),
    verb: warning ? "Acknowledge and silence the device" : "Send the acknowledgement",
    done: "Acknowledgement ordered",
    tone: "danger",
  });
}

export async function relay({ id, ship_mmsi, sources }) {
  const offers = await offersOf((kind) => kind === "relay");
  if (!offers.length) throw new Refusal(503, "no radio can send a relay just now");
  const heardOn = offers.find(({ radios }) => radios.includes(sources[0]?.radio));
  const title = `Relay the alert of ${shipTitle(ship_mmsi)}`;
  const drafted = await ask({
    title,
    fields: (values) => callFields(offers, values).filter((field) => field.name !== "kind"),
    values: { band: heardOn?.band, radio: sources[0]?.radio },
    verb: "Review the relay",
    act: (form) => preview(route`distress/${id}/relay`, callOf(form.given)),
  });
  if (!drafted) return;
  await confirmAndSend(drafted.value, {
    title: `${title}?`,
    verb: "Send the relay",
    tone: "danger",
  });
}

export async function putThrough({ id }) {
  const done = await ask({
    title: "Put you through to the distress traffic?",
    content: h("p", "The operator's telephone will ring. What you then say is transmitted."),
    verb: "Ring the telephone",
    act: () => send("POST", route`distress/${id}/put-through`, { json: {} }),
  });
  if (done) notify("The operator's telephone is being rung.");
}

export function close({ id, ship_mmsi, state }) {
  const caution = state === "open" && problem({ message: "Nobody has acknowledged this alert." });
  return ask({
    title: `Close the incident of ${shipTitle(ship_mmsi)}?`,
    content: [caution, h("p", "Its banner will go from every console.")],
    fields: [{ name: "note", label: "Note", hint: "How it ended, for the record." }],
    verb: "Close the incident",
    tone: "danger",
    act: (form) => send("POST", route`distress/${id}/close`, { json: form.given }),
  });
}

export async function report() {
  function act(form) {
    const { latitude, longitude, ...others } = form.given;
    const json = { ...others, position: readPosition({ latitude, longitude }) };
    return send("POST", "distress", { json });
  }
  const done = await ask({
    title: "Report a distress",
    content: h("p", "For one that you heard of by voice or telephone. Nothing is transmitted."),
    fields: REPORT,
    verb: "Open an incident",
    tone: "danger",
    act,
  });
  if (done) location.hash = route`#/distress/${done.value.id}`;
}
