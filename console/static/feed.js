// The stream of frames from the server. The page polls for all that it lacks, so a gap in the connection loses nothing.

import { grid } from "./grid.js";
import { networkKind } from "./network_kind.js";
import { app, redraw } from "./state.js";

// The connection counts as lost after this long without a frame, on top of two polling periods.
const LOST_AFTER_MS = 2000;
const TIMEOUT_MS = 6000;
// The period of polling while the connection is lost or the tab is hidden, and the least pause between two polls.
const IDLE_POLL_MS = 1000;
const MIN_PAUSE_MS = 20;
const MAX_LOG_LINES = 10000;
// The values on the screen have a deadband. Those of a point are renewed at once if one moves by this many sigmas, or
// by this share of itself if the point has no sigma. All are renewed every REFRESH_MS.
const DEADBAND_SIGMAS = 6;
const DEADBAND_SHARE = 1e-4;
const REFRESH_MS = 2000;
// Numbers that keep moving are drawn no more often than this.
const MIN_REDRAW_MS = 300;
// The code with which the server closes the WebSocket when it shuts down.
const SERVER_STOPPED_CODE = 1012;

let socket = null;
let hasRunEnded = false;
// The value of `app.lost` at the last check.
let lastLost = null;
let lastPoll = Promise.resolve();
let lastFrameAt = performance.now();
let refreshedAt = 0;
let redrawnAt = 0;
// Whether a number on the screen has changed since the last drawing.
let hasMoved = false;

// Sends one request over the WebSocket, which is opened if need be, and resolves to the bytes of the answer.
function requestFrame(query) {
  return new Promise((resolve, reject) => {
    socket ??= new WebSocket(new URL("api/frame", location.href.replace(/^http/, "ws").split("#")[0]));
    const connection = socket;
    const fail = (event) => {
      hasRunEnded = event?.code === SERVER_STOPPED_CODE;
      clearTimeout(timer);
      Object.assign(connection, { onclose: null, onmessage: null, onopen: null });
      connection.close();
      socket = null;
      reject(new Error("no answer"));
    };
    const timer = setTimeout(fail, TIMEOUT_MS);
    const send = () => connection.send(JSON.stringify(query));
    const onmessage = ({ data }) => {
      clearTimeout(timer);
      resolve(data);
    };
    Object.assign(connection, { binaryType: "arraybuffer", onclose: fail, onopen: send, onmessage });
    if (connection.readyState === WebSocket.OPEN) send();
  });
}

// Finds out whether the socket has failed because another run now has the port.
async function diagnoseFailure() {
  if (hasRunEnded) return;
  const reply = await fetch("api/about", { signal: AbortSignal.timeout(TIMEOUT_MS) }).catch(() => null);
  if (reply?.status === 404) app.lost = "This link is no longer valid: another run has taken its place.";
}

// Fetches a frame, after any poll that is under way, and resolves when the page has it.
export function poll() {
  lastPoll = lastPoll.then(() => {
    if (hasRunEnded) return null;
    const known = app.view ? { epoch: app.view.epoch, version: app.view.version, lines: app.view.line_count } : {};
    return requestFrame(app.replay ? { ...known, at: app.replay.t } : known)
      .then(receiveFrame, diagnoseFailure)
      .catch(reportError);
  });
  return lastPoll;
}

function checkConnection() {
  if (hasRunEnded) app.lost = "The run has ended.";
  const periodMs = 1000 * (app.view?.poll_s ?? 0);
  if (performance.now() - lastFrameAt > LOST_AFTER_MS + 2 * periodMs && !document.hidden) {
    app.lost ??= "No connection to the run. Trying again.";
  }
  if (app.lost !== lastLost) redraw();
  lastLost = app.lost;
}

