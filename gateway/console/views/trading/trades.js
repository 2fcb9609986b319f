import { go } from "../../lib/address.js";
import { api } from "../../lib/api.js";
import { action, filters } from "../../lib/forms.js";
import { paged, table } from "../../lib/table.js";
import { page, panel } from "../../lib/ui.js";
import { instrumentField, memberField } from "../../lib/venue.js";
import { TRADE, pick, roomy, struck } from "../columns.js";

const COLUMNS = [
  ...pick(
    TRADE,
    "id",
    "time",
    "instrument",
    "quantity",
    "price",
    "buyer",
    "buyOrder",
    "seller",
    "sellOrder",
  ),
  roomy(TRADE.settlement),
  TRADE.type,
];

export default function trades() {
  const bar = filters(
    [
      instrumentField({ wide: true }),
      memberField({ any: "Any" }),
      { name: "order_id", label: "Order ID", inputmode: "numeric" },
      { name: "since", label: "From", read: "time", placeholder: "hh:mm" },
      { name: "until", label: "Until", read: "time", placeholder: "hh:mm:ss" },
      { name: "min_price", label: "Lowest price", inputmode: "decimal" },
      { name: "max_price", label: "Highest price", inputmode: "decimal" },
      {
        name: "status",
        label: "Status",
        options: [
          ["", "Any"],
          ["active", "Standing"],
          ["cancelled", "Cancelled"],
        ],
      },
    ],
    () => list.restart(),
  );
  bar.classList.add("many");
  const list = paged(
    async (bounds) =>
      api.get("/api/trades", { ...(await bar.read()), newest_first: true, ...bounds }),
    (rows) =>
      table(rows, COLUMNS, {
        key: (trade) => trade.id,
        open: (trade) => go("mistrades", { trade: trade.id }),
        tone: struck,
        empty: "No trade matches",
      }),
  );
  const tools = [
    action("Export CSV", async () => api.download("/api/exports/trades.csv", await bar.read())),
    action("Review and cancel these", async () => go("cancellation", await bar.read()), {
      tone: "danger",
    }),
  ];
  return page(
    { title: "Trades", note: "Open one to review it, or filter and cancel many together", tools },
    panel({ title: "Newest first", class: "tall" }, bar, list),
  );
}
