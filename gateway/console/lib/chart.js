// The frame of a chart: scales, grid and labels, drawn in pixels so that text stays sharp.

import { h, patch, svg } from "./dom.js";

const MARGIN = { top: 10, right: 62, bottom: 22, left: 12 };
const drawings = new WeakMap();

/** Draws again when its size changes. */
const sizes = new ResizeObserver((entries) => {
  for (const { target } of entries) target.isConnected ? redraw(target) : sizes.unobserve(target);
});

function redraw(box) {
  const [width, height] = [box.clientWidth, box.clientHeight];
  if (width) patch(box, drawings.get(box)(width, height));
}

/** A box that lasts. `box.show(draw)` fills it with `draw(width, height)`, and gives the box. */
export function chartBox() {
  const box = h("div", { class: "chart", "data-own": true, "data-key": "chart" });
  box.show = (draw) => {
    drawings.set(box, draw);
    sizes.observe(box);
    redraw(box);
    return box;
  };
  return box;
}

/** About `wanted` round numbers from low to high. */
export function roundSteps(low, high, wanted, ladder = null) {
  const rough = (high - low) / wanted;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step =
    (ladder ?? [1, 2, 5, 10].map((n) => n * power)).find((size) => size >= rough) ?? rough;
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

/** Low and high with some air, and never equal. */
export function span(values, air = 0.06) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const pad = (high - low) * air || Math.abs(high) * 0.005 || 1;
  return [low - pad, high + pad];
}

/** An axis is `{low, high, ticks, label}`. `draw(x, y)` gives what lies inside the frame. */
export function plot({ width, height, title, across, up }, draw) {
  const [left, right, top, bottom] = [
    MARGIN.left,
    width - MARGIN.right,
    MARGIN.top,
    height - MARGIN.bottom,
  ];
  const scale =
    ({ low, high }, from, to) =>
    (value) =>
      Math.round((from + ((value - low) / (high - low)) * (to - from)) * 10) / 10;
  const [x, y] = [scale(across, left, right), scale(up, bottom, top)];
  const row = (value) => [
    svg("line", { class: "grid", x1: left, x2: right, y1: y(value), y2: y(value) }),
    svg("text", { x: right + 8, y: y(value) + 4 }, up.label(value)),
  ];
  const column = (value) =>
    x(value) > left + 16 &&
    svg("text", { x: x(value), y: height - 6, "text-anchor": "middle" }, across.label(value));
  const inside = { x: left, y: top, width: right - left, height: bottom - top };
  return svg(
    "svg",
    { width, height, role: "img", "aria-label": title },
    svg("g", {}, up.ticks.map(row), across.ticks.map(column)),
    svg("svg", { ...inside, viewBox: Object.values(inside).join(" ") }, draw(x, y)),
  );
}

/** A path that holds each value until the next. A null value leaves a gap. */
export function steps(points) {
  let drawing = false;
  const parts = points.map(([x, y]) => {
    const part = drawing ? `H${x}${y == null ? "" : `V${y}`}` : y == null ? "" : `M${x} ${y}`;
    drawing = y != null;
    return part;
  });
  return parts.join("");
}

/** Pairs of a class and what it stands for. */
export function legend(...entries) {
  return h(
    "span",
    { class: "legend" },
    entries.filter(Boolean).map(([kind, text]) => h("span", { class: kind }, text)),
  );
}
