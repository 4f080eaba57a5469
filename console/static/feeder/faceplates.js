// What there is to say of each element of a feeder, in the form of `../faceplates.js`. `estimated` is a table of what
// has no point, and `links` lead to the elements next to it.

import { h } from "../dom.js";
import { FACEPLATES as OF_GRIDS } from "../faceplates.js";
import { ofRtu } from "../faults.js";
import { grid } from "../grid.js";
import { app, href, isInstructor } from "../state.js";
import { ESTIMATE, READING, TAGS, fixed, valueOf } from "../values.js";
import { flag, number, table } from "../widgets.js";
import { faultsOf } from "./faults.js";
import { capital, isSwitch, kindOf, phaseName, phaseWords, pointsOf, voltmetersOf } from "./model.js";
import {
  DEAD,
  WITHHELD,
  amperes,
  amperesOf,
  isOffNormal,
  isOutside,
  kilo,
  positionOf,
  positionWords,
  survey,
} from "./survey.js";

const MOST_LINKS = 30;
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

function labelled(point) {
  const word = LABELS[point.kind] ?? LABELS[point.name.split(":", 2).join(":")] ?? point.kind[0].toUpperCase();
  const isFar = point.owner.sort === "branch" && point.bus !== point.owner.bus;
  return [point.phase ? `${word} ${point.phase}${isFar ? ` at ${grid.buses[point.bus].name}` : ""}` : word, point];
}

export const linkTo = (element, text = `${capital(kindOf(element))} ${element.name}`) =>
  h("a", { href: href({ page: app.route.get("page"), pick: element.pick, find: 1 }) }, text);
export const staleTag = () => app.view.estimate.status !== "good" && h("abbr.tag", { title: TAGS.STALE }, "STALE");
const heading = (text) => h("h3", text, staleTag());
const row = (name, ...cells) =>
  h(
    "tr",
    h("th", { scope: "row" }, name),
    cells.map((cell) => number(cell)),
  );
const flagged = (text, isAbnormal) => (isAbnormal ? flag(text) : text);

function powerRows(element, sign = 1) {
  const { p, q } = survey();
  return [row("P", kilo(sign * p[element.power], "kW")), row("Q", kilo(sign * q[element.power], "kvar"))];
}

function plate(element, kind, beside, { facts = [], estimated }) {
  const points = (element.points ?? []).toSorted((a, b) => Boolean(b.accepts) - Boolean(a.accepts)).map(labelled);
  const { setting } = element;
  const position = setting && positionOf(setting, ESTIMATE);
  const rtus = [...new Set(points.map(([, point]) => grid.stations[point.station]))];
  const all = [
    ...(setting
      ? [["Position", flagged(positionWords(setting, position), isSwitch(element) && isOffNormal(setting, position))]]
      : []),
    ...(setting && !setting.point ? [["Telemetry", "none: it has no RTU"]] : []),
    ...facts.filter(Boolean),
  ];
  return {
    title: `${capital(kindOf(element))} ${element.name}`,
    kind,
    alarms: [
      element.sort === "bus" ? `section:${element.section}` : null,
      element.pick,
      ...rtus.map((rtu) => rtu.pick),
    ],
    facts: all.length > 0 && all,
    estimated,
    points,
    controls: points,
    controlsFirst: true,
    links: h(
      "p.places",
      beside.slice(0, MOST_LINKS).map((each) => linkTo(each)),
      beside.length > MOST_LINKS && `and ${beside.length - MOST_LINKS} more`,
      rtus.map((rtu) => linkTo(rtu, `RTU ${rtu.name}`)),
    ),
    faults: faultsOf(element),
  };
}

