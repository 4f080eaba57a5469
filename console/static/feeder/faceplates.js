// The faceplate of each type of element in a feeder, in the form that `../faceplates.js` describes. In addition,
// `estimated` is a table of what has no point, and `links` lead to the elements next to it.

import { h } from "../dom.js";
import { FACEPLATES as BALANCED_FACEPLATES } from "../faceplates.js";
import { rtuEvents } from "../faults.js";
import { grid } from "../grid.js";
import { app, href, isInstructor } from "../state.js";
import { ESTIMATE, READING, TAG_MEANINGS, formatNumber, valueOf } from "../values.js";
import { flag, numberCell, table } from "../widgets.js";
import { elementEvents } from "./faults.js";
import { capitalise, isSwitch, kindOf, phaseName, phaseWords, pointsOf, voltmetersOf } from "./model.js";
import {
  DEAD,
  WITHHELD,
  amperesOf,
  formatAmperes,
  formatKilo,
  isOffNormal,
  isOutsideBand,
  nodeValues,
  positionOf,
  positionWords,
} from "./node_values.js";

const MAX_LINKS = 30;
const LABELS = {
  status: "Position",
  tap: "Tap",
  fault: "Fault indicator",
  p_set: "P set-point",
  q_set: "Q set-point",
  "auto:tap": "Tap control",
  "auto:shunt": "Control",
  "auto:reclose": "Reclosing",
  v: "Voltage",
  v_line: "To next phase",
  i_flow: "Current",
};

function labelledPoint(point) {
  const word = LABELS[point.kind] ?? LABELS[point.name.split(":", 2).join(":")] ?? point.kind[0].toUpperCase();
  const isFar = point.owner.elementType === "branch" && point.bus !== point.owner.bus;
  return [point.phase ? `${word} ${point.phase}${isFar ? ` at ${grid.buses[point.bus].name}` : ""}` : word, point];
}

// Returns a link that picks an element and brings it into view.
export const linkTo = (element, text = `${capitalise(kindOf(element))} ${element.name}`) =>
  h("a", { href: href({ page: app.route.get("page"), pick: element.pick, find: 1 }) }, text);
// Returns the tag STALE if the estimate is not good.
export const staleTag = () =>
  app.view.estimate.status !== "good" && h("abbr.tag", { title: TAG_MEANINGS.STALE }, "STALE");
const heading = (text) => h("h3", text, staleTag());
const row = (name, ...cells) =>
  h(
    "tr",
    h("th", { scope: "row" }, name),
    cells.map((cell) => numberCell(cell)),
  );
const flagged = (text, isAbnormal) => (isAbnormal ? flag(text) : text);

function powerRows(element, sign = 1) {
  const { p, q } = nodeValues();
  return [
    row("P", formatKilo(sign * p[element.powerIndex], "kW")),
    row("Q", formatKilo(sign * q[element.powerIndex], "kvar")),
  ];
}

// Returns the description of an element's faceplate, with what all types have in common.
function faceplateOf(element, subtitle, neighbours, { facts = [], estimated }) {
  const points = (element.points ?? []).toSorted((a, b) => Boolean(b.accepts) - Boolean(a.accepts)).map(labelledPoint);
  const { setting } = element;
  const position = setting && positionOf(setting, ESTIMATE);
  const rtus = [...new Set(points.map(([, point]) => grid.stations[point.station]))];
  const allFacts = [];
  if (setting) {
    const isAbnormal = isSwitch(element) && isOffNormal(setting, position);
    allFacts.push(["Position", flagged(positionWords(setting, position), isAbnormal)]);
    if (!setting.point) allFacts.push(["Telemetry", "none: it has no RTU"]);
  }
  allFacts.push(...facts.filter(Boolean));
  return {
    title: `${capitalise(kindOf(element))} ${element.name}`,
    kind: subtitle,
    alarms: [
      element.elementType === "bus" ? `section:${element.section}` : null,
      element.pick,
      ...rtus.map((rtu) => rtu.pick),
    ],
    facts: allFacts.length > 0 && allFacts,
    estimated,
    points,
    controls: points,
    controlsFirst: true,
    links: h(
      "p.places",
      neighbours.slice(0, MAX_LINKS).map((neighbour) => linkTo(neighbour)),
      neighbours.length > MAX_LINKS && `and ${neighbours.length - MAX_LINKS} more`,
      rtus.map((rtu) => linkTo(rtu, `RTU ${rtu.name}`)),
    ),
    faults: elementEvents(element),
  };
}

