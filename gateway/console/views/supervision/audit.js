import { param } from "../../lib/address.js";
import { api } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { dateTime, words } from "../../lib/format.js";
import { action, filters } from "../../lib/forms.js";
import { paged, table } from "../../lib/table.js";
import { badge, mono, muted, page, panel } from "../../lib/ui.js";
import { when } from "../../lib/venue.js";

const COLUMNS = [
  { title: "Venue time", cell: (entry) => when(entry.time) },
  { title: "Wall clock", cell: (entry) => muted(dateTime(entry.wall_time)) },
  { title: "Action", cell: (entry) => h("strong", {}, words(entry.action)) },
  {
    title: "Outcome",
    cell: (entry) =>
      entry.status < 400 ? badge("Done", "good") : badge(`Refused ${entry.status}`, "bad"),
  },
  { title: "Request", cell: request, class: "wrap fill" },
  { title: "From", cell: (entry) => muted(entry.peer) },
];

export default function audit() {
  const seen = new Set();
  const list = paged(
    (bounds) => api.get("/api/audit", { action: param("action"), ...bounds }),
    (rows) => {
      for (const entry of rows) seen.add(entry.action);
      const nothing = [
        "No entries",
        "Every request for a change is kept here, from the console or a script, done or refused.",
      ];
      return table(rows, COLUMNS, { key: (entry) => entry.id, empty: nothing });
    },
  );
  const suggest = () => [...seen].sort().map((name) => [name, words(name)]);
  const fields = [
    { name: "action", label: "Action", placeholder: "Such as mass_delete", suggest, wide: true },
  ];
  const tools = action("Export CSV", () =>
    api.download("/api/exports/audit.csv", { action: param("action") }),
  );
  return page(
    { title: "Audit trail", tools },
    panel({ title: "Newest first", class: "tall" }, filters(fields, list.restart), list),
  );
}

function request({ path, details, refusal }) {
  let pairs;
  try {
    pairs = Object.entries(JSON.parse(details));
  } catch {
    pairs = [["cut short", details]];
  }
  const pair = ([name, value]) => [
    muted(`${name} `),
    typeof value === "string" ? value : JSON.stringify(value),
  ];
  return [
    h(
      "div",
      { class: "pairs" },
      mono(muted(path)),
      pairs.map((each) => h("span", {}, pair(each))),
    ),
    refusal && h("span", { class: "bad" }, refusal),
  ];
}
