import { go, href, param, remember } from "../../lib/address.js";
import { api, route } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { dateTime, preciseTime, words } from "../../lib/format.js";
import { action, ask, button, filters } from "../../lib/forms.js";
import { live } from "../../lib/live.js";
import { table } from "../../lib/table.js";
import { badge, empty, link, mono, muted, page, panel } from "../../lib/ui.js";
import { venue } from "../../lib/venue.js";

const PAGE = 200;
const DIRECTIONS = {
  in: ["In", "info"],
  out: ["Out", "quiet"],
  garbled: ["In", "bad"],
  refused: ["Refused", "bad"],
  connect: ["Line", "good"],
  disconnect: ["Line", "warn"],
};
const FOLLOWING = ["order_id", "client_id", "message_id"];

const COLUMNS = [
  { title: "Time", cell: (message) => muted(preciseTime(message.time)) },
  { title: "Session", cell: (message) => message.session, class: "clip" },
  { title: "Way", cell: (message) => badge(...DIRECTIONS[message.direction]) },
  { title: "No.", cell: (message) => muted(message.seq_num), class: "num" },
  {
    title: "Message",
    cell: (message) => [h("strong", {}, message.name), " ", muted(message.summary)],
    class: "rest",
  },
  { title: "ClOrdID", cell: (message) => mono(message.client_id), class: "clip roomy" },
];

export default function messages(params) {
  const detail = live(() => param("id") && api.get(route`/api/messages/${param("id")}`), fields, {
    atMost: Infinity,
  });
  const list = (rows, nothing, chosen) =>
    table(rows, COLUMNS, {
      key: ({ id }) => id,
      selected: ({ id }) => String(id) === param("id"),
      tone: (message) => message.rejection && "bad",
      empty: nothing,
      open({ id }) {
        remember({ id });
        detail.reload();
        chosen();
      },
    });
  const following = FOLLOWING.some((name) => params.has(name));
  const tools = following
    ? link("All messages", "messages")
    : button("Follow an order", askForOrder);
  return page(
    { title: "Messages", tools },
    h(
      "div",
      { class: "columns inspector" },
      following ? trail(params, list) : traffic(list),
      detail,
    ),
  );
}

function askForOrder() {
  ask(
    "Follow an order",
    "Name either. Requests, reports, rejects and drop copies are put in order.",
    {
      fields: [
        { name: "client_id", label: "ClOrdID (11)" },
        { name: "order_id", label: "OrderID (37)" },
      ],
      submit: "Follow it",
      run: (values) => go("messages", values),
    },
  );
}

function trail(params, list) {
  const values = Object.fromEntries(
    [...FOLLOWING, "session"].map((name) => [name, params.get(name)]),
  );
  const nothing = [
    "No message of this order is kept",
    "It may be too old, or have come through the API with no session logged on.",
  ];
  const region = live(
    () => api.get("/api/order-messages", values),
    (rows) => list(rows, nothing, region.redraw),
    { atMost: 2000 },
  );
  const name = values.order_id ?? values.client_id;
  return panel(
    {
      title: name ? `The life of order ${name}` : "The life of this order",
      note: "Oldest first",
      class: "tall",
    },
    region,
  );
}

/** Asks only for what is new. Choosing a message pauses the list, so that it stays in sight. */
function traffic(list) {
  let kept = { rows: [], newest: 0, filter: null };
  let paused = false;
  const load = async () => {
    const hide = param("all") ? {} : { heartbeats: false, market_data: false };
    const wanted = {
      ...hide,
      ...Object.fromEntries(
        ["session", "direction", "msg_type", "text", "before"].map((name) => [name, param(name)]),
      ),
    };
    const filter = JSON.stringify([wanted, venue.line]);
    const known = filter === kept.filter ? kept : { rows: [], newest: 0 };
    if (paused && known === kept) return kept;
    const found = await api.get("/api/messages", { ...wanted, after: known.newest, limit: PAGE });
    if (paused && known === kept) return kept;
    kept = {
      rows: [...found.messages, ...known.rows].slice(0, PAGE),
      newest: found.newest,
      filter,
    };
    return kept;
  };
  const turnTo = (before) => {
    remember({ before });
    pause(false);
  };
  const pause = (state) => {
    paused = state;
    toggle.textContent = paused ? "Resume" : "Pause";
    toggle.className = paused ? "primary" : "";
    region.reload();
  };
  const nothing = [
    "No message",
    "Traffic appears here as it flows. The filters may be hiding some.",
  ];
  const region = live(load, ({ rows }) => [
    list(rows, nothing, () => pause(true)),
    (rows.length === PAGE || param("before")) &&
      h(
        "footer",
        {},
        button("Newest", () => turnTo(""), { disabled: !param("before") }),
        button("Older", () => turnTo(rows.at(-1).id), { disabled: rows.length < PAGE }),
      ),
  ]);
  const toggle = button("Pause", () => pause(!paused));
  const all = (names, text = (name) => name) => [
    ["", "All"],
    ...names.map((name) => [name, text(name)]),
  ];
  const bar = filters(
    [
      { name: "session", label: "Session", options: all(venue.sessions) },
      { name: "direction", label: "Way", options: all(Object.keys(DIRECTIONS), words) },
      { name: "msg_type", label: "MsgType", placeholder: "D,8" },
      { name: "text", label: "Contains", placeholder: "|54=1|", wide: true },
      { name: "all", label: "Heartbeats, market data", type: "checkbox" },
    ],
    () => turnTo(""),
  );
  return panel(
    { title: "Traffic", note: "Newest first, by the wall clock", class: "tall", tools: toggle },
    bar,
    region,
  );
}

function fields(message) {
  if (!message)
    return panel(
      { title: "Fields", class: "tall" },
      empty("No message chosen", "Choose one to see its fields by name."),
    );
  const columns = [
    { title: "Tag", cell: ({ tag }) => mono(muted(tag)), class: "num" },
    {
      title: "Field",
      cell: ({ name, depth }) =>
        h("span", { class: "nested", style: { "--depth": depth } }, name ?? muted("Unknown")),
    },
    {
      title: "Value",
      cell: ({ value, meaning }) => [
        mono(value),
        meaning && [" ", h("span", { class: "meaning" }, meaning)],
      ],
      class: "wrap fill",
    },
  ];
  const copy = () => navigator.clipboard.writeText(message.text).then(() => "Copied");
  const tools = [
    (message.order_id || message.client_id) &&
      h(
        "a",
        { href: href("messages", { message_id: message.id, id: message.id }) },
        "Follow this order",
      ),
    navigator.clipboard && action("Copy", copy),
  ];
  return panel(
    { title: message.name, key: message.id, class: "tall fields-of", tools },
    message.fields.length > 0 && table(message.fields, columns),
    h(
      "footer",
      { class: "raw" },
      h("span", {}, `${dateTime(message.time)} · ${message.session}`),
      mono(message.text),
    ),
  );
}
