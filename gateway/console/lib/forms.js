// Everything that acts: buttons, forms and dialogs. Each shows its own refusal.

import { param, remember } from "./address.js";
import { api } from "./api.js";
import { h } from "./dom.js";
import { count } from "./format.js";
import { refresh } from "./live.js";
import { toast } from "./ui.js";

const READ_AS = { decimal: "price", numeric: "quantity" };

let lastId = 0;

/** A button that only opens or shows something. */
export function button(label, onclick, { tone, ...attributes } = {}) {
  return h(
    "button",
    { type: "button", class: tone, "data-key": label, onclick, ...attributes },
    label,
  );
}

/** A button that asks the venue. If `run` gives a string, that is shown as its outcome. */
export function action(label, run, attributes) {
  const onclick = ({ currentTarget: pressed, detail: clicks }) => {
    if (clicks > 1) return; // A double click's second half would hit the row that has moved up.
    const slot = pressed.closest(".panel, .page, dialog")?.querySelector(":scope > .message-slot");
    attempt(pressed, slot, run);
  };
  return button(label, onclick, attributes);
}

/** Says whether it succeeded. While one attempt runs, a second press does nothing. */
async function attempt(pressed, slot, run) {
  if (pressed.hasAttribute("aria-busy")) return false;
  pressed.setAttribute("aria-busy", "true");
  slot?.replaceChildren();
  for (const input of document.querySelectorAll("[aria-invalid]"))
    input.removeAttribute("aria-invalid");
  try {
    const outcome = await run();
    if (typeof outcome === "string") toast(outcome);
    return true;
  } catch (error) {
    if (error.status === undefined) reportError(error);
    if (error.reason === "already_done") {
      toast(error.message);
      return true;
    }
    if (slot?.isConnected) slot.replaceChildren(refusal(error, slot));
    else toast(error.message, "bad");
    slot?.scrollIntoView({ block: "nearest" });
    blame(pressed, error.field);
    return false;
  } finally {
    pressed.removeAttribute("aria-busy");
    refresh(true);
  }
}

/** Mark the field that a refusal names: in the form, or else among the page's shared fields. */
function blame(pressed, field) {
  const name = field === "instrument" ? "isin" : field;
  const inputs = [
    ...(pressed.form?.elements ?? []),
    ...document.querySelectorAll(".shared [name]"),
  ];
  const culprit = inputs.find((input) => name && input.name === name);
  culprit?.setAttribute("aria-invalid", "true");
  culprit?.focus();
}

/** An ambiguous value comes with a button for each of its readings. */
function refusal({ message, readings = [], input }, slot) {
  const dismiss = button("×", () => slot.replaceChildren(), {
    tone: "plain",
    "aria-label": "Dismiss",
  });
  const choose = (reading) =>
    button(`I mean ${reading}`, () => {
      input.value = reading;
      input.dispatchEvent(new Event("input", { bubbles: true }));
      input.removeAttribute("aria-invalid");
      input.focus();
      slot.replaceChildren();
    });
  const choices = readings.length > 0 && h("div", { class: "row" }, readings.map(choose));
  return h(
    "div",
    { class: "refusal" },
    h("div", {}, h("span", { role: "alert" }, message), choices),
    dismiss,
  );
}

/** Overrides and cancellations need one, for the audit trail. */
export function reasonField(attributes) {
  return { name: "reason", label: "Reason", required: true, wide: true, ...attributes };
}

/**
 * A field is `{name, label, hint, value, type, options, suggest, required, wide, read}`.
 * `read` has the venue read it as a price, quantity or time; `inputmode` implies the first two.
 * `options` are pairs of value and label; `suggest(text)` gives such pairs while one types.
 */
export function field({ name, label, hint, options, suggest, wide, value, read, ...attributes }) {
  const id = `field-${++lastId}`;
  const common = { id, name, "aria-describedby": hint && `${id}-hint`, ...attributes };
  const note = hint && h("small", { id: `${id}-hint` }, hint);
  const caption = h("label", { for: id }, label);
  if (attributes.type === "checkbox") {
    return h(
      "div",
      { class: ["field check", wide && "wide"] },
      h("input", { checked: Boolean(value), ...common }),
      caption,
      note,
    );
  }
  const input = options
    ? h(
        "select",
        common,
        options.map(([is, text]) => h("option", { value: is, selected: is === value }, text)),
      )
    : h("input", {
        value,
        autocomplete: "off",
        spellcheck: "false",
        list: suggest && `${id}-list`,
        "data-read": read ?? READ_AS[attributes.inputmode],
        ...common,
      });
  return h(
    "div",
    { class: ["field", wide && "wide"] },
    caption,
    input,
    suggest && suggestions(input, suggest),
    input.dataset.read === "quantity" && echo(input),
    note,
  );
}

