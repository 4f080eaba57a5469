// Requests to the server's API, which `console/api.py` answers.

import { poll } from "./feed.js";
import { getOrCreate } from "./maps.js";
import { app, notify, redraw } from "./state.js";

const TIMEOUT_MS = 40000;
const RETRY_MS = 1000;

async function request(route, query, options) {
  const response = await fetch(`api/${route}?${new URLSearchParams(query)}`, options);
  if (!response.ok) throw Object.assign(new Error((await response.text()).trim()), { status: response.status });
  return response;
}

export async function get(route, query = {}) {
  return (await request(route, query)).json();
}

// Sends a request once, and never repeats it. Returns the answer, or null after showing what went wrong.
export async function post(route, body = {}, reword = (error) => error) {
  const options = { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(body) };
  const answer = await request(route, {}, { ...options, signal: AbortSignal.timeout(TIMEOUT_MS) })
    .then((response) => response.json())
    .catch((error) => ({
      error: error.status ? error.message : "no answer from the server; check whether it was carried out",
    }));
  await poll();
  const isShownInDialog = app.view.control?.text === answer.error;
  if (answer.ok && app.notice?.isError) app.notice = null;
  if (!answer.ok && !isShownInDialog) notify(`Refused: ${reword(answer.error)}`, true);
  return answer.ok ? answer : null;
}

const cache = new Map();

// Returns what was last loaded under this name if it was for this query, and else null. It is loaded again in the
// background, with `extraQuery`, when `stamp` changes, and the page is then redrawn.
export function loadCached(name, route, query, stamp, extraQuery = {}) {
  const queryKey = JSON.stringify(query);
  const cached = getOrCreate(cache, name, () => ({}));
  if (!cached.isLoading && !app.lost && (cached.queryKey !== queryKey || cached.stamp !== stamp)) {
    cached.isLoading = true;
    get(route, { ...query, ...extraQuery })
      .then((answer) => Object.assign(cached, { queryKey, stamp, answer }))
      .catch(() => new Promise((resolve) => setTimeout(resolve, RETRY_MS)))
      .finally(() => {
        cached.isLoading = false;
        redraw();
      });
  }
  return cached.queryKey === queryKey ? cached.answer : null;
}
