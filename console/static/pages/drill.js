// Before and after a drill: the briefing, the debrief, and the replay.

import { icon, mark } from "../alarms.js";
import { clipped, h } from "../dom.js";
import { poll } from "../feed.js";
import { kind as network } from "../kind.js";
import { load, post } from "../net.js";
import { app, go, isInstructor, redraw } from "../state.js";
import { clock, fixed, plural, seconds } from "../values.js";
import { card, flag, menu, number, table } from "../widgets.js";
import { logRows } from "./lists.js";

const MOST_ALARMS = 200;
const MOST_LANES = 12;
const REPLAY_SPEEDS = [1, 2, 5, 10, 30].map((speed) => [speed, `${speed}×`]);

export async function begin() {
  if ((await post("begin")) && (app.route.get("page") ?? "briefing") === "briefing") go({ page: "overview" });
}

// What stands between backticks is a name on the diagrams.
const named = (text) => text.split("`").map((part, k) => (k % 2 ? h("code", part) : part));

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
              .map((item) => h("li", named(item))),
          )
        : h("p", named(text)),
    ),
    objectives.length > 0 && [
      h("h2", "Objectives"),
      table(
        ["Objective", ">Points"],
        objectives.map(([name, points]) => h("tr", h("td.wrap", name), number(points))),
      ),
    ],
    h(
      "p.quiet",
      duration_s ? `The drill lasts ${clock(duration_s)}. ` : "The drill lasts until the instructor finishes it. ",
      "To command a device, pick it on a diagram, select the command, and execute it.",
    ),
    app.view.phase === "briefing" && h("p", h("button.main", { onclick: begin }, "Begin the drill")),
  );
}

function replayFrom(t, playing) {
  app.replay = { t, playing, speed: app.replay?.speed ?? 2, at: performance.now() };
  poll();
}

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
    go({ page: "debrief" });
  };
  return h(
    "div.banner.replay",
    { role: "toolbar", "aria-label": "Replay" },
    h("strong", "REPLAY"),
    h("button.wide", { onclick: () => replayFrom(t < end ? t : 0, !playing) }, playing ? "Stop" : "Play"),
    menu("Speed of the replay", REPLAY_SPEEDS, speed, (each) => (app.replay.speed = each)),
    h("input.grow", {
      type: "range",
      min: 0,
      max: end,
      step: 0.1,
      ".value": t,
      "aria-label": "Time",
      "aria-valuetext": clock(t),
      oninput: (event) => replayFrom(Number(event.target.value), false),
    }),
    h("span.time", `${clock(t)} of ${clock(end)}`),
    h("button", { onclick: leave }, "Leave the replay"),
  );
}

function replayAt(t) {
  replayFrom(Math.max(t, 0), true);
  go({ page: "overview" });
}

