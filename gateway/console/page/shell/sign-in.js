// Signing in: with a link that ends in #token=…, with this tab's last token, or by hand.

import { outcome, Refusal, send } from "../core/api.js";
import { h, patch } from "../core/dom.js";
import { begin, session } from "../core/session.js";
import { Fields } from "../parts/form.js";
import { problem } from "../parts/widgets.js";

const LINK = "#token=";

/** Resolves once somebody is signed in. Until then, `place` holds the form. */
export async function signIn(place) {
  // A link that is pasted into an open console changes only the fragment.
  addEventListener("hashchange", () => location.hash.startsWith(LINK) && location.reload());
  const token = takeFromLink() ?? session.token;
  const { value, refusal } = token ? await outcome(tryToken(token)) : {};
  if (!value) await new Promise((signedIn) => showForm(place, refusal, signedIn));
}

/** A fragment is never sent to a server. It is taken out of the address bar at once. */
function takeFromLink() {
  if (!location.hash.startsWith(LINK)) return null;
  const token = location.hash.slice(LINK.length);
  history.replaceState(null, "", location.pathname);
  try {
    return decodeURIComponent(token);
  } catch {
    return token;
  }
}

async function tryToken(token) {
  const wrong = new Refusal(401, "the station does not accept that token");
  if (!/^[ -~]+$/.test(token)) throw wrong;
  const { value: holder, refusal } = await outcome(send("GET", "me", { token }));
  if (refusal) throw refusal.status === 401 ? wrong : refusal;
  begin(token, holder);
  return holder;
}

function showForm(place, firstRefusal, signedIn) {
  const hint = "An administrator issues tokens. Yours is kept until you close this tab.";
  const form = new Fields([
    { name: "token", label: "Token", type: "password", required: true, hint },
  ]);
  const trouble = h("div", firstRefusal && problem(firstRefusal));

  async function onsubmit(event) {
    event.preventDefault();
    const { refusal } = await outcome(tryToken(form.values.token ?? ""));
    if (refusal) patch(trouble, problem(refusal));
    else signedIn();
  }

  place.replaceChildren(
    h(
      "main.sign-in",
      h(
        "form.panel",
        { onsubmit },
        h("h1", h("img", { src: "console/icon.svg", alt: "" }), "Coastgate"),
        h("p", "This page shows no alert until you sign in."),
        form.element,
        trouble,
        h("button.primary", "Sign in"),
      ),
    ),
  );
  place.querySelector("input").focus();
}
