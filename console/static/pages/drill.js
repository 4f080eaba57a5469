// The pages before and after a drill: the briefing, the debrief, and the replay.

import { alarmIcon, alarmMark } from "../alarms.js";
import { clipText, h } from "../dom.js";
import { poll } from "../feed.js";
import { networkKind } from "../network_kind.js";
import { loadCached, post } from "../net.js";
import { app, isInstructor, navigate, redraw } from "../state.js";
import { formatClock, formatNumber, formatSeconds, plural } from "../values.js";
import { card, flag, menu, numberCell, table } from "../widgets.js";
import { logRows } from "./lists.js";

const MAX_ALARMS = 200;
const MAX_LANES = 12;
const REPLAY_SPEEDS = [1, 2, 5, 10, 30].map((speed) => [speed, `${speed}×`]);

export async function beginDrill() {
  if ((await post("begin")) && (app.route.get("page") ?? "briefing") === "briefing") navigate({ page: "overview" });
}

// Sets what stands between backticks, which is a name on the diagrams, as code.
const withCodeSpans = (text) => text.split("`").map((part, k) => (k % 2 ? h("code", part) : part));

export function briefingPage() {
  const { briefing, objectives, duration_s } = app.about;
  const paragraphs = (
    briefing || "You have the desk. Keep the grid within its limits, and deal with its alarms."
  ).split(/\n\s*\n/);
  return h(
    "div.sheet.prose",
    h("h1", "Briefing"),
    paragraphs.map((text) =>
      text.startsWith("- ")
        ? h(
            "ul",
            text
              .slice(2)
              .split("\n- ")
              .map((item) => h("li", withCodeSpans(item))),
          )
        : h("p", withCodeSpans(text)),
    ),
    objectives.length > 0 && [
      h("h2", "Objectives"),
      table(
        ["Objective", ">Points"],
        objectives.map(([name, points]) => h("tr", h("td.wrap", name), numberCell(points))),
      ),
    ],
    h(
      "p.quiet",
      duration_s
        ? `The drill lasts ${formatClock(duration_s)}. `
        : "The drill lasts until the instructor finishes it. ",
      "To command a device, pick it on a diagram, select the command, and execute it.",
    ),
    app.view.phase === "briefing" && h("p", h("button.main", { onclick: beginDrill }, "Begin the drill")),
  );
}

function replayFrom(t, playing) {
  app.replay = { t, playing, speed: app.replay?.speed ?? 2, at: performance.now() };
  poll();
}

// Moves a replay that is playing on by the time since the last call.
export function advanceReplay() {
  const { replay } = app;
  if (!replay?.playing) return;
  const now = performance.now();
  Object.assign(replay, { t: Math.min(replay.t + ((now - replay.at) / 1000) * replay.speed, app.view.now), at: now });
  replay.playing = replay.t < app.view.now;
  redraw();
}

export function replayBar() {
  const { t, playing, speed } = app.replay;
  const end = app.view.now;
  const leave = async () => {
    app.replay = null;
    await poll();
    navigate({ page: "debrief" });
  };
  return h(
    "div.banner.replay",
    { role: "toolbar", "aria-label": "Replay" },
    h("strong", "REPLAY"),
    h("button.wide", { onclick: () => replayFrom(t < end ? t : 0, !playing) }, playing ? "Stop" : "Play"),
    menu("Speed of the replay", REPLAY_SPEEDS, speed, (chosen) => {
      app.replay.speed = chosen;
    }),
    h("input.grow", {
      type: "range",
      min: 0,
      max: end,
      step: 0.1,
      ".value": t,
      "aria-label": "Time",
      "aria-valuetext": formatClock(t),
      oninput: (event) => replayFrom(Number(event.target.value), false),
    }),
    h("span.time", `${formatClock(t)} of ${formatClock(end)}`),
    h("button", { onclick: leave }, "Leave the replay"),
  );
}

function replayAt(t) {
  replayFrom(Math.max(t, 0), true);
  navigate({ page: "overview" });
}

