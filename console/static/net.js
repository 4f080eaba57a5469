// Asking the server for something, or to do something.

import { poll } from "./feed.js";
import { app, notify, redraw } from "./state.js";

const TIMEOUT_MS = 40000;

async function request(route, query, options) {
  const response = await fetch(`api/${route}?${new URLSearchParams(query)}`, options);
  if (!response.ok) throw Object.assign(new Error((await response.text()).trim()), { status: response.status });
  return response;
}

export async function get(route, query = {}) {
  return (await request(route, query)).json();
}

// It is sent once. Returns the answer, or null after saying what went wrong.
export async function post(route, body = {}, reword = (error) => error) {
  const options = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) };
  const answer = await request(route, {}, { ...options, signal: AbortSignal.timeout(TIMEOUT_MS) })
    .then((response) => response.json())
    .catch((error) => ({
      error: error.status ? error.message : "no answer from the server; check whether it was carried out",
    }));
  await poll();
  const isShown = app.view.control?.text === answer.error;
  if (answer.ok && app.notice?.bad) app.notice = null;
  if (!answer.ok && !isShown) notify(`Refused: ${reword(answer.error)}`, true);
  return answer.ok ? answer : null;
}

const loaded = new Map();

// What was last loaded under this name, if it was for this query. It is asked for again, with `more`, when `stamp`
// changes.
export function load(name, route, query, stamp, more = {}) {
  const asked = JSON.stringify(query);
  const own = loaded.get(name) ?? loaded.set(name, {}).get(name);
  if (!own.busy && !app.lost && (own.asked !== asked || own.stamp !== stamp)) {
    own.busy = true;
    get(route, { ...query, ...more })
      .then((answer) => Object.assign(own, { asked, stamp, answer }))
      .catch(() => new Promise((resolve) => setTimeout(resolve, 1000)))
      .finally(() => {
        own.busy = false;
        redraw();
      });
  }
  return own.asked === asked ? own.answer : null;
}
