// The frame around the views: navigation, the line's state, the clock and the keys.

import { current, go, href } from "./lib/address.js";
import { operator } from "./lib/api.js";
import { h, patch } from "./lib/dom.js";
import { date, time } from "./lib/format.js";
import { button, modal } from "./lib/forms.js";
import { refresh } from "./lib/live.js";
import { follow } from "./lib/stream.js";
import { offerToOtherTabs, takeFromAddress } from "./lib/token.js";
import { badge, empty, facts, page } from "./lib/ui.js";
import { introduce, venue } from "./lib/venue.js";
import { moveClock } from "./views/clock.js";
import { findInstrument } from "./views/find.js";
import { askName, askToken, tokenTaken } from "./views/identity.js";
import { VIEWS } from "./views/index.js";

const $ = (selector) => document.querySelector(selector);
const listed = () => VIEWS.filter((view) => view.group && (view.offered?.() ?? true));

const listing = (status) => `${status.instruments} ${status.members} ${status.sessions}`;

let shown = false;
let lastHeard = null;
let lastFrame = 0;

async function showView() {
  const { view: name, params } = current();
  const view = VIEWS.find((known) => known.name === name);
  const turn = ++lastFrame;
  shown = true;
  for (const dialog of document.querySelectorAll("dialog:not(.gate)")) dialog.close();
  drawFrame();
  let content = page("Not found", empty("The console has no such view", "Choose one on the left."));
  try {
    if (view) content = (await view.load()).default(params);
  } catch (error) {
    reportError(error);
    content = page(
      view.title,
      empty("This view could not be loaded", "Reload the page once the venue answers."),
    );
  }
  if (turn !== lastFrame) return;
  $("main").replaceChildren(content);
  $("main").scrollTo(0, 0);
  if (!$("#nav").contains(document.activeElement)) $("main").focus();
}

function drawFrame() {
  const { status, about } = venue;
  const name = current().view;
  const here = VIEWS.find((view) => view.name === name);
  const entry = (view, index, views) => [
    view.group !== views[index - 1]?.group && h("h2", {}, view.group),
    h(
      "a",
      {
        href: href(view.name),
        "data-key": view.name,
        "aria-current": view.name === (here?.under ?? name) && "page",
      },
      view.title,
      status && view.badge?.(status),
    ),
  ];
  const extras = [
    button("Keys", showKeys, { tone: "plain" }),
    button("Theme", switchTheme, { tone: "plain" }),
  ];
  patch($("#nav"), [listed().map(entry), h("footer", {}, extras)]);
  $("#find").disabled = $("#move-clock").disabled = !status;
  $("#operator").textContent = operator.name() ? `Operator: ${operator.name()}` : "Give your name";
  if (!status || !about) return;
  const { mode, speed } = about.clock;
  const pace = mode === "manual" ? "manual clock" : speed !== 1 && `${speed} × speed`;
  patch($("#clock"), [
    pace && badge(pace),
    " ",
    date(status.now),
    " ",
    h("strong", {}, time(status.now)),
    " Frankfurt",
  ]);
  $("#venue").textContent = about.comp_id;
  const waiting = status.extended_interruptions + status.open_mistrades;
  document.title = `${waiting ? `(${waiting}) ` : ""}${here?.title ?? "Not found"} · fwbsim ${about.comp_id}`;
}

function drawLine(word, tone, warning) {
  patch($("#line"), badge(word, tone));
  Object.assign($("#banner"), { hidden: !warning, className: tone });
  patch($("#banner"), warning);
  document.body.classList.toggle("stale", word !== "Live" && shown);
}

function showKeys() {
  const keys = (...names) => names.map((name) => [h("kbd", {}, name), " "]);
  modal(
    "Keys",
    facts([
      [keys("/"), "Find an instrument"],
      [keys("c"), "Move the clock"],
      ...listed().map((view) => [keys("g", view.key), view.title]),
      [keys("t"), "Go to the view's first table"],
      [keys("↑", "↓", "Enter"), "Move in a table, and open a row"],
      [keys("Esc"), "Close a dialog, or leave a field"],
    ]),
  );
}

function switchTheme() {
  const root = document.documentElement;
  const dark =
    (root.dataset.theme ?? (matchMedia("(prefers-color-scheme: dark)").matches && "dark")) ===
    "dark";
  localStorage.theme = root.dataset.theme = dark ? "light" : "dark";
}

let leader = false;
addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || $("dialog") || !shown) return;
  if (event.target.matches("input, select")) {
    if (event.key === "Escape") $("main").focus();
    return;
  }
  const view = leader && listed().find(({ key }) => key === event.key);
  const commands = {
    "/": findInstrument,
    "?": showKeys,
    c: moveClock,
    t: () => $("main tr[tabindex='0']")?.focus(),
  };
  const command = view ? () => go(view.name) : commands[event.key];
  leader = event.key === "g" && !view;
  if (command) event.preventDefault();
  command?.();
});

if (localStorage.theme) document.documentElement.dataset.theme = localStorage.theme;
$("#skip").onclick = () => $("main").focus();
$("#find").onclick = findInstrument;
$("#move-clock").onclick = moveClock;
$("#operator").onclick = operator.ask = () => askName().then(drawFrame);
takeFromAddress();
drawFrame();
drawLine("Connecting", "quiet");

const reconnect = follow({
  async connected() {
    await introduce();
    tokenTaken();
    offerToOtherTabs();
    refresh(true);
  },
  status(status) {
    if (status.revision !== venue.status?.revision) refresh();
    if (venue.status && listing(status) !== listing(venue.status)) introduce().catch(() => {});
    venue.status = status;
    lastHeard = new Date();
    if (status.failure) drawLine("Stopped", "bad", status.failure);
    else drawLine("Live", "good");
    if (shown) drawFrame();
    else if (venue.about && !document.hidden) showView();
  },
  lost({ status }) {
    if (status === 401) {
      drawLine("Locked", "quiet");
      askToken(reconnect);
      return;
    }
    const since = lastHeard ? `What you see is as of ${time(lastHeard)}. ` : "";
    drawLine("Stale", "warn", `The venue does not answer. ${since}Reconnecting…`);
  },
});

addEventListener("token", reconnect);
addEventListener("hashchange", ({ oldURL }) => {
  if (takeFromAddress(new URL(oldURL).hash)) reconnect();
  if (shown && location.href !== oldURL) showView();
});
