// The pieces that every view is made of.

import { href } from "./address.js";
import { h } from "./dom.js";
import { NONE, words } from "./format.js";

/** A title is a string, or `{title, note, tools}`; a panel's may also have a `class` and a `key`. */
function heading(tag, what) {
  const { title, note, tools } = typeof what === "string" ? { title: what } : what;
  return h(
    "header",
    {},
    h(tag, {}, title),
    note && h("span", { class: "note" }, note),
    tools && h("div", { class: "tools" }, tools),
  );
}

export function page(title, ...children) {
  return h("div", { class: "page" }, heading("h1", title), messageSlot(), children);
}

export function panel(title, ...children) {
  const name = title.title ?? title;
  const attributes = {
    class: ["panel", title.class],
    "aria-label": name,
    "data-key": title.key ?? name,
  };
  return h("section", attributes, heading("h2", title), messageSlot(), children);
}

/** Where a button's refusal shows. Live updates leave it alone. */
function messageSlot() {
  return h("div", { class: "message-slot", "data-own": true });
}

export function badge(text, tone = "quiet") {
  return h("span", { class: ["badge", tone] }, text);
}

export function empty(title, hint) {
  return h(
    "div",
    { class: "empty", "data-key": "empty" },
    h("strong", {}, title),
    hint && h("p", {}, hint),
  );
}

/** Pairs of label and value. A pair that is null or false is left out. */
export function facts(pairs, kind = "facts") {
  const entry = ([label, value]) => h("div", {}, h("dt", {}, label), h("dd", {}, value ?? NONE));
  return h("dl", { class: kind }, pairs.filter(Boolean).map(entry));
}

export const figures = (pairs) => facts(pairs, "figures");

/** A bar from 0 to 1, with a mark where `required` lies. */
export function meter(fraction, tone = "info", required = null) {
  const style = { "--value": fraction, "--required": required ?? -1 };
  return h("span", { class: ["meter", tone], style, "aria-hidden": "true" });
}

export function callout(tone, ...children) {
  return h("p", { class: ["callout", tone] }, children);
}

export const muted = (...children) => h("span", { class: "muted" }, children);
export const mono = (...children) => h("span", { class: "mono" }, children);
export const side = (name) => h("span", { class: name }, words(name));
export const link = (text, view, values) => h("a", { href: href(view, values) }, text);

const PHASE_TONES = {
  good: ["continuous", "pre_call", "pre_auction"],
  violet: ["trade_at_close"],
  warn: ["volatility_call", "market_order_call"],
  bad: ["extended_volatility_call", "halted", "suspended"],
  quiet: ["closed", "pre_trading", "post_trading"],
};

export const phaseTone = (phase) =>
  Object.keys(PHASE_TONES).find((name) => PHASE_TONES[name].includes(phase)) ?? "info";
export const phaseBadge = (phase) => badge(words(phase), phaseTone(phase));

export function toast(text, tone = "good") {
  const note = h("p", { class: ["toast", tone] }, text);
  document.getElementById("toasts").replaceChildren(note);
  setTimeout(() => note.remove(), tone === "good" ? 4000 : 12000);
}
