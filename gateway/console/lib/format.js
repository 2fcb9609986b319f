// Figures as an operator reads them. Prices stay decimal strings; times are Frankfurt time.

export const NONE = "–";

const inFrankfurt = (options) =>
  new Intl.DateTimeFormat("sv-SE", { timeZone: "Europe/Berlin", ...options });
const TIME = inFrankfurt({ timeStyle: "medium" });
const DATE = inFrankfurt({ dateStyle: "short" });
const WHOLE = new Intl.NumberFormat("en-GB");
const CENTS = new Intl.NumberFormat("en-GB", { minimumFractionDigits: 2 });

/** `most` cuts a mean short. */
export function price(text, decimals = 2, most = Infinity) {
  if (text == null) return NONE;
  const [whole, all = ""] = String(text).split(".");
  const fraction = all.slice(0, most);
  return fraction || decimals ? `${whole}.${fraction.padEnd(decimals, "0")}` : whole;
}

/** How many decimals line up all these prices. */
export function decimalsOf(prices) {
  return Math.max(2, ...prices.map((text) => text?.split(".")[1]?.length ?? 0));
}

export const limit = (text, decimals) => (text == null ? "Market" : price(text, decimals));
export const count = (number) => (number == null ? NONE : WHOLE.format(number));
/** To the unit: cents are noise in a turnover. */
export const amount = (text) => (text == null ? NONE : WHOLE.format(Math.round(text)));
export const money = (text, currency) => `${currency} ${CENTS.format(text)}`;
export const percent = (text) => (text == null ? NONE : `${text} %`);
export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;

export const time = (moment) => (moment == null ? NONE : TIME.format(new Date(moment)));
export const date = (moment) => (moment == null ? NONE : DATE.format(new Date(moment)));
export const dateTime = (moment) => (moment == null ? NONE : `${date(moment)} ${time(moment)}`);

export function preciseTime(moment) {
  return `${time(moment)}.${String(new Date(moment).getMilliseconds()).padStart(3, "0")}`;
}

export function duration(seconds) {
  if (seconds == null) return NONE;
  if (seconds < 10) return `${Math.round(seconds * 10) / 10} s`;
  const whole = Math.round(seconds);
  if (whole < 60) return `${whole} s`;
  if (whole < 3600) return `${Math.floor(whole / 60)} min${whole % 60 ? ` ${whole % 60} s` : ""}`;
  return `${Math.floor(whole / 3600)} h ${Math.floor((whole % 3600) / 60)} min`;
}

export const secondsBetween = (start, end) => (new Date(end) - new Date(start)) / 1000;

/** `opening_call` as "Opening call". */
export function words(name) {
  if (name == null) return NONE;
  if (name === "trade_at_close") return "Trade-at-Close";
  const text = name
    .toLowerCase()
    .replace(/^(pre|post)_/, "$1-")
    .replaceAll("_", " ");
  return text.charAt(0).toUpperCase() + text.slice(1);
}
