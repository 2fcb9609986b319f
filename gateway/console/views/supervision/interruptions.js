import { go, param, remember } from "../../lib/address.js";
import { api, route } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { count, date, duration, price, secondsBetween, time, words } from "../../lib/format.js";
import { action, ask, button, form, reasonField } from "../../lib/forms.js";
import { live } from "../../lib/live.js";
import { table } from "../../lib/table.js";
import { badge, callout, figures, muted, page, panel } from "../../lib/ui.js";
import { instrumentLink, keyOf, memberField, symbolOf, venue, when } from "../../lib/venue.js";
import { curvesChart, curvesPanel } from "../charts.js";
import { specialistRequests } from "./confirmations.js";
import { ORDER, change, pick } from "../columns.js";

const QUEUE = [
  { title: "Instrument", cell: (item) => h("strong", {}, instrumentLink(item)) },
  {
    title: "Since",
    cell: (item) => [
      when(item.since),
      muted(` · ${duration(Math.max(secondsBetween(item.since, venue.status.now), 0))}`),
    ],
  },
  { title: "Expected", cell: (item) => price(item.expected?.price), class: "num" },
  {
    title: "Deviation",
    cell: (item) => change(item.expected?.price, item.reference_price),
    class: "num",
  },
  { title: "Market-driven", cell: verdict },
  {
    title: "Waiting for",
    cell: (item) => item.waiting_for ?? badge("Your release", "good"),
    class: "rest",
  },
];

export default function interruptions() {
  const drawCurves = curvesChart();
  const load = async () => {
    const queue = await api.get("/api/interruptions");
    const chosen = queue.find((item) => keyOf(item) === param("isin")) ?? queue[0];
    if (!chosen) return { queue };
    const paths = [
      route`/api/interruptions/${keyOf(chosen)}`,
      route`/api/instruments/${keyOf(chosen)}/curves`,
    ];
    const [item, curves] = await Promise.all(paths.map((path) => api.get(path))).catch((error) => {
      if (error.status === 409) return []; // It has ended in between.
      throw error;
    });
    return { queue, item, curves };
  };
  const open = (item) => {
    remember({ isin: keyOf(item) });
    region.reload();
  };
  const nothing = [
    "Nothing waits for you",
    "An interruption comes here when its price is still beyond the extended bound as its time runs out.",
  ];
  const region = live(
    load,
    ({ queue, item, curves }) => [
      panel(
        { title: "Queue", note: "The longest waiting first", class: "short" },
        table(queue, QUEUE, {
          key: keyOf,
          open,
          selected: (row) => item && keyOf(row) === keyOf(item),
          empty: nothing,
        }),
      ),
      item && review(item, drawCurves(curves)),
    ],
    { every: 2000 },
  );
  return page({ title: "Extended interruptions", note: "§ 98" }, region, inAdvance(), specialistRequests());
}

function verdict({ market_driven: driven }) {
  if (driven == null) return muted("Not tested");
  return driven ? badge("Market-driven", "good") : badge("Not market-driven", "bad");
}

function review(item, chart) {
  const path = route`/api/interruptions/${keyOf(item)}`;
  return h(
    "div",
    { class: "stack", "data-key": keyOf(item) },
    h("div", { class: "columns even" }, decision(item, path), curvesPanel(chart)),
    h("div", { class: "columns even" }, traders(item, path), orders(item, path)),
  );
}

function decision(item, path) {
  const { expected, test } = item;
  const name = symbolOf(item);
  const release = async (body) =>
    `${name} is released: ${words((await api.post(`${path}/release`, body)).phase).toLowerCase()}`;
  const force = () =>
    ask(
      `Release ${name} without waiting`,
      `The release is still waiting for ${item.waiting_for}.`,
      {
        fields: [reasonField()],
        submit: "Release now",
        tone: "final",
        run: (values) => release({ force: true, ...values }),
      },
    );
  const find = () =>
    ask(
      `Find ${price(expected.price)} market-driven`,
      `Volume: ${count(expected.volume)}. Companies taking part: ${count(item.traders.length)}. The finding holds while this is the expected price (§ 98(4)).`,
      {
        fields: [reasonField({ label: "Factual criteria" })],
        submit: "Record the finding",
        run: (values) => api.post(`${path}/market-driven`, { price: expected.price, ...values }),
      },
    );
  const tools = [
    expected && !item.market_driven && button("Judge on facts", find),
    item.waiting_for && button("Override", force, { tone: "danger" }),
    action("Release", () => release({}), { tone: item.waiting_for ? "" : "primary" }),
  ];
  return panel(
    { title: `Release of ${name}`, tools },
    item.waiting_for
      ? callout("warn", `Waiting for ${item.waiting_for}.`)
      : callout("good", "It can be released."),
    item.eurex_settlement &&
      callout(
        "info",
        "A Eurex settlement auction: nobody is asked, and there are no mistrade applications (§ 98(2)).",
      ),
    !item.priced &&
      callout(
        "warn",
        "This instrument has one auction a day. A release now means that it has no price today (§ 98(3)).",
      ),
    figures([
      ["Expected price", price(expected?.price)],
      ["Volume", count(expected?.volume)],
      ["Last price", price(item.reference_price)],
      ["Extended bound", item.bound && `± ${price(item.bound)}`],
    ]),
    h("h3", { class: "ruled" }, "Market-driven test ", verdict(item)),
    item.grounds && callout("info", `Found market-driven on factual criteria: ${item.grounds}`),
    test &&
      h(
        "p",
        { class: "pad working" },
        `By the outside price of ${price(test.outside_price)}, the band is ${price(test.low)} to ${price(test.high)}. `,
        muted(`A deviation fails the test if it is ${test.working} (§ 98(4)).`),
      ),
    form({
      fields: [
        {
          name: "price",
          label: "Outside price",
          placeholder: "From another venue",
          inputmode: "decimal",
          required: true,
        },
      ],
      submit: "Test",
      tone: "",
      inline: true,
      run: (values) => api.post(`${path}/outside-price`, values),
    }),
  );
}

