// Who owes what, month by month.

import { download, items, LONG_JOB_MS, outcome, route, send } from "../core/api.js";
import { h } from "../core/dom.js";
import { announce, live, on, oneAtATime } from "../core/news.js";
import { day, now } from "../core/time.js";
import { count, money } from "../core/words.js";
import { ask } from "../parts/dialog.js";
import { notify } from "../parts/notices.js";
import { actions, badge, button, nothing, panel, problem, table } from "../parts/widgets.js";

const FORMATS = [
  ["html", "Printable"],
  ["xlsx", "Excel"],
  ["csv", "CSV"],
];
const SHIP = { name: "ship_mmsi", label: "Ship's MMSI", inputmode: "numeric", required: true };
const CORRECTION = [
  SHIP,
  { name: "note", label: "Reason", required: true, hint: "It is shown on the statement." },
  { name: "amount", label: "Amount", required: true, hint: "Negative for a credit." },
  { name: "currency", label: "Currency", value: "SDR", required: true },
];
const MONTH = new Intl.DateTimeFormat("en", { month: "long", year: "numeric", timeZone: "UTC" });

export function statementsView({ id: month, signal }) {
  let books = {};
  const load = oneAtATime(async () => {
    books = await outcome(read(month));
    announce("statements");
  });
  on("connected recorded", load, signal);
  load();

  function render() {
    if (!books.value) return books.refusal ? problem(books.refusal) : nothing("Loading…");
    const { periods, chosen, accounts } = books.value;
    if (!chosen) return panel("Statements", null, nothing("No call has been charged yet."));
    return [
      panel(
        "Months",
        null,
        h(
          "nav.menu",
          periods.map((each) => monthLink(each, each === chosen)),
        ),
      ),
      panel(nameOf(chosen), tools(chosen, load), h("div.listing", accountsTable(chosen, accounts))),
    ];
  }
  return live(h("div.statements"), "statements", render, signal);
}

async function read(month) {
  const periods = await items("periods");
  const chosen = periods.find(({ period }) => period === month) ?? periods[0];
  const accounts = chosen && (await items(route`periods/${chosen.period}/accounts`));
  return { periods, chosen, accounts };
}

function nameOf({ period }) {
  return MONTH.format(new Date(`${period}-01`));
}

function monthLink(month, isChosen) {
  return h(
    "a",
    { href: route`#/statements/${month.period}`, "aria-current": isChosen && "page" },
    nameOf(month),
    month.closed_at ? badge("Closed") : badge("Open", "busy"),
  );
}

function accountsTable({ period }, accounts) {
  const files = ({ aaic }) =>
    FORMATS.map(([format, label]) =>
      button(label, () => download(route`statements/${period}`, { aaic, format }), {
        "aria-label": `${label} statement for ${aaic}`,
      }),
    );
  const amount = (account) =>
    account.currency ? money(account.amount, account.currency) : badge("No tariff", "warn");
  const columns = [
    {
      title: "Accounting authority",
      cell: ({ aaic }) => (aaic ? h("b", aaic) : badge("None known", "warn")),
    },
    { title: "Lines", class: "figure", cell: (account) => account.lines },
    { title: "Amount", class: "figure", cell: amount },
    actions((account) => account.aaic && files(account)),
  ];
  const key = ({ aaic, currency }) => `${aaic} ${currency}`;
  return table(columns, accounts, { empty: "Nothing was charged in this month.", key });
}

function tools(month, reload) {
  const thenReload = (action) => () => action(month).then(reload);
  const isOver = month.period < day(now()).slice(0, 7);
  return [
    button("Other statement", () => otherStatement(month)),
    button("Add a correction", thenReload(correct)),
    button("Price calls with no tariff", thenReload(reprice)),
    isOver && !month.closed_at && button("Close the month", thenReload(close)),
  ];
}

function otherStatement(month) {
  return ask({
    title: `Statement for ${nameOf(month)}`,
    fields: [
      { ...SHIP, required: false, hint: "Leave it empty for every ship." },
      { name: "format", label: "Format", options: FORMATS },
    ],
    verb: "Download",
    act: (form) => download(route`statements/${month.period}`, form.values),
  });
}

function correct() {
  return ask({
    title: "Add a correction",
    content: h("p", "It becomes a new line in the present month, and cannot be removed."),
    fields: CORRECTION,
    verb: "Add",
    act: (form) => send("POST", "corrections", { json: form.given }),
  });
}

async function reprice() {
  const done = await send("POST", "repricing", { patience: LONG_JOB_MS });
  notify(
    `Priced ${count(done.priced, "call")}. Still with no tariff: ${done.still_without_tariff}.`,
  );
}

function close(month) {
  return ask({
    title: `Close ${nameOf(month)}?`,
    content: h("p", "Its statements will never change again. This cannot be undone."),
    verb: "Close the month",
    tone: "danger",
    act: () => send("POST", route`periods/${month.period}/close`),
  });
}
