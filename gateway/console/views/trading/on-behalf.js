import { param, remember } from "../../lib/address.js";
import { api, route } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { count, limit, plural, price } from "../../lib/format.js";
import { action, ask, field, filters, form, valuesOf } from "../../lib/forms.js";
import { live } from "../../lib/live.js";
import { table } from "../../lib/table.js";
import { callout, empty, page, panel } from "../../lib/ui.js";
import { instrumentField, keyOf, memberField, symbolOf, venue } from "../../lib/venue.js";
import { ORDER, QUOTE, pick } from "../columns.js";

const TITLE = {
  title: "Trading on Behalf",
  note: "At a member's request, legitimated by an active user ID (§ 44(4))",
};
const SIDES = [
  ["buy", "Buy"],
  ["sell", "Sell"],
];
const LISTED = 200;

export default function onBehalf(params) {
  const member = params.get("member") ?? venue.members[0]?.id;
  if (!member)
    return page(
      TITLE,
      panel("Members", empty("This venue has no members", "Add some to its configuration.")),
    );
  // The caller says the user ID, so the console neither suggests nor remembers one.
  const caller = h(
    "div",
    { class: "fields pad shared" },
    field(memberField({ value: member })),
    field({ name: "user", label: "User ID" }),
  );
  const list = holdings(() => valuesOf(caller));
  caller.querySelector("select").onchange = ({ target }) => {
    remember({ member: target.value });
    caller.querySelector("input").value = "";
    for (const region of [standing, ...list.regions]) region.reload();
  };
  const standing = live(
    () => api.get("/api/members"),
    (all) => warnings(all.find(({ id }) => id === valuesOf(caller).member)),
  );
  return page(
    TITLE,
    h(
      "div",
      { class: "columns side-left" },
      h(
        "div",
        { class: "stack" },
        panel("Who is asking", caller, standing),
        panel(
          "Enter an order",
          entry(() => valuesOf(caller)),
        ),
        panel(
          "Mass deletion",
          massDeletion(() => valuesOf(caller)),
        ),
      ),
      h("div", { class: "stack" }, list.panels),
    ),
  );
}

function warnings(member) {
  return [
    member?.suspended &&
      callout("bad", "This member is suspended, so no order can be entered for it."),
    member?.pin_locked_seconds > 0 &&
      callout("warn", "Its PIN is locked after too many wrong ones. A user ID still serves."),
  ];
}

function entry(caller) {
  return form({
    fields: [
      instrumentField({ required: true }),
      { name: "side", label: "Side", options: SIDES },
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
    submit: "Enter order",
    async run(values) {
      const order = await api.post("/api/on-behalf/orders", { ...caller(), ...values });
      const filled = order.filled
        ? `; ${count(order.filled)} filled at ${price(order.average_price)}`
        : "";
      return `Order ${order.id} entered: ${order.side} ${count(order.quantity)} ${symbolOf(order)} at ${limit(order.price).toLowerCase()}${filled}`;
    },
  });
}

function massDeletion(caller) {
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
    submit: "Delete them",
    tone: "final",
    run: async () =>
      `${amount(await api.post("/api/on-behalf/mass-deletion", { ...request, confirm: true }))} deleted`,
  });
}

function holdings(caller) {
  const deletion = (run) => ({
    title: "",
    cell: (row) => action("Delete", () => run(row), { tone: "danger" }),
    class: "act",
  });
  const deleteOrder = async ({ id }) => {
    const order = await api.post(route`/api/on-behalf/orders/${id}/delete`, caller());
    return order.open ? `Order ${id} will be deleted when the freeze ends` : `Order ${id} deleted`;
  };
  const deleteQuote = async (quote) => {
    await api.post("/api/on-behalf/quotes/delete", { ...caller(), isin: keyOf(quote) });
    return `Quote in ${symbolOf(quote)} deleted`;
  };
  const wanted = () => ({ member: caller().member, isin: param("isin"), limit: LISTED });
  const orderColumns = [
    ...pick(ORDER, "id", "instrument", "side", "open", "limit", "type", "clientId", "entered"),
    deletion(deleteOrder),
  ];
  const orders = live(
    () => api.get("/api/orders", wanted()),
    (rows) => [
      table(rows, orderColumns, { key: (order) => order.id, empty: "No live orders" }),
      rows.length === LISTED &&
        h("footer", {}, `The newest ${LISTED}. Name an instrument to see others.`),
    ],
  );
  const quoteColumns = [...pick(QUOTE, "instrument", "bid", "ask", "type"), deletion(deleteQuote)];
  const quotes = live(
    () => api.get("/api/quotes", wanted()),
    (rows) => table(rows, quoteColumns, { key: keyOf, empty: "No quotes" }),
  );
  const regions = [orders, quotes];
  const filter = filters([instrumentField({ label: "Only this instrument", wide: true })], () =>
    regions.map((region) => region.reload()),
  );
  return {
    regions,
    panels: [
      panel({ title: "Its orders", class: "holdings" }, filter, orders),
      panel({ title: "Its quotes", class: "short" }, quotes),
    ],
  };
}
