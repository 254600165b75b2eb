// The station's REST API. Addresses are relative, so the page works under a proxy's prefix too.

import { h } from "./dom.js";
import { session } from "./session.js";

const PATIENCE_MS = 15_000;
export const LONG_JOB_MS = 600_000;
const DOWNLOAD_STARTS_WITHIN_MS = 60_000;

/** The station said no, or, with `status` 0, did not answer. */
export class Refusal extends Error {
  constructor(status, message, faults = []) {
    super(message);
    this.status = status;
    this.faults = faults;
  }
}

/** A template tag that escapes each part: route`ships/${id}`. */
export function route(fixed, ...parts) {
  return String.raw(fixed, ...parts.map(encodeURIComponent));
}

/** The response, once its headers have come. Parts of `query` that are empty are left out. */
export async function open(method, path, options = {}) {
  const { query = {}, json, file, token = session.token, patience = PATIENCE_MS } = options;
  const given = Object.entries(query).filter(([, value]) => (value ?? "") !== "");
  const address = `api/v1/${path}${given.length ? "?" : ""}${new URLSearchParams(given)}`;
  const response = await fetch(address, {
    method,
    headers: {
      Authorization: `Bearer ${token}`,
      ...(json && { "Content-Type": "application/json" }),
    },
    body: json ? JSON.stringify(json) : file,
    signal: options.signal ?? AbortSignal.timeout(patience),
  }).catch(unanswered);
  if (response.ok) return response;
  // A proxy's error is not in the station's form.
  const { error } = await response.json().catch(() => ({}));
  const message = error?.message ?? `the answer was HTTP ${response.status}`;
  throw new Refusal(response.status, message, error?.faults);
}

export function unanswered() {
  throw new Refusal(0, "the station did not answer");
}

export async function send(method, path, options) {
  const response = await open(method, path, options);
  return response.status === 204 ? null : response.json().catch(unanswered);
}

export function get(path, query) {
  return send("GET", path, { query });
}

export async function items(path, query) {
  return (await get(path, query)).items;
}

/** A link cannot carry the token, so the file is fetched and then handed to the browser. */
export async function download(path, query) {
  const response = await open("GET", path, { query, patience: LONG_JOB_MS });
  const [, name] = response.headers.get("Content-Disposition").match(/filename="(.*)"/);
  const href = URL.createObjectURL(await response.blob().catch(unanswered));
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_STARTS_WITHIN_MS);
}

/** What `request` gives, or its refusal as a value. Any other error is the page's own fault. */
export async function outcome(request) {
  try {
    return { value: await request };
  } catch (error) {
    if (error instanceof Refusal) return { refusal: error };
    throw error;
  }
}
