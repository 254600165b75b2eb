// The banner and the sound. Only a person stops the sound, and the banner stays until the incident
// is closed.

import { outcome, route, send } from "../core/api.js";
import { h } from "../core/dom.js";
import { shipTitle } from "../core/names.js";
import { announce, live, on } from "../core/news.js";
import { may } from "../core/session.js";
import { sound } from "../core/sound.js";
import { station } from "../core/station.js";
import { sentence } from "../core/words.js";
import { banner } from "../parts/banner.js";
import { notifyOf } from "../parts/notices.js";
import { button } from "../parts/widgets.js";
import { takeUp } from "./commands.js";
import { natureOf, sinceAlert, stateOf } from "./labels.js";
import { position, rangeAndBearing } from "./position.js";

const MAX_BANNERS = 3;
const CHANGES = "connected incidents urgent silenced";

/** Silenced on this page only. Each change to an incident is a new object, which sounds anew. */
const silenced = new WeakSet();

export function distressBanners() {
  on(CHANGES, () => {
    const sounds = (each) => !silenced.has(each);
    sound(
      "distress",
      [...station.incidents.values()].some((each) => each.alarm && sounds(each)),
    );
    sound("urgency", [...station.urgentCalls.values()].some(sounds));
  });
  return live(h("div"), `${CHANGES} link names tick`, render);
}

function render() {
  const incidents = [...station.incidents.values()].reverse();
  const all = [
    ...incidents.filter((incident) => incident.alarm).map(incidentBanner),
    ...[...station.urgentCalls.values()].map(urgencyBanner),
    ...incidents.filter((incident) => !incident.alarm).map(incidentBanner),
  ];
  const hidden = all.length - MAX_BANNERS;
  const more = { key: "more", tone: "distress calm", title: `${hidden} more` };
  const list = h("a.button", { href: "#/distress" }, "Show all");
  return [all.slice(0, MAX_BANNERS), hidden > 0 && banner(more, null, list)];
}

function incidentBanner(incident) {
  const { id, alarm, doubtful } = incident;
  const href = route`#/distress/${id}`;
  const where = incident.position
    ? (rangeAndBearing(incident.position)?.text ?? position(incident.position))
    : "position unknown";
  function showAndTakeUp() {
    location.hash = href;
    return takeUp(incident);
  }
  return banner(
    {
      key: id,
      tone: alarm ? "distress" : "distress calm",
      title: doubtful ? "Distress?" : "Distress",
    },
    [
      h("b", `${shipTitle(incident.ship_mmsi)}: ${natureOf(incident)}`),
      ` · ${where} · `,
      sinceAlert(incident),
      ` ago · ${stateOf(incident)}`,
    ],
    alarm && reset(incident, "Silence and take up", showAndTakeUp),
    h("a.button", { href }, "Show"),
  );
}

function urgencyBanner(call) {
  return banner(
    { key: call.id, tone: "urgency", title: "Urgency" },
    `${sentence(call.text)} (on ${call.radio})`,
    reset(call, "Reset the alarm", () => send("DELETE", route`urgent-calls/${call.id}`)),
  );
}

/** Somebody who cannot reset the station's alarm can still quieten this page. */
function reset(cause, label, action) {
  function silence() {
    silenced.add(cause);
    announce("silenced");
  }
  async function resetOrSilence() {
    const { refusal } = await outcome(action());
    if (!refusal) return;
    silence();
    notifyOf(refusal);
  }
  const canReset = may("operate") && station.link === "up";
  if (canReset) return button(label, resetOrSilence, { class: "primary" });
  return !silenced.has(cause) && button("Silence here", silence);
}
