// Nothing is transmitted until the operator has seen it as the station will send it.

import { Refusal, send } from "../core/api.js";
import { h } from "../core/dom.js";
import { duration } from "../core/time.js";
import { frequency, sentence } from "../core/words.js";
import { ask } from "../parts/dialog.js";
import { notify, notifyOf } from "../parts/notices.js";
import { symbols } from "../parts/widgets.js";

/** The answer comes once the call has gone, and it may have to wait for a clear channel. */
const SENDING_MS = 300_000;

/** Have the station check and compose a call, without sending it. */
export async function preview(path, json) {
  const { items } = await send("POST", path, { json: { ...json, preview: true } });
  return { path, json, transmissions: items };
}

/** `draft` is from `preview`. `done` says what the station's answer means. */
export async function confirmAndSend(draft, { caution, done = "Sent", ...question }) {
  const { path, json, transmissions } = draft;
  const content = [caution, h("ul.transmissions", transmissions.map(shown))];
  const act = () => send("POST", path, { json, patience: SENDING_MS });
  const sent = await ask({ ...question, content, act });
  if (sent) tell(sent.value.items, done);
}

function shown(transmission) {
  const { text, wait_s } = transmission;
  return h(
    "li",
    h("small", where(transmission), wait_s > 0 && `, in ${duration(wait_s)}`),
    h("p", sentence(text)),
    symbols(transmission.symbols),
  );
}

function where({ radio, frequency_hz }) {
  return `On ${frequency(frequency_hz)} by ${radio}`;
}

function tell(transmissions, done) {
  const failed = transmissions.filter(({ failure }) => failure);
  const going = transmissions.filter(({ failure }) => !failure);
  const frequencies = going.map((each) => frequency(each.frequency_hz)).join(", ");
  if (going.length) notify(`${done} on ${frequencies}.`);
  const why = failed.map((each) => `${where(each)}: ${each.failure}.`).join(" ");
  if (failed.length) notifyOf(new Refusal(503, `Not sent. ${why}`));
}
