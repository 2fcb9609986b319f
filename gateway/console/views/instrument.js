import { go, param, remember } from "../lib/address.js";
import { api, route } from "../lib/api.js";
import { legend } from "../lib/chart.js";
import { h } from "../lib/dom.js";
import { NONE, count, decimalsOf, limit, plural, price, words } from "../lib/format.js";
import { action, ask, button } from "../lib/forms.js";
import { live } from "../lib/live.js";
import { table } from "../lib/table.js";
import { callout, empty, figures, link, muted, page, panel, phaseBadge } from "../lib/ui.js";
import { keyOf, symbolOf, when } from "../lib/venue.js";
import { curvesChart, priceChart } from "./charts.js";
import { ORDER, QUOTE, TRADE, change, pick, struck } from "./columns.js";

const LEVELS = 50;
const ORDERS = 100;
const PLACES = {
  "": "This instrument has no orders.",
  visible: "No order shows in full in the book.",
  hidden: "No hidden orders or icebergs.",
  waiting: "No order waits for a stop or an event.",
  parked: "No order waits for a phase that admits it.",
  dark: "The midpoint and block books are empty.",
  pending: "No order is held back by a freeze.",
};

export default function instrument(params) {
  const isin = params.get("isin") ?? "";
  const path = route`/api/instruments/${isin}`;
  const [drawPrices, drawCurves] = [priceChart(), curvesChart()];
  const load = async () => {
    const [about, book] = await Promise.all([api.get(path), api.get(`${path}/operator-book`, { depth: LEVELS })]);
    return { about, book, curves: book.in_call && (await api.get(`${path}/curves`)) };
  };
  let ranges = {};
  const prices = live(() => api.get(`${path}/prices`), (points) => drawPrices(points, ranges, param("zoom")), { atMost: 1500, every: 5000 });
  const trades = live(() => api.get("/api/trades", { isin, newest_first: true, limit: 40 }), tradeTable, { atMost: 1000 });
  const orders = live(() => api.get("/api/orders", { isin, where: param("where"), limit: ORDERS }), orderTable, { atMost: 1000 });
  const choose = (values, region) => {
    remember(values);
    region.reload();
    whole.reload();
  };
  const whole = live(load, ({ about, book, curves }) => {
    ranges = { dynamic_range: book.dynamic_range, static_range: book.static_range };
    const zoom = button("Zoom", () => choose({ zoom: param("zoom") ? "" : 1 }, prices), { "aria-pressed": String(Boolean(param("zoom"))) });
    const key = legend(["dynamic_range", "Dynamic range"], ["static_range", "Static range"], ["auction", "Auction"]);
    const place = (where) => button(words(where || "all"), () => choose({ where }, orders), { "aria-pressed": String(where === param("where")) });
    return page(
      { title: symbolOf(about), note: [about.name, about.isin, about.currency, `${words(about.model)} model`].filter(Boolean).join(" · "), tools: controls(about, book, path) },
      book.phase === "extended_volatility_call" &&
        callout("bad", "This interruption does not end by itself (§ 98). ", link("Review and release it", "interruptions", { isin: keyOf(about) })),
      summary(about, book),
      h(
        "div",
        { class: "instrument", "data-key": "grid" },
        panel({ title: "Order book", note: "with what the market cannot see", class: "book" }, ladder(book)),
        h(
          "div",
          { class: "stack charts" },
          curves && panel({ title: "Supply and demand", tools: legend(["buy", "Demand"], ["sell", "Supply"]) }, drawCurves(curves)),
          panel({ title: "Price", tools: [key, zoom] }, prices),
        ),
        panel({ title: "Orders", note: count(book.live_orders), class: "orders", tools: Object.keys(PLACES).map(place) }, orders),
        panel({ title: "Trades", class: "trades", tools: link("All", "trades", { isin: keyOf(about) }) }, trades),
      ),
    );
  });
  return whole;
}

function summary(about, book) {
  const range = (bounds) => (bounds ? `${rounded(bounds.low, Math.ceil)} – ${rounded(bounds.high, Math.floor)}` : muted("None"));
  const decimals = decimalsOf([about.tick]);
  const rounded = (text, inwards) => (inwards(Number((text * 10 ** decimals).toFixed(6))) / 10 ** decimals).toFixed(decimals);
  const { expected } = book;
  const surplus = expected?.surplus ? `, ${count(Math.abs(expected.surplus))} left to ${expected.surplus > 0 ? "buy" : "sell"}` : "";
  return figures([
    ["Phase", [phaseBadge(about.phase), about.phase_ends && muted(` until ${when(about.phase_ends)}`)]],
    expected && ["Expected", [price(expected.price, decimals), muted(` for ${count(expected.volume)}${surplus}`)]],
    ["Last", [price(about.last_price, decimals), " ", about.last_price && h("small", {}, change(about.last_price, about.closing_price))]],
    ["Close", price(about.closing_price, decimals)],
    ["Dynamic range", range(book.dynamic_range)],
    ["Static range", range(book.static_range)],
    ["Tick", about.tick],
  ]);
}

