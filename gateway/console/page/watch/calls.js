// The calls in progress, and the ships that wait for a channel.

import { clearButton, parties, stageBadge, storyLink } from "../calls/cells.js";
import { items, outcome } from "../core/api.js";
import { h } from "../core/dom.js";
import { announce, live, on, oneAtATime } from "../core/news.js";
import { may } from "../core/session.js";
import { station } from "../core/station.js";
import { duration, now, secondsSince } from "../core/time.js";
import { channelOf } from "../core/words.js";
import { actions, panel, table } from "../parts/widgets.js";

export function liveCalls(signal) {
  const columns = [
    ...parties(storyLink),
    { title: "Channel", cell: channelOf },
    { title: "Stage", cell: stageBadge },
    { title: "Time", class: "figure", cell: runningTime },
    may("operate") && actions(clearButton),
  ];
  function render() {
    const calls = [...station.calls.values()].filter((call) => call.stage !== "queued");
    return table(columns, calls, { empty: "No call is in progress." });
  }
  const body = live(h("div.listing"), "call connected names tick", render, signal);
  return panel("Live calls", null, body);
}

/** Since the answer, which is what is charged, or until then since the request. */
function runningTime(call) {
  return duration(secondsSince(call.answered_at ?? call.started_at));
}

export function ringBackQueue(signal) {
  let queue = [];
  const load = oneAtATime(async () => {
    const { value: waiting } = await outcome(items("queue"));
    if (!waiting) return;
    queue = waiting.map(({ call, seconds_left }) => ({
      ...call,
      due: now() + seconds_left * 1000,
    }));
    announce("queue");
  });
  on("call connected", load, signal);
  load();

  const columns = [
    { title: "Place", cell: (_, index) => index + 1 },
    ...parties(storyLink),
    { title: "Expires in", class: "figure", cell: ({ due }) => duration((due - now()) / 1000) },
    may("operate") && actions(clearButton),
  ];
  const render = () => table(columns, queue, { empty: "No ship is waiting for a channel." });
  return panel("Ring-back queue", null, live(h("div.listing"), "queue names tick", render, signal));
}
