// A feeder's conductors, as a few long paths in screen pixels. Far out, their ends snap to a grid of pixels and what
// then coincides is drawn once, so the cost is bounded by the screen and not by the feeder.

import { h } from "../dom.js";
import { grid } from "../grid.js";
import { geometry } from "./geometry.js";
import { isOutside, isTruth, stateOf, states, survey, voltages } from "./survey.js";

export const LANE_PX = 19;
const FINE_PX = 9;
const MOST_FINE = 6000;
const LEAST_ARROW_PX = 44;

// The edges and buses in view, each with its pixels.
export function inView({ left, top, sx, sy }, { width, height }) {
  const [lines, buses] = [[], []];
  const isOff = (xa, ya, xb, yb) =>
    (xa < -30 && xb < -30) ||
    (ya < -30 && yb < -30) ||
    (xa > width + 30 && xb > width + 30) ||
    (ya > height + 30 && yb > height + 30);
  for (const edge of geometry().edges) {
    const [x1, y1, x2, y2] = [left + edge.x1 * sx, top + edge.y1 * sy, left + edge.x2 * sx, top + edge.y2 * sy];
    if (isOff(x1, y1, x2, y2)) continue;
    const length = Math.hypot(x2 - x1, y2 - y1) || 1e-9;
    const [ux, uy] = [(x2 - x1) / length, (y2 - y1) / length];
    const aside = length > LANE_PX ? edge.lane * LANE_PX : 0;
    const [x, y] = [x1 + edge.share * (x2 - x1) - uy * aside, y1 + edge.share * (y2 - y1) + ux * aside];
    lines.push({ edge, x1, y1, x2, y2, ux, uy, length, aside, x, y });
  }
  for (const bus of grid.buses) {
    const end = bus.bar ?? bus;
    const [x, y, x2, y2] = [left + bus.x * sx, top + bus.y * sy, left + end.x * sx, top + end.y * sy];
    if (!isOff(x, y, x2, y2)) buses.push({ bus, x, y, x2, y2 });
  }
  const unit = Math.min(sx, sy);
  return { lines, buses, unit, isFine: unit >= FINE_PX && lines.length <= MOST_FINE };
}

// The way from an edge's symbol to one of its ends, around into its lane.
function half({ x, y, ux, uy, length, aside }, sign, endX, endY) {
  const [dx, dy] = [ux, uy].map((u) => sign * u * Math.max(length / 2 - 12, length / 3));
  return aside ? [x, y, x + dx, y + dy, x + dx + uy * aside, y + dy - ux * aside, endX, endY] : [x, y, endX, endY];
}

export const halvesOf = (line) => [half(line, -1, line.x1, line.y1), half(line, 1, line.x2, line.y2)];

export function wires({ lines, buses, unit, isFine }) {
  const [of, vm, { loading, p }] = [states(), voltages(), survey()];
  const batches = new Map();
  const grain = isFine ? 1 : lines.length > 20000 ? 3 : 2;
  const snap = (value) => Math.round(value / grain) * grain;
  const add = (style, way) => {
    const batch = batches.get(style) ?? batches.set(style, new Set()).get(style);
    if (way.length > 4) return batch.add(`M${way.map(snap).join(" ")}`);
    const [x1, y1, x2, y2] = [snap(way[0]), snap(way[1]), snap(way[2]), snap(way[3])];
    return (x1 !== x2 || y1 !== y2) && batch.add(`M${x1} ${y1} ${x2} ${y2}`);
  };
  // The digit that leads each style gives the order of painting.
  const conductor = (nodes, way, more = "") => {
    const state = stateOf(nodes, of);
    if (state !== "live") add(`1 casing ${state}`, way);
    else if (nodes.some((node) => isOutside(node, vm[node]))) add("1 casing outside", way);
    add(`${2 + nodes.length} conductor phases${nodes.length} ${state} ${more}`, way);
    if (isFine && nodes.length === 2 && state === "live" && !more) add("6 core", way);
  };
  for (const line of lines) {
    const { branch, side, isLoose } = line.edge;
    const more = !isTruth() && loading[branch.index] > 100 ? "overloaded" : isLoose && !isFine ? "loose" : "";
    if (branch.kind === "line" && !line.aside) {
      conductor(branch.nodes[side], [line.x1, line.y1, line.x2, line.y2], more);
    } else {
      halvesOf(line).forEach((way, isFar) => conductor(branch.nodes[isFar * side], way, more));
    }
    const sign =
      Math.abs(p[branch.power]) > 1e-4 && stateOf(branch.nodes[0], of) === "live" && Math.sign(p[branch.power]);
    if (isFine && branch.kind === "line" && line.length > LEAST_ARROW_PX && sign && !isTruth()) {
      const [{ x, y }, dx, dy] = [line, 5 * sign * line.ux, 5 * sign * line.uy];
      add("7 arrow", [x + dx, y + dy, x - dx - dy, y - dy + dx, x - dx + dy, y - dy - dx, x + dx, y + dy]);
    }
  }
  for (const { bus, x, y, x2, y2 } of buses) {
    if (bus.bar) conductor(bus.nodes, [x, y, x2, y2]);
    if (isFine && unit > 14) add(`8 nodes ${stateOf(bus.nodes, of)}`, [x, y, x, y, x, y]);
  }
  return h(
    "g.wires",
    { class: isFine ? null : "far" },
    [...batches.keys()]
      .sort()
      .map((style) => h("path", { key: style, class: style.slice(2), d: [...batches.get(style)].join("") })),
  );
}
