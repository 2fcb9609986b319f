import { go, param, remember } from "../../lib/address.js";
import { api, route } from "../../lib/api.js";
import { legend } from "../../lib/chart.js";
import { h } from "../../lib/dom.js";
import { amount, count, decimalsOf, plural, price, words } from "../../lib/format.js";
import { action, ask, button, reasonField } from "../../lib/forms.js";
import { live } from "../../lib/live.js";
import { table } from "../../lib/table.js";
import { callout, figures, link, muted, page, panel, phaseBadge } from "../../lib/ui.js";
import { keyOf, symbolOf, when } from "../../lib/venue.js";
import { curvesChart, curvesPanel, priceChart, priceLegend } from "../charts.js";
import { ORDER, QUOTE, TRADE, pick, roomy, signed, struck } from "../columns.js";
import { LEVELS, ladder } from "../ladder.js";
import { correctReferencePrice, widenRanges } from "./steering.js";

const PERIODS = { 10: "10 min", 60: "1 h", "": "Today" };
const ORDERS = 100;
const atClose = ({ phase }) => phase === "trade_at_close";
const PLACES = {
  "": "This instrument has no orders.",
  hidden: "No hidden orders or icebergs.",
  waiting: "No order waits for a stop or an event.",
  parked: "No order waits for a phase that admits it.",
  dark: "The midpoint and block books are empty.",
  pending: "No order is held back by a freeze.",
  quotes: "No provider is quoting.",
};

export default function instrument(params) {
  const isin = params.get("isin") ?? "";
  const path = route`/api/instruments/${isin}`;
  const [drawPrices, drawCurves] = [priceChart(), curvesChart()];
  const load = async () => {
    const [about, book] = await Promise.all([
      api.get(path),
      api.get(`${path}/operator-book`, { depth: LEVELS }),
    ]);
    // Where calls come and go all the time, the curves stay, or the page would keep jumping.
    const curved = (book.in_call && !atClose(book)) || about.model !== "continuous";
    return { about, book, curves: curved && (await api.get(`${path}/curves`)) };
  };
  let marks = {};
  const prices = live(
    () => api.get(`${path}/chart`, { minutes: param("minutes") }),
    (chart) => [
      drawPrices(chart, { ...marks, wide: param("wide") }),
      chart.bars.length > 0 && h("footer", {}, priceLegend(chart, marks)),
    ],
    { atMost: 1500, every: 5000 },
  );
  const trades = live(
    () => api.get("/api/trades", { isin, newest_first: true, limit: 40 }),
    tradeTable,
    { atMost: 1000 },
  );
  const orders = live(
    () => resting(isin),
    (show) => show(),
    { atMost: 1000 },
  );
  const choose = (values, region) => {
    remember(values);
    region.reload();
    whole.reload();
  };
  const whole = live(load, ({ about, book, curves }) => {
    const ranges = { dynamic_range: book.dynamic_range, static_range: book.static_range };
    marks = { ranges, close: about.previous_close };
    const pressed = (holds) => ({ "aria-pressed": String(Boolean(holds)) });
    const scales = [
      Object.entries(PERIODS).map(([minutes, label]) =>
        button(label, () => choose({ minutes }, prices), pressed(minutes === param("minutes"))),
      ),
      (book.dynamic_range || book.static_range) &&
        button(
          "Fit ranges",
          () => choose({ wide: param("wide") ? "" : 1 }, prices),
          pressed(param("wide")),
        ),
    ];
    const place = (where) =>
      button(words(where || "all"), () => choose({ where }, orders), {
        "aria-pressed": String(where === param("where")),
      });
    return page(
      {
        title: symbolOf(about),
        note: [about.name, about.isin, about.currency, `tick ${about.tick}`]
          .filter(Boolean)
          .join(" · "),
        tools: controls(about, book, path),
      },
      book.phase === "extended_volatility_call" &&
        callout(
          "bad",
          "This interruption does not end by itself (§ 98). ",
          link("Review and release it", "interruptions", { isin: keyOf(about) }),
        ),
      atClose(book) &&
        callout(
          "violet",
          "Only orders that opted in trade now, and only at the closing price. The others wait, so the book may be crossed.",
        ),
      summary(about, book),
      h(
        "div",
        { class: "columns instrument", "data-key": "grid" },
        h(
          "div",
          { class: "stack" },
          panel(
            {
              title: "Order book",
              class: "book",
              tools: legend(["block violet", "Hidden from the market"]),
            },
            ladder(book),
          ),
          panel({ title: "Trades", tools: link("All", "trades", { isin: keyOf(about) }) }, trades),
        ),
        h(
          "div",
          { class: "stack" },
          panel({ title: "Price", class: "graph prices", tools: scales }, prices),
          curves && curvesPanel(drawCurves(curves)),
          panel({ title: "Orders", tools: Object.keys(PLACES).map(place) }, orders),
        ),
      ),
    );
  });
  return whole;
}