function controls(about, book, path) {
  const name = symbolOf(about);
  const post = (verb, body) => api.post(`${path}/${verb}`, body).then((now) => `${name}: ${words(now.phase).toLowerCase()}`);
  const stop = (verb, text) =>
    button(words(verb), () => ask(`${words(verb)} ${name}`, text, { submit: `${words(verb)} trading`, tone: "final", run: () => post(verb) }), { tone: "danger" });
  const stopped = ["halted", "suspended"].includes(book.phase);
  const options = book.phases.filter((phase) => !["halted", "suspended"].includes(phase)).map((phase) => [phase, words(phase)]);
  const setPhase = () =>
    ask(`Set the phase of ${name}`, "It stays there until you move it on, or until the schedule's next step.", {
      fields: [{ name: "phase", label: "Phase", options, value: book.phase, wide: true }],
      submit: "Set the phase",
      run: (values) => post("phase", values),
    });
  const crossBlocks = async () => `${plural((await api.post(`${path}/block-cross`)).length, "block trade")} made`;
  return [
    book.in_call && book.phase !== "extended_volatility_call" && action("End the call", () => post("uncross"), { tone: "primary" }),
    stopped && action("Resume", () => post("resume"), { tone: "primary" }),
    book.phase === "continuous" && action("Cross blocks", crossBlocks),
    button("Set phase", setPhase),
    !stopped && stop("halt", "Its quotes and non-persistent orders are deleted. The other orders stay."),
    book.phase !== "suspended" && stop("suspend", "All its orders and quotes are deleted."),
  ];
}

function ladder({ bids, asks, quotes }) {
  const decimals = decimalsOf([...bids.levels, ...asks.levels].map((level) => level.price));
  const most = Math.max(...[...bids.levels, ...asks.levels].map((level) => level.shown + level.hidden));
  const size = (level, tone) =>
    level
      ? h(
          "span",
          { class: ["depth", tone], style: { "--shown": level.shown / most, "--all": (level.shown + level.hidden) / most } },
          level.shown ? count(level.shown) : NONE,
          level.hidden > 0 && h("span", { class: "violet", title: "Hidden" }, `+${count(level.hidden)}`),
        )
      : "";
  const at = (level, tone) => (level ? h("strong", {}, h("span", { class: tone }, limit(level.price, decimals))) : "");
  const columns = [
    { title: "Orders", cell: ([bid]) => muted(bid?.orders) },
    { title: "Size", cell: ([bid]) => size(bid, "buy"), class: "num size" },
    { title: "Bid", cell: ([bid]) => at(bid, "buy"), class: "num" },
    { title: "Ask", cell: ([, ask]) => at(ask, "sell") },
    { title: "Size", cell: ([, ask]) => size(ask, "sell"), class: "size" },
    { title: "Orders", cell: ([, ask]) => muted(ask?.orders), class: "num" },
  ];
  const rows = Array.from({ length: Math.max(bids.levels.length, asks.levels.length) }, (_, i) => [bids.levels[i], asks.levels[i]]);
  const parked = ({ conditional: level }, side) =>
    level && h("span", {}, `${count(level.quantity)} to ${side} parked at ${level.price} in ${plural(level.orders, "conditional order")} (§ 67(5)).`);
  const cut = Math.max(bids.level_count, asks.level_count) > LEVELS;
  const notes = [parked(bids, "buy"), parked(asks, "sell"), cut && `The best ${LEVELS} of ${count(bids.level_count)} and ${count(asks.level_count)} levels.`];
  return [
    table(rows, columns, { empty: "The book is empty" }),
    notes.some(Boolean) && h("footer", {}, notes),
    quotes.length > 0 && h("div", { class: "quotes" }, table(quotes, [{ ...QUOTE.member, title: "Quote of" }, ...pick(QUOTE, "bid", "ask", "type")])),
  ];
}

function orderTable(orders) {
  if (!orders.length) return empty("No orders", PLACES[param("where")]);
  return [
    table(orders, pick(ORDER, "id", "member", "side", "open", "limit", "type", "clientId"), { key: (order) => order.id }),
    orders.length === ORDERS && h("footer", {}, `The newest ${ORDERS}.`),
  ];
}

function tradeTable(trades) {
  const open = (trade) => go("mistrades", { trade: trade.id });
  const columns = [...pick(TRADE, "time", "quantity", "price", "buyer", "seller"), { ...TRADE.type, class: "rest" }];
  return table(trades, columns, { key: (trade) => trade.id, open, tone: struck, empty: "No trades yet" });
}
