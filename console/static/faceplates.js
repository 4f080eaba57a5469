// The faceplate of each type of element in a balanced grid: its points, its controls, and its injectable events.

import {
  branchOf,
  breakersAround,
  busName,
  busOfEnd,
  dcSwitchPointOf,
  deblockPointOf,
  endName,
  farEnd,
  grid,
  pointOf,
  stationOfBus,
} from "./grid.js";
import * as faults from "./faults.js";
import { angleName, controlMode } from "./pages/hvdc.js";
import { formatNumber, islands, loadingOf, textOf, valueOf } from "./values.js";

const pointNamed = (name) => grid.pointNamed.get(name);

// Returns a label and a status point for each breaker that switches a terminal. One that is on a busbar has none of its
// own, unless that busbar is a section of a ring.
function breakerPoints(terminal) {
  const isOnMainSection = grid.terminal_section[terminal] < grid.buses.length;
  const around = isOnMainSection ? breakersAround(terminal).slice(0, 2) : breakersAround(terminal);
  if (isOnMainSection && !around.every((k) => /:ring\d/.test(grid.switches[k]))) return [];
  return around.map((k) => [around.length > 1 ? grid.switches[k] : "Breaker", pointOf("status", k)]);
}

const injectionPoints = (bus) => [
  ["Net P into bus", pointOf("p_inj", bus)],
  ["Net Q into bus", pointOf("q_inj", bus)],
];

// Returns the two frequencies and the slip across a breaker that lies between two islands, or else null.
function synchronismFacts(breaker) {
  const sides = grid.breaker_sections.map((sections) => islands().ofSection(sections[breaker]));
  if (!sides.every(Boolean) || sides[0] === sides[1]) return null;
  const slip = Math.abs(valueOf(sides[0].meter) - valueOf(sides[1].meter));
  return [
    ...sides.map((island) => [`Island ${island.letter}, on one side`, textOf(island.meter)]),
    ["Slip", `${formatNumber(slip, 2)} Hz`],
  ];
}

// Each function takes an element's index, and returns what `panel.js` draws. `points` and `controls` are pairs of a
// label and a point, and a label alone is a heading. `facts` are pairs of texts. `alarms` are keys for `alarmsOn`,
// `stations` get links, and `faults` are the events that can be injected.
export const FACEPLATES = {
  station: (k) => {
    const station = grid.stations[k];
    const schemes = grid
      .pointsAt(k)
      .map((row) => grid.points[row])
      .filter((point) => /^auto:(agc|link):/.test(point.name))
      .map((point) => [point.name.slice(5).replace(":", " ").replace("agc", "AGC").replace("link", "Link"), point]);
    return {
      listsPointsOf: station,
      controls: schemes,
      title: station.name,
      kind: `Substation, RTU ${station.id}`,
      alarms: [`station:${k}`],
      stations: [station],
      points: [
        ...station.buses.map((bus) => [`Bus ${grid.buses[bus].id}`, pointOf("v", bus)]),
        ...[...new Set(station.buses.map(islands().of))]
          .filter(Boolean)
          .map((island) => [islands().length > 1 ? `Island ${island.letter}` : "Frequency", island.meter]),
        ...schemes,
      ],
      faults: faults.rtuEvents(station.id),
    };
  },
  bus: (k) => {
    const bus = grid.buses[k];
    return {
      title: `Bus ${busName(k)}`,
      kind: bus.kv ? `${bus.kv} kV bus` : "Bus",
      alarms: [`bus:${k}`],
      stations: [stationOfBus(k)],
      facts: [["Voltage band", `${bus.low} to ${bus.high} pu`]],
      points: [
        ["Voltage", pointOf("v", k)],
        ["Angle", pointOf("v_angle", k)],
        ["Frequency", pointOf("frequency", k)],
        ...injectionPoints(k),
      ],
      faults: faults.busEvents(bus.id),
    };
  },
  end: (end) => {
    const branch = branchOf(end);
    const k = end % grid.branches.length;
    const ends = [end, farEnd(end)].filter((branchEnd) => !grid.buses[busOfEnd(branchEnd)].internal);

    const settings = [
      ["Tap", pointOf("tap", k)],
      ["Shift", pointOf("shift", k + grid.branches.length)],
      ["Tap control", pointNamed(`auto:tap:${branch.name}`)],
      ["Shift control", pointNamed(`auto:shift:${branch.name}`)],
    ];
    const endPlace = (branchEnd) =>
      branch.transformer ? `Bus ${grid.buses[busOfEnd(branchEnd)].id}` : stationOfBus(busOfEnd(branchEnd)).name;
    return {
      title: `${branch.transformer ? "Transformer" : "Line"} ${endName(end)}`,
      kind: ends.map(endPlace).join(" to "),
      alarms: [`branch:${k}`],
      stations: ends.map((branchEnd) => stationOfBus(busOfEnd(branchEnd))),
      facts: branch.mva && [["Loading", `${formatNumber(loadingOf(k), 0)} % of ${formatNumber(branch.mva, 0)} MVA`]],
      points: [
        ...settings,
        ...ends.flatMap((branchEnd) => [
          [`Leaving ${endPlace(branchEnd)}`],
          ["P", pointOf("p_flow", branchEnd)],
          ["Q", pointOf("q_flow", branchEnd)],
          ["Current", pointOf("i_flow", branchEnd)],
          ...breakerPoints(branchEnd),
        ]),
      ],
      controls: [
        ...settings,
        ...ends.flatMap((branchEnd) =>
          breakerPoints(branchEnd).map(([label, point]) => [
            label === "Breaker" ? `At ${endPlace(branchEnd)}` : label,
            point,
          ]),
        ),
      ],
      faults: faults.branchEvents(endName(end)),
    };
  },
  switch: (k) => {
    // The switches are numbered with the breakers first, then the converters' valves, and then the DC lines.
    const point = pointOf("status", k);
    if (k >= grid.breakerCount + grid.converters.length) {
      return FACEPLATES.dcline(k - grid.breakerCount - grid.converters.length);
    }
    if (k >= grid.breakerCount) return FACEPLATES.equipment(grid.converters[k - grid.breakerCount].index);
    return {
      title: `Breaker ${grid.switches[k]}`,
      kind: grid.stations[point.station].name,
      alarms: [`point:${point.row}`],
      facts: synchronismFacts(k),
      points: [["Position", point]],
      controls: [["Breaker", point]],
      faults: faults.breakerEvents(grid.switches[k]),
    };
  },
  dcline: (k) => {
    const line = grid.dc_lines[k];
    const stations = [line.from, line.to].map((node) => grid.stations[grid.dc_nodes[node].station]);
    return {
      title: `DC line ${line.name}`,
      kind: stations.map((station) => station.name).join(" to "),
      stations,
      points: [
        ["Switch", dcSwitchPointOf(k)],
        ...[line.from, line.to].flatMap((node, end) => [
          [`At ${stations[end].name}`],
          ["Voltage", pointOf("dc_voltage", node)],
          ["Current", pointOf("dc_line_current", k + end * grid.dc_lines.length)],
        ]),
      ],
      controls: [["Switch", dcSwitchPointOf(k)]],
      faults: faults.dcLineEvents(line.name),
    };
  },
  equipment: (index) => {
    const equipment = grid.equipment[index];
    const {
      facts,
      points = [],
      controls = [],
    } = EQUIPMENT_DETAILS[equipment.kind](equipment, (kind) => pointOf(kind, equipment.k));
    return {
      title: `${equipment.kind[0].toUpperCase()}${equipment.kind.slice(1)} ${equipment.name}`,
      kind: `At bus ${busName(equipment.bus)}`,
      stations: [stationOfBus(equipment.bus)],
      facts,
      points: [...points, ...controls, ...breakerPoints(equipment.terminal)],
      controls: [...controls, ...breakerPoints(equipment.terminal)],
      faults: faults.equipmentEvents(equipment),
    };
  },
  point: (row) => {
    const point = grid.points[row];
    const sigma = point.sigma * point.scale;
    return {
      title: point.name,
      kind: `Point of RTU ${grid.stations[point.station].id}`,
      alarms: [`point:${row}`],
      trend: point,
      facts: sigma > 0 && [["Meter's sigma", `${Number(sigma.toPrecision(2))} ${point.unit}`]],
      points: [["Value", point]],
      controls: point.accepts && [["Command", point]],
      faults: faults.pointEvents(point),
    };
  },
};

