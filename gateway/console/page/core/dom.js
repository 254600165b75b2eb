// Elements are built, never parsed, so a string can only ever become text.

const SVG = "http://www.w3.org/2000/svg";
const HANDLERS = ["onclick", "onchange", "oninput", "onsubmit"];

/**
 * `h("a.button.primary", { href }, "text", child)`. The attributes may be left out. Content may be
 * nested in arrays; null, undefined and false are dropped, there and among the attributes.
 */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  return fill(document.createElement(tag), classes, rest);
}

export function svg(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  return fill(document.createElementNS(SVG, tag), classes, rest);
}

function fill(element, classes, rest) {
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (HANDLERS.includes(name)) element[name] = value;
    else if (isPresent(value)) element.setAttribute(name, value === true ? "" : value);
  }
  if (classes.length) element.classList.add(...classes);
  element.append(...nodes(rest));
  return element;
}

function isPresent(value) {
  return value !== null && value !== undefined && value !== false;
}

function nodes(content) {
  return content
    .flat(Infinity)
    .filter(isPresent)
    .map((each) => (each instanceof Node ? each : document.createTextNode(each)));
}

/**
 * Give `parent` this content, changing only what differs. Focus, a selection and a click that is
 * under way all survive. An element with a `data-key` only ever stands for that one thing.
 */
export function patch(parent, ...content) {
  const wanted = nodes(content);
  const keys = new Set(wanted.map(keyOf));
  const keyed = new Map();
  for (const child of [...parent.children].filter(keyOf)) {
    if (keys.has(keyOf(child))) keyed.set(keyOf(child), child);
    else child.remove();
  }

  let next = parent.firstChild;
  for (const fresh of wanted) {
    const old = keyOf(fresh) ? keyed.get(keyOf(fresh)) : !keyOf(next) && next;
    const kept = old && old.nodeName === fresh.nodeName;
    if (kept) update(old, fresh);
    if (kept && old === next) next = next.nextSibling;
    else parent.insertBefore(kept ? old : fresh, next);
  }
  while (next?.nextSibling) next.nextSibling.remove();
  next?.remove();
}

function keyOf(node) {
  return node?.dataset?.key;
}

function update(old, fresh) {
  if (old instanceof Text) {
    if (old.data !== fresh.data) old.data = fresh.data;
    return;
  }
  for (const name of old.getAttributeNames()) {
    // Whether a <details> is open is the reader's choice.
    if (!fresh.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  for (const handler of HANDLERS) old[handler] = fresh[handler];
  patch(old, ...fresh.childNodes);
}