function voltageTable(bus) {
  const { vm, sigma, va, state, trueVm } = nodeValues();
  const meters = voltmetersOf(bus);
  const nodeRow = (node) => {
    const meter = meters.find((point) => point.element === node);
    const condition = { [DEAD]: "dead", [WITHHELD]: "unknown" }[state[node]];
    return row(
      phaseName(node),
      condition
        ? flag(condition, state[node] === DEAD ? "medium" : "low")
        : flagged(formatNumber(vm[node], 3), isOutsideBand(node, vm[node])),
      formatNumber(sigma[node], 4),
      Number.isFinite(va[node]) ? `${formatNumber(va[node], 1)}°` : "–",
      ...(meters.length > 0 ? [formatNumber(valueOf(meter, READING) / meter?.scale, 3)] : []),
      ...(isInstructor() ? [h("span.value.true", trueVm[node] === 0 ? "dead" : formatNumber(trueVm[node], 3))] : []),
    );
  };
  const headings = ["Phase", ">Estimate", ">σ", ">Angle", meters.length > 0 && ">Meter", isInstructor() && ">Truth"];
  return [heading("Voltage, pu"), h("div.phases", table(headings.filter(Boolean), bus.nodes.map(nodeRow)))];
}

const atBus = (element) =>
  `At bus ${grid.buses[element.bus].name}${element.phases ? `, ${phaseWords(element.phases)}` : ""}`;
const powerFaceplate = (element, title, sign) =>
  faceplateOf(element, atBus(element), [grid.buses[element.bus]], {
    facts: [element.customerClass && ["Class", element.customerClass]],
    estimated: [heading(title), table(null, powerRows(element, sign))],
  });

export const FACEPLATES = {
  bus: (k) => {
    const bus = grid.buses[k];
    const unbalance = nodeValues().unbalance[k];
    const neighbours = [
      ...grid.branchesAt(k).map((j) => grid.branches[j]),
      ...grid.shuntsAt(k).map((j) => grid.shunts[j]),
    ];
    return faceplateOf(
      bus,
      [bus.title, `${bus.kv} kV`, `section ${grid.buses[bus.section].name}`].filter(Boolean).join(", "),
      neighbours,
      {
        facts: [
          ["Voltage band", `${bus.low} to ${bus.high} pu`],
          unbalance >= 0 && ["Unbalance", flagged(`${formatNumber(unbalance, 1)} %`, unbalance > grid.unbalance_pct)],
        ],
        estimated: voltageTable(bus),
      },
    );
  },
  branch: (k) => {
    const branch = grid.branches[k];
    const { setting, rating_a, km } = branch;
    const buses = branch.buses.map((bus) => grid.buses[bus]);
    const loading = nodeValues().loading[k];
    const parallel = grid
      .branchesAt(branch.bus)
      .map((j) => grid.branches[j])
      .filter((other) => other !== branch && other.buses.includes(branch.buses[1]));
    return faceplateOf(
      branch,
      `${buses.map((bus) => bus.name).join(" to ")}, ${phaseWords(branch.phases[0])}`,
      [...buses, ...parallel],
      {
        facts: [
          pointsOf(branch, "fault").some((point) => valueOf(point, READING) > 0.5) && [
            "Fault indicator",
            flag("a fault has passed", "high"),
          ],
          isSwitch(branch) && ["Normally", setting.normal ? "closed" : "open"],
          setting?.pickup_a && ["Protection picks up at", `${setting.pickup_a} A`],
          setting?.step && ["Its relay holds", `${setting.set_v} ± ${setting.band_v / 2} V`],
          km > 0 && ["Length", `${Number(km.toPrecision(3))} km`],
        ],
        estimated: [
          heading(`Estimate, from ${buses[0].name}`),
          table(null, [
            row(`Current ${branch.phases[0].join(", ")}`, Array.from(amperesOf(branch), formatAmperes).join(", ")),
            rating_a &&
              row("Loading", flagged(`${formatNumber(loading, 0)} % of ${formatAmperes(rating_a)}`, loading > 100)),
            powerRows(branch),
          ]),
        ],
      },
    );
  },
  capacitor: (k) => {
    const capacitor = grid.capacitors[k];
    return faceplateOf(capacitor, atBus(capacitor), [grid.buses[capacitor.bus]], {
      facts: [["At its rated voltage", `${capacitor.kvar} kvar`]],
    });
  },
  source: (k) => powerFaceplate(grid.sources[k], "Estimated supply", 1),
  generator: (k) => powerFaceplate(grid.generators[k], "Estimated output", -1),
  load: (k) => powerFaceplate(grid.loads[k], "Estimated demand", 1),
  station: (k) => ({
    title: `RTU ${grid.stations[k].name}`,
    kind: atBus(grid.stations[k]),
    alarms: [`station:${k}`],
    points: [],
    listsPointsOf: grid.stations[k],
    faults: rtuEvents(grid.stations[k].id),
  }),
  point: (k) => {
    const { owner, station } = grid.points[k];
    const rtu = grid.stations[station];
    return { ...BALANCED_FACEPLATES.point(k), links: h("p.places", linkTo(owner), linkTo(rtu, `RTU ${rtu.name}`)) };
  },
};
