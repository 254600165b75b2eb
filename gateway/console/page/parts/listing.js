// One page of one of the API's lists. Turning the page replaces it, so nothing piles up.

import { get, outcome } from "../core/api.js";
import { h, patch } from "../core/dom.js";
import { on, oneAtATime, sleep } from "../core/news.js";
import { button, nothing, problem } from "./widgets.js";

const BETWEEN_DRAWS_MS = 200;

export class Listing {
  element = h("div.listing", nothing("Loading…"));
  query;
  #path;
  #render;
  #limit;
  #page = null;
  #refusal = null;
  /** The cursors that led to this page. */
  #trail = [];
  /** Items that came as events and that the database has not yet shown, the newest first. */
  #early = [];

  /** `render` turns the items into content. It is loaded again whenever the link comes back. */
  constructor(path, render, signal, { query = {}, limit = 50 } = {}) {
    this.query = query;
    this.#path = path;
    this.#render = render;
    this.#limit = limit;
    on("names", () => this.#page && this.#draw(), signal);
    on("connected", () => this.#reconnect(), signal);
    on("heartbeat", () => [0, 503].includes(this.#refusal?.status) && this.load(), signal);
    this.load();
  }

  load = oneAtATime(async () => {
    const query = { ...this.query, limit: this.#limit, cursor: this.#trail.at(-1) };
    const { value, refusal } = await outcome(get(this.#path, query));
    this.#refusal = refusal;
    if (value) {
      this.#page = value;
      // The database takes them in order, so it also has all that came before one that it shows.
      const shown = this.#early.findIndex(({ id }) => value.items.some((item) => item.id === id));
      if (shown >= 0) this.#early.length = shown;
    }
    this.#draw();
  });

  filter(query) {
    this.query = query;
    this.#early = [];
    this.#turnTo([]);
  }

  /** Put an item at the top of the first page, or in place of the one with its id. */
  insert(item) {
    const isSame = (each) => each.id === item.id;
    const holder = [this.#early, this.#page?.items].find((items) => items?.some(isSame));
    if (holder) holder[holder.findIndex(isSame)] = item;
    else this.#early = [item, ...this.#early].slice(0, this.#limit);
    this.#draw();
  }

  /** What came early may by now be many pages back. */
  #reconnect() {
    this.#early = [];
    this.load();
  }

  #turnTo(trail) {
    this.#trail = trail;
    this.element.scrollTop = 0;
    return this.load();
  }

  async #older() {
    // Items may have been inserted since the cursor was given.
    await this.load();
    if (!this.#refusal && this.#page.next) await this.#turnTo([...this.#trail, this.#page.next]);
  }

  /** A flood of events must leave the page the time to show an alert. */
  #draw = oneAtATime(async () => {
    patch(this.element, this.#content());
    await sleep(BETWEEN_DRAWS_MS);
  });

  #content() {
    const trail = this.#trail;
    const items = [...(trail.length ? [] : this.#early), ...(this.#page?.items ?? [])];
    const hasOlder = Boolean(this.#page?.next) || items.length > this.#limit;
    const turning = h(
      "footer.pager",
      { "data-key": "pager" },
      button("Newer", () => this.#turnTo(trail.slice(0, -1)), { disabled: !trail.length }),
      h("span.quiet", `Page ${trail.length + 1}`),
      button("Older", () => this.#older(), { disabled: !hasOlder }),
    );
    return [
      this.#refusal && problem(this.#refusal),
      (this.#page || items.length > 0) && this.#render(items.slice(0, this.#limit)),
      (hasOlder || trail.length > 0) && turning,
    ];
  }
}
