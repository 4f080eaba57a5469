// The instructor's bar and page: the clock, snapshots, what has been injected, and the truth beside the estimate.

import { h } from "../dom.js";
import { grid } from "../grid.js";
import { kind } from "../kind.js";
import { post } from "../net.js";
import { app, href, notify, recall, remember } from "../state.js";
import { ESTIMATE, READING, TRUTH, clock, fixed, format, isEstimated, seconds, tagOf } from "../values.js";
import { card, flag, menu, number, table } from "../widgets.js";

const SPEEDS = [0.25, 0.5, 1, 2, 5, 10, 20];
const WORST = 12;

async function goBack(snapshot) {
  app.replay = null;
  if (await post("back", { number: snapshot.number })) notify(`Back at ${clock(snapshot.t, true)}, and paused.`);
}

async function takeSnapshot() {
  const answer = await post("snapshot");
  if (!answer) return;
  remember("snapshot", null);
  notify(`Snapshot taken at ${clock(answer.t, true)}.`);
}

const nameOf = (snapshot) => `${snapshot.name || `Snapshot ${snapshot.number}`}, ${clock(snapshot.t)}`;

export function instructorBar() {
  const {
    phase,
    speed,
    instructor: { snapshots, stable, collapsed, measures },
  } = app.view;
  const [off, ended] = [Boolean(app.lost), phase === "ended"];
  const chosen = snapshots.find((each) => each.number === recall("snapshot")) ?? snapshots.at(-1);
  const speeds = [...new Set([...SPEEDS, speed])].sort((a, b) => a - b).map((each) => [each, `${each}×`]);
  return h(
    "div.instructor",
    { role: "toolbar", "aria-label": "Instructor" },
    h("strong", "Instructor"),
    h(
      "button.wide",
      { disabled: off || ended, onclick: () => post(phase === "running" ? "pause" : "resume") },
      phase === "running" ? "Pause" : "Resume",
    ),
    speed === null
      ? h("span.quiet", "lockstep")
      : h(
          "label",
          "Speed ",
          menu("Speed", speeds, speed, (each) => post("speed", { speed: each })),
        ),
    h("span.rule"),
    h("button", { disabled: off || ended, onclick: takeSnapshot }, "Take snapshot"),
    chosen &&
      menu(
        "Snapshot",
        snapshots.map((each) => [each.number, nameOf(each)]),
        chosen.number,
        (key) => remember("snapshot", key),
      ),
    h("button", { disabled: off || !chosen, onclick: () => goBack(chosen) }, "Go back"),
    h("span.rule"),
    h("a.button", { href: "api/scenario", download: true }, "Save scenario"),
    app.about.drill && h("button", { disabled: off || ended, onclick: () => post("finish") }, "Finish drill"),
    h("span.grow"),
    measures.not_served_mw > kind.leastMw && flag(`${kind.power(measures.not_served_mw, 0)} not served`),
    h(
      "span",
      "Plant: ",
      collapsed ? flag("voltage collapse", "high") : stable ? "stable" : flag("has been unstable", "high"),
    ),
  );
}

let worst = { stamp: null };

// By how many of its meter's sigmas the reading or the estimate is off. A wrong position counts as very far.
// The rows are all of one scan, and stand still long enough to be read.
function worstRows() {
  const stamp = `${Math.floor(performance.now() / 2000)} ${app.view.epoch} ${app.view.phase}`;
  if (worst.stamp === stamp) return worst.rows;
  const exact = (point) =>
    [READING, ESTIMATE, TRUTH].map((from) => app.data.values[from * grid.points.length + point.row]);
  const scored = grid.points.filter(isEstimated).map((point) => {
    const [reading, estimate, truth] = exact(point);
    // A smart meter's truth is its last report, and a capacitor that is not reported is estimated between its states.
    const judged = point.kind.endsWith("_load") ? NaN : point.kind === "status" ? Math.round(estimate) : estimate;
    return [Math.max(Math.abs(reading - truth) || 0, Math.abs(judged - truth) || 0) / (point.sigma || 1e-3), point];
  });
  const found = scored
    .filter(([sigmas]) => sigmas > 1)
    .sort((a, b) => b[0] - a[0])
    .slice(0, WORST);
  worst = { stamp, rows: found.map(([sigmas, point]) => [point, exact(point), tagOf(point, READING), sigmas]) };
  return worst.rows;
}

const listOr = (headings, rows, none) => (rows.length ? table(headings, rows) : h("p.quiet", none));

export function instructorPage() {
  const { faults, coming, objectives, measures, errors } = app.view.instructor;
  const fact = (name, text) => h("tr", h("th", { scope: "row" }, name), number(text));
  const row = ([point, values, tag, sigmas]) =>
    h(
      "tr",
      h("td.wrap", h("a", { href: href(kind.placeOf(point)) }, point.name)),
      values.map((each, from) =>
        number(
          h("span.value", { class: from === TRUTH ? "true" : null }, format(point, each * point.scale)),
          from === READING && tag && h("abbr.tag", tag),
        ),
      ),
      number(point.sigma ? `${fixed(sigmas, 1)} σ` : "–"),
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
          listOr(
            ["Since", "Fault", ""],
            faults.map((fault) =>
              h(
                "tr",
                { key: fault.number },
                h("td.time", clock(fault.t)),
                h("td.wrap", fault.text),
                number(
                  fault.for_s === null
                    ? h("button.small", { onclick: () => post("end", { number: fault.number }) }, "End")
                    : `until ${clock(fault.t + fault.for_s)}`,
                ),
              ),
            ),
            "None.",
          ),
        ),
        card(
          "Still to come",
          listOr(
            ["At", "Event"],
            coming.map(([t, text]) => h("tr", h("td.time", clock(t)), h("td.wrap", text))),
            "Nothing.",
          ),
        ),
        objectives.length > 0 &&
          card(
            "Objectives and expectations",
            table(
              null,
              objectives.map(([name, passed]) =>
                h(
                  "tr",
                  h("td.wrap", name),
                  number(passed === null ? h("span.quiet", "open") : passed ? "met" : flag("MISSED")),
                ),
              ),
            ),
          ),
      ),
      h(
        "div",
        card(
          "The plant",
          table(null, [
            fact("Load not served", kind.power(measures.not_served_mw, 1)),
            fact("Energy not served", `${kind.power(measures.not_served_mwh, 2)}h`),
            fact("Time outside limits", seconds(measures.outside_limits_s ?? null)),
            fact(
              "Largest error of the estimate",
              errors.vm_pu === undefined
                ? "no good estimate"
                : `${fixed(errors.vm_pu, 4)} pu, ${fixed(errors.va_deg, 2)}°`,
            ),
          ]),
        ),
        card(
          "Farthest from the truth",
          listOr(
            ["Point", ">Telemetry", ">Estimate", ">Truth", ">Off by"],
            worstRows().map(row),
            "Every point is within its meter's sigma.",
          ),
        ),
      ),
    ),
  );
}
