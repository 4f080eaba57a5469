// A feeder's display model, as `console/feeder/display_model.py` sends it, with look-ups between its elements, their
// nodes and their points. Its `stations` are its RTUs.

import { grid, groupIndices, indexByName, setPoints } from "../grid.js";

// The list of phases for each number whose bits stand for them.
const PHASES_OF_BITS = [0, 1, 2, 3, 4, 5, 6, 7].map((bits) => [1, 2, 3].filter((phase) => bits & (1 << (phase - 1))));
// A feeder's values are shown in these smaller units.
const SMALLER_UNITS = { MW: "kW", Mvar: "kvar", kV: "V" };
const TABLE_OF_TYPE = {
  bus: "buses",
  branch: "branches",
  source: "sources",
  capacitor: "capacitors",
  generator: "generators",
  load: "loads",
  station: "stations",
  point: "points",
};

// Fills `grid` from the model of a feeder. Each element gets its `pick`, which is its type and its index among those,
// as in "bus:3".
export function setModel(model) {
  Object.assign(grid, model);
  grid.buses = model.buses.map(([name, title, kv, low, high, section, isThreeWire, parent, [x, y, tapX, tapY]]) => ({
    ...{ name, title, kv, low, high, section, isThreeWire, parent, x, y, tapX, tapY },
    nodes: [],
  }));
  grid.nodeBus = model.nodes[0];
  grid.nodePhase = model.nodes[1];
  grid.nodeBus.forEach((bus, node) => grid.buses[bus].nodes.push(node));
  grid.currentCount = 0;
  grid.branches = model.branches.map(([name, kind, buses, bits, km, rating_a]) => {
    const phases = bits.map((item) => PHASES_OF_BITS[item]);
    const firstCurrent = grid.currentCount;
    const nodes = buses.map((bus, side) => phases[side].map((phase) => nodeOf(bus, phase)));
    grid.currentCount += phases[0].length;
    return { name, kind, buses, bus: buses[0], phases, nodes, km, rating_a, firstCurrent };
  });
  const customer = ([name, bus, phases, customerClass]) => ({ name, bus, phases, customerClass });
  grid.loads = model.loads.map(customer);
  grid.generators = model.generators.map(customer);
  setPoints(model);
  for (const [elementType, table] of Object.entries(TABLE_OF_TYPE)) {
    grid[table].forEach((item, index) => Object.assign(item, { elementType, index, pick: `${elementType}:${index}` }));
  }
  // Every element has a `bus`, and that of a bus is itself.
  for (const bus of grid.buses) bus.bus = bus.index;
  [...grid.branches, ...grid.loads, ...grid.generators, ...grid.sources].forEach((element, k) => {
    element.powerIndex = k;
  });
  attachPoints(model);
  grid.settings.forEach((setting, index) => {
    const owner = elementOf(setting.owner);
    owner.setting = Object.assign(setting, { index, owner, point: grid.pointNamed.get(setting.name) });
    if (setting.step) owner.kind = "regulator";
  });
  grid.busNamed = indexByName(grid.buses.map((bus) => bus.name));
  grid.branchNamed = indexByName(grid.branches.map((branch) => branch.name));
  grid.stationNamed = indexByName(grid.stations.map((station) => station.id));
  grid.settingNamed = new Map(grid.settings.map((setting) => [setting.name, setting]));
  grid.shunts = [...grid.sources, ...grid.capacitors, ...grid.generators, ...grid.loads];
  grid.shuntsAt = groupIndices(grid.shunts, (item) => item.bus);
  grid.branchesAt = groupIndices(grid.branches, (branch) => branch.buses);
  grid.busesIn = groupIndices(grid.buses, (bus) => bus.section);
}

function attachPoints(model) {
  for (const point of grid.points) {
    const [owner, bus, phase] = model.point_places[point.row];
    Object.assign(point, { owner: elementOf(owner), bus, phase });
    point.owner.points ??= [];
    point.owner.points.push(point);
    grid.stations[point.station].bus ??= bus;
    if (point.unit in SMALLER_UNITS && (point.unit !== "kV" || point.scale < 1)) {
      Object.assign(point, { unit: SMALLER_UNITS[point.unit], scale: 1000 * point.scale, perWire: 1000 });
    }
  }
}

// Returns the element that a pick such as "bus:3" names, or undefined.
export function elementOf(pick) {
  const [elementType, k] = (pick ?? "").split(":");
  return Object.hasOwn(TABLE_OF_TYPE, elementType) && /^\d+$/.test(k) ? grid[TABLE_OF_TYPE[elementType]][k] : undefined;
}

export const elementCounts = () =>
  Object.fromEntries(Object.entries(TABLE_OF_TYPE).map(([elementType, key]) => [elementType, grid[key].length]));
const nodeOf = (bus, phase) => grid.buses[bus].nodes.find((node) => grid.nodePhase[node] === phase);
export const pointsOf = (element, ...kinds) => (element.points ?? []).filter((point) => kinds.includes(point.kind));
export const voltmetersOf = (bus) => pointsOf(bus, bus.isThreeWire ? "v_line" : "v");
// Returns what an element is called, such as "fuse" or "load".
export const kindOf = (element) => (element.elementType === "branch" ? element.kind : element.elementType);
export const isSwitch = (element) => element.elementType === "branch" && element.setting?.normal !== undefined;
export const capitalise = (text) => text[0].toUpperCase() + text.slice(1);
export const phaseWords = (phases) =>
  phases.length === 3 ? "three phases" : `phase${phases.length > 1 ? "s" : ""} ${phases.join(" and ") || "none"}`;

// Returns a node's phase as text. Where a system has three wires, its voltages are those between phases.
export function phaseName(node) {
  const phase = grid.nodePhase[node];
  return grid.buses[grid.nodeBus[node]].isThreeWire ? `${phase}-${(phase % 3) + 1}` : `${phase}`;
}
