// One order, with its whole history.

import { api, route } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { count, limit, price, words } from "../../lib/format.js";
import { ask, button, reasonField } from "../../lib/forms.js";
import { live } from "../../lib/live.js";
import { table } from "../../lib/table.js";
import { badge, facts, figures, link, mono, page, panel, side } from "../../lib/ui.js";
import { instrumentLink, when } from "../../lib/venue.js";
import { AUDIT, ORDER, orderStatus, pick } from "../columns.js";
import { deleteOrder } from "./deletion.js";

const TONES = { filled: "good", entered: "info", trade_cancelled: "bad", trade_corrected: "warn" };
const HISTORY = [
  { title: "Time", cell: ({ time }) => time && when(time) },
  { title: "Event", cell: ({ kind }) => badge(words(kind), TONES[kind]) },
  { title: "What happened", cell: ({ text }) => text, class: "wrap fill" },
];

export default function order(params) {
  const path = route`/api/orders/${params.get("id") ?? ""}`;
  const render = ({ order, history, fills, audit, complete }) =>
    page(
      {
        title: `Order ${order.id}`,
        note: orderStatus(order),
        tools: [
          link("Its FIX messages", "messages", { order_id: order.id }),
          fills.length > 0 && link("Its trades", "trades", { order_id: order.id }),
          fills.some(({ status }) => status === "active") &&
            link("Review and cancel its trades", "cancellation", { order_id: order.id }),
          order.open > 0 &&
            order.type !== "quote" && [
              button("Done for the day", () => doneForDay(order, path)),
              button("Delete on behalf", () => deleteOrder(order), { tone: "danger" }),
            ],
        ],
      },
      figures([
        ["Member", link(order.member, "on-behalf", { member: order.member })],
        ["Instrument", instrumentLink(order)],
        ["Side", side(order.side)],
        ["Quantity", count(order.quantity)],
        ["Limit", limit(order.price)],
        ["Filled", count(order.filled)],
        ["Average price", order.filled ? price(order.average_price, 2, 4) : null],
        ["Open", count(order.open)],
      ]),
      h(
        "div",
        { class: "columns side-right", "data-key": "grid" },
        h(
          "div",
          { class: "stack" },
          audit.length > 0 &&
            panel(
              "What operators did",
              table(audit, pick(AUDIT, "time", "operator", "what", "reason", "result")),
            ),
          panel(
            { title: "History", class: "holdings" },
            table(history, HISTORY),
            !complete && h("footer", {}, "The first 10,000 changes and fills."),
          ),
        ),
        panel("Terms", terms(order)),
      ),
    );
  return live(() => api.get(`${path}/history`, { limit: 10_000 }), render, { atMost: 1000 });
}

function terms(order) {
  return facts([
    ["Type", ORDER.type.cell(order)],
    ["Validity", `${words(order.validity)}, until ${order.valid_until}`],
    order.condition && ["Condition", words(order.condition)],
    ["Account", words(order.capacity)],
    ["Persistent", order.persistent ? "Yes" : "No"],
    ["ClOrdID", mono(order.client_id)],
    ["Session", order.session ? link(order.session, "sessions", { session: order.session }) : null],
    ["User", order.user || null],
    order.cancelled && ["Ended by", words(order.cancelled)],
  ]);
}

function doneForDay(order, path) {
  ask(
    `Order ${order.id}: done for the day`,
    "It leaves today's trading, and ends unless it is valid for longer.",
    {
      fields: [reasonField()],
      submit: "Take it out",
      tone: "final",
      run: (values) =>
        api
          .post(`${path}/done-for-day`, values)
          .then(() => `Order ${order.id} is done for the day`),
    },
  );
}
