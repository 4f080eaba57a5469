// The side panel: the faceplate of what is picked, or else a summary of the system.

import { alarmIcon, alarmText, alarmsOn, areAlarmsFrozen, handleAlarms, isUnacknowledged } from "./alarms.js";
import { loadTrend, trendChart } from "./chart.js";
import { commandForm } from "./control.js";
import { h } from "./dom.js";
import { injectionForm } from "./faults.js";
import { grid, placeOfStation } from "./grid.js";
import { networkKind } from "./network_kind.js";
import { addTrend } from "./pages/trends.js";
import { app, href, isInstructor, loadSetting, navigate, pick, saveSetting } from "./state.js";
import {
  ESTIMATE,
  READING,
  TAG_MEANINGS,
  availableSources,
  isEstimated,
  tagOf,
  textOf,
  valueWithTag,
} from "./values.js";
import { numberCell, table } from "./widgets.js";

const MAX_ALARMS = 6;
const TREND_S = 120;

// Returns a table with each point's reading and estimate, and for the instructor its true value.
function pointTable(points) {
  const sources = availableSources();
  const cell = (point, from) => {
    if (from !== ESTIMATE) return valueWithTag(point, from);
    return isEstimated(point) && (tagOf(point, from) === "STALE" ? valueWithTag(point, from) : textOf(point, from));
  };
  const rows = points
    .filter((row) => row.length === 1 || row[1])
    .map(([label, point]) =>
      point
        ? h(
            "tr",
            h(
              "th",
              { scope: "row" },
              h("button.link", { title: point.name, onclick: () => pick(`point:${point.row}`) }, label),
            ),
            sources.map((from) => numberCell(cell(point, from))),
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
    alarmIcon(alarm),
    h("span", alarmText(alarm)),
    isUnacknowledged(alarm) &&
      h(
        "button.small",
        {
          disabled: areAlarmsFrozen(),
          "aria-label": `Acknowledge: ${alarm.text}`,
          onclick: () => handleAlarms("acknowledge", [alarm]),
        },
        "Ack",
      ),
  );
}

function smallTrend(point) {
  const trend = loadTrend("faceplate", [point], TREND_S);
  const addToTrends = () => {
    addTrend(point);
    navigate({ page: "trends" });
  };
  return [
    trend ? trendChart(point, trend.t, trend.series[0], TREND_S, app.panelWidth - 26, 130) : h("svg", { height: 130 }),
    h("p", h("button.small", { onclick: addToTrends }, "Add to trends")),
  ];
}

// Returns the list of all of a station's points, which a button shows and hides.
function allPoints(station) {
  const rows = grid.pointsAt(station.index);
  const isOpen = loadSetting("all points", false);
  const row = (point) =>
    h(
      "tr",
      h(
        "th",
        { scope: "row" },
        h("button.link.long", { title: point.name, onclick: () => pick(`point:${point.row}`) }, point.name),
      ),
      numberCell(valueWithTag(point)),
    );
  return [
    h(
      "p",
      h(
        "button.small",
        { "aria-expanded": String(isOpen), onclick: () => saveSetting("all points", !isOpen) },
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

// Draws a faceplate from its description. `here` is the station on view, which needs no link.
function faceplate(plate, { isPicked, here }) {
  const controls = (plate.controls || []).filter(([, point]) => point?.accepts);
  const tags = new Set(plate.points.map(([, point]) => tagOf(point, READING)).filter(Boolean));
  const alarms = [...new Set((plate.alarms ?? []).flatMap(alarmsOn))];
  const commands = controls.length > 0 && [
    h("h3", "Control"),
    controls.map(([label, point]) => commandForm(point, label)),
  ];
  const elsewhere = [...new Set(plate.stations ?? [])].filter((station) => station !== here);
  return [
    h(
      "header",
      h("div", h("h2", plate.title), h("p.quiet", plate.kind)),
      isPicked && h("button.small", { "aria-label": "Close the faceplate", onclick: () => pick(null) }, "✕"),
    ),
    alarms.length > 0 && h("ul.standing", alarms.slice(0, MAX_ALARMS).map(alarmLine)),
    plate.facts &&
      table(
        null,
        plate.facts.map(([name, text]) => h("tr", h("th", { scope: "row" }, name), numberCell(text))),
      ),
    plate.controlsFirst && commands,
    plate.estimated,
    pointTable(plate.points),
    [...tags].map((tag) => h("p.quiet", h("abbr.tag", tag), ` ${TAG_MEANINGS[tag]}`)),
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
    plate.listsPointsOf && [
      !isPicked && h("p.quiet", "Pick a breaker, a device or a value on the diagram for its faceplate."),
      allPoints(plate.listsPointsOf),
    ],
  ];
}

// Returns the description of the faceplate that the address picks, or null if it picks no element.
function pickedFaceplate() {
  const [elementType, index] = (app.route.get("pick") ?? "").split(":");
  const counts = networkKind.elementCounts();
  return Object.hasOwn(counts, elementType) && /^\d+$/.test(index) && Number(index) < counts[elementType]
    ? networkKind.faceplates[elementType](Number(index))
    : null;
}

function panelContent(station) {
  const plate = pickedFaceplate();
  if (plate) return faceplate(plate, { isPicked: true, here: station });
  if (station) return faceplate(networkKind.faceplates.station(station.index), { isPicked: false, here: station });
  return networkKind.summary();
}

// Returns the side panel. `station` is the one on view, if any.
export function sidePanel(station) {
  return h(
    "aside",
    { tabindex: -1, "aria-label": "Faceplate" },
    h("div", { key: `${app.route}` }, panelContent(station)),
  );
}
