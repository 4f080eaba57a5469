// The curves of the voltage profile, as a few long paths.

import { h } from "../dom.js";
import { grid } from "../grid.js";
import { getOrCreate } from "../maps.js";
import { isOutsideBand } from "./node_values.js";

export const LOW_VOLTAGE_KV = 1;
export const MAX_DOTS = 600;
export const MARKERS = { 1: "m-3.5 0a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0", 2: "m-3-3h6v6h-6z", 3: "m0-4.5l4 7.5h-8z" };

// Draws the spans, intervals and markers. On a large feeder, spans are snapped to a coarser grid and drawn once, and
// the intervals are columns of pixels.
export function curves(spans, nodes, { at, y, vm, margin }) {
  const isDense = nodes.length > MAX_DOTS;
  const snap = (spot) => (isDense ? spot.map((pixel) => 2 * Math.round(pixel / 2)) : spot);
  const batches = new Map();
  // The digit that leads each style gives the order of painting.
  const add = (style, d) => getOrCreate(batches, style, () => new Set()).add(d);
  const limits = (node) => [y(vm[node] + margin(node)), y(vm[node] - margin(node))];
  // The top and bottom of the intervals in each column, under the key 4 * x + phase.
  const columns = new Map();
  for (const [near, far] of spans) {
    const [x1, y1] = snap(at(near));
    const [x2, y2] = snap(at(far));
    const phase = grid.nodePhase[far];
    const isLow =
      grid.buses[grid.nodeBus[far]].kv < LOW_VOLTAGE_KV && grid.buses[grid.sources[0].bus].kv >= LOW_VOLTAGE_KV;
    if (x1 !== x2 || y1 !== y2) {
      add(`2 trace phase${phase} ${isLow || x1 === x2 ? "minor" : ""}`, `M${x1} ${y1} ${x2} ${y2}`);
    }
    const [top1, bottom1] = limits(near);
    const [top2, bottom2] = limits(far);
    if (!isDense) add(`1 interval phase${phase}`, `M${x1} ${top1} ${x2} ${top2}V${bottom2}L${x1} ${bottom1}z`);
    for (let x = x1; isDense && x <= x2; x += 2) {
      const share = (x - x1) / (x2 - x1) || 0;
      const key = 4 * x + phase;
      const column = getOrCreate(columns, key, () => [Infinity, -Infinity]);
      column[0] = Math.min(column[0], x1 === x2 ? top2 : top1 + share * (top2 - top1));
      column[1] = Math.max(column[1], x1 === x2 ? bottom2 : bottom1 + share * (bottom2 - bottom1));
    }
  }
  for (const [key, [top, bottom]] of columns) {
    add(`1 interval phase${key % 4}`, `M${(key >> 2) - 1} ${Math.round(top)}h2V${Math.round(bottom)}h-2z`);
  }
  for (const node of nodes) {
    const isOut = isOutsideBand(node, vm[node]);
    const phase = grid.nodePhase[node];
    if (!isDense) add(isOut ? "4 marker outside" : `3 marker phase${phase}`, `M${at(node).join(" ")}${MARKERS[phase]}`);
    else if (isOut) add("4 marker outside", `M${snap(at(node)).join(" ")}m-1-1h2v2h-2z`);
  }
  return h(
    "g",
    { class: isDense ? "dense" : null },
    [...batches.keys()]
      .sort()
      .map((style) => h("path", { key: style, class: style.slice(2), d: [...batches.get(style)].join("") })),
  );
}
