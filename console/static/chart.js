// The trend chart of one point. Its curves differ by line style, and a gap is a time without a good value.

import { h } from "./dom.js";
import { loadCached } from "./net.js";
import { app, redraw } from "./state.js";
import { SOURCE_NAMES, digitsOf, formatClock, formatNumber, formatValue, statesOf } from "./values.js";

const TIME_STEPS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400];
const CURVE_STYLES = ["reading", "estimate", "truth"];
const REFRESH_MS = 500;
// Where the pointer is, as a share of a chart's width, or null. All charts show the cursor at the same time.
let cursor = null;

// Returns a string that changes whenever the trends must be loaded again.
function refreshStamp() {
  const { epoch, phase, t } = app.view;
  if (app.replay) return `${epoch} ${phase} ${t}`;
  if (phase === "running") return `${epoch} ${phase} ${Math.floor(performance.now() / REFRESH_MS)}`;
  return `${epoch} ${phase}`;
}

// Returns the past values of some points, or null until they have come. `name` tells the callers apart.
export function loadTrend(name, points, span_s) {
  const stamp = refreshStamp();
  const query = { rows: points.map((point) => point.row).join(), span_s };
  const trend = loadCached(name, "trend", query, stamp, app.replay ? { at: app.view.t } : {});
  return trend?.t?.length ? trend : null;
}

// Returns the ticks of an axis, at round values that are at least `minStep` apart, and a function that labels one.
export function axisTicks(low, high, minStep) {
  const power = 10 ** Math.floor(Math.log10(minStep));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((candidate) => candidate >= minStep);
  const ticks = [];
  for (let k = Math.ceil(low / step); k * step <= high; k++) ticks.push(k * step);
  return { ticks, label: (tick) => formatNumber(tick, Math.max(0, -Math.floor(Math.log10(step) + 1e-9))) };
}

// Returns the vertical axis for a point's series. It is never so fine that the meter's noise fills it.
function verticalAxis(point, series) {
  if (statesOf(point)) return { low: -0.25, high: 1.25, ticks: [0, 1], label: (tick) => statesOf(point)[tick] };
  const known = series
    .flat()
    .filter((value) => value !== null)
    .map((value) => value * point.scale);
  const [lowest, highest] = known.length ? [Math.min(...known), Math.max(...known)] : [0, 1];
  const halfRange = Math.max((highest - lowest) * 0.58, 12 * point.sigma * point.scale, 3 * 10 ** -digitsOf(point));
  const low = (lowest + highest) / 2 - halfRange;
  const high = (lowest + highest) / 2 + halfRange;
  return { low, high, ...axisTicks(low, high, halfRange / 2) };
}

// Returns the chart of one point. `series` has its readings, its estimates, and for the instructor its true values.
export function trendChart(point, times, series, span_s, width, height) {
  const left = 56;
  const right = width - 16;
  const top = 16;
  const bottom = height - 18;
  const end = Math.max(times.at(-1), Math.min(span_s, 30));
  const start = Math.max(end - span_s, 0);
  const { low, high, ticks, label } = verticalAxis(point, series);
  const x = (t) => (left + ((t - start) / (end - start)) * (right - left)).toFixed(1);
  const y = (value) => (bottom - ((value - low) / (high - low)) * (bottom - top)).toFixed(1);
  const tickStep_s = TIME_STEPS_S.find((step) => ((right - left) * step) / (end - start) > 70) ?? end;
  const timeTicks = Array.from(
    { length: Math.floor(end / tickStep_s) - Math.ceil(start / tickStep_s) + 1 },
    (_, k) => (Math.ceil(start / tickStep_s) + k) * tickStep_s,
  );
  const curve = (values) =>
    values
      .map((value, k) => {
        if (value === null) return "";
        const px = x(times[k]);
        const py = y(value * point.scale);
        if (k === 0 || values[k - 1] === null) return `M${px} ${py}`;
        // A point without noise, such as a status or a set-point, changes in steps.
        return point.sigma ? `L${px} ${py}` : `H${px}V${py}`;
      })
      .join("");
  const cursorIndex = cursor === null ? -1 : times.findIndex((t) => t >= start + cursor * (end - start));
  const readout = (values, k) =>
    values[cursorIndex] !== null &&
    `${SOURCE_NAMES[k].toLowerCase()} ${formatValue(point, values[cursorIndex] * point.scale)}`;
  const readouts = cursorIndex >= 0 && series.map(readout).filter(Boolean);
  const moveCursor = (share) => {
    cursor = share;
    redraw();
  };
  return h(
    "svg.chart",
    {
      width,
      height,
      role: "img",
      "aria-label": `Trend of ${point.name}`,
      onpointermove: (event) =>
        moveCursor((event.clientX - event.currentTarget.getBoundingClientRect().left - left) / (right - left)),
      onpointerleave: () => moveCursor(null),
    },
    h("rect.plot", { x: left, y: top, width: right - left, height: bottom - top }),
    h("path.rule", {
      d: [
        ...ticks.map((tick) => `M${left} ${y(tick)}H${right}`),
        ...timeTicks.map((t) => `M${x(t)} ${top}V${bottom}`),
      ].join(""),
    }),
    ticks.map((tick) => h("text.end", { x: left - 5, y: Number(y(tick)) + 3.5 }, label(tick))),
    timeTicks.map((t) => h("text.middle", { x: x(t), y: height - 4 }, formatClock(t))),
    h("text.end", { x: left - 5, y: 9 }, point.unit),
    series.map((values, k) => h("path.curve", { class: CURVE_STYLES[k], d: curve(values) })),
    readouts && [
      h("path.cursor", { d: `M${x(times[cursorIndex])} ${top}V${bottom}` }),
      h(
        "text",
        { x: left + 4, y: 11 },
        [formatClock(times[cursorIndex], true), ...readouts.slice(0, width > 500 ? 3 : 1)].join(" · "),
      ),
    ],
  );
}

// Returns the sample of a source's line style for a legend.
export const curveKey = (source) =>
  h(
    "svg.key",
    { viewBox: "0 0 26 10", "aria-hidden": "true" },
    h("path.curve", { class: CURVE_STYLES[source], d: "M0 5H26" }),
  );
