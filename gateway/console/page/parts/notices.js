// What came of a command, in a corner of the page.

import { h } from "../core/dom.js";
import { sentence } from "../core/words.js";
import { icon } from "./icons.js";

const MAX_NOTICES = 3;
const GOOD_NEWS_STAYS_MS = 6000;

export const notices = h("div.notices", { role: "status" });

export function notify(text) {
  const notice = show(h("p.notice", icon("tick"), h("span", text)));
  setTimeout(() => notice.remove(), GOOD_NEWS_STAYS_MS);
}

/** It stays until somebody dismisses it. */
export function notifyOf(refusal) {
  const dismiss = h("button", { onclick: () => notice.remove() }, "Dismiss");
  const notice = show(
    h("p.notice.bad", icon("warning"), h("span", sentence(refusal.message)), dismiss),
  );
}

function show(notice) {
  notices.append(notice);
  if (notices.children.length > MAX_NOTICES) notices.firstChild.remove();
  return notice;
}
