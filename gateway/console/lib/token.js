// The token is kept for this tab alone, and lent to other tabs of the same venue.

const KEY = "fwbsim-token";
const tabs = new BroadcastChannel(KEY);

export const token = {
  get: () => sessionStorage.getItem(KEY),
  set: (value) => sessionStorage.setItem(KEY, value),
  forget: () => sessionStorage.removeItem(KEY),
};

tabs.onmessage = ({ data }) => {
  if (data.wanted) offerToOtherTabs();
  if (data.token && !token.get()) {
    token.set(data.token);
    dispatchEvent(new Event("token"));
  }
};

export function offerToOtherTabs() {
  if (token.get()) tabs.postMessage({ token: token.get() });
}

export function askOtherTabs() {
  tabs.postMessage({ wanted: true });
}

/**
 * Take the token out of `#token=…&view=…` or `#/view?token=…`. Says whether there was one.
 * A token alone leads back to `before`, so that a restarted venue's address loses nothing typed.
 */
export function takeFromAddress(before) {
  const [, path, query] = location.hash.match(/^#?(\/[^?]*)?\??(.*)$/);
  const params = new URLSearchParams(query.replaceAll("+", "%2B"));
  if (!params.has("token")) return false;
  token.set(params.get("token"));
  const view = path ?? `/${params.get("view") ?? "market"}`;
  const alone = !path && params.size === 1;
  params.delete("token");
  params.delete("view");
  history.replaceState(null, "", (alone && before) || `#${view}${params.size ? `?${params}` : ""}`);
  return true;
}
