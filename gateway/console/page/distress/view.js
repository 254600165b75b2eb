// The incidents, and the one that is chosen.

import { get, outcome, route } from "../core/api.js";
import { h } from "../core/dom.js";
import { shipTitle } from "../core/names.js";
import { announce, live, on, oneAtATime } from "../core/news.js";
import { may } from "../core/session.js";
import { station } from "../core/station.js";
import { stamp } from "../core/time.js";
import { Listing } from "../parts/listing.js";
import { button, nothing, panel, problem } from "../parts/widgets.js";
import { report } from "./commands.js";
import { incidentPanels } from "./incident.js";
import { natureOf, stateBadge } from "./labels.js";

export function distressView({ id, signal }) {
  // Once one is shown it stays, so that a new alert never moves the buttons to another casualty.
  let chosen = { id };
  const load = oneAtATime(async () => {
    chosen = await freshen(chosen);
    announce("incident");
  });
  on("incidents", load, signal);
  load();

  function detail() {
    if (chosen.state) return incidentPanels(chosen);
    if (chosen.refusal) return problem(chosen.refusal);
    const isKnown = !chosen.id && station.link === "up";
    return h("div.panel.all-quiet", nothing(isKnown ? "No incident is open." : "Loading…"));
  }
  const entries = (incidents) => incidents.map((each) => entry(each, each.id === chosen.id));
  const list = (incidents, none) =>
    incidents.length ? h("nav.menu", entries(incidents)) : nothing(none);
  const open = () => list([...station.incidents.values()].reverse(), "None.");
  const closed = new Listing("distress", (found) => list(found, "None."), signal, {
    query: { closed: true },
    limit: 20,
  });
  on("distress", (incident) => incident.state === "closed" && closed.insert(incident), signal);

  return h(
    "div.incidents",
    h(
      "div.column",
      panel(
        "Open",
        may("operate") && button("Report a distress", report),
        live(h("div.listing"), "incident incidents names", open, signal),
      ),
      panel("Closed", null, closed.element),
    ),
    live(h("div.incident"), "incident link names tick", detail, signal),
  );
}

/** The incident as it is now. With none chosen, it is the latest that is open. */
async function freshen(chosen) {
  const { incidents } = station;
  if (!chosen.id) return [...incidents.values()].at(-1) ?? chosen;
  if (incidents.has(chosen.id)) return incidents.get(chosen.id);
  if (chosen.state === "closed") return chosen;
  const { value, refusal } = await outcome(get(route`distress/${chosen.id}`));
  return value ?? { ...chosen, refusal };
}

function entry(incident, isChosen) {
  return h(
    "a",
    {
      "data-key": incident.id,
      href: route`#/distress/${incident.id}`,
      "aria-current": isChosen && "page",
    },
    h(
      "span",
      h("b", shipTitle(incident.ship_mmsi)),
      h("small", `${natureOf(incident)} · ${stamp(incident.opened_at)}`),
    ),
    stateBadge(incident),
  );
}
