import { param } from "../../lib/address.js";
import { api } from "../../lib/api.js";
import { dateTime } from "../../lib/format.js";
import { action, filters, modal } from "../../lib/forms.js";
import { paged, table } from "../../lib/table.js";
import { facts, link, mono, page, panel } from "../../lib/ui.js";
import { AUDIT, pick } from "../columns.js";

const NOTHING = [
  "No entries",
  "Every request for a change is kept here, from the console or a script, done or refused.",
];

export default function audit() {
  const wanted = () => ({ action: param("action"), text: param("text") });
  const columns = pick(AUDIT, "time", "operator", "what", "member", "reason", "result");
  const list = paged(
    (bounds) => api.get("/api/audit", { ...wanted(), ...bounds }),
    (rows) =>
      table(rows, columns, {
        key: (entry) => entry.id,
        open: details,
        tone: (entry) => entry.status >= 400 && "bad",
        empty: NOTHING,
      }),
  );
  const fields = [
    {
      name: "text",
      label: "Search",
      placeholder: "Operator, member, instrument or any word",
      wide: true,
    },
  ];
  const tools = action("Export CSV", () => api.download("/api/exports/audit.csv", wanted()));
  return page(
    { title: "Audit trail", note: "Open an entry to see the request behind it", tools },
    panel({ title: "Newest first", class: "tall" }, filters(fields, list.restart), list),
  );
}

function details(entry) {
  modal(
    entry.what,
    facts([
      ["Venue time", dateTime(entry.time)],
      ["Wall clock", dateTime(entry.wall_time)],
      ["Operator", AUDIT.operator.cell(entry)],
      ["For", entry.member || null],
      ["Reason", entry.reason || null],
      ["Result", AUDIT.result.cell(entry)],
      entry.order_id && ["Order", link(entry.order_id, "order", { id: entry.order_id })],
      ["Request", mono(`${entry.method} ${entry.path}`)],
      ["Sent", mono(entry.details)],
      ["From", entry.peer],
    ]),
  );
}
