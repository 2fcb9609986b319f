// Asking for the venue's token and for the operator's name, over whatever is on the page.

import { api, operator } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { ask, form, modal } from "../lib/forms.js";
import { askOtherTabs, token } from "../lib/token.js";

let gate = null;

export function askToken(reconnect) {
  const refused = token.get();
  token.forget();
  if (gate?.open) return;
  const why = refused
    ? "The venue has a new token: it makes one at each start. What you have typed is kept."
    : "The console needs the venue's token.";
  const run = async (values) => {
    const given = values.token
      .replace(/^.*token=([^&]*).*$/, (_, found) => decodeURIComponent(found))
      .trim();
    token.set(given);
    await api.get("/api/venue");
    token.set(given); // A retry with the old one may have been refused meanwhile.
    reconnect();
  };
  const fields = [
    { name: "token", label: "Token or address", type: "password", required: true, wide: true },
  ];
  gate = modal(
    "Token needed",
    h(
      "p",
      { class: "pad" },
      why,
      " Paste the address that ",
      h("code", {}, "fwbsim serve"),
      " printed.",
    ),
    form({ fields, submit: "Connect", run }),
  );
  gate.classList.add("gate");
  gate.querySelector("input").focus();
  askOtherTabs();
}

export const tokenTaken = () => gate?.close();

export function askName() {
  const dialog = ask("Who is operating?", "The audit trail records your name with each change.", {
    fields: [
      {
        name: "operator",
        label: "Your name",
        value: operator.name(),
        maxlength: 64,
        required: true,
        wide: true,
      },
    ],
    submit: "Go on",
    run: (values) => operator.rename(values.operator ?? ""),
  });
  return new Promise((resolve) => dialog.addEventListener("close", resolve));
}
