// The whole grid: a symbol for each station, and a line for each circuit between two. It is drawn in screen pixels,
// and only what is in view, so text keeps its size and a large grid costs little more than a small one.

import { PRIORITIES, alarmsOn, mark } from "../alarms.js";
import { h, textWidth } from "../dom.js";
import { dcSwitchOf, grid, placeOfStation, pointOf } from "../grid.js";
import { Room } from "../labels.js";
import { app, go, href, pick } from "../state.js";
import { svgTag } from "../symbols.js";
import {
  ESTIMATE,
  READING,
  digitsOf,
  fixed,
  isBusLive,
  isCutOff,
  isLive,
  source,
  tagOf,
  textOf,
  valueOf,
} from "../values.js";
import { aim, camera, canvas } from "../viewport.js";
import { MOST_NAMES, alarmAt, letterOf, place } from "./overview_places.js";

// Pixels for one unit of the layout when a search has found a station.
const CLOSE_UP = 60;
const MARGIN = { x: 64, y: 48 };
let placed = { key: null };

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

// From end a towards end b, as metered at a, or at b if a has nothing fresh.
function flowOf({ flows, sign = 1 }) {
  const [near, far] = flows.map((flow) =>
    flow?.volts
      ? { mw: (valueOf(flow.volts) * valueOf(flow.amperes)) / 1e3, tag: tagOf(flow.amperes) || tagOf(flow.volts) }
      : { mw: sign * valueOf(flow), tag: tagOf(flow) },
  );
  const lacks = (end) => end.tag === "STALE" || end.tag === "INVALID" || Number.isNaN(end.mw);
  if (!near) return { mw: NaN, tag: "" };
  return lacks(near) && !lacks(far)
    ? { mw: -far.mw, tag: far.tag }
    : { mw: near.mw, tag: near.tag || (lacks(far) ? "" : far.tag) };
}

function stateOf(circuit) {
  if (circuit.line !== undefined) {
    const { volts } = circuit.flows[0];
    const dead = Math.abs(valueOf(volts)) < 0.05 * grid.dc_nodes[volts.element].kv;
    return { dead, open: [valueOf(dcSwitchOf(circuit.line)) < 0.5, false] };
  }
  if (!circuit.ends) return { open: [valueOf(pointOf("status", circuit.breaker)) < 0.5, false] };
  const open = circuit.ends.map(isCutOff);
  return {
    open,
    dead: !isLive(grid.terminal_section[circuit.ends[0]]) || open.every(Boolean),
    alarm: alarmsOn(`branch:${circuit.branch}`)[0],
  };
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
      const isThinner = radius === 2 || line.paths.length > (radius < 8 ? 1 : 2);
      add(
        `route ${corridor.type} weight${corridor.isMesh ? 3 : circuit.weight + isThinner} ${dead ? "dead" : ""} ${alarm ? "overloaded" : ""}`,
        line.paths[k],
      );
      if (picked === circuit.pick || circuit.ends?.some((end) => picked === `end:${end}`))
        add("0 chosen", line.paths[k]);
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
    if (line.label)
      labels.push(
        flowLabel(
          line,
          `${corridor.type === "dc" ? "DC " : ""}${fixed(Math.abs(mw), meter?.unit ? digitsOf(meter) : 0)} MW`,
          tag,
        ),
      );
  }
  return [
    [...batches].sort().map(([kind, d]) => h("path", { key: kind, class: kind.replace(/^. /, ""), d })),
    labels,
    marks,
  ];
}

function arrow({ at, arrow: share, ux, uy, offsets }, sign) {
  const [x, y] = at(share);
  const half = 4.5 + offsets.at(-1);
  const [dx, dy] = [ux * sign * (4 + half / 4), uy * sign * (4 + half / 4)];
  return `M${x + dx} ${y + dy}L${x - dx - uy * half} ${y - dy + ux * half}L${x - dx + uy * half} ${y - dy - ux * half}z`;
}

function flowLabel({ corridor, label }, text, tag) {
  const between = [corridor.a, corridor.b].map((k) => grid.stations[k].id).join(" ");
  const x = label.x + label.w / 2 - (tag ? 6 : 0);
  return h(
    "g",
    { key: corridor.key },
    h("text.flow", { x, y: label.y + 10, class: tag && "doubt", "data-between": between }, text),
    svgTag(tag, x + textWidth(text, 10.5, 600) / 2 + 1, label.y + 10, 0, true),
  );
}

