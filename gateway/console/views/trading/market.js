import { go, param, remember } from "../../lib/address.js";
import { api, route } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { amount, count, decimalsOf, price, words } from "../../lib/format.js";
import { action, button, filters } from "../../lib/forms.js";
import { live } from "../../lib/live.js";
import { table } from "../../lib/table.js";
import { badge, empty, figures, link, muted, page, panel, phaseBadge } from "../../lib/ui.js";
import { instrumentLink, keyOf, venue, when } from "../../lib/venue.js";
import { priceChart } from "../charts.js";
import { TRADE, pick, roomy, signed, star, struck } from "../columns.js";
import { MODELS } from "../editor.js";
import {
  haltMarket,
  publishNotice,
  reset,
  resumeMarket,
  setIndex,
  widenRanges,
} from "./steering.js";

const PAGE = 100;
const WANTED = [
  "search",
  "model",
  "group",
  "to_do_only",
  "watched_only",
  "sort",
  "descending",
  "offset",
];
const TO_DO = {
  extended_interruption: ["Needs release", "bad"],
  mistrade_application: ["Mistrade", "bad"],
  stopped: ["Halted", "warn"],
  quote_lapse: ["Quote lapse", "warn"],
};
const URGENT = ["extended_interruption", "mistrade_application"];

export default function market() {
  const choose = (values) => {
    remember({ offset: "", ...values });
    list.reload();
  };
  const wanted = () => Object.fromEntries(WANTED.map((name) => [name, param(name)]));
  const list = live(
    () => api.get("/api/market-watch", { ...wanted(), limit: PAGE }),
    (found) => instruments(found, choose),
    { atMost: 1000, every: 5000 },
  );
  const groups = async () => Object.entries((await api.get("/api/totals")).groups);
  const fields = [
    { name: "search", label: "Search", placeholder: "Symbol, name, ISIN or WKN", wide: true },
    { name: "group", label: "Group", suggest: groups, placeholder: "All" },
    {
      name: "model",
      label: "Trading model",
      options: [["", "All"], ...MODELS.map((model) => [model, words(model)])],
    },
    { name: "watched_only", label: "Watchlist", type: "checkbox" },
    { name: "to_do_only", label: "Only with alerts", type: "checkbox" },
  ];
  const tools = [
    button("Publish a notice", publishNotice),
    action("Widen ranges", () => widenRanges()),
    button("Set an index", setIndex),
    action("Resume", resumeMarket),
    action("Halt", haltMarket, { tone: "danger" }),
    button("Reset", reset, { tone: "danger" }),
  ];
  const trades = live(
    () => api.get("/api/trades", { newest_first: true, limit: 20 }),
    (rows) =>
      table(rows, pick(TRADE, "time", "instrument", "quantity", "price"), {
        key: ({ id }) => id,
        tone: struck,
        empty: "No trades yet",
      }),
    { atMost: 1000 },
  );
  const events = live(() => api.get("/api/events", { alerts_only: true, limit: 30 }), activity, {
    atMost: 1000,
  });
  const overview = () =>
    Promise.all([api.get("/api/totals"), api.get("/api/alerts", { limit: 50 })]);
  return page(
    { title: "Market", tools },
    live(overview, ([sums, tasks]) => [totals(sums, tasks), toDo(tasks)], {
      atMost: 1000,
      every: 5000,
    }),
    h(
      "div",
      { class: "columns market" },
      panel(
        { title: "Instruments", class: "headless" },
        filters(fields, () => choose({})),
        list,
      ),
      mostTraded(),
      panel({ title: "Latest trades", tools: link("All", "trades") }, trades),
      panel("Notices and interruptions", events),
    ),
  );
}

function totals({ turnover, trades, up, down }, tasks) {
  const { status } = venue;
  const waiting = tasks.length + Boolean(status.failure);
  const [[currency, sum] = ["EUR", 0], ...others] = Object.entries(turnover);
  const more = others.length > 0 && ` and ${others.map(([name]) => name).join(", ")}`;
  return figures([
    ["Turnover today", [amount(sum), muted(` ${currency}`, more)]],
    ["Trades today", count(trades)],
    [
      "Up and down",
      [
        h("span", { class: "good" }, `▲ ${count(up)}`),
        " ",
        h("span", { class: "bad" }, `▼ ${count(down)}`),
      ],
    ],
    ["Instruments", count(status.instruments)],
    ["Interrupted", count(status.interruptions)],
    ["Halted or suspended", count(status.stopped)],
    ["Live orders", count(status.live_orders)],
    ["Logged on", [count(status.logged_on), muted(` of ${count(status.sessions)}`)]],
    [
      "Alerts",
      waiting ? h("span", { class: "bad" }, count(waiting)) : badge("Nothing to do", "good"),
    ],
  ]);
}

