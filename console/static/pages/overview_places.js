// Works out where the overview's stations, lines and labels fall on the screen.

import { alarmsOn } from "../alarms.js";
import { clipText, textWidth } from "../dom.js";
import { farEnd, grid, injectorsAt, pointOf } from "../grid.js";
import { LabelSpace } from "../labels.js";
import { getOrCreate } from "../maps.js";
import { app } from "../state.js";
import { digitsOf, formatNumber, islands } from "../values.js";

// From this many pixels for one unit of the layout, stations have symbols, and then voltages too.
const SYMBOLS_FROM_PX = 15;
const VOLTAGES_FROM_PX = 26;
// Voltages also need so much of the screen for each station and circuit in view.
const ROOMY_PX2 = 3000;
// A corridor between two stations that each have more circuits than this is drawn thinnest.
const MESH_DEGREE = 24;
export const MAX_NAMES = 250;
// The radius of a station: as a mere dot, as a symbol, and as a symbol where there is room for voltages.
export const RADIUS_PX = { dot: 2, small: 5, large: 8 };
let corridors = null;

// Returns the corridors, each of which is the AC or the DC circuits between two stations, a and b. A circuit has the
// points of its flow at each end.
function findCorridors() {
  const byKey = new Map();
  const add = (a, b, circuit, type) => {
    if (a === b) return;
    const key = `${Math.min(a, b)} ${Math.max(a, b)} ${type}`;
    const corridor = getOrCreate(byKey, key, () => ({ key, a, b, type, circuits: [] }));
    corridor.circuits.push(
      corridor.a === a ? circuit : { ...circuit, flows: circuit.flows.toReversed(), ends: circuit.ends?.toReversed() },
    );
  };
  const stationOf = (bus) => grid.buses[bus].station;
  const levels = [...new Set(grid.branches.filter((b) => !b.transformer).map((b) => grid.buses[b.from].kv ?? 0))].sort(
    (a, b) => b - a,
  );
  grid.branches.forEach((branch, k) => {
    const ends = [k, farEnd(k)];
    // The line's style, from 0 for the highest voltages, which are drawn thickest, to 2.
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
    const flows = [line.from, line.to].map((node, end) => ({
      volts: pointOf("dc_voltage", node),
      amperes: pointOf("dc_line_current", k + end * grid.dc_lines.length),
    }));
    add(
      grid.dc_nodes[line.from].station,
      grid.dc_nodes[line.to].station,
      { line: k, weight: 2, flows, pick: `dcline:${k}` },
      "dc",
    );
  });
  const injections = grid.equipment.filter((equipment) => equipment.kind === "injection");
  const soleMeterOf = (k) => injectorsAt(injections[k].bus).length === 1 && pointOf("p_inj", injections[k].bus);
  for (const [a, b] of grid.links) {
    add(
      stationOf(injections[a].bus),
      stationOf(injections[b].bus),
      {
        weight: 1,
        sign: -1,
        flows: soleMeterOf(a) && soleMeterOf(b) ? [soleMeterOf(a), soleMeterOf(b)] : [],
        pick: `equipment:${injections[a].index}`,
      },
      "dc",
    );
  }
  const [from, to] = grid.breaker_sections.map((sections) =>
    sections.map((section) => stationOf(grid.section_bus[section])),
  );
  from.forEach((station, k) => add(station, to[k], { breaker: k, weight: 1, flows: [], pick: `switch:${k}` }, "ac"));
  const list = [...byKey.values()];
  for (const corridor of list) {
    corridor.isBesideAc = corridor.type === "dc" && byKey.has(corridor.key.replace("dc", "ac"));
  }
  for (const station of grid.stations) station.degree = 0;
  for (const { a, b, circuits } of list) for (const k of [a, b]) grid.stations[k].degree += circuits.length;
  // Such as the branches of a network equivalent, which join every boundary bus to every other.
  for (const corridor of list) {
    corridor.isMesh = Math.min(grid.stations[corridor.a].degree, grid.stations[corridor.b].degree) > MESH_DEGREE;
  }
  return list;
}

