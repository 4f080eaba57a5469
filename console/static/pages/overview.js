// The overview of a balanced grid: a symbol for each station, and a line for each circuit between two. It is drawn in
// screen pixels, and only what is in view, so text keeps its size and a large grid costs little more than a small one.

import { PRIORITIES, alarmMark, alarmsOn } from "../alarms.js";
import { h, textWidth } from "../dom.js";
import { dcSwitchPointOf, grid, placeOfStation, pointOf } from "../grid.js";
import { LabelSpace } from "../labels.js";
import { app, href, navigate, pick } from "../state.js";
import { svgTag } from "../symbols.js";
import {
  ESTIMATE,
  READING,
  chosenSource,
  digitsOf,
  formatNumber,
  isBusLive,
  isCutOff,
  isLive,
  tagOf,
  textOf,
  valueOf,
} from "../values.js";
import { aimCamera, cameraOf, zoomableCanvas } from "../viewport.js";
import { MAX_NAMES, RADIUS_PX, alarmAt, islandLetterOf, placeOverview } from "./overview_places.js";

// Pixels for one unit of the layout when a search has found a station.
const CLOSE_UP_PX = 60;
const MARGIN = { x: 64, y: 48 };
let layout = { key: null };

// Returns the fit at which the whole grid shows. A layout without given positions may be stretched.
function fitToWindow() {
  const extent = (axis) => grid.stations.reduce((largest, station) => Math.max(largest, station[axis]), 0);
  const width = extent("x");
  const height = extent("y");
  const scales = [(app.size.width - 2 * MARGIN.x) / (width || 0.1), (app.size.height - 2 * MARGIN.y) / (height || 0.1)];
  const uniformScale = Math.max(Math.min(...scales, 110), 0.01);
  const stretch = grid.stations.some((station) => station.placed) ? 1 : 1.9;
  const [sx, sy] = scales.map((scale) => Math.min(Math.max(scale, uniformScale), stretch * uniformScale, 160));
  return { x: width / 2, y: height / 2, sx, sy, maxZoom: Math.max(400 / uniformScale, 1) };
}

// Picks a station on the overview, and zooms in on it if the grid is large.
export function showStation(station) {
  const view = cameraOf("overview", fitToWindow());
  const zoom = Math.max(CLOSE_UP_PX / Math.min(view.fit.sx, view.fit.sy), view.zoom);
  if (zoom > 1.5) aimCamera(view, zoom, station.x, station.y);
  navigate({ page: "overview", pick: `station:${station.index}` });
}

// Returns a circuit's flow from end a towards end b, as metered at a, or at b if a has nothing fresh.
function flowOf({ flows, sign = 1 }) {
  const [near, far] = flows.map((flow) =>
    flow?.volts
      ? { mw: (valueOf(flow.volts) * valueOf(flow.amperes)) / 1e3, tag: tagOf(flow.amperes) || tagOf(flow.volts) }
      : { mw: sign * valueOf(flow), tag: tagOf(flow) },
  );
  const lacksValue = (end) => end.tag === "STALE" || end.tag === "INVALID" || Number.isNaN(end.mw);
  if (!near) return { mw: NaN, tag: "" };
  return lacksValue(near) && !lacksValue(far)
    ? { mw: -far.mw, tag: far.tag }
    : { mw: near.mw, tag: near.tag || (lacksValue(far) ? "" : far.tag) };
}

