// Where the overview's stations, lines and labels fall on the screen.

import { alarmsOn } from "../alarms.js";
import { clipped, textWidth } from "../dom.js";
import { farEnd, grid, injectorsAt, pointOf } from "../grid.js";
import { Room } from "../labels.js";
import { app } from "../state.js";
import { digitsOf, fixed, islands } from "../values.js";

// Pixels for one unit of the layout, from which stations have symbols, and voltages.
const SYMBOLS_FROM = 15;
const ALL_NAMES_FROM = 26;
// Voltages also need so much of the screen for each station and circuit in view.
const ROOMY_PX2 = 3000;
const MESH_DEGREE = 24;
export const MOST_NAMES = 250;
let corridors = null;

// The circuits between two stations. Each has the points of its flow at end a and at end b.
function findCorridors() {
  const found = new Map();
  const add = (a, b, circuit, type) => {
    if (a === b) return;
    const key = `${Math.min(a, b)} ${Math.max(a, b)} ${type}`;
    const own = found.get(key) ?? found.set(key, { key, a, b, type, circuits: [] }).get(key);
    own.circuits.push(
      own.a === a ? circuit : { ...circuit, flows: circuit.flows.toReversed(), ends: circuit.ends?.toReversed() },
    );
  };
  const stationOf = (bus) => grid.buses[bus].station;
  const levels = [...new Set(grid.branches.filter((b) => !b.transformer).map((b) => grid.buses[b.from].kv ?? 0))].sort(
    (a, b) => b - a,
  );
  grid.branches.forEach((branch, k) => {
    const ends = [k, farEnd(k)];
    const level = levels.indexOf(grid.buses[branch.from].kv ?? 0);
    const weight =
      levels.length === 1 ? 1 : Math.min(Math.floor((3 * Math.max(level, 0)) / Math.max(levels.length, 3)), 2);
    add(
      stationOf(branch.from),
      stationOf(branch.to),
      { branch: k, ends, weight, flows: ends.map((end) => pointOf("p_flow", end)), pick: `end:${k}` },
      "ac",
    );
  });
  grid.dc_lines.forEach((line, k) => {
    const flows = [line.from, line.to].map((node, far) => ({
      volts: pointOf("dc_voltage", node),
      amperes: pointOf("dc_line_current", k + far * grid.dc_lines.length),
    }));
    add(
      grid.dc_nodes[line.from].station,
      grid.dc_nodes[line.to].station,
      { line: k, weight: 2, flows, pick: `dcline:${k}` },
      "dc",
    );
  });
  const injections = grid.equipment.filter((each) => each.kind === "injection");
  const metered = (k) => injectorsAt(injections[k].bus).length === 1 && pointOf("p_inj", injections[k].bus);
  for (const [a, b] of grid.links)
    add(
      stationOf(injections[a].bus),
      stationOf(injections[b].bus),
      {
        weight: 1,
        sign: -1,
        flows: metered(a) && metered(b) ? [metered(a), metered(b)] : [],
        pick: `equipment:${injections[a].index}`,
      },
      "dc",
    );
  const [from, to] = grid.breaker_sections.map((sections) =>
    sections.map((section) => stationOf(grid.section_bus[section])),
  );
  from.forEach((station, k) => add(station, to[k], { breaker: k, weight: 1, flows: [], pick: `switch:${k}` }, "ac"));
  const list = [...found.values()];
  for (const own of list) own.isSecond = own.type === "dc" && found.has(own.key.replace("dc", "ac"));
  for (const station of grid.stations) station.degree = 0;
  for (const { a, b, circuits } of list) for (const k of [a, b]) grid.stations[k].degree += circuits.length;
  // Such as the branches of a network equivalent, which join every boundary bus to every other.
  for (const own of list) own.isMesh = Math.min(grid.stations[own.a].degree, grid.stations[own.b].degree) > MESH_DEGREE;
  return list;
}

// The letter of an island that it has a bus in, other than the largest.
export function letterOf(station) {
  const all = islands();
  return station.buses.map(all.of).find((island) => island && island !== all[0])?.letter ?? "";
}

export const alarmAt = (station) => alarmsOn(`station:${station.index}`)[0];

