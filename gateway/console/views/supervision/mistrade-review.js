// One disputed trade: who may apply, the market-driven price, the verdict and the decision.

import { param, remember } from "../../lib/address.js";
import { api, route } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { count, duration, price, secondsBetween, words } from "../../lib/format.js";
import { action, ask, button, form, reasonField } from "../../lib/forms.js";
import { live } from "../../lib/live.js";
import { table } from "../../lib/table.js";
import { badge, callout, empty, facts, figures, link, muted, page, panel } from "../../lib/ui.js";
import { instrumentLink, keyOf, memberField, symbolOf, venue, when } from "../../lib/venue.js";
import { TRADE, pick, struck } from "../columns.js";

const STANDINGS = { open: "bad", granted: "good", refused: "quiet", lapsed: "quiet" };
const METHODS = {
  preceding_prices: "Mean of the preceding prices",
  specialist_quotes: "The Specialist's indicative quotes",
  entered_price: "Entered by the operator",
};
const REASON = reasonField({ label: "Reason, as it will be published" });

export function standing(application) {
  return application.writing_due
    ? badge("Open, by telephone", "warn")
    : badge(words(application.standing), STANDINGS[application.standing]);
}

const basis = () => ({
  method: param("method") || undefined,
  entered_price: param("entered_price") || undefined,
});
const described = (trade) => `${count(trade.quantity)} ${symbolOf(trade)} at ${price(trade.price)}`;

export function review(id) {
  const path = route`/api/trades/${id}`;
  /** The new basis is tried first, so that a refusal leaves the old one standing. */
  const rebase = async (values) => {
    await api.get(`${path}/review`, { ...basis(), ...values });
    remember(values);
  };
  let around;
  const render = (found) => {
    const { trade } = found;
    around ??= neighbours(trade);
    const stands = trade.status !== "cancelled";
    const cancel = () =>
      ask(
        `Cancel trade ${trade.id}`,
        `${described(trade)}. Both parties, their drop copies and the market are told. This cannot be undone.`,
        {
          fields: [REASON],
          submit: "Cancel the trade",
          tone: "final",
          run: (values) =>
            api.post(`${path}/cancel`, values).then(() => `Trade ${trade.id} is cancelled`),
        },
      );
    return page(
      {
        title: `Trade ${trade.id}`,
        note: link("All mistrades", "mistrades"),
        tools: stands && [
          button("Correct", () => correct(trade, path)),
          button("Cancel unasked", cancel, { tone: "danger" }),
        ],
      },
      figures([
        ["Instrument", instrumentLink(trade)],
        ["Time", when(trade.time)],
        ["Quantity", count(trade.quantity)],
        ["Price", price(trade.price)],
        ["Buyer", link(trade.buyer, "order", { id: trade.buy_order })],
        ["Seller", link(trade.seller, "order", { id: trade.sell_order })],
        ["Kind", words(trade.type)],
        ["Status", stands ? badge("Stands", "good") : badge("Cancelled", "bad")],
      ]),
      h(
        "div",
        { class: "columns" },
        h(
          "div",
          { class: "stack" },
          found.applications.map((each) => application(each, found.assessment)),
          admissibility(found),
          panel("Trades around it", around),
        ),
        assessment(found.assessment, rebase),
      ),
    );
  };
  return live(() => api.get(`${path}/review`, basis()), render, { every: 2000, atMost: 1000 });
}

function correct(trade, path) {
  ask(`Correct trade ${trade.id}`, `${described(trade)}. What you leave empty stays.`, {
    fields: [
      { name: "price", label: "New price", inputmode: "decimal" },
      { name: "quantity", label: "Smaller quantity", inputmode: "numeric" },
      REASON,
    ],
    submit: "Correct the trade",
    tone: "final",
    run: (values) =>
      api.post(`${path}/correct`, values).then(() => `Trade ${trade.id} is corrected`),
  });
}

function neighbours(trade) {
  const near = (bounds) => api.get("/api/trades", { isin: keyOf(trade), limit: 5, ...bounds });
  const load = async () => [
    ...(await near({ after: trade.id, limit: 3 })).toReversed(),
    ...(await near({ before: trade.id + 1, newest_first: true })),
  ];
  const columns = pick(TRADE, "id", "time", "quantity", "price", "type");
  const options = { selected: ({ id }) => id === trade.id, tone: struck };
  return live(load, (rows) => table(rows, columns, options), { atMost: 2000 });
}

