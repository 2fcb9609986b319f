// How orders, quotes, trades and audit entries look in any table.

import { api, route } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { NONE, count, limit, price, words } from "../lib/format.js";
import { action } from "../lib/forms.js";
import { badge, link, muted, side } from "../lib/ui.js";
import { instrumentLink, keyOf, symbolOf, when } from "../lib/venue.js";

const WHERE = {
  hidden: "violet",
  waiting: "info",
  parked: "quiet",
  dark: "violet",
  pending: "warn",
};

/** In per cent of a reference price. Only for reading: the venue does its own sums exactly. */
export function change(now, reference) {
  if (now == null || reference == null) return NONE;
  return signed(Math.round((now / reference - 1) * 10_000) / 100);
}

export function signed(percent) {
  if (percent == null) return NONE;
  const [sign, tone] = percent > 0 ? ["+", "good"] : percent < 0 ? ["−", "bad"] : ["", "muted"];
  return h("span", { class: tone }, `${sign}${Math.abs(percent).toFixed(2)} %`);
}

/** Puts an instrument on the watchlist, or takes it off. */
export function star({ watched, ...instrument }) {
  const path = route`/api/watchlist/${keyOf(instrument)}`;
  return action(
    watched ? "★" : "☆",
    () => api.unsigned(path, undefined, watched ? "DELETE" : "POST"),
    {
      tone: "plain star",
      "data-key": "star",
      "aria-label": `Watch ${symbolOf(instrument)}`,
      "aria-pressed": String(watched),
    },
  );
}

export function orderStatus({ status }) {
  const tone = { filled: "good", cancelled: "quiet", expired: "quiet" }[status] ?? "info";
  return badge(status === "new" ? "In the book" : words(status), tone);
}

const orderLink = (id) => link(id, "order", { id });
const clipped = (text) => h("span", { class: "mono", title: text }, text);
const instrument = { title: "Instrument", cell: instrumentLink };

function particulars(order) {
  const notes = [
    order.book !== "visible" && order.book,
    order.stop != null && `stop ${price(order.stop)}`,
    order.peak > 0 && `peak ${count(order.peak)}`,
    order.restriction && words(order.restriction).toLowerCase(),
    order.on_behalf && "on behalf",
  ].filter(Boolean);
  const where = order.where in WHERE && [badge(words(order.where), WHERE[order.where]), " "];
  return h(
    "span",
    { title: notes.join(", ") },
    where,
    words(order.type === "hidden" ? "limit" : order.type),
    notes.map((note) => muted(` · ${note}`)),
  );
}

export const ORDER = {
  id: { title: "Order", cell: (order) => orderLink(order.id) },
  instrument,
  member: { title: "Member", cell: (order) => order.member, class: "clip" },
  clientId: { title: "ClOrdID", cell: (order) => clipped(order.client_id), class: "clip" },
  side: { title: "Side", cell: (order) => side(order.side) },
  open: { title: "Open", cell: (order) => count(order.open), class: "num" },
  limit: { title: "Limit", cell: (order) => limit(order.price), class: "num" },
  type: { title: "Type", cell: particulars, class: "rest" },
  entered: { title: "Entered", cell: (order) => muted(when(order.entered)) },
};

export const QUOTE = {
  instrument,
  member: { title: "Member", cell: (quote) => quote.member, class: "clip" },
  bid: {
    title: "Bid",
    cell: (q) => [muted(`${count(q.bid_size)} at `), h("span", { class: "buy" }, price(q.bid))],
    class: "num",
  },
  ask: {
    title: "Ask",
    cell: (q) => [muted(`${count(q.ask_size)} at `), h("span", { class: "sell" }, price(q.ask))],
    class: "num",
  },
  type: { title: "Kind", cell: (quote) => (quote.binding ? "Binding" : muted("Indicative")) },
};

export const TRADE = {
  id: { title: "Trade", cell: (trade) => link(trade.id, "mistrades", { trade: trade.id }) },
  time: { title: "Time", cell: (trade) => when(trade.time) },
  instrument,
  quantity: { title: "Quantity", cell: (trade) => count(trade.quantity), class: "num" },
  price: {
    title: "Price",
    cell: (trade) => h("span", { class: trade.aggressor }, price(trade.price)),
    class: "num",
  },
  buyer: { title: "Buyer", cell: (trade) => trade.buyer, class: "clip" },
  seller: { title: "Seller", cell: (trade) => trade.seller, class: "clip" },
  settlement: {
    title: "Settles",
    cell: (trade) => muted(`${trade.settlement_date} at ${trade.depository}`),
  },
  buyOrder: { title: "Buy order", cell: (trade) => orderLink(trade.buy_order) },
  sellOrder: { title: "Sell order", cell: (trade) => orderLink(trade.sell_order) },
  type: {
    title: "Kind",
    cell: (t) => (t.status === "cancelled" ? badge("Cancelled", "bad") : muted(words(t.type))),
  },
};

export const AUDIT = {
  time: { title: "Time", cell: (entry) => when(entry.time) },
  operator: {
    title: "Operator",
    cell: (entry) => entry.operator || muted("Unnamed"),
    class: "clip",
  },
  what: { title: "Did", cell: (entry) => entry.what, class: "wrap third" },
  member: { title: "For", cell: (entry) => entry.member, class: "wrap sixth" },
  reason: { title: "Why", cell: (entry) => entry.reason, class: "wrap sixth" },
  result: {
    title: "Result",
    cell: ({ status, result, refusal }) =>
      status < 400 ? result || "Done" : [badge("Refused", "bad"), " ", refusal],
    class: "wrap third",
  },
};

export const struck = (trade) => trade.status === "cancelled" && "struck";
export const roomy = (column) => ({ ...column, class: [column.class, "roomy"].join(" ") });
export const pick = (columns, ...names) => names.map((name) => columns[name]);
