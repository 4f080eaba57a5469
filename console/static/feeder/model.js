// A feeder's model, with the ways between its elements, their nodes and their points. Its `stations` are its RTUs.

import { grid, group, positions, setPoints } from "../grid.js";

const PHASES = [0, 1, 2, 3, 4, 5, 6, 7].map((bits) => [1, 2, 3].filter((phase) => bits & (1 << (phase - 1))));
const SMALLER = { MW: "kW", Mvar: "kvar", kV: "V" };
const TABLES = {
  bus: "buses",
  branch: "branches",
  source: "sources",
  capacitor: "capacitors",
  generator: "generators",
  load: "loads",
  station: "stations",
  point: "points",
};

// Each element has its `pick`, which is its sort and its place among those.
export function setModel(model) {
  Object.assign(grid, model);
  grid.buses = model.buses.map(([name, title, kv, low, high, section, isThreeWire, parent, [x, y, tapX, tapY]]) => ({
    ...{ name, title, kv, low, high, section, isThreeWire, parent, x, y, tapX, tapY },
    nodes: [],
  }));
  [grid.nodeBus, grid.nodePhase] = model.nodes;
  grid.nodeBus.forEach((bus, node) => grid.buses[bus].nodes.push(node));
  grid.flows = 0;
  grid.branches = model.branches.map(([name, kind, buses, bits, km, rating_a]) => {
    const [phases, firstFlow] = [bits.map((each) => PHASES[each]), grid.flows];
    const nodes = buses.map((bus, side) => phases[side].map((phase) => nodeOf(bus, phase)));
    grid.flows += phases[0].length;
    return { name, kind, buses, bus: buses[0], phases, nodes, km, rating_a, firstFlow };
  });
  const customer = ([name, bus, phases, customerClass]) => ({ name, bus, phases, customerClass });
  [grid.loads, grid.generators] = [model.loads.map(customer), model.generators.map(customer)];
  setPoints(model);
  for (const [sort, table] of Object.entries(TABLES))
    grid[table].forEach((each, index) => Object.assign(each, { sort, index, pick: `${sort}:${index}` }));
  grid.buses.forEach((bus, k) => (bus.bus = k));
  [...grid.branches, ...grid.loads, ...grid.generators, ...grid.sources].forEach((each, k) => (each.power = k));
  placePoints(model);
  grid.settings.forEach((setting, index) => {
    const owner = elementOf(setting.owner);
    owner.setting = Object.assign(setting, { index, owner, point: grid.pointNamed.get(setting.name) });
    if (setting.step) owner.kind = "regulator";
  });
  grid.busNamed = positions(grid.buses.map((bus) => bus.name));
  grid.branchNamed = positions(grid.branches.map((branch) => branch.name));
  grid.stationNamed = positions(grid.stations.map((station) => station.id));
  grid.settingNamed = new Map(grid.settings.map((setting) => [setting.name, setting]));
  grid.shunts = [...grid.sources, ...grid.capacitors, ...grid.generators, ...grid.loads];
  grid.shuntsAt = group(grid.shunts, (each) => each.bus);
  grid.branchesAt = group(grid.branches, (branch) => branch.buses);
  grid.busesIn = group(grid.buses, (bus) => bus.section);
}

function placePoints(model) {
  for (const point of grid.points) {
    const [owner, bus, phase] = model.point_places[point.row];
    Object.assign(point, { owner: elementOf(owner), bus, phase });
    (point.owner.points ??= []).push(point);
    grid.stations[point.station].bus ??= bus;
    if (point.unit in SMALLER && (point.unit !== "kV" || point.scale < 1))
      Object.assign(point, { unit: SMALLER[point.unit], scale: 1000 * point.scale, perWire: 1000 });
  }
}

export function elementOf(pick) {
  const [sort, k] = (pick ?? "").split(":");
  return Object.hasOwn(TABLES, sort) && /^\d+$/.test(k) ? grid[TABLES[sort]][k] : undefined;
}

export const counts = () => Object.fromEntries(Object.entries(TABLES).map(([sort, key]) => [sort, grid[key].length]));
const nodeOf = (bus, phase) => grid.buses[bus].nodes.find((node) => grid.nodePhase[node] === phase);
export const pointsOf = (element, ...kinds) => (element.points ?? []).filter((point) => kinds.includes(point.kind));
export const voltmetersOf = (bus) => pointsOf(bus, bus.isThreeWire ? "v_line" : "v");
export const kindOf = (element) => (element.sort === "branch" ? element.kind : element.sort);
export const isSwitch = (element) => element.sort === "branch" && element.setting?.normal !== undefined;
export const capital = (text) => text[0].toUpperCase() + text.slice(1);
export const phaseWords = (phases) =>
  phases.length === 3 ? "three phases" : `phase${phases.length > 1 ? "s" : ""} ${phases.join(" and ") || "none"}`;

// Where a system has three wires, its voltages are those between phases.
export function phaseName(node) {
  const phase = grid.nodePhase[node];
  return grid.buses[grid.nodeBus[node]].isThreeWire ? `${phase}-${(phase % 3) + 1}` : `${phase}`;
}