// Returns whether a circuit is dead, which of its ends are open, and its most urgent alarm.
function circuitState(circuit) {
  if (circuit.line !== undefined) {
    const { volts } = circuit.flows[0];
    const dead = Math.abs(valueOf(volts)) < 0.05 * grid.dc_nodes[volts.element].kv;
    return { dead, open: [valueOf(dcSwitchPointOf(circuit.line)) < 0.5, false] };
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
  // All paths of one style are joined into one. A leading "0" or "~" has a style painted first or last.
  const batches = new Map();
  const add = (style, d) => batches.set(style, (batches.get(style) ?? "") + d);
  const labels = [];
  const marks = [];
  const picked = app.route.get("pick");
  for (const line of lines) {
    const { corridor } = line;
    let mw = 0;
    let tag = "";
    let carriesFlow = false;
    corridor.circuits.forEach((circuit, k) => {
      const { dead, open, alarm } = circuitState(circuit);
      const isThinner = radius === RADIUS_PX.dot || line.paths.length > (radius < RADIUS_PX.large ? 1 : 2);
      const ownWeight = isThinner ? circuit.weight + 1 : circuit.weight;
      const weight = corridor.isMesh ? 3 : ownWeight;
      add(`route ${corridor.type} weight${weight} ${dead ? "dead" : ""} ${alarm ? "overloaded" : ""}`, line.paths[k]);
      if (picked === circuit.pick || circuit.ends?.some((end) => picked === `end:${end}`)) {
        add("0 chosen", line.paths[k]);
      }
      if (alarm) marks.push(alarmMark(alarm, ...line.at(0.3, line.offsets[k])));
      open.forEach((isOpen, end) => {
        const [x, y] = line.at(Math.abs(end - Math.min((radius + 10) / line.length, 0.35)), line.offsets[k]);
        if (isOpen && radius > RADIUS_PX.dot) add("~ gap", `M${x - 3.5} ${y - 3.5}h7v7h-7z`);
      });
      if (!line.arrow || dead) return;
      const flow = flowOf(circuit);
      mw += flow.mw;
      tag ||= flow.tag;
      carriesFlow = true;
    });
    if (!carriesFlow) continue;
    const meter = corridor.circuits[0].flows.find(Boolean);
    if (Math.abs(mw) > (meter?.sigma ?? 1) * 3) add("~ arrow", arrow(line, Math.sign(mw)));
    if (line.label) {
      const amount = `${formatNumber(Math.abs(mw), meter?.unit ? digitsOf(meter) : 0)} MW`;
      labels.push(flowLabel(line, corridor.type === "dc" ? `DC ${amount}` : amount, tag));
    }
  }
  return [
    [...batches].sort().map(([style, d]) => h("path", { key: style, class: style.replace(/^. /, ""), d })),
    labels,
    marks,
  ];
}

function arrow({ at, arrow: share, ux, uy, offsets }, sign) {
  const [x, y] = at(share);
  const half = 4.5 + offsets.at(-1);
  const dx = ux * sign * (4 + half / 4);
  const dy = uy * sign * (4 + half / 4);
  const corners = [
    [x + dx, y + dy],
    [x - dx - uy * half, y - dy + ux * half],
    [x - dx + uy * half, y - dy - ux * half],
  ];
  return `M${corners.map((corner) => corner.join(" ")).join("L")}z`;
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

// A converter station is a square with a valve, one with generation is a circle with a wave, and any other is a square.
function stationShape(station, r) {
  const sign = (d) => r > 5 && h("path.sign", { d });
  if (station.hasDc) {
    return [h("rect", { x: -r - 1, y: -r - 1, width: 2 * r + 2, height: 2 * r + 2 }), sign("M-4-4v8L3 0zM3-4v8")];
  }
  if (station.generates) return [h("circle", { r: r + 1.5 }), sign("M-5 0q2.5-6 5 0t5 0")];
  return h("rect.plain", { x: -r + 1, y: -r + 1, width: 2 * r - 2, height: 2 * r - 2 });
}

function drawStation({ station, x, y, label }, radius) {
  const dead = station.buses.length > 0 && station.buses.every((bus) => !isBusLive(bus));
  const volts = pointOf("v", station.buses[0]);
  const tag = tagOf(volts) || (chosenSource() === ESTIMATE ? tagOf(volts, READING) : "");
  const anchor = label && {
    x: label.x + label.anchor * label.w,
    "text-anchor": ["start", "middle", "end"][2 * label.anchor],
  };
  const voltageText = isBusLive(station.buses[0]) ? textOf(volts) : "dead";
  const r = radius - 1;
  const letter = islandLetterOf(station);
  const shape = stationShape(station, r);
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
        radius > RADIUS_PX.dot &&
        h(
          "g.island",
          { transform: `translate(${-r - 5} ${r + 5})` },
          h("title", `island ${letter}`),
          h("circle", { r: 6.5 }),
          h("text", { y: 3.2 }, letter),
        ),
    ),
    label && h("text.name", { ...anchor, y: label.y + 10 }, label.name),
    label?.lines > 1 && h("text.volts", { ...anchor, y: label.y + 23, class: tag && "doubt" }, voltageText),
    label?.lines > 1 &&
      svgTag(
        tag,
        anchor.x +
          (label.anchor === 1
            ? -2 - textWidth(voltageText, 10.5, 600)
            : 2 + (1 - label.anchor) * textWidth(voltageText, 10.5, 600)),
        label.y + 23,
        Math.floor(label.anchor),
        true,
      ),
  );
}

