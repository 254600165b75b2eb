// The tariffs: a land-station charge for each band, and a landline charge for each prefix.

import { h } from "../core/dom.js";
import { duration } from "../core/time.js";
import { money, words } from "../core/words.js";
import { registerView } from "./register.js";

export const CHARGE_BANDS = ["vhf", "mf", "hf"].map((band) => [band, words(band)]);

function subject({ band, prefix }) {
  return band ? words(band) : prefix === "*" ? "Any other number" : `+${prefix}`;
}

const TARIFFS = {
  noun: "tariff",
  nameOf: (tariff) => `${subject(tariff)} from ${tariff.valid_from}`,
  filters: [{ name: "band", label: "Show", options: [[null, "All tariffs"], ...CHARGE_BANDS] }],
  columns: [
    { title: "For", cell: (tariff) => h("b", subject(tariff)) },
    { title: "Charge", cell: (tariff) => (tariff.band ? "Land station" : "Landline") },
    { title: "From", cell: (tariff) => tariff.valid_from },
    { title: "Until", cell: (tariff) => tariff.valid_until },
    { title: "Minimum", class: "figure", cell: (tariff) => duration(tariff.minimum_s) },
    { title: "Step", class: "figure", cell: (tariff) => duration(tariff.step_s) },
    {
      title: "Per minute",
      class: "figure",
      cell: (tariff) => money(tariff.per_minute, tariff.currency),
    },
  ],
  fields: [
    { name: "band", label: "Band", options: [[null, "None: a landline charge"], ...CHARGE_BANDS] },
    { name: "prefix", label: "Prefix", hint: "For a landline charge: 44, or * for any number." },
    { name: "per_minute", label: "Per minute", inputmode: "decimal", required: true },
    { name: "currency", label: "Currency", value: "SDR", required: true },
    { name: "minimum_s", label: "Minimum, in seconds", type: "number", value: 60, required: true },
    { name: "step_s", label: "Step, in seconds", type: "number", value: 60, required: true },
    { name: "valid_from", label: "First day", type: "date", required: true },
    { name: "valid_until", label: "Last day", type: "date", hint: "Empty until it is replaced." },
  ],
};

export function tariffsView({ signal }) {
  return registerView(TARIFFS, signal);
}
