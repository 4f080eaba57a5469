// The instructor's bar and page: the clock, snapshots, what has been injected, and the truth beside the estimate.

import { h } from "../dom.js";
import { grid } from "../grid.js";
import { networkKind } from "../network_kind.js";
import { post } from "../net.js";
import { app, href, loadSetting, notify, saveSetting } from "../state.js";
import {
  ESTIMATE,
  READING,
  TRUTH,
  formatClock,
  formatNumber,
  formatSeconds,
  formatValue,
  isEstimated,
  tagOf,
} from "../values.js";
import { card, flag, menu, numberCell, table } from "../widgets.js";

const SPEEDS = [0.25, 0.5, 1, 2, 5, 10, 20];
const MAX_ERROR_ROWS = 12;

async function goBack(snapshot) {
  app.replay = null;
  if (await post("back", { number: snapshot.number })) notify(`Back at ${formatClock(snapshot.t, true)}, and paused.`);
}

async function takeSnapshot() {
  const answer = await post("snapshot");
  if (!answer) return;
  saveSetting("snapshot", null);
  notify(`Snapshot taken at ${formatClock(answer.t, true)}.`);
}

const snapshotLabel = (snapshot) => `${snapshot.name || `Snapshot ${snapshot.number}`}, ${formatClock(snapshot.t)}`;

function plantCondition({ stable, collapsed }) {
  if (collapsed) return flag("voltage collapse", "high");
  return stable ? "stable" : flag("has been unstable", "high");
}

export function instructorBar() {
  const { phase, speed, instructor } = app.view;
  const { snapshots, measures } = instructor;
  const isOffline = Boolean(app.lost);
  const ended = phase === "ended";
  const chosen = snapshots.find((option) => option.number === loadSetting("snapshot")) ?? snapshots.at(-1);
  const speeds = [...new Set([...SPEEDS, speed])].sort((a, b) => a - b).map((option) => [option, `${option}×`]);
  return h(
    "div.instructor",
    { role: "toolbar", "aria-label": "Instructor" },
    h("strong", "Instructor"),
    h(
      "button.wide",
      { disabled: isOffline || ended, onclick: () => post(phase === "running" ? "pause" : "resume") },
      phase === "running" ? "Pause" : "Resume",
    ),
    speed === null
      ? h("span.quiet", "lockstep")
      : h(
          "label",
          "Speed ",
          menu("Speed", speeds, speed, (option) => post("speed", { speed: option })),
        ),
    h("span.rule"),
    h("button", { disabled: isOffline || ended, onclick: takeSnapshot }, "Take snapshot"),
    chosen &&
      menu(
        "Snapshot",
        snapshots.map((option) => [option.number, snapshotLabel(option)]),
        chosen.number,
        (key) => saveSetting("snapshot", key),
      ),
    h("button", { disabled: isOffline || !chosen, onclick: () => goBack(chosen) }, "Go back"),
    h("span.rule"),
    h("a.button", { href: "api/scenario", download: true }, "Save scenario"),
    app.about.drill && h("button", { disabled: isOffline || ended, onclick: () => post("finish") }, "Finish drill"),
    h("span.grow"),
    measures.not_served_mw > networkKind.minUnservedMw &&
      flag(`${networkKind.formatPower(measures.not_served_mw, 0)} not served`),
    h("span", "Plant: ", plantCondition(instructor)),
  );
}

// Returns the estimate as it can be compared with the truth, or NaN. A smart meter's truth is its last report, and a
// capacitor that is not reported is estimated between its states.
function comparableEstimate(point, estimate) {
  if (point.kind.endsWith("_load")) return NaN;
  return point.kind === "status" ? Math.round(estimate) : estimate;
}

let cachedErrors = { stamp: null };

