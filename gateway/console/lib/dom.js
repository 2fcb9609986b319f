// Building and updating elements. A string is only ever text, so nobody's ClOrdID becomes markup.

const HANDLERS = ["onclick", "onkeydown"];
const KEPT = ["aria-busy", "open"]; // What the operator has done to an element.

/** `h("a", {href}, "text", child, [more])`. Null, undefined and false are left out. */
export function h(tag, attributes, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (value == null || value === false) continue;
    if (name.startsWith("on")) element[name] = value;
    else if (name === "style")
      for (const pair of Object.entries(value)) element.style.setProperty(...pair);
    else if (name === "class") element.setAttribute(name, [value].flat().filter(Boolean).join(" "));
    else element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...nodes(children).map((node) => (node.isConnected ? standIn(node) : node)));
  return element;
}

/** Moving an element that is on show would cost it its focus, so `patch` gets this in its place. */
function standIn(original) {
  const element = original.cloneNode();
  element.dataset.standIn = "";
  return Object.assign(element, { original });
}

function nodes(children) {
  return [children]
    .flat(Infinity)
    .filter((child) => child != null && child !== false && child !== "")
    .map((child) => (child instanceof Node ? child : document.createTextNode(child)));
}

/**
 * Make the parent's children look like these, keeping focus, selection and scrolling.
 *
 * `data-key` ties an element to its successor wherever it moves. One marked `data-own`, such as a
 * form, is never touched while its key stays the same.
 */
export function patch(parent, children) {
  const focused = document.activeElement;
  reconcile(parent, nodes(children));
  for (const left of parent.querySelectorAll("[data-stand-in]")) left.replaceWith(left.original);
  if (focused !== document.activeElement && parent.contains(focused))
    focused.focus({ preventScroll: true });
}

function reconcile(parent, children) {
  const spare = new Map();
  for (const old of parent.childNodes) {
    const key = identity(old);
    spare.has(key) ? spare.get(key).push(old) : spare.set(key, [old]);
  }
  const wanted = children.map((fresh) => {
    const old = spare.get(identity(fresh))?.shift();
    if (old && old !== fresh) update(old, fresh);
    return old ?? fresh;
  });
  for (const old of [...spare.values()].flat()) old.remove();
  let next = parent.firstChild;
  for (const node of wanted) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

function identity(node) {
  return `${node.nodeName} ${node.dataset?.own ?? "-"} ${node.dataset?.key ?? ""}`;
}

function update(old, fresh) {
  if (old.nodeType === Node.TEXT_NODE) {
    if (old.data !== fresh.data) old.data = fresh.data;
    return;
  }
  if ("own" in old.dataset) return;
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name) && !KEPT.includes(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) === value) continue;
    // The content security policy allows styles through the object model only.
    if (name === "style") old.style.cssText = value;
    else old.setAttribute(name, value);
  }
  for (const name of HANDLERS) old[name] = fresh[name];
  reconcile(old, [...fresh.childNodes]);
}
