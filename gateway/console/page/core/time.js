// The station's time, in UTC. This computer's clock may be wrong, so it only fills in between beats.

let aheadMs = 0;

export function setClock(stationTime) {
  aheadMs = Date.parse(stationTime) - Date.now();
}

export function now() {
  return Date.now() + aheadMs;
}

export function secondsSince(moment) {
  return (now() - Date.parse(moment)) / 1000;
}

/** "2026-01-31" */
export function day(moment) {
  return new Date(moment).toISOString().slice(0, 10);
}

/** "14:05:09" */
export function timeOfDay(moment) {
  return new Date(moment).toISOString().slice(11, 19);
}

/** "14:05:09" for today, and otherwise "31 Jan 14:05:09". */
export function stamp(moment) {
  if (day(moment) === day(now())) return timeOfDay(moment);
  const [, date, month, year] = new Date(moment).toUTCString().split(" ");
  const ifOtherYear = day(now()).startsWith(year) ? "" : ` ${year}`;
  return `${Number(date)} ${month}${ifOtherYear} ${timeOfDay(moment)}`;
}

/** "4:07", or "1:04:07" */
export function duration(seconds) {
  const whole = Math.max(0, Math.floor(seconds));
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const two = (part) => String(part).padStart(2, "0");
  return `${hours ? `${hours}:${two(minutes)}` : minutes}:${two(whole % 60)}`;
}
