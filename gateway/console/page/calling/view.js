// The calls that an operator sends. Their answers show in the log beside the forms.

import { items, outcome, send } from "../core/api.js";
import { h, patch } from "../core/dom.js";
import { on } from "../core/news.js";
import { words } from "../core/words.js";
import { ask } from "../parts/dialog.js";
import { Fields } from "../parts/form.js";
import { nothing, panel, problem } from "../parts/widgets.js";
import { dscLog } from "../watch/log.js";
import { lastHeard } from "./last-heard.js";
import { callFields, callOf, offersOf } from "./offers.js";
import { confirmAndSend, preview } from "./transmit.js";

export function callingView({ signal }) {
  return h(
    "div.calling",
    h(
      "div.column",
      panel("Send a call", null, onceKnown(dscForm, signal)),
      panel("Speak by telephone", null, onceKnown(telephoneForm, signal)),
    ),
    h("div.column", dscLog(signal), lastHeard(signal)),
  );
}

/** A form that is built from what the station says, as soon as the station can be asked. */
function onceKnown(build, signal) {
  const place = h("div.inset", nothing("Loading…"));
  async function fill() {
    const { value, refusal } = await outcome(build());
    if (!place.querySelector("form")) place.replaceChildren(value ?? problem(refusal));
  }
  on("connected radio", () => place.querySelector("form") || fill(), signal);
  fill();
  return place;
}

function form(fields, act) {
  const inputs = new Fields(fields);
  const trouble = h("div");
  const review = h("button.primary", "Review the call");
  let isUnderWay = false;
  async function onsubmit(event) {
    event.preventDefault();
    if (isUnderWay) return;
    isUnderWay = true;
    inputs.showFaults([]);
    patch(trouble);
    const { refusal } = await outcome(act(inputs.given));
    isUnderWay = false;
    if (refusal && !inputs.showFaults(refusal.faults)) patch(trouble, problem(refusal));
  }
  return h("form", { onsubmit }, inputs.element, trouble, review);
}

async function dscForm() {
  const offers = await offersOf((kind) => kind !== "relay");
  if (!offers.length) return nothing("No radio can send a call just now.");
  return form(
    (chosen) => callFields(offers, chosen),
    async (values) => {
      const draft = await preview("transmissions", { kind: values.kind, ...callOf(values) });
      await confirmAndSend(draft, { title: "Send this call?", verb: "Send the call" });
    },
  );
}

async function telephoneForm() {
  const radios = await items("radios");
  const named = (...roles) =>
    radios.filter(({ role }) => roles.includes(role)).map(({ name }) => [name, name]);
  const services = [
    ["manual", "A ship, called by DSC"],
    named("acs").length > 0 && ["acs", "A ship, called by ACS"],
    ["ssfc", "A ship, paged by SSFC"],
    ["channel", "Whoever is on a channel"],
  ].filter(Boolean);
  const to = (label) => ({ name: "to", label, inputmode: "numeric", required: true });
  const rest = {
    manual: [
      to("Ship's MMSI"),
      {
        name: "radio",
        label: "Calling radio",
        options: [[null, "Where last heard"], ...named("calling")],
      },
    ],
    acs: [to("Ship's MMSI")],
    ssfc: [to("SSFC number")],
    channel: [{ name: "radio", label: "Working radio", options: named("working", "distress") }],
  };
  return form(
    ({ service = "manual" }) => [
      { name: "service", label: "Speak to", options: services },
      ...rest[service],
    ],
    speak,
  );
}

async function speak({ service, to, radio }) {
  const by = service === "manual" ? "DSC" : words(service);
  const [path, json, then] =
    service === "channel"
      ? ["put-through", { radio }, `what you say is transmitted by ${radio}`]
      : ["live-calls", { service, to, radio }, `the station calls ${to} by ${by}`];
  const started = await ask({
    title: "Make this call?",
    content: h("p", `The operator's telephone will ring. Once you answer, ${then}.`),
    verb: "Ring the telephone",
    act: () => send("POST", path, { json }),
  });
  if (started) location.hash = "#/watch";
}
