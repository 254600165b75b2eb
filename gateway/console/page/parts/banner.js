// A line across the top of every view.

import { h } from "../core/dom.js";
import { icon } from "./icons.js";

/** `tone` is "distress", "urgency" or "stale", with "calm" once somebody has it in hand. */
export function banner({ key, tone, shape = "warning", title }, text, ...tools) {
  return h(
    "div.banner",
    { "data-key": key, class: tone },
    icon(shape),
    h("strong", title),
    h("p", text),
    h("div.tools", tools),
  );
}
