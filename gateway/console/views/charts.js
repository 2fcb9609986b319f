// The price chart with both ranges, and the supply and demand curves.

import { chartBox, legend, plot, roundSteps, span, steps } from "../lib/chart.js";
import { svg } from "../lib/dom.js";
import { count, date, price, time } from "../lib/format.js";
import { empty, panel } from "../lib/ui.js";
import { venue } from "../lib/venue.js";

const TIME_STEPS = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400].map(
  (s) => s * 1000,
);
const moment = (text) => new Date(text).getTime();

function priceAxis([low, high], wanted) {
  const ticks = roundSteps(low, high, wanted);
  const decimals = Math.max(2, Math.ceil(-Math.log10((ticks[1] ?? high) - ticks[0]) - 1e-6));
  return { low, high, ticks, label: (value) => value.toFixed(Math.min(decimals, 8)) };
}

function timeAxis(low, high, wanted) {
  const days = high - low > 36 * 3600_000;
  const label = (at) =>
    days
      ? `${date(at).slice(5)} ${time(at).slice(0, 5)}`
      : time(at).slice(0, high - low > 600_000 ? 5 : 8);
  return { low, high, ticks: roundSteps(low, high, wanted, TIME_STEPS), label };
}

/** Gives a function of the prices and the ranges now in force. `zoomed` fits the prices alone. */
export function priceChart() {
  const box = chartBox();
  return (prices, ranges, zoomed) => {
    if (!prices.length)
      return empty("No price yet", "The chart starts with the first trade or auction.");
    const last = prices.at(-1);
    const now = Math.max(moment(venue.status.now), moment(last.time));
    const length = Math.max(now - moment(prices[0].time), 10_000);
    const across = (width) => timeAxis(now - length * 1.02, now + length * 0.04, width / 110);
    const points = [...prices, { ...last, ...ranges, time: now }, { time: now + length }];
    const bounds = points
      .flatMap((p) => [p.dynamic_range, p.static_range])
      .flatMap((r) => (r ? [r.low, r.high] : []));
    const values = [...prices.map((p) => p.price), ...(zoomed ? [] : bounds)].map(Number);
    return box.show((width, height) =>
      plot(
        {
          width,
          height,
          title: "Prices and ranges",
          across: across(width),
          up: priceAxis(span(values), height / 30),
        },
        (x, y) => {
          const path = (value) =>
            steps(points.map((p) => [x(moment(p.time)), value(p) == null ? null : y(value(p))]));
          const range = (name) =>
            ["low", "high"].map((end) =>
              svg("path", { class: name, d: path((p) => p[name]?.[end]) }),
            );
          const dot = (p) =>
            svg(
              "circle",
              {
                class: p.auction ? "auction" : "last",
                cx: x(moment(p.time)),
                cy: y(p.price),
                r: 3,
              },
              svg("title", {}, `${time(p.time)}: ${count(p.volume)} at ${price(p.price)}`),
            );
          return [
            range("static_range"),
            range("dynamic_range"),
            svg("path", { class: "price", d: path((p) => p.price) }),
            prices.filter((p) => p.auction || p === last).map(dot),
          ];
        },
      ),
    );
  };
}

export function curvesPanel(chart) {
  return panel(
    {
      title: "Supply and demand",
      class: "graph",
      tools: legend(["buy", "Demand"], ["sell", "Supply"]),
    },
    chart,
  );
}

/** Gives a function of the curves. Demand holds up to each limit, and supply from each limit on. */
export function curvesChart() {
  const box = chartBox();
  return ({ points, expected, market_demand: demanded, market_supply: supplied }) => {
    if (!points.length) return empty("No limit orders", "The curves appear with the first limit.");
    const [low, high] = span(points.map((point) => Number(point.price)));
    const most = Math.max(1, ...points.flatMap((point) => [point.demand, point.supply])) * 1.1;
    const up = (wanted) => ({
      low: 0,
      high: most,
      ticks: roundSteps(0, most, wanted).filter(Number.isInteger),
      label: count,
    });
    return box.show((width, height) =>
      plot(
        {
          width,
          height,
          title: "Supply and demand",
          across: priceAxis([low, high], width / 70),
          up: up(height / 28),
        },
        (x, y) => {
          const curve = (tone, name, ordered, [from, to], start) => {
            const d = steps([
              [x(from), y(start)],
              ...ordered.map((p) => [x(p.price), y(p[name])]),
              [x(to), y(ordered.at(-1)[name])],
            ]);
            return svg(
              "g",
              { class: tone },
              svg("path", { class: "area", d: `${d}V${y(0)}H${x(from)}Z` }),
              svg("path", { class: "curve", d }),
            );
          };
          const cross = expected && [x(expected.price), y(expected.volume)];
          const leftward = cross?.[0] > width / 2;
          return [
            curve("buy", "demand", points.toReversed(), [high, low], demanded),
            curve("sell", "supply", points, [low, high], supplied),
            expected && [
              svg("line", { class: "expected", x1: cross[0], x2: cross[0], y1: 0, y2: height }),
              svg("circle", { class: "last", cx: cross[0], cy: cross[1], r: 4 }),
              svg(
                "text",
                {
                  class: "strong",
                  x: cross[0] + (leftward ? -8 : 8),
                  y: 22,
                  "text-anchor": leftward ? "end" : "start",
                },
                `${count(expected.volume)} at ${price(expected.price)}`,
              ),
            ],
          ];
        },
      ),
    );
  };
}
