// The alarms on the page: where each belongs, its mark on a diagram, and its row in a list.

import { h } from "./dom.js";
import { grid, placeOfBus, placeOfEnd, placeOfPoint, placeOfStation, pointOf } from "./grid.js";
import { networkKind } from "./network_kind.js";
import { getOrCreate } from "./maps.js";
import { post } from "./net.js";
import { app, href, loadSetting } from "./state.js";
import { ESTIMATE, formatClock, formatNumber, islands, loadingOf, textOf, valueOf } from "./values.js";

export const PRIORITIES = ["high", "medium", "low"];
const MARK_SHAPES = { high: "M-7-7H7V7H-7Z", medium: "M0-9L9 7H-9Z", low: "M0-9L9 0L0 9L-9 0Z" };
const STATE_LABELS = {
  new: "new",
  acknowledged: "acknowledged",
  returned: "cleared, not acknowledged",
  shelved: "shelved",
  shelved_clear: "shelved, clear",
};
const BUS_ALARMS = new Set(["v_low", "v_high", "de_energised", "unobservable", "frequency_low", "frequency_high"]);
const POINT_ALARMS = new Set(["bad_data", "wrong_status", "ambiguous", "uncommanded"]);

export const isShelved = (alarm) => alarm.state.startsWith("shelved");
export const isUnacknowledged = (alarm) => alarm.state === "new" || alarm.state === "returned";
// Whether the alarm's condition still holds, and it is not shelved.
export const isStanding = (alarm) => alarm.state === "new" || alarm.state === "acknowledged";

// Returns the `station` of an alarm in a balanced grid, the `place` that its link leads to, and the `keys` under which
// `alarmsOn` finds it.
export function locateAlarm({ kind, element }) {
  const located = (station, place, ...keys) => ({
    station: grid.stations[station],
    place,
    keys: [`station:${station}`, ...keys],
  });
  if (BUS_ALARMS.has(kind) && grid.busNamed.has(element)) {
    const bus = grid.busNamed.get(element);
    return located(grid.buses[bus].station, placeOfBus(bus), `bus:${bus}`);
  }
  if (kind === "overload") {
    const k = grid.branchNamed.get(element);
    return located(grid.buses[grid.branches[k].from].station, placeOfEnd(k), `branch:${k}`);
  }
  if (kind === "silent_rtu") {
    const k = grid.stationNamed.get(element);
    return located(k, placeOfStation(grid.stations[k]));
  }
  const points = POINT_ALARMS.has(kind)
    ? [element, ...element.split(" or ")].map((name) => grid.pointNamed.get(name)).filter(Boolean)
    : [];
  if (!points.length) return { place: { page: "security" }, keys: [] };
  return located(
    points[0].station,
    placeOfPoint(points[0]),
    ...points.flatMap((point) => [`point:${point.row}`, `station:${point.station}`]),
  );
}

// Returns the alarms of the last frame, each with where it belongs.
export function listedAlarms() {
  app.view.locatedAlarms ??= app.view.alarms.map((alarm) => ({ ...alarm, ...networkKind.locateAlarm(alarm) }));
  return app.view.locatedAlarms;
}

// Returns the standing alarms of an element, such as "bus:3", the most urgent first.
export function alarmsOn(key) {
  app.view.standingByKey ??= indexStandingAlarms();
  return app.view.standingByKey.get(key) ?? [];
}

function indexStandingAlarms() {
  const rank = (alarm) => PRIORITIES.indexOf(alarm.priority);
  const standing = listedAlarms().filter(isStanding);
  const byKey = new Map();
  for (const alarm of standing.sort((a, b) => rank(a) - rank(b))) {
    for (const key of new Set(alarm.keys)) getOrCreate(byKey, key, () => []).push(alarm);
  }
  return byKey;
}

