// The grid's model, with the ways from an element to its points and its station.

export const grid = {};
const NONE = [];

export function group(items, keyOf) {
  const groups = new Map();
  items.forEach((item, k) => {
    for (const key of [keyOf(item, k)].flat()) groups.get(key)?.push(k) ?? groups.set(key, [k]);
  });
  return (key) => groups.get(key) ?? NONE;
}

export const positions = (names) => new Map(names.map((name, k) => [name, k]));

export function setPoints(model) {
  grid.points = model.points.map(([name, kind, element, station, sigma, kv, accepts], row) => ({
    row,
    name,
    kind,
    element,
    station,
    sigma,
    scale: kv ?? 1,
    perWire: 1, // how many of the unit shown make one of that on the wire
    unit: kv ? "kV" : model.units[kind],
    accepts: accepts && { low: accepts[0], high: accepts[1], step: accepts[2], levels: accepts[4] },
  }));
  grid.sigma = Float32Array.from(grid.points, (point) => point.sigma);
  grid.pointNamed = new Map(grid.points.map((point) => [point.name, point]));
  grid.byKind = {};
  for (const point of grid.points) (grid.byKind[point.kind] ??= [])[point.element] = point;
  grid.pointsAt = group(grid.points, (point) => point.station);
}

export function setModel(model) {
  Object.assign(grid, model);
  const { buses, branches, equipment, stations } = grid;
  setPoints(model);
  grid.busNamed = positions(buses.map((bus) => bus.id));
  grid.branchNamed = positions(branches.map((branch) => branch.name));
  grid.stationNamed = positions(stations.map((station) => station.id));
  grid.ends = 2 * branches.length;
  grid.breakers = model.breaker_sections[0].length;
  grid.converters = equipment.filter((each) => each.kind === "converter");
  equipment.forEach((each, k) => Object.assign(each, { index: k, terminal: grid.ends + k }));
  grid.busesAt = group(buses, (bus) => bus.station);
  grid.equipmentAt = group(equipment, (each) => each.bus);
  grid.breakersOn = group(model.breaker_sections[0], (from, k) => [from, model.breaker_sections[1][k]]);
  stations.forEach((station, k) => {
    const own = grid.busesAt(k).filter((bus) => !buses[bus].internal);
    const kinds = own.flatMap((bus) => grid.equipmentAt(bus).map((index) => equipment[index].kind));
    station.index = k;
    station.buses = own.sort((a, b) => (buses[b].kv ?? 0) - (buses[a].kv ?? 0));
    station.generates = kinds.includes("generator");
    station.hasDc = false;
  });
  for (const node of grid.dc_nodes) stations[node.station].hasDc = true;
}

export const pointOf = (kind, element) => grid.byKind[kind]?.[element];
export const stationOfBus = (bus) => grid.stations[grid.buses[bus].station];
export const branchOf = (end) => grid.branches[end % grid.branches.length];
export const farEnd = (end) => (end + grid.branches.length) % grid.ends;
export const busOfEnd = (end) => (end < grid.branches.length ? branchOf(end).from : branchOf(end).to);
export const endName = (end) => (end < grid.branches.length ? branchOf(end).name : branchOf(end).far_name);
export const injectorsAt = (bus) =>
  grid
    .equipmentAt(bus)
    .map((k) => grid.equipment[k])
    .filter((each) => each.kind !== "shunt" && each.kind !== "converter");
export const breakersAround = (terminal) => grid.breakersOn(grid.terminal_section[terminal]);
export const deblockOf = (converter) => pointOf("status", grid.breakers + converter.k);
export const dcSwitchOf = (line) => pointOf("status", grid.breakers + grid.converters.length + line);

export function busName(bus) {
  const { id, name } = grid.buses[bus];
  return name.split(/\s+/).includes(id) ? name.replace(/^bus\s*/i, "") : `${id} ${name}`.trim();
}

// Where a point is drawn: its station, and what to pick there.
export function placeOf(point) {
  const station = grid.stations[point.station];
  const isDc =
    /^(dc_|converter_|[pi]_order|firing)/.test(point.kind) ||
    (point.kind === "status" && point.element >= grid.breakers);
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
