import { param, remember } from "../../lib/address.js";
import { api, route } from "../../lib/api.js";
import { legend } from "../../lib/chart.js";
import { h, svg } from "../../lib/dom.js";
import { NONE, count, duration, percent, secondsBetween, time, words } from "../../lib/format.js";
import { action, ask, button, filters } from "../../lib/forms.js";
import { live } from "../../lib/live.js";
import { table } from "../../lib/table.js";
import { badge, callout, meter, muted, page, panel } from "../../lib/ui.js";
import {
  instrumentField,
  instrumentLink,
  keyOf,
  memberField,
  symbolOf,
  venue,
} from "../../lib/venue.js";

const ROWS = 50;
const LAPSES_LISTED = 200;
const TONES = {
  quoted: "good",
  no_quote: "bad",
  not_binding: "violet",
  spread_too_wide: "warn",
  size_too_small: "info",
  excused: "quiet",
};

const name = (row) => `${keyOf(row)}/${row.member}`;
const verdict = (kind) => badge(words(kind), TONES[kind]);

export default function obligations() {
  const fetchRows = async (values) => {
    const day = param("day");
    if (!day) return { providers: await api.get("/api/obligations", values) };
    return api.get("/api/obligations/report", { ...values, day: day === "last" ? "" : day });
  };
  const load = async () => {
    const { day, providers } = await fetchRows({
      member: param("member"),
      isin: param("isin"),
      limit: ROWS,
      periods: 200,
    });
    const row = providers.find((each) => name(each) === param("provider")) ?? providers[0];
    const whole =
      row?.periods_complete === false &&
      (await fetchRows({ member: row.member, isin: keyOf(row), periods: 5000 }));
    return { day, providers, chosen: whole ? whole.providers[0] : row };
  };
  const choose = (values) => {
    remember(values);
    region.reload();
  };
  const fields = [memberField({ any: "All" }), instrumentField()];
  const bar = filters(fields, () => region.reload());
  const otherDay = () =>
    ask("Report of another day", null, {
      fields: [{ name: "day", label: "Day", type: "date", required: true }],
      submit: "Show it",
      run: choose,
    });
  const region = live(
    load,
    ({ day, providers, chosen }) => {
      const tab = (label, run, on) => button(label, run, { "aria-pressed": String(on) });
      const tools = [
        tab("Today", () => choose({ day: "" }), !param("day")),
        tab("Last day's end", () => choose({ day: "last" }), param("day") === "last"),
        tab("Another day", otherDay, !["", "last"].includes(param("day"))),
      ];
      const title = param("day") ? `Day's end report${day ? ` of ${day}` : ""}` : "Today so far";
      return page(
        { title: "Quote obligations", note: "Measured, not enforced (§§ 45, 46)", tools },
        panel(
          { title, key: "providers", class: "providers", tools: key() },
          bar,
          overview(providers, chosen, choose),
        ),
        chosen && detail(chosen),
      );
    },
    { every: 2000, atMost: 2000 },
  );
  return region;
}

const key = () =>
  legend(...Object.entries(TONES).map(([kind, tone]) => [`block ${tone}`, words(kind)]));

function overview(rows, chosen, choose) {
  const axis = extent(rows.flatMap((row) => row.periods));
  const share = (row) =>
    row.quoted_percent == null
      ? NONE
      : [
          percent(Number(row.quoted_percent).toFixed(2)),
          " ",
          meter(
            row.quoted_percent / 100,
            Number(row.quoted_percent) < row.required.quoted_percent ? "bad" : "good",
            row.required.quoted_percent / 100,
          ),
        ];
  const columns = [
    { title: "Instrument", cell: (row) => h("strong", {}, instrumentLink(row)) },
    { title: "Provider", cell: (row) => row.member, class: "clip" },
    {
      title: "Obligations",
      cell: (row) =>
        row.met == null
          ? muted("None yet")
          : row.met
            ? badge("Met", "good")
            : badge("Not met", "bad"),
    },
    !param("day") && { title: "Now", cell: (row) => verdict(row.verdict), class: "phase" },
    { title: "Time quoted", cell: share, class: "num" },
    {
      title: axis ? times(axis, 3) : "Over time",
      cell: (row) => strip(row.periods, axis),
      class: "rest",
    },
  ];
  const nothing = param("day")
    ? ["No report", "A report is made when an instrument's day ends."]
    : ["No provider", "Designated Sponsors, Quote Providers and Specialists appear here."];
  return [
    table(rows, columns, {
      key: name,
      open: (row) => choose({ provider: name(row) }),
      selected: (row) => name(row) === name(chosen),
      empty: nothing,
    }),
    rows.length === ROWS &&
      h(
        "footer",
        {},
        `The first ${ROWS}, with those who fall short on top. Use the filters to see others.`,
      ),
  ];
}

function extent(periods) {
  const moments = periods.flatMap(({ start, end }) => [Date.parse(start), Date.parse(end)]);
  return moments.length
    ? [moments.reduce((a, b) => Math.min(a, b)), moments.reduce((a, b) => Math.max(a, b))]
    : null;
}

function times([start, end], marks) {
  return h(
    "span",
    { class: "times" },
    Array.from({ length: marks }, (_, i) =>
      h("span", {}, time(start + ((end - start) * i) / (marks - 1))),
    ),
  );
}

