// The side panel while nothing is picked: the feeder's extremes, what is not as it normally is, and the legend.

import { h } from "../dom.js";
import { injectionForm, ofGrid } from "../faults.js";
import { grid } from "../grid.js";
import { app, isInstructor } from "../state.js";
import { ESTIMATE, READING, fixed, plural, valueOf } from "../values.js";
import { flag, legendEntry as entry, number, table } from "../widgets.js";
import { linkTo, staleTag } from "./faceplates.js";
import { isSwitch, phaseName } from "./model.js";
import { profileLegend } from "./profile.js";
import { derived, isOffNormal, isOutside, kilo, positionOf, positionWords, stateOf, survey } from "./survey.js";
import { SHAPES, badge, indicator } from "./symbols.js";

const MOST_LISTED = 8;

// The place of the greatest, or -1.
function greatest(values, sign = 1) {
  let best = -1;
  for (let k = 0; k < values.length; k++) if (sign * values[k] > (best < 0 ? -Infinity : sign * values[best])) best = k;
  return best;
}

function extremes() {
  const { vm, unbalance, loading, state } = survey();
  const count = (word) => grid.buses.filter((bus) => stateOf(bus.nodes, state) === word).length;
  return {
    nodes: [greatest(vm, -1), greatest(vm)],
    bus: greatest(unbalance),
    branch: greatest(loading),
    dead: count("dead") + count("partly"),
    unknown: count("unknown"),
  };
}

function figures() {
  const { vm, unbalance, loading, p } = survey();
  const { nodes, bus, branch, dead, unknown } = derived("extremes", extremes);
  const row = (name, where, text, isAbnormal) =>
    h(
      "tr",
      h("th", { scope: "row" }, name),
      h("td.where", where),
      number(isAbnormal ? flag(text, isAbnormal === true ? "medium" : isAbnormal) : text),
    );
  const total = (elements) => elements.reduce((sum, each) => sum + (p[each.power] || 0), 0);
  const ofNode = (name, node) => {
    const own = grid.buses[grid.nodeBus[node]];
    return (
      own &&
      row(name, linkTo(own, `${own.name}.${phaseName(node)}`), `${fixed(vm[node], 3)} pu`, isOutside(node, vm[node]))
    );
  };
  const link = (element) => linkTo(element, element.name);
  return table(null, [
    nodes[0] >= 0 && row("From the sources", "", kilo(total(grid.sources), "kW")),
    nodes[0] >= 0 && grid.generators.length > 0 && row("From generators", "", kilo(-total(grid.generators), "kW")),
    ofNode("Lowest voltage", nodes[0]),
    ofNode("Highest voltage", nodes[1]),
    bus >= 0 &&
      row(
        "Most unbalance",
        link(grid.buses[bus]),
        `${fixed(unbalance[bus], 1)} %`,
        unbalance[bus] > grid.unbalance_pct,
      ),
    loading[branch] > 0 &&
      row("Highest loading", link(grid.branches[branch]), `${fixed(loading[branch], 0)} %`, loading[branch] > 100),
    dead > 0 && row("De-energised", "", plural(dead, "bus", "buses"), true),
    unknown > 0 && row("Not known to be live", "", plural(unknown, "bus", "buses"), "low"),
  ]);
}

function offNormal() {
  const moved = grid.settings
    .filter((setting) => isSwitch(setting.owner))
    .map((setting) => [setting, positionOf(setting, ESTIMATE)])
    .filter(([setting, position]) => isOffNormal(setting, position))
    .map(([setting, position]) => [setting.owner, positionWords(setting, position)]);
  const having = (kind, test, said) =>
    (grid.byKind[kind] ?? [])
      .filter((point) => test(valueOf(point, READING)))
      .map((point) => [point.owner, said(point)]);
  const all = [
    ...moved,
    ...having(
      "fault",
      (value) => value > 0.5,
      () => "a fault has passed",
    ),
    ...having(
      "auto",
      (value) => value < 0.5,
      (point) => (point.name.startsWith("auto:reclose:") ? "reclosing off" : "control off"),
    ),
  ];
  return (
    all.length > 0 && [
      h("h3", "Off normal"),
      table(
        null,
        all
          .slice(0, MOST_LISTED)
          .map(([element, text]) => h("tr", h("th.where", { scope: "row" }, linkTo(element)), number(text))),
      ),
      all.length > MOST_LISTED && h("p.quiet", `and ${all.length - MOST_LISTED} more`),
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
    entry("Three phases", line("conductor phases3")),
    entry("De-energised", line("casing dead", "conductor phases3 dead")),
    entry("Two phases", line("conductor phases2", "core")),
    entry("Not known if live", line("casing unknown", "conductor phases3 unknown")),
    entry("One phase", line("conductor phases1")),
    entry("Outside the band", line("casing outside", "conductor phases3")),
    entry("Breaker", device("breaker")),
    entry("Overloaded", line("conductor phases3 overloaded")),
    entry("Recloser", device("recloser")),
    entry("Hollow: open", device("breaker", "open")),
    entry("Switch", device("switch")),
    entry("No RTU: inferred", h("g.device", badge("inferred"))),
    entry("Fuse", device("fuse")),
    entry("No RTU: not known", h("g.device", badge("unknown"))),
    entry("Transformer", device("transformer")),
    entry("A fault has passed", h("g.device", indicator(true))),
    entry("Regulator, its step", device("regulator")),
    entry("Source", device("source")),
    entry("Capacitor", device("capacitor")),
    entry("Generator", device("generator")),
    entry("Meter", device("meter")),
    entry("Load", h("g.device", SHAPES.load(90))),
    entry("Flow of kW", line("conductor phases1"), h("path.arrow", { d: "M5 0L-5-5V5z" })),
  );
}

export function summary() {
  const isProfile = app.route.get("page") === "profile";
  const size = `${plural(grid.buses.length, "bus", "buses")}, ${plural(grid.nodeBus.length, "node")}`;
  return [
    h("header", h("div", h("h2", "Feeder"), h("p.quiet", `${size}, as estimated`, staleTag()))),
    figures(),
    offNormal(),
    isInstructor() && injectionForm(ofGrid()),
    h("h3", "Legend"),
    isProfile ? profileLegend() : legend(),
    !isProfile && h("p.quiet", "A bus shows its lowest phase in pu, or one that is over the band; ≠ is its unbalance."),
  ];
}