// All that changes only with the camera, or when a station gains or loses a mark.
export function place(view) {
  corridors ??= findCorridors();
  const { width, height } = app.size;
  const unit = Math.min(view.sx, view.sy);
  const spots = grid.stations.map((station) => ({
    station,
    x: station.x * view.sx + view.left,
    y: station.y * view.sy + view.top,
  }));
  const nodes = spots.filter(({ x, y }) => x > -10 && y > -10 && x < width + 10 && y < height + 10);
  const room = new Room(width, height);
  const isRoomy =
    unit >= ALL_NAMES_FROM &&
    (width * height) / nodes.reduce((sum, node) => sum + 1 + node.station.degree / 2, 1) > ROOMY_PX2;
  const radius = unit < SYMBOLS_FROM ? 2 : isRoomy ? 8 : 5;
  const lines = [];
  for (const corridor of corridors) {
    const [p, q] = [spots[corridor.a], spots[corridor.b]];
    if (Math.max(p.x, q.x) < 0 || Math.min(p.x, q.x) > width || Math.max(p.y, q.y) < 0 || Math.min(p.y, q.y) > height)
      continue;
    const length = Math.hypot(q.x - p.x, q.y - p.y) || 1;
    const [ux, uy] = [(q.x - p.x) / length, (q.y - p.y) / length];
    const count = corridor.circuits.length;
    const gap = Math.min(radius * 0.58, (1.3 * radius) / Math.max(count - 1, 1));
    const offsets = corridor.circuits.map((_, k) => gap * (k - (count - 1) / 2));
    const aside = corridor.isSecond ? (corridor.a < corridor.b ? 1 : -1) * (radius + 4) : 0;
    const at = (share, offset = 0) => [
      p.x + ux * length * share - uy * (offset + aside),
      p.y + uy * length * share + ux * (offset + aside),
    ];
    const bend = aside ? Math.min(20 / length, 0.3) : 0;
    const corners = (offset) =>
      [at(0, offset - aside), at(bend, offset), at(1 - bend, offset), at(1, offset - aside)].filter(
        (_, k) => aside || k % 3 === 0,
      );
    const paths = offsets.map(
      (offset) =>
        `M${corners(offset)
          .map((corner) => corner.map(Math.round))
          .join("L")}`,
    );
    lines.push({ corridor, length, ux, uy, at, offsets, paths });
    if (unit >= SYMBOLS_FROM) room.addLine(p.x, p.y, q.x, q.y, corridor);
  }
  room.take({ x: width - 130, y: height - 44, w: 130, h: 44 });
  room.take({ x: width - 250, y: 0, w: 250, h: 38 });
  const picked = app.route.get("pick");
  const importance = ({ station }) =>
    (picked === `station:${station.index}`) * 1e6 +
    (alarmAt(station) ? 1e4 : 0) +
    (grid.buses[station.buses[0]]?.kv ?? 0) +
    station.degree +
    50 * station.hasDc;
  nodes.sort((a, b) => importance(b) - importance(a));
  if (radius > 2)
    for (const { x, y } of nodes) room.take({ x: x - radius, y: y - radius, w: 2 * radius, h: 2 * radius });
  for (const { station, x, y } of nodes) {
    if (alarmAt(station)) room.take({ x: x + radius - 5, y: y - radius - 11, w: 16, h: 16 });
    if (letterOf(station) && radius > 2) room.take({ x: x - radius - 10, y: y + radius - 2, w: 12, h: 12 });
  }
  for (const node of nodes.slice(0, unit < SYMBOLS_FROM ? 30 : MOST_NAMES))
    node.label = placeName(room, node, radius, isRoomy);
  for (const line of lines) {
    if (!line.corridor.circuits[0].flows.length || line.length < 2 * radius + 22 || radius === 2) continue;
    if (line.corridor.isMesh && !isRoomy) continue;
    const meter = line.corridor.circuits[0].flows.find(Boolean);
    const w =
      textWidth(line.corridor.type === "dc" ? "DC 8888 MW" : `${fixed(888, meter ? digitsOf(meter) : 0)} MW`, 10.5) + 4;
    const off = Math.abs(line.uy) * (w / 2) + Math.abs(line.ux) * 5 + line.offsets.at(-1) + 5;
    const spots = (line.length > 90 ? [0.5, 0.4, 0.6, 0.3, 0.7] : [0.5, 0.42, 0.58]).flatMap((share) =>
      [-off, off].map((offset) => {
        const [x, y] = line.at(share, offset);
        return { x: x - w / 2, y: y - 6, w, h: 12, share };
      }),
    );
    line.label =
      line.length > 40 + off * 1.2 * Math.abs(line.ux * line.uy * 2) + 16 &&
      (room.best(spots, line.corridor, 0, 8) ?? room.best(spots, line.corridor, 0, 2));
    line.arrow = line.label?.share ?? 0.5;
  }
  return { nodes, lines, radius };
}

function placeName(room, { station, x, y }, radius, withVoltage) {
  const name = clipped(station.name, 130, 11.5, 600);
  for (const [lines, covered] of [
    [2, 2],
    [1, 1],
    [2, 7],
    [1, Infinity],
  ]) {
    if (lines > 1 && !(withVoltage && station.buses.length)) continue;
    const w = Math.max(textWidth(name, 11.5, 600), lines > 1 ? textWidth("888.8 kV", 10.5) : 0) + 2;
    const [high, r] = [13 * lines, radius + 3];
    const [left, right, above, below] = [x - r - w, x + r, y - r - high, y + r];
    const spots = [
      [x - w / 2, above, 0.5],
      [x - w / 2, below, 0.5],
      [right, y - high / 2, 0],
      [left, y - high / 2, 1],
      [right - 4, above + 1, 0],
      [left + 4, above + 1, 1],
      [right - 4, below - 1, 0],
      [left + 4, below - 1, 1],
      [right, above + 9, 0],
      [left, above + 9, 1],
      [right, below - 9, 0],
      [left, below - 9, 1],
    ];
    const box = room.best(
      spots.map(([x, y, anchor]) => ({ x, y, w, h: high, anchor })),
      null,
      covered,
    );
    if (box) return { ...box, name, lines };
  }
  return null;
}
