// The events that an instructor can inject at each element of a feeder.

import { DURATION_FIELD, equipmentEvents, statusEvents, switchingEvents } from "../faults.js";
import { grid } from "../grid.js";
import { isSwitch } from "./model.js";

function shortCircuits(keys, phases, ...extraFields) {
  const pairs = phases.flatMap((a, k) => phases.slice(k + 1).map((b) => `${a} and ${b}`));
  const fields = (choices) => [
    ["phases", "Phases", choices],
    ...extraFields,
    ["r_ohm", "Resistance, ohm", 1],
    ["temporary", "Goes out when dead", false],
    DURATION_FIELD,
  ];
  const earthed = [...phases.map(String), ...pairs];
  if (phases.length === 3) earthed.push("1, 2 and 3");
  const events = [];
  if (phases.length > 0) events.push(["Fault to earth", { do: "fault", ...keys }, fields(earthed)]);
  if (pairs.length > 0) {
    events.push(["Fault between phases", { do: "fault", kind: "phase-phase", ...keys }, fields(pairs)]);
  }
  return events;
}

// Returns the injectable events of an element, in the form that `../faults.js` describes.
export function elementEvents(element) {
  const { elementType, name, setting } = element;
  if (elementType === "bus") {
    return shortCircuits(
      { bus: name },
      element.nodes.map((node) => grid.nodePhase[node]),
    );
  }
  if (element.kind === "line") {
    return shortCircuits({ branch: name }, element.phases[0], ["position", "Position, 0 to 1", 0.5]);
  }
  if (isSwitch(element) || elementType === "capacitor") {
    return [
      ...switchingEvents(
        { breaker: name },
        element.kind === "fuse" ? "Blow" : "Open",
        element.kind === "fuse" ? "Replace" : "Close by hand",
      ),
      ["Sticks", { do: "breaker_failure", breaker: name }, [DURATION_FIELD]],
      ...(setting.point ? statusEvents(name) : []),
    ];
  }
  return elementType === "load" || elementType === "generator"
    ? equipmentEvents({ kind: elementType, name }, 0.05)
    : [];
}