// Returns the letter of an island, other than the largest, in which the station has a bus, or "".
export function islandLetterOf(station) {
  const all = islands();
  return station.buses.map(all.of).find((island) => island && island !== all[0])?.letter ?? "";
}

export const alarmAt = (station) => alarmsOn(`station:${station.index}`)[0];

// Returns the stations and lines in view, with their labels. This changes only with the camera, or when a station gains
// or loses a mark.
export function placeOverview(view) {
  corridors ??= findCorridors();
  const { width, height } = app.size;
  const unitPx = Math.min(view.sx, view.sy);
  const spots = grid.stations.map((station) => ({
    station,
    x: station.x * view.sx + view.left,
    y: station.y * view.sy + view.top,
  }));
  const nodes = spots.filter(({ x, y }) => x > -10 && y > -10 && x < width + 10 && y < height + 10);
  const space = new LabelSpace(width, height);
  const isRoomy =
    unitPx >= VOLTAGES_FROM_PX &&
    (width * height) / nodes.reduce((sum, node) => sum + 1 + node.station.degree / 2, 1) > ROOMY_PX2;
  const symbolRadius = isRoomy ? RADIUS_PX.large : RADIUS_PX.small;
  const radius = unitPx < SYMBOLS_FROM_PX ? RADIUS_PX.dot : symbolRadius;
  const lines = [];
  for (const corridor of corridors) {
    const start = spots[corridor.a];
    const end = spots[corridor.b];
    if (
      Math.max(start.x, end.x) < 0 ||
      Math.min(start.x, end.x) > width ||
      Math.max(start.y, end.y) < 0 ||
      Math.min(start.y, end.y) > height
    ) {
      continue;
    }
    lines.push(placeCorridor(corridor, start, end, radius));
    if (unitPx >= SYMBOLS_FROM_PX) space.addLine(start.x, start.y, end.x, end.y, corridor);
  }
  // The buttons in the two right corners.
  space.reserve({ x: width - 130, y: height - 44, w: 130, h: 44 });
  space.reserve({ x: width - 250, y: 0, w: 250, h: 38 });
  const picked = app.route.get("pick");
  const importance = ({ station }) =>
    (picked === `station:${station.index}` ? 1e6 : 0) +
    (alarmAt(station) ? 1e4 : 0) +
    (grid.buses[station.buses[0]]?.kv ?? 0) +
    station.degree +
    (station.hasDc ? 50 : 0);
  nodes.sort((a, b) => importance(b) - importance(a));
  if (radius > RADIUS_PX.dot) {
    for (const { x, y } of nodes) space.reserve({ x: x - radius, y: y - radius, w: 2 * radius, h: 2 * radius });
  }
  for (const { station, x, y } of nodes) {
    if (alarmAt(station)) space.reserve({ x: x + radius - 5, y: y - radius - 11, w: 16, h: 16 });
    if (islandLetterOf(station) && radius > RADIUS_PX.dot) {
      space.reserve({ x: x - radius - 10, y: y + radius - 2, w: 12, h: 12 });
    }
  }
  for (const node of nodes.slice(0, unitPx < SYMBOLS_FROM_PX ? 30 : MAX_NAMES)) {
    node.label = placeName(space, node, radius, isRoomy);
  }
  for (const line of lines) {
    if (!line.corridor.circuits[0].flows.length || line.length < 2 * radius + 22 || radius === RADIUS_PX.dot) continue;
    if (line.corridor.isMesh && !isRoomy) continue;
    line.label = placeFlowLabel(space, line);
    line.arrow = line.label?.share ?? 0.5;
  }
  return { nodes, lines, radius };
}

