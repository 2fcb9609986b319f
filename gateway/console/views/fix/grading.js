import { param, remember } from "../../lib/address.js";
import { api, route } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { count, dateTime, plural, words } from "../../lib/format.js";
import { action } from "../../lib/forms.js";
import { live } from "../../lib/live.js";
import { table } from "../../lib/table.js";
import {
  badge,
  callout,
  empty,
  facts,
  figures,
  link,
  mono,
  muted,
  page,
  panel,
} from "../../lib/ui.js";

const VERDICTS = { failed: "bad", incomplete: "warn", no_traffic: "quiet" };

/** A busy session always has a few messages queued, which is no reason for a warning. */
function verdict({ verdict: name, waiting, ungraded }) {
  const passing = name === "passed" || (name === "incomplete" && waiting > 0 && !ungraded);
  return passing ? badge("Passed so far", "good") : badge(words(name), VERDICTS[name]);
}

const SESSIONS = [
  {
    title: "Session",
    cell: (grade) => h("strong", { title: grade.session }, grade.session),
    class: "rest",
  },
  { title: "Verdict", cell: verdict },
];

const CHECKS = [
  {
    title: "Check",
    cell: (check) => h("span", { title: check.rule }, check.title),
    class: "wrap fill",
  },
  { title: "Occasions", cell: (check) => count(check.occasions), class: "num" },
  { title: "Result", cell: result },
];

const REJECTS = [
  { title: "By", cell: (reject) => words(reject.by) },
  { title: "Count", cell: (reject) => count(reject.count), class: "num" },
  {
    title: "Cause",
    cell: (reject) => [h("div", {}, `${reject.kind}: ${reject.cause}`), muted(reject.example)],
    class: "wrap fill",
  },
];

export default function grading() {
  const load = async () => {
    const all = await api.get("/api/grades", { wait: false });
    const chosen =
      all.find((grade) => grade.session === param("session")) ??
      all.find((grade) => grade.verdict !== "no_traffic") ??
      all[0];
    return {
      all,
      grade:
        chosen && (await api.get(route`/api/sessions/${chosen.session}/grade`, { wait: false })),
    };
  };
  const open = ({ session }) => {
    remember({ session });
    region.reload();
  };
  const render = ({ all, grade }) => {
    const selected = (row) => row.session === grade.session;
    const sessions = table(all, SESSIONS, {
      key: (row) => row.session,
      open,
      selected,
      empty: "No session",
    });
    return h(
      "div",
      { class: "columns grading" },
      panel("Sessions", sessions),
      grade && detail(grade),
    );
  };
  const region = live(load, render, { every: 3000, atMost: 1500 });
  return page(
    { title: "Grading", note: "Each session's traffic is checked as it comes, with no script" },
    region,
  );
}

function result({ occasions, failures, warnings }) {
  if (failures) return badge(plural(failures, "failure"), "bad");
  if (warnings) return badge(plural(warnings, "warning"), "warn");
  return occasions ? badge("Passed", "good") : muted("Not exercised");
}

function detail(grade) {
  const { session } = grade;
  const afresh = () =>
    api
      .delete(route`/api/sessions/${session}/grade`)
      .then(() => `The grade of ${session} starts afresh`);
  const tools = [link("Messages", "messages", { session }), action("Start afresh", afresh)];
  return h(
    "div",
    { class: "stack", "data-key": session },
    panel(
      { title: session, note: grade.begin_string, tools },
      grade.notes.map((note) => callout("warn", note)),
      figures([
        ["Verdict", verdict(grade)],
        ["Failures", count(grade.failures)],
        ["Warnings", count(grade.warnings)],
        ["From the client", count(grade.client_messages)],
        ["From the venue", count(grade.venue_messages)],
        ["Queued", count(grade.waiting)],
        ["Passed over", count(grade.ungraded)],
      ]),
    ),
    grade.findings.length > 0 && panel("Findings", grade.findings.map(finding)),
    h(
      "div",
      { class: "columns" },
      panel("Checks", table(grade.checks, CHECKS, { key: (check) => check.check })),
      h(
        "div",
        { class: "stack" },
        panel("Rejects by cause", table(grade.rejects, REJECTS, { empty: "None" })),
        panel({ title: "Features", note: "Outlined: not exercised" }, features(grade.features)),
      ),
    ),
  );
}

function finding({ check, title, severity, time, expected, received, rule, messages }) {
  const line = ({ sender, text, culprit }) =>
    h("p", { class: ["transcript", culprit && "bad"] }, muted(words(sender)), mono(text));
  return h(
    "div",
    { class: "finding", "data-key": `${check} ${time}` },
    h(
      "div",
      { class: "row" },
      badge(words(severity), severity === "failure" ? "bad" : "warn"),
      h("strong", {}, title),
      muted(dateTime(time)),
    ),
    facts([
      ["Expected", expected],
      ["Received", received],
      ["Rule", rule],
    ]),
    messages.length > 0 &&
      h("details", {}, h("summary", {}, "The messages around it"), messages.map(line)),
  );
}

function features(all) {
  if (!all.length) return empty("None");
  const chip = ({ name, count: times, refused }) =>
    badge(
      times ? `${name} ${count(times)}${refused ? `, ${count(refused)} refused` : ""}` : name,
      refused ? "warn" : times ? "good" : "quiet",
    );
  const groups = [...new Set(all.map((feature) => feature.group))];
  return facts(
    groups.map((group) => [group, all.filter((feature) => feature.group === group).map(chip)]),
    "facts features",
  );
}
