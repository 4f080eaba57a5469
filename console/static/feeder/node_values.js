// The values at every node and branch, which come with each frame as `console/feeder/node_values.py` packs them.

import { grid } from "../grid.js";
import { getOrCreate } from "../maps.js";
import { app } from "../state.js";
import { ESTIMATE, READING, TRUTH, chosenSource, formatNumber, tagOf, valueOf } from "../values.js";

export const LIVE = 0;
export const DEAD = 1;
export const WITHHELD = 2;
const INFERRED = 1;
// New node values are shown at once if a voltage has moved by this much, and else when the points are refreshed.
const DEADBAND_PU = 0.01;

function decodeFloat16(bits) {
  const exponent = (bits >> 10) & 31;
  const fraction = (bits & 1023) / 1024;
  if (exponent === 31) return NaN;
  const magnitude = exponent === 0 ? fraction * 2 ** -14 : (1 + fraction) * 2 ** (exponent - 15);
  return bits >> 15 ? -magnitude : magnitude;
}

// The value of every float of 16 bits, by its bits.
const FLOAT16_VALUES = Float32Array.from({ length: 1 << 16 }, (_, bits) => decodeFloat16(bits));

// Reads the node values of a frame. With `useDeadband`, the previous ones stay on view unless something has moved.
export function readNetwork(readArray, view, useDeadband) {
  const readFloats = (count, offset = 0) => {
    const bits = readArray(Uint16Array, count);
    const values = new Float32Array(count);
    for (let k = 0; k < count; k++) values[k] = FLOAT16_VALUES[bits[k]] + offset;
    return values;
  };
  const nodes = grid.nodeBus.length;
  const powers = grid.branches.length + grid.loads.length + grid.generators.length + grid.sources.length;
  const fresh = {
    vm: readFloats(nodes, 1),
    sigma: readFloats(nodes),
    va: readFloats(nodes),
    unbalance: readFloats(grid.buses.length),
    loading: readFloats(grid.branches.length),
    amperes: readFloats(grid.currentCount),
    p: readFloats(powers),
    q: readFloats(powers),
    settings: readFloats(grid.settings.length, 1),
    origin: readFloats(grid.settings.length),
    state: readArray(Uint8Array, nodes + (nodes % 2)),
    trueVm: readFloats(view.instructor ? nodes : 0, 1),
    derived: new Map(),
  };
  const previous = app.data?.nodeValues;
  const isNear = (key, tolerance) => !fresh[key].some((value, k) => Math.abs(value - previous[key][k]) > tolerance);
  const isKept =
    useDeadband &&
    ["state", "settings", "origin"].every((key) => isNear(key, 1e-3)) &&
    ["vm", "trueVm"].every((key) => isNear(key, DEADBAND_PU));
  return { nodeValues: isKept ? previous : fresh, exact: { nodeValues: fresh } };
}

export const nodeValues = () => app.data.nodeValues;

// Returns what `compute` works out from the node values, and keeps it for as long as those are shown.
export function derived(name, compute) {
  return getOrCreate(nodeValues().derived, name, compute);
}

export const isTruth = () => chosenSource() === TRUTH;
export const voltages = (from = chosenSource()) => (from === TRUTH ? nodeValues().trueVm : nodeValues().vm);
export const nodeStates = (from = chosenSource()) =>
  from === TRUTH
    ? derived("true states", () => nodeValues().trueVm.map((vm) => (vm === 0 ? DEAD : LIVE)))
    : nodeValues().state;

// Whether a live node's voltage is outside its band.
export function isOutsideBand(node, vm) {
  const bus = grid.buses[grid.nodeBus[node]];
  return vm > 0 && (vm < bus.low || vm > bus.high);
}

// Returns the state of some nodes: "live", "dead", "partly" where only some are dead, or "unknown".
export function stateOf(nodes, stateByNode = nodeStates()) {
  let dead = 0;
  for (const node of nodes) {
    if (stateByNode[node] === WITHHELD) return "unknown";
    if (stateByNode[node] === DEAD) dead += 1;
  }
  if (dead === 0) return "live";
  return dead === nodes.length ? "dead" : "partly";
}

// Returns the node that stands for a bus: the highest if only that is outside the band, and else the lowest. It is
// undefined if none has a voltage.
export function worstNode(bus, vm = voltages()) {
  const liveNodes = bus.nodes.filter((node) => vm[node] > 0).sort((a, b) => vm[a] - vm[b]);
  return vm[liveNodes.at(-1)] > bus.high && !(vm[liveNodes[0]] < bus.low) ? liveNodes.at(-1) : liveNodes[0];
}

export const amperesOf = (branch) =>
  nodeValues().amperes.subarray(branch.firstCurrent).subarray(0, branch.phases[0].length);
// Formats a value in MW or Mvar as kW or kvar.
export const formatKilo = (mega, unit) =>
  `${formatNumber(1000 * mega, Math.abs(mega) < 0.01 && mega !== 0 ? 1 : 0)} ${unit}`;
export const formatAmperes = (value) => `${formatNumber(value, value < 9.95 && value >= 0.05 ? 1 : 0)} A`;
export const stepsOf = (setting, tap) => Math.round((tap - 1) / setting.step);
export const formatSteps = (steps) => (steps > 0 ? `+${steps}` : formatNumber(steps, 0).replace("-", "−"));

// Returns the position of a switch, capacitor or tap. Its `origin` is "reported" by an RTU, or "inferred" from other
// readings, or else "unknown", and then `value` is what the estimate rests on.
export function positionOf({ point, index, owner, normal }, from = chosenSource()) {
  const tag = tagOf(point, READING);
  if (point && from === TRUTH) return { value: valueOf(point, TRUTH), origin: "reported", tag: "" };
  if (point && tag !== "STALE" && tag !== "INVALID") {
    const isCorrected = from === ESTIMATE && (tag === "WRONG" || tag === "BAD");
    return { value: isCorrected ? nodeValues().settings[index] : valueOf(point, READING), origin: "reported", tag };
  }
  // The truth comes without the positions that have no point, but a closed switch is never dead on one side alone.
  if (from === TRUTH && normal !== undefined && owner.nodes?.length > 1) {
    const [near, far] = owner.nodes.map((nodes) => stateOf(nodes, nodeStates(TRUTH)));
    if (near !== far) return { value: 0, origin: "reported", tag };
  }
  const value = point && from === READING ? valueOf(point, READING) : nodeValues().settings[index];
  return { value, origin: nodeValues().origin[index] === INFERRED ? "inferred" : "unknown", tag };
}

export const isOffNormal = (setting, { value }) => Math.abs(value - setting.normal) > 0.5;

function positionName(setting, value) {
  if (!Number.isFinite(value)) return "unknown";
  if (setting.step) return `step ${formatSteps(stepsOf(setting, value))}`;
  return value > 0.5 ? "closed" : "open";
}

// Returns a position as text, with its origin unless it is reported.
export function positionWords(setting, { value, origin }) {
  const word = positionName(setting, value);
  return { reported: word, inferred: `${word}, inferred`, unknown: `not known, taken as ${word}` }[origin];
}