/** One path a verdict, with the lapses on top and outlined, so that the shortest still shows. */
function strip(periods, axis) {
  if (!axis) return "";
  const x = (moment) =>
    (((Date.parse(moment) - axis[0]) / (axis[1] - axis[0] || 1)) * 1000).toFixed(2);
  const shape = ([kind, tone]) => {
    const blocks = periods
      .filter((period) => period.verdict === kind)
      .map(({ start, end }) => `M${x(start)} 0H${x(end)}V10H${x(start)}Z`);
    return svg("path", { class: tone, d: blocks.join("") }, svg("title", {}, words(kind)));
  };
  return svg(
    "svg",
    {
      class: "strip",
      viewBox: "0 0 1000 10",
      preserveAspectRatio: "none",
      role: "img",
      "aria-label": "Quoting over time",
    },
    Object.entries(TONES).map(shape),
  );
}

function detail(row) {
  const axis = extent(row.periods);
  const lapses = row.periods.filter((period) => period.verdict !== "quoted").toReversed();
  const columns = [
    { title: "From", cell: (period) => time(period.start) },
    { title: "Until", cell: (period) => time(period.end) },
    {
      title: "For",
      cell: (period) => duration(secondsBetween(period.start, period.end)),
      class: "num",
    },
    { title: "Why", cell: (period) => verdict(period.verdict), class: "rest" },
  ];
  const totals = Object.entries(row.seconds).map(([kind, seconds]) =>
    h("span", {}, verdict(kind), ` ${duration(seconds)}`),
  );
  return h(
    "div",
    { class: "stack", "data-key": name(row) },
    panel(
      {
        title: `${row.member} in ${symbolOf(row)}`,
        note: !row.periods_complete && `The latest ${count(row.periods.length)} periods`,
        tools: !param("day") && [quotationPeriod(row), excusing(row)],
      },
      row.shortfalls.map((text) => callout("bad", `${text}.`)),
      row.required.period &&
        callout("info", `Quotation period: ${row.required.period.join(" to ")} (§ 46(3)).`),
      row.excuse != null && callout("info", `Excused: ${row.excuse}`),
      axis && h("div", { class: "pad timeline" }, strip(row.periods, axis), times(axis, 7)),
      h(
        "footer",
        { class: "totals" },
        totals.length ? totals : "Nothing has been asked of it yet.",
      ),
    ),
    h(
      "div",
      { class: "columns even" },
      panel("Against the requirements", measures(row)),
      panel(
        { title: "Lapses and excused periods", note: "Newest first", class: "lapses" },
        table(lapses.slice(0, LAPSES_LISTED), columns, {
          key: (period) => period.start,
          empty: "None",
        }),
      ),
    ),
  );
}

function measures({ required, requests, ...row }) {
  const least = (share, bound) => (share == null ? null : Number(share) >= Number(bound));
  const presence = (what, { occasions, met, percent: share }, bound) => [
    what,
    occasions ? `${met} of ${occasions}` : NONE,
    `at least ${percent(bound)}`,
    least(share, bound),
  ];
  const size = required.minimum_size
    ? count(required.minimum_size)
    : `${row.currency} ${count(Number(required.minimum_value))}`;
  const slowest = row.slowest_answer_seconds
    ? `, slowest ${duration(row.slowest_answer_seconds)}`
    : "";
  const rows = [
    [
      "Time quoted",
      percent(row.quoted_percent),
      `at least ${percent(required.quoted_percent)}`,
      least(row.quoted_percent, required.quoted_percent),
    ],
    presence("Presence in auctions", row.auctions, required.auctions_percent),
    presence("Presence in interruptions", row.interruptions, required.interruptions_percent),
    [
      "Requests answered",
      requests.occasions ? `${requests.met} of ${requests.occasions}${slowest}` : NONE,
      `within ${duration(required.response_seconds)}`,
      requests.occasions ? requests.met === requests.occasions : null,
    ],
    [
      "Mean spread",
      percent(row.mean_spread_percent),
      `at most ${percent(required.maximum_spread_percent)}`,
      null,
    ],
    ["Mean size", count(row.mean_size), `at least ${size}`, null],
  ];
  return table(rows, [
    { title: "Measure", cell: ([what]) => what },
    { title: "Achieved", cell: ([, achieved]) => achieved },
    { title: "Required", cell: ([, , bound]) => muted(bound) },
    {
      title: "",
      cell: ([, , , met]) =>
        met == null ? "" : met ? badge("Met", "good") : badge("Not met", "bad"),
      class: "act",
    },
  ]);
}

function quotationPeriod(row) {
  const [start, end] = row.required.period ?? [];
  const text =
    "Only this time of each day counts for the obligations, and it is published (§ 46(3)). Leave both empty for the trading period.";
  return button("Quotation period", () =>
    ask(`Quotation period of ${symbolOf(row)}`, text, {
      fields: [
        { name: "start", label: "From", value: start, placeholder: "09:00" },
        { name: "end", label: "Until", value: end, placeholder: "17:30" },
      ],
      submit: "Set and publish",
      run: (values) => api.post(route`/api/quotation-periods/${keyOf(row)}`, values),
    }),
  );
}

function excusing(row) {
  const post = (values) =>
    api.post("/api/obligations/excuses", { member: row.member, isin: keyOf(row), ...values });
  if (row.excuse != null) return action("End the excuse", () => post({}));
  const fields = [
    { name: "reason", label: "Extraordinary circumstances", required: true, wide: true },
    { name: "everywhere", label: "In all its instruments", type: "checkbox", wide: true },
  ];
  const run = ({ reason, everywhere }) => post({ reason, ...(everywhere && { isin: null }) });
  const text = `From ${time(venue.status.now)} until you end it, the time does not count (§ 46(2)).`;
  return button("Excuse", () =>
    ask(`Excuse ${row.member}`, text, { fields, submit: "Excuse from now on", run }),
  );
}
