// The control API. The console knows no other way to the venue.

import { query } from "./address.js";
import { h } from "./dom.js";
import { token } from "./token.js";

const PATIENCE = 30_000;

/** A refusal in the venue's words. The status is 0 if there was no answer. */
class ApiError extends Error {
  constructor(status, { detail, field }) {
    super(detail.charAt(0).toUpperCase() + detail.slice(1));
    Object.assign(this, { status, field });
  }
}

export async function request(method, path, body, signal = AbortSignal.timeout(PATIENCE)) {
  const headers = {
    authorization: `Bearer ${token.get() ?? ""}`,
    "content-type": "application/json",
  };
  let response;
  try {
    response = await fetch(path, { method, headers, signal, body: body && JSON.stringify(body) });
  } catch {
    const doubt = method === "GET" ? "" : " Look whether it took effect before you try again.";
    throw new ApiError(0, { detail: `The venue does not answer.${doubt}` });
  }
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new ApiError(response.status, {
    detail: `The venue answered ${response.status}.`,
    ...problem,
  });
}

const json = async (response) => (response.status === 204 ? null : response.json());

export const api = {
  get: (path, values) => request("GET", path + query(values)).then(json),
  post: (path, body) => request("POST", path, body).then(json),
  delete: (path) => request("DELETE", path).then(json),

  /** A link cannot carry the token, so the file is fetched and then handed to the browser. */
  async download(path, values) {
    const response = await request("GET", path + query(values), undefined, null);
    const href = URL.createObjectURL(await response.blob());
    h("a", { href, download: path.split("/").pop() }).click();
    setTimeout(() => URL.revokeObjectURL(href), PATIENCE);
  },
};

/** route`/api/sessions/${name}`: whatever the name holds, it stays one segment of the path. */
export function route(parts, ...values) {
  return String.raw(parts, ...values.map(encodeURIComponent));
}
