// Deleting a member's orders and quotes on its behalf. Each is read back before it goes.

import { api, route } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { count, limit, plural, price } from "../../lib/format.js";
import { ask, form, reasonField } from "../../lib/forms.js";
import { table } from "../../lib/table.js";
import { instrumentField, keyOf, symbolOf } from "../../lib/venue.js";
import { ORDER, QUOTE, pick } from "../columns.js";

const REASON = reasonField({ value: "At the member's request" });
const userField = (user) => ({
  name: "user",
  label: "The caller's user ID",
  value: user,
  wide: true,
});

export function deleteOrder({ id, member, ...order }, user) {
  const terms = `${order.side} ${count(order.open)} ${symbolOf(order)} at ${limit(order.price).toLowerCase()}`;
  ask(`Delete order ${id}`, `${member}: ${terms}.`, {
    fields: [userField(user), REASON],
    submit: "Delete the order",
    tone: "final",
    async run(values) {
      const { open } = await api.post(route`/api/on-behalf/orders/${id}/delete`, {
        member,
        ...values,
      });
      return open ? `Order ${id} will be deleted when the freeze ends` : `Order ${id} deleted`;
    },
  });
}

export function deleteQuote({ member, ...quote }, user) {
  ask(
    `Delete the quote in ${symbolOf(quote)}`,
    `${member}: ${price(quote.bid)} to ${price(quote.ask)}.`,
    {
      fields: [userField(user), REASON],
      submit: "Delete the quote",
      tone: "final",
      async run(values) {
        await api.post("/api/on-behalf/quotes/delete", { member, isin: keyOf(quote), ...values });
        return `Quote in ${symbolOf(quote)} deleted`;
      },
    },
  );
}

export function massDeletion(caller) {
  const scopes = [
    ["all", "Everything"],
    ["orders", "Orders"],
    ["buy", "Buy orders"],
    ["sell", "Sell orders"],
    ["quotes", "Quotes"],
  ];
  const element = form({
    fields: [
      instrumentField({ placeholder: "Empty: all" }),
      { name: "scope", label: "What", options: scopes },
      {
        name: "pin",
        label: "PIN, in place of the user ID",
        type: "password",
        autocomplete: "new-password",
        wide: true,
      },
    ],
    submit: "Preview",
    tone: "",
    async run({ isin, scope, pin }) {
      const { member, user } = caller();
      const side = ["buy", "sell"].includes(scope) ? scope : undefined;
      const request = {
        member,
        ...(pin ? { pin } : { user }),
        isin,
        side,
        orders: scope !== "quotes",
        quotes: scope !== "orders",
      };
      element.elements.pin.value = "";
      confirmDeletion(request, await api.post("/api/on-behalf/mass-deletion/preview", request));
    },
  });
  return element;
}

function confirmDeletion(request, preview) {
  const amount = (found) =>
    `${plural(found.order_count, "order")} and ${plural(found.quote_count, "quote")}`;
  const cut =
    preview.order_count > preview.orders.length
      ? ` The first ${preview.orders.length} orders are shown.`
      : "";
  const content = [
    h(
      "p",
      { class: "pad" },
      h("strong", {}, amount(preview)),
      ` would be deleted, and any that enter before you confirm.${cut}`,
    ),
    preview.orders.length > 0 &&
      table(preview.orders, pick(ORDER, "instrument", "side", "open", "limit", "type", "clientId")),
    preview.quotes.length > 0 &&
      table(preview.quotes, pick(QUOTE, "instrument", "bid", "ask", "type")),
  ];
  ask(`Mass deletion for ${request.member}`, content, {
    fields: [REASON],
    submit: "Delete them",
    tone: "final",
    run: async (values) =>
      `${amount(await api.post("/api/on-behalf/mass-deletion", { ...request, ...values, confirm: true }))} deleted`,
  });
}
