// Where an alarm, a point or a name is on a feeder's diagram.

import { grid } from "../grid.js";
import { entry } from "../search.js";
import { ESTIMATE, fixed } from "../values.js";
import { kindOf } from "./model.js";
import { derived, survey, voltages } from "./survey.js";

const OF_SECTIONS = new Set(["v_low", "v_high", "unbalance", "de_energised", "unobservable"]);
const CONTROLS = { tap: "the tap control", shunt: "the control", reclose: "reclosing" };

// With `find`, the diagram moves to what is picked.
export const placeOf = (element) => ({ page: "overview", pick: element.pick, find: 1 });
export const placeOfPoint = (point) => placeOf(point.accepts ? point.owner : point);

// The bus of a section that is now worst by the measure of this kind of alarm, and its value there.
function worstIn(section, kind) {
  return derived(`${kind} ${section}`, () => {
    const sign = kind === "v_low" ? -1 : 1;
    let worst = { bus: grid.buses[section], value: NaN };
    for (const k of kind.startsWith("v_") || kind === "unbalance" ? grid.busesIn(section) : []) {
      const bus = grid.buses[k];
      for (const value of kind === "unbalance"
        ? [survey().unbalance[k]]
        : bus.nodes.map((n) => voltages(ESTIMATE)[n])) {
        const excess = sign * (value - ({ v_low: bus.low, v_high: bus.high }[kind] ?? 0));
        if (excess > (worst.excess ?? -Infinity)) worst = { bus, value, excess };
      }
    }
    return worst;
  });
}

// `on` is the element at which the diagram marks it.
export function locate({ kind, element }) {
  const at = (name, on, place, ...keys) => ({ station: { name }, on, place, keys: [on.pick, ...keys] });
  if (OF_SECTIONS.has(kind) && grid.busNamed.has(element)) {
    const section = grid.busNamed.get(element);
    const { bus } = worstIn(section, kind);
    return at(`Section ${element}`, bus, placeOf(bus), `section:${section}`);
  }
  if (kind === "overload") {
    const branch = grid.branches[grid.branchNamed.get(element)];
    return at(element, branch, placeOf(branch));
  }
  if (kind === "silent_rtu") {
    const rtu = grid.stations[grid.stationNamed.get(element)];
    const points = grid.pointsAt(rtu.index).map((row) => grid.points[row]);
    return at(`RTU ${element}`, (points.find((point) => point.accepts) ?? points[0]).owner, placeOf(rtu), rtu.pick);
  }
  const named = (name) =>
    grid.pointNamed.get(name) ??
    grid.settingNamed.get(name)?.owner ??
    (name.startsWith("pseudo:") && grid.buses[grid.busNamed.get(name.slice(7))]);
  const found = [element, ...element.split(" or ")].map(named).filter(Boolean);
  if (!found.length) return { place: { page: "overview" }, keys: [] };
  const [first] = found;
  const keys = found.flatMap((each) => [each.pick, (each.owner ?? each).pick]);
  return at((first.owner ?? first).name, first.owner ?? first, (first.owner ? placeOfPoint : placeOf)(first), ...keys);
}

export function present({ kind, element }) {
  if (kind === "overload") return `${fixed(survey().loading[grid.branchNamed.get(element)], 0)} %`;
  const { value } = OF_SECTIONS.has(kind) ? worstIn(grid.busNamed.get(element), kind) : {};
  return Number.isFinite(value) && (kind === "unbalance" ? `${fixed(value, 1)} %` : `${fixed(value, 3)} pu`);
}

export function gather() {
  const where = (each) => ({ name: `at ${grid.buses[each.bus].name}`, id: "" });
  return [
    ...grid.buses.map((bus) =>
      entry("bus", `${bus.name} ${bus.title}`.trim(), { name: "", id: "" }, placeOf(bus), { isItself: true }),
    ),
    ...[...grid.branches, ...grid.shunts].map((each) => entry(kindOf(each), each.name, where(each), placeOf(each))),
    ...grid.stations.map((rtu) => entry("RTU", rtu.name, where(rtu), placeOf(rtu))),
    ...grid.points.map((point) => entry("point", point.name, where(point), placeOf(point), { point })),
  ];
}

export function commanded({ name, kind, owner, bus }) {
  const part = {
    auto: CONTROLS[name.split(":")[1]],
    fault: "the fault indicator",
    tap: "the tap",
    p_set: "the P set-point",
    q_set: "the Q set-point",
  }[kind];
  return [`${part ? `${part} of ` : ""}${kindOf(owner)} ${owner.name}`, `bus ${grid.buses[bus].name}`];
}
