// A point's value as it is shown: in the unit on the wire, with a tag in letters for whatever is wrong with it.

import { h } from "./dom.js";
import { farEnd, grid, pointOf } from "./grid.js";
import { kind } from "./kind.js";
import { app, isInstructor, recall } from "./state.js";

export const [READING, ESTIMATE, TRUTH] = [0, 1, 2];
export const SOURCES = ["Telemetry", "Estimate", "Truth"];
// The estimator says nothing of these.
const REPORTED = new Set([
  "p_set",
  "q_set",
  "fault",
  "v_set",
  "p_order",
  "i_order",
  "auto",
  "speed",
  "field",
  "turbine",
  "stabiliser",
  "firing",
]);
const DIGITS = { pu: 3, MW: 0, Mvar: 0, A: 0, kV: 1, Hz: 2, deg: 1 };
export const TAGS = {
  BAD: "bad data: the estimator has left it out",
  WRONG: "wrong status: the estimator has corrected it",
  SUSPECT: "one of a set that holds an error",
  STALE: "not up to date: this is the last good value",
  INVALID: "the meter gives no valid reading",
};

export const source = () => recall("source", isInstructor() || kind.isSparse ? ESTIMATE : READING);
export const isEstimated = (point) => !REPORTED.has(point.kind);
const serving = (point, from) => (from === ESTIMATE && !isEstimated(point) ? READING : from);

export function valueOf(point, from = source()) {
  if (!point) return NaN;
  const place = serving(point, from) * grid.points.length + point.row;
  app.shown.add(place);
  return app.data.calm[place] * point.scale;
}

export function tagOf(point, from = source()) {
  if (!point || from === TRUTH) return "";
  const flags = app.data.flags[point.row];
  if (serving(point, from) === ESTIMATE && app.view.estimate.status !== "good") return "STALE";
  if (serving(point, from) === READING && flags & 3) return flags & 2 ? "STALE" : "INVALID";
  return flags & 4 ? "BAD" : flags & 8 ? "WRONG" : flags & 16 ? "SUSPECT" : "";
}

export function fixed(value, digits) {
  return Number.isFinite(value) ? value.toFixed(digits).replace(/^-(?=[0.]*$)/, "") : "–";
}

export function digitsOf(point) {
  const fine = point.sigma ? Math.ceil(-Math.log10(point.sigma * point.scale) - 0.4) : 0;
  if (point.kind.endsWith("tap")) return 4;
  return point.unit === "Hz" ? 2 : Math.min(Math.max(DIGITS[point.unit] ?? 0, fine), 4);
}

export function statesOf(point) {
  if (point.kind === "auto") return ["off", "on"];
  if (point.kind === "fault") return ["clear", "fault"];
  if (point.kind !== "status") return null;
  return point.name.startsWith("status:deblock:") ? ["blocked", "deblocked"] : ["open", "closed"];
}

export function format(point, value) {
  if (!Number.isFinite(value)) return "–";
  return (
    statesOf(point)?.[Number(value > 0.5)] ??
    `${fixed(value, digitsOf(point))} ${point.unit.replace("deg", "°")}`.replace(" °", "°")
  );
}

export const textOf = (point, from) => (point ? format(point, valueOf(point, from)) : "–");

export function value(point, from = source()) {
  const tag = tagOf(point, from);
  return h(
    "span.value",
    { class: from === TRUTH ? "true" : tag && "doubt", "data-point": point?.name },
    textOf(point, from),
    tag && h("abbr.tag", { title: TAGS[tag] }, tag),
  );
}

export function clock(t, tenths = false) {
  const whole = Math.floor(t + 1e-6);
  const two = (number) => String(number).padStart(2, "0");
  const hours = whole >= 3600 ? `${Math.floor(whole / 3600)}:` : "";
  return `${hours}${two(Math.floor(whole / 60) % 60)}:${two(whole % 60)}${tenths ? `.${Math.floor((t - whole + 1e-6) * 10)}` : ""}`;
}

export const seconds = (span) => (span === null ? "–" : `${fixed(span, span < 10 ? 1 : 0)} s`);

export function isLive(section) {
  const volts = source() === TRUTH && pointOf("v", section);
  return volts ? valueOf(volts) > 0 : app.data.sectionIsland[section] >= 0;
}

// A bus is live if most of it is, whatever its main bar does.
export const isBusLive = (bus) => (source() === TRUTH ? isLive(bus) : app.data.island[bus] >= 0);
export const plural = (count, one, many = `${one}s`) => `${count} ${count === 1 ? one : many}`;

// In per cent of its rating, at the end that carries more.
export function loadingOf(branch, from) {
  const mva = [branch, farEnd(branch)].map((end) =>
    Math.hypot(valueOf(pointOf("p_flow", end), from), valueOf(pointOf("q_flow", end), from)),
  );
  return (100 * Math.max(...mva.filter(Number.isFinite))) / grid.branches[branch].mva;
}

// Whether it has breakers, and all of them are open.
export function isCutOff(terminal) {
  const section = grid.terminal_section[terminal];
  const around = grid.breakersOn(section);
  const isBar = section < grid.buses.length && around.length > 2;
  return !isBar && around.length > 0 && around.every((k) => valueOf(pointOf("status", k)) < 0.5);
}

// The live ones, the largest first, each with its letter and a frequency meter.
export function islands() {
  if (app.data.islands) return app.data.islands;
  const found = new Map();
  grid.buses.forEach((bus, k) => {
    if (app.data.island[k] < 0 || bus.internal) return;
    const own =
      found.get(app.data.island[k]) ?? found.set(app.data.island[k], { buses: [], hz: bus.hz }).get(app.data.island[k]);
    const meter = pointOf("frequency", k);
    own.buses.push(k);
    if (meter && (!own.meter || (tagOf(own.meter, READING) && !tagOf(meter, READING)))) own.meter = meter;
  });
  const list = [...found.values()].sort((a, b) => b.buses.length - a.buses.length);
  list.forEach((island, k) => (island.letter = k < 26 ? String.fromCharCode(65 + k) : String(k + 1)));
  return (app.data.islands = Object.assign(list, {
    of: (bus) => found.get(app.data.island[bus]),
    ofSection: (section) => found.get(app.data.sectionIsland[section]),
  }));
}
