// The alarm list and the event log.

import { PRIORITIES, alarmRow, handle, isFrozen, isShelved, isUnseen, listed } from "../alarms.js";
import { h } from "../dom.js";
import { app, recall, remember } from "../state.js";
import { clock } from "../values.js";
import { choice, menu, table } from "../widgets.js";

const PAGE = 200;
const SHELVES = [
  [60, "1 min"],
  [600, "10 min"],
  [3600, "1 h"],
  [28800, "8 h"],
];

function filter(name) {
  return h("input", {
    type: "search",
    placeholder: "Filter",
    "aria-label": "Filter",
    value: recall(name, ""),
    oninput: (event) => remember(name, event.target.value),
  });
}

const holds = (name, ...texts) => texts.join(" ").toLowerCase().includes(recall(name, "").toLowerCase());

function more(name, count) {
  const shown = recall(name, PAGE);
  return (
    count > shown && h("p", h("button", { onclick: () => remember(name, shown + PAGE) }, `Show more of the ${count}`))
  );
}

// New ones come first and cleared ones last; within those, by priority and then the newest.
export function byUrgency(alarms) {
  const rank = (alarm) => PRIORITIES.indexOf(alarm.priority);
  const stage = (alarm) => ["new", "acknowledged", "returned", "shelved", "shelved_clear"].indexOf(alarm.state);
  return alarms.toSorted((a, b) => stage(a) - stage(b) || rank(a) - rank(b) || b.raised_t - a.raised_t);
}

export function alarmsPage() {
  const tab = recall("alarm tab", "listed");
  const [shelved, others] = [listed().filter(isShelved), listed().filter((alarm) => !isShelved(alarm))];
  const found = byUrgency(tab === "shelved" ? shelved : others).filter((alarm) =>
    holds("alarm filter", alarm.text, alarm.kind, alarm.station?.name),
  );
  const shown = found.slice(0, recall("alarms shown", PAGE));
  const unseen = shown.filter(isUnseen);
  const hidden = app.view.alarm_count - app.view.alarms.length;
  return h(
    "div.sheet",
    h(
      "div.tools",
      h("h1", "Alarms"),
      choice(
        "Which alarms",
        [
          ["listed", `Listed (${others.length})`],
          ["shelved", `Shelved (${shelved.length})`],
        ],
        tab,
        (key) => remember("alarm tab", key),
      ),
      filter("alarm filter"),
      h("span.grow"),
      h(
        "label",
        "Shelve for ",
        menu("Shelve for", SHELVES, recall("shelve_s", 600), (key) => remember("shelve_s", key)),
      ),
      h(
        "button",
        { disabled: !unseen.length || isFrozen(), onclick: () => handle("acknowledge", unseen) },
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
    more("alarms shown", found.length),
    hidden > 0 && h("p.quiet", `${hidden} less urgent alarms will be listed as these are dealt with.`),
  );
}

export function logRows(lines) {
  return lines.map(([t, source, text]) =>
    h("tr", { class: `from-${source}` }, h("td.time", clock(t, true)), h("td.source", source), h("td.wrap", text)),
  );
}

export function logPage() {
  const until = app.replay ? app.view.t + 1e-6 : Infinity;
  const found = app.lines
    .filter(([t, source, text]) => t <= until && holds("log filter", source, text))
    .sort((a, b) => a[0] - b[0])
    .reverse();
  return h(
    "div.sheet",
    h("div.tools", h("h1", "Event log"), filter("log filter"), h("span.grow"), h("span.quiet", "Newest first")),
    found.length
      ? h("div.log", table(["Time", "Source", "Event"], logRows(found.slice(0, recall("lines shown", PAGE)))))
      : h("p.empty", "No events."),
    more("lines shown", found.length),
  );
}