// The part of a faceplate that depends on the kind of equipment. `pointOfKind` finds the equipment's own points.
const EQUIPMENT_DETAILS = {
  generator: (equipment, pointOfKind) => ({
    facts: equipment.mva && [["Rating", `${formatNumber(equipment.mva, 0)} MVA`]],
    points: [
      ...injectionPoints(equipment.bus),
      ["Turbine", pointOfKind("turbine")],
      ["Speed", pointOfKind("speed")],
      ["Field", pointOfKind("field")],
      ...["exciter", "governor", "stabiliser", "limiter"].map((kind) => [
        kind[0].toUpperCase() + kind.slice(1),
        pointNamed(`auto:${kind}:${equipment.name}`),
      ]),
    ],
    controls: [
      ["P set-point", pointOfKind("p_set")],
      ["V set-point", pointOfKind("v_set")],
    ],
  }),
  injection: (equipment) => ({ points: injectionPoints(equipment.bus) }),
  load: (equipment) => ({ points: injectionPoints(equipment.bus) }),
  shunt: (equipment) => ({
    facts: [["At 1 pu, as stored", `${formatNumber(equipment.mvar, 0)} Mvar`]],
    controls: [
      ["Banks", pointOf("shunt", grid.endCount + equipment.k)],
      ["Control", pointNamed(`auto:shunt:${equipment.name}`)],
    ],
  }),
  converter: (equipment, pointOfKind) => ({
    facts: [
      ["Mode", equipment.mode],
      ["Control", controlMode(equipment)],
      ...(equipment.rated_a ? [["Rated current", `${equipment.rated_a} A`]] : []),
    ],
    points: [
      ["P drawn", pointOfKind("converter_p")],
      ["DC current", pointOfKind("converter_current")],
      [angleName(equipment), pointOfKind("converter_angle")],
    ],
    controls: [
      ["Valves", deblockPointOf(equipment)],
      ["P order", pointOfKind("p_order")],
      ["I order", pointOfKind("i_order")],
      ["Tap", pointOfKind("converter_tap")],
      ["Tap control", pointNamed(`auto:converter_tap:${equipment.name}`)],
    ],
  }),
};
