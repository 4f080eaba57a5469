// A trend of one point. Its curves differ by line style, and a gap is a time without a good value.

import { h } from "./dom.js";
import { load } from "./net.js";
import { app, redraw } from "./state.js";
import { SOURCES, clock, digitsOf, fixed, format, statesOf } from "./values.js";

const STEPS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400];
const CURVES = ["reading", "estimate", "truth"];
let cursor = null;

export function trendOf(name, points, span_s) {
  const stamp = `${app.view.epoch} ${app.view.phase} ${app.replay ? app.view.t : app.view.phase === "running" ? Math.floor(performance.now() / 500) : ""}`;
  const query = { rows: points.map((point) => point.row).join(), span_s };
  const found = load(name, "trend", query, stamp, app.replay ? { at: app.view.t } : {});
  return found?.t?.length ? found : null;
}

// At round values that are at least so far apart.
export function ticksOf(low, high, apart) {
  const power = 10 ** Math.floor(Math.log10(apart));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((each) => each >= apart);
  const ticks = [];
  for (let k = Math.ceil(low / step); k * step <= high; k++) ticks.push(k * step);
  return { ticks, label: (tick) => fixed(tick, Math.max(0, -Math.floor(Math.log10(step) + 1e-9))) };
}

function scaleOf(point, series) {
  if (statesOf(point)) return { low: -0.25, high: 1.25, ticks: [0, 1], label: (tick) => statesOf(point)[tick] };
  const known = series
    .flat()
    .filter((each) => each !== null)
    .map((each) => each * point.scale);
  const [least, most] = known.length ? [Math.min(...known), Math.max(...known)] : [0, 1];
  const half = Math.max((most - least) * 0.58, 12 * point.sigma * point.scale, 3 * 10 ** -digitsOf(point));
  const [low, high] = [(least + most) / 2 - half, (least + most) / 2 + half];
  return { low, high, ...ticksOf(low, high, half / 2) };
}

export function chart(point, times, series, span_s, width, height) {
  const [left, right, top, bottom] = [56, width - 16, 16, height - 18];
  const end = Math.max(times.at(-1), Math.min(span_s, 30));
  const start = Math.max(end - span_s, 0);
  const { low, high, ticks, label } = scaleOf(point, series);
  const x = (t) => (left + ((t - start) / (end - start)) * (right - left)).toFixed(1);
  const y = (value) => (bottom - ((value - low) / (high - low)) * (bottom - top)).toFixed(1);
  const every = STEPS_S.find((step) => ((right - left) * step) / (end - start) > 70) ?? end;
  const marks = Array.from(
    { length: Math.floor(end / every) - Math.ceil(start / every) + 1 },
    (_, k) => (Math.ceil(start / every) + k) * every,
  );
  const curve = (values) =>
    values
      .map((each, k) => {
        if (each === null) return "";
        const [px, py] = [x(times[k]), y(each * point.scale)];
        return k === 0 || values[k - 1] === null ? `M${px} ${py}` : point.sigma ? `L${px} ${py}` : `H${px}V${py}`;
      })
      .join("");
  const at = cursor === null ? -1 : times.findIndex((t) => t >= start + cursor * (end - start));
  const said =
    at >= 0 &&
    series
      .map(
        (values, k) => values[at] !== null && `${SOURCES[k].toLowerCase()} ${format(point, values[at] * point.scale)}`,
      )
      .filter(Boolean);
  const move = (share) => {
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
        move((event.clientX - event.currentTarget.getBoundingClientRect().left - left) / (right - left)),
      onpointerleave: () => move(null),
    },
    h("rect.plot", { x: left, y: top, width: right - left, height: bottom - top }),
    h("path.rule", {
      d: [
        ...ticks.map((tick) => `M${left} ${y(tick)}H${right}`),
        ...marks.map((t) => `M${x(t)} ${top}V${bottom}`),
      ].join(""),
    }),
    ticks.map((tick) => h("text.end", { x: left - 5, y: Number(y(tick)) + 3.5 }, label(tick))),
    marks.map((t) => h("text.middle", { x: x(t), y: height - 4 }, clock(t))),
    h("text.end", { x: left - 5, y: 9 }, point.unit),
    series.map((values, k) => h("path.curve", { class: CURVES[k], d: curve(values) })),
    said && [
      h("path.cursor", { d: `M${x(times[at])} ${top}V${bottom}` }),
      h("text", { x: left + 4, y: 11 }, [clock(times[at], true), ...said.slice(0, width > 500 ? 3 : 1)].join(" · ")),
    ],
  );
}

export const curveKey = (k) =>
  h("svg.key", { viewBox: "0 0 26 10", "aria-hidden": "true" }, h("path.curve", { class: CURVES[k], d: "M0 5H26" }));
