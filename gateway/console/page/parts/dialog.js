// Asking before something is done.
//
// The dialog is not the browser's modal one, which would cover the banners and disable their
// buttons. It covers the view only.

import { outcome } from "../core/api.js";
import { h, patch } from "../core/dom.js";
import { on } from "../core/news.js";
import { Fields } from "./form.js";
import { notifyOf } from "./notices.js";
import { problem } from "./widgets.js";

/**
 * Show `content` and `fields`. Pressing `verb` calls `act` with the Fields, and a refusal keeps the
 * dialog open. Resolves to `{ value }` from `act`, or to null if it was cancelled.
 */
export function ask({ title, content, fields, values, verb, act, tone = "primary", wide }) {
  const form = new Fields(fields ?? [], values);
  const trouble = h("div");
  const go = h("button", { class: tone }, verb);
  // With nothing to fill in, a stray Enter lands on the harmless button.
  const cancel = h("button", { type: "button", autofocus: !fields && !wide }, "Cancel");
  const parts = [h("h2", title), content, form.element, trouble, h("footer", cancel, go)];
  const dialog = h("dialog", { class: wide && "wide", "aria-label": title }, h("form", parts));
  const shown = show(dialog);

  return new Promise((resolve) => {
    dialog.oninput = () => patch(trouble);
    cancel.onclick = () => shown.abort();
    shown.signal.onabort = () => go.disabled || resolve(null);
    dialog.onsubmit = async (event) => {
      event.preventDefault();
      go.disabled = true;
      // The command has left, and cannot be called back. Its outcome is told in any case.
      cancel.textContent = "Hide";
      const { value, refusal } = await outcome(Promise.resolve(form).then(act));
      if (refusal && !shown.signal.aborted) {
        go.disabled = false;
        cancel.textContent = "Cancel";
        cancel.focus();
        patch(trouble, !form.showFaults(refusal.faults) && problem(refusal));
        return;
      }
      if (refusal) notifyOf(refusal);
      shown.abort();
      resolve(refusal ? null : { value });
    };
  });
}

let current = null;

/** Until the controller that it returns is aborted, as Escape and a change of view also do. */
function show(dialog) {
  current?.abort();
  const shown = (current = new AbortController());
  const opener = document.activeElement;
  const veil = h("div.veil", dialog);
  const cover = (inert) => {
    for (const part of document.querySelectorAll("body > :is(header, main, aside)")) {
      part.inert = inert;
    }
  };
  shown.signal.addEventListener("abort", () => {
    veil.remove();
    cover(false);
    opener.focus();
  });
  on("page", () => shown.abort(), shown.signal);
  addEventListener("keydown", ({ key }) => key === "Escape" && shown.abort(), {
    signal: shown.signal,
  });
  cover(true);
  document.querySelector("main").after(veil);
  dialog.show();
  return shown;
}
