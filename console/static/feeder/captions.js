// The names and values on a feeder's diagram. Each is drawn only if there is room for it.

import { clipText, h, textWidth } from "../dom.js";
import { grid } from "../grid.js";
import { app } from "../state.js";
import { ESTIMATE, READING, chosenSource, formatNumber, tagOf, valueOf } from "../values.js";
import { pickable } from "../widgets.js";
import { phaseName, pointsOf, voltmetersOf } from "./model.js";
import {
  amperesOf,
  formatAmperes,
  isOutsideBand,
  isTruth,
  nodeValues,
  stateOf,
  voltages,
  worstNode,
} from "./node_values.js";
import { LANE_PX } from "./wires.js";

// Buses are named from NAMES_PX pixels for a typical branch. From ALL_VALUES_PX, every phase and current is shown.
const NAMES_PX = 30;
const ALL_VALUES_PX = 130;
const MAX_BUSES = 400;
const LINE_PX = 12;

// Draws lines of text near a pixel, or returns null if there is no room. Each line is a pair of a text and its style.
// All digits count as equally wide, so that a caption stays put as its value moves.
function caption(space, { x, y }, gap, lines, attributes, maxDots) {
  const rows = lines.filter(Boolean);
  const w = Math.max(...rows.map(([text]) => textWidth(text.replace(/\d/g, "0"), 11, 600)));
  const height = LINE_PX * rows.length;
  const above = y - gap - height;
  const below = y + gap;
  const left = x - gap - w;
  const right = x + gap;
  // Each is the corner of a box, and the text's anchor in it: 0 for its start, 0.5 for its middle, and 1 for its end.
  const candidates = [
    [x - w / 2, above, 0.5],
    [x - w / 2, below, 0.5],
    [right + 1, y - height / 2, 0],
    [left - 1, y - height / 2, 1],
    [x + 6, above, 0],
    [x - 6 - w, above, 1],
    [x + 8, below, 0],
    [x - 8 - w, below, 1],
  ];
  // A caption that may cover lines may also stand farther off.
  if (maxDots > 0) candidates.push([x - w / 2, above - 20, 0.5]);
  const box = space.reserveBest(
    candidates.map(([boxX, boxY, anchor]) => ({ x: boxX, y: boxY, w, h: height, anchor })),
    undefined,
    maxDots,
    1,
  );
  if (!box) return null;
  const at = { x: Math.round(box.x + box.anchor * w), "text-anchor": ["start", "middle", "end"][2 * box.anchor] };
  return h(
    "g.reading",
    attributes,
    rows.map(([text, style], k) => h("text", { ...at, y: Math.round(box.y) + 10 + LINE_PX * k, class: style }, text)),
  );
}

const valueStyle = (isDoubted) => (isDoubted ? "volts doubt" : "volts");
const isStale = () => chosenSource() === ESTIMATE && app.view.estimate.status !== "good";

// Returns the line of a caption for the current in the phase that carries most.
function currentLine(branch) {
  const meters = pointsOf(branch, "i_flow");
  if (chosenSource() === ESTIMATE) {
    const highest = Math.max(...amperesOf(branch));
    return highest >= 0 && [formatAmperes(highest), valueStyle(isStale())];
  }
  const highest = Math.max(...meters.map((point) => valueOf(point)));
  return (
    meters.length > 0 && [
      formatAmperes(highest < 3 * meters[0].sigma ? 0 : highest),
      valueStyle(meters.some((point) => tagOf(point))),
    ]
  );
}

// Returns the lines of a caption for a bus's voltage: one for each phase, or else one for the worst phase.
function voltageLines(bus, everyPhase) {
  const state = stateOf(bus.nodes);
  if (chosenSource() === READING) {
    const meters = voltmetersOf(bus).map((point) => [point, valueOf(point) / point.scale]);
    return (everyPhase ? meters : meters.sort((a, b) => a[1] - b[1]).slice(0, 1)).map(([point, vm]) => [
      `${everyPhase ? `${phaseName(point.element)}: ` : ""}${formatNumber(vm, vm < 0.1 ? 2 : 3)}`,
      valueStyle(tagOf(point)),
    ]);
  }
  if (state === "dead") return bus.section === bus.index || everyPhase ? [["dead", "small"]] : [];
  if (state === "unknown") return [["unknown", "volts doubt"]];
  const vm = voltages();
  const unbalance = isTruth() ? 0 : nodeValues().unbalance[bus.index];
  return [
    ...(everyPhase ? bus.nodes : [worstNode(bus)])
      .filter((node) => vm[node] > 0)
      .map((node) => {
        const prefix = everyPhase ? `${phaseName(node)}: ` : "";
        const amount = formatNumber(vm[node], 3);
        if (isOutsideBand(node, vm[node])) {
          return [`${prefix}${vm[node] < bus.low ? "▼" : "▲"}${amount}`, "volts outside"];
        }
        return [`${prefix}${amount}`, isTruth() ? "true" : valueStyle(isStale())];
      }),
    state === "partly" && ["phase lost", "volts outside"],
    unbalance > grid.unbalance_pct && [`≠ ${formatNumber(unbalance, 1)} %`, "volts outside"],
  ];
}