// A bar runs from an alarm's raising to its clearing. It is solid until it was acknowledged.
function timeline({ t: end, timeline: lines, alarms }) {
  const width = app.size.width - 78;
  const [left, right] = [Math.min(360, width / 3), width - 20];
  const x = (t) => left + (Math.min(t ?? end, end) / (end || 1)) * (right - left);
  const keys = [...new Set(alarms.map((alarm) => `${alarm.kind} ${alarm.element}`))];
  const lanes = ["Events in the grid", "Commands", ...keys.slice(0, MOST_LANES)];
  const y = (lane) => 14 + 19 * lane;
  const ticks = (lane, sources, d) =>
    lines
      .filter(([, source]) => sources.includes(source))
      .map(([t, , text]) =>
        h("path.tick", { d, transform: `translate(${x(t)} ${y(lane)})` }, h("title", `${clock(t, true)} ${text}`)),
      );
  const every = [5, 10, 30, 60, 120, 300, 600, 1800, 3600].find((step) => end / step < 12) ?? end / 8;
  const marks = Array.from({ length: Math.floor(end / every) + 1 }, (_, k) => k * every);
  const bars = alarms.slice(0, 5 * MOST_ALARMS).map((alarm) => {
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
      h("path.rule", { d: marks.map((t) => `M${x(t)} 2V${bottom}`).join("") }),
      marks.map((t) => h("text.middle", { x: x(t), y: bottom + 13 }, clock(t))),
      lanes.map((name, lane) => {
        const first = lane > 1 && alarms.find((alarm) => `${alarm.kind} ${alarm.element}` === name);
        return [
          h(
            "text.end",
            { x: left - (first ? 26 : 8), y: y(lane) + 4 },
            clipped(first ? first.text : name, left - 30, 10.5),
          ),
          first && mark(first, left - 13, y(lane)),
        ];
      }),
      ticks(0, ["scenario", "plant"], "M0-6L6 0L0 6L-6 0Z"),
      ticks(1, ["operator", "wire"], "M0-6L6 5H-6Z"),
      bars,
    ),
    h(
      "p.quiet",
      `An alarm's bar is solid until it was acknowledged, and ends when it cleared. Click to replay from there.${keys.length > MOST_LANES ? ` ${keys.length - MOST_LANES} more alarms are in the table.` : ""}`,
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

function waits(name, { mean, max, ended, open }, never) {
  if (open) return tile(name, never, `${plural(open, "alarm")}${ended ? `; the others in up to ${seconds(max)}` : ""}`);
  return tile(name, seconds(max), ended ? `the longest of ${ended}; mean ${seconds(mean)}` : "no alarms");
}

export function debriefPage() {
  const ended = app.view.phase === "ended";
  if (!ended && !isInstructor()) return h("p.empty", "The debrief opens when the drill has ended.");
  const found = load("debrief", "debrief", {}, `${app.view.epoch} ${ended || Math.floor(app.view.now / 2)}`);
  if (!found) return h("p.empty", "Loading the debrief…");
  const since = (alarm, t, never) => number(t === null ? flag(never) : seconds(t - alarm.raised_t));
  const result = !ended
    ? "so far"
    : found.passed
      ? "PASSED"
      : found.passed === null
        ? "unfinished"
        : flag("NOT PASSED", "high");
  return h(
    "div.sheet.debrief",
    h(
      "div.tools",
      h("h1", "Debrief"),
      h(
        "span.quiet",
        ended
          ? `${found.cut_short ? "Finished early" : "Ended"} at ${clock(found.t)}`
          : `As it stands at ${clock(found.t)}`,
      ),
      h("span.grow"),
      h("button.main", { onclick: () => replayAt(0) }, "Replay"),
    ),
    h(
      "div.tiles",
      tile(
        "Score",
        found.score_pct === null ? "–" : `${fixed(found.score_pct, 0)} %`,
        found.score_pct === null ? "no objectives" : result,
      ),
      waits("Time to acknowledge", found.acknowledge_s, "not done"),
      waits("Time to correct", found.correct_s, "not done"),
      tile("Energy not served", `${network.power(found.not_served_mwh, 2)}h`, "by dead or shed loads"),
      tile("Time outside limits", seconds(found.outside_limits_s), network.limits),
    ),
    found.objectives.length > 0 &&
      card(
        "Objectives",
        table(
          ["Objective", "Result", ">Points", "What happened"],
          found.objectives.map((each) =>
            h(
              "tr",
              h("td.wrap", { title: each.expected }, each.name),
              h("td", each.passed ? "met" : each.passed === null ? h("span.quiet", "not reached") : flag("MISSED")),
              number(`${each.passed ? each.points : 0} of ${each.points}`),
              h("td.wrap.quiet", each.detail),
            ),
          ),
        ),
      ),
    card("Timeline", timeline(found)),
    h(
      "div.columns",
      h(
        "div",
        card(
          "Events and actions",
          h("div.log", table(["Time", "Source", "Event"], logRows(found.timeline))),
          found.left_out > 0 && h("p.quiet", `${found.left_out} later lines are left out.`),
        ),
      ),
      h(
        "div",
        found.response.length > 0 &&
          card(
            "A good response",
            table(
              ["At", "Action"],
              found.response.map(([t, text, note]) =>
                h("tr", h("td.time", clock(t)), h("td.wrap", text, note && h("div.quiet", note))),
              ),
            ),
          ),
        found.alarms.length > 0 &&
          card(
            "Alarms",
            table(
              ["", "Raised", "Alarm", ">Acknowledged", ">Corrected"],
              found.alarms
                .slice(0, MOST_ALARMS)
                .map((alarm) =>
                  h(
                    "tr",
                    h("td.narrow", icon(alarm)),
                    h("td.time", clock(alarm.raised_t)),
                    h("td.wrap", alarm.text),
                    since(alarm, alarm.acknowledged_t, "never"),
                    alarm.kind === "uncommanded" ? number("–") : since(alarm, alarm.cleared_t, "not"),
                  ),
                ),
            ),
          ),
      ),
    ),
  );
}
