// The state of every node and branch, which comes with each frame as `console/feeder/survey.py` packs it.

import { grid } from "../grid.js";
import { app } from "../state.js";
import { ESTIMATE, READING, TRUTH, fixed, source, tagOf, valueOf } from "../values.js";

export const [LIVE, DEAD, WITHHELD] = [0, 1, 2];
const INFERRED = 1;
// A survey is shown at once if a voltage has moved by so much, and else at the pace of the points.
const CALM_PU = 0.01;

const FLOATS = Float32Array.from({ length: 1 << 16 }, (_, bits) => {
  const [exponent, fraction] = [(bits >> 10) & 31, (bits & 1023) / 1024];
  const size = exponent === 31 ? NaN : exponent ? (1 + fraction) * 2 ** (exponent - 15) : fraction * 2 ** -14;
  return bits >> 15 ? -size : size;
});

export function readNetwork(take, view, isCalmed) {
  const floats = (count, plus = 0) => {
    const [bits, values] = [take(Uint16Array, count), new Float32Array(count)];
    for (let k = 0; k < count; k++) values[k] = FLOATS[bits[k]] + plus;
    return values;
  };
  const nodes = grid.nodeBus.length;
  const powers = grid.branches.length + grid.loads.length + grid.generators.length + grid.sources.length;
  const fresh = {
    vm: floats(nodes, 1),
    sigma: floats(nodes),
    va: floats(nodes),
    unbalance: floats(grid.buses.length),
    loading: floats(grid.branches.length),
    amperes: floats(grid.flows),
    p: floats(powers),
    q: floats(powers),
    settings: floats(grid.settings.length, 1),
    how: floats(grid.settings.length),
    state: take(Uint8Array, nodes + (nodes % 2)),
    trueVm: floats(view.instructor ? nodes : 0, 1),
    derived: new Map(),
  };
  const old = app.data?.survey;
  const isNear = (key, most) => !fresh[key].some((each, k) => Math.abs(each - old[key][k]) > most);
  const isKept =
    isCalmed &&
    ["state", "settings", "how"].every((key) => isNear(key, 1e-3)) &&
    ["vm", "trueVm"].every((key) => isNear(key, CALM_PU));
  return { survey: isKept ? old : fresh, exact: { survey: fresh } };
}

export const survey = () => app.data.survey;

// What is worked out from a survey is kept as long as that is shown.
export function derived(name, make) {
  const kept = survey().derived;
  return kept.get(name) ?? kept.set(name, make()).get(name);
}

export const isTruth = () => source() === TRUTH;
export const voltages = (from = source()) => (from === TRUTH ? survey().trueVm : survey().vm);
export const states = (from = source()) =>
  from === TRUTH ? derived("true states", () => survey().trueVm.map((vm) => (vm === 0 ? DEAD : LIVE))) : survey().state;

export function isOutside(node, vm) {
  const bus = grid.buses[grid.nodeBus[node]];
  return vm > 0 && (vm < bus.low || vm > bus.high);
}

// "live", "dead", "partly" where only some phases are dead, or "unknown".
export function stateOf(nodes, of = states()) {
  let dead = 0;
  for (const node of nodes) {
    if (of[node] === WITHHELD) return "unknown";
    dead += of[node] === DEAD;
  }
  return dead === 0 ? "live" : dead === nodes.length ? "dead" : "partly";
}

// The node that tells most of a bus: the highest if that is over the band, and else the lowest. Undefined if none has
// a voltage.
export function tellingNode(bus, vm = voltages()) {
  const own = bus.nodes.filter((node) => vm[node] > 0).sort((a, b) => vm[a] - vm[b]);
  return vm[own.at(-1)] > bus.high && !(vm[own[0]] < bus.low) ? own.at(-1) : own[0];
}

export const amperesOf = (branch) => survey().amperes.subarray(branch.firstFlow).subarray(0, branch.phases[0].length);
export const kilo = (mega, unit) => `${fixed(1000 * mega, Math.abs(mega) < 0.01 && mega !== 0 ? 1 : 0)} ${unit}`;
export const amperes = (value) => `${fixed(value, value < 9.95 && value >= 0.05 ? 1 : 0)} A`;
export const stepsOf = (setting, tap) => Math.round((tap - 1) / setting.step);
export const signed = (steps) => (steps > 0 ? `+${steps}` : fixed(steps, 0).replace("-", "−"));

// A switch, capacitor or tap. It is "reported" by an RTU, or "inferred" from other readings, or else "unknown", and then
// `value` is what the estimate rests on.
export function positionOf({ point, index, owner, normal }, from = source()) {
  const tag = tagOf(point, READING);
  if (point && from === TRUTH) return { value: valueOf(point, TRUTH), how: "reported", tag: "" };
  if (point && tag !== "STALE" && tag !== "INVALID") {
    const isCorrected = from === ESTIMATE && (tag === "WRONG" || tag === "BAD");
    return { value: isCorrected ? survey().settings[index] : valueOf(point, READING), how: "reported", tag };
  }
  // The truth comes without the positions that have no point, but a closed switch is never dead on one side alone.
  if (from === TRUTH && normal !== undefined && owner.nodes?.length > 1) {
    const [near, far] = owner.nodes.map((nodes) => stateOf(nodes, states(TRUTH)));
    if (near !== far) return { value: 0, how: "reported", tag };
  }
  const value = point && from === READING ? valueOf(point, READING) : survey().settings[index];
  return { value, how: survey().how[index] === INFERRED ? "inferred" : "unknown", tag };
}

export const isOffNormal = (setting, { value }) => Math.abs(value - setting.normal) > 0.5;

export function positionWords(setting, { value, how }) {
  const word = !Number.isFinite(value)
    ? "unknown"
    : setting.step
      ? `step ${signed(stepsOf(setting, value))}`
      : value > 0.5
        ? "closed"
        : "open";
  return { reported: word, inferred: `${word}, inferred`, unknown: `not known, taken as ${word}` }[how];
}