function answer(confirmed, asked) {
  return confirmed
    ? badge("Confirmed", "good")
    : asked
      ? badge("Asked", "warn")
      : muted("Not asked");
}

const confirmation = (path, body) => action("Confirm", () => api.post(`${path}/confirm`, body));

/** § 98(1): for a trader who was asked, whether or not it could be reached. */
function deletion(path, body, what) {
  const run = (values) => api.post(`${path}/delete`, { ...body, ...values });
  return button(
    "Delete",
    () =>
      ask(`Delete ${what}`, "The Management Board deletes unasked, by § 98(1).", {
        fields: [reasonField({ placeholder: "Could not be reached" })],
        submit: "Delete",
        tone: "final",
        run,
      }),
    { tone: "danger" },
  );
}

function traders(item, path) {
  const done = (trader) => trader.confirmed === trader.orders;
  const columns = [
    { title: "Member", cell: (trader) => trader.member, class: "clip" },
    { title: "Orders", cell: (trader) => count(trader.orders), class: "num" },
    { title: "Quantity", cell: (trader) => count(trader.quantity), class: "num" },
    { title: "Answer", cell: (trader) => answer(done(trader), trader.asked) },
    {
      title: "",
      cell: ({ member, ...trader }) => [
        !done(trader) && confirmation(path, { member }),
        trader.asked + trader.confirmed > 0 &&
          deletion(path, { member }, `the executable orders of ${member}`),
      ],
      class: "act",
    },
  ];
  const tools =
    !item.eurex_settlement &&
    action("Ask them", () => api.post(`${path}/ask`).then(() => "The traders concerned are asked"));
  return panel(
    { title: "Traders concerned", class: "short", tools },
    table(item.traders, columns, {
      key: (trader) => trader.member,
      empty: "Nothing is executable",
    }),
    h("footer", {}, "Confirming or changing an order forfeits a mistrade application."),
  );
}

function orders(item, path) {
  const rows = item.orders.map(({ order, ...rest }) => ({ ...order, ...rest }));
  const columns = [
    ...pick(ORDER, "id", "member", "side", "open", "limit"),
    {
      title: "",
      cell: ({ member, id, asked, confirmed }) => [
        confirmed ? answer(true) : confirmation(path, { member, order_id: id }),
        (asked || confirmed) && deletion(path, { member, order_id: id }, `order ${id}`),
      ],
      class: "act",
    },
  ];
  const open = (row) => go("on-behalf", { member: row.member, isin: keyOf(item) });
  return panel(
    { title: "Executable orders", note: "Open one to delete it on behalf", class: "short" },
    table(rows, columns, { key: (row) => row.id, open, empty: "None" }),
  );
}

function inAdvance() {
  const record = () =>
    ask(
      "Confirmation in advance",
      "The member confirms whatever it enters in this period of today, and is not asked again.",
      {
        fields: [
          memberField({ wide: true }),
          { name: "start", label: "From", value: time(venue.status.now), required: true },
          { name: "end", label: "Until", placeholder: "17:30:00", required: true },
        ],
        submit: "Record it",
        run({ member, start, end }) {
          const today = date(venue.status.now);
          return api.post("/api/advance-confirmations", {
            member,
            start: `${today} ${start}`,
            end: `${today} ${end}`,
          });
        },
      },
    );
  const columns = [
    { title: "Member", cell: (period) => period.member },
    { title: "From", cell: (period) => when(period.start) },
    { title: "Until", cell: (period) => when(period.end), class: "rest" },
  ];
  const list = live(
    () => api.get("/api/advance-confirmations"),
    (rows) => table(rows, columns, { empty: "None today" }),
    { atMost: 2000 },
  );
  return panel(
    { title: "Confirmations in advance", class: "short", tools: button("Record one", record) },
    list,
  );
}
