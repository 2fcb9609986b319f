import { go } from "../lib/address.js";
import { api } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { modal } from "../lib/forms.js";
import { live } from "../lib/live.js";
import { table } from "../lib/table.js";
import { mono, phaseBadge } from "../lib/ui.js";
import { keyOf } from "../lib/venue.js";

export function findInstrument() {
  const input = h("input", {
    "aria-label": "Symbol, name, ISIN or WKN",
    placeholder: "Symbol, name, ISIN or WKN",
    spellcheck: "false",
  });
  const search = () => api.get("/api/market-watch", { search: input.value, limit: 10 });
  const open = (row) => {
    dialog.close();
    go("instrument", { isin: keyOf(row) });
  };
  const columns = [
    { title: "Symbol", cell: (row) => h("strong", {}, row.symbol) },
    { title: "Name", cell: (row) => row.name, class: "rest" },
    { title: "ISIN", cell: (row) => mono(`${row.isin} ${row.currency}`) },
    { title: "Phase", cell: (row) => phaseBadge(row.phase) },
  ];
  const results = live(search, ({ rows }) =>
    table(rows, columns, { key: keyOf, open, empty: "No instrument matches" }),
  );
  const dialog = modal("Find an instrument", h("div", { class: "pad" }, input), results);
  dialog.classList.add("broad");
  input.oninput = results.reload;
  input.onkeydown = async (event) => {
    if (event.key === "ArrowDown") {
      event.preventDefault();
      results.querySelector("tbody tr")?.focus();
    } else if (event.key === "Enter") {
      const [best] = (await search()).rows;
      if (best) open(best);
    }
  };
}