function voltageTable(bus) {
  const { vm, sigma, va, state, trueVm } = survey();
  const meters = voltmetersOf(bus);
  const ofNode = (node) => {
    const meter = meters.find((point) => point.element === node);
    const said = { [DEAD]: "dead", [WITHHELD]: "unknown" }[state[node]];
    return row(
      phaseName(node),
      said
        ? flag(said, state[node] === DEAD ? "medium" : "low")
        : flagged(fixed(vm[node], 3), isOutside(node, vm[node])),
      fixed(sigma[node], 4),
      Number.isFinite(va[node]) ? `${fixed(va[node], 1)}°` : "–",
      ...(meters.length > 0 ? [fixed(valueOf(meter, READING) / meter?.scale, 3)] : []),
      ...(isInstructor() ? [h("span.value.true", trueVm[node] === 0 ? "dead" : fixed(trueVm[node], 3))] : []),
    );
  };
  const headings = ["Phase", ">Estimate", ">σ", ">Angle", meters.length > 0 && ">Meter", isInstructor() && ">Truth"];
  return [heading("Voltage, pu"), h("div.phases", table(headings.filter(Boolean), bus.nodes.map(ofNode)))];
}

const atBus = (element) =>
  `At bus ${grid.buses[element.bus].name}${element.phases ? `, ${phaseWords(element.phases)}` : ""}`;
const customer = (element, title, sign) =>
  plate(element, atBus(element), [grid.buses[element.bus]], {
    facts: [element.customerClass && ["Class", element.customerClass]],
    estimated: [heading(title), table(null, powerRows(element, sign))],
  });

export const FACEPLATES = {
  bus: (k) => {
    const bus = grid.buses[k];
    const unbalance = survey().unbalance[k];
    const beside = [...grid.branchesAt(k).map((j) => grid.branches[j]), ...grid.shuntsAt(k).map((j) => grid.shunts[j])];
    return plate(
      bus,
      [bus.title, `${bus.kv} kV`, `section ${grid.buses[bus.section].name}`].filter(Boolean).join(", "),
      beside,
      {
        facts: [
          ["Voltage band", `${bus.low} to ${bus.high} pu`],
          unbalance >= 0 && ["Unbalance", flagged(`${fixed(unbalance, 1)} %`, unbalance > grid.unbalance_pct)],
        ],
        estimated: voltageTable(bus),
      },
    );
  },
  branch: (k) => {
    const branch = grid.branches[k];
    const { setting, rating_a, km } = branch;
    const [buses, loading] = [branch.buses.map((bus) => grid.buses[bus]), survey().loading[k]];
    const abreast = grid
      .branchesAt(branch.bus)
      .map((j) => grid.branches[j])
      .filter((each) => each !== branch && each.buses.includes(branch.buses[1]));
    return plate(
      branch,
      `${buses.map((bus) => bus.name).join(" to ")}, ${phaseWords(branch.phases[0])}`,
      [...buses, ...abreast],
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
            row(`Current ${branch.phases[0].join(", ")}`, Array.from(amperesOf(branch), amperes).join(", ")),
            rating_a && row("Loading", flagged(`${fixed(loading, 0)} % of ${amperes(rating_a)}`, loading > 100)),
            powerRows(branch),
          ]),
        ],
      },
    );
  },
  capacitor: (k) => {
    const own = grid.capacitors[k];
    return plate(own, atBus(own), [grid.buses[own.bus]], { facts: [["At its rated voltage", `${own.kvar} kvar`]] });
  },
  source: (k) => customer(grid.sources[k], "Estimated supply", 1),
  generator: (k) => customer(grid.generators[k], "Estimated output", -1),
  load: (k) => customer(grid.loads[k], "Estimated demand", 1),
  station: (k) => ({
    title: `RTU ${grid.stations[k].name}`,
    kind: atBus(grid.stations[k]),
    alarms: [`station:${k}`],
    points: [],
    lists: grid.stations[k],
    faults: ofRtu(grid.stations[k].id),
  }),
  point: (k) => {
    const { owner, station } = grid.points[k];
    const rtu = grid.stations[station];
    return { ...OF_GRIDS.point(k), links: h("p.places", linkTo(owner), linkTo(rtu, `RTU ${rtu.name}`)) };
  },
};
