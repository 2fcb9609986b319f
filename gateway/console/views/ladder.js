// The depth ladder, with what the market cannot see.

import { h } from "../lib/dom.js";
import { count, decimalsOf, limit, plural } from "../lib/format.js";
import { table } from "../lib/table.js";
import { badge, muted } from "../lib/ui.js";

export const LEVELS = 50;

export function ladder({ bids, asks, quotes }, depth = LEVELS) {
  const decimals = decimalsOf([...bids.levels, ...asks.levels].map((level) => level.price));
  const most = Math.max(
    ...[...bids.levels, ...asks.levels].map((level) => level.shown + level.hidden),
  );
  const size = (level, tone) =>
    level
      ? h(
          "span",
          {
            class: ["depth", tone],
            style: { "--shown": level.shown / most, "--all": (level.shown + level.hidden) / most },
          },
          level.shown > 0 && count(level.shown),
          level.hidden > 0 &&
            h("span", { class: "violet", title: "Hidden" }, `+${count(level.hidden)}`),
        )
      : "";
  const at = (level, tone) =>
    level ? h("strong", {}, h("span", { class: tone }, limit(level.price, decimals))) : "";
  const quoted = (level, side) => {
    const members = quotes
      .filter((quote) => quote.binding && quote[side] === level?.price)
      .map((quote) => quote.member);
    return (
      members.length > 0 &&
      h("span", { title: `Quote of ${members.join(", ")}` }, badge("Q", "info"))
    );
  };
  const columns = [
    { title: "Orders", cell: ([bid]) => [muted(bid?.orders), quoted(bid, "bid")] },
    { title: "Size", cell: ([bid]) => size(bid, "buy"), class: "num size" },
    { title: "Bid", cell: ([bid]) => at(bid, "buy"), class: "num" },
    { title: "Ask", cell: ([, ask]) => at(ask, "sell") },
    { title: "Size", cell: ([, ask]) => size(ask, "sell"), class: "size" },
    { title: "Orders", cell: ([, ask]) => [quoted(ask, "ask"), muted(ask?.orders)], class: "num" },
  ];
  const rows = Array.from({ length: Math.max(bids.levels.length, asks.levels.length) }, (_, i) => [
    bids.levels[i],
    asks.levels[i],
  ]);
  const parked = ({ conditional: level }, side) =>
    level &&
    h(
      "span",
      {},
      `${count(level.quantity)} to ${side} parked at ${level.price} in ${plural(level.orders, "conditional order")} (§ 67(5)).`,
    );
  const cut = depth === LEVELS && Math.max(bids.level_count, asks.level_count) > LEVELS;
  const notes = [
    parked(bids, "buy"),
    parked(asks, "sell"),
    cut &&
      `The best ${LEVELS} of ${count(bids.level_count)} and ${count(asks.level_count)} levels.`,
  ];
  return [
    table(rows, columns, { empty: "The book is empty" }),
    notes.some(Boolean) && h("footer", {}, notes),
  ];
}
