// The trades that a filter found: reviewed, and cancelled together.

import { api } from "../../lib/api.js";
import { h, patch } from "../../lib/dom.js";
import { count, limit, plural, price } from "../../lib/format.js";
import { button, form, reasonField } from "../../lib/forms.js";
import { table } from "../../lib/table.js";
import { badge, callout, empty, link, page, panel } from "../../lib/ui.js";
import { instrumentLink, keyOf } from "../../lib/venue.js";
import { TRADE, change, pick } from "../columns.js";

const PATH = "/api/trades/cancellation";
const PARTIES = [
  { title: "Member", cell: (party) => party.member, class: "rest" },
  { title: "Trades", cell: (party) => count(party.trades), class: "num" },
  { title: "Bought", cell: (party) => count(party.bought), class: "num" },
  { title: "Sold", cell: (party) => count(party.sold), class: "num" },
];

export default function cancellation(params) {
  const filter = Object.fromEntries(params);
  const body = h("div", { class: "stack" });
  const back = link("Change the filters", "trades", filter);
  const nothing = (title, hint) => patch(body, panel("Trades", empty(title, hint)));
  const preview = async (more) => {
    const found = await api.unsigned(`${PATH}/preview`, { ...filter, ...more });
    if (found.count) body.replaceChildren(review(found, preview, done));
    else nothing("No standing trade matches", "They may be cancelled already.");
  };
  const done = ({ result }, { trades, live_orders: open }) =>
    body.replaceChildren(
      panel(
        "Cancelled",
        h("p", { class: "sentence good", role: "status" }, `${result}.`),
        h(
          "p",
          { class: "pad" },
          "The parties and the market have been told. ",
          link("See the trades", "trades", filter),
        ),
        open.slice(0, 3).map(stillOpen),
        callout(
          "info",
          "The reference price stays where the last trade left it. Correct it on the page of ",
          instrumentLink(trades.at(-1)),
          ".",
        ),
      ),
    );
  if (params.size) preview().catch((error) => nothing("These cannot be reviewed", error.message));
  else nothing("Set a filter first", "An order ID finds all trades of a wrong order.");
  return page(
    { title: "Cancel trades together", note: "Unasked, with no deadline (§ 8)", tools: back },
    body,
  );
}

function stillOpen(order) {
  return callout(
    "warn",
    link(`Order ${order.id}`, "order", { id: order.id }),
    ` of ${order.member} is still open, to ${order.side} ${count(order.open)} at ${limit(order.price).toLowerCase()}, and may trade on.`,
  );
}

/** It does not follow the market: what is ticked here is what is cancelled, and no other. */
function review(found, preview, done) {
  const chosen = new Set(found.trades.map(({ id }) => id));
  const decision = form({
    fields: [reasonField({ label: "Reason, as it will be published" })],
    submit: "Cancel the trades",
    tone: "final",
    async run(values) {
      done(
        await api.post(PATH, { trade_ids: [...chosen], confirm: chosen.size, ...values }),
        found,
      );
    },
  });
  const recount = () =>
    Object.assign(decision.querySelector("[type=submit]"), {
      textContent: `Cancel ${plural(chosen.size, "trade")}`,
      disabled: !chosen.size,
    });
  const boxes = new Map();
  const box = ({ id }) => {
    const input = h("input", { type: "checkbox", checked: true, "aria-label": `Trade ${id}` });
    input.onchange = () => {
      input.checked ? chosen.add(id) : chosen.delete(id);
      recount();
    };
    boxes.set(id, input);
    return h("label", { class: "tick" }, input);
  };
  const choose = (label, wanted) =>
    button(label, () => {
      for (const trade of found.trades) {
        boxes.get(trade.id).checked = wanted(trade);
        boxes.get(trade.id).onchange();
      }
    });
  const deviation = ({ price: at, market_price: usual, off_market: off }) => [
    off && [badge("Off-market", "bad"), " "],
    change(at, usual),
  ];
  const columns = [
    { title: "", unseen: "Cancel", cell: box },
    ...pick(TRADE, "id", "time"),
    new Set(found.trades.map(keyOf)).size > 1 && TRADE.instrument,
    ...pick(TRADE, "quantity", "price", "buyer", "seller"),
    { title: "Deviation", cell: deviation, class: "num" },
  ];
  const off = found.trades.filter((trade) => trade.off_market).length;
  const prices = [...new Set(found.trades.map((trade) => trade.market_price))];
  const basis = form({
    fields: [
      {
        name: "market_price",
        label: "Market-driven price",
        inputmode: "decimal",
        placeholder: prices.length === 1 && prices[0] ? price(prices[0], 2, 4) : "",
      },
    ],
    submit: "Assess",
    tone: "",
    inline: true,
    run: preview,
  });
  const tools = [
    choose("All", () => true),
    choose("Only off-market", (trade) => Boolean(trade.off_market)),
    choose("None", () => false),
  ];
  recount();
  return h(
    "div",
    { class: "columns side-right" },
    panel({ title: "Trades found", class: "tall", tools }, table(found.trades, columns)),
    h(
      "div",
      { class: "stack" },
      panel(
        "Preview",
        h("p", { class: "sentence" }, found.summary),
        found.live_orders.slice(0, 3).map(stillOpen),
        h("p", { class: "pad muted" }, "Nothing returns to the book, and it cannot be undone."),
        decision,
      ),
      panel(
        {
          title: "Threshold",
          note: prices.some(Boolean)
            ? `${count(off)} of ${count(found.count)} obviously off-market`
            : "No price went before these",
        },
        basis,
      ),
      panel({ title: "Parties", class: "short" }, table(found.parties, PARTIES)),
    ),
  );
}
