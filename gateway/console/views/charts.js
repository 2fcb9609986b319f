// The price chart with its ranges and phases, and the supply and demand curves.

import { chartBox, legend, plot, roundSteps, span, steps } from "../lib/chart.js";
import { svg } from "../lib/dom.js";
import { count, date, price, time, words } from "../lib/format.js";
import { empty, panel, phaseTone } from "../lib/ui.js";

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

const VOLUME_SHARE = 0.16; // Of the height, at the bottom.

/**
 * Gives a function of the API's chart and of `{close, ranges, wide}`. The scale fits the prices, or
 * with `wide` the ranges too.
 */
export function priceChart() {
  const box = chartBox();
  return ({ start, end, bars, phases }, { close, ranges = {}, wide }) => {
    if (!bars.length)
      return empty("No price yet", "The chart starts with the first trade or auction.");
    const length = Math.max(moment(end) - moment(start), 10_000);
    const [from, to] = [moment(end) - length * 1.01, moment(end) + length * 0.02];
    const bounds = Object.entries(ranges).flatMap(([name, r]) =>
      r
        ? [
            [name, r.low],
            [name, r.high],
          ]
        : [],
    );
    const values = [
      ...bars.flatMap((bar) => [bar.low, bar.high]),
      ...(wide ? bounds.map(([, at]) => at) : []),
    ];
    const [low, high] = span(values.map(Number), 0.14);
    const floor = low - (high - low) * VOLUME_SHARE;
    const most = Math.max(1, ...bars.map((bar) => bar.volume));
    const last = bars.at(-1);
    const draw = (x, y) => {
      const at = (bar) => x(moment(bar.time));
      const thickness = Math.max(1.5, (x(to) - x(from)) / 260);
      const level = (kind, value) =>
        svg("path", { class: kind, d: `M${x(from)} ${y(value)}H${x(to)}` });
      const line = bars
        .map(
          (bar, i) =>
            `${i ? `H${at(bar)}V` : `M${at(bar)} `}${y(bar.high)}V${y(bar.low)}V${y(bar.close)}`,
        )
        .join("");
      const volume = (bar) =>
        `M${at(bar) - thickness / 2} ${y(floor)}V${y(floor + ((low - floor) * bar.volume) / most)}h${thickness}V${y(floor)}`;
      const band = ({ phase, start: since, end: until }) => {
        const left = x(moment(since));
        const width = Math.max(x(moment(until)) - left, 2);
        const name = words(phase);
        return svg(
          "g",
          { class: ["band", phaseTone(phase)] },
          svg("title", {}, `${name}, ${time(since)} to ${time(until)}`),
          svg("rect", { x: left, y: y(high), width, height: y(floor) - y(high) }),
          width > name.length * 6 + 8 && svg("text", { x: left + 4, y: y(high) + 12 }, name),
        );
      };
      const dot = (kind, bar, value) =>
        svg(
          "circle",
          { class: kind, cx: at(bar), cy: y(value), r: 3 },
          svg("title", {}, `${time(bar.time)}: ${price(value)}`),
        );
      return [
        phases.map(band),
        svg("path", { class: "volume", d: bars.map(volume).join("") }),
        close && level("close", close),
        bounds.map(([name, value]) => level(name, value)),
        svg("path", { class: "price", d: `${line}H${x(moment(end))}` }),
        bars.filter((bar) => bar.auction).map((bar) => dot("auction", bar, bar.auction)),
        !last.auction && dot("last", last, last.close),
      ];
    };
    return box.show((width, height) =>
      plot(
        {
          width,
          height,
          title: `Prices from ${price(bars[0].close)} to ${price(last.close)}`,
          across: timeAxis(from, to, width / 80),
          up: { ...priceAxis([low, high], height / 34), low: floor },
        },
        draw,
      ),
    );
  };
}

export function priceLegend({ bars, phases }, { close, ranges }) {
  return legend(
    close && ["close", "Previous close"],
    ...Object.keys(ranges).map((name) => ranges[name] && [name, words(name)]),
    bars.some((bar) => bar.auction) && ["auction", "Auction"],
    ...[...new Set(phases.map(({ phase }) => phase))].map((phase) => [
      `block ${phaseTone(phase)}`,
      words(phase),
    ]),
  );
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