// Returns the chart of events, commands and alarms. A bar runs from an alarm's raising to its clearing, and is solid
// until it was acknowledged.
function timeline({ t: end, timeline: lines, alarms }) {
  const width = app.size.width - 78;
  const left = Math.min(360, width / 3);
  const right = width - 20;
  const x = (t) => left + (Math.min(t ?? end, end) / (end || 1)) * (right - left);
  const alarmKeys = [...new Set(alarms.map((alarm) => `${alarm.kind} ${alarm.element}`))];
  const lanes = ["Events in the grid", "Commands", ...alarmKeys.slice(0, MAX_LANES)];
  const y = (lane) => 14 + 19 * lane;
  const eventMarks = (lane, sources, d) =>
    lines
      .filter(([, source]) => sources.includes(source))
      .map(([t, , text]) =>
        h(
          "path.tick",
          { d, transform: `translate(${x(t)} ${y(lane)})` },
          h("title", `${formatClock(t, true)} ${text}`),
        ),
      );
  const tickStep_s = [5, 10, 30, 60, 120, 300, 600, 1800, 3600].find((step) => end / step < 12) ?? end / 8;
  const timeTicks = Array.from({ length: Math.floor(end / tickStep_s) + 1 }, (_, k) => k * tickStep_s);
  const bars = alarms.slice(0, 5 * MAX_ALARMS).map((alarm) => {
    const lane = lanes.indexOf(`${alarm.kind} ${alarm.element}`);
    const bar = (kind, until) =>
      h("rect.span", {
        class: `${alarm.priority} ${kind}`,
        x: x(alarm.raised_t),
        y: y(lane) - 5,
        width: Math.max(x(until) - x(alarm.raised_t), 2),
        height: 10,
      });
    return (
      lane > 0 &&
      h(
        "g",
        h("title", alarm.text),
        bar("seen", alarm.cleared_t),
        bar("", Math.min(alarm.acknowledged_t ?? end, alarm.cleared_t ?? end)),
      )
    );
  });
  const bottom = y(lanes.length) - 8;
  const overflowNote =
    alarmKeys.length > MAX_LANES ? ` ${alarmKeys.length - MAX_LANES} more alarms are in the table.` : "";
  return [
    h(
      "svg.chart.timeline",
      {
        width,
        height: bottom + 18,
        role: "img",
        "aria-label": "Timeline of events, commands and alarms",
        onclick: (event) =>
          replayAt(((event.clientX - event.currentTarget.getBoundingClientRect().left - left) / (right - left)) * end),
      },
      h("rect.plot", { x: left, y: 2, width: right - left, height: bottom - 2 }),
      h("path.rule", { d: timeTicks.map((t) => `M${x(t)} 2V${bottom}`).join("") }),
      timeTicks.map((t) => h("text.middle", { x: x(t), y: bottom + 13 }, formatClock(t))),
      lanes.map((name, lane) => {
        const first = lane > 1 && alarms.find((alarm) => `${alarm.kind} ${alarm.element}` === name);
        return [
          h(
            "text.end",
            { x: left - (first ? 26 : 8), y: y(lane) + 4 },
            clipText(first ? first.text : name, left - 30, 10.5),
          ),
          first && alarmMark(first, left - 13, y(lane)),
        ];
      }),
      eventMarks(0, ["scenario", "plant"], "M0-6L6 0L0 6L-6 0Z"),
      eventMarks(1, ["operator", "wire"], "M0-6L6 5H-6Z"),
      bars,
    ),
    h(
      "p.quiet",
      `An alarm's bar is solid until it was acknowledged, and ends when it cleared. Click to replay from there.${overflowNote}`,
    ),
  ];
}

function tile(name, figure, note) {
  return h(
    "div.tile",
    { role: "group", "aria-label": name },
    h("span.quiet", name),
    h("strong", figure),
    h("span.quiet", note),
  );
}

// Returns the tile that says how long the alarms waited. `open` is the count of those that still wait.
function waitTile(name, { mean, max, ended, open }, textIfOpen) {
  if (open) {
    return tile(
      name,
      textIfOpen,
      `${plural(open, "alarm")}${ended ? `; the others in up to ${formatSeconds(max)}` : ""}`,
    );
  }
  return tile(name, formatSeconds(max), ended ? `the longest of ${ended}; mean ${formatSeconds(mean)}` : "no alarms");
}

