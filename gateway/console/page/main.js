// The one place that puts the page together.

import { callingView } from "./calling/view.js";
import { storyView } from "./calls/story.js";
import { callsView } from "./calls/view.js";
import { h } from "./core/dom.js";
import { may } from "./core/session.js";
import { keepWatch } from "./core/station.js";
import { distressBanners } from "./distress/banners.js";
import { distressView } from "./distress/view.js";
import { shipsView } from "./office/ships.js";
import { statementsView } from "./office/statements.js";
import { tariffsView } from "./office/tariffs.js";
import { trafficView } from "./office/traffic.js";
import { notices } from "./parts/notices.js";
import { demoPanel } from "./shell/demo.js";
import { header } from "./shell/header.js";
import { router } from "./shell/router.js";
import { signIn } from "./shell/sign-in.js";
import { restoreTheme } from "./shell/theme.js";
import { keepTitle } from "./shell/title.js";
import { warnings } from "./shell/warnings.js";
import { watchView } from "./watch/view.js";

restoreTheme();
await signIn(document.body);

const pages = [
  { path: "watch", title: "Watch", view: watchView },
  { path: "distress", title: "Distress", view: distressView },
  may("operate") && { path: "calling", title: "Calling", view: callingView },
  { path: "calls", title: "Calls", view: (at) => (at.id ? storyView(at) : callsView(at)) },
  { path: "ships", section: "Office", title: "Ships", view: shipsView },
  { path: "tariffs", section: "Office", title: "Tariffs", view: tariffsView },
  may("bill") && {
    path: "statements",
    section: "Office",
    title: "Statements",
    view: statementsView,
  },
  { path: "traffic", section: "Office", title: "Traffic", view: trafficView },
].filter(Boolean);

const { main, tabs } = router(pages);
document.body.replaceChildren(
  header(tabs),
  h("div.banners", { role: "alert" }, warnings(), distressBanners()),
  main,
  notices,
);
keepTitle();
keepWatch();
document.body.append(...(await demoPanel()));
