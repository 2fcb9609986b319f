// The dialogs that steer the whole market, a group or one instrument.

import { api, route } from "../../lib/api.js";
import { h } from "../../lib/dom.js";
import { count, price, words } from "../../lib/format.js";
import { ask, reasonField, valuesOf } from "../../lib/forms.js";
import { instrumentField, keyOf, memberField, symbolOf } from "../../lib/venue.js";
import { MODELS } from "../editor.js";

const listOf = (text) =>
  text
    ?.split(/[,;]/)
    .map((name) => name.trim())
    .filter(Boolean);

/** The dialog says, as one chooses, which instruments it would affect. */
async function askForGroup(title, text, path, { about, fields, ...specification }) {
  const { groups } = await api.get("/api/totals");
  const options = [
    ["", "The whole market"],
    ...Object.entries(groups).map(([group, size]) => [
      `group ${group}`,
      `Group ${group} (${count(size)})`,
    ]),
    ...MODELS.map((model) => [`model ${model}`, `${words(model)} model`]),
  ];
  const scope = [
    { name: "scope", label: "Where", options },
    {
      name: "instruments",
      label: "Only these",
      placeholder: "Symbols, with commas",
      value: about && keyOf(about),
    },
  ];
  const group = ({ scope: chosen, instruments }) => {
    const [, kind, name] = chosen?.match(/^(\w+) (.*)$/) ?? [];
    return { ...(kind && { [kind]: name }), instruments: listOf(instruments) };
  };
  const affected = h("strong", { role: "status" });
  const dialog = ask(title, [h("p", { class: "pad" }, text, h("br"), affected)], {
    fields: [...scope, ...fields],
    async run({ scope: chosen, instruments, ...values }) {
      return (await api.post(path, { ...group({ scope: chosen, instruments }), ...values })).result;
    },
    ...specification,
  });
  let turn = 0;
  const preview = async () => {
    const mine = ++turn;
    const said = await api.unsigned(path, { ...group(valuesOf(dialog)), preview: true }).then(
      ({ result }) => `${result}.`,
      ({ message }) => message,
    );
    if (mine === turn) affected.textContent = said;
  };
  dialog.onchange = ({ target }) => ["scope", "instruments"].includes(target.name) && preview();
  await preview();
}

export const haltMarket = () =>
  askForGroup(
    "Halt trading",
    "Quotes and non-persistent orders are deleted. The other orders stay.",
    "/api/market/halt",
    {
      fields: [reasonField()],
      submit: "Halt trading",
      tone: "final",
    },
  );

export const resumeMarket = () =>
  askForGroup(
    "Resume trading",
    "A crossed book resumes through a call. Suspensions stay.",
    "/api/market/resume",
    {
      fields: [reasonField({ required: false })],
      submit: "Resume trading",
    },
  );

export function widenRanges(about) {
  const percent = (name, label) => ({
    name,
    label,
    inputmode: "decimal",
    placeholder: "As configured",
  });
  return askForGroup("Widen the price ranges", "They hold until midnight.", "/api/market/ranges", {
    about,
    fields: [
      percent("dynamic_percent", "Dynamic range, %"),
      percent("static_percent", "Static range, %"),
      reasonField(),
    ],
    submit: "Set the ranges",
  });
}

export function correctReferencePrice(about) {
  const text = `It is ${price(about.reference_price)} now. Both ranges move with it, and no stop is triggered.`;
  ask(`Reference price of ${symbolOf(about)}`, text, {
    fields: [
      {
        name: "price",
        label: `New price in ${about.currency}`,
        inputmode: "decimal",
        required: true,
      },
      reasonField(),
    ],
    submit: "Correct it",
    async run(values) {
      const now = await api.post(route`/api/instruments/${keyOf(about)}/reference-price`, values);
      return `The reference price of ${symbolOf(about)} is ${price(now.reference_price)}`;
    },
  });
}

export function publishNotice() {
  ask("Publish a notice", "The FIX sessions get it as a News message.", {
    fields: [
      { name: "headline", label: "Headline", required: true, wide: true, maxlength: 200 },
      { name: "text", label: "Text", wide: true, maxlength: 1000 },
      instrumentField({ label: "About", placeholder: "Empty: no instrument" }),
      memberField({ label: "To", any: "The whole market" }),
    ],
    submit: "Publish",
    run: ({ member, ...values }) =>
      api
        .post("/api/notices", { ...values, members: member && [member] })
        .then(() => "The notice is published"),
  });
}

export function setIndex() {
  const suggest = async () =>
    (await api.get("/api/indices")).map(({ name, value }) => [name, value]);
  ask("Set an index", "Orders-on-event that refer to it may be triggered.", {
    fields: [
      { name: "name", label: "Index", suggest, required: true },
      { name: "value", label: "Value", inputmode: "decimal", required: true },
    ],
    submit: "Set it",
    run: ({ name, value }) =>
      api.post(route`/api/indices/${name}`, { value }).then(() => `${name} is ${value}`),
  });
}

export function reset() {
  ask(
    "Reset the venue",
    "Books, trades and the clock go back to the configured start. The audit trail is kept.",
    {
      fields: [reasonField()],
      submit: "Reset the venue",
      tone: "final",
      run: (values) => api.post("/api/reset", values).then(() => "The venue is reset"),
    },
  );
}