function admissibility({ trade, deadline, applicants }) {
  const left = secondsBetween(venue.status.now, deadline);
  const columns = [
    { title: "Member", cell: ({ member }) => member },
    {
      title: "May apply",
      cell: ({ refusal }) => (refusal ? muted(`No. ${refusal}`) : badge("Yes", "good")),
      class: "wrap fill",
    },
  ];
  const record = () =>
    ask(
      `Application for trade ${trade.id}`,
      `${described(trade)}, at ${when(trade.time)} (§ 31(4)).`,
      {
        fields: [
          memberField({
            label: "Applicant",
            value: (applicants.find(({ refusal }) => !refusal) ?? applicants[0]).member,
          }),
          {
            name: "market_price",
            label: "Market-driven price",
            inputmode: "decimal",
            required: true,
          },
          { name: "company", label: "Company", required: true },
          { name: "contact", label: "Contact", required: true },
          { name: "formula", label: "Formula, for a structured product", wide: true },
          { name: "by_telephone", label: "By telephone", type: "checkbox", wide: true },
          {
            name: "confirmed_to_specialist",
            label: "It confirmed or changed the order when the Specialist asked",
            type: "checkbox",
            wide: true,
          },
        ],
        submit: "Record the application",
        run: async (values) =>
          `Application ${(await api.post("/api/mistrades", { trade_id: trade.id, ...values })).id} is recorded and published`,
      },
    );
  return panel(
    {
      title: "Admissibility",
      tools: trade.status !== "cancelled" && button("Record an application", record),
    },
    facts([
      [
        "Deadline",
        [when(deadline), " ", left >= 0 ? muted(`in ${duration(left)}`) : badge("Passed")],
      ],
    ]),
    table(applicants, columns),
  );
}

function assessment(found, rebase) {
  const calculation = ({ method, price: result, working }) =>
    h(
      "div",
      {
        class: "calculation",
        "data-key": method,
        "aria-current": method === found.chosen.method && "true",
      },
      h(
        "div",
        { class: "row" },
        h("strong", {}, `${METHODS[method]}: ${short(result)}`),
        h(
          "span",
          { class: "tools" },
          method === found.chosen.method
            ? badge("Used", "info")
            : action("Use this", () => rebase({ method })),
        ),
      ),
      working.map((line) => h("p", { class: "mono muted" }, line)),
    );
  return panel(
    "Market-driven price",
    found
      ? [verdict(found), found.available.map(calculation)]
      : empty(
          "No price or quote went before this trade",
          "Enter a price from experts, a net asset value or another venue.",
        ),
    form({
      fields: [
        {
          name: "entered_price",
          label: "Enter a price",
          inputmode: "decimal",
          value: param("entered_price"),
          placeholder: "Experts, another venue",
          required: true,
        },
      ],
      submit: "Assess",
      tone: "",
      inline: true,
      run: (values) => rebase({ ...values, method: "entered_price" }),
    }),
  );
}

function verdict({ off_market: off, chosen, deviation, deviation_percent: percent, threshold }) {
  const rule = `It takes a deviation of ${threshold.working} (${threshold.rule}).`;
  return [
    callout(
      off ? "bad" : "good",
      h("strong", {}, off ? "Obviously off-market. " : "Not obviously off-market. "),
      rule,
    ),
    figures([
      ["Market-driven price", short(chosen.price)],
      ["Deviation", [short(deviation), muted(` · ${percent} %`)]],
      ["Threshold", short(threshold.distance)],
    ]),
  ];
}

/** A mean has up to eight decimals, and the working shows them all. */
const short = (text) => price(text).replace(/(\.\d{4})\d+/, "$1…");

function application(found, now) {
  const path = route`/api/mistrades/${found.id}`;
  const decide = (grant) => () =>
    ask(
      `${grant ? "Grant" : "Refuse"} application ${found.id}`,
      now ? verdict(now) : "There is no market-driven price yet.",
      {
        fields: [
          REASON,
          grant &&
            !now?.off_market && {
              name: "force",
              label: "Grant it all the same",
              type: "checkbox",
              wide: true,
            },
        ],
        submit: grant ? "Cancel the trade" : "Refuse the application",
        tone: grant ? "final" : "primary",
        run: async (values) =>
          `Application ${found.id} is ${(await api.post(`${path}/decision`, { grant, ...basis(), ...values })).standing}`,
      },
    );
  const tools = found.standing === "open" && [
    found.writing_due && action("Now in writing", () => api.post(`${path}/writing`)),
    button("Refuse", decide(false), { tone: now?.off_market === false && "primary" }),
    button("Grant", decide(true), { tone: now?.off_market && "primary" }),
  ];
  return panel(
    { title: `Application ${found.id}`, note: standing(found), tools },
    facts([
      ["Applicant", `${found.applicant}, ${found.company}`],
      ["Contact", found.contact],
      ["Received", when(found.received)],
      ["Claimed price", price(found.market_price)],
      found.formula && ["Formula", found.formula],
      found.writing_due && ["In writing by", when(found.writing_due)],
      found.decided && ["Decided", when(found.decided)],
      found.reason && ["Reason", found.reason],
      found.assessment && [
        "Basis",
        `${METHODS[found.assessment.chosen.method]}: ${short(found.assessment.chosen.price)}`,
      ],
    ]),
  );
}
