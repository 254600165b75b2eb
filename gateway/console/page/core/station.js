// The station as it is now, kept up to date from its events.
//
// Each event is announced under its kind once it has been applied. Besides those there are:
//   link       `station.link` has changed
//   connected  everything has been read anew, and whatever a view has read may be out of date
//   overview   `station.overview` has changed
//   incidents  `station.incidents` may have changed
//   recorded   the database may have a new record
//   tick       a second has passed

import { get, items, outcome } from "./api.js";
import { announce, sleep } from "./news.js";
import { stationEvents } from "./stream.js";
import { now, setClock } from "./time.js";

const RETRY_MS = 1500;
/** An event comes at once, and its record reaches the database a little later. */
const RECORD_SOONEST_MS = 300;
const RECORD_LATEST_MS = 10_000;
/** The incidents of another gateway on the same database come with no event. */
const INCIDENTS_EVERY_MS = 15_000;

export const station = {
  /** "connecting", "up", "lost", or "refused" if the token is no longer accepted. */
  link: "connecting",
  lastHeard: null,
  overview: null,
  // Each holds only what is in progress, by id.
  calls: new Map(),
  alarms: new Map(),
  incidents: new Map(),
  urgentCalls: new Map(),
};

let recordsDueUntil = 0;
let incidentsDue = 0;

export async function keepWatch() {
  tick();
  for (;;) {
    const { refusal } = await outcome(follow());
    setLink(refusal?.status === 401 ? "refused" : "lost");
    await sleep(RETRY_MS);
  }
}

/** Events wait in the stream while everything is read, so none can fall between the two. */
async function follow() {
  for await (const { kind, data } of stationEvents()) {
    if (station.link !== "up") await readEverything();
    await apply(kind, data);
    station.lastHeard = now();
    if (station.link !== "up") {
      setLink("up");
      announce("overview");
      announce("connected");
      expectRecords();
    }
    announce(kind, data);
  }
}

async function readEverything() {
  const [overview, calls, alarms, urgentCalls] = await Promise.all([
    get("station"),
    items("live-calls").then(byId),
    items("alarms/standing").then(byId),
    items("urgent-calls").then(byId),
    readIncidents(),
  ]);
  Object.assign(station, { overview, calls, alarms, urgentCalls });
}

function byId(newestFirst) {
  return new Map(newestFirst.toReversed().map((each) => [each.id, each]));
}

async function readIncidents() {
  station.incidents = byId((await openIncidents()).map(latestOf));
  incidentsDue = performance.now() + INCIDENTS_EVERY_MS;
  announce("incidents");
}

/** The one in hand, unless this is a later revision. */
function latestOf(incident) {
  const held = station.incidents.get(incident.id);
  return held?.revision >= incident.revision ? held : incident;
}

/** Every page of them: none may go unseen. */
async function openIncidents(cursor) {
  const page = await get("distress", { closed: false, cursor });
  return page.next ? [...page.items, ...(await openIncidents(page.next))] : page.items;
}

async function apply(kind, data) {
  switch (kind) {
    case "heartbeat":
      setClock(data.at);
      if (now() < recordsDueUntil) announce("recorded");
      if (performance.now() > incidentsDue) await readIncidents();
      break;
    case "call":
      hold(station.calls, data.record, !data.record.end_cause);
      if (data.record.end_cause) expectRecords();
      break;
    case "alarm":
      hold(station.alarms, data, !data.cleared_at);
      if (data.cleared_at) expectRecords();
      station.overview = await get("station");
      announce("overview");
      break;
    case "distress":
      hold(station.incidents, latestOf(data), data.state !== "closed");
      announce("incidents");
      break;
    case "urgent":
      hold(station.urgentCalls, data, !data.reset_by);
      break;
  }
}

function hold(held, item, inProgress) {
  if (inProgress) held.set(item.id, item);
  else held.delete(item.id);
}

function expectRecords() {
  if (now() > recordsDueUntil) setTimeout(() => announce("recorded"), RECORD_SOONEST_MS);
  recordsDueUntil = now() + RECORD_LATEST_MS;
}

function setLink(link) {
  if (link === station.link) return;
  station.link = link;
  announce("link");
}

function tick() {
  setTimeout(tick, 1000 - (now() % 1000));
  announce("tick");
}
