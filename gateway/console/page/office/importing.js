// Importing a file. It is tried as soon as it is chosen, so its faults show before anything changes.

import { LONG_JOB_MS, outcome, Refusal, send } from "../core/api.js";
import { h, patch } from "../core/dom.js";
import { oneAtATime } from "../core/news.js";
import { count, sentence } from "../core/words.js";
import { ask } from "../parts/dialog.js";
import { Fields } from "../parts/form.js";
import { icon } from "../parts/icons.js";
import { nothing, problem, table } from "../parts/widgets.js";

const IF_UNCLEAR = [null, "Refuse if unclear"];
const CONVENTIONS = [
  {
    name: "decimal",
    label: "Numbers such as 1,250",
    options: [
      IF_UNCLEAR,
      ["comma", "The comma is decimal"],
      ["point", "The comma marks thousands"],
    ],
  },
  {
    name: "dates",
    label: "Dates such as 01/02/2026",
    options: [IF_UNCLEAR, ["dmy", "The day is first"], ["mdy", "The month is first"]],
  },
  { name: "encoding", label: "Encoding", placeholder: "Automatic" },
];
const FAULT_COLUMNS = [
  { title: "Row", class: "figure", cell: (fault) => fault.row },
  { title: "Column", cell: (fault) => fault.column },
  { title: "Field", cell: (fault) => fault.field },
  { title: "Fault", class: "prose", cell: (fault) => sentence(fault.message) },
];

/** Resolves as `ask` does, with a sentence that says what was done. */
export function importFile(plural) {
  const chooser = h("input", { type: "file", accept: ".csv,.tsv,.txt,.xlsx" });
  const conventions = new Fields(CONVENTIONS);
  const verdict = h("div.verdict", { role: "status" });
  let chosen = null;

  async function upload(file, dry_run) {
    // A browser will not read a file that was saved again after it was chosen.
    await file
      .slice(0, 1)
      .arrayBuffer()
      .catch(() => {
        throw new Refusal(422, "the file has changed or moved: choose it again");
      });
    const query = { ...conventions.values, dry_run };
    return send("POST", `${plural}/import`, { file, query, patience: LONG_JOB_MS });
  }

  const check = oneAtATime(async () => {
    if (!chosen) return;
    const { name } = chosen;
    patch(verdict, nothing(`Checking ${name}…`));
    const { value, refusal } = await outcome(upload(chosen, true));
    patch(verdict, refusal ? faults(name, refusal) : forecast(name, value));
  });

  chooser.onchange = () => {
    chosen = chooser.files[0];
    check();
  };
  // Otherwise the same file, corrected and chosen again, would not count as a change.
  chooser.onclick = () => {
    chooser.value = "";
    chosen = null;
    patch(verdict);
  };
  conventions.element.onchange = check;

  return ask({
    title: `Import ${plural}`,
    wide: true,
    content: [
      h("p", "All of the file is loaded, or none. What it does not mention stays as it is."),
      h("label.field", "CSV or Excel file", chooser),
      conventions.element,
      verdict,
    ],
    verb: "Import",
    async act() {
      if (!chosen) throw new Refusal(422, "choose a file first");
      return `Imported ${chosen.name}: ${tally(await upload(chosen, false))}.`;
    },
  });
}

function tally({ added, changed, unchanged }) {
  return `${added} new, ${changed} changed, ${unchanged} unchanged`;
}

function forecast(name, report) {
  return [
    h("p.fine", icon("tick"), `${name} can be imported: ${tally(report)}.`),
    h(
      "ul",
      report.notes.map((note) => h("li", sentence(note))),
    ),
  ];
}

function faults(name, refusal) {
  if (!refusal.faults.length) return problem(refusal);
  const message = `Nothing can be imported: found ${count(refusal.faults.length, "fault")} in ${name}.`;
  const rows = table(FAULT_COLUMNS, refusal.faults, { key: (_, index) => index });
  return [problem({ message }), h("div.listing", { tabindex: 0 }, rows)];
}
