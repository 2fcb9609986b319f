import { go } from "../../lib/address.js";
import { api } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { count, price } from "../../lib/format.js";
import { form } from "../../lib/forms.js";
import { live } from "../../lib/live.js";
import { table } from "../../lib/table.js";
import { muted, page, panel } from "../../lib/ui.js";
import { instrumentLink, when } from "../../lib/venue.js";
import { TRADE, pick, struck } from "../columns.js";
import { review, standing } from "./mistrade-review.js";

const APPLICATIONS = [
  { title: "No.", cell: ({ id }) => id },
  { title: "Received", cell: ({ received }) => when(received) },
  { title: "Instrument", cell: ({ trade }) => instrumentLink(trade) },
  {
    title: "Trade",
    cell: ({ trade }) => [trade.id, muted(` · ${count(trade.quantity)} at ${price(trade.price)}`)],
  },
  { title: "Applicant", cell: ({ applicant }) => applicant, class: "clip" },
  { title: "Claimed price", cell: (application) => price(application.market_price), class: "num" },
  { title: "Standing", cell: standing },
  { title: "Reason", cell: ({ reason }) => muted(reason), class: "rest" },
];

const NOTICES = [
  { title: "Time", cell: (notice) => when(notice.time) },
  {
    title: "Notice",
    cell: (notice) => [h("div", {}, notice.headline), muted(notice.text)],
    class: "wrap fill",
  },
];

export default function mistrades(params) {
  if (params.has("trade")) return review(params.get("trade"));
  const byId = ({ id }) => id;
  const load = async () => {
    const [open, all] = await Promise.all(
      [{ standing: "open" }, {}].map((values) => api.get("/api/mistrades", values)),
    );
    return [...open.toReversed(), ...all.filter((application) => application.standing !== "open")];
  };
  const applications = live(load, (rows) =>
    table(rows, APPLICATIONS, {
      key: byId,
      open: ({ trade }) => go("mistrades", { trade: trade.id }),
      tone: (application) => application.standing === "open" && "bad",
      empty: [
        "No applications",
        "Open a trade to record an application for it, or to cancel it unasked.",
      ],
    }),
  );
  const trades = live(
    () => api.get("/api/trades", { newest_first: true, limit: 50 }),
    (rows) =>
      table(rows, pick(TRADE, "id", "time", "instrument", "quantity", "price", "type"), {
        key: byId,
        open: ({ id }) => go("mistrades", { trade: id }),
        tone: struck,
        empty: "No trades yet",
      }),
    { atMost: 2000 },
  );
  const notices = live(
    () => api.get("/api/notices"),
    (rows) => table(rows, NOTICES, { key: byId, empty: "Nothing published" }),
    { atMost: 2000 },
  );
  const byNumber = form({
    fields: [{ name: "trade", label: "Trade ID", inputmode: "numeric", required: true }],
    submit: "Review",
    tone: "",
    inline: true,
    run: (values) => go("mistrades", values),
  });
  return page(
    { title: "Mistrades", note: "§§ 31, 33, 33a" },
    panel({ title: "Applications", note: "Open ones first", class: "short" }, applications),
    h(
      "div",
      { class: "columns even halves" },
      panel("Latest trades", byNumber, trades),
      panel("Published notices", notices),
    ),
  );
}
