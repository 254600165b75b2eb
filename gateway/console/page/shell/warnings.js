// Whatever keeps this page from telling of an alert. A stale page must never look calm.

import { h } from "../core/dom.js";
import { announce, live, on } from "../core/news.js";
import { signOut } from "../core/session.js";
import { isSoundBlocked, sound } from "../core/sound.js";
import { station } from "../core/station.js";
import { duration, now, stamp } from "../core/time.js";
import { banner } from "../parts/banner.js";
import { button } from "../parts/widgets.js";

let broken = false;
let silenced = false;

export function warnings() {
  for (const fault of ["error", "unhandledrejection"]) addEventListener(fault, breakDown);
  on("link", () => {
    silenced = false;
    announce("warning");
  });
  on("warning", () => {
    document.body.classList.toggle("stale", isStale());
    sound("stale", isStale() && !silenced);
  });
  const render = () => [isStale() && staleBanner(), isSoundBlocked() && soundBanner()];
  return live(h("div"), "warning sound tick", render);
}

export function isStale() {
  return broken || station.link === "lost" || station.link === "refused";
}

function breakDown() {
  if (broken) return;
  broken = true;
  announce("warning");
}

function silence() {
  silenced = true;
  announce("warning");
}

function staleBanner() {
  const [title, text, remedy] = whyStale();
  const quieten = !silenced && button("Silence", silence);
  return banner({ key: "stale", tone: "stale", title }, text, quieten, remedy);
}

function whyStale() {
  const { link, lastHeard } = station;
  if (link === "refused") {
    const text = "The station no longer accepts your token. No alert will show here.";
    return ["Signed out", text, button("Sign in again", signOut)];
  }
  if (broken) {
    const text = "Part of this page has failed, so it may miss an alert.";
    return ["Page fault", text, button("Reload", () => location.reload())];
  }
  // A timer, so that a screen reader does not read the banner out every second.
  const age = h("span", { role: "timer" }, duration((now() - lastHeard) / 1000));
  const since = lastHeard && [`What you see is from ${stamp(lastHeard)} UTC, `, age, " ago. "];
  return ["No connection", ["No alert will show here. ", since, "Trying again…"]];
}

function soundBanner() {
  return banner(
    { key: "sound", tone: "stale", shape: "muted", title: "Sound is blocked" },
    "An alert will make no sound until you touch this page.",
    h("button", "Turn sound on"),
  );
}