// Returns an alarm's mark for a diagram. Priority shows by shape, digit and colour. A mark that is not acknowledged
// blinks, and one that has cleared is hollow.
export function alarmMark(alarm, x = 0, y = 0) {
  return (
    alarm &&
    h(
      "g.mark",
      { class: `${alarm.priority} ${alarm.state ?? ""}`, transform: `translate(${x} ${y})` },
      h("title", alarm.text ?? `${alarm.priority} priority`),
      h("path", { d: MARK_SHAPES[alarm.priority] }),
      h("text", { y: alarm.priority === "medium" ? 5 : 3.6 }, PRIORITIES.indexOf(alarm.priority) + 1),
    )
  );
}

// Returns an alarm's mark as an image of its own, for a list.
export function alarmIcon(alarm) {
  return h(
    "svg.icon",
    { viewBox: "-10 -10 20 20", role: "img", "aria-label": `${alarm.priority} priority` },
    alarmMark(alarm),
  );
}

// Asks the server to acknowledge, shelve or unshelve alarms.
export function handleAlarms(action, alarms) {
  const for_s = action === "shelve" ? loadSetting("shelve_s", 600) : null;
  return post("alarms", { do: action, alarms: alarms.map((alarm) => [alarm.kind, alarm.element]), for_s });
}

// Whether alarms cannot be handled now: in a replay, without a connection, or after the end.
export const areAlarmsFrozen = () => Boolean(app.replay || app.lost || app.view.phase === "ended");

const ASSESSMENT_OF_ALARM = {
  n1_insecure: "n-1",
  transient_insecure: "transient",
  low_margin: "voltage",
  low_damping: "modes",
};

// Returns what the estimate or the monitor now says about an alarm, whose own text is that of its raising.
export function presentValue({ kind, element, text }) {
  const bus = grid.busNamed.get(element);
  if (kind in ASSESSMENT_OF_ALARM) {
    const latestText = app.view.security.reports[ASSESSMENT_OF_ALARM[kind]]?.text;
    return latestText === text ? undefined : latestText;
  }
  if (kind.startsWith("v_")) {
    return `${formatNumber(valueOf(pointOf("v", bus), ESTIMATE) / (grid.buses[bus].kv ?? 1), 3)} pu`;
  }
  if (kind.startsWith("frequency_")) return textOf(islands().of(bus)?.meter, ESTIMATE);
  return kind === "overload" && `${formatNumber(loadingOf(grid.branchNamed.get(element), ESTIMATE), 0)} %`;
}

// Returns an alarm's text, with the present value if it is standing.
export function alarmText(alarm) {
  const presentText = isStanding(alarm) && networkKind.presentValue(alarm);
  return presentText && alarm.kind in ASSESSMENT_OF_ALARM
    ? presentText
    : [alarm.text, presentText && h("span.now", ` · now ${presentText}`)];
}

// Returns an alarm's row in a table, with its buttons.
export function alarmRow(alarm, withShelving) {
  const button = (action, label) =>
    h(
      "button.small",
      { key: action, disabled: areAlarmsFrozen(), onclick: () => handleAlarms(action, [alarm]) },
      label,
    );
  const until = isShelved(alarm) ? ` until ${formatClock(alarm.shelved_until_t)}` : "";
  return h(
    "tr.alarm",
    { key: `${alarm.kind} ${alarm.element}`, class: `${alarm.state} ${isUnacknowledged(alarm) ? "unseen" : ""}` },
    h("td.narrow", alarmIcon(alarm)),
    h("td.time", formatClock(alarm.raised_t, true)),
    h("td.where", h("a", { href: href(alarm.place) }, alarm.station?.name ?? "System")),
    h("td.what", { title: alarm.text }, alarmText(alarm)),
    h("td.state", STATE_LABELS[alarm.state] + until),
    h(
      "td.actions",
      isUnacknowledged(alarm) && button("acknowledge", "Acknowledge"),
      withShelving && (isShelved(alarm) ? button("unshelve", "Unshelve") : button("shelve", "Shelve")),
    ),
  );
}
