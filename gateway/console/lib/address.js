// Whatever a view shows is in its address: `#/view?name=value`.

export function query(values = {}) {
  const given = Object.entries(values).filter(([, value]) => value != null && value !== "");
  return given.length ? `?${new URLSearchParams(given)}` : "";
}

export function href(view, values) {
  return `#/${view}${query(values)}`;
}

export function go(view, values) {
  location.hash = href(view, values);
}

export function current() {
  const [, view, rest] = location.hash.match(/^#?\/?([^?]*)\??(.*)$/);
  return { view: view || "market", params: new URLSearchParams(rest) };
}

/** Change parameters without rebuilding the view, and without a step in the history. */
export function remember(values) {
  const { view, params } = current();
  history.replaceState(null, "", href(view, { ...Object.fromEntries(params), ...values }));
}

export function param(name) {
  return current().params.get(name) ?? "";
}
