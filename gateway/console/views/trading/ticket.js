// An order by phone: typed, read back, sent exactly once, and followed.

import { param, remember } from "../../lib/address.js";
import { api, newRequestId, route, unlessMissing } from "../../lib/api.js";
import { h, patch } from "../../lib/dom.js";
import { count, limit, money, plural, price } from "../../lib/format.js";
import { action, button, form } from "../../lib/forms.js";
import { live } from "../../lib/live.js";
import { table } from "../../lib/table.js";
import { callout, empty, figures, link, muted, panel, phaseBadge, side } from "../../lib/ui.js";
import { instrumentField, instrumentLink, keyOf, symbolOf } from "../../lib/venue.js";
import { TRADE, orderStatus, pick, struck } from "../columns.js";
import { ladder } from "../ladder.js";

const DEPTH = 10;
const ORDERS = "/api/on-behalf/orders";

/** The order that was sent and not yet answered. It outlasts a reload, and so does its ID. */
const unanswered = {
  get: () => JSON.parse(sessionStorage.getItem("unanswered")),
  set: (sent) => sessionStorage.setItem("unanswered", JSON.stringify(sent)),
  clear: () => sessionStorage.removeItem("unanswered"),
};

/** `caller()` gives the member and user. Gives three panels, and `withdraw` for the read-back. */
export function ticket(caller) {
  const stage = h("div", { class: "stack", "data-own": true });
  let reading = false;
  const show = (region) => {
    patch(stage, region);
    return region;
  };
  const rest = () => {
    reading = false;
    if (unanswered.get()) show(inDoubt(unanswered.get(), send, settle));
    else show(param("order") ? result(param("order")) : idle());
  };
  const settle = (order) => {
    unanswered.clear();
    if (order) {
      remember({ order });
      for (const name of ["side", "quantity", "price"]) entry.elements[name].value = "";
      entry.querySelector(".echo").textContent = "";
    }
    rest();
  };
  const send = async (sent) => {
    unanswered.set(sent);
    try {
      settle((await api.post(ORDERS, sent.request)).id);
    } catch (error) {
      if ([0, 401, 503].includes(error.status)) return rest();
      unanswered.clear();
      throw error;
    }
  };
  const entry = form({
    fields: [
      instrumentField({ required: true, wide: true }),
      {
        name: "side",
        label: "Side",
        options: [
          ["", "Choose"],
          ["buy", "Buy"],
          ["sell", "Sell"],
        ],
        required: true,
      },
      { name: "quantity", label: "Quantity", inputmode: "numeric", required: true },
      { name: "price", label: "Limit", inputmode: "decimal", placeholder: "Empty: market" },
      {
        name: "capacity",
        label: "Account",
        options: [
          ["customer", "Customer"],
          ["proprietary", "Proprietary"],
        ],
      },
    ],
    submit: "Read back",
    async run(values) {
      if (unanswered.get()) return stage.querySelector("button")?.focus();
      const [request, typed] = [{ ...caller(), ...values }, edits];
      const first = await api.unsigned(`${ORDERS}/preview`, request);
      if (typed !== edits) return;
      const back = () => {
        rest();
        entry.elements.quantity.focus();
      };
      reading = true;
      show(
        readBack({ ...request, isin: keyOf(first), request_id: newRequestId() }, first, send, back),
      );
    },
  });
  // What is on show must be what would be sent, so any change takes the read-back away.
  let edits = 0;
  const withdraw = () => {
    edits++;
    if (reading) rest();
  };
  const book = bookOf(() => entry.elements.isin.value.trim());
  entry.addEventListener("input", ({ target }) => {
    withdraw();
    if (target.name === "isin") book.reload();
  });
  rest();
  return { entry: panel("Enter an order", entry), stage, book, withdraw };
}

function idle() {
  return panel(
    { title: "Read-back", class: "grow" },
    empty(
      "Nothing is sent until you confirm it here",
      "Type numbers the German or the English way. The order is read back in words, with what it would do.",
    ),
  );
}

