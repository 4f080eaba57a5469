// The whole grid: a symbol for each station, and a line for each circuit between two. It is drawn in screen pixels,
// and only what is in view, so text keeps its size and a large grid costs little more than a small one.

import { alarmsOn, mark } from "../alarms.js";
import { clipped, h, textWidth } from "../dom.js";
import { dcSwitchOf, farEnd, grid, placeOfStation, pointOf } from "../grid.js";
import { Room } from "../labels.js";
import { app, go, href, pick } from "../state.js";
import { svgTag } from "../symbols.js";
import { ESTIMATE, READING, digitsOf, fixed, isCutOff, isLive, islands, source, tagOf, textOf, valueOf } from "../values.js";
import { aim, camera, canvas } from "../viewport.js";

// Pixels for one unit of the layout: from where stations have symbols, and names, and what a search zooms to.
const SYMBOLS_FROM = 15;
const ALL_NAMES_FROM = 26;
const CLOSE_UP = 60;
const MARGIN = { x: 64, y: 40 };
const MOST_NAMES = 250;
let corridors = null;
let placed = { key: null };

// The circuits between two stations. Each has the points of its flow at end a and at end b.
function findCorridors() {
  const found = new Map();
  const add = (a, b, circuit, type) => {
    if (a === b) return;
    const key = `${Math.min(a, b)} ${Math.max(a, b)} ${type}`;
    const own = found.get(key) ?? found.set(key, { key, a, b, type, circuits: [] }).get(key);
    own.circuits.push(own.a === a ? circuit : { ...circuit, flows: circuit.flows.toReversed(), ends: circuit.ends?.toReversed() });
  };
  const stationOf = (bus) => grid.buses[bus].station;
  const levels = [...new Set(grid.branches.filter((b) => !b.transformer).map((b) => grid.buses[b.from].kv ?? 0))].sort((a, b) => b - a);
  grid.branches.forEach((branch, k) => {
    const ends = [k, farEnd(k)];
    const level = levels.indexOf(grid.buses[branch.from].kv ?? 0);
    const weight = levels.length === 1 ? 1 : Math.min(Math.floor((3 * Math.max(level, 0)) / Math.max(levels.length, 3)), 2);
    add(stationOf(branch.from), stationOf(branch.to), { branch: k, ends, weight, flows: ends.map((end) => pointOf("p_flow", end)), pick: `end:${k}` }, "ac");
  });
  grid.dc_lines.forEach((line, k) => {
    const flows = [line.from, line.to].map((node, far) => ({ volts: pointOf("dc_voltage", node), amperes: pointOf("dc_line_current", k + far * grid.dc_lines.length) }));
    add(grid.dc_nodes[line.from].station, grid.dc_nodes[line.to].station, { line: k, weight: 2, flows, pick: `dcline:${k}` }, "dc");
  });
  const injections = grid.equipment.filter((each) => each.kind === "injection");
  for (const [a, b] of grid.links) add(stationOf(injections[a].bus), stationOf(injections[b].bus), { weight: 1, flows: [], pick: `equipment:${injections[a].index}` }, "dc");
  const [from, to] = grid.breaker_sections.map((sections) => sections.map((section) => stationOf(grid.section_bus[section])));
  from.forEach((station, k) => add(station, to[k], { breaker: k, weight: 1, flows: [], pick: `switch:${k}` }, "ac"));
  const list = [...found.values()];
  for (const station of grid.stations) station.degree = 0;
  for (const { a, b, circuits } of list) for (const k of [a, b]) grid.stations[k].degree += circuits.length;
  return list;
}

function fitted() {
  const extent = (axis) => grid.stations.reduce((most, station) => Math.max(most, station[axis]), 0);
  const [width, height] = [extent("x"), extent("y")];
  const room = [(app.size.width - 2 * MARGIN.x) / (width || 0.1), (app.size.height - 2 * MARGIN.y) / (height || 0.1)];
  const least = Math.max(Math.min(...room, 110), 0.01);
  const stretch = grid.stations.some((station) => station.placed) ? 1 : 1.9;
  const [sx, sy] = room.map((scale) => Math.min(Math.max(scale, least), stretch * least, 160));
  return { x: width / 2, y: height / 2, sx, sy, most: Math.max(400 / least, 1) };
}

export function showStation(station) {
  const view = camera("overview", fitted());
  const zoom = Math.max(CLOSE_UP / Math.min(view.fit.sx, view.fit.sy), view.zoom);
  if (zoom > 1.5) aim(view, zoom, station.x, station.y);
  go({ page: "overview", pick: `station:${station.index}` });
}

