// The events that an instructor can inject at each element of a feeder.

import { lasting, ofEquipment, ofStatus, switching } from "../faults.js";
import { grid } from "../grid.js";
import { isSwitch } from "./model.js";

function shortCircuits(keys, phases, ...first) {
  const pairs = phases.flatMap((a, k) => phases.slice(k + 1).map((b) => `${a} and ${b}`));
  const fields = (choices) => [
    ["phases", "Phases", choices],
    ...first,
    ["r_ohm", "Resistance, ohm", 1],
    ["temporary", "Goes out when dead", false],
    lasting,
  ];
  const earthed = [...phases.map(String), ...pairs, ...(phases.length === 3 ? ["1, 2 and 3"] : [])];
  return [
    ...(phases.length > 0 ? [["Fault to earth", { do: "fault", ...keys }, fields(earthed)]] : []),
    ...(pairs.length > 0
      ? [["Fault between phases", { do: "fault", kind: "phase-phase", ...keys }, fields(pairs)]]
      : []),
  ];
}

export function faultsOf(element) {
  const { sort, name, setting } = element;
  if (sort === "bus")
    return shortCircuits(
      { bus: name },
      element.nodes.map((node) => grid.nodePhase[node]),
    );
  if (element.kind === "line")
    return shortCircuits({ branch: name }, element.phases[0], ["position", "Position, 0 to 1", 0.5]);
  if (isSwitch(element) || sort === "capacitor")
    return [
      ...switching(
        { breaker: name },
        element.kind === "fuse" ? "Blow" : "Open",
        element.kind === "fuse" ? "Replace" : "Close by hand",
      ),
      ["Sticks", { do: "breaker_failure", breaker: name }, [lasting]],
      ...(setting.point ? ofStatus(name) : []),
    ];
  return sort === "load" || sort === "generator" ? ofEquipment({ kind: sort, name }, 0.05) : [];
}
