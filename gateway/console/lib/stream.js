// The line to the venue: its event stream, read with fetch because that can carry the token.

import { api, request } from "./api.js";

const SILENCE = 5000; // The venue sends its status every second.
const RETRY = [300, 1000, 2000];
const HIDDEN_POLL = 5000;

/**
 * Calls `on.status(status)` for as long as the page lives, `on.connected()` before the first of
 * each line, and `on.lost(error)` for each line that fails. Gives a function that starts anew.
 */
export function follow(on) {
  let line;
  let wake = () => {};
  const restart = () => {
    line?.abort("restart");
    wake();
  };
  const rest = (milliseconds) =>
    new Promise((resolve) => {
      wake = resolve;
      setTimeout(resolve, milliseconds);
    });
  document.addEventListener("visibilitychange", restart);

  (async () => {
    for (let failures = 0; ;) {
      line = new AbortController();
      try {
        // A browser has six connections to a host, so hidden tabs must not each hold one.
        if (document.hidden) {
          on.status(await api.get("/api/overview"));
          await rest(HIDDEN_POLL);
          continue;
        }
        await read(line, on.connected, (status) => {
          failures = 0;
          on.status(status);
        });
      } catch (error) {
        if (line.signal.reason === "restart") continue;
        on.lost(error);
        await rest(RETRY[Math.min(failures++, RETRY.length - 1)]);
      }
    }
  })();
  return restart;
}

async function read(line, connected, onStatus) {
  let watchdog;
  const watch = () => {
    clearTimeout(watchdog);
    watchdog = setTimeout(() => line.abort("silent"), SILENCE);
  };
  try {
    watch();
    const response = await request("GET", "/api/stream", undefined, line.signal);
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    await connected();
    for (let unread = ""; ; watch()) {
      const { value, done } = await reader.read();
      if (done) throw new Error("The venue has closed the stream.");
      const events = (unread + value).split("\n\n");
      unread = events.pop();
      const status = events.findLast((event) => event.startsWith("event: status\n"));
      if (status) onStatus(JSON.parse(status.slice(status.indexOf("{"))));
    }
  } finally {
    clearTimeout(watchdog);
    line.abort("ended");
  }
}
