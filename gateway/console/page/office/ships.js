// The register of ships.

import { h } from "../core/dom.js";
import { words } from "../core/words.js";
import { badge } from "../parts/widgets.js";
import { registerView } from "./register.js";
import { CHARGE_BANDS } from "./tariffs.js";

const SHIPS = {
  noun: "ship",
  nameOf: (ship) => ship.name ?? ship.id,
  filters: [
    {
      name: "search",
      label: "Find",
      type: "search",
      placeholder: "Name, MMSI or call sign",
      maxlength: 100,
    },
    {
      name: "barred",
      label: "Show",
      options: [
        [null, "All ships"],
        [true, "Barred"],
        [false, "Allowed"],
      ],
    },
  ],
  columns: [
    { title: "Name", class: "prose", cell: (ship) => h("b", ship.name) },
    { title: "MMSI", cell: (ship) => ship.mmsi },
    { title: "Call sign", cell: (ship) => ship.call_sign },
    { title: "AAIC", cell: (ship) => ship.aaic },
    { title: "Bands", cell: (ship) => ship.bands.map(words).join(", ") },
    { title: "SSFC", class: "wide-only", cell: (ship) => ship.ssfc },
    { title: "Direct number", class: "wide-only", cell: (ship) => ship.direct_number },
    { title: "Daily limit", class: "figure wide-only", cell: (ship) => ship.daily_limit },
    { title: "Calls", cell: (ship) => (ship.barred ? badge("Barred", "bad") : badge("Allowed")) },
  ],
  fields: [
    { name: "name", label: "Name" },
    { name: "mmsi", label: "MMSI", inputmode: "numeric" },
    { name: "call_sign", label: "Call sign" },
    { name: "aaic", label: "AAIC", hint: "The accounting authority that is billed." },
    { name: "ssfc", label: "SSFC number", inputmode: "numeric", hint: "Five figures." },
    { name: "direct_number", label: "Direct number", type: "tel", hint: "It rings this ship." },
    {
      name: "daily_limit",
      label: "Daily limit",
      inputmode: "decimal",
      hint: "In the currency of the tariffs.",
    },
    {
      name: "bands",
      label: "Bands",
      options: CHARGE_BANDS,
      several: true,
      value: ["vhf", "mf", "hf"],
    },
    { name: "barred", label: "Barred from calls", type: "checkbox" },
  ],
};

export function shipsView({ signal }) {
  return registerView(SHIPS, signal);
}
