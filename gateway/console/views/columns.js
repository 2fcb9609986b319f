// How orders, quotes and trades look in any table.

import { href } from "../lib/address.js";
import { h } from "../lib/dom.js";
import { NONE, count, limit, price, words } from "../lib/format.js";
import { badge, link, mono, muted, side } from "../lib/ui.js";
import { instrumentLink, when } from "../lib/venue.js";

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
  const percent = Math.round((now / reference - 1) * 10_000) / 100;
  const [sign, tone] = percent > 0 ? ["+", "good"] : percent < 0 ? ["−", "bad"] : ["", "muted"];
  return h("span", { class: tone }, `${sign}${Math.abs(percent).toFixed(2)} %`);
}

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
  id: {
    title: "Order",
    cell: (o) =>
      h("a", { href: href("messages", { order_id: o.id }), title: "Its messages" }, o.id),
  },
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
  orders: {
    title: "Orders",
    cell: (t) =>
      mono(
        link(t.buy_order, "messages", { order_id: t.buy_order }),
        muted(" / "),
        link(t.sell_order, "messages", { order_id: t.sell_order }),
      ),
  },
  type: {
    title: "Kind",
    cell: (t) => (t.status === "cancelled" ? badge("Cancelled", "bad") : muted(words(t.type))),
  },
};

export const struck = (trade) => trade.status === "cancelled" && "struck";
export const roomy = (column) => ({ ...column, class: [column.class, "roomy"].join(" ") });
export const pick = (columns, ...names) => names.map((name) => columns[name]);
