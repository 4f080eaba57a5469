// The display model, as `console/display_model.py` sends it, with look-ups from an element to its points and station.

import { getOrCreate } from "./maps.js";

export const grid = {};
const NONE = [];

// Returns a function that gives the indices of the items that have a key. `keyOf` may give an item several keys.
export function groupIndices(items, keyOf) {
  const groups = new Map();
  items.forEach((item, k) => {
    for (const key of [keyOf(item, k)].flat()) getOrCreate(groups, key, () => []).push(k);
  });
  return (key) => groups.get(key) ?? NONE;
}

// Returns a map from each name to its index.
export const indexByName = (names) => new Map(names.map((name, k) => [name, k]));

// Puts the model's points into `grid`, with look-ups by name, by kind and element, and by station.
export function setPoints(model) {
  grid.points = model.points.map(([name, kind, element, station, sigma, kv, accepts], row) => ({
    row,
    name,
    kind,
    element,
    station,
    sigma,
    scale: kv ?? 1, // from the point's own unit to the unit shown
    perWire: 1, // how many of the unit shown make one of that on the wire
    unit: kv ? "kV" : model.kinds[kind].unit,
    accepts: accepts && { low: accepts[0], high: accepts[1], step: accepts[2], levels: accepts[4] },
  }));
  grid.sigma = Float32Array.from(grid.points, (point) => point.sigma);
  grid.pointNamed = new Map(grid.points.map((point) => [point.name, point]));
  grid.byKind = {};
  for (const point of grid.points) {
    grid.byKind[point.kind] ??= [];
    grid.byKind[point.kind][point.element] = point;
  }
  grid.pointsAt = groupIndices(grid.points, (point) => point.station);
}

// Fills `grid` from the model of a balanced grid. The branch ends are numbered with all from-ends first, and the
// terminals of the equipment follow them.
export function setModel(model) {
  Object.assign(grid, model);
  const { buses, branches, equipment, stations } = grid;
  setPoints(model);
  grid.busNamed = indexByName(buses.map((bus) => bus.id));
  grid.branchNamed = indexByName(branches.map((branch) => branch.name));
  grid.stationNamed = indexByName(stations.map((station) => station.id));
  grid.endCount = 2 * branches.length;
  grid.breakerCount = model.breaker_sections[0].length;
  grid.converters = equipment.filter((item) => item.kind === "converter");
  equipment.forEach((item, k) => Object.assign(item, { index: k, terminal: grid.endCount + k }));
  grid.busesAt = groupIndices(buses, (bus) => bus.station);
  grid.equipmentAt = groupIndices(equipment, (item) => item.bus);
  grid.breakersOn = groupIndices(model.breaker_sections[0], (from, k) => [from, model.breaker_sections[1][k]]);
  stations.forEach((station, k) => {
    const realBuses = grid.busesAt(k).filter((bus) => !buses[bus].internal);
    const kinds = realBuses.flatMap((bus) => grid.equipmentAt(bus).map((index) => equipment[index].kind));
    station.index = k;
    station.buses = realBuses.sort((a, b) => (buses[b].kv ?? 0) - (buses[a].kv ?? 0));
    station.generates = kinds.includes("generator");
    station.hasDc = false;
  });
  for (const node of grid.dc_nodes) stations[node.station].hasDc = true;
}

export const pointOf = (kind, element) => grid.byKind[kind]?.[element];
export const stationOfBus = (bus) => grid.stations[grid.buses[bus].station];
export const branchOf = (end) => grid.branches[end % grid.branches.length];
export const farEnd = (end) => (end + grid.branches.length) % grid.endCount;
export const busOfEnd = (end) => (end < grid.branches.length ? branchOf(end).from : branchOf(end).to);
export const endName = (end) => (end < grid.branches.length ? branchOf(end).name : branchOf(end).far_name);
// Returns the equipment whose power a bus's injection meter measures.
export const injectorsAt = (bus) =>
  grid
    .equipmentAt(bus)
    .map((k) => grid.equipment[k])
    .filter((equipment) => equipment.kind !== "shunt" && equipment.kind !== "converter");
export const breakersAround = (terminal) => grid.breakersOn(grid.terminal_section[terminal]);
// Returns the status point that says whether a converter is deblocked.
export const deblockPointOf = (converter) => pointOf("status", grid.breakerCount + converter.k);
export const dcSwitchPointOf = (line) => pointOf("status", grid.breakerCount + grid.converters.length + line);

// Returns a bus's name for display, which includes its id once.
export function busName(bus) {
  const { id, name } = grid.buses[bus];
  return name.split(/\s+/).includes(id) ? name.replace(/^bus\s*/i, "") : `${id} ${name}`.trim();
}

// Returns the keys of the address at which a point is drawn: its page, its station, and what to pick there.
export function placeOfPoint(point) {
  const station = grid.stations[point.station];
  const isDc =
    /^(dc_|converter_|[pi]_order|firing)/.test(point.kind) ||
    (point.kind === "status" && point.element >= grid.breakerCount);
  const isBreaker = point.kind === "status" && !isDc;
  return {
    page: isDc ? "hvdc" : "station",
    station: station.id,
    pick: isBreaker ? `switch:${point.element}` : `point:${point.row}`,
  };
}

export const placeOfStation = (station) => ({ page: station.buses.length ? "station" : "hvdc", station: station.id });
export const placeOfBus = (bus) => ({ page: "station", station: stationOfBus(bus).id, pick: `bus:${bus}` });
export const placeOfEnd = (end) => ({ page: "station", station: stationOfBus(busOfEnd(end)).id, pick: `end:${end}` });
