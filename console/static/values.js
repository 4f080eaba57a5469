// The values of points as they are shown: in the unit on the wire, with a tag in letters for whatever is wrong with it.

import { h } from "./dom.js";
import { farEnd, grid, pointOf } from "./grid.js";
import { networkKind } from "./network_kind.js";
import { getOrCreate } from "./maps.js";
import { app, isInstructor, loadSetting } from "./state.js";

// The three sources of a point's value, which are the rows of a frame.
export const READING = 0;
export const ESTIMATE = 1;
export const TRUTH = 2;
export const SOURCE_NAMES = ["Telemetry", "Estimate", "Truth"];
// The bits of a point's flags, as `console/frames.py` sets them.
const FLAGS = { quality: 3, stale: 2, badData: 4, wrongStatus: 8, ambiguous: 16 };
const DIGITS = { pu: 3, MW: 0, Mvar: 0, A: 0, kV: 1, Hz: 2, deg: 1 };
export const TAG_MEANINGS = {
  BAD: "bad data: the estimator has left it out",
  WRONG: "wrong status: the estimator has corrected it",
  SUSPECT: "one of a set that holds an error",
  STALE: "not up to date: this is the last good value",
  INVALID: "the meter gives no valid reading",
};

// Returns the source that the user has chosen for the diagrams.
export const chosenSource = () =>
  loadSetting("source", isInstructor() || networkKind.isSparselyMetered ? ESTIMATE : READING);
export const availableSources = () => (isInstructor() ? [READING, ESTIMATE, TRUTH] : [READING, ESTIMATE]);
export const isEstimated = (point) => grid.kinds[point.kind].measured;
const effectiveSource = (point, from) => (from === ESTIMATE && !isEstimated(point) ? READING : from);

// Returns a point's value in the unit that is shown, or NaN. It notes that the drawing depends on this value.
export function valueOf(point, from = chosenSource()) {
  if (!point) return NaN;
  const index = effectiveSource(point, from) * grid.points.length + point.row;
  app.drawnValues.add(index);
  return app.data.displayed[index] * point.scale;
}

// Returns the key in `TAGS` for what is wrong with a point's value, or "".
export function tagOf(point, from = chosenSource()) {
  if (!point || from === TRUTH) return "";
  const flags = app.data.flags[point.row];
  if (effectiveSource(point, from) === ESTIMATE && app.view.estimate.status !== "good") return "STALE";
  if (effectiveSource(point, from) === READING && flags & FLAGS.quality) {
    return flags & FLAGS.stale ? "STALE" : "INVALID";
  }
  if (flags & FLAGS.badData) return "BAD";
  if (flags & FLAGS.wrongStatus) return "WRONG";
  return flags & FLAGS.ambiguous ? "SUSPECT" : "";
}

// Formats a number with so many decimals. Zero has no sign, and what is not a number is a dash.
export function formatNumber(value, digits) {
  return Number.isFinite(value) ? value.toFixed(digits).replace(/^-(?=[0.]*$)/, "") : "–";
}

// Returns the number of decimals for a point, which is enough to show its meter's sigma.
export function digitsOf(point) {
  const sigmaDigits = point.sigma ? Math.ceil(-Math.log10(point.sigma * point.scale) - 0.4) : 0;
  if (point.kind.endsWith("tap")) return 4;
  return point.unit === "Hz" ? 2 : Math.min(Math.max(DIGITS[point.unit] ?? 0, sigmaDigits), 4);
}

// Returns the names of a binary point's states 0 and 1, or null for an analog point.
export function statesOf(point) {
  return point.name.startsWith("status:deblock:") ? ["blocked", "deblocked"] : grid.kinds[point.kind].states;
}

export function stateWord(point, value) {
  const [whenZero, whenOne] = statesOf(point);
  return value > 0.5 ? whenOne : whenZero;
}

