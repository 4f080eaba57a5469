// Where each alarm belongs, how it is marked, and the rows in which it is listed.

import { h } from "./dom.js";
import { grid, placeOf, placeOfBus, placeOfEnd, placeOfStation, pointOf } from "./grid.js";
import { kind as network } from "./kind.js";
import { post } from "./net.js";
import { app, href, recall } from "./state.js";
import { ESTIMATE, clock, fixed, islands, loadingOf, textOf, valueOf } from "./values.js";

export const PRIORITIES = ["high", "medium", "low"];
const SHAPES = { high: "M-7-7H7V7H-7Z", medium: "M0-9L9 7H-9Z", low: "M0-9L9 0L0 9L-9 0Z" };
const STATES = {
  new: "new",
  acknowledged: "acknowledged",
  returned: "cleared, not acknowledged",
  shelved: "shelved",
  shelved_clear: "shelved, clear",
};
const OF_BUSES = new Set(["v_low", "v_high", "de_energised", "unobservable", "frequency_low", "frequency_high"]);
const OF_POINTS = new Set(["bad_data", "wrong_status", "ambiguous", "uncommanded"]);

export const isShelved = (alarm) => alarm.state.startsWith("shelved");
export const isUnseen = (alarm) => alarm.state === "new" || alarm.state === "returned";
export const isStanding = (alarm) => alarm.state === "new" || alarm.state === "acknowledged";

// `keys` are those under which `alarmsOn` finds it.
export function locate({ kind, element }) {
  const at = (station, place, ...keys) => ({
    station: grid.stations[station],
    place,
    keys: [`station:${station}`, ...keys],
  });
  if (OF_BUSES.has(kind) && grid.busNamed.has(element)) {
    const bus = grid.busNamed.get(element);
    return at(grid.buses[bus].station, placeOfBus(bus), `bus:${bus}`);
  }
  if (kind === "overload") {
    const k = grid.branchNamed.get(element);
    return at(grid.buses[grid.branches[k].from].station, placeOfEnd(k), `branch:${k}`);
  }
  if (kind === "silent_rtu") {
    const k = grid.stationNamed.get(element);
    return at(k, placeOfStation(grid.stations[k]));
  }
  const points = OF_POINTS.has(kind)
    ? [element, ...element.split(" or ")].map((name) => grid.pointNamed.get(name)).filter(Boolean)
    : [];
  if (!points.length) return { place: { page: "security" }, keys: [] };
  return at(
    points[0].station,
    placeOf(points[0]),
    ...points.flatMap((point) => [`point:${point.row}`, `station:${point.station}`]),
  );
}

export function listed() {
  app.view.listed ??= app.view.alarms.map((alarm) => ({ ...alarm, ...network.locate(alarm) }));
  return app.view.listed;
}

// The standing ones, the most urgent first.
export function alarmsOn(key) {
  if (!app.view.standing) {
    const standing = (app.view.standing = new Map());
    const rank = (alarm) => PRIORITIES.indexOf(alarm.priority);
    for (const alarm of listed()
      .filter(isStanding)
      .sort((a, b) => rank(a) - rank(b))) {
      for (const own of new Set(alarm.keys)) standing.get(own)?.push(alarm) ?? standing.set(own, [alarm]);
    }
  }
  return app.view.standing.get(key) ?? [];
}

// Priority shows by shape, digit and colour. A mark that is not acknowledged blinks, and one that has cleared is hollow.
export function mark(alarm, x = 0, y = 0) {
  return (
    alarm &&
    h(
      "g.mark",
      { class: `${alarm.priority} ${alarm.state ?? ""}`, transform: `translate(${x} ${y})` },
      h("title", alarm.text ?? `${alarm.priority} priority`),
      h("path", { d: SHAPES[alarm.priority] }),
      h("text", { y: alarm.priority === "medium" ? 5 : 3.6 }, PRIORITIES.indexOf(alarm.priority) + 1),
    )
  );
}

export function icon(alarm) {
  return h(
    "svg.icon",
    { viewBox: "-10 -10 20 20", role: "img", "aria-label": `${alarm.priority} priority` },
    mark(alarm),
  );
}

export function handle(how, alarms) {
  const for_s = how === "shelve" ? recall("shelve_s", 600) : null;
  return post("alarms", { do: how, alarms: alarms.map((alarm) => [alarm.kind, alarm.element]), for_s });
}

export const isFrozen = () => Boolean(app.replay || app.lost || app.view.phase === "ended");

const ASSESSMENTS = {
  n1_insecure: "n-1",
  transient_insecure: "transient",
  low_margin: "voltage",
  low_damping: "modes",
};

// An alarm's text is that of its raising. This is what the estimate or the monitor says now.
export function present({ kind, element, text }) {
  const bus = grid.busNamed.get(element);
  if (kind in ASSESSMENTS) return [app.view.security.reports[ASSESSMENTS[kind]]?.text].find((now) => now !== text);
  if (kind.startsWith("v_")) return `${fixed(valueOf(pointOf("v", bus), ESTIMATE) / (grid.buses[bus].kv ?? 1), 3)} pu`;
  if (kind.startsWith("frequency_")) return textOf(islands().of(bus)?.meter, ESTIMATE);
  return kind === "overload" && `${fixed(loadingOf(grid.branchNamed.get(element), ESTIMATE), 0)} %`;
}

export function alarmText(alarm) {
  const now = isStanding(alarm) && network.present(alarm);
  return now && alarm.kind in ASSESSMENTS ? now : [alarm.text, now && h("span.now", ` · now ${now}`)];
}

export function alarmRow(alarm, whole) {
  const button = (how, label) =>
    h("button.small", { key: how, disabled: isFrozen(), onclick: () => handle(how, [alarm]) }, label);
  const until = isShelved(alarm) ? ` until ${clock(alarm.shelved_until_t)}` : "";
  return h(
    "tr.alarm",
    { key: `${alarm.kind} ${alarm.element}`, class: `${alarm.state} ${isUnseen(alarm) ? "unseen" : ""}` },
    h("td.narrow", icon(alarm)),
    h("td.time", clock(alarm.raised_t, true)),
    h("td.where", h("a", { href: href(alarm.place) }, alarm.station?.name ?? "System")),
    h("td.what", { title: alarm.text }, alarmText(alarm)),
    h("td.state", STATES[alarm.state] + until),
    h(
      "td.actions",
      isUnseen(alarm) && button("acknowledge", "Acknowledge"),
      whole && (isShelved(alarm) ? button("unshelve", "Unshelve") : button("shelve", "Shelve")),
    ),
  );
}
