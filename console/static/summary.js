// The side panel of a balanced grid while nothing is picked: its islands, totals, security and legend.

import { h } from "./dom.js";
import { gridEvents, injectionForm } from "./faults.js";
import { grid, placeOfStation, pointOf } from "./grid.js";
import { assessmentReports, reportAge, transferNow, verdict } from "./pages/security.js";
import { app, href, isInstructor } from "./state.js";
import {
  READING,
  TAG_MEANINGS,
  TRUTH,
  chosenSource,
  formatNumber,
  islands,
  plural,
  tagOf,
  textOf,
  valueOf,
  valueWithTag,
} from "./values.js";
import { flag, legendEntry, numberCell, table } from "./widgets.js";

const MAX_ISLANDS = 6;
const SHORT_TITLES = {
  "n-1": "N-1",
  transient: "Transient",
  voltage: "Voltage margin",
  modes: "Damping",
  transfer: "Transfer limit",
  redispatch: "Redispatch",
};

function islandRow(island) {
  const isOutsideBand = Math.abs(valueOf(island.meter) - island.hz) > grid.bands.hz;
  const firstStation = grid.stations[grid.buses[island.buses[0]].station];
  return h(
    "tr",
    h(
      "th",
      { scope: "row" },
      h(
        "a",
        { href: href(placeOfStation(firstStation)), title: `With ${firstStation.name}` },
        `Island ${island.letter}`,
      ),
    ),
    numberCell(plural(island.buses.length, "bus", "buses")),
    numberCell(isOutsideBand ? flag(textOf(island.meter), "high") : valueWithTag(island.meter)),
  );
}

// Returns the rows of the total generation and of the power into rectifiers.
function totals() {
  // What is not estimated counts with its last reading, so that the total does not silently lack it.
  const sourceOf = (point) => (Number.isNaN(valueOf(point)) ? READING : chosenSource());
  const infeed = (point) => (valueOf(point, sourceOf(point)) > 3 * point?.sigma ? valueOf(point, sourceOf(point)) : 0);
  const sum = (points) => points.reduce((total, point) => total + infeed(point), 0);
  grid.infeeds ??= [
    ...new Set(
      grid.equipment
        .filter((equipment) => equipment.kind === "generator")
        .map((equipment) => pointOf("p_inj", equipment.bus)),
    ),
  ];
  const row = (name, points) =>
    h(
      "tr",
      h("th", { scope: "row", colspan: 2 }, name),
      numberCell(
        `${formatNumber(sum(points), 0)} MW`,
        points.some((point) => tagOf(point, sourceOf(point)) === "STALE") &&
          h("abbr.tag", { title: TAG_MEANINGS.STALE }, "STALE"),
      ),
    );
  return [
    row("Net generation", grid.infeeds),
    grid.converters.length > 0 &&
      row(
        "Into rectifiers",
        grid.converters.map((equipment) => pointOf("converter_p", equipment.k)),
      ),
  ];
}

function legend() {
  const line = (style) => h(`path.route.${style}`, { d: "M-13 0H13" });
  return h(
    "ul.legend",
    legendEntry("Substation", h("g.station", h("rect.plain", { x: -5, y: -5, width: 10, height: 10 }))),
    legendEntry(
      "With generation",
      h("g.station", h("circle", { r: 7.5 }), h("path.sign", { d: "M-5 0q2.5-6 5 0t5 0" })),
    ),
    legendEntry("Flow of MW", line("weight1"), h("path.arrow", { d: "M5 0L-5-5V5z" })),
    grid.converters.length > 0 &&
      legendEntry(
        "Converters",
        h("g.station", h("rect", { x: -7, y: -7, width: 14, height: 14 }), h("path.sign", { d: "M-4-4v8L3 0zM3-4v8" })),
      ),
    legendEntry("Dead", line("weight1.dead")),
    legendEntry("Open end", line("weight1"), h("path.gap", { d: "M-3.5-3.5h7v7h-7z" })),
  );
}

export function summary() {
  const deadCount = grid.buses.filter((bus, k) => !bus.internal && app.data.island[k] < 0).length;
  const liveIslands = islands();
  return [
    h(
      "header",
      h(
        "div",
        h("h2", "System"),
        h("p.quiet", `${plural(grid.stations.length, "substation")}, ${plural(grid.buses.length, "bus", "buses")}`),
      ),
    ),
    table(null, [
      liveIslands.slice(0, MAX_ISLANDS).map(islandRow),
      liveIslands.length > MAX_ISLANDS &&
        h("tr", h("td", { colspan: 3 }, `and ${liveIslands.length - MAX_ISLANDS} smaller islands`)),
      deadCount > 0 &&
        h("tr", h("th", { scope: "row", colspan: 2 }, "Dead"), numberCell(flag(plural(deadCount, "bus", "buses")))),
      totals(),
    ]),
    assessmentReports().length > 0 && [
      h("h3", h("a", { href: href({ page: "security" }) }, "Security")),
      table(
        null,
        assessmentReports().map(([name, report]) =>
          h(
            "tr",
            { title: report?.text },
            h("th", { scope: "row" }, SHORT_TITLES[name]),
            h("td", verdict(name, report)),
            numberCell(
              h(
                "span.quiet",
                {
                  title:
                    name === "transfer" && report && `The transfer is now ${formatNumber(transferNow(report), 0)} MW`,
                },
                reportAge(report),
              ),
            ),
          ),
        ),
      ),
    ],
    h("h3", "Legend"),
    legend(),
    chosenSource() !== TRUTH && h("p.quiet", "Dead parts and islands are as the estimator has them."),
    isInstructor() && injectionForm(gridEvents()),
  ];
}
