// Parts of a page that keep themselves up to date for as long as they are shown.

import { h, patch } from "./dom.js";
import { page } from "./ui.js";

const regions = new WeakMap();
let lastId = 0;
let aim = { row: null, until: 0 };
const AIMING = 1500;
const TICK = 100;
const REST = 5; // A region waits this many times its last answer's duration, to spare a busy venue.

/**
 * Loads now, and again whenever the venue has changed, at most once in `atMost` milliseconds.
 * `every` also reloads by the clock. If a reload fails, the last answer stays, marked as such.
 */
export function live(load, render, { every = Infinity, atMost = 500 } = {}) {
  const element = h(
    "div",
    { class: "live", "data-own": true, "data-key": `live ${++lastId}` },
    loading(),
  );
  const region = { element, every, atMost, due: true, notBefore: 0, loaded: 0, turn: 0 };
  region.reload = async () => {
    const [turn, started] = [++region.turn, performance.now()];
    Object.assign(region, { due: false, notBefore: Infinity });
    let problem = null;
    try {
      const answer = await load();
      if (turn !== region.turn) return;
      region.show = () => render(answer);
    } catch (error) {
      if (turn !== region.turn) return;
      if (error.status === undefined) reportError(error);
      if (error.status >= 400 && error.status < 500 && !cutOff(error)) region.show = null;
      problem = error;
    }
    region.loaded = performance.now();
    region.notBefore = region.loaded + Math.max(atMost, REST * (region.loaded - started));
    region.due ||= cutOff(problem);
    const quiet = cutOff(problem) && region.show; // The banner says that all is stale.
    patch(element, [problem && !quiet && failure(problem, element, region), region.show?.()]);
    tick(); // For the regions within this one.
  };
  element.reload = region.reload;
  element.redraw = () => patch(element, region.show?.());
  regions.set(element, region);
  setTimeout(tick);
  return element;
}

const cutOff = (error) => [0, 401].includes(error?.status);

function shown() {
  return [...document.querySelectorAll(".live")].map((element) => regions.get(element));
}

function loading() {
  return h("p", { class: "loading", role: "status", "data-key": "loading" }, "Loading…");
}

function failure(error, element, region) {
  const said = h("p", { class: "refusal", role: "alert", "data-key": "failure" }, error.message);
  const wholeView = !region.show && element.parentElement?.matches("main");
  return wholeView ? page("This cannot be shown", said) : said;
}

/** The venue has changed. `atOnce` is for what the operator has just done. */
export function refresh(atOnce = false) {
  for (const region of shown()) {
    region.due = true;
    if (atOnce) region.notBefore = 0;
  }
  if (atOnce) tick();
}

function tick() {
  const now = performance.now();
  for (const region of shown()) {
    if (document.hidden && region.turn) continue;
    if (now < aim.until && region.notBefore && aim.row.closest(".live") === region.element)
      continue;
    if (now >= region.notBefore && (region.due || now >= region.loaded + region.every))
      region.reload();
  }
}

// A row must not slide away between aiming and clicking, least of all one with a Delete button.
addEventListener("pointermove", ({ target }) => {
  const row = target.closest?.("tr.openable, tr:has(button)");
  aim = { row, until: row ? performance.now() + AIMING : 0 };
});

setInterval(tick, TICK);