// Draws the captions of the devices, buses and lines in view, which get their room in that order.
export function captions({ lines, buses, unit }, devices, space) {
  const nameLine = (text, style) => [clipText(text, 110, 11, 600), style];
  const deviceCaption = (device) => {
    const { element, shape, parallel, half, rank } = device;
    // Devices of one kind between the same two buses, such as three single-phase regulators, share a caption.
    const bank = parallel?.map((edge) => edge.branch).filter((member) => member.kind === element.kind) ?? [element];
    if (shape === "load" || shape === "meter" || bank[0] !== element || (unit < NAMES_PX && rank > 1)) return null;
    if (shape === "source" && unit >= NAMES_PX && element.name === grid.buses[element.bus].name) return null;
    const middle = bank.length > 1 ? lines.find((line) => line.edge === parallel[0]) : null;
    const at = middle ? { x: (middle.x1 + middle.x2) / 2, y: (middle.y1 + middle.y2) / 2 } : device;
    const rows = [
      nameLine(bank.map((member) => member.name).join(" "), "name"),
      unit >= NAMES_PX && pointsOf(element, "i_flow").length > 0 && currentLine(element),
    ];
    const attributes = { ...pickable(element.pick), key: `${element.pick} ${device.side}`, tabindex: null, role: null };
    const lanesWidth = middle?.aside ? LANE_PX * (parallel.length - 1) : 0;
    return caption(space, at, half + 4 + lanesWidth / 2, rows, attributes, rank <= 1 ? Infinity : 2);
  };
  const busCaption = (spot) => {
    const { bus } = spot;
    const name = nameLine(bus.name, "small");
    const attributes = pickable(bus.pick, `Bus ${bus.name}: ${stateOf(bus.nodes)}`);
    const gap = bus.points ? 8 : 6;
    const tryCaption = (rows, extraGap = 0) => caption(space, spot, gap + extraGap, [name, ...rows], attributes, 0);
    const worstPhaseLines = voltageLines(bus, false);
    return (
      (unit >= ALL_VALUES_PX && tryCaption(voltageLines(bus, true))) ||
      tryCaption(worstPhaseLines) ||
      tryCaption(worstPhaseLines, 13) ||
      tryCaption([])
    );
  };
  const lineCaption = (line) => {
    const { branch, a, b, side } = line.edge;
    // A lateral's phases are given where it begins.
    const near = a.parent === b.index ? b : a;
    const isSame = (other) =>
      other.kind === "line" && other.buses.includes(near.parent) && `${other.phases[0]}` === `${branch.phases[0]}`;
    const continuesLateral = unit < ALL_VALUES_PX && grid.branchesAt(near.index).some((k) => isSame(grid.branches[k]));
    const isLateral =
      !continuesLateral && branch.nodes[side].length < 3 && branch.nodes[side].length > 0 && Math.min(a.kv, b.kv) > 1;
    const rows = [
      unit >= ALL_VALUES_PX && stateOf(branch.nodes[side]) !== "dead" && currentLine(branch),
      isLateral && [`ph ${branch.phases[side].join(" ")}`, "phases"],
    ];
    return rows.some(Boolean) && caption(space, line, 6, rows, { key: `${branch.pick} ${side}` }, 0);
  };
  const isClose = unit >= NAMES_PX && buses.length <= MAX_BUSES;
  const picked = app.route.get("pick");
  return [
    devices.map(deviceCaption),
    buses.filter(({ bus }) => isClose || bus.pick === picked).map(busCaption),
    isClose && lines.filter((line) => line.edge.branch.kind === "line" && line.length > 44).map(lineCaption),
  ];
}