// The letter of its island, unless that is the largest.
function letterOf(station) {
  const island = islands().of(station.buses[0]);
  return island && island !== islands()[0] ? island.letter : "";
}

const alarmAt = (station) => alarmsOn(`station:${station.index}`)[0];

// All that changes only with the camera, or when a station gains or loses a mark.
function place(view) {
  const { width, height } = app.size;
  const unit = Math.min(view.sx, view.sy);
  const spots = grid.stations.map((station) => ({ station, x: station.x * view.sx + view.left, y: station.y * view.sy + view.top }));
  const nodes = spots.filter(({ x, y }) => x > -10 && y > -10 && x < width + 10 && y < height + 10);
  const room = new Room(width, height);
  const radius = unit < SYMBOLS_FROM ? 2 : unit < ALL_NAMES_FROM ? 5 : 8;
  const lines = [];
  for (const corridor of corridors) {
    const [p, q] = [spots[corridor.a], spots[corridor.b]];
    if (Math.max(p.x, q.x) < 0 || Math.min(p.x, q.x) > width || Math.max(p.y, q.y) < 0 || Math.min(p.y, q.y) > height) continue;
    const length = Math.hypot(q.x - p.x, q.y - p.y) || 1;
    const [ux, uy] = [(q.x - p.x) / length, (q.y - p.y) / length];
    const count = corridor.circuits.length;
    const gap = Math.min(radius * 0.58, (1.3 * radius) / Math.max(count - 1, 1));
    const offsets = corridor.circuits.map((_, k) => gap * (k - (count - 1) / 2));
    const at = (share, offset = 0) => [p.x + ux * length * share - uy * offset, p.y + uy * length * share + ux * offset];
    const paths = offsets.map((offset) => `M${at(0, offset).map(Math.round)}L${at(1, offset).map(Math.round)}`);
    lines.push({ corridor, length, ux, uy, at, offsets, paths });
    if (unit >= SYMBOLS_FROM) room.addLine(p.x, p.y, q.x, q.y, corridor);
  }
  room.take({ x: width - 130, y: height - 44, w: 130, h: 44 });
  room.take({ x: width - 250, y: 0, w: 250, h: 38 });
  const picked = app.route.get("pick");
  const importance = ({ station }) => (picked === `station:${station.index}`) * 1e6 + (alarmAt(station) ? 1e4 : 0) + (grid.buses[station.buses[0]]?.kv ?? 0) + station.degree + 50 * station.hasDc;
  nodes.sort((a, b) => importance(b) - importance(a));
  if (radius > 2) for (const { x, y } of nodes) room.take({ x: x - radius, y: y - radius, w: 2 * radius, h: 2 * radius });
  for (const { station, x, y } of nodes) {
    if (alarmAt(station)) room.take({ x: x + radius - 5, y: y - radius - 11, w: 16, h: 16 });
    if (letterOf(station) && radius > 2) room.take({ x: x - radius - 10, y: y + radius - 2, w: 12, h: 12 });
  }
  for (const node of nodes.slice(0, unit < SYMBOLS_FROM ? 30 : MOST_NAMES)) node.label = placeName(room, node, radius, unit >= ALL_NAMES_FROM);
  for (const line of lines) {
    if (!line.corridor.circuits[0].flows.length || line.length < 2 * radius + 22 || radius === 2) continue;
    const w = textWidth(line.corridor.type === "dc" ? "DC 8888 MW" : "888 MW", 10.5) + 4;
    const off = Math.abs(line.uy) * (w / 2) + Math.abs(line.ux) * 5 + line.offsets.at(-1) + 5;
    const spots = [0.5, 0.4, 0.6, 0.3, 0.7].flatMap((share) => [-off, off].map((offset) => {
      const [x, y] = line.at(share, offset);
      return { x: x - w / 2, y: y - 6, w, h: 12, share };
    }));
    line.label = line.length > 56 && room.best(spots, line.corridor, 1);
    line.arrow = line.label?.share ?? 0.5;
  }
  return { nodes, lines, radius };
}

function placeName(room, { station, x, y }, radius, withVoltage) {
  const name = clipped(station.name, 130, 11.5, 600);
  for (const [lines, covered] of [[2, 2], [1, 1], [2, 7], [1, Infinity]]) {
    if (lines > 1 && !(withVoltage && station.buses.length)) continue;
    const w = Math.max(textWidth(name, 11.5, 600), lines > 1 ? textWidth("888.8 kV", 10.5) : 0) + 2;
    const [high, r] = [13 * lines, radius + 3];
    const [left, right, above, below] = [x - r - w, x + r, y - r - high, y + r];
    const spots = [
      [x - w / 2, above, 0.5], [x - w / 2, below, 0.5], [right, y - high / 2, 0], [left, y - high / 2, 1],
      [right - 4, above + 1, 0], [left + 4, above + 1, 1], [right - 4, below - 1, 0], [left + 4, below - 1, 1],
      [right, above + 9, 0], [left, above + 9, 1], [right, below - 9, 0], [left, below - 9, 1],
    ];
    const box = room.best(spots.map(([x, y, anchor]) => ({ x, y, w, h: high, anchor })), null, covered);
    if (box) return { ...box, name, lines };
  }
  return null;
}

