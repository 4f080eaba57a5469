// The distance of each bus from a source along the conductors, with the switches as they are now.

import { grid } from "../grid.js";
import { isSwitch } from "./model.js";
import { nodeValues } from "./node_values.js";

let cached = { key: null };

// Returns the `km` of each bus, and its `head`, which is the first breaker or recloser on the way to it, or -1. Each of
// the `spans` joins a node to the one that feeds it.
export function distances() {
  const isOpen = (branch) => isSwitch(branch) && nodeValues().settings[branch.setting.index] < 0.5;
  const key = grid.settings.map(({ owner }) => Number(isOpen(owner))).join("");
  if (cached.key === key) return cached;
  const [km, head, upstream] = [NaN, -1, -1].map((value) => new Float64Array(grid.buses.length).fill(value));
  const queue = [...new Set(grid.sources.map((source) => source.bus))];
  const spans = [];
  for (const bus of queue) km[bus] = 0;
  for (const near of queue) {
    for (const branch of grid.branchesAt(near).map((k) => grid.branches[k])) {
      const feeding = branch.nodes[branch.buses.indexOf(near)];
      branch.buses.forEach((far, side) => {
        if (isOpen(branch) || far === near) return;
        if (Number.isNaN(km[far])) {
          const isHead = head[near] < 0 && (branch.kind === "breaker" || branch.kind === "recloser");
          km[far] = km[near] + branch.km;
          head[far] = isHead ? branch.index : head[near];
          upstream[far] = near;
          queue.push(far);
        }
        if (upstream[far] !== near || !feeding.length) return;
        for (const node of branch.nodes[side]) {
          const samePhase = feeding.find((other) => grid.nodePhase[other] === grid.nodePhase[node]);
          spans.push([samePhase ?? feeding[0], node]);
        }
      });
    }
  }
  cached = { key, km, head, spans, heads: [...new Set(head)].filter((k) => k >= 0) };
  return cached;
}