function readBack(request, first, send, back) {
  let next = first;
  let refused = null; // It is then not asked for again, and cannot be sent.
  const again = () =>
    api.unsigned(`${ORDERS}/preview`, request).catch((error) => {
      if (error.status > 401 && error.status < 500) refused = error;
      throw error;
    });
  const load = async () => {
    if (refused) throw refused;
    const said = next ?? (await again());
    // Enter, pressed once too often, must find nothing to press.
    if (next) setTimeout(() => region.querySelector(".sentence")?.focus());
    next = null;
    return said;
  };
  const render = (said) => {
    const warned = said.warnings.length;
    const label = warned ? `Send despite ${plural(warned, "warning")}` : "Confirm and send";
    return [
      h("p", { class: ["sentence", said.side], tabindex: "-1" }, said.sentence),
      figures([
        ["Side", side(said.side)],
        ["Quantity", count(said.quantity)],
        ["Instrument", h("span", { title: said.isin }, symbolOf(said))],
        ["Limit", limit(said.price)],
        ["Value", said.value && `${said.price ? "" : "≈ "}${money(said.value, said.currency)}`],
      ]),
      h("p", { class: "pad ruled" }, muted("Likely: "), said.likely),
      said.warnings.map(({ text }) => callout("warn", text)),
      h(
        "footer",
        { class: "decision" },
        action(label, () => send({ request, sentence: said.sentence }), {
          tone: warned ? "final" : "primary",
          "data-key": "send",
        }),
        button("Change it", back),
      ),
    ];
  };
  const region = live(load, render, { atMost: 1000 });
  return panel(
    {
      title: "Read-back",
      key: request.request_id,
      class: "grow",
      note: `Not sent yet · ${first.isin}`,
    },
    region,
  );
}

function inDoubt(sent, send, settle) {
  const ask = async () => {
    const outcome = await api
      .get(route`/api/requests/${sent.request.request_id}`)
      .catch(() => null);
    if (outcome?.done && unanswered.get()) settle(outcome.order_id);
    return outcome;
  };
  const render = (outcome) => [
    h("p", { class: "sentence" }, sent.sentence),
    callout(
      "warn",
      outcome
        ? "The venue answers again, and does not have this order. "
        : "The venue's answer was lost, so this order may or may not be in the book. ",
      "Sending it again cannot enter it twice.",
    ),
    h(
      "footer",
      { class: "decision" },
      action("Send again", () => send(sent), { tone: "primary" }),
      outcome && button("Drop it", () => settle(null)),
    ),
  ];
  return panel(
    { title: "No answer", key: newRequestId(), class: "grow" },
    live(ask, render, { every: 1000 }),
  );
}

function result(id) {
  // After a reset, or a restart without a store, its ID is unknown or another order's.
  const load = () => api.get(route`/api/orders/${id}/history`, { limit: 200 }).catch(unlessMissing);
  const render = ({ order, fills }) => [
    h(
      "p",
      { class: ["sentence", order.side], role: "status" },
      `Order ${order.id} is entered for ${order.member}: ${order.side} ${count(order.quantity)} `,
      instrumentLink(order),
      ` at ${limit(order.price).toLowerCase()}.`,
    ),
    figures([
      ["Order ID", order.id],
      ["Status", orderStatus(order)],
      ["Filled", count(order.filled)],
      ["Average price", order.filled ? price(order.average_price, 2, 4) : null],
      ["Rests", count(order.open)],
    ]),
    fills.length > 0 &&
      table(
        fills,
        pick(TRADE, "id", "time", "quantity", "price", order.side === "buy" ? "seller" : "buyer"),
        {
          key: (trade) => trade.id,
          tone: struck,
        },
      ),
  ];
  return panel(
    {
      title: "Result",
      key: `order ${id}`,
      class: "grow",
      tools: link("Its whole history", "order", { id }),
    },
    live(
      load,
      (found) =>
        found?.order.on_behalf ? render(found) : empty("The venue no longer has this order"),
      { atMost: 1000 },
    ),
  );
}

/** The book of whichever instrument is typed. While that names none, there is no complaint. */
function bookOf(typed) {
  const load = async () => {
    const path = route`/api/instruments/${typed()}`;
    const both = [path, `${path}/operator-book?depth=${DEPTH}`].map(
      (each) => typed() && api.get(each),
    );
    return (await Promise.all(both).catch(unlessMissing)) ?? [];
  };
  return live(load, ([about, book]) =>
    panel(
      {
        title: "Order book",
        class: "book",
        note: about && (about.name || symbolOf(about)),
        tools: about && phaseBadge(about.phase),
      },
      about
        ? [
            ladder(book, DEPTH),
            h(
              "footer",
              {},
              about.last_price
                ? `Last ${price(about.last_price)}`
                : `Reference ${price(about.reference_price)}`,
              ` · ${about.currency} · tick ${about.tick}`,
            ),
          ]
        : empty("No instrument yet", "Its book shows here as soon as you have typed it."),
    ),
  );
}