/** What the venue makes of the text in a field, in the form that the API takes. */
async function reading(input) {
  const kind = input.dataset.read;
  const isin = kind === "price" ? input.form?.elements.isin?.value : "";
  try {
    const { value } = await api.get("/api/reading", { kind, text: input.value.trim(), isin });
    return kind === "quantity" && Number.isSafeInteger(Number(value)) ? Number(value) : value;
  } catch (error) {
    if (error.status === 422) {
      const message = `${input.labels[0].textContent}: ${error.message}`;
      Object.assign(error, { field: input.name, input, message });
    }
    throw error;
  }
}

/** Says beside the label how a number with separators is understood. */
function echo(input) {
  const note = h("span", { class: "echo" });
  input.addEventListener("input", async () => {
    const typed = input.value;
    note.textContent = "";
    const value = /\d\D+\d/.test(typed) && (await reading(input).catch(() => null));
    if (value && typed === input.value) note.textContent = `= ${count(value).replaceAll(",", " ")}`;
  });
  return note;
}

function suggestions(input, suggest) {
  const list = h("datalist", { id: input.getAttribute("list") });
  const update = async () => {
    const typed = input.value;
    const found = await Promise.resolve(suggest(typed)).catch(() => []);
    if (typed === input.value)
      list.replaceChildren(...found.map(([value, text]) => h("option", { value }, text)));
  };
  input.addEventListener("input", update);
  input.addEventListener("focus", update);
  return list;
}

/** What is filled in, by name. An empty field is left out. */
export function valuesOf(container) {
  const values = {};
  for (const input of container.querySelectorAll("[name]")) {
    const text = input.type === "password" ? input.value : input.value.trim();
    if (input.type === "checkbox") values[input.name] = input.checked;
    else if (text) values[input.name] = text;
  }
  return values;
}

/** The same, with those numbers and times that `isTyped` as the venue reads them. */
async function readValues(container, isTyped = () => true) {
  const values = valuesOf(container);
  for (const input of container.querySelectorAll("[data-read]"))
    if (input.name in values && isTyped(input)) values[input.name] = await reading(input);
  return values;
}

/** A price that the form came with is the venue's own, whose point is a point. */
const isTyped = (input) => input.dataset.read !== "price" || input.value !== input.defaultValue;

/** `run(values)` asks the venue. What was typed stays, whatever the answer. */
export function form({ fields = [], submit, tone = "primary", run, inline, extra, done }) {
  const slot = h("div", { class: "message-slot" });
  const send = h("button", { type: "submit", class: tone }, submit);
  const shown = fields.filter(Boolean);
  const element = h(
    "form",
    {
      class: ["form", inline && "inline"],
      "data-own": true,
      "data-key": submit,
    },
    shown.length > 0 && h("div", { class: "fields" }, shown.map(field)),
    slot,
    h("div", { class: "buttons" }, send, extra),
  );
  element.onsubmit = async (event) => {
    event.preventDefault();
    if (await attempt(send, slot, async () => run(await readValues(element, isTyped)))) done?.();
  };
  return element;
}

export function modal(title, ...children) {
  const dialog = h(
    "dialog",
    { "aria-label": title },
    h("h2", {}, title),
    h("div", { class: "message-slot" }),
    children,
  );
  dialog.append(button("×", () => dialog.close(), { tone: "plain close", "aria-label": "Close" }));
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/** A form in a dialog, for what needs details or cannot be undone. */
export function ask(title, text, specification) {
  const back = button("Back", () => dialog.close());
  const content = form({ ...specification, extra: back, done: () => dialog.close() });
  const dialog = modal(
    title,
    typeof text === "string" ? h("p", { class: "pad" }, text) : text,
    content,
  );
  (content.querySelector("input, select") ?? back).focus();
  return dialog;
}

/**
 * Fields that are kept in the address, as typed. `changed` is called as one types, and the bar's
 * `read()` gives the values for the API.
 */
export function filters(fields, changed, ...more) {
  const inputs = fields.map((one) => field({ ...one, value: param(one.name) }));
  const attributes = {
    class: "filters",
    role: "search",
    "aria-label": "Filters",
    "data-own": true,
  };
  const bar = h("form", attributes, inputs, more);
  let timer;
  bar.read = () => readValues(bar);
  bar.onsubmit = (event) => event.preventDefault();
  bar.oninput = () => {
    const values = valuesOf(bar);
    remember(Object.fromEntries(fields.map(({ name }) => [name, values[name] || ""])));
    clearTimeout(timer);
    timer = setTimeout(changed, 120);
  };
  return bar;
}
