import { h } from "./dom.js";
import { NONE } from "./format.js";
import { empty } from "./ui.js";

/**
 * A column is `{title, cell(row), class}`; one that is null or false is left out.
 *
 * With `open`, a row is chosen by click or Enter, and the arrow keys move between rows.
 * `empty` is a title, or a title and a hint.
 */
export function table(
  rows,
  columns,
  { key, open, selected, tone, empty: nothing = "Nothing here" } = {},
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
        onclick: open && ((event) => event.target.closest("a, button") || open(row)),
        onkeydown: open && ((event) => onKey(event, () => open(row))),
      },
      shown.map((column) => h("td", { class: column.class }, column.cell(row) ?? NONE)),
    );
  const titles = shown.map((column) =>
    h("th", { class: column.class, scope: "col" }, column.title),
  );
  return h(
    "div",
    { class: "scroll", "data-key": "table" },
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
