// Finds where an alarm, a point or a name is on a feeder's diagram.

import { grid } from "../grid.js";
import { searchEntry } from "../search.js";
import { ESTIMATE, formatNumber } from "../values.js";
import { kindOf } from "./model.js";
import { derived, nodeValues, voltages } from "./node_values.js";

const SECTION_ALARMS = new Set(["v_low", "v_high", "unbalance", "de_energised", "unobservable"]);
const CONTROL_NAMES = { tap: "the tap control", shunt: "the control", reclose: "reclosing" };

// Returns the keys of the address that picks an element. With `find`, the diagram moves to it.
export const placeOfElement = (element) => ({ page: "overview", pick: element.pick, find: 1 });
export const placeOfPoint = (point) => placeOfElement(point.accepts ? point.owner : point);

// Returns the bus of a section that is now worst by the measure of this kind of alarm, and its value there.
function worstBusIn(section, kind) {
  return derived(`${kind} ${section}`, () => {
    const sign = kind === "v_low" ? -1 : 1;
    let worst = { bus: grid.buses[section], value: NaN };
    if (!kind.startsWith("v_") && kind !== "unbalance") return worst;
    for (const k of grid.busesIn(section)) {
      const bus = grid.buses[k];
      const values =
        kind === "unbalance" ? [nodeValues().unbalance[k]] : bus.nodes.map((node) => voltages(ESTIMATE)[node]);
      for (const value of values) {
        const excess = sign * (value - ({ v_low: bus.low, v_high: bus.high }[kind] ?? 0));
        if (excess > (worst.excess ?? -Infinity)) worst = { bus, value, excess };
      }
    }
    return worst;
  });
}

// Returns where an alarm belongs. `on` is the element at which the diagram marks it.
export function locateAlarm({ kind, element }) {
  const located = (name, on, place, ...keys) => ({ station: { name }, on, place, keys: [on.pick, ...keys] });
  if (SECTION_ALARMS.has(kind) && grid.busNamed.has(element)) {
    const section = grid.busNamed.get(element);
    const { bus } = worstBusIn(section, kind);
    return located(`Section ${element}`, bus, placeOfElement(bus), `section:${section}`);
  }
  if (kind === "overload") {
    const branch = grid.branches[grid.branchNamed.get(element)];
    return located(element, branch, placeOfElement(branch));
  }
  if (kind === "silent_rtu") {
    const rtu = grid.stations[grid.stationNamed.get(element)];
    const points = grid.pointsAt(rtu.index).map((row) => grid.points[row]);
    return located(
      `RTU ${element}`,
      (points.find((point) => point.accepts) ?? points[0]).owner,
      placeOfElement(rtu),
      rtu.pick,
    );
  }
  const findByName = (name) =>
    grid.pointNamed.get(name) ??
    grid.settingNamed.get(name)?.owner ??
    (name.startsWith("pseudo:") && grid.buses[grid.busNamed.get(name.slice(7))]);
  const matches = [element, ...element.split(" or ")].map(findByName).filter(Boolean);
  if (!matches.length) return { place: { page: "overview" }, keys: [] };
  const [first] = matches;
  const keys = matches.flatMap((match) => [match.pick, (match.owner ?? match).pick]);
  // Of these, only a point has an owner.
  if (first.owner) return located(first.owner.name, first.owner, placeOfPoint(first), ...keys);
  return located(first.name, first, placeOfElement(first), ...keys);
}

// Returns the present value of what an alarm is about, by the estimate.
export function presentValue({ kind, element }) {
  if (kind === "overload") return `${formatNumber(nodeValues().loading[grid.branchNamed.get(element)], 0)} %`;
  const { value } = SECTION_ALARMS.has(kind) ? worstBusIn(grid.busNamed.get(element), kind) : {};
  return (
    Number.isFinite(value) && (kind === "unbalance" ? `${formatNumber(value, 1)} %` : `${formatNumber(value, 3)} pu`)
  );
}

export function searchEntries() {
  const where = (element) => ({ name: `at ${grid.buses[element.bus].name}`, id: "" });
  return [
    ...grid.buses.map((bus) =>
      searchEntry("bus", `${bus.name} ${bus.title}`.trim(), { name: "", id: "" }, placeOfElement(bus), {
        omitsPlace: true,
      }),
    ),
    ...[...grid.branches, ...grid.shunts].map((element) =>
      searchEntry(kindOf(element), element.name, where(element), placeOfElement(element)),
    ),
    ...grid.stations.map((rtu) => searchEntry("RTU", rtu.name, where(rtu), placeOfElement(rtu))),
    ...grid.points.map((point) => searchEntry("point", point.name, where(point), placeOfElement(point), { point })),
  ];
}

// Returns the name of a commanded point and that of its bus, as the confirmation gives them.
export function describeCommandTarget({ name, kind, owner, bus }) {
  const part = {
    auto: CONTROL_NAMES[name.split(":")[1]],
    fault: "the fault indicator",
    tap: "the tap",
    p_set: "the P set-point",
    q_set: "the Q set-point",
  }[kind];
  return [`${part ? `${part} of ` : ""}${kindOf(owner)} ${owner.name}`, `bus ${grid.buses[bus].name}`];
}
