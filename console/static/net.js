// Talking to the server. The page asks again and again for all that it lacks, so a gap in the connection loses nothing.

import { grid } from "./grid.js";
import { app, notify, redraw } from "./state.js";

const LOST_AFTER_MS = 2000;
const TIMEOUT_MS = 8000;
const MOST_LINES = 10000;
// A point's values are shown anew at once if one moves by so many sigmas, and else this often.
const CALM_SIGMAS = 4;
const CALM_MS = 2000;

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
  const answer = await request(route, {}, { ...options, signal: AbortSignal.timeout(5 * TIMEOUT_MS) })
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

let heardAt = performance.now();
let calmedAt = 0;
let queue = Promise.resolve();

export function poll() {
  return (queue = queue
    .then(fetchFrame)
    .catch((error) => {
      if (error.status === 404) app.lost = "This link is no longer valid: another run has taken its place.";
    })
    .finally(watch));
}

function watch() {
  if (performance.now() - heardAt > LOST_AFTER_MS + 2000 * (app.view?.poll_s ?? 0) && !document.hidden) {
    app.lost ??= "No connection to the run, which may have ended. Trying again.";
  }
  if (app.lost) redraw();
}

async function fetchFrame() {
  const had = app.view;
  const query = had ? { epoch: had.epoch, version: had.version, lines: had.line_count } : {};
  if (app.replay) query.at = app.replay.t;
  const buffer = await (await request("frame", query, { signal: AbortSignal.timeout(TIMEOUT_MS) })).arrayBuffer();
  const end = 4 + new DataView(buffer).getUint32(0, true);
  const text = new TextDecoder().decode(new Uint8Array(buffer, 4, end - 4));
  const view = JSON.parse(text);
  if (view.epoch !== had?.epoch) app.lines = [];
  if (view.lines.length) app.lines = app.lines.concat(view.lines).slice(-MOST_LINES);
  if (buffer.byteLength > end) app.data = arrays(buffer, end, view);
  if (text !== had?.text || buffer.byteLength > end || app.lost) redraw();
  if (view.phase !== "running" && app.data) app.data.calm = app.data.values;
  app.view = Object.assign(view, { text });
  app.lost = null;
  heardAt = performance.now();
}

function arrays(buffer, at, view) {
  const take = (Type, count) =>
    new Type(buffer, (at += count * Type.BYTES_PER_ELEMENT) - count * Type.BYTES_PER_ELEMENT, count);
  const count = grid.points.length;
  const values = take(Float32Array, count * (view.instructor ? 3 : 2));
  const data = {
    values,
    island: take(Int32Array, grid.buses.length),
    sectionIsland: take(Int32Array, grid.section_bus.length),
    flags: take(Uint8Array, count),
  };
  data.calm = values.slice();
  if (app.data && !app.replay && performance.now() - calmedAt < CALM_MS) {
    const before = app.data.calm;
    for (let row = 0; row < count; row++) {
      let isCalm = true;
      for (let k = row; k < values.length && isCalm; k += count)
        isCalm =
          !(Math.abs(values[k] - before[k]) >= CALM_SIGMAS * grid.sigma[row]) &&
          Number.isNaN(values[k]) === Number.isNaN(before[k]);
      for (let k = row; k < values.length && isCalm; k += count) data.calm[k] = before[k];
    }
  } else {
    calmedAt = performance.now();
  }
  return data;
}

export async function follow() {
  setInterval(watch, 500);
  document.addEventListener("visibilitychange", () => {
    heardAt = Math.max(heardAt, performance.now() - LOST_AFTER_MS / 2);
    poll();
  });
  for (;;) {
    const started = performance.now();
    await poll();
    const period = app.lost || document.hidden ? 1000 : 1000 * (app.view?.poll_s ?? 1);
    await new Promise((resolve) => setTimeout(resolve, Math.max(period - (performance.now() - started), 20)));
  }
}
