// Tables, and lists that come a page at a time.

import { param, remember } from "./address.js";
import { h } from "./dom.js";
import { NONE } from "./format.js";
import { button } from "./forms.js";
import { live } from "./live.js";
import { empty } from "./ui.js";

const PAGE = 100;

/**
 * A column is `{title, cell(row), class, sort}`; one that is null or false is left out.
 *
 * With `open`, a row is chosen by click or Enter, and the arrow keys move between rows.
 * `empty` is a title, or a title and a hint. With `sorting`, `{by, descending, choose(sort)}`, the
 * title of a column that has a `sort` can be pressed.
 */
export function table(
  rows,
  columns,
  { key, open, selected, tone, sorting, empty: nothing = "Nothing here" } = {},
) {
  if (!rows.length) return empty(...[nothing].flat());
  const shown = columns.filter(Boolean);
  const stop = rows.find((row) => selected?.(row)) ?? rows[0];
  const line = (row) =>
    h(
      "tr",
      {
        "data-key": key?.(row),
        class: [open && "openable", tone?.(row)],
        "aria-current": selected?.(row) && "true",
        tabindex: open && (row === stop ? "0" : "-1"),
        onclick: open && ((event) => event.target.closest("a, button, input") || open(row)),
        onkeydown: open && ((event) => onKey(event, () => open(row))),
      },
      shown.map((column) => h("td", { class: column.class }, column.cell(row) ?? NONE)),
    );
  const heading = ({ title, sort, unseen = "Actions" }) =>
    sorting && sort
      ? button(title, () => sorting.choose(sort), { tone: "sort" })
      : title || h("span", { class: "unseen" }, unseen);
  const direction = sorting?.descending ? "descending" : "ascending";
  const titles = shown.map((column) =>
    h(
      "th",
      {
        class: column.class,
        scope: "col",
        "aria-sort": column.sort && column.sort === sorting?.by && direction,
      },
      heading(column),
    ),
  );
  return h(
    "div",
    { class: "scroll", "data-key": "table", tabindex: !open && "0" },
    h("table", {}, h("thead", {}, h("tr", {}, titles)), h("tbody", {}, rows.map(line))),
  );
}

function onKey(event, open) {
  const row = event.currentTarget;
  if (event.target !== row) return;
  const moves = {
    ArrowDown: row.nextElementSibling,
    ArrowUp: row.previousElementSibling,
    Home: row.parentElement.firstElementChild,
    End: row.parentElement.lastElementChild,
  };
  if (event.key === "Enter") open();
  else if (event.key in moves) moves[event.key]?.focus();
  else return;
  event.preventDefault();
}

/**
 * From the newest row backwards. `load({before, limit})` gives rows with an `id`. The element's
 * `restart` goes to the newest.
 */
export function paged(load, render) {
  const turnTo = (before) => {
    remember({ before });
    list.reload();
  };
  const footer = (rows) =>
    h(
      "footer",
      {},
      button("Newest", () => turnTo(""), { disabled: !param("before") }),
      button("Older", () => turnTo(rows.at(-1).id), { disabled: rows.length < PAGE }),
    );
  const list = live(
    () => load({ before: param("before"), limit: PAGE }),
    (rows) => [render(rows), (rows.length === PAGE || param("before")) && footer(rows)],
    { atMost: 1000 },
  );
  return Object.assign(list, { restart: () => turnTo("") });
}
