// The tab's title, which is all that shows of the console behind another tab.

import { on } from "../core/news.js";
import { station } from "../core/station.js";
import { isStale } from "./warnings.js";

export function keepTitle() {
  on("warning overview incidents urgent", () => {
    const parts = [
      station.incidents.size && "DISTRESS",
      station.urgentCalls.size && "URGENCY",
      isStale() && "NOT WATCHING",
      station.overview?.name ?? "Coastgate",
    ];
    document.title = parts.filter(Boolean).join(" · ");
  });
}