function toDo(tasks) {
  const step = (task) =>
    ({
      extended_interruption: () => link("Review", "interruptions", { isin: keyOf(task) }),
      mistrade_application: () => link("Decide", "mistrades", { trade: task.trade_id }),
      stopped: () => action("Resume trading", resumeMarket),
      quote_lapse: () => link("Obligations", "obligations", { member: task.member }),
    })[task.kind]();
  const item = (task) =>
    h(
      "li",
      { class: TO_DO[task.kind][1] },
      badge(...TO_DO[task.kind]),
      h("span", {}, task.text),
      step(task),
    );
  return (
    tasks.length > 0 &&
    panel(
      { title: "Needs doing", class: "headless" },
      h("ul", { class: "tasks scroll" }, tasks.map(item)),
    )
  );
}

function instruments({ rows, total }, choose) {
  const offset = Number(param("offset"));
  const figure = (title, sort, name) => ({
    title,
    sort,
    class: "num",
    cell(row) {
      const text = price(row[name], decimalsOf([row.bid, row.ask, row.last_price]));
      return sort === "last" ? h("strong", {}, text) : text;
    },
  });
  const notes = (row) => [
    row.to_do
      .filter((alert) => param("to_do_only") || URGENT.includes(alert))
      .map((alert) => badge(...TO_DO[alert])),
    row.alerts.includes("no_price_today") && badge("No price today"),
  ];
  const columns = [
    { title: "", unseen: "Watchlist", cell: star, class: "star" },
    { title: "Symbol", sort: "symbol", cell: (row) => h("strong", {}, instrumentLink(row)) },
    {
      title: "Name",
      sort: "name",
      cell: (row) => h("span", { title: row.name }, row.name),
      class: "rest",
    },
    roomy({ title: "ISIN", cell: (row) => muted(row.isin) }),
    {
      title: "Phase",
      sort: "phase",
      cell: (row) => [phaseBadge(row.phase), notes(row)],
      class: "phase",
    },
    figure("Bid", "bid", "bid"),
    figure("Ask", "ask", "ask"),
    figure("Last", "last", "last_price"),
    { title: "Change", sort: "change", cell: (row) => signed(row.change_percent), class: "num" },
    figure("High", "high", "high_price"),
    figure("Low", "low", "low_price"),
    { title: "Volume", sort: "volume", cell: (row) => count(row.volume), class: "num" },
    {
      title: "Turnover",
      sort: "turnover",
      cell: (row) => [amount(row.turnover), muted(` ${row.currency}`)],
      class: "num",
    },
  ];
  const sorting = { by: param("sort"), descending: Boolean(param("descending")) };
  // Text starts at A and figures with the largest. A third press gives the usual order again.
  sorting.choose = (sort) => {
    const first = !["symbol", "name", "phase"].includes(sort);
    if (sort !== sorting.by) choose({ sort, descending: first || "" });
    else if (sorting.descending === first) choose({ descending: !first || "" });
    else choose({ sort: "", descending: "" });
  };
  const nothing = !venue.status.instruments
    ? ["This venue has no instruments", "Add one under Setup."]
    : [
        "No instrument matches",
        param("watched_only")
          ? "A star puts one on the watchlist."
          : "Change the search or the filters.",
      ];
  const open = (row) => go("instrument", { isin: keyOf(row) });
  const tone = (row) => URGENT.includes(row.to_do[0]) && "bad";
  const turnTo = (to) => () => choose({ offset: Math.max(to, 0) || "" });
  return [
    table(rows, columns, { key: keyOf, open, tone, sorting, empty: nothing }),
    (total > PAGE || offset > 0) &&
      h(
        "footer",
        {},
        button("Previous", turnTo(offset - PAGE), { disabled: !offset }),
        button("Next", turnTo(offset + PAGE), { disabled: offset + PAGE >= total }),
        `${count(Math.min(offset + 1, total))} to ${count(offset + rows.length)} of ${count(total)}`,
      ),
  ];
}

function mostTraded() {
  const draw = priceChart();
  const load = async () => {
    const [top] = (
      await api.get("/api/market-watch", { sort: "turnover", descending: true, limit: 1 })
    ).rows;
    return [top, top && (await api.get(route`/api/instruments/${keyOf(top)}/chart`))];
  };
  const render = ([top, chart]) =>
    panel(
      { title: "Most traded", note: top && [instrumentLink(top), " ", signed(top.change_percent)] },
      top ? draw(chart, { close: top.previous_close }) : empty("No instruments"),
    );
  return live(load, render, { atMost: 3000, every: 10_000 });
}

function activity(events) {
  if (!events.length)
    return empty("None yet", "Interruptions, halts and the exchange's notices appear here.");
  const item = (event) =>
    h(
      "li",
      { "data-key": event.id },
      muted(when(event.time)),
      h(
        "p",
        {},
        event.isin && [h("strong", {}, instrumentLink(event)), " "],
        event.kind === "phase"
          ? [phaseBadge(event.phase), muted(` after ${words(event.previous).toLowerCase()}`)]
          : [
              event.headline,
              muted(` · ${event.members ? `To ${event.members.join(", ")}. ` : ""}${event.text}`),
            ],
      ),
    );
  return h(
    "ol",
    { class: "feed scroll", tabindex: "0", "aria-label": "Newest first" },
    events.map(item),
  );
}