function drillResult({ passed }) {
  if (passed === null) return "unfinished";
  return passed ? "PASSED" : flag("NOT PASSED", "high");
}

function objectiveResult({ passed }) {
  if (passed === null) return h("span.quiet", "not reached");
  return passed ? "met" : flag("MISSED");
}

export function debriefPage() {
  const ended = app.view.phase === "ended";
  if (!ended && !isInstructor()) return h("p.empty", "The debrief opens when the drill has ended.");
  const debrief = loadCached("debrief", "debrief", {}, `${app.view.epoch} ${ended || Math.floor(app.view.now / 2)}`);
  if (!debrief) return h("p.empty", "Loading the debrief…");
  const delayCell = (alarm, t, textIfNever) =>
    numberCell(t === null ? flag(textIfNever) : formatSeconds(t - alarm.raised_t));
  const result = ended ? drillResult(debrief) : "so far";
  return h(
    "div.sheet.debrief",
    h(
      "div.tools",
      h("h1", "Debrief"),
      h(
        "span.quiet",
        ended
          ? `${debrief.cut_short ? "Finished early" : "Ended"} at ${formatClock(debrief.t)}`
          : `As it stands at ${formatClock(debrief.t)}`,
      ),
      h("span.grow"),
      h("button.main", { onclick: () => replayAt(0) }, "Replay"),
    ),
    h(
      "div.tiles",
      tile(
        "Score",
        debrief.score_pct === null ? "–" : `${formatNumber(debrief.score_pct, 0)} %`,
        debrief.score_pct === null ? "no objectives" : result,
      ),
      waitTile("Time to acknowledge", debrief.acknowledge_s, "not done"),
      waitTile("Time to correct", debrief.correct_s, "not done"),
      tile("Energy not served", `${networkKind.formatPower(debrief.not_served_mwh, 2)}h`, "by dead or shed loads"),
      tile("Time outside limits", formatSeconds(debrief.outside_limits_s), networkKind.watchedLimits),
    ),
    debrief.objectives.length > 0 &&
      card(
        "Objectives",
        table(
          ["Objective", "Result", ">Points", "What happened"],
          debrief.objectives.map((objective) =>
            h(
              "tr",
              h("td.wrap", { title: objective.expected }, objective.name),
              h("td", objectiveResult(objective)),
              numberCell(`${objective.passed ? objective.points : 0} of ${objective.points}`),
              h("td.wrap.quiet", objective.detail),
            ),
          ),
        ),
      ),
    card("Timeline", timeline(debrief)),
    h(
      "div.columns",
      h(
        "div",
        card(
          "Events and actions",
          h("div.log", table(["Time", "Source", "Event"], logRows(debrief.timeline))),
          debrief.left_out > 0 && h("p.quiet", `${debrief.left_out} later lines are left out.`),
        ),
      ),
      h(
        "div",
        debrief.response.length > 0 &&
          card(
            "A good response",
            table(
              ["At", "Action"],
              debrief.response.map(([t, text, note]) =>
                h("tr", h("td.time", formatClock(t)), h("td.wrap", text, note && h("div.quiet", note))),
              ),
            ),
          ),
        debrief.alarms.length > 0 &&
          card(
            "Alarms",
            table(
              ["", "Raised", "Alarm", ">Acknowledged", ">Corrected"],
              debrief.alarms
                .slice(0, MAX_ALARMS)
                .map((alarm) =>
                  h(
                    "tr",
                    h("td.narrow", alarmIcon(alarm)),
                    h("td.time", formatClock(alarm.raised_t)),
                    h("td.wrap", alarm.text),
                    delayCell(alarm, alarm.acknowledged_t, "never"),
                    alarm.kind === "uncommanded" ? numberCell("–") : delayCell(alarm, alarm.cleared_t, "not"),
                  ),
                ),
            ),
          ),
      ),
    ),
  );
}
