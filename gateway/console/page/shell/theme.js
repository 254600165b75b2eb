// Day or night. Until somebody chooses, it is as the computer prefers.

import { h } from "../core/dom.js";
import { announce, live } from "../core/news.js";
import { icon } from "../parts/icons.js";

const KEY = "coastgate.theme";
const root = document.documentElement;

export function restoreTheme() {
  const preferred = matchMedia("(prefers-color-scheme: dark)").matches ? "night" : "day";
  root.dataset.theme = localStorage.getItem(KEY) ?? preferred;
}

export function themeSwitch() {
  const other = () => (root.dataset.theme === "night" ? "day" : "night");
  function onclick() {
    localStorage.setItem(KEY, other());
    restoreTheme();
    announce("theme");
  }
  return live(h("button.bare", { onclick }), "theme", () => [
    icon(other() === "day" ? "sun" : "moon"),
    h("span.unseen", `Change to the ${other()} theme`),
  ]);
}
