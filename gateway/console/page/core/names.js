// Ships' names, looked up in the register as they are needed.

import { items, outcome } from "./api.js";
import { announce, oneAtATime } from "./news.js";

const MAX_NAMES = 1000;
const FRESH_FOR_MS = 600_000;
const RETRY_MS = 20_000;

const known = new Map();
const wanted = new Set();

/** The name, or null. If it has to be looked up, "names" is announced when it is known. */
export function shipName(mmsi) {
  const entry = known.get(mmsi);
  if (mmsi && !(Date.now() < entry?.freshUntil) && wanted.size < MAX_NAMES) {
    wanted.add(mmsi);
    lookUpWanted();
  }
  return entry?.name ?? null;
}

/** The name if there is one, or else the MMSI. */
export function shipTitle(mmsi) {
  return shipName(mmsi) ?? mmsi ?? "Unknown ship";
}

export function forgetNames() {
  known.clear();
}

// A browser has six connections to the station, and a database that hangs must not take them all.
const lookUpWanted = oneAtATime(async () => {
  for (const mmsi of wanted) {
    await lookUp(mmsi);
    wanted.delete(mmsi);
  }
});

async function lookUp(mmsi) {
  const before = known.get(mmsi)?.name ?? null;
  // A search, since a ship that is not registered is no error.
  const { value: ships } = await outcome(items("ships", { search: mmsi }));
  const name = ships ? (ships.find((ship) => ship.mmsi === mmsi)?.name ?? null) : before;
  known.delete(mmsi);
  known.set(mmsi, { name, freshUntil: Date.now() + (ships ? FRESH_FOR_MS : RETRY_MS) });
  if (known.size > MAX_NAMES) known.delete(known.keys().next().value);
  if (name !== before) announce("names");
}
