// Where a feeder's parts lie in the drawing, in which a usual branch is 1 long. It is worked out once.

import { grid } from "../grid.js";

const HEADINGS = [2, 6, 0, 4, 1, 3, 5, 7].map((k) => [Math.cos((k * Math.PI) / 4), Math.sin((k * Math.PI) / 4)]);
let made = null;

// An edge joins a branch's first bus to the one on `side`. Edges between the same buses are `abreast`, each in a lane.
function edgesOf(branch) {
  const start = (bus, other) => (other.parent === bus.index ? [other.tapX, other.tapY] : [bus.x, bus.y]);
  return branch.buses.slice(1).map((far, k) => {
    const [a, b] = [grid.buses[branch.bus], grid.buses[far]];
    const [[x1, y1], [x2, y2]] = [start(a, b), start(b, a)];
    const isLoose = !grid.is_map && a.parent !== b.index && b.parent !== a.index;
    // In a schematic, the device of a long branch stands near the bus that it feeds.
    const back = grid.is_map || isLoose ? 0.5 : Math.min(1 / Math.hypot(x2 - x1, y2 - y1), 0.5);
    const share = branch.kind === "line" ? 0.5 : b.parent === a.index ? 1 - back : back;
    return { branch, side: k + 1, a, b, x1, y1, x2, y2, isLoose, share, lane: 0 };
  });
}

export function geometry() {
  if (made) return made;
  const edges = grid.branches.flatMap((branch) => (branch.edges = edgesOf(branch)));
  const pairs = new Map();
  for (const edge of edges) {
    const key = Math.min(edge.a.index, edge.b.index) * grid.buses.length + Math.max(edge.a.index, edge.b.index);
    (edge.abreast = pairs.get(key) ?? pairs.set(key, []).get(key)).push(edge);
  }
  for (const abreast of [...pairs.values()].filter((each) => each.length > 1)) {
    const lane = (edge, k) => (k - (abreast.length - 1) / 2) * (edge.a === abreast[0].a ? 1 : -1);
    abreast.forEach((edge, k) => Object.assign(edge, { lane: lane(edge, k), share: 0.5 }));
  }
  // A bus whose branches leave from several places is a bar that reaches the farthest.
  for (const { parent, tapX, tapY } of grid.buses.filter((bus) => bus.parent >= 0)) {
    const bus = grid.buses[parent];
    const length = Math.hypot(tapX - bus.x, tapY - bus.y);
    if (length > (bus.bar?.length ?? 0.01)) bus.bar = { x: tapX, y: tapY, length };
  }
  const extent = (axis, tap) => grid.buses.reduce((most, bus) => Math.max(most, bus[axis], bus[tap]), 0);
  return (made = { edges, width: extent("x", "tapX"), height: extent("y", "tapY") });
}

export function spotOf(element) {
  const edge = element.edges?.[0];
  const bus = grid.buses[element.bus];
  return edge
    ? [edge.x1 + edge.share * (edge.x2 - edge.x1), edge.y1 + edge.share * (edge.y2 - edge.y1)]
    : [bus.x, bus.y];
}

// The direction in which a source, capacitor, generator or load stands off its bus: that with the most room. All the
// loads of a bus share one.
export function headingOf(shunt) {
  if (shunt.heading) return shunt.heading;
  const bus = grid.buses[shunt.bus];
  const taken = bus.bar ? [[bus.bar.x - bus.x, bus.bar.y - bus.y]] : [];
  for (const { a, b, x1, y1, x2, y2 } of grid.branchesAt(bus.index).flatMap((k) => grid.branches[k].edges)) {
    const [[x, y], sign] = a === bus ? [[x1, y1], 1] : [[x2, y2], -1];
    if ((a === bus || b === bus) && x === bus.x && y === bus.y) taken.push([sign * (x2 - x1), sign * (y2 - y1)]);
  }
  const room = ([ux, uy]) =>
    Math.min(...taken.map(([dx, dy]) => 1 - Math.max((ux * dx + uy * dy) / (Math.hypot(dx, dy) || 1), 0.3)), 0.7);
  let ofLoads = null;
  for (const each of grid.shuntsAt(bus.index).map((k) => grid.shunts[k])) {
    const headings = each.sort === "source" ? [HEADINGS[3], ...HEADINGS] : HEADINGS;
    each.heading = ofLoads ?? headings.reduce((best, other) => (room(other) > room(best) + 1e-6 ? other : best));
    if (!ofLoads) taken.push(each.heading);
    if (each.sort === "load") ofLoads = each.heading;
  }
  return shunt.heading;
}
