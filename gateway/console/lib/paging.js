// A list that runs from its newest row backwards, a page at a time.

import { param, remember } from "./address.js";
import { h } from "./dom.js";
import { button } from "./forms.js";
import { live } from "./live.js";

const PAGE = 100;

/** `load({before, limit})` gives rows with an `id`. The element's `restart` goes to the newest. */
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
