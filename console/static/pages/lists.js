// The alarm list and the event log.

import {
  PRIORITIES,
  alarmRow,
  areAlarmsFrozen,
  handleAlarms,
  isShelved,
  isUnacknowledged,
  listedAlarms,
} from "../alarms.js";
import { h } from "../dom.js";
import { app, loadSetting, saveSetting } from "../state.js";
import { formatClock } from "../values.js";
import { buttonGroup, menu, table } from "../widgets.js";

const PAGE_ROWS = 200;
const SHELVING_TIMES = [
  [60, "1 min"],
  [600, "10 min"],
  [3600, "1 h"],
  [28800, "8 h"],
];

function filterBox(name) {
  return h("input", {
    type: "search",
    placeholder: "Filter",
    "aria-label": "Filter",
    value: loadSetting(name, ""),
    oninput: (event) => saveSetting(name, event.target.value),
  });
}

const matchesFilter = (name, ...texts) => texts.join(" ").toLowerCase().includes(loadSetting(name, "").toLowerCase());

function showMoreButton(name, count) {
  const shown = loadSetting(name, PAGE_ROWS);
  return (
    count > shown &&
    h("p", h("button", { onclick: () => saveSetting(name, shown + PAGE_ROWS) }, `Show more of the ${count}`))
  );
}

// Returns the alarms sorted with new ones first and cleared ones last, and within those by priority and then the
// newest.
export function byUrgency(alarms) {
  const rank = (alarm) => PRIORITIES.indexOf(alarm.priority);
  const stage = (alarm) => ["new", "acknowledged", "returned", "shelved", "shelved_clear"].indexOf(alarm.state);
  return alarms.toSorted((a, b) => stage(a) - stage(b) || rank(a) - rank(b) || b.raised_t - a.raised_t);
}

export function alarmsPage() {
  const tab = loadSetting("alarm tab", "listed");
  const shelved = listedAlarms().filter(isShelved);
  const others = listedAlarms().filter((alarm) => !isShelved(alarm));
  const matching = byUrgency(tab === "shelved" ? shelved : others).filter((alarm) =>
    matchesFilter("alarm filter", alarm.text, alarm.kind, alarm.station?.name),
  );
  const shown = matching.slice(0, loadSetting("alarms shown", PAGE_ROWS));
  const unacknowledged = shown.filter(isUnacknowledged);
  const hidden = app.view.alarm_count - app.view.alarms.length;
  return h(
    "div.sheet",
    h(
      "div.tools",
      h("h1", "Alarms"),
      buttonGroup(
        "Which alarms",
        [
          ["listed", `Listed (${others.length})`],
          ["shelved", `Shelved (${shelved.length})`],
        ],
        tab,
        (key) => saveSetting("alarm tab", key),
      ),
      filterBox("alarm filter"),
      h("span.grow"),
      h(
        "label",
        "Shelve for ",
        menu("Shelve for", SHELVING_TIMES, loadSetting("shelve_s", 600), (key) => saveSetting("shelve_s", key)),
      ),
      h(
        "button",
        {
          disabled: !unacknowledged.length || areAlarmsFrozen(),
          onclick: () => handleAlarms("acknowledge", unacknowledged),
        },
        "Acknowledge all shown",
      ),
    ),
    shown.length
      ? h(
          "div.alarms",
          table(
            ["", "Raised", "Where", "Alarm", "State", ""],
            shown.map((alarm) => alarmRow(alarm, true)),
          ),
        )
      : h("p.empty", "No alarms."),
    showMoreButton("alarms shown", matching.length),
    hidden > 0 && h("p.quiet", `${hidden} less urgent alarms will be listed as these are dealt with.`),
  );
}

export function logRows(lines) {
  return lines.map(([t, source, text]) =>
    h(
      "tr",
      { class: `from-${source}` },
      h("td.time", formatClock(t, true)),
      h("td.source", source),
      h("td.wrap", text),
    ),
  );
}

export function logPage() {
  const until = app.replay ? app.view.t + 1e-6 : Infinity;
  const matching = app.lines
    .filter(([t, source, text]) => t <= until && matchesFilter("log filter", source, text))
    .sort((a, b) => a[0] - b[0])
    .reverse();
  return h(
    "div.sheet",
    h("div.tools", h("h1", "Event log"), filterBox("log filter"), h("span.grow"), h("span.quiet", "Newest first")),
    matching.length
      ? h(
          "div.log",
          table(["Time", "Source", "Event"], logRows(matching.slice(0, loadSetting("lines shown", PAGE_ROWS)))),
        )
      : h("p.empty", "No events."),
    showMoreButton("lines shown", matching.length),
  );
}
