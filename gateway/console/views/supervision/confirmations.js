// The Specialists' requests to confirm an order (Mistrades § 31(5)).

import { api, route } from "../../lib/api.js";
import { action, ask, button } from "../../lib/forms.js";
import { live } from "../../lib/live.js";
import { table } from "../../lib/table.js";
import { badge, panel } from "../../lib/ui.js";
import { instrumentLink, memberField, when } from "../../lib/venue.js";
import { ORDER, pick } from "../columns.js";

const PATH = "/api/confirmation-requests";

const confirm = ({ id, member }) =>
  api.post(route`/api/confirmation-requests/${id}/confirm`, { member });

const COLUMNS = [
  { title: "Instrument", cell: instrumentLink },
  ...pick(ORDER, "id", "member", "side", "open", "limit"),
  { title: "Asked", cell: (row) => [when(row.asked), ` by ${row.specialist}`], class: "rest" },
  {
    title: "Answer",
    cell: (row) =>
      row.confirmed ? badge("Confirmed or changed", "good") : action("Confirm", () => confirm(row)),
    class: "act",
  },
];

export function specialistRequests() {
  const request = () =>
    ask(
      "Request to confirm an order",
      "The member is asked to confirm, change or delete it. Confirming or changing it forfeits a mistrade application (§ 31(5)).",
      {
        fields: [
          memberField({ name: "specialist", label: "Specialist" }),
          { name: "order_id", label: "Order ID", required: true },
        ],
        submit: "Ask the member",
        run: (values) => api.post(PATH, values),
      },
    );
  const list = live(
    () => api.get(PATH),
    (requests) =>
      table(
        requests.map(({ order, ...rest }) => ({ ...order, ...rest })),
        COLUMNS,
        { key: (row) => row.id, empty: "None for a live order" },
      ),
    { atMost: 2000 },
  );
  return panel(
    { title: "Specialists' requests", class: "short", tools: button("New request", request) },
    list,
  );
}
