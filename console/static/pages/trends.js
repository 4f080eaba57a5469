// Trends of any points, one chart each on a common time.

import { chart, curveKey, trendOf } from "../chart.js";
import { h } from "../dom.js";
import { grid } from "../grid.js";
import { kind } from "../kind.js";
import { searchBox } from "../search.js";
import { app, href, isInstructor, notify, recall, remember } from "../state.js";
import { SOURCES, isEstimated, value } from "../values.js";
import { choice } from "../widgets.js";

const MOST_PENS = 8;
const SPANS = [
  [60, "1 min"],
  [300, "5 min"],
  [1800, "30 min"],
  [1e9, "All"],
];

function pens() {
  const usual = kind.usualPens().map((point) => point.name);
  return recall("pens", usual).map((name) => grid.pointNamed.get(name));
}

const keep = (points) =>
  remember(
    "pens",
    points.map((point) => point.name),
  );

export function addPen(point) {
  const others = pens().filter((each) => each !== point);
  if (others.length >= MOST_PENS)
    notify(`There is room for ${MOST_PENS} trends, so ${others.pop().name} has made way.`);
  keep([point, ...others]);
}

export function trendsPage() {
  const [points, span_s] = [pens(), recall("span", 300)];
  const found = points.length > 0 && trendOf("trends", points, span_s);
  const height = Math.max(Math.min(Math.floor((app.size.height - 64) / points.length) - 40, 300), 104);
  const sources = (point) => [0, 1, 2].filter((k) => (k === 1 ? isEstimated(point) : k === 0 || isInstructor()));
  return h(
    "div.sheet",
    h(
      "div.tools",
      h("h1", "Trends"),
      searchBox("Add a point", (found) => addPen(found.point), true),
      h("span.grow"),
      choice("Time span", SPANS, span_s, (key) => remember("span", key)),
    ),
    !points.length && h("p.empty", "Add a point here, or from its faceplate."),
    points.map((point, k) =>
      h(
        "section.trend",
        { key: point.name },
        h(
          "div.tools",
          h("h2", point.name),
          h("a", { href: href(kind.placeOf(point)) }, `at ${grid.stations[point.station].name}`),
          h("span.grow"),
          sources(point).map((from) => h("span.legend", curveKey(from), ` ${SOURCES[from]} `, value(point, from))),
          h(
            "button.small",
            { "aria-label": `Remove ${point.name}`, onclick: () => keep(points.filter((each) => each !== point)) },
            "Remove",
          ),
        ),
        found ? chart(point, found.t, found.series[k], span_s, app.size.width - 50, height) : h("svg", { height }),
      ),
    ),
  );
}
