// The trends page: a chart for each chosen point, on a common time axis.

import { curveKey, loadTrend, trendChart } from "../chart.js";
import { h } from "../dom.js";
import { grid } from "../grid.js";
import { networkKind } from "../network_kind.js";
import { searchBox } from "../search.js";
import { app, href, loadSetting, notify, saveSetting } from "../state.js";
import { ESTIMATE, SOURCE_NAMES, availableSources, isEstimated, valueWithTag } from "../values.js";
import { buttonGroup } from "../widgets.js";

const MAX_TRENDS = 8;
const SPANS = [
  [60, "1 min"],
  [300, "5 min"],
  [1800, "30 min"],
  [1e9, "All"],
];

function trendPoints() {
  const defaults = networkKind.defaultTrendPoints().map((point) => point.name);
  return loadSetting("pens", defaults).map((name) => grid.pointNamed.get(name));
}

const saveTrendPoints = (points) =>
  saveSetting(
    "pens",
    points.map((point) => point.name),
  );

// Puts a point at the top of the trends page. If that is full, the last point makes way.
export function addTrend(point) {
  const others = trendPoints().filter((other) => other !== point);
  if (others.length >= MAX_TRENDS) {
    notify(`There is room for ${MAX_TRENDS} trends, so ${others.pop().name} has made way.`);
  }
  saveTrendPoints([point, ...others]);
}

export function trendsPage() {
  const points = trendPoints();
  const span_s = loadSetting("span", 300);
  const trend = points.length > 0 && loadTrend("trends", points, span_s);
  const height = Math.max(Math.min(Math.floor((app.size.height - 64) / points.length) - 40, 300), 104);
  const sources = (point) => availableSources().filter((from) => from !== ESTIMATE || isEstimated(point));
  return h(
    "div.sheet",
    h(
      "div.tools",
      h("h1", "Trends"),
      searchBox("Add a point", (entry) => addTrend(entry.point), true),
      h("span.grow"),
      buttonGroup("Time span", SPANS, span_s, (key) => saveSetting("span", key)),
    ),
    !points.length && h("p.empty", "Add a point here, or from its faceplate."),
    points.map((point, k) =>
      h(
        "section.trend",
        { key: point.name },
        h(
          "div.tools",
          h("h2", point.name),
          h("a", { href: href(networkKind.placeOfPoint(point)) }, `at ${grid.stations[point.station].name}`),
          h("span.grow"),
          sources(point).map((from) =>
            h("span.legend", curveKey(from), ` ${SOURCE_NAMES[from]} `, valueWithTag(point, from)),
          ),
          h(
            "button.small",
            {
              "aria-label": `Remove ${point.name}`,
              onclick: () => saveTrendPoints(points.filter((other) => other !== point)),
            },
            "Remove",
          ),
        ),
        trend ? trendChart(point, trend.t, trend.series[k], span_s, app.size.width - 50, height) : h("svg", { height }),
      ),
    ),
  );
}
