// Forms, from a list of fields. The station checks the values, and its faults are shown in place.
//
// A field is `{ name, label }`, and optionally:
//   options   pairs of a value and its words, to choose one from
//   several   with `options`: any number may be chosen
//   type      of the <input>; "checkbox" gives a boolean, and "number" a number
//   value     to start with
//   hint      shown below it
// Whatever else it has becomes an attribute. A field that is left empty has the value null.

import { h, patch } from "../core/dom.js";
import { sentence } from "../core/words.js";

const FILTER_AFTER_TYPING_MS = 250;

let serial = 0;

export class Fields {
  element = h("div.fields");
  #fields;

  /** Where one choice decides the others, `fields` is a function of the values so far. */
  constructor(fields, values = {}) {
    const varies = typeof fields === "function";
    this.#show(varies ? fields(values) : fields, values);
    if (!varies) return;
    this.element.onchange = ({ target }) => {
      if (!(target instanceof HTMLSelectElement)) return;
      const { name } = this.#fields.find(({ control }) => control === target);
      this.#show(fields(this.values), this.values);
      this.#fields.find((field) => field.name === name).control.focus();
    };
  }

  #show(fields, values) {
    this.#fields = fields.filter(Boolean).map((field) => build(field, values[field.name]));
    this.element.replaceChildren(...this.#fields.map((field) => field.element));
  }

  get values() {
    return Object.fromEntries(this.#fields.map(({ name, read }) => [name, read()]));
  }

  /** The values that are not empty, so that the station's defaults hold for the others. */
  get given() {
    return Object.fromEntries(Object.entries(this.values).filter(([, value]) => value !== null));
  }

  /** Mark the fields that a refusal names. Returns whether that has told all of it. */
  showFaults(faults = []) {
    const isAbout = (name) => (fault) => fault.field?.split(".").includes(name);
    for (const { name, control, note } of this.#fields) {
      const fault = faults.find(isAbout(name));
      control.setAttribute("aria-invalid", Boolean(fault));
      patch(note, fault && sentence(fault.message));
    }
    this.element.querySelector("[aria-invalid=true]")?.focus();
    const isPlaced = (fault) => this.#fields.some(({ name }) => isAbout(name)(fault));
    return faults.length > 0 && faults.every(isPlaced);
  }
}

/** Fields in a row, which call `changed` with their values. */
export function filters(fields, changed) {
  const form = new Fields(fields);
  let typing;
  form.element.className = "filters";
  form.element.oninput = () => {
    clearTimeout(typing);
    typing = setTimeout(() => changed(form.values), FILTER_AFTER_TYPING_MS);
  };
  return form.element;
}

function build({ name, label, hint, value: usual, ...how }, given) {
  const id = `field-${serial++}`;
  const kind = how.several ? checkboxes : how.options ? select : input;
  const { control, read } = kind(how, given ?? usual);
  const note = h("span.fault");
  control.id = id;
  control.setAttribute("aria-labelledby", `${id}-label`);
  control.setAttribute("aria-describedby", `${id}-notes`);
  const element = h(
    "div.field",
    { class: how.type === "checkbox" && "tick" },
    h("label", { id: `${id}-label`, for: id }, label),
    control,
    h("small", { id: `${id}-notes` }, note, hint && h("span", hint)),
  );
  return { name, element, control, note, read };
}

function input(attributes, value) {
  if (attributes.type === "checkbox") {
    const control = h("input", { ...attributes, checked: value });
    return { control, read: () => control.checked };
  }
  const control = h("input", { autocomplete: "off", spellcheck: "false", ...attributes, value });
  const convert = attributes.type === "number" ? Number : String;
  return { control, read: () => (control.value.trim() ? convert(control.value.trim()) : null) };
}

function select({ options, ...attributes }, value) {
  const choices = options.map(([each, text]) => h("option", { selected: each === value }, text));
  const control = h("select", attributes, choices);
  return { control, read: () => options[control.selectedIndex]?.[0] ?? null };
}

function checkboxes({ options }, values = []) {
  const boxes = options.map(([each]) =>
    h("input", { type: "checkbox", checked: values.includes(each) }),
  );
  const labelled = boxes.map((box, index) => h("label", box, options[index][1]));
  return {
    control: h("div.choices", { role: "group", tabindex: -1 }, labelled),
    read: () => options.filter((_, index) => boxes[index].checked).map(([each]) => each),
  };
}
