// Shows the view that the address names: #/calls, or #/calls/ID.

import { h } from "../core/dom.js";
import { announce, live } from "../core/news.js";

/**
 * A page is `{ path, title, section, view }`, and the first is the default. `view({ id, signal })`
 * returns its content, and `signal` is aborted when the reader leaves it.
 */
export function router(pages) {
  const main = h("main", { tabindex: -1 });
  let current;
  let visit;

  function show() {
    const [, path, id] = location.hash.split("/");
    current = pages.find((page) => page.path === path) ?? pages[0];
    visit?.abort();
    visit = new AbortController();
    const siblings = pages.filter((page) => page.section && page.section === current.section);
    const links = siblings.map((page) => link(page, page.title, page === current));
    main.className = `${current.path}-view`;
    main.replaceChildren(
      h("h1.unseen", current.title),
      ...(links.length ? [h("nav.subtabs", { "aria-label": current.section }, links)] : []),
      current.view({ id, signal: visit.signal }),
    );
    main.scrollTop = 0;
    announce("page");
  }

  const tabOf = (page) => page.section ?? page.title;
  const leading = pages.filter(
    (page) => page === pages.find((each) => tabOf(each) === tabOf(page)),
  );
  const drawTabs = () =>
    leading.map((page) => link(page, tabOf(page), tabOf(page) === tabOf(current)));

  addEventListener("hashchange", () => {
    show();
    main.focus();
  });
  show();
  return { main, tabs: live(h("nav.tabs", { "aria-label": "Views" }), "page", drawTabs) };
}

function link(page, text, isCurrent) {
  return h("a", { href: `#/${page.path}`, "aria-current": isCurrent && "page" }, text);
}
