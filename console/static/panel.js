// The side panel: the faceplate of what is picked, or else a summary of the system.

import { alarmText, alarmsOn, handle, icon, isFrozen, isUnseen } from "./alarms.js";
import { chart, trendOf } from "./chart.js";
import { controlsFor } from "./control.js";
import { h } from "./dom.js";
import { injectionForm, ofGrid } from "./faults.js";
import { grid, placeOfStation, pointOf } from "./grid.js";
import { kind } from "./kind.js";
import { TITLES, age, transferNow, reports, verdict } from "./pages/security.js";
import { addPen } from "./pages/trends.js";
import { app, go, href, isInstructor, pick, recall, remember } from "./state.js";
import {
  ESTIMATE,
  READING,
  TAGS,
  TRUTH,
  fixed,
  isEstimated,
  islands,
  plural,
  source,
  tagOf,
  textOf,
  value,
  valueOf,
} from "./values.js";
import { flag, legendEntry as entry, number, table } from "./widgets.js";

const MOST_ISLANDS = 6;
const TREND_S = 120;

function pointTable(points) {
  const sources = [READING, ESTIMATE, ...(isInstructor() ? [TRUTH] : [])];
  const cell = (point, from) => {
    if (from !== ESTIMATE) return value(point, from);
    return isEstimated(point) && (tagOf(point, from) === "STALE" ? value(point, from) : textOf(point, from));
  };
  const rows = points
    .filter((each) => each.length === 1 || each[1])
    .map(([label, point]) =>
      point
        ? h(
            "tr",
            h(
              "th",
              { scope: "row" },
              h("button.link", { title: point.name, onclick: () => pick(`point:${point.row}`) }, label),
            ),
            sources.map((from) => number(cell(point, from))),
          )
        : h("tr.group", h("th", { colspan: 4 }, label)),
    );
  return (
    rows.length > 0 &&
    h("div.points", table(["", ">Telemetry", ">Estimate", ">Truth"].slice(0, sources.length + 1), rows))
  );
}

function alarmLine(alarm) {
  return h(
    "li",
    { key: `${alarm.kind} ${alarm.element}` },
    icon(alarm),
    h("span", alarmText(alarm)),
    isUnseen(alarm) &&
      h(
        "button.small",
        {
          disabled: isFrozen(),
          "aria-label": `Acknowledge: ${alarm.text}`,
          onclick: () => handle("acknowledge", [alarm]),
        },
        "Ack",
      ),
  );
}

function smallTrend(point) {
  const found = trendOf("faceplate", [point], TREND_S);
  return [
    found ? chart(point, found.t, found.series[0], TREND_S, app.panelWidth - 26, 130) : h("svg", { height: 130 }),
    h("p", h("button.small", { onclick: () => (addPen(point), go({ page: "trends" })) }, "Add to trends")),
  ];
}

function allPoints(station) {
  const rows = grid.pointsAt(station.index);
  const isOpen = recall("all points", false);
  const row = (point) =>
    h(
      "tr",
      h(
        "th",
        { scope: "row" },
        h("button.link.long", { title: point.name, onclick: () => pick(`point:${point.row}`) }, point.name),
      ),
      number(value(point)),
    );
  return [
    h(
      "p",
      h(
        "button.small",
        { "aria-expanded": String(isOpen), onclick: () => remember("all points", !isOpen) },
        `${isOpen ? "Hide" : "Show"} its ${rows.length} points`,
      ),
    ),
    isOpen &&
      table(
        null,
        rows.map((k) => row(grid.points[k])),
      ),
  ];
}

function faceplate(plate, isPicked, here) {
  const controls = (plate.controls || []).filter(([, point]) => point?.accepts);
  const tags = new Set(plate.points.map(([, point]) => tagOf(point, READING)).filter(Boolean));
  const alarms = [...new Set((plate.alarms ?? []).flatMap(alarmsOn))];
  const commands = controls.length > 0 && [
    h("h3", "Control"),
    controls.map(([label, point]) => controlsFor(point, label)),
  ];
  const elsewhere = [...new Set(plate.stations ?? [])].filter((station) => station !== here);
  return [
    h(
      "header",
      h("div", h("h2", plate.title), h("p.quiet", plate.kind)),
      isPicked && h("button.small", { "aria-label": "Close the faceplate", onclick: () => pick(null) }, "✕"),
    ),
    alarms.length > 0 && h("ul.standing", alarms.slice(0, 6).map(alarmLine)),
    plate.facts &&
      table(
        null,
        plate.facts.map(([name, text]) => h("tr", h("th", { scope: "row" }, name), number(text))),
      ),
    plate.controlsFirst && commands,
    plate.estimated,
    pointTable(plate.points),
    [...tags].map((tag) => h("p.quiet", h("abbr.tag", tag), ` ${TAGS[tag]}`)),
    plate.trend && smallTrend(plate.trend),
    !plate.controlsFirst && commands,
    elsewhere.length > 0 &&
      h(
        "p.places",
        elsewhere.map((station) =>
          h("a", { href: href({ ...placeOfStation(station), pick: app.route.get("pick") }) }, `Go to ${station.name}`),
        ),
      ),
    plate.links,
    isInstructor() && injectionForm(plate.faults),
    plate.lists && [
      !isPicked && h("p.quiet", "Pick a breaker, a device or a value on the diagram for its faceplate."),
      allPoints(plate.lists),
    ],
  ];
}