function summary(about, book) {
  const range = (bounds) =>
    bounds
      ? `${rounded(bounds.low, Math.ceil)} – ${rounded(bounds.high, Math.floor)}`
      : muted("None");
  const decimals = decimalsOf([about.tick]);
  const rounded = (text, inwards) =>
    (inwards(Number((text * 10 ** decimals).toFixed(6))) / 10 ** decimals).toFixed(decimals);
  const { expected } = book;
  const quoted = ["market_maker", "specialist"].includes(about.model);
  const [quote] = book.quotes;
  const surplus = expected?.surplus
    ? `, ${count(Math.abs(expected.surplus))} left to ${expected.surplus > 0 ? "buy" : "sell"}`
    : "";
  return figures([
    [
      "Phase",
      [phaseBadge(about.phase), about.phase_ends && muted(` until ${when(about.phase_ends)}`)],
    ],
    expected && [
      "Expected",
      [price(expected.price, decimals), muted(` for ${count(expected.volume)}${surplus}`)],
    ],
    [
      "Last",
      [
        price(about.last_price, decimals),
        " ",
        about.last_price && h("small", {}, signed(about.change_percent)),
      ],
    ],
    quoted && [
      quote?.binding === false ? "Indicative quote" : "Quote",
      quote && `${price(quote.bid, decimals)} – ${price(quote.ask, decimals)}`,
    ],
    ["Reference", price(about.reference_price, decimals)],
    [
      "Low and high",
      about.low_price &&
        `${price(about.low_price, decimals)} – ${price(about.high_price, decimals)}`,
    ],
    ["Volume", count(about.volume)],
    ["Turnover", amount(about.turnover)],
    !quoted && ["Dynamic range", range(book.dynamic_range)],
    !quoted && ["Static range", range(book.static_range)],
  ]);
}

function controls(about, book, path) {
  const name = symbolOf(about);
  const post = (verb, body) =>
    api.post(`${path}/${verb}`, body).then((now) => `${name}: ${words(now.phase).toLowerCase()}`);
  const stop = (verb, text) =>
    button(
      words(verb),
      () =>
        ask(`${words(verb)} ${name}`, text, {
          fields: [reasonField()],
          submit: `${words(verb)} trading`,
          tone: "final",
          run: (values) => post(verb, values),
        }),
      { tone: "danger" },
    );
  const stopped = ["halted", "suspended"].includes(book.phase);
  const options = book.phases
    .filter((phase) => !["halted", "suspended"].includes(phase))
    .map((phase) => [phase, words(phase)]);
  const setPhase = () =>
    ask(
      `Set the phase of ${name}`,
      "It stays there until you move it on, or until the schedule's next step.",
      {
        fields: [
          { name: "phase", label: "Phase", options, value: book.phase, wide: true },
          reasonField(),
        ],
        submit: "Set the phase",
        run: (values) => post("phase", values),
      },
    );
  const ending = atClose(book) ? "End Trade-at-Close" : "End the call";
  const endCall = () =>
    ask(`${ending} in ${name}`, "It ends now, as if its time were up.", {
      fields: [reasonField()],
      submit: "End it now",
      run: (values) => post("uncross", values),
    });
  const crossBlocks = async () =>
    `${plural((await api.post(`${path}/block-cross`)).length, "block trade")} made`;
  return [
    book.in_call &&
      book.phase !== "extended_volatility_call" &&
      button(ending, endCall, { tone: "primary" }),
    stopped && action("Resume", () => post("resume"), { tone: "primary" }),
    book.phase === "continuous" && action("Cross blocks", crossBlocks),
    button("Set phase", setPhase),
    button("Reference price", () => correctReferencePrice(about)),
    (book.dynamic_range || book.static_range) && action("Ranges", () => widenRanges(about)),
    !stopped &&
      stop("halt", "Its quotes and non-persistent orders are deleted. The other orders stay."),
    book.phase !== "suspended" && stop("suspend", "All its orders and quotes are deleted."),
  ];
}

/** Gives a function that draws the orders or quotes that the address asks for. */
async function resting(isin) {
  const where = param("where");
  const quotes = where === "quotes";
  const rows = await api.get(quotes ? "/api/quotes" : "/api/orders", {
    isin,
    limit: ORDERS,
    where: quotes ? "" : where,
  });
  const columns = quotes
    ? pick(QUOTE, "member", "bid", "ask", "type")
    : [...pick(ORDER, "id", "member", "side", "open", "limit", "type"), roomy(ORDER.clientId)];
  return () => [
    table(rows, columns, { key: (row) => row.id ?? row.member, empty: ["None", PLACES[where]] }),
    rows.length === ORDERS && h("footer", {}, `The newest ${ORDERS}.`),
  ];
}

function tradeTable(trades) {
  const open = (trade) => go("mistrades", { trade: trade.id });
  const columns = [
    ...pick(TRADE, "time", "quantity", "price", "buyer", "seller"),
    roomy(TRADE.type),
  ];
  return table(trades, columns, {
    key: (trade) => trade.id,
    open,
    tone: struck,
    empty: "No trades yet",
  });
}
