// A feeder's conductors, as a few long paths in screen pixels. Far out, their ends snap to a grid of pixels and what
// then coincides is drawn once, so the cost is bounded by the screen and not by the feeder.

import { h } from "../dom.js";
import { grid } from "../grid.js";
import { getOrCreate } from "../maps.js";
import { geometry } from "./geometry.js";
import { isOutsideBand, isTruth, nodeStates, nodeValues, stateOf, voltages } from "./node_values.js";

export const LANE_PX = 19;
// The drawing has its fine detail from this many pixels for a typical branch, if few enough lines are in view.
const FINE_PX = 9;
const MAX_FINE_LINES = 6000;
const MIN_ARROW_PX = 44;

// Returns the edges and buses in view, each with its pixels. `unit` is the pixels for a typical branch.
export function inView({ left, top, sx, sy }, { width, height }) {
  const lines = [];
  const buses = [];
  const isOffScreen = (xa, ya, xb, yb) =>
    (xa < -30 && xb < -30) ||
    (ya < -30 && yb < -30) ||
    (xa > width + 30 && xb > width + 30) ||
    (ya > height + 30 && yb > height + 30);
  for (const edge of geometry().edges) {
    const x1 = left + edge.x1 * sx;
    const y1 = top + edge.y1 * sy;
    const x2 = left + edge.x2 * sx;
    const y2 = top + edge.y2 * sy;
    if (isOffScreen(x1, y1, x2, y2)) continue;
    const length = Math.hypot(x2 - x1, y2 - y1) || 1e-9;
    const ux = (x2 - x1) / length;
    const uy = (y2 - y1) / length;
    const aside = length > LANE_PX ? edge.lane * LANE_PX : 0;
    const x = x1 + edge.share * (x2 - x1) - uy * aside;
    const y = y1 + edge.share * (y2 - y1) + ux * aside;
    lines.push({ edge, x1, y1, x2, y2, ux, uy, length, aside, x, y });
  }
  for (const bus of grid.buses) {
    const end = bus.bar ?? bus;
    const x = left + bus.x * sx;
    const y = top + bus.y * sy;
    const x2 = left + end.x * sx;
    const y2 = top + end.y * sy;
    if (!isOffScreen(x, y, x2, y2)) buses.push({ bus, x, y, x2, y2 });
  }
  const unit = Math.min(sx, sy);
  return { lines, buses, unit, isFine: unit >= FINE_PX && lines.length <= MAX_FINE_LINES };
}

// Returns the path from an edge's symbol to one of its ends, around into its lane.
function halfPath({ x, y, ux, uy, length, aside }, sign, endX, endY) {
  const [dx, dy] = [ux, uy].map((u) => sign * u * Math.max(length / 2 - 12, length / 3));
  return aside ? [x, y, x + dx, y + dy, x + dx + uy * aside, y + dy - ux * aside, endX, endY] : [x, y, endX, endY];
}

// Returns the paths from an edge's symbol to its two ends, each as x and y in turn.
export const halvesOf = (line) => [halfPath(line, -1, line.x1, line.y1), halfPath(line, 1, line.x2, line.y2)];

export function wires({ lines, buses, unit, isFine }) {
  const stateByNode = nodeStates();
  const vm = voltages();
  const { loading, p } = nodeValues();
  const batches = new Map();
  const coarseGrain = lines.length > 20000 ? 3 : 2;
  const grain = isFine ? 1 : coarseGrain;
  const snap = (value) => Math.round(value / grain) * grain;
  const add = (style, path) => {
    const batch = getOrCreate(batches, style, () => new Set());
    if (path.length > 4) {
      batch.add(`M${path.map(snap).join(" ")}`);
      return;
    }
    const x1 = snap(path[0]);
    const y1 = snap(path[1]);
    const x2 = snap(path[2]);
    const y2 = snap(path[3]);
    if (x1 !== x2 || y1 !== y2) batch.add(`M${x1} ${y1} ${x2} ${y2}`);
  };
  // The digit that leads each style gives the order of painting.
  const conductor = (nodes, path, extraStyle = "") => {
    const state = stateOf(nodes, stateByNode);
    if (state !== "live") add(`1 casing ${state}`, path);
    else if (nodes.some((node) => isOutsideBand(node, vm[node]))) add("1 casing outside", path);
    add(`${2 + nodes.length} conductor phases${nodes.length} ${state} ${extraStyle}`, path);
    if (isFine && nodes.length === 2 && state === "live" && !extraStyle) add("6 core", path);
  };
  for (const line of lines) {
    const { branch, side, isLoose } = line.edge;
    let extraStyle = "";
    if (!isTruth() && loading[branch.index] > 100) extraStyle = "overloaded";
    else if (isLoose && !isFine) extraStyle = "loose";
    if (branch.kind === "line" && !line.aside) {
      conductor(branch.nodes[side], [line.x1, line.y1, line.x2, line.y2], extraStyle);
    } else {
      const [nearHalf, farHalf] = halvesOf(line);
      conductor(branch.nodes[0], nearHalf, extraStyle);
      conductor(branch.nodes[side], farHalf, extraStyle);
    }
    const sign =
      Math.abs(p[branch.powerIndex]) > 1e-4 &&
      stateOf(branch.nodes[0], stateByNode) === "live" &&
      Math.sign(p[branch.powerIndex]);
    if (isFine && branch.kind === "line" && line.length > MIN_ARROW_PX && sign && !isTruth()) {
      const { x, y } = line;
      const dx = 5 * sign * line.ux;
      const dy = 5 * sign * line.uy;
      add("7 arrow", [x + dx, y + dy, x - dx - dy, y - dy + dx, x - dx + dy, y - dy - dx, x + dx, y + dy]);
    }
  }
  for (const { bus, x, y, x2, y2 } of buses) {
    if (bus.bar) conductor(bus.nodes, [x, y, x2, y2]);
    if (isFine && unit > 14) add(`8 nodes ${stateOf(bus.nodes, stateByNode)}`, [x, y, x, y, x, y]);
  }
  return h(
    "g.wires",
    { class: isFine ? null : "far" },
    [...batches.keys()]
      .sort()
      .map((style) => h("path", { key: style, class: style.slice(2), d: [...batches.get(style)].join("") })),
  );
}
