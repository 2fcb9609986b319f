// The control API. The console knows no other way to the venue.

import { query } from "./address.js";
import { h } from "./dom.js";
import { token } from "./token.js";

const PATIENCE = 30_000;

/** A refusal in the venue's words. The status is 0 if there was no answer. */
export class ApiError extends Error {
  constructor(status, { detail, field, reason, readings }) {
    super(detail.charAt(0).toUpperCase() + detail.slice(1));
    Object.assign(this, { status, field, reason, readings });
  }
}

/** Whose name the audit trail gets. The frame sets `ask`, which resolves once they have been asked. */
export const operator = {
  name: () => localStorage.getItem("operator") ?? "",
  rename: (name) => localStorage.setItem("operator", name),
  ask: null,
};

export const newRequestId = () =>
  [...crypto.getRandomValues(new Uint32Array(4))].map((part) => part.toString(36)).join("");

export async function request(method, path, body, signal = AbortSignal.timeout(PATIENCE)) {
  const headers = {
    authorization: `Bearer ${token.get() ?? ""}`,
    "content-type": "application/json",
  };
  const response = await fetch(path, {
    method,
    headers,
    signal,
    body: body && JSON.stringify(body),
  }).catch(unanswered);
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new ApiError(response.status, {
    detail: `The venue answered ${response.status}.`,
    ...problem,
  });
}

function unanswered() {
  throw new ApiError(0, { detail: "The venue does not answer." });
}

// The IDs of changes that got no answer. Asked for again, each goes under the ID that it had.
const doubts = new Map();

async function change(method, path, body) {
  if (!operator.name()) await operator.ask();
  if (!operator.name()) throw new ApiError(400, { detail: "The audit trail needs your name." });
  const key = JSON.stringify([method, path, body]);
  if (!doubts.has(key)) doubts.set(key, newRequestId());
  const signature = query({ operator: operator.name(), request_id: doubts.get(key) });
  try {
    const answer = await json(await request(method, path + signature, body));
    doubts.delete(key);
    return answer;
  } catch (error) {
    if (error.status === 0) error.message += " Try again: it will not be done twice.";
    else if (error.reason === "already_done") doubts.delete(key);
    throw error;
  }
}

const json = async (response) =>
  response.status === 204 ? null : response.json().catch(unanswered);

export const api = {
  get: (path, values) => request("GET", path + query(values)).then(json),
  post: (path, body) => change("POST", path, body),
  delete: (path) => change("DELETE", path),
  /** For what leaves the market as it is, and so needs nobody's name. */
  unsigned: (path, body, method = "POST") =>
    request(method, path + query({ operator: operator.name() }), body).then(json),

  /** A link cannot carry the token, so the file is fetched and then handed to the browser. */
  async download(path, values) {
    const response = await request("GET", path + query(values), undefined, null);
    const href = URL.createObjectURL(await response.blob());
    h("a", { href, download: path.split("/").pop() }).click();
    setTimeout(() => URL.revokeObjectURL(href), PATIENCE);
  },
};

export const unlessMissing = (error) => (error.status === 404 ? null : Promise.reject(error));

/** route`/api/sessions/${name}`: whatever the name holds, it stays one segment of the path. */
export function route(parts, ...values) {
  return String.raw(parts, ...values.map(encodeURIComponent));
}
