import { param, remember } from "../../lib/address.js";
import { api, route } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { NONE, count, dateTime, plural, words } from "../../lib/format.js";
import { action, ask, button, filters, form, reasonField } from "../../lib/forms.js";
import { live } from "../../lib/live.js";
import { table } from "../../lib/table.js";
import { badge, facts, link, muted, page, panel } from "../../lib/ui.js";
import { editSetup } from "../editor.js";

// Each fault's name, and the label of each field that it takes.
const FAULTS = {
  drop_line: ["Drop the line, without a Logout", {}],
  skip_numbers: ["Skip sequence numbers", { count: "Numbers" }],
  duplicate: ["Send messages twice", { count: "Messages", poss_dup: true }],
  garble: ["Garble messages", { count: "Messages" }],
  delay: ["Delay messages", { count: "Messages", seconds: "Seconds" }],
  go_silent: ["Go silent", { seconds: "Seconds" }],
  refuse_order: ["Refuse the next orders", { count: "Orders", text: "Text" }],
  throttle: ["Throttle", { count: "Messages a second" }],
};

const state = (session) => (session.logged_on ? badge("Logged on", "good") : badge("Offline"));

/** Until its first logon tells the FIX version, a session's reports have no numbers. */
const nextOut = ({ waiting, next_out: next }) =>
  waiting ? badge(`${count(waiting)} waiting`, "info") : count(next);

function faults({ faults: { silent, ...counts } }) {
  const pending = Object.entries(counts).filter(([, left]) => left);
  return [
    ...(silent ? [badge("Silent", "warn")] : []),
    ...pending.map(([kind, left]) => badge(`${words(kind)} ${count(left)}`, "warn")),
  ];
}

const SESSIONS = [
  {
    title: "CompID",
    cell: (session) => h("strong", { title: session.comp_id }, session.comp_id),
    class: "clip",
  },
  { title: "Member", cell: (session) => session.member, class: "clip" },
  { title: "State", cell: (session) => [state(session), faults(session)] },
  {
    title: "Version",
    cell: (s) => [
      s.begin_string ?? muted("Any"),
      s.dialect !== "standard" && muted(` · ${s.dialect}`),
      s.drop_copy && muted(" · drop copy"),
    ],
  },
  { title: "Next in", cell: (session) => count(session.next_in), class: "num" },
  {
    title: "Next out",
    cell: nextOut,
    class: "num",
  },
  {
    title: "Last end",
    cell: (session) => muted(words(session.last_disconnect)),
    class: "rest",
  },
];

const REFUSALS = [
  { title: "Time", cell: (logon) => dateTime(logon.time) },
  {
    title: "CompID",
    cell: (logon) => [h("div", {}, logon.comp_id || NONE), muted(logon.peer)],
    class: "clip",
  },
  {
    title: "Cause",
    cell: (logon) => [
      h("div", {}, logon.cause),
      logon.accepted && muted(`Accepted: ${logon.accepted}`),
    ],
    class: "wrap fill",
  },
];

export default function sessions() {
  const open = ({ comp_id: session }) => {
    remember({ session });
    region.reload();
  };
  const search = filters(
    [{ name: "search", label: "Search", placeholder: "CompID or member", wide: true }],
    () => region.reload(),
  );
  const refused = live(
    () => api.get("/api/refused-logons"),
    (rows) =>
      table(rows.toReversed(), REFUSALS, {
        empty: [
          "None",
          "A refused logon shows here with its cause, and with what would have been accepted.",
        ],
      }),
    { every: 2000, atMost: 1000 },
  );
  const render = (all) => {
    const rows = all.filter((s) =>
      `${s.comp_id} ${s.member}`.toLowerCase().includes(param("search").toLowerCase()),
    );
    const chosen = all.find((session) => session.comp_id === param("session")) ?? rows[0];
    const options = {
      key: (session) => session.comp_id,
      open,
      selected: (session) => session === chosen,
      empty: "No session",
    };
    return h(
      "div",
      { class: "columns side-right" },
      h(
        "div",
        { class: "stack" },
        panel(
          { title: "FIX sessions", class: "holdings" },
          (all.length > 15 || param("search")) && search,
          table(rows, SESSIONS, options),
        ),
        panel({ title: "Refused logons", class: "short" }, refused),
      ),
      chosen && detail(chosen),
    );
  };
  const region = live(() => api.get("/api/sessions"), render, { every: 2000 });
  return page(
    { title: "Sessions", tools: action("Add a session", () => editSetup("sessions")) },
    region,
  );
}

