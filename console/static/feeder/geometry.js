// The places of a feeder's parts in the drawing, in which a typical branch is 1 long. They are worked out once.

import { grid } from "../grid.js";
import { getOrCreate } from "../maps.js";

const HEADINGS = [2, 6, 0, 4, 1, 3, 5, 7].map((k) => [Math.cos((k * Math.PI) / 4), Math.sin((k * Math.PI) / 4)]);
let cached = null;

// Returns a branch's edges. An edge joins its first bus to the one on `side`, and has its symbol at `share` of the way.
// It is loose if it is not part of the schematic's tree. Edges between the same buses are `parallel`, each in a lane.
function edgesOf(branch) {
  const start = (bus, other) => (other.parent === bus.index ? [other.tapX, other.tapY] : [bus.x, bus.y]);
  return branch.buses.slice(1).map((far, k) => {
    const a = grid.buses[branch.bus];
    const b = grid.buses[far];
    const [x1, y1] = start(a, b);
    const [x2, y2] = start(b, a);
    const isLoose = !grid.is_map && a.parent !== b.index && b.parent !== a.index;
    // In a schematic, the device of a long branch stands near the bus that it feeds.
    const back = grid.is_map || isLoose ? 0.5 : Math.min(1 / Math.hypot(x2 - x1, y2 - y1), 0.5);
    let share = 0.5;
    if (branch.kind !== "line") share = b.parent === a.index ? 1 - back : back;
    return { branch, side: k + 1, a, b, x1, y1, x2, y2, isLoose, share, lane: 0 };
  });
}

// Returns all the edges, and the size of the drawing.
export function geometry() {
  if (cached) return cached;
  for (const branch of grid.branches) branch.edges = edgesOf(branch);
  const edges = grid.branches.flatMap((branch) => branch.edges);
  const pairs = new Map();
  for (const edge of edges) {
    const key = Math.min(edge.a.index, edge.b.index) * grid.buses.length + Math.max(edge.a.index, edge.b.index);
    edge.parallel = getOrCreate(pairs, key, () => []);
    edge.parallel.push(edge);
  }
  for (const parallel of [...pairs.values()].filter((group) => group.length > 1)) {
    const lane = (edge, k) => (k - (parallel.length - 1) / 2) * (edge.a === parallel[0].a ? 1 : -1);
    parallel.forEach((edge, k) => Object.assign(edge, { lane: lane(edge, k), share: 0.5 }));
  }
  // A bus whose branches leave from several places is a bar that reaches the farthest.
  for (const { parent, tapX, tapY } of grid.buses.filter((bus) => bus.parent >= 0)) {
    const bus = grid.buses[parent];
    const length = Math.hypot(tapX - bus.x, tapY - bus.y);
    if (length > (bus.bar?.length ?? 0.01)) bus.bar = { x: tapX, y: tapY, length };
  }
  const extent = (axis, tap) => grid.buses.reduce((largest, bus) => Math.max(largest, bus[axis], bus[tap]), 0);
  cached = { edges, width: extent("x", "tapX"), height: extent("y", "tapY") };
  return cached;
}

// Returns the x and y of an element in the drawing.
export function coordinatesOf(element) {
  const edge = element.edges?.[0];
  const bus = grid.buses[element.bus];
  return edge
    ? [edge.x1 + edge.share * (edge.x2 - edge.x1), edge.y1 + edge.share * (edge.y2 - edge.y1)]
    : [bus.x, bus.y];
}

// Returns the direction in which a source, capacitor, generator or load stands off its bus, which is that with the most
// room. All the loads of a bus share one.
export function headingOf(shunt) {
  if (shunt.heading) return shunt.heading;
  const bus = grid.buses[shunt.bus];
  const taken = bus.bar ? [[bus.bar.x - bus.x, bus.bar.y - bus.y]] : [];
  for (const { a, b, x1, y1, x2, y2 } of grid.branchesAt(bus.index).flatMap((k) => grid.branches[k].edges)) {
    if (a === bus && x1 === bus.x && y1 === bus.y) taken.push([x2 - x1, y2 - y1]);
    else if (a !== bus && b === bus && x2 === bus.x && y2 === bus.y) taken.push([x1 - x2, y1 - y2]);
  }
  const clearance = ([ux, uy]) =>
    Math.min(...taken.map(([dx, dy]) => 1 - Math.max((ux * dx + uy * dy) / (Math.hypot(dx, dy) || 1), 0.3)), 0.7);
  let loadHeading = null;
  for (const element of grid.shuntsAt(bus.index).map((k) => grid.shunts[k])) {
    const headings = element.elementType === "source" ? [HEADINGS[3], ...HEADINGS] : HEADINGS;
    element.heading =
      loadHeading ?? headings.reduce((best, other) => (clearance(other) > clearance(best) + 1e-6 ? other : best));
    if (!loadHeading) taken.push(element.heading);
    if (element.elementType === "load") loadHeading = element.heading;
  }
  return shunt.heading;
}
