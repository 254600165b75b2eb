// One call, live or finished: what happened, how good the signal was, and why it ended.

import { get, items, outcome, route } from "../core/api.js";
import { h } from "../core/dom.js";
import { shipTitle } from "../core/names.js";
import { announce, live, on, oneAtATime } from "../core/news.js";
import { may } from "../core/session.js";
import { station } from "../core/station.js";
import { day, duration, timeOfDay } from "../core/time.js";
import { CAUSES, causeName, channelOf, frequency, numberOf, words } from "../core/words.js";
import { icon } from "../parts/icons.js";
import { badge, facts, nothing, panel, problem, ship, table } from "../parts/widgets.js";
import { causeBadge, charge, clearButton, stageBadge } from "./cells.js";
import { ladder } from "./ladder.js";

export function storyView({ id, signal }) {
  const story = { call: station.calls.get(id), steps: new Map(), refusal: null };

  const load = oneAtATime(async () => {
    const { refusal } = await outcome(read(id, story));
    // A call that has only just begun is not in the database yet.
    story.refusal = story.call && refusal?.status === 404 ? null : refusal;
    announce("story");
  });
  function follow({ record, step, sequence, at }) {
    if (record.id !== id) return;
    if (!story.call?.pricing) story.call = record;
    if (step) story.steps.set(sequence, { ...step, sequence, at });
    announce("story");
  }
  on("call", follow, signal);
  on("connected recorded", load, signal);
  on("heartbeat", () => story.call && !story.call.pricing && load(), signal);
  load();
  return live(h("div.story"), "story names", () => render(story), signal);
}

async function read(id, story) {
  const steps = await items(route`calls/${id}/timeline`);
  for (const step of steps) story.steps.set(step.sequence, step);
  const isRecorded = !steps.length || steps.some((step) => step.stage === "ended");
  if (isRecorded || !(story.call ??= station.calls.get(id))) {
    story.call = await get(route`calls/${id}`);
  }
}

function render({ call, steps, refusal }) {
  const back = h("a.back", { href: "#/calls" }, icon("left"), "All calls");
  if (!call) return [back, refusal ? problem(refusal) : nothing("Loading…")];
  const inOrder = [...steps.values()].sort((one, other) => one.sequence - other.sequence);
  const ends = [shipTitle(call.ship_mmsi), numberOf(call)];
  const title = (call.direction === "ship_to_shore" ? ends : ends.reverse()).join(" to ");
  const state = call.end_cause
    ? causeBadge(call)
    : [stageBadge(call), may("operate") && clearButton(call)];
  return [
    back,
    panel(title, state, refusal && problem(refusal), ladder(call, inOrder)),
    h(
      "div.column",
      call.end_cause && panel("Why it ended", null, ending(call)),
      panel("Record", null, particulars(call)),
      call.measurements.length > 0 && panel("Channel tests", null, tests(call.measurements)),
    ),
  ];
}

function ending({ end_cause, sip_status, q850_cause }) {
  const codes = [sip_status && `SIP ${sip_status}`, q850_cause && `Q.850 cause ${q850_cause}`];
  const told = codes.filter(Boolean).join(", ");
  return h(
    "div.inset",
    h("p", CAUSES[end_cause]?.[1] ?? causeName(end_cause)),
    told && h("p.quiet", `On the trunk: ${told}.`),
  );
}

function particulars(call) {
  const time = (moment) => moment && timeOfDay(moment);
  return h(
    "div.inset",
    facts([
      ["Ship", ship(call.ship_mmsi)],
      ["Number", numberOf(call)],
      ["Direction", words(call.direction)],
      ["Service", words(call.service)],
      ["Dialled on the trunk", call.dialled],
      ["Channel", channelOf(call)],
      ["Coast frequency", call.frequency_hz && frequency(call.frequency_hz)],
      ["Site", call.site],
      ["Started", `${day(call.started_at)} ${time(call.started_at)}`],
      ["Answered", time(call.answered_at)],
      ["Ended", time(call.ended_at)],
      ["Chargeable time", call.answered_at && duration(call.chargeable_seconds)],
      ["Charge", call.pricing && charge(call)],
    ]),
    facts([["Id in the station's log", h("code", call.id)]]),
  );
}

function tests(measurements) {
  const verdict = ({ cn0_dbhz, required_dbhz }) =>
    cn0_dbhz >= required_dbhz ? badge("Good enough", "good") : badge("Too poor", "warn");
  const columns = [
    { title: "Channel", cell: (test) => test.channel },
    { title: "dBHz", class: "figure", cell: (test) => test.cn0_dbhz.toFixed(1) },
    { title: "Needed", class: "figure", cell: (test) => test.required_dbhz.toFixed(1) },
    { title: "Verdict", cell: verdict },
  ];
  return table(columns, measurements, { key: (_, index) => index });
}