function drawStation({ station, x, y, label }, radius) {
  const dead = station.buses.length > 0 && station.buses.every((bus) => !isBusLive(bus));
  const volts = pointOf("v", station.buses[0]);
  const tag = tagOf(volts) || (source() === ESTIMATE ? tagOf(volts, READING) : "");
  const anchor = label && {
    x: label.x + label.anchor * label.w,
    "text-anchor": ["start", "middle", "end"][2 * label.anchor],
  };
  const said = isBusLive(station.buses[0]) ? textOf(volts) : "dead";
  const r = radius - 1;
  const letter = letterOf(station);
  const shape = station.hasDc
    ? [
        h("rect", { x: -r - 1, y: -r - 1, width: 2 * r + 2, height: 2 * r + 2 }),
        r > 5 && h("path.sign", { d: "M-4-4v8L3 0zM3-4v8" }),
      ]
    : station.generates
      ? [h("circle", { r: r + 1.5 }), r > 5 && h("path.sign", { d: "M-5 0q2.5-6 5 0t5 0" })]
      : h("rect.plain", { x: -r + 1, y: -r + 1, width: 2 * r - 2, height: 2 * r - 2 });
  const isPicked = app.route.get("pick") === `station:${station.index}`;
  return h(
    "a.station",
    {
      key: station.index,
      href: href(placeOfStation(station)),
      class: `${dead ? "dead" : ""} ${isPicked ? "picked" : ""}`,
      "aria-label": station.name,
      tabindex: label ? 0 : -1,
    },
    h(
      "g",
      { transform: `translate(${Math.round(x)} ${Math.round(y)})` },
      h("circle.halo", { r: radius + 6 }),
      shape,
      letter &&
        radius > 2 &&
        h(
          "g.island",
          { transform: `translate(${-r - 5} ${r + 5})` },
          h("title", `island ${letter}`),
          h("circle", { r: 6.5 }),
          h("text", { y: 3.2 }, letter),
        ),
    ),
    label && h("text.name", { ...anchor, y: label.y + 10 }, label.name),
    label?.lines > 1 && h("text.volts", { ...anchor, y: label.y + 23, class: tag && "doubt" }, said),
    label?.lines > 1 &&
      svgTag(
        tag,
        anchor.x +
          (label.anchor === 1 ? -2 - textWidth(said, 10.5, 600) : 2 + (1 - label.anchor) * textWidth(said, 10.5, 600)),
        label.y + 23,
        Math.floor(label.anchor),
        true,
      ),
  );
}

function onClick(x, y) {
  const nearest = (items, distance, most) =>
    items.reduce((best, item) => (distance(item) < (best ? distance(best) : most) ? item : best), null);
  const node = nearest(placed.nodes, (each) => Math.hypot(each.x - x, each.y - y), 8);
  if (node) return go(placeOfStation(node.station));
  const circuits = placed.lines.flatMap((line) =>
    line.offsets.map((offset, k) => ({ line, offset, circuit: line.corridor.circuits[k] })),
  );
  const hit = nearest(
    circuits,
    ({ line, offset }) => {
      const [x0, y0] = line.at(0, offset);
      const [x1, y1] = line.at(
        Math.min(Math.max(((x - x0) * line.ux + (y - y0) * line.uy) / line.length, 0), 1),
        offset,
      );
      return Math.hypot(x - x1, y - y1);
    },
    10,
  );
  return pick(hit?.circuit.pick);
}

export function overview() {
  const view = camera("overview", fitted());
  const marked = grid.stations.map((station) => (alarmAt(station) ? "!" : ".") + letterOf(station)).join("");
  const key = [
    marked,
    view.left,
    view.top,
    view.sx,
    view.sy,
    app.size.width,
    app.size.height,
    app.route.get("pick"),
  ].join();
  if (placed.key !== key) placed = { key, ...place(view) };
  const { nodes, radius } = placed;
  const isDrawn = (node) => node.label || (radius > 2 && nodes.length <= MOST_NAMES);
  const dots = (dead) =>
    nodes
      .filter((node) => !isDrawn(node) && dead === (node.station.buses.length > 0 && !isBusLive(node.station.buses[0])))
      .map(
        ({ x, y }) =>
          `M${Math.round(x) - radius * 0.7} ${Math.round(y) - radius * 0.7}h${1.4 * radius}v${1.4 * radius}h${-1.4 * radius}z`,
      )
      .join("");
  const room = new Room(Infinity, Infinity);
  const urgency = (node) =>
    PRIORITIES.indexOf(alarmAt(node.station).priority) + (alarmAt(node.station).state === "new" ? 0 : 0.5);
  // Where marks would cover each other, the most urgent stands for them.
  const marks = nodes
    .filter((node) => alarmAt(node.station))
    .sort((a, b) => urgency(a) - urgency(b))
    .filter(({ x, y }) => room.best([{ x: x + 20, y: y + 20, w: 16, h: 16 }]))
    .map((node) =>
      h("g", { key: node.station.index }, mark(alarmAt(node.station), node.x + radius + 3, node.y - radius - 3)),
    );
  return canvas(
    view,
    "Overview of the grid",
    onClick,
    drawLines(placed),
    h("path.dots", { d: dots(false) }),
    h("path.dots.dead", { d: dots(true) }),
    nodes
      .filter(isDrawn)
      .sort((a, b) => a.station.x - b.station.x)
      .map((node) => drawStation(node, radius)),
    marks,
  );
}
