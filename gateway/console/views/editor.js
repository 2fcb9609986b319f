// Adding or changing an instrument, member or session while the venue runs.

import { ApiError, api, route, unlessMissing } from "../lib/api.js";
import { words } from "../lib/format.js";
import { ask, reasonField } from "../lib/forms.js";
import { introduce, venue } from "../lib/venue.js";

export const MODELS = ["continuous", "mini_auction", "auction", "market_maker", "specialist"];

const FIXED = ["model", "reference_price", "member", "dialect"]; // Once the entry is added.

const choice = (values, say = words) => values.map((value) => [value, say(value)]);
const decimal = (name, label) => ({ name, label, inputmode: "decimal" });
const list = (name, label) => ({ name, label, list: true, placeholder: "Separated by commas" });
const secret = (name, label) => ({ name, label, type: "password", autocomplete: "new-password" });
const members = (none) => [
  ...(none ? [["", none]] : []),
  ...venue.members.map(({ id }) => [id, id]),
];

// The keys that are changed most. Any other key of the configuration file can be typed.
const KINDS = {
  instruments: () => [
    "instrument",
    "ISIN, or ISIN.CURRENCY",
    { name: "symbol", label: "Symbol" },
    { name: "name", label: "Name" },
    { name: "wkn", label: "WKN" },
    { name: "group", label: "Group" },
    { name: "model", label: "Trading model", options: choice(MODELS) },
    decimal("reference_price", "First reference price"),
    decimal("dynamic_range_percent", "Dynamic range, %"),
    decimal("static_range_percent", "Static range, %"),
    list("designated_sponsors", "Designated Sponsors"),
    { name: "quote_provider", label: "Quote Provider", options: members("None") },
    { name: "specialist", label: "Specialist", options: members("None") },
  ],
  members: () => [
    "member",
    "Member ID",
    { name: "name", label: "Name" },
    list("users", "User IDs"),
    secret("pin", "New PIN"),
    { name: "clearing_member", label: "Clearing member", options: members("None") },
    { name: "best_executor", label: "Best Executor", options: members("None") },
  ],
  sessions: () => [
    "session",
    "CompID",
    { name: "member", label: "Member", options: members() },
    { name: "dialect", label: "Dialect", options: choice(["standard", "t7"]) },
    {
      name: "begin_string",
      label: "FIX version",
      options: choice(["", "FIX.4.2", "FIX.4.4", "FIXT.1.1"], (v) => v || "Any"),
    },
    secret("password", "New password"),
    { name: "drop_copy", label: "Drop copy", type: "checkbox" },
    { name: "reset_on_logon", label: "Reset numbers at each logon", type: "checkbox" },
  ],
};

const emptied = (field) => (field.list ? [] : field.options || field.inputmode ? null : "");

/** Without a name it adds one. Only what was edited is sent. */
export async function editSetup(kind, name) {
  const [noun, idLabel, ...known] = KINDS[kind]();
  const { keys } = name ? await api.get(route`/api/setup/${kind}/${name}`) : { keys: {} };
  const shown = ({ list: many, ...one }) => {
    const value = one.type === "password" ? "" : keys[one.name];
    return {
      ...one,
      disabled: Boolean(name) && FIXED.includes(one.name),
      value: many ? value?.join(", ") : (value ?? undefined),
    };
  };
  const held = known.find((one) => one.type === "password" && keys[one.name]);
  const others = Object.entries(keys).map(([key, value]) => [key, JSON.stringify(value)]);
  const fields = [
    !name && { name: "id", label: idLabel, required: true },
    ...known.map(shown),
    held && {
      name: "remove",
      label: `Remove the ${held.label.slice(4)}`,
      type: "checkbox",
      wide: true,
    },
    { name: "key", label: "Another key", suggest: () => others, placeholder: "As in the file" },
    { name: "value", label: "Its value" },
    reasonField({ required: false }),
  ];
  const edited = new Set();
  const dialog = ask(
    name ? `Change the ${noun} ${name}` : `Add ${noun === "instrument" ? "an" : "a"} ${noun}`,
    keeping(),
    {
      fields,
      submit: name ? "Change it" : "Add it",
      async run({ id = name, key, value, remove, reason, ...values }) {
        if (!name && (await api.get(route`/api/setup/${kind}/${id}`).catch(unlessMissing)))
          throw new ApiError(409, {
            detail: `The ${noun} ${id} exists. Change it instead.`,
            field: "id",
          });
        const sent = known.filter(
          (one) => edited.has(one.name) || (!name && one.name === "member"),
        );
        const changes = Object.fromEntries(
          sent.map((one) => [one.name, values[one.name] ?? emptied(one)]),
        );
        for (const { name: hidden, type } of known)
          if (type === "password" && !values[hidden]) delete changes[hidden];
        if (remove) changes[held.name] = null;
        if (key) changes[key] = value ? await unambiguous(value) : null;
        await api.post(route`/api/setup/${kind}/${id}`, { keys: changes, reason });
        await introduce();
        return `The ${noun} ${id} is ${name ? "changed" : "added"}`;
      },
    },
  );
  dialog.classList.add("high");
  dialog.oninput = ({ target }) => edited.add(target.name);
}

/** The API would take `1.000` for one. Whether this key is a number at all, only it knows. */
async function unambiguous(text) {
  await api.get("/api/reading", { kind: "price", text }).catch((error) => {
    if (error.reason === "ambiguous" && text.includes("."))
      throw new ApiError(422, { detail: error.message, field: "value" });
  });
  return text;
}

export function keeping() {
  return venue.about.stored
    ? "It takes effect at once, is stored, and stands over the configuration file after a restart."
    : "It takes effect at once. Without --state, the next start goes by the configuration file alone.";
}