// Returns the paths of a corridor's circuits, side by side between two stations. `at` gives the pixel that is a share
// of the way along the corridor and an offset to its side. A DC corridor that lies beside an AC one bends aside.
function placeCorridor(corridor, start, end, radius) {
  const length = Math.hypot(end.x - start.x, end.y - start.y) || 1;
  const ux = (end.x - start.x) / length;
  const uy = (end.y - start.y) / length;
  const count = corridor.circuits.length;
  const gap = Math.min(radius * 0.58, (1.3 * radius) / Math.max(count - 1, 1));
  const offsets = corridor.circuits.map((_, k) => gap * (k - (count - 1) / 2));
  const aside = corridor.isBesideAc ? Math.sign(corridor.b - corridor.a) * (radius + 4) : 0;
  const at = (share, offset = 0) => [
    start.x + ux * length * share - uy * (offset + aside),
    start.y + uy * length * share + ux * (offset + aside),
  ];
  const bendShare = Math.min(20 / length, 0.3);
  const paths = offsets.map((offset) => {
    const bends = aside ? [at(bendShare, offset), at(1 - bendShare, offset)] : [];
    const corners = [at(0, offset - aside), ...bends, at(1, offset - aside)];
    return `M${corners.map((corner) => corner.map(Math.round)).join("L")}`;
  });
  return { corridor, length, ux, uy, at, offsets, paths };
}

// Returns a box beside a line for its flow, or null if the line is too short or there is no room.
function placeFlowLabel(space, line) {
  const meter = line.corridor.circuits[0].flows.find(Boolean);
  const widestText =
    line.corridor.type === "dc" ? "DC 8888 MW" : `${formatNumber(888, meter ? digitsOf(meter) : 0)} MW`;
  const w = textWidth(widestText, 10.5) + 4;
  const standOff = Math.abs(line.uy) * (w / 2) + Math.abs(line.ux) * 5 + line.offsets.at(-1) + 5;
  const minLength = 40 + standOff * 1.2 * Math.abs(line.ux * line.uy * 2) + 16;
  if (line.length <= minLength) return null;
  const shares = line.length > 90 ? [0.5, 0.4, 0.6, 0.3, 0.7] : [0.5, 0.42, 0.58];
  const candidates = shares.flatMap((share) =>
    [-standOff, standOff].map((offset) => {
      const [x, y] = line.at(share, offset);
      return { x: x - w / 2, y: y - 6, w, h: 12, share };
    }),
  );
  return space.reserveBest(candidates, line.corridor, 0, 8) ?? space.reserveBest(candidates, line.corridor, 0, 2);
}

// Returns the box for a station's name, with a second line for its voltage if there is room, or null.
function placeName(space, { station, x, y }, radius, withVoltage) {
  const name = clipText(station.name, 130, 11.5, 600);
  // Each attempt is a number of lines of text, and how much of the grid's lines the label may cover.
  for (const [lines, maxDots] of [
    [2, 2],
    [1, 1],
    [2, 7],
    [1, Infinity],
  ]) {
    if (lines > 1 && !(withVoltage && station.buses.length)) continue;
    const w = Math.max(textWidth(name, 11.5, 600), lines > 1 ? textWidth("888.8 kV", 10.5) : 0) + 2;
    const height = 13 * lines;
    const r = radius + 3;
    const left = x - r - w;
    const right = x + r;
    const above = y - r - height;
    const below = y + r;
    const candidates = [
      [x - w / 2, above, 0.5],
      [x - w / 2, below, 0.5],
      [right, y - height / 2, 0],
      [left, y - height / 2, 1],
      [right - 4, above + 1, 0],
      [left + 4, above + 1, 1],
      [right - 4, below - 1, 0],
      [left + 4, below - 1, 1],
      [right, above + 9, 0],
      [left, above + 9, 1],
      [right, below - 9, 0],
      [left, below - 9, 1],
    ];
    const box = space.reserveBest(
      candidates.map(([boxX, boxY, anchor]) => ({ x: boxX, y: boxY, w, h: height, anchor })),
      null,
      maxDots,
    );
    if (box) return { ...box, name, lines };
  }
  return null;
}
