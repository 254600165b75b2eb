// The form for a call. What is legal on each band is the station's knowledge, not the page's.

import { items } from "../core/api.js";
import { bandName, words } from "../core/words.js";

const whole = (name, label, hint) => ({ name, label, hint, type: "number", required: true });
const identity = (label) => [{ name: "to", label, inputmode: "numeric", required: true }];

const ADDRESSES = {
  all_ships: ["All ships", []],
  ship: ["One ship", identity("Ship's MMSI")],
  group: ["A group", identity("Group's MMSI")],
  ssfc: ["One ship, by SSFC", identity("SSFC number")],
  area: [
    "An area",
    [
      whole("north", "Northern edge", "Degrees. South is negative."),
      whole("west", "Western edge", "Degrees. West is negative."),
      whole("height", "Degrees southward"),
      whole("width", "Degrees eastward"),
    ],
  ],
};
const OTHER = "other";

export async function offersOf(isWanted) {
  return (await items("transmissions/offers")).filter((offer) => isWanted(offer.kind));
}

/** The fields that follow from what has been chosen so far. */
export function callFields(offers, chosen) {
  const bands = [...new Set(offers.map((offer) => offer.band))];
  const band = bands.includes(chosen.band) ? chosen.band : bands[0];
  const legal = offers.filter((offer) => offer.band === band);
  const offer = legal.find(({ kind }) => kind === chosen.kind) ?? legal[0];
  const address = offer.to.includes(chosen.address) ? chosen.address : offer.to[0];
  return [
    choice("band", "Band", bands, bandName),
    { name: "kind", label: "Call", options: legal.map(({ kind, title }) => [kind, title]) },
    offer.radios.length > 0 && choice("radio", "Radio", offer.radios, String),
    choice("address", "To", offer.to, (each) => ADDRESSES[each][0]),
    ...ADDRESSES[address][1],
    ...offer.needs.flatMap((name) => needed(name, offer, chosen)),
  ];
}

/** The station suggests channels and frequencies, and checks any other that is asked for. */
function needed(name, { choices, kind }, chosen) {
  if (name === "purpose") return choice(name, "Purpose", choices[name], words);
  const isChannel = name === "channel";
  const label = isChannel ? "Working channel" : "Working frequency, kHz";
  const values = kind === "safety_information" ? choices[name] : [...choices[name], OTHER];
  const typed = isChannel ? { inputmode: "numeric" } : { type: "number", step: 0.01 };
  const isOther = (values.includes(chosen.usual) ? chosen.usual : values[0]) === OTHER;
  return [
    choice("usual", label, values, (each) => (each === OTHER ? "Another…" : String(each))),
    isOther && { name, label: isChannel ? "Channel" : "kHz", required: true, ...typed },
  ];
}

function choice(name, label, values, nameOf) {
  return { name, label, options: values.map((value) => [value, nameOf(value)]) };
}

/** The form's values as the API takes them, all but the kind. */
export function callOf({ band, radio, address, to, usual, channel, khz, purpose, ...others }) {
  const { north, west, height, width } = others;
  const area = address === "area" ? { north, west, height, width } : undefined;
  const working = band === "vhf" ? { channel: channel ?? usual } : { khz: khz ?? usual };
  return { radio, to, area, purpose, ...working };
}