function detail(session) {
  const name = session.comp_id;
  const path = route`/api/sessions/${name}`;
  const numbers = () =>
    ask(
      `Sequence numbers of ${name}`,
      "An empty field stays as it is. Lowering the outgoing number forgets every message sent.",
      {
        fields: [
          { name: "next_in", label: "Next in", inputmode: "numeric", placeholder: session.next_in },
          {
            name: "next_out",
            label: "Next out",
            inputmode: "numeric",
            placeholder: session.next_out,
          },
          reasonField(),
        ],
        submit: "Set the numbers",
        run: (values) => api.post(`${path}/numbers`, values),
      },
    );
  const logOut = () =>
    ask(
      `Log ${name} out`,
      "Its quotes and non-persistent orders are deleted. It may log on again.",
      {
        fields: [
          {
            name: "text",
            label: "Text (58)",
            placeholder: "Logged out by the operator",
            wide: true,
          },
        ],
        submit: "Send the Logout",
        tone: "final",
        run: (values) => api.post(`${path}/logout`, values),
      },
    );
  const clear = action("Clear all", () =>
    api.delete(`${path}/faults`).then(() => `${name} has no faults`),
  );
  return h(
    "div",
    { class: "stack", "data-key": name },
    panel(
      { title: name, note: state(session) },
      facts([
        ["Member", link(session.member, "on-behalf", { member: session.member })],
        ["Dialect", `${session.dialect}${session.drop_copy ? ", drop copy" : ""}`],
        ["Peer", session.peer],
        session.waiting > 0 && [
          "Waiting",
          `${plural(session.waiting, "report")}, numbered and sent at its first logon`,
        ],
        ["Throttle", session.throttle ? `${count(session.throttle)} messages a second` : "None"],
        ["Last disconnect", words(session.last_disconnect)],
        [
          "Traffic",
          h(
            "span",
            { class: "row" },
            link("Messages", "messages", { session: name }),
            link("Grading", "grading", { session: name }),
          ),
        ],
      ]),
      h(
        "footer",
        {},
        action("Change", () => editSetup("sessions", name)),
        button("Set numbers", numbers),
        button("Log out", logOut, { tone: "danger", disabled: !session.logged_on }),
      ),
    ),
    panel(
      { title: "Faults on demand", tools: clear },
      faults(session).length > 0 && h("p", { class: "pad" }, "In force: ", faults(session)),
      faultForm(name, path),
    ),
  );
}

function faultForm(name, path) {
  const element = form({
    fields: [
      {
        name: "kind",
        label: "Fault",
        options: Object.entries(FAULTS).map(([kind, [text]]) => [kind, text]),
        wide: true,
      },
      { name: "count", label: "Count", inputmode: "numeric", value: 1 },
      { name: "seconds", label: "Seconds", inputmode: "decimal" },
      { name: "text", label: "Text" },
      { name: "poss_dup", label: "With PossDupFlag", type: "checkbox", value: true, wide: true },
    ],
    submit: "Inject",
    async run({ kind, ...values }) {
      const [text, taken] = FAULTS[kind];
      await api.post(`${path}/faults`, {
        kind,
        ...Object.fromEntries(Object.keys(taken).map((key) => [key, values[key]])),
      });
      return `${name}: ${text.charAt(0).toLowerCase()}${text.slice(1)}`;
    },
  });
  const { kind, ...others } = Object.fromEntries(
    [...element.querySelectorAll("[name]")].map((input) => [input.name, input]),
  );
  kind.onchange = () => {
    for (const [key, input] of Object.entries(others)) {
      const label = FAULTS[kind.value][1][key];
      input.parentElement.hidden = !label;
      if (typeof label === "string") input.parentElement.querySelector("label").textContent = label;
    }
    others.seconds.placeholder = kind.value === "delay" ? "1" : "Until it reconnects";
  };
  kind.onchange();
  return element;
}
