import { api } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { dateTime, duration } from "../lib/format.js";
import { action, form, modal } from "../lib/forms.js";
import { venue } from "../lib/venue.js";

const STEPS = [10, 60, 120, 600, 3600];

export function moveClock() {
  const move = async (body) => {
    const { now } = await api.post("/api/clock", body);
    dialog.close();
    return `It is now ${dateTime(now)}`;
  };
  const step = (seconds) =>
    action(`+ ${duration(seconds).replace(" 0 min", "")}`, () =>
      move({ advance_seconds: seconds }),
    );
  const { now } = venue.status;
  const dialog = modal(
    "Move the clock",
    h(
      "p",
      { class: "pad muted" },
      "The clock only moves forward, and every timer on the way fires in order.",
    ),
    h("div", { class: "row steps" }, STEPS.map(step)),
    form({
      fields: [
        {
          name: "to",
          label: "Frankfurt time",
          hint: "A time of today, or a date and a time",
          value: dateTime(now),
          read: "time",
          required: true,
          wide: true,
        },
      ],
      submit: "Move there",
      run: move,
    }),
  );
}
