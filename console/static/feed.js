// The stream of frames. The page asks again and again for all that it lacks, so a gap in the connection loses nothing.

import { grid } from "./grid.js";
import { kind } from "./kind.js";
import { app, redraw } from "./state.js";

const LOST_AFTER_MS = 2000;
const TIMEOUT_MS = 6000;
const MOST_LINES = 10000;
// A point's values are shown anew at once if one moves by so many sigmas, and else this often.
const CALM_SIGMAS = 6;
const CALM_MS = 2000;
// Numbers that keep moving are drawn no more often than this.
const MOVING_MS = 300;

const SERVER_STOPS = 1012;

let socket = null;
let isOver = false;
let told = null;
let queue = Promise.resolve();
let heardAt = performance.now();
let [calmedAt, movedAt, hasMoved] = [0, 0, false];

function ask(query) {
  return new Promise((resolve, reject) => {
    const own = (socket ??= new WebSocket(new URL("api/frame", location.href.replace(/^http/, "ws").split("#")[0])));
    const fail = (event) => {
      isOver = event?.code === SERVER_STOPS;
      clearTimeout(timer);
      Object.assign(own, { onclose: null, onmessage: null, onopen: null }).close();
      socket = null;
      reject(new Error("no answer"));
    };
    const timer = setTimeout(fail, TIMEOUT_MS);
    const send = () => own.send(JSON.stringify(query));
    const onmessage = ({ data }) => (clearTimeout(timer), resolve(data));
    Object.assign(own, { binaryType: "arraybuffer", onclose: fail, onopen: send, onmessage });
    if (own.readyState === WebSocket.OPEN) send();
  });
}

async function explain() {
  if (isOver) return;
  const reply = await fetch("api/about", { signal: AbortSignal.timeout(TIMEOUT_MS) }).catch(() => null);
  if (reply?.status === 404) app.lost = "This link is no longer valid: another run has taken its place.";
}

export function poll() {
  return (queue = queue.then(() => {
    if (isOver) return null;
    const had = app.view ? { epoch: app.view.epoch, version: app.view.version, lines: app.view.line_count } : {};
    return ask(app.replay ? { ...had, at: app.replay.t } : had)
      .then(take, explain)
      .catch(reportError);
  }));
}

function watch() {
  if (isOver) app.lost = "The run has ended.";
  if (performance.now() - heardAt > LOST_AFTER_MS + 2000 * (app.view?.poll_s ?? 0) && !document.hidden) {
    app.lost ??= "No connection to the run. Trying again.";
  }
  if (app.lost !== told) redraw();
  told = app.lost;
}

// All of a frame's head that is drawn at once when it changes.
function gist({ epoch, phase, speed, stalled, estimate, security, alarms, control, line_count, instructor }) {
  return JSON.stringify([
    epoch,
    phase,
    speed,
    stalled,
    estimate?.status,
    security,
    alarms,
    control,
    line_count,
    instructor?.snapshots,
    instructor?.faults,
  ]);
}

// A frame is drawn only if it changes what is on the screen, so a page of a quiet grid costs little.
function take(buffer) {
  const [had, before, now] = [app.view, app.data, performance.now()];
  const end = 4 + new DataView(buffer).getUint32(0, true);
  const view = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, end - 4)));
  if (view.epoch !== had?.epoch) app.lines = [];
  if (view.lines.length) app.lines = app.lines.concat(view.lines).slice(-MOST_LINES);
  if (buffer.byteLength > end) app.data = arrays(buffer, end, view);
  if (view.phase !== "running" && app.data) Object.assign(app.data, { calm: app.data.values }, app.data.exact);
  view.gist = gist(view);
  let isDue =
    view.gist !== had?.gist || app.lost || app.replay || view.version < 0 !== had.version < 0 || (app.data && !before);
  if (!isDue && app.data !== before) {
    const count = grid.points.length;
    for (const row of app.shown) {
      const moved = !Object.is(app.data.calm[row], before.calm[row]);
      isDue ||=
        app.data.flags[row % count] !== before.flags[row % count] || (moved && grid.points[row % count].unit === "");
      hasMoved ||= moved;
    }
    hasMoved ||= Math.floor(view.t) !== Math.floor(had.t);
    isDue ||= kind.differs(app.data, before);
  }
  [app.view, app.lost, heardAt] = [view, null, now];
  if (isDue || (hasMoved && now - movedAt > MOVING_MS)) {
    [hasMoved, movedAt] = [false, now];
    redraw();
  }
}

function arrays(buffer, at, view) {
  const take = (Type, count) =>
    new Type(buffer, (at += count * Type.BYTES_PER_ELEMENT) - count * Type.BYTES_PER_ELEMENT, count);
  const count = grid.points.length;
  const values = take(Float32Array, count * (view.instructor ? 3 : 2));
  const isLive = app.data && !app.replay && view.version >= 0 && app.view.version >= 0;
  const isCalmed = isLive && performance.now() - calmedAt < CALM_MS;
  const data = {
    values,
    ...kind.readNetwork(take, view, isCalmed),
    flags: take(Uint8Array, count),
    calm: values.slice(),
  };
  if (isCalmed) {
    const before = app.data.calm;
    for (let row = 0; row < count; row++) {
      const band = CALM_SIGMAS * grid.sigma[row] || 1e-4 * Math.abs(before[row]);
      let isCalm = true;
      for (let k = row; k < values.length && isCalm; k += count)
        isCalm = Math.abs(values[k] - before[k]) < band || Object.is(values[k], before[k]);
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
