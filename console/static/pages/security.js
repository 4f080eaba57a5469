// The security page: the monitor's latest report of each assessment, and how old that is.

import { selectButton } from "../control.js";
import { h } from "../dom.js";
import { busName, grid, placeOfBus, placeOfEnd, placeOfPoint } from "../grid.js";
import { app, href } from "../state.js";
import { ESTIMATE, READING, formatNumber, formatSeconds, formatValue, valueOf, valueWithTag } from "../values.js";
import { flag, numberCell, table } from "../widgets.js";

export const TITLES = {
  "n-1": "Contingencies (N-1)",
  transient: "Transient stability",
  voltage: "Voltage margin",
  modes: "Damping",
  transfer: "Transfer limit",
  redispatch: "Suggested redispatch",
};
const STATE_TEXTS = {
  normal: "No limit is broken, and every assessment is met.",
  alert: "No limit is broken, but an assessment is not met.",
  emergency: "A limit alarm is active.",
  unknown: "No limit is broken, but the assessments are missing or stale.",
};

const withUnit = (value, digits, unit) =>
  value === null ? "–" : `${formatNumber(value, digits)} ${unit}`.replace(" °", "°");
const busLink = (id) =>
  grid.busNamed.has(id)
    ? h("a", { href: href(placeOfBus(grid.busNamed.get(id))) }, `Bus ${busName(grid.busNamed.get(id))}`)
    : id;

function outageCell(name) {
  const k = grid.branchNamed.get(name.replace(/^\S+ /, "")) ?? grid.branchNamed.get(name);
  return h("td.wrap", k === undefined ? name : h("a", { href: href(placeOfEnd(k)) }, name));
}

function troubleText({ converged, lost_load_mw }) {
  if (!converged) return "no solution";
  return lost_load_mw ? `loses ${formatNumber(lost_load_mw, 0)} MW` : "limits broken";
}

function contingencyOutcome(row) {
  if (row.secure) return "secure";
  return row.judged ? flag(troubleText(row)) : h("span.quiet", `${troubleText(row)}, not judged`);
}

function swingOutcome({ stable, splits }) {
  if (stable) return splits ? "stable, splits" : "stable";
  return flag(splits ? "splits" : "unstable");
}

// Returns the present transfer in MW by the estimate, or null if no meters add up to it.
export function transferNow({ rows }) {
  const flows = Object.entries(rows[0]?.flows ?? {});
  const mw = flows.reduce((sum, [name, weight]) => sum + weight * valueOf(grid.pointNamed.get(name), ESTIMATE), 0);
  return flows.length && Number.isFinite(mw) ? mw : null;
}

// For each assessment, the headings of its table and a function that gives the cells of a row.
const TABLES = {
  "n-1": [
    ["Loss of", "Result", ">Lowest", ">Loading"],
    (row) => [
      outageCell(row.name),
      h("td", contingencyOutcome(row)),
      numberCell(withUnit(row.v_min_pu, 3, "pu")),
      numberCell(withUnit(row.max_loading_pct, 0, "%")),
    ],
  ],
  transient: [
    ["Contingency", "Result", ">Swing", ">Critical time"],
    (row) => [
      outageCell(row.name),
      h("td", { title: row.cause }, swingOutcome(row)),
      numberCell(withUnit(row.peak_angle_deg, 0, "°")),
      numberCell(row.cct_s >= 1 && "over ", withUnit(row.cct_s === null ? null : row.cct_s * 1e3, 0, "ms")),
    ],
  ],
  voltage: [
    ["Weakest bus", ">Now", ">At the limit"],
    (row) => [
      h("td", busLink(row.bus)),
      numberCell(withUnit(row.now_pu, 3, "pu")),
      numberCell(withUnit(row.nose_pu, 3, "pu")),
    ],
  ],
  modes: [
    [">Frequency", ">Damping", "Mostly generators"],
    (row) => [
      numberCell(withUnit(row.hz, 2, "Hz")),
      numberCell(withUnit(row.damping_pct, 1, "%")),
      h(
        "td",
        row.shape
          ?.slice(0, 3)
          .map((member) => member.generator)
          .join(", ") ?? "–",
      ),
    ],
  ],
  transfer: [
    [">Now", ">When assessed", ">Secure limit", ">Static limit"],
    (row) =>
      [transferNow({ rows: [row] }), row.base_mw, row.secure_mw, row.static_mw].map((mw) =>
        numberCell(withUnit(mw, 0, "MW")),
      ),
  ],
  redispatch: [
    ["Set-point", ">Now", ">Suggested", ""],
    (row) => {
      const point = grid.pointNamed.get(row.point);
      return [
        h("td", h("a", { href: href(placeOfPoint(point)) }, row.point)),
        numberCell(valueWithTag(point, READING)),
        numberCell(formatValue(point, row.value)),
        numberCell(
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

// Returns pairs of an assessment's name and its report, which is null until it has made one.
export const assessmentReports = () =>
  Object.entries(app.view.security.reports).filter(([name, report]) => report || name !== "redispatch");

// Returns an assessment's result in a word or two. A transfer limit is compared with the present transfer.
export function verdict(name, report) {
  if (!report) return h("span.quiet", app.view.phase === "running" ? "under way" : "not yet");
  const now = name === "transfer" && report.secure !== null ? transferNow(report) : null;
  if (now !== null) return now <= report.rows[0].secure_mw ? "within" : flag("EXCEEDED");
  if (report.secure === null) return flag("no result", "low");
  if (name === "redispatch") return report.secure ? "clears all" : "clears part";
  return report.secure ? "secure" : flag("INSECURE");
}

export const reportAge = (report) =>
  report && [
    `${formatNumber(Math.max(app.view.t - report.t, 0), 0)} s old`,
    report.stale && h("abbr.tag", { title: "too old to trust" }, "STALE"),
  ];

export function securityPage() {
  const { state } = app.view.security;
  const { status, good_t } = app.view.estimate;
  const ageText = good_t === null ? "" : `; the last good one is ${formatSeconds(app.view.t - good_t)} old`;
  const cards = assessmentReports().map(([name, report]) =>
    h(
      "section.card",
      { key: name, "aria-label": TITLES[name] },
      h(
        "div.tools",
        h("h2", TITLES[name]),
        verdict(name, report),
        h("span.grow"),
        h("span.quiet.age", reportAge(report)),
      ),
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
      h("span", STATE_TEXTS[state]),
      h("span.grow"),
      status !== "good" && flag(`the estimate is ${status}${ageText}`),
    ),
    cards.length
      ? h("div.cards", cards)
      : h("p.empty", "This run assesses no contingencies. Limits are still watched."),
  );
}
