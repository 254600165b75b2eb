// What the ships and the tariffs share: a list that a clerk can add to, change, import and export.

import { download, route, send } from "../core/api.js";
import { h } from "../core/dom.js";
import { forgetNames } from "../core/names.js";
import { may } from "../core/session.js";
import { sentence } from "../core/words.js";
import { ask } from "../parts/dialog.js";
import { filters } from "../parts/form.js";
import { Listing } from "../parts/listing.js";
import { notify } from "../parts/notices.js";
import { actions, button, panel, table } from "../parts/widgets.js";
import { importFile } from "./importing.js";

/** `register` is `{ noun, nameOf, columns, fields, filters }`. */
export function registerView(register, signal) {
  const { noun, nameOf, fields } = register;
  const plural = `${noun}s`;
  const addressOf = (item) => route`${plural}/${item.id}`;

  async function reloadAfter(dialog, done) {
    const result = await dialog;
    if (!result) return;
    forgetNames();
    notify(done(result.value));
    await listing.load();
  }

  function add() {
    const act = (form) => send("POST", plural, { json: form.given });
    const dialog = ask({ title: `Add a ${noun}`, fields, verb: "Add", act });
    return reloadAfter(dialog, (item) => `Added ${nameOf(item)}.`);
  }

  function edit(item) {
    // Only what was changed is sent, so that another clerk's change to the rest is kept.
    const differs = ([name, value]) => JSON.stringify(value) !== JSON.stringify(item[name]);
    const changes = (form) => Object.fromEntries(Object.entries(form.values).filter(differs));
    const act = (form) => send("PATCH", addressOf(item), { json: changes(form) });
    const dialog = ask({
      title: `Change ${nameOf(item)}`,
      fields,
      values: item,
      verb: "Save",
      act,
    });
    return reloadAfter(dialog, (saved) => `Saved ${nameOf(saved)}.`);
  }

  function remove(item) {
    const dialog = ask({
      title: `Remove ${nameOf(item)}?`,
      content: h("p", "Records and statements keep what they took from it."),
      verb: "Remove",
      tone: "danger",
      act: () => send("DELETE", addressOf(item)),
    });
    return reloadAfter(dialog, () => `Removed ${nameOf(item)}.`);
  }

  const rowButtons = (item) => [
    button("Edit", () => edit(item), { "aria-label": `Edit ${nameOf(item)}` }),
    button("Remove", () => remove(item), { "aria-label": `Remove ${nameOf(item)}` }),
  ];
  const columns = [...register.columns, may("bill") && actions(rowButtons)];
  const render = (rows) => table(columns, rows, { empty: `No ${noun} to show.` });
  const listing = new Listing(plural, render, signal);
  const tools = [
    filters(register.filters, (query) => listing.filter(query)),
    button("Export", () => download(`${plural}/export`, { format: "xlsx" })),
    may("bill") && [
      button("Import", () => reloadAfter(importFile(plural), (summary) => summary)),
      button(`Add a ${noun}`, add, { class: "primary" }),
    ],
  ];
  return panel(sentence(plural), tools, listing.element);
}