// Opens the station, or else picks the circuit, that is nearest to a click.
function onClick(x, y) {
  const nearest = (items, distance, maxDistance) =>
    items.reduce((best, item) => (distance(item) < (best ? distance(best) : maxDistance) ? item : best), null);
  const node = nearest(layout.nodes, (candidate) => Math.hypot(candidate.x - x, candidate.y - y), 8);
  if (node) return navigate(placeOfStation(node.station));
  const circuits = layout.lines.flatMap((line) =>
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

export function overviewPage() {
  const view = cameraOf("overview", fitToWindow());
  const stationMarks = grid.stations
    .map((station) => (alarmAt(station) ? "!" : ".") + islandLetterOf(station))
    .join("");
  const key = [
    stationMarks,
    view.left,
    view.top,
    view.sx,
    view.sy,
    app.size.width,
    app.size.height,
    app.route.get("pick"),
  ].join();
  if (layout.key !== key) layout = { key, ...placeOverview(view) };
  const { nodes, radius } = layout;
  const isDrawn = (node) => node.label || (radius > RADIUS_PX.dot && nodes.length <= MAX_NAMES);
  // The stations that get no symbol of their own are small squares in one path.
  const side = 1.4 * radius;
  const dots = (dead) =>
    nodes
      .filter((node) => !isDrawn(node) && dead === (node.station.buses.length > 0 && !isBusLive(node.station.buses[0])))
      .map(({ x, y }) => `M${Math.round(x) - radius * 0.7} ${Math.round(y) - radius * 0.7}h${side}v${side}h${-side}z`)
      .join("");
  const markSpace = new LabelSpace(Infinity, Infinity);
  const urgency = (node) =>
    PRIORITIES.indexOf(alarmAt(node.station).priority) + (alarmAt(node.station).state === "new" ? 0 : 0.5);
  // Where marks would cover each other, the most urgent stands for them.
  const marks = nodes
    .filter((node) => alarmAt(node.station))
    .sort((a, b) => urgency(a) - urgency(b))
    .filter(({ x, y }) => markSpace.reserveBest([{ x: x + 20, y: y + 20, w: 16, h: 16 }]))
    .map((node) =>
      h("g", { key: node.station.index }, alarmMark(alarmAt(node.station), node.x + radius + 3, node.y - radius - 3)),
    );
  return zoomableCanvas(
    view,
    "Overview of the grid",
    onClick,
    drawLines(layout),
    h("path.dots", { d: dots(false) }),
    h("path.dots.dead", { d: dots(true) }),
    nodes
      .filter(isDrawn)
      .sort((a, b) => a.station.x - b.station.x)
      .map((node) => drawStation(node, radius)),
    marks,
  );
}