// From end a towards end b, as metered at a, or at b if a has nothing fresh.
function flowOf({ flows }) {
  const [near, far] = flows.map((flow) => (flow?.volts
    ? { mw: (valueOf(flow.volts) * valueOf(flow.amperes)) / 1e3, tag: tagOf(flow.amperes) || tagOf(flow.volts) }
    : { mw: valueOf(flow), tag: tagOf(flow) }));
  const lacks = (end) => end.tag === "STALE" || end.tag === "INVALID" || Number.isNaN(end.mw);
  if (!near) return { mw: NaN, tag: "" };
  return lacks(near) && !lacks(far) ? { mw: -far.mw, tag: far.tag } : { mw: near.mw, tag: near.tag || (lacks(far) ? "" : far.tag) };
}

function stateOf(circuit) {
  if (circuit.line !== undefined) {
    const { volts } = circuit.flows[0];
    const dead = Math.abs(valueOf(volts)) < 0.05 * grid.dc_nodes[volts.element].kv;
    return { dead, open: [valueOf(dcSwitchOf(circuit.line)) < 0.5, false] };
  }
  if (!circuit.ends) return { open: [valueOf(pointOf("status", circuit.breaker)) < 0.5, false] };
  const open = circuit.ends.map(isCutOff);
  return { open, dead: !isLive(grid.terminal_section[circuit.ends[0]]) || open.every(Boolean), alarm: alarmsOn(`branch:${circuit.branch}`)[0] };
}

function drawLines({ lines, radius }) {
  const batches = new Map();
  const add = (kind, d) => batches.set(kind, (batches.get(kind) ?? "") + d);
  const [labels, marks] = [[], []];
  const picked = app.route.get("pick");
  for (const line of lines) {
    const { corridor } = line;
    let [mw, tag, carries] = [0, "", false];
    corridor.circuits.forEach((circuit, k) => {
      const { dead, open, alarm } = stateOf(circuit);
      add(`route ${corridor.type} weight${circuit.weight + (radius === 2 || line.paths.length > (radius < 8 ? 1 : 2))} ${dead ? "dead" : ""} ${alarm ? "overloaded" : ""}`, line.paths[k]);
      if (picked === circuit.pick || circuit.ends?.some((end) => picked === `end:${end}`)) add("0 chosen", line.paths[k]);
      if (alarm) marks.push(mark(alarm, ...line.at(0.3, line.offsets[k])));
      open.forEach((isOpen, far) => {
        const [x, y] = line.at(Math.abs(far - Math.min((radius + 10) / line.length, 0.35)), line.offsets[k]);
        if (isOpen && radius > 2) add("~ gap", `M${x - 3.5} ${y - 3.5}h7v7h-7z`);
      });
      if (!line.arrow || dead) return;
      const flow = flowOf(circuit);
      [mw, tag, carries] = [mw + flow.mw, tag || flow.tag, true];
    });
    if (!carries) continue;
    const meter = corridor.circuits[0].flows.find(Boolean);
    if (Math.abs(mw) > (meter?.sigma ?? 1) * 3) add("~ arrow", arrow(line, Math.sign(mw)));
    if (line.label) labels.push(flowLabel(line, `${corridor.type === "dc" ? "DC " : ""}${fixed(Math.abs(mw), meter?.unit ? digitsOf(meter) : 0)} MW`, tag));
  }
  return [[...batches].sort().map(([kind, d]) => h("path", { key: kind, class: kind.replace(/^. /, ""), d })), labels, marks];
}

function arrow({ at, arrow: share, ux, uy, offsets }, sign) {
  const [x, y] = at(share);
  const half = 4.5 + offsets.at(-1);
  const [dx, dy] = [ux * sign * (4 + half / 4), uy * sign * (4 + half / 4)];
  return `M${x + dx} ${y + dy}L${x - dx - uy * half} ${y - dy + ux * half}L${x - dx + uy * half} ${y - dy - ux * half}z`;
}

