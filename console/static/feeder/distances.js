// How far each bus is from a source along the conductors, with the switches as they are now.

import { grid } from "../grid.js";
import { isSwitch } from "./model.js";
import { survey } from "./survey.js";

let last = { key: null };

// A `span` joins a node to the one that feeds it. `head` is the first breaker or recloser on the way to each bus, or -1.
export function distances() {
  const isOpen = (branch) => isSwitch(branch) && survey().settings[branch.setting.index] < 0.5;
  const key = grid.settings.map(({ owner }) => Number(isOpen(owner))).join("");
  if (last.key === key) return last;
  const [km, head, from] = [NaN, -1, -1].map((value) => new Float64Array(grid.buses.length).fill(value));
  const [queue, spans] = [[...new Set(grid.sources.map((source) => source.bus))], []];
  for (const bus of queue) km[bus] = 0;
  for (const near of queue) {
    for (const branch of grid.branchesAt(near).map((k) => grid.branches[k])) {
      const feeding = branch.nodes[branch.buses.indexOf(near)];
      branch.buses.forEach((far, side) => {
        if (isOpen(branch) || far === near) return;
        if (Number.isNaN(km[far])) {
          const isHead = head[near] < 0 && (branch.kind === "breaker" || branch.kind === "recloser");
          [km[far], head[far], from[far]] = [km[near] + branch.km, isHead ? branch.index : head[near], near];
          queue.push(far);
        }
        if (from[far] !== near || !feeding.length) return;
        for (const node of branch.nodes[side]) {
          const same = feeding.find((other) => grid.nodePhase[other] === grid.nodePhase[node]);
          spans.push([same ?? feeding[0], node]);
        }
      });
    }
  }
  return (last = { key, km, head, spans, heads: [...new Set(head)].filter((k) => k >= 0) });
}