export function formatValue(point, value) {
  if (!Number.isFinite(value)) return "–";
  if (statesOf(point)) return stateWord(point, value);
  return `${formatNumber(value, digitsOf(point))} ${point.unit.replace("deg", "°")}`.replace(" °", "°");
}

// Returns a point's present value as text, with its unit.
export const textOf = (point, from) => (point ? formatValue(point, valueOf(point, from)) : "–");

// Returns a point's present value as an element, with its quality tag.
export function valueWithTag(point, from = chosenSource()) {
  const tag = tagOf(point, from);
  return h(
    "span.value",
    { class: from === TRUTH ? "true" : tag && "doubt", "data-point": point?.name },
    textOf(point, from),
    tag && h("abbr.tag", { title: TAG_MEANINGS[tag] }, tag),
  );
}

// Formats a time in seconds as minutes and seconds, with hours if there are any.
export function formatClock(t, tenths = false) {
  const wholeSeconds = Math.floor(t + 1e-6);
  const twoDigits = (number) => String(number).padStart(2, "0");
  const hours = wholeSeconds >= 3600 ? `${Math.floor(wholeSeconds / 3600)}:` : "";
  const fraction = tenths ? `.${Math.floor((t - wholeSeconds + 1e-6) * 10)}` : "";
  return `${hours}${twoDigits(Math.floor(wholeSeconds / 60) % 60)}:${twoDigits(wholeSeconds % 60)}${fraction}`;
}

export const formatSeconds = (span) => (span === null ? "–" : `${formatNumber(span, span < 10 ? 1 : 0)} s`);

// Whether a section is energised, as the estimator has it, or in truth if that is the chosen source.
export function isLive(section) {
  const volts = chosenSource() === TRUTH && pointOf("v", section);
  return volts ? valueOf(volts) > 0 : app.data.sectionIsland[section] >= 0;
}

// A bus is live if most of it is, whatever its main bar does.
export const isBusLive = (bus) => (chosenSource() === TRUTH ? isLive(bus) : app.data.island[bus] >= 0);
export const plural = (count, one, many = `${one}s`) => `${count} ${count === 1 ? one : many}`;

// Returns a branch's loading in per cent of its rating, at the end that carries more.
export function loadingOf(branch, from) {
  const mva = [branch, farEnd(branch)].map((end) =>
    Math.hypot(valueOf(pointOf("p_flow", end), from), valueOf(pointOf("q_flow", end), from)),
  );
  return (100 * Math.max(...mva.filter(Number.isFinite))) / grid.branches[branch].mva;
}

// Whether a terminal has breakers, and all of them are open.
export function isCutOff(terminal) {
  const section = grid.terminal_section[terminal];
  const around = grid.breakersOn(section);
  const isBusbar = section < grid.buses.length && around.length > 2;
  return !isBusbar && around.length > 0 && around.every((k) => valueOf(pointOf("status", k)) < 0.5);
}

// Returns the live islands, the largest first, each with its letter and a frequency meter. The list's `of` and
// `ofSection` give the island of a bus and of a section.
export function islands() {
  app.data.islands ??= findIslands();
  return app.data.islands;
}

function findIslands() {
  const byNumber = new Map();
  grid.buses.forEach((bus, k) => {
    if (app.data.island[k] < 0 || bus.internal) return;
    const island = getOrCreate(byNumber, app.data.island[k], () => ({ buses: [], hz: bus.hz }));
    island.buses.push(k);
    // The island's first meter serves, unless its reading is in doubt and another's is not.
    const meter = pointOf("frequency", k);
    if (meter && (!island.meter || (tagOf(island.meter, READING) && !tagOf(meter, READING)))) island.meter = meter;
  });
  const list = [...byNumber.values()].sort((a, b) => b.buses.length - a.buses.length);
  list.forEach((island, k) => {
    island.letter = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"[k] ?? String(k + 1);
  });
  return Object.assign(list, {
    of: (bus) => byNumber.get(app.data.island[bus]),
    ofSection: (section) => byNumber.get(app.data.sectionIsland[section]),
  });
}
