// Every view. Its module's default export takes the address's parameters and gives the page.

import { badge, muted } from "../lib/ui.js";
import { venue } from "../lib/venue.js";

const waiting = (number) => number > 0 && badge(number, "bad");

const folderOf = ({ group = "Trading" }) => group.toLowerCase();

export const VIEWS = [
  { group: "Trading", name: "market", title: "Market", key: "m" },
  { under: "market", name: "instrument", title: "Instrument" },
  { group: "Trading", name: "trades", title: "Trades", key: "t" },
  { under: "trades", name: "cancellation", title: "Cancel trades" },
  { under: "trades", name: "order", title: "Order" },
  { group: "Trading", name: "on-behalf", title: "Trading on Behalf", key: "b" },
  { group: "Supervision", name: "members", title: "Members", key: "u" },
  {
    group: "Supervision",
    name: "interruptions",
    title: "Interruptions",
    key: "i",
    badge: (s) => waiting(s.extended_interruptions),
  },
  {
    group: "Supervision",
    name: "mistrades",
    title: "Mistrades",
    key: "x",
    badge: (s) => waiting(s.open_mistrades),
  },
  { group: "Supervision", name: "obligations", title: "Quote obligations", key: "o" },
  { group: "Supervision", name: "audit", title: "Audit trail", key: "a" },
  { group: "Supervision", name: "setup", title: "Setup", key: "e" },
  {
    group: "FIX",
    name: "sessions",
    title: "Sessions",
    key: "s",
    badge: (s) => muted(`${s.logged_on} / ${s.sessions}`),
  },
  { group: "FIX", name: "messages", title: "Messages", key: "f" },
  { group: "FIX", name: "grading", title: "Grading", key: "r" },
  {
    group: "FIX",
    name: "certification",
    title: "Certification",
    key: "c",
    offered: () => venue.certifying,
  },
].map((view) => ({ ...view, load: () => import(`./${folderOf(view)}/${view.name}.js`) }));
