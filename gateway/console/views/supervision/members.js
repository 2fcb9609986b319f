import { api, route } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { NONE, duration } from "../../lib/format.js";
import { action, ask, button, reasonField } from "../../lib/forms.js";
import { live } from "../../lib/live.js";
import { table } from "../../lib/table.js";
import { badge, link, muted, page, panel } from "../../lib/ui.js";
import { editSetup } from "../editor.js";

const COLUMNS = [
  {
    title: "Member",
    cell: (m) => [h("strong", {}, link(m.id, "on-behalf", { member: m.id })), " ", muted(m.name)],
    class: "clip",
  },
  {
    title: "Standing",
    cell: (member) => (member.suspended ? badge("Suspended", "bad") : badge("Admitted", "good")),
  },
  { title: "User IDs", cell: users, class: "wrap" },
  { title: "PIN", cell: pin },
  {
    title: "Sessions",
    cell: (m) =>
      h(
        "span",
        { class: "row names" },
        m.sessions.map((session) => link(session, "sessions", { session })),
      ),
    class: "wrap",
  },
  { title: "Served by", cell: services, class: "wrap" },
  {
    title: "",
    cell: (member) => [action("Change", () => editSetup("members", member.id)), suspension(member)],
    class: "act",
  },
];

export default function members() {
  const nothing = ["This venue has no members", "Add the first."];
  const list = live(
    () => api.get("/api/members"),
    (rows) => table(rows, COLUMNS, { key: ({ id }) => id, empty: nothing }),
    { every: 5000 },
  );
  return page(
    { title: "Members", tools: action("Add a member", () => editSetup("members")) },
    panel(
      {
        title: "Members and users",
        note: "Press a user ID to deactivate it, or to activate it again",
      },
      list,
    ),
  );
}

function users(member) {
  const toggle = ({ id, active }) => {
    const run = async () => {
      await api.post(route`/api/members/${member.id}/users`, { user: id, active: !active });
      return `User ${id} of ${member.id} is ${active ? "deactivated" : "active"}`;
    };
    return action(id, run, {
      tone: "user",
      "aria-pressed": String(active),
      title: active ? "Active" : "Deactivated",
    });
  };
  return member.users.length ? h("span", { class: "row users" }, member.users.map(toggle)) : NONE;
}

function services({ clearing_member: clearer, best_executor: executor }) {
  const named = [clearer && `${clearer} (clearing)`, executor && `${executor} (Best Executor)`];
  return named.filter(Boolean).join(", ") || NONE;
}

function pin(member) {
  if (member.pin_locked_seconds)
    return badge(`Locked for ${duration(member.pin_locked_seconds)}`, "warn");
  return member.pin_procedure ? "Opted in" : muted("No");
}

function suspension({ id, suspended }) {
  if (suspended)
    return action("Readmit", () =>
      api.post(route`/api/members/${id}/readmit`).then(() => `${id} is readmitted`),
    );
  const run = (values) =>
    api.post(route`/api/members/${id}/suspend`, values).then(() => `${id} is suspended`);
  const text =
    "All its orders and quotes are deleted, and new ones are refused until you readmit it.";
  return button(
    "Suspend",
    () =>
      ask(`Suspend ${id}`, text, {
        fields: [reasonField()],
        submit: "Suspend the member",
        tone: "final",
        run,
      }),
    { tone: "danger" },
  );
}
