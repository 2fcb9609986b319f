// What every view may know of the venue without asking: its time, its symbols, its members.

import { href } from "./address.js";
import { api } from "./api.js";
import { h } from "./dom.js";
import { date, dateTime, time } from "./format.js";

export const venue = {
  about: null,
  status: null,
  symbols: {},
  members: [],
  sessions: [],
  certifying: false,
  line: 0,
};

/** Called for each new line to the venue, and whenever its setup has changed. */
export async function introduce() {
  const certifying = api.get("/api/certification").then(
    () => true,
    () => false,
  );
  const paths = ["/api/venue", "/api/symbols", "/api/members"];
  const [about, symbols, members] = await Promise.all(paths.map((path) => api.get(path)));
  const sessions = members.flatMap((member) => member.sessions);
  Object.assign(venue, {
    about,
    symbols,
    members,
    sessions,
    certifying: await certifying,
    line: venue.line + 1,
  });
}

// These three take anything with an `isin` and a `currency`.
export const keyOf = ({ isin, currency }) => `${isin}.${currency}`;
export const symbolOf = (thing) => venue.symbols[keyOf(thing)] || thing.isin;

export function instrumentLink(thing) {
  return h(
    "a",
    { href: href("instrument", { isin: keyOf(thing) }), title: keyOf(thing) },
    symbolOf(thing),
  );
}

/** The time, with the date unless it is the venue's today. */
export function when(moment) {
  return date(moment) === date(venue.status.now) ? time(moment) : dateTime(moment);
}

export function instrumentField(attributes) {
  const suggest = async (search) => {
    const { rows } = await api.get("/api/market-watch", { search, limit: 12 });
    const twice = (row) => rows.some((other) => other !== row && other.symbol === row.symbol);
    const name = (row) => (row.symbol && !twice(row) ? row.symbol : keyOf(row));
    return rows.map((row) => [name(row), `${row.name} ${row.isin} ${row.currency}`]);
  };
  return {
    name: "isin",
    label: "Instrument",
    placeholder: "Symbol, ISIN or WKN",
    suggest,
    ...attributes,
  };
}

export function memberField({ any, ...attributes } = {}) {
  const options = venue.members.map(({ id }) => [id, id]);
  return {
    name: "member",
    label: "Member",
    options: any ? [["", any], ...options] : options,
    ...attributes,
  };
}