// Returns, as one string, all of a frame's head that is drawn at once when it changes.
function signatureOf({ epoch, phase, speed, stalled, estimate, security, alarms, control, line_count, instructor }) {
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

const isPastFrame = (view) => view.version < 0;

// Stores a frame. It is drawn only if it changes what is on the screen, so a page of a quiet grid costs little.
function receiveFrame(buffer) {
  const previousView = app.view;
  const previousData = app.data;
  const now = performance.now();
  const headBytes = new DataView(buffer).getUint32(0, true);
  const headEnd = 4 + headBytes;
  const view = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, headBytes)));
  if (view.epoch !== previousView?.epoch) app.lines = [];
  if (view.lines.length) app.lines = app.lines.concat(view.lines).slice(-MAX_LOG_LINES);
  if (buffer.byteLength > headEnd) app.data = readArrays(buffer, headEnd, view);
  // While the clock stands, the exact values are shown.
  if (view.phase !== "running" && app.data) Object.assign(app.data, { displayed: app.data.values }, app.data.exact);
  view.signature = signatureOf(view);
  let isUrgent =
    view.signature !== previousView?.signature ||
    app.lost ||
    app.replay ||
    isPastFrame(view) !== isPastFrame(previousView) ||
    (app.data && !previousData);
  if (!isUrgent && app.data !== previousData) {
    for (const index of app.drawnValues) {
      const row = index % grid.points.length;
      const hasChanged = !Object.is(app.data.displayed[index], previousData.displayed[index]);
      const isStatus = grid.points[row].unit === "";
      isUrgent ||= app.data.flags[row] !== previousData.flags[row] || (hasChanged && isStatus);
      hasMoved ||= hasChanged;
    }
    hasMoved ||= Math.floor(view.t) !== Math.floor(previousView.t);
    isUrgent ||= networkKind.hasNetworkChanged(app.data, previousData);
  }
  app.view = view;
  app.lost = null;
  lastFrameAt = now;
  if (isUrgent || (hasMoved && now - redrawnAt > MIN_REDRAW_MS)) {
    hasMoved = false;
    redrawnAt = now;
    redraw();
  }
}

// Reads the arrays that follow a frame's head, as `Frame.arrays` in `console/frames.py` packs them.
function readArrays(buffer, start, view) {
  let offset = start;
  const readArray = (Type, length) => {
    const array = new Type(buffer, offset, length);
    offset += array.byteLength;
    return array;
  };
  const count = grid.points.length;
  const values = readArray(Float32Array, count * (view.instructor ? 3 : 2));
  const followsLiveFrame = app.data && !app.replay && !isPastFrame(view) && !isPastFrame(app.view);
  const useDeadband = followsLiveFrame && performance.now() - refreshedAt < REFRESH_MS;
  const data = {
    values,
    ...networkKind.readNetwork(readArray, view, useDeadband),
    flags: readArray(Uint8Array, count),
    displayed: values.slice(),
  };
  if (useDeadband) applyDeadband(data.displayed, app.data.displayed);
  else refreshedAt = performance.now();
  return data;
}

// Puts back the previous reading, estimate and truth of each point of which none has left the deadband.
function applyDeadband(values, previous) {
  const count = grid.points.length;
  for (let row = 0; row < count; row++) {
    const deadband = DEADBAND_SIGMAS * grid.sigma[row] || DEADBAND_SHARE * Math.abs(previous[row]);
    let isWithin = true;
    for (let k = row; k < values.length && isWithin; k += count) {
      isWithin = Math.abs(values[k] - previous[k]) < deadband || Object.is(values[k], previous[k]);
    }
    if (!isWithin) continue;
    for (let k = row; k < values.length; k += count) values[k] = previous[k];
  }
}

// Polls for frames for as long as the page is open.
export async function pollForever() {
  setInterval(checkConnection, 500);
  document.addEventListener("visibilitychange", () => {
    // A hidden tab's timers are slowed down, so its silence says nothing of the connection.
    lastFrameAt = Math.max(lastFrameAt, performance.now() - LOST_AFTER_MS / 2);
    poll();
  });
  for (;;) {
    const startedAt = performance.now();
    await poll();
    const periodMs = app.lost || document.hidden || !app.view ? IDLE_POLL_MS : 1000 * app.view.poll_s;
    const pauseMs = Math.max(periodMs - (performance.now() - startedAt), MIN_PAUSE_MS);
    await new Promise((resolve) => setTimeout(resolve, pauseMs));
  }
}
