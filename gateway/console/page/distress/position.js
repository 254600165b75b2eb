// Positions: written, read, and measured from the station.

import { Refusal } from "../core/api.js";
import { station } from "../core/station.js";

const RADIAN = 180 / Math.PI;
/** A nautical mile is a minute of arc. */
const MILES_PER_RADIAN = 60 * RADIAN;
const AXES = {
  latitude: { sides: "NS", width: 2, limit: 90, example: "50 09.5 N" },
  longitude: { sides: "EW", width: 3, limit: 180, example: "005 03 W" },
};

/** 50°09'N 005°03'W, with decimals of a minute only if it has them. */
export function position(place) {
  const written = Object.entries(AXES).map(([axis, { sides, width }]) => {
    const parts = Math.round(Math.abs(place[axis]) * 600_000);
    const degrees = String(Math.floor(parts / 600_000)).padStart(width, "0");
    const minutes = ((parts % 600_000) / 10_000).toFixed(4).padStart(7, "0");
    const isNegative = place[axis] < 0 || Object.is(place[axis], -0);
    return `${degrees}°${minutes.replace(/\.?0+$/, "")}'${sides[Number(isNegative)]}`;
  });
  return written.join(" ");
}

/** From degrees, minutes and a side, as they are said on the air. Null if both are empty. */
export function readPosition(typed) {
  if (!typed.latitude && !typed.longitude) return null;
  const read = Object.entries(AXES).map(([axis, { sides, limit, example }]) => {
    const form = new RegExp(
      `^(\\d{1,3})(?:[°\\s-]+([0-5]?\\d(?:\\.\\d+)?))?[°'′\\s]*([${sides}])$`,
    );
    const [, degrees, minutes = 0, side] = typed[axis]?.toUpperCase().match(form) ?? [];
    const angle = Number(degrees) + minutes / 60;
    if (angle <= limit) return [axis, side === sides[0] ? angle : -angle];
    const message = `must be degrees, minutes and a side, such as ${example}`;
    throw new Refusal(422, message, [{ field: axis, message }]);
  });
  return Object.fromEntries(read);
}

/** Along the great circle. Null if the station's own position is not set. */
export function rangeAndBearing(place) {
  const home = station.overview?.position;
  if (!home) return null;
  const [here, there] = [home.latitude / RADIAN, place.latitude / RADIAN];
  const apart = (place.longitude - home.longitude) / RADIAN;
  const east = Math.sin(apart) * Math.cos(there);
  const north =
    Math.cos(here) * Math.sin(there) - Math.sin(here) * Math.cos(there) * Math.cos(apart);
  const up = Math.sin(here) * Math.sin(there) + Math.cos(here) * Math.cos(there) * Math.cos(apart);
  const miles = Math.atan2(Math.hypot(east, north), up) * MILES_PER_RADIAN;
  const bearing = Math.atan2(east, north);
  const degrees = String((Math.round(bearing * RADIAN) + 360) % 360).padStart(3, "0");
  return { miles, bearing, text: `${miles.toFixed(miles < 100 ? 1 : 0)} NM, ${degrees}°T` };
}