function islandRow(island) {
  const off = Math.abs(valueOf(island.meter) - island.hz) > grid.bands.hz;
  const first = grid.stations[grid.buses[island.buses[0]].station];
  return h(
    "tr",
    h(
      "th",
      { scope: "row" },
      h("a", { href: href(placeOfStation(first)), title: `With ${first.name}` }, `Island ${island.letter}`),
    ),
    number(plural(island.buses.length, "bus", "buses")),
    number(off ? flag(textOf(island.meter), "high") : value(island.meter)),
  );
}

function totals() {
  // What is not estimated counts with its last reading, so that the total does not silently lack it.
  const from = (point) => (Number.isNaN(valueOf(point)) ? READING : source());
  const infeed = (point) => (valueOf(point, from(point)) > 3 * point?.sigma ? valueOf(point, from(point)) : 0);
  const sum = (points) => points.reduce((total, point) => total + infeed(point), 0);
  grid.infeeds ??= [
    ...new Set(grid.equipment.filter((each) => each.kind === "generator").map((each) => pointOf("p_inj", each.bus))),
  ];
  const row = (name, points) =>
    h(
      "tr",
      h("th", { scope: "row", colspan: 2 }, name),
      number(
        `${fixed(sum(points), 0)} MW`,
        points.some((point) => tagOf(point, from(point)) === "STALE") && h("abbr.tag", { title: TAGS.STALE }, "STALE"),
      ),
    );
  return [
    row("Net generation", grid.infeeds),
    grid.converters.length > 0 &&
      row(
        "Into rectifiers",
        grid.converters.map((each) => pointOf("converter_p", each.k)),
      ),
  ];
}

function legend() {
  const line = (style) => h(`path.route.${style}`, { d: "M-13 0H13" });
  return h(
    "ul.legend",
    entry("Substation", h("g.station", h("rect.plain", { x: -5, y: -5, width: 10, height: 10 }))),
    entry("With generation", h("g.station", h("circle", { r: 7.5 }), h("path.sign", { d: "M-5 0q2.5-6 5 0t5 0" }))),
    entry("Flow of MW", line("weight1"), h("path.arrow", { d: "M5 0L-5-5V5z" })),
    grid.converters.length > 0 &&
      entry(
        "Converters",
        h("g.station", h("rect", { x: -7, y: -7, width: 14, height: 14 }), h("path.sign", { d: "M-4-4v8L3 0zM3-4v8" })),
      ),
    entry("Dead", line("weight1.dead")),
    entry("Open end", line("weight1"), h("path.gap", { d: "M-3.5-3.5h7v7h-7z" })),
  );
}

export function summary() {
  const dead = grid.buses.filter((bus, k) => !bus.internal && app.data.island[k] < 0).length;
  const own = islands();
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
      own.slice(0, MOST_ISLANDS).map(islandRow),
      own.length > MOST_ISLANDS && h("tr", h("td", { colspan: 3 }, `and ${own.length - MOST_ISLANDS} smaller islands`)),
      dead > 0 && h("tr", h("th", { scope: "row", colspan: 2 }, "Dead"), number(flag(plural(dead, "bus", "buses")))),
      totals(),
    ]),
    reports().length > 0 && [
      h("h3", h("a", { href: href({ page: "security" }) }, "Security")),
      table(
        null,
        reports().map(([name, report]) =>
          h(
            "tr",
            { title: report?.text },
            h(
              "th",
              { scope: "row" },
              TITLES[name].replace(/Contingencies \(|\)| stability|Suggested /g, "").replace(/^r/, "R"),
            ),
            h("td", verdict(name, report)),
            number(
              h(
                "span.quiet",
                { title: name === "transfer" && report && `The transfer is now ${fixed(transferNow(report), 0)} MW` },
                age(report),
              ),
            ),
          ),
        ),
      ),
    ],
    h("h3", "Legend"),
    legend(),
    source() !== TRUTH && h("p.quiet", "Dead parts and islands are as the estimator has them."),
    isInstructor() && injectionForm(ofGrid()),
  ];
}

function picked() {
  const [what, k] = (app.route.get("pick") ?? "").split(":");
  const counts = kind.counts();
  return Object.hasOwn(counts, what) && /^\d+$/.test(k) && Number(k) < counts[what]
    ? kind.faceplates[what](Number(k))
    : null;
}

export function panel(station) {
  const plate = picked();
  const content = plate
    ? faceplate(plate, true, station)
    : station
      ? faceplate(kind.faceplates.station(station.index), false, station)
      : kind.summary();
  return h("aside", { tabindex: -1, "aria-label": "Faceplate" }, h("div", { key: `${app.route}` }, content));
}
