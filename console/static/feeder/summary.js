// The side panel while nothing is picked: the feeder's extremes, what is not as it normally is, and the legend.

import { h } from "../dom.js";
import { gridEvents, injectionForm } from "../faults.js";
import { grid } from "../grid.js";
import { app, isInstructor } from "../state.js";
import { ESTIMATE, READING, formatNumber, plural, valueOf } from "../values.js";
import { flag, legendEntry, numberCell, table } from "../widgets.js";
import { linkTo, staleTag } from "./faceplates.js";
import { isSwitch, phaseName } from "./model.js";
import { profileLegend } from "./profile.js";
import {
  derived,
  formatKilo,
  isOffNormal,
  isOutsideBand,
  nodeValues,
  positionOf,
  positionWords,
  stateOf,
} from "./node_values.js";
import { SHAPES, faultIndicator, originBadge } from "./symbols.js";

const MAX_LISTED = 8;

// Returns the index of the greatest value, or with a `sign` of -1 that of the least. It is -1 if there is none.
function indexOfGreatest(values, sign = 1) {
  let best = -1;
  for (let k = 0; k < values.length; k++) if (sign * values[k] > (best < 0 ? -Infinity : sign * values[best])) best = k;
  return best;
}

function extremes() {
  const { vm, unbalance, loading, state } = nodeValues();
  const count = (word) => grid.buses.filter((bus) => stateOf(bus.nodes, state) === word).length;
  return {
    nodes: [indexOfGreatest(vm, -1), indexOfGreatest(vm)],
    bus: indexOfGreatest(unbalance),
    branch: indexOfGreatest(loading),
    dead: count("dead") + count("partly"),
    unknown: count("unknown"),
  };
}

function figures() {
  const { vm, unbalance, loading, p } = nodeValues();
  const { nodes, bus, branch, dead, unknown } = derived("extremes", extremes);
  // `level` is that of the flag around an abnormal value.
  const row = (name, where, text, level) =>
    h("tr", h("th", { scope: "row" }, name), h("td.where", where), numberCell(level ? flag(text, level) : text));
  const total = (elements) => elements.reduce((sum, element) => sum + (p[element.powerIndex] || 0), 0);
  const voltageRow = (name, node) => {
    const nodeBus = grid.buses[grid.nodeBus[node]];
    return (
      nodeBus &&
      row(
        name,
        linkTo(nodeBus, `${nodeBus.name}.${phaseName(node)}`),
        `${formatNumber(vm[node], 3)} pu`,
        isOutsideBand(node, vm[node]) && "medium",
      )
    );
  };
  const link = (element) => linkTo(element, element.name);
  return table(null, [
    nodes[0] >= 0 && row("From the sources", "", formatKilo(total(grid.sources), "kW")),
    nodes[0] >= 0 &&
      grid.generators.length > 0 &&
      row("From generators", "", formatKilo(-total(grid.generators), "kW")),
    voltageRow("Lowest voltage", nodes[0]),
    voltageRow("Highest voltage", nodes[1]),
    bus >= 0 &&
      row(
        "Most unbalance",
        link(grid.buses[bus]),
        `${formatNumber(unbalance[bus], 1)} %`,
        unbalance[bus] > grid.unbalance_pct && "medium",
      ),
    loading[branch] > 0 &&
      row(
        "Highest loading",
        link(grid.branches[branch]),
        `${formatNumber(loading[branch], 0)} %`,
        loading[branch] > 100 && "medium",
      ),
    dead > 0 && row("De-energised", "", plural(dead, "bus", "buses"), "medium"),
    unknown > 0 && row("Not known to be live", "", plural(unknown, "bus", "buses"), "low"),
  ]);
}

// Lists the switches that are not in their normal position, the fault indicators that are set, and the controls that
// are off.
function offNormal() {
  const moved = grid.settings
    .filter((setting) => isSwitch(setting.owner))
    .map((setting) => [setting, positionOf(setting, ESTIMATE)])
    .filter(([setting, position]) => isOffNormal(setting, position))
    .map(([setting, position]) => [setting.owner, positionWords(setting, position)]);
  const pointsWhere = (kind, test, describe) =>
    (grid.byKind[kind] ?? [])
      .filter((point) => test(valueOf(point, READING)))
      .map((point) => [point.owner, describe(point)]);
  const items = [
    ...moved,
    ...pointsWhere(
      "fault",
      (value) => value > 0.5,
      () => "a fault has passed",
    ),
    ...pointsWhere(
      "auto",
      (value) => value < 0.5,
      (point) => (point.name.startsWith("auto:reclose:") ? "reclosing off" : "control off"),
    ),
  ];
  return (
    items.length > 0 && [
      h("h3", "Off normal"),
      table(
        null,
        items
          .slice(0, MAX_LISTED)
          .map(([element, text]) => h("tr", h("th.where", { scope: "row" }, linkTo(element)), numberCell(text))),
      ),
      items.length > MAX_LISTED && h("p.quiet", `and ${items.length - MAX_LISTED} more`),
    ]
  );
}

function legend() {
  const line = (...styles) =>
    h(
      "g.wires",
      styles.map((style) => h("path", { class: style, d: "M-13 0H13" })),
    );
  const device = (shape, state = "closed") =>
    h("g.switch.device", { class: state, transform: "scale(0.85)" }, SHAPES[shape](0, "+2"));
  return h(
    "ul.legend",
    legendEntry("Three phases", line("conductor phases3")),
    legendEntry("De-energised", line("casing dead", "conductor phases3 dead")),
    legendEntry("Two phases", line("conductor phases2", "core")),
    legendEntry("Not known if live", line("casing unknown", "conductor phases3 unknown")),
    legendEntry("One phase", line("conductor phases1")),
    legendEntry("Outside the band", line("casing outside", "conductor phases3")),
    legendEntry("Breaker", device("breaker")),
    legendEntry("Overloaded", line("conductor phases3 overloaded")),
    legendEntry("Recloser", device("recloser")),
    legendEntry("Hollow: open", device("breaker", "open")),
    legendEntry("Switch", device("switch")),
    legendEntry("No RTU: inferred", h("g.device", originBadge("inferred"))),
    legendEntry("Fuse", device("fuse")),
    legendEntry("No RTU: not known", h("g.device", originBadge("unknown"))),
    legendEntry("Transformer", device("transformer")),
    legendEntry("A fault has passed", h("g.device", faultIndicator(true))),
    legendEntry("Regulator, its step", device("regulator")),
    legendEntry("Source", device("source")),
    legendEntry("Capacitor", device("capacitor")),
    legendEntry("Generator", device("generator")),
    legendEntry("Meter", device("meter")),
    legendEntry("Load", h("g.device", SHAPES.load(90))),
    legendEntry("Flow of kW", line("conductor phases1"), h("path.arrow", { d: "M5 0L-5-5V5z" })),
  );
}

export function summary() {
  const isProfile = app.route.get("page") === "profile";
  const size = `${plural(grid.buses.length, "bus", "buses")}, ${plural(grid.nodeBus.length, "node")}`;
  return [
    h("header", h("div", h("h2", "Feeder"), h("p.quiet", `${size}, as estimated`, staleTag()))),
    figures(),
    offNormal(),
    isInstructor() && injectionForm(gridEvents()),
    h("h3", "Legend"),
    isProfile ? profileLegend() : legend(),
    !isProfile && h("p.quiet", "A bus shows its lowest phase in pu, or one that is over the band; ≠ is its unbalance."),
  ];
}
