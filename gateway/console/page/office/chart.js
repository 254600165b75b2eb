// Stacked bars. The series differ in their filling, and not only in colour.

import { h, svg } from "../core/dom.js";
import { roundStep } from "../parts/scale.js";

const [HEIGHT, TOP, BASE] = [230, 12, 206];
/** Across, everything is in per cent, so that the chart fills any width and its text stays sharp. */
const MARGIN = 4;
const GRID_LINES = 4;
const LABEL_EVERY = 2;

/** `series` are `{ name, kind, of }`, from the bottom up. `of` gives a slot's count. */
export function barChart(title, slots, series, labelOf) {
  const tallest = Math.max(
    ...slots.map((slot) => series.reduce((sum, { of }) => sum + of(slot), 0)),
  );
  const step = roundStep(tallest / GRID_LINES);
  const y = (calls) => BASE - ((BASE - TOP) * calls) / (step * GRID_LINES);
  const pitch = (100 - MARGIN) / slots.length;

  const grid = Array.from({ length: GRID_LINES + 1 }, (_, line) => {
    const level = y(line * step);
    return [
      svg("line", { x1: `${MARGIN}%`, x2: "100%", y1: level, y2: level }),
      svg("text.scale", { x: `${MARGIN - 1}%`, y: level + 4 }, line * step),
    ];
  });

  function bar(slot, place) {
    const across = (share) => `${MARGIN + pitch * (place + share)}%`;
    let below = 0;
    const pieces = series.map(({ kind, of }) => {
      const [bottom, top] = [y(below), y((below += of(slot)))];
      const shape = { x: across(0.18), width: `${pitch * 0.64}%`, y: top, height: bottom - top };
      return svg("rect", { class: kind, ...shape });
    });
    const counts = series.map(({ name, of }) => `${name}: ${of(slot)}`);
    const label = svg("text", { x: across(0.5), y: HEIGHT - 6 }, labelOf(slot));
    const tip = svg("title", [labelOf(slot), ...counts].join("\n"));
    return svg("g", tip, pieces, place % LABEL_EVERY === 0 && label);
  }

  const key = ({ name, kind }) =>
    h("span", svg("svg.icon", svg("rect", { class: kind, width: "100%", height: "100%" })), name);
  return h(
    "figure.chart",
    h("figcaption", h("b", title), series.map(key)),
    svg(
      "svg.bars",
      { height: HEIGHT, role: "img", "aria-label": title },
      hatching(),
      grid,
      slots.map(bar),
    ),
  );
}

function hatching() {
  const tile = {
    width: 5,
    height: 5,
    patternUnits: "userSpaceOnUse",
    patternTransform: "rotate(45)",
  };
  return svg("pattern", { id: "hatching", ...tile }, svg("rect", { width: 3, height: 5 }));
}
