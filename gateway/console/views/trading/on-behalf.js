import { param, remember } from "../../lib/address.js";
import { api } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { button, field, filters, valuesOf } from "../../lib/forms.js";
import { live } from "../../lib/live.js";
import { table } from "../../lib/table.js";
import { callout, empty, page, panel } from "../../lib/ui.js";
import { instrumentField, keyOf, memberField, venue } from "../../lib/venue.js";
import { ORDER, QUOTE, pick } from "../columns.js";
import { deleteOrder, deleteQuote, massDeletion } from "./deletion.js";
import { ticket } from "./ticket.js";

const TITLE = {
  title: "Trading on Behalf",
  note: "At a member's request, legitimated by an active user ID (§ 44(4))",
};
const LISTED = 200;

export default function onBehalf(params) {
  const member = params.get("member") ?? venue.members[0]?.id;
  if (!member)
    return page(
      TITLE,
      panel("Members", empty("This venue has no members", "Add one under Setup.")),
    );
  // The caller says the user ID, so the console does not suggest one.
  const who = h(
    "div",
    { class: "fields pad shared" },
    field(memberField({ value: member })),
    field({ name: "user", label: "User ID" }),
  );
  const caller = () => valuesOf(who);
  const [order, list] = [ticket(caller), holdings(caller)];
  who.oninput = order.withdraw;
  who.querySelector("select").onchange = ({ target }) => {
    remember({ member: target.value });
    who.querySelector("input").value = "";
    for (const region of [standing, ...list.regions]) region.reload();
  };
  const standing = live(
    () => api.get("/api/members"),
    (all) => warnings(all.find(({ id }) => id === caller().member)),
    { atMost: 2000 },
  );
  return page(
    TITLE,
    h(
      "div",
      { class: "columns phone" },
      h("div", { class: "stack" }, panel("Who is asking", who, standing), order.entry),
      order.stage,
      order.book,
      panel("Mass deletion", massDeletion(caller)),
      h("div", { class: "stack held" }, list.panels),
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

function holdings(caller) {
  const deletion = (open) => ({
    title: "",
    cell: (row) => button("Delete", () => open(row, caller().user), { tone: "danger" }),
    class: "act",
  });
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
      panel({ title: "Its orders", class: "short" }, filter, orders),
      panel({ title: "Its quotes", class: "short" }, quotes),
    ],
  };
}
