import { go, param } from "../../lib/address.js";
import { api } from "../../lib/api.js";
import { action, filters } from "../../lib/forms.js";
import { paged, table } from "../../lib/table.js";
import { page, panel } from "../../lib/ui.js";
import { instrumentField } from "../../lib/venue.js";
import { TRADE, pick, struck } from "../columns.js";

export default function trades() {
  const columns = pick(
    TRADE,
    "id",
    "time",
    "instrument",
    "quantity",
    "price",
    "buyer",
    "seller",
    "orders",
    "settlement",
    "type",
  );
  const open = (trade) => go("mistrades", { trade: trade.id });
  const list = paged(
    (bounds) => api.get("/api/trades", { isin: param("isin"), newest_first: true, ...bounds }),
    (rows) =>
      table(rows, columns, {
        key: (trade) => trade.id,
        open,
        tone: struck,
        empty: "No trades yet",
      }),
  );
  const tools = action("Export CSV", () =>
    api.download("/api/exports/trades.csv", { isin: param("isin") }),
  );
  return page(
    { title: "Trades", note: "Open a trade to review or cancel it", tools },
    panel(
      { title: "Newest first", class: "tall" },
      filters([instrumentField({ wide: true })], list.restart),
      list,
    ),
  );
}