// Returns the points whose reading or estimate is farthest from the truth, in sigmas of the meter. A wrong position
// counts as very far. The rows are all of one scan, and stand still long enough to be read.
function largestErrors() {
  const stamp = `${Math.floor(performance.now() / 2000)} ${app.view.epoch} ${app.view.phase}`;
  if (cachedErrors.stamp === stamp) return cachedErrors.rows;
  const exactValues = (point) =>
    [READING, ESTIMATE, TRUTH].map((from) => app.data.values[from * grid.points.length + point.row]);
  const scored = grid.points.filter(isEstimated).map((point) => {
    const [reading, estimate, truth] = exactValues(point);
    const errors = [reading, comparableEstimate(point, estimate)].map((value) => Math.abs(value - truth) || 0);
    return [Math.max(...errors) / (point.sigma || 1e-3), point];
  });
  const farthest = scored
    .filter(([sigmas]) => sigmas > 1)
    .sort((a, b) => b[0] - a[0])
    .slice(0, MAX_ERROR_ROWS);
  cachedErrors = {
    stamp,
    rows: farthest.map(([sigmas, point]) => [point, exactValues(point), tagOf(point, READING), sigmas]),
  };
  return cachedErrors.rows;
}

const tableOrText = (headings, rows, textIfEmpty) => (rows.length ? table(headings, rows) : h("p.quiet", textIfEmpty));

function objectiveState(passed) {
  if (passed === null) return h("span.quiet", "open");
  return passed ? "met" : flag("MISSED");
}

export function instructorPage() {
  const { faults, coming, objectives, measures, errors } = app.view.instructor;
  const fact = (name, text) => h("tr", h("th", { scope: "row" }, name), numberCell(text));
  const row = ([point, values, tag, sigmas]) =>
    h(
      "tr",
      h("td.wrap", h("a", { href: href(networkKind.placeOfPoint(point)) }, point.name)),
      values.map((value, from) =>
        numberCell(
          h("span.value", { class: from === TRUTH ? "true" : null }, formatValue(point, value * point.scale)),
          from === READING && tag && h("abbr.tag", tag),
        ),
      ),
      numberCell(point.sigma ? `${formatNumber(sigmas, 1)} σ` : "–"),
    );
  return h(
    "div.sheet",
    h(
      "div.tools",
      h("h1", app.about.scenario),
      h("span", app.about.description),
      h("span.grow"),
      h("span.quiet", "To inject an event, pick its element on a diagram."),
    ),
    h(
      "div.columns",
      h(
        "div",
        card(
          "Faults in force",
          tableOrText(
            ["Since", "Fault", ""],
            faults.map((fault) =>
              h(
                "tr",
                { key: fault.number },
                h("td.time", formatClock(fault.t)),
                h("td.wrap", fault.text),
                numberCell(
                  fault.for_s === null
                    ? h("button.small", { onclick: () => post("end", { number: fault.number }) }, "End")
                    : `until ${formatClock(fault.t + fault.for_s)}`,
                ),
              ),
            ),
            "None.",
          ),
        ),
        card(
          "Still to come",
          tableOrText(
            ["At", "Event"],
            coming.map(([t, text]) => h("tr", h("td.time", formatClock(t)), h("td.wrap", text))),
            "Nothing.",
          ),
        ),
        objectives.length > 0 &&
          card(
            "Objectives and expectations",
            table(
              null,
              objectives.map(([name, passed]) => h("tr", h("td.wrap", name), numberCell(objectiveState(passed)))),
            ),
          ),
      ),
      h(
        "div",
        card(
          "The plant",
          table(null, [
            fact("Load not served", networkKind.formatPower(measures.not_served_mw, 1)),
            fact("Energy not served", `${networkKind.formatPower(measures.not_served_mwh, 2)}h`),
            fact("Time outside limits", formatSeconds(measures.outside_limits_s ?? null)),
            fact(
              "Largest error of the estimate",
              errors.vm_pu === undefined
                ? "no good estimate"
                : `${formatNumber(errors.vm_pu, 4)} pu, ${formatNumber(errors.va_deg, 2)}°`,
            ),
          ]),
        ),
        card(
          "Farthest from the truth",
          tableOrText(
            ["Point", ">Telemetry", ">Estimate", ">Truth", ">Off by"],
            largestErrors().map(row),
            "Every point is within its meter's sigma.",
          ),
        ),
      ),
    ),
  );
}
