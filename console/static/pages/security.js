// What the monitor last said of each assessment, and how old that is.

import { selectButton } from "../control.js";
import { h } from "../dom.js";
import { busName, grid, placeOf, placeOfBus, placeOfEnd } from "../grid.js";
import { app, href } from "../state.js";
import { ESTIMATE, READING, fixed, format, seconds, value, valueOf } from "../values.js";
import { flag, number, table } from "../widgets.js";

export const TITLES = {
  "n-1": "Contingencies (N-1)",
  transient: "Transient stability",
  voltage: "Voltage margin",
  modes: "Damping",
  transfer: "Transfer limit",
  redispatch: "Suggested redispatch",
};
const STATES = {
  normal: "No limit is broken, and every assessment is met.",
  alert: "No limit is broken, but an assessment is not met.",
  emergency: "A limit alarm is active.",
  unknown: "No limit is broken, but the assessments are missing or stale.",
};

const amount = (each, digits, unit) => (each === null ? "–" : `${fixed(each, digits)} ${unit}`.replace(" °", "°"));
const bus = (id) =>
  grid.busNamed.has(id)
    ? h("a", { href: href(placeOfBus(grid.busNamed.get(id))) }, `Bus ${busName(grid.busNamed.get(id))}`)
    : id;

function outage(name) {
  const k = grid.branchNamed.get(name.replace(/^\S+ /, "")) ?? grid.branchNamed.get(name);
  return h("td.wrap", k === undefined ? name : h("a", { href: href(placeOfEnd(k)) }, name));
}

function outcome({ secure, judged, converged, lost_load_mw }) {
  const trouble = !converged ? "no solution" : lost_load_mw ? `loses ${fixed(lost_load_mw, 0)} MW` : "limits broken";
  return secure ? "secure" : judged ? flag(trouble) : h("span.quiet", `${trouble}, not judged`);
}

function swingOutcome({ stable, splits }) {
  if (stable) return splits ? "stable, splits" : "stable";
  return flag(splits ? "splits" : "unstable");
}

// By the estimate, or null if no meters add up to it.
export function transferNow({ rows }) {
  const flows = Object.entries(rows[0]?.flows ?? {});
  const mw = flows.reduce((sum, [name, weight]) => sum + weight * valueOf(grid.pointNamed.get(name), ESTIMATE), 0);
  return flows.length && Number.isFinite(mw) ? mw : null;
}

const TABLES = {
  "n-1": [
    ["Loss of", "Result", ">Lowest", ">Loading"],
    (row) => [
      outage(row.name),
      h("td", outcome(row)),
      number(amount(row.v_min_pu, 3, "pu")),
      number(amount(row.max_loading_pct, 0, "%")),
    ],
  ],
  transient: [
    ["Contingency", "Result", ">Swing", ">Critical time"],
    (row) => [
      outage(row.name),
      h("td", { title: row.cause }, swingOutcome(row)),
      number(amount(row.peak_angle_deg, 0, "°")),
      number(row.cct_s >= 1 && "over ", amount(row.cct_s === null ? null : row.cct_s * 1e3, 0, "ms")),
    ],
  ],
  voltage: [
    ["Weakest bus", ">Now", ">At the limit"],
    (row) => [h("td", bus(row.bus)), number(amount(row.now_pu, 3, "pu")), number(amount(row.nose_pu, 3, "pu"))],
  ],
  modes: [
    [">Frequency", ">Damping", "Mostly generators"],
    (row) => [
      number(amount(row.hz, 2, "Hz")),
      number(amount(row.damping_pct, 1, "%")),
      h(
        "td",
        row.shape
          ?.slice(0, 3)
          .map((each) => each.generator)
          .join(", ") ?? "–",
      ),
    ],
  ],
  transfer: [
    [">Now", ">When assessed", ">Secure limit", ">Static limit"],
    (row) =>
      [transferNow({ rows: [row] }), row.base_mw, row.secure_mw, row.static_mw].map((mw) =>
        number(amount(mw, 0, "MW")),
      ),
  ],
  redispatch: [
    ["Set-point", ">Now", ">Suggested", ""],
    (row) => {
      const point = grid.pointNamed.get(row.point);
      return [
        h("td", h("a", { href: href(placeOf(point)) }, row.point)),
        number(value(point, READING)),
        number(format(point, row.value)),
        number(
          selectButton(
            point,
            point.accepts ? Math.min(Math.max(row.value, point.accepts.low), point.accepts.high) : row.value,
            "Select",
          ),
        ),
      ];
    },
  ],
};

export const reports = () =>
  Object.entries(app.view.security.reports).filter(([name, report]) => report || name !== "redispatch");

export function verdict(name, report) {
  if (!report) return h("span.quiet", app.view.phase === "running" ? "under way" : "not yet");
  const now = name === "transfer" && report.secure !== null ? transferNow(report) : null;
  if (now !== null) return now <= report.rows[0].secure_mw ? "within" : flag("EXCEEDED");
  if (report.secure === null) return flag("no result", "low");
  return name === "redispatch"
    ? report.secure
      ? "clears all"
      : "clears part"
    : report.secure
      ? "secure"
      : flag("INSECURE");
}

export const age = (report) =>
  report && [
    `${fixed(Math.max(app.view.t - report.t, 0), 0)} s old`,
    report.stale && h("abbr.tag", { title: "too old to trust" }, "STALE"),
  ];

export function securityPage() {
  const { state } = app.view.security;
  const { status, good_t } = app.view.estimate;
  const cards = reports().map(([name, report]) =>
    h(
      "section.card",
      { key: name, "aria-label": TITLES[name] },
      h("div.tools", h("h2", TITLES[name]), verdict(name, report), h("span.grow"), h("span.quiet.age", age(report))),
      report &&
        h("p", name === "transfer" && "When assessed: ", report.text[0].toUpperCase() + report.text.slice(1), "."),
      report?.rows.length > 0 &&
        table(
          TABLES[name][0],
          report.rows.map((row) => h("tr", TABLES[name][1](row))),
        ),
    ),
  );
  return h(
    "div.sheet",
    h(
      "div.tools",
      h("h1", "Security"),
      h("span", STATES[state]),
      h("span.grow"),
      status !== "good" &&
        flag(
          `the estimate is ${status}${good_t === null ? "" : `; the last good one is ${seconds(app.view.t - good_t)} old`}`,
        ),
    ),
    cards.length
      ? h("div.cards", cards)
      : h("p.empty", "This run assesses no contingencies. Limits are still watched."),
  );
}