function flowLabel({ corridor, label }, text, tag) {
  const between = [corridor.a, corridor.b].map((k) => grid.stations[k].id).join(" ");
  const x = label.x + label.w / 2;
  return h("g", { key: corridor.key }, h("text.flow", { x, y: label.y + 10, class: tag && "doubt", "data-between": between }, text), svgTag(tag, x, label.y + 22, 0.5));
}

function drawStation({ station, x, y, label }, radius) {
  const dead = station.buses.length > 0 && station.buses.every((bus) => !isLive(bus));
  const volts = pointOf("v", station.buses[0]);
  const tag = tagOf(volts) || (source() === ESTIMATE ? tagOf(volts, READING) : "");
  const anchor = label && { x: label.x + label.anchor * label.w, "text-anchor": ["start", "middle", "end"][2 * label.anchor] };
  const r = radius - 1;
  const letter = letterOf(station);
  const shape = station.hasDc ? [h("rect", { x: -r - 1, y: -r - 1, width: 2 * r + 2, height: 2 * r + 2 }), r > 5 && h("path.sign", { d: "M-4-4v8L3 0zM3-4v8" })]
    : station.generates ? [h("circle", { r: r + 1.5 }), r > 5 && h("path.sign", { d: "M-5 0q2.5-6 5 0t5 0" })]
      : h("rect.plain", { x: -r + 1, y: -r + 1, width: 2 * r - 2, height: 2 * r - 2 });
  const isPicked = app.route.get("pick") === `station:${station.index}`;
  return h("a.station", { key: station.index, href: href(placeOfStation(station)), class: `${dead ? "dead" : ""} ${isPicked ? "picked" : ""}`, "aria-label": station.name, tabindex: label ? 0 : -1 },
    h("g", { transform: `translate(${Math.round(x)} ${Math.round(y)})` },
      h("circle.halo", { r: radius + 6 }), shape,
      letter && radius > 2 && h("g.island", { transform: `translate(${-r - 5} ${r + 5})` },
        h("title", `island ${letter}`), h("circle", { r: 6.5 }), h("text", { y: 3.2 }, letter))),
    label && h("text.name", { ...anchor, y: label.y + 10 }, label.name),
    label?.lines > 1 && h("text.volts", { ...anchor, y: label.y + 23, class: tag && "doubt" }, isLive(station.buses[0]) ? textOf(volts) : "dead"),
    label?.lines > 1 && svgTag(tag, anchor.x, label.y + 35, label.anchor));
}

function onClick(x, y) {
  const nearest = (items, distance, most) => items.reduce((best, item) => (distance(item) < (best ? distance(best) : most) ? item : best), null);
  const node = nearest(placed.nodes, (each) => Math.hypot(each.x - x, each.y - y), 8);
  if (node) return go(placeOfStation(node.station));
  const circuits = placed.lines.flatMap((line) => line.offsets.map((offset, k) => ({ line, offset, circuit: line.corridor.circuits[k] })));
  const hit = nearest(circuits, ({ line, offset }) => {
    const [x0, y0] = line.at(0, offset);
    const [x1, y1] = line.at(Math.min(Math.max(((x - x0) * line.ux + (y - y0) * line.uy) / line.length, 0), 1), offset);
    return Math.hypot(x - x1, y - y1);
  }, 10);
  return pick(hit?.circuit.pick);
}

export function overview() {
  corridors ??= findCorridors();
  const view = camera("overview", fitted());
  const marked = grid.stations.map((station) => (alarmAt(station) ? "!" : ".") + letterOf(station)).join("");
  const key = [marked, view.left, view.top, view.sx, view.sy, app.size.width, app.size.height, app.route.get("pick")].join();
  if (placed.key !== key) placed = { key, ...place(view) };
  const { nodes, radius } = placed;
  const isDrawn = (node) => node.label || (radius > 2 && nodes.length <= MOST_NAMES);
  const dots = (dead) => nodes.filter((node) => !isDrawn(node) && dead === (node.station.buses.length > 0 && !isLive(node.station.buses[0])))
    .map(({ x, y }) => `M${Math.round(x) - radius * 0.7} ${Math.round(y) - radius * 0.7}h${1.4 * radius}v${1.4 * radius}h${-1.4 * radius}z`).join("");
  const marks = nodes.flatMap((node) => {
    const alarm = alarmAt(node.station);
    return alarm ? [h("g", { key: node.station.index }, mark(alarm, node.x + radius + 3, node.y - radius - 3))] : [];
  });
  return canvas(view, "Overview of the grid", onClick,
    drawLines(placed),
    h("path.dots", { d: dots(false) }), h("path.dots.dead", { d: dots(true) }),
    nodes.filter(isDrawn).sort((a, b) => a.station.x - b.station.x).map((node) => drawStation(node, radius)),
    marks.slice(0, 300));
}
