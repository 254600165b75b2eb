// The visitor's panel. Only `coastgate demo` has its routes, so a real station never shows it.

import { get, outcome, route, send, unanswered } from "../core/api.js";
import { h } from "../core/dom.js";
import { may } from "../core/session.js";
import { notify } from "../parts/notices.js";
import { button } from "../parts/widgets.js";

/** The panel, in a list that is empty if there is none. */
export async function demoPanel() {
  const { value: demo } = may("operate") ? await outcome(findDemo()) : {};
  if (!demo) return [];
  const cue = ({ name, title }) =>
    button(title, async () => notify((await send("POST", route`demo/${name}`)).text));
  const softphone = h(
    "p",
    `To ring ${demo.ship} from a softphone here, dial `,
    h("code", demo.dial),
  );
  return [h("aside.demo", { "aria-label": "Demo" }, h("b", "Demo"), demo.cues.map(cue), softphone)];
}

async function findDemo() {
  const schema = await fetch("openapi.json")
    .then((response) => response.json())
    .catch(unanswered);
  return schema.paths?.["/api/v1/demo"] && get("demo");
}
