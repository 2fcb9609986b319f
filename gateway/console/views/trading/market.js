import { go, param, remember } from "../../lib/address.js";
import { api, route } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { count, decimalsOf, price, words } from "../../lib/format.js";
import { ask, button, filters } from "../../lib/forms.js";
import { live } from "../../lib/live.js";
import { table } from "../../lib/table.js";
import { badge, empty, figures, link, mono, muted, page, panel, phaseBadge } from "../../lib/ui.js";
import { instrumentLink, keyOf, venue, when } from "../../lib/venue.js";
import { change } from "../columns.js";

const PAGE = 100;
const MODELS = ["continuous", "mini_auction", "auction", "market_maker", "specialist"];
const ALERTS = {
  extended_interruption: ["Needs release", "bad"],
  mistrade_application: ["Mistrade", "bad"],
  interruption: ["Interrupted", "warn"],
  stopped: ["No trading", "warn"],
  no_price_today: ["No price today", "warn"],
  quote_lapse: ["Quote lapse", "warn"],
};

export default function market() {
  const turnTo = (offset) => {
    remember({ offset: offset || "" });
    list.reload();
  };
  const wanted = () =>
    Object.fromEntries(
      ["search", "model", "alerts_only", "offset"].map((name) => [name, param(name)]),
    );
  const list = live(
    () => api.get("/api/market-watch", { ...wanted(), limit: PAGE }),
    (found) => instruments(found, turnTo),
    { atMost: 1000 },
  );
  const fields = [
    { name: "search", label: "Search", placeholder: "Symbol, name or ISIN", wide: true },
    {
      name: "model",
      label: "Trading model",
      options: [["", "All"], ...MODELS.map((model) => [model, words(model)])],
    },
    { name: "alerts_only", label: "Only with alerts", type: "checkbox" },
  ];
  const events = live(() => api.get("/api/events", { alerts_only: true, limit: 30 }), activity, {
    atMost: 1000,
  });
  return page(
    {
      title: "Market",
      tools: [button("Set an index", setIndex), button("Reset", reset, { tone: "danger" })],
    },
    live(async () => venue.status, totals),
    h(
      "div",
      { class: "columns market" },
      panel(
        "Instruments",
        filters(fields, () => turnTo(0)),
        list,
      ),
      panel("Alerts and notices", events),
    ),
  );
}

function setIndex() {
  const suggest = async () =>
    (await api.get("/api/indices")).map(({ name, value }) => [name, value]);
  ask("Set an index", "Orders-on-event that refer to it may be triggered.", {
    fields: [
      { name: "name", label: "Index", suggest, required: true },
      { name: "value", label: "Value", inputmode: "decimal", required: true },
    ],
    submit: "Set it",
    run: ({ name, value }) =>
      api.post(route`/api/indices/${name}`, { value }).then(() => `${name} is ${value}`),
  });
}

function reset() {
  ask(
    "Reset the venue",
    "Books, trades and the clock go back to the configured start. Only the audit trail is kept.",
    {
      submit: "Reset the venue",
      tone: "final",
      run: () => api.post("/api/reset").then(() => "The venue is reset"),
    },
  );
}

function totals(status) {
  const waiting = (number, view) =>
    number ? link(h("span", { class: "bad" }, count(number)), view) : "0";
  return figures([
    ["Instruments", count(status.instruments)],
    ["Interrupted", count(status.interruptions)],
    ["Waiting for release", waiting(status.extended_interruptions, "interruptions")],
    ["Halted or suspended", count(status.stopped)],
    ["Open mistrades", waiting(status.open_mistrades, "mistrades")],
    ["Live orders", count(status.live_orders)],
    ["Trades", count(status.trades)],
    ["Sessions logged on", [count(status.logged_on), muted(` of ${count(status.sessions)}`)]],
  ]);
}

function instruments({ rows, total }, turnTo) {
  const offset = Number(param("offset"));
  const inRow = (row, text) => price(text, decimalsOf([row.bid, row.ask, row.last_price]));
  const columns = [
    { title: "Symbol", cell: (row) => h("strong", {}, instrumentLink(row)) },
    { title: "Name", cell: (row) => h("span", { title: row.name }, row.name), class: "rest" },
    { title: "ISIN", cell: (row) => mono(row.isin, " ", muted(row.currency)) },
    { title: "Model", cell: (row) => muted(words(row.model)) },
    { title: "Phase", cell: (row) => phaseBadge(row.phase), class: "phase" },
    { title: "Bid", cell: (row) => inRow(row, row.bid), class: "num" },
    { title: "Ask", cell: (row) => inRow(row, row.ask), class: "num" },
    { title: "Last", cell: (row) => h("strong", {}, inRow(row, row.last_price)), class: "num" },
    { title: "Change", cell: (row) => change(row.last_price, row.closing_price), class: "num" },
    {
      title: "Alerts",
      cell: (row) => row.alerts.map((alert) => badge(...ALERTS[alert])),
      class: "alerts",
    },
  ];
  const nothing = venue.status.instruments
    ? ["No instrument matches", "Change the search or the filters."]
    : ["This venue has no instruments", "Add some to its configuration."];
  const open = (row) => go("instrument", { isin: keyOf(row) });
  const tone = (row) => ALERTS[row.alerts[0]]?.[1] === "bad" && "bad";
  return [
    table(rows, columns, { key: keyOf, open, tone, empty: nothing }),
    (total > PAGE || offset > 0) &&
      h(
        "footer",
        {},
        button("Previous", () => turnTo(Math.max(offset - PAGE, 0)), { disabled: !offset }),
        button("Next", () => turnTo(offset + PAGE), { disabled: offset + PAGE >= total }),
        `${count(Math.min(offset + 1, total))} to ${count(offset + rows.length)} of ${count(total)}`,
      ),
  ];
}

function activity(events) {
  if (!events.length)
    return empty("All quiet", "Interruptions, halts and the exchange's notices appear here.");
  const item = (event) =>
    h(
      "li",
      { "data-key": event.id },
      muted(when(event.time)),
      h("strong", {}, event.isin && instrumentLink(event)),
      event.kind === "phase"
        ? h(
            "p",
            {},
            phaseBadge(event.phase),
            muted(` after ${words(event.previous).toLowerCase()}`),
          )
        : h(
            "p",
            {},
            event.headline,
            muted(` · ${event.members ? `To ${event.members.join(", ")}. ` : ""}${event.text}`),
          ),
    );
  return h(
    "ol",
    { class: "feed scroll", tabindex: "0", "aria-label": "Newest first" },
    events.map(item),
  );
}
