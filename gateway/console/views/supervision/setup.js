import { api, route } from "../../lib/api.js";
import { words } from "../../lib/format.js";
import { action, ask, button, form } from "../../lib/forms.js";
import { live } from "../../lib/live.js";
import { table } from "../../lib/table.js";
import { h } from "../../lib/dom.js";
import { badge, callout, mono, page, panel } from "../../lib/ui.js";
import { instrumentField, introduce, venue } from "../../lib/venue.js";
import { editSetup, keeping } from "../editor.js";

const COLUMNS = [
  { title: "What", cell: ({ section }) => words(section.slice(0, -1)) },
  { title: "Name", cell: ({ name }) => h("strong", {}, venue.symbols[name] || name) },
  { title: "In the file", cell: (entry) => (entry.in_file ? "Yes" : badge("Added", "info")) },
  {
    title: "Keys that were set",
    cell: ({ changed }) => mono(changed.join(", ")),
    class: "wrap fill",
  },
  {
    title: "",
    class: "act",
    cell: (entry) => [
      action("Change", () => editSetup(entry.section, entry.name)),
      entry.in_file && button("Forget", () => forget(entry)),
    ],
  },
];

export default function setup() {
  const section = (kind, add, field) =>
    panel(
      { title: words(kind), tools: action(add, () => editSetup(kind)) },
      form({
        fields: [{ ...field, required: true }],
        submit: "Change",
        tone: "",
        inline: true,
        run: (values) => editSetup(kind, values[field.name]),
      }),
    );
  const suggest = (names) => () => names().map((name) => [name, ""]);
  const changes = live(
    () => api.get("/api/setup"),
    (rows) =>
      table(rows, COLUMNS, {
        key: ({ section: kind, name }) => `${kind} ${name}`,
        empty: ["Nothing", "The venue is as its configuration file says."],
      }),
    { atMost: 2000 },
  );
  return page(
    { title: "Setup", note: "Users and the PIN belong to a member" },
    callout("info", keeping()),
    h(
      "div",
      { class: "columns thirds" },
      section("instruments", "Add an instrument", instrumentField()),
      section("members", "Add a member", {
        name: "member",
        label: "Member",
        suggest: suggest(() => venue.members.map(({ id }) => id)),
      }),
      section("sessions", "Add a session", {
        name: "session",
        label: "Session",
        suggest: suggest(() => venue.sessions),
      }),
    ),
    panel({ title: "Changed while running", class: "grow" }, changes),
  );
}

function forget({ section, name, changed }) {
  ask(
    `Forget the changes to ${name}`,
    `These go back to the file's values: ${changed.join(", ")}.`,
    {
      submit: "Forget them",
      run: () =>
        api
          .post(route`/api/setup/${section}/${name}/forget`)
          .then(introduce)
          .then(() => `${name} is as in the file`),
    },
  );
}
