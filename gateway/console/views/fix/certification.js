import { api } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { words } from "../../lib/format.js";
import { action } from "../../lib/forms.js";
import { live } from "../../lib/live.js";
import { table } from "../../lib/table.js";
import {
  badge,
  callout,
  empty,
  figures,
  link,
  meter,
  mono,
  muted,
  page,
  panel,
} from "../../lib/ui.js";

const TONES = {
  passed: "good",
  failed: "bad",
  skipped: "warn",
  incomplete: "warn",
  running: "info",
};

const DIFFERENCES = [
  { title: "What", cell: ({ field }) => field, class: "wrap" },
  { title: "Expected", cell: ({ expected }) => expected, class: "wrap" },
  { title: "Received", cell: ({ received }) => received, class: "wrap" },
];

function standing(run, item) {
  if (item.name === run.case) return "running";
  return item.outcome === "not_run" && !run.finished ? "waiting" : item.outcome;
}

function progress(run) {
  const chosen = run.cases.filter(({ outcome }) => outcome !== "left_out");
  const count = (...wanted) => chosen.filter((item) => wanted.includes(standing(run, item))).length;
  const done = chosen.length - count("waiting", "running");
  const tools = run.finished
    ? badge(words(run.verdict), TONES[run.verdict])
    : action("Stop the run", () => api.unsigned("/api/certification/stop"), { tone: "danger" });
  return panel(
    {
      title: "Progress",
      note: link(`Messages of ${run.comp_id}`, "messages", { session: run.comp_id }),
      tools,
    },
    figures([
      [
        "Cases",
        [
          `${done} of ${chosen.length} `,
          meter(done / chosen.length, count("failed") ? "bad" : "good"),
        ],
      ],
      ["Passed", count("passed")],
      ["Failed", count("failed")],
      ["Skipped or not run", count("skipped", "not_run")],
      ["Left out", run.cases.length - chosen.length],
    ]),
  );
}

function currentStep(run) {
  const item = run.cases.find(({ name }) => name === run.case);
  const tools = item && [
    run.step?.automatic === false &&
      action("My client holds this back", () =>
        api.unsigned("/api/certification/decline", { step: run.step.id }),
      ),
    action("Skip this case", () => api.unsigned("/api/certification/skip", { case: item.name })),
  ];
  const place = `FIX port ${run.fix_port}, ${run.dialect} dialect`;
  return panel(
    {
      title: item?.title ?? (run.finished ? "Finished" : "Waiting for the client"),
      key: `step ${run.case}`,
      note: item?.name,
      tools,
    },
    h(
      "div",
      { class: "pad stack" },
      h(
        "p",
        { class: "lead", role: "status" },
        run.step?.prompt ?? "The venue is playing its part…",
      ),
      run.finished
        ? muted("The venue stops now. The reports are where the command line asked for them.")
        : muted(item?.rule ?? place),
    ),
  );
}

const retry = (run, { name }) =>
  !run.finished &&
  action(`Retry ${name}`, () => api.unsigned("/api/certification/retry", { case: name }));

function failure(run, item) {
  const [finding] = item.findings;
  const message = ({ sender, text, at_fault }) => {
    const line = mono(`${sender}: ${text.replaceAll("|", "|\u200b")}`);
    return h("div", {}, at_fault ? h("strong", {}, line) : muted(line));
  };
  return panel(
    {
      title: item.title,
      key: `failure ${item.name}`,
      note: finding.where,
      tools: [retry(run, item), badge("Failed", "bad")],
    },
    h("div", { class: "pad" }, callout("bad", finding.summary)),
    finding.differences.length > 0 &&
      table(finding.differences, DIFFERENCES, { key: ({ field }) => field }),
    h(
      "div",
      { class: "pad stack" },
      h("p", {}, finding.rule),
      h("div", {}, finding.messages.map(message)),
    ),
  );
}

function cases(run) {
  const columns = [
    {
      title: "Result",
      cell: (item) => badge(words(standing(run, item)), TONES[standing(run, item)]),
    },
    { title: "Case", cell: ({ title }) => title },
    { title: "Name", cell: ({ name }) => mono(name) },
    { title: "Profile", cell: ({ profile }) => profile },
    {
      title: "Why",
      cell: (item) =>
        muted(["waiting", "running"].includes(standing(run, item)) ? "" : item.reason),
      class: "rest",
    },
  ];
  return panel("Cases", table(run.cases, columns, { key: ({ name }) => name }));
}

export default function certification() {
  const load = () =>
    api.get("/api/certification").catch((error) => {
      if (error.status === 404) return null;
      throw error;
    });
  const render = (run) => {
    if (!run) return empty("No certification is running", "Start one with fwbsim certify.");
    const failed = run.cases.filter(
      ({ name, outcome }) => outcome === "failed" && name !== run.case,
    );
    return [
      currentStep(run),
      progress(run),
      failed.toReversed().map((item) => failure(run, item)),
      cases(run),
    ];
  };
  return page("Certification", live(load, render, { every: 500, atMost: 250 }));
}
