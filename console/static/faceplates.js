// What there is to say of each kind of element: its points, its controls, and what an instructor can do to it.

import {
  branchOf,
  breakersAround,
  busName,
  busOfEnd,
  dcSwitchOf,
  deblockOf,
  endName,
  farEnd,
  grid,
  pointOf,
  stationOfBus,
} from "./grid.js";
import * as faults from "./faults.js";
import { angleName, controlMode } from "./pages/hvdc.js";
import { fixed, islands, loadingOf, textOf, valueOf } from "./values.js";

const named = (name) => grid.pointNamed.get(name);
const breakers = (terminal) => {
  const around =
    grid.terminal_section[terminal] < grid.buses.length
      ? breakersAround(terminal).slice(0, 2)
      : breakersAround(terminal);
  const isOnBar =
    grid.terminal_section[terminal] < grid.buses.length && !around.every((k) => /:ring\d/.test(grid.switches[k]));
  return isOnBar ? [] : around.map((k) => [around.length > 1 ? grid.switches[k] : "Breaker", pointOf("status", k)]);
};
const injection = (bus) => [
  ["Net P into bus", pointOf("p_inj", bus)],
  ["Net Q into bus", pointOf("q_inj", bus)],
];

// What closing this breaker would join, if that is two islands.
function across(breaker) {
  const sides = grid.breaker_sections.map((sections) => islands().ofSection(sections[breaker]));
  if (!sides.every(Boolean) || sides[0] === sides[1]) return null;
  const slip = Math.abs(valueOf(sides[0].meter) - valueOf(sides[1].meter));
  return [
    ...sides.map((island) => [`Island ${island.letter}, on one side`, textOf(island.meter)]),
    ["Slip", `${fixed(slip, 2)} Hz`],
  ];
}

// `points` and `controls` are pairs of a label and a point; a label alone is a heading. `facts` are pairs of texts.
export const FACEPLATES = {
  station: (k) => {
    const station = grid.stations[k];
    const schemes = grid
      .pointsAt(k)
      .map((row) => grid.points[row])
      .filter((point) => /^auto:(agc|link):/.test(point.name))
      .map((point) => [point.name.slice(5).replace(":", " ").replace("agc", "AGC").replace("link", "Link"), point]);
    return {
      lists: station,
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
      faults: faults.ofRtu(station.id),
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
        ...injection(k),
      ],
      faults: faults.ofBus(bus.id),
    };
  },
  end: (end) => {
    const [branch, k] = [branchOf(end), end % grid.branches.length];
    const ends = [end, farEnd(end)].filter((each) => !grid.buses[busOfEnd(each)].internal);

    const settings = [
      ["Tap", pointOf("tap", k)],
      ["Shift", pointOf("shift", k + grid.branches.length)],
      ["Tap control", named(`auto:tap:${branch.name}`)],
      ["Shift control", named(`auto:shift:${branch.name}`)],
    ];
    const at = (each) =>
      `${branch.transformer ? `Bus ${grid.buses[busOfEnd(each)].id}` : stationOfBus(busOfEnd(each)).name}`;
    return {
      title: `${branch.transformer ? "Transformer" : "Line"} ${endName(end)}`,
      kind: ends.map(at).join(" to "),
      alarms: [`branch:${k}`],
      stations: ends.map((each) => stationOfBus(busOfEnd(each))),
      facts: branch.mva && [["Loading", `${fixed(loadingOf(k), 0)} % of ${fixed(branch.mva, 0)} MVA`]],
      points: [
        ...settings,
        ...ends.flatMap((each) => [
          [`Leaving ${at(each)}`],
          ["P", pointOf("p_flow", each)],
          ["Q", pointOf("q_flow", each)],
          ["Current", pointOf("i_flow", each)],
          ...breakers(each),
        ]),
      ],
      controls: [
        ...settings,
        ...ends.flatMap((each) =>
          breakers(each).map(([label, point]) => [label === "Breaker" ? `At ${at(each)}` : label, point]),
        ),
      ],
      faults: faults.ofBranch(endName(end)),
    };
  },
  switch: (k) => {
    const point = pointOf("status", k);
    if (k >= grid.breakers + grid.converters.length)
      return FACEPLATES.dcline(k - grid.breakers - grid.converters.length);
    if (k >= grid.breakers) return FACEPLATES.equipment(grid.converters[k - grid.breakers].index);
    return {
      title: `Breaker ${grid.switches[k]}`,
      kind: grid.stations[point.station].name,
      alarms: [`point:${point.row}`],
      facts: across(k),
      points: [["Position", point]],
      controls: [["Breaker", point]],
      faults: faults.ofBreaker(grid.switches[k]),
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
        ["Switch", dcSwitchOf(k)],
        ...[line.from, line.to].flatMap((node, far) => [
          [`At ${stations[far].name}`],
          ["Voltage", pointOf("dc_voltage", node)],
          ["Current", pointOf("dc_line_current", k + far * grid.dc_lines.length)],
        ]),
      ],
      controls: [["Switch", dcSwitchOf(k)]],
      faults: faults.ofDcLine(line.name),
    };
  },
  equipment: (index) => {
    const own = grid.equipment[index];
    const { facts, points = [], controls = [] } = EQUIPMENT[own.kind](own, (kind) => pointOf(kind, own.k));
    return {
      title: `${own.kind[0].toUpperCase()}${own.kind.slice(1)} ${own.name}`,
      kind: `At bus ${busName(own.bus)}`,
      stations: [stationOfBus(own.bus)],
      facts,
      points: [...points, ...controls, ...breakers(own.terminal)],
      controls: [...controls, ...breakers(own.terminal)],
      faults: faults.ofEquipment(own),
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
      faults: faults.ofPoint(point),
    };
  },
};

const EQUIPMENT = {
  generator: (own, of) => ({
    facts: own.mva && [["Rating", `${fixed(own.mva, 0)} MVA`]],
    points: [
      ...injection(own.bus),
      ["Turbine", of("turbine")],
      ["Speed", of("speed")],
      ["Field", of("field")],
      ...["exciter", "governor", "stabiliser", "limiter"].map((kind) => [
        kind[0].toUpperCase() + kind.slice(1),
        named(`auto:${kind}:${own.name}`),
      ]),
    ],
    controls: [
      ["P set-point", of("p_set")],
      ["V set-point", of("v_set")],
    ],
  }),
  injection: (own) => ({ points: injection(own.bus) }),
  load: (own) => ({ points: injection(own.bus) }),
  shunt: (own) => ({
    facts: [["At 1 pu, as stored", `${fixed(own.mvar, 0)} Mvar`]],
    controls: [
      ["Banks", pointOf("shunt", grid.ends + own.k)],
      ["Control", named(`auto:shunt:${own.name}`)],
    ],
  }),
  converter: (own, of) => ({
    facts: [
      ["Mode", own.mode],
      ["Control", controlMode(own)],
      ...(own.rated_a ? [["Rated current", `${own.rated_a} A`]] : []),
    ],
    points: [
      ["P drawn", of("converter_p")],
      ["DC current", of("converter_current")],
      [angleName(own), of("converter_angle")],
    ],
    controls: [
      ["Valves", deblockOf(own)],
      ["P order", of("p_order")],
      ["I order", of("i_order")],
      ["Tap", of("converter_tap")],
      ["Tap control", named(`auto:converter_tap:${own.name}`)],
    ],
  }),
};
