// The casualty on range rings around the station, north up.

import { svg } from "../core/dom.js";
import { roundStep } from "../parts/scale.js";

const RADIUS = 130;
const RINGS = 4;
const COMPASS = ["N", "030", "060", "E", "120", "150", "S", "210", "240", "W", "300", "330"];

/** `fix` is from `rangeAndBearing`. */
export function plot(fix) {
  const step = roundStep(fix.miles / RINGS);
  const casualty = towards(fix.bearing, (RADIUS * fix.miles) / (step * RINGS));
  // The rings are labelled in the half that the casualty is not in.
  const side = casualty.y < 0 ? 1 : -1;

  const rings = Array.from({ length: RINGS }, (_, index) => {
    const r = (RADIUS * (index + 1)) / RINGS;
    const label = `${step * (index + 1)}${index === RINGS - 1 ? " NM" : ""}`;
    return [svg("circle.ring", { r }), svg("text", { y: side * (r - 9) }, label)];
  });
  const compass = COMPASS.map((name, index) => {
    const bearing = (2 * Math.PI * index) / COMPASS.length;
    const [inner, outer] = [towards(bearing, RADIUS), towards(bearing, RADIUS + 5)];
    return [
      svg("line.ring", { x1: inner.x, y1: inner.y, x2: outer.x, y2: outer.y }),
      svg("text", { class: index % 3 === 0 && "point", ...towards(bearing, RADIUS + 18) }, name),
    ];
  });
  return svg(
    "svg.plot",
    { viewBox: "-162 -162 324 324", role: "img", "aria-label": `The casualty is at ${fix.text}` },
    svg("circle.sea", { r: RADIUS }),
    rings,
    compass,
    svg("line.track", { x2: casualty.x, y2: casualty.y }),
    svg("path.home", { d: "M0-7l6 11h-12z" }),
    svg(
      "g.casualty",
      { transform: `translate(${casualty.x} ${casualty.y})` },
      svg("circle", { r: 9 }),
      svg("path", { d: "M-4-4l8 8M4-4l-8 8" }),
    ),
  );
}

function towards(bearing, distance) {
  return { x: distance * Math.sin(bearing), y: -distance * Math.cos(bearing) };
}
