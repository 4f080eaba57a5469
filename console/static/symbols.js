// The symbols of the diagrams. Equipment starts at the origin and extends downwards.

import { alarmMark, alarmsOn } from "./alarms.js";
import { h, textWidth } from "./dom.js";
import { app, isInstructor } from "./state.js";
import { ESTIMATE, READING, TAG_MEANINGS, TRUTH, chosenSource, stateWord, tagOf, textOf, valueOf } from "./values.js";
import { pickable } from "./widgets.js";

const circle = (cy, r, cx = 0) => h("circle", { cx, cy, r });
const path = (d, style = "") => h(`path${style}`, { d });
const EARTH = "m-7 0h14m-11 3h8m-6 3h4";

const SYMBOLS = {
  generator: () => [circle(12, 12), path("M-6 12q3-7 6 0t6 0")],
  injection: () => [path("M-11 0h22v22h-22z", ".face"), path("M-11 22L11 0M-7 5h7M-7 8h7M1 16q2-4 3.5 0t3.5 0")],
  load: () => [path("M0 0v6"), path("M-7 6h14L0 20z", ".solid")],
  capacitor: () => [path(`M0 0v5m-9 0h18m-18 5h18m-9 0v7${EARTH}`)],
  reactor: () => [path(`M0 0a3 3 0 1 1 0 6a3 3 0 1 1 0 6a3 3 0 1 1 0 6v2${EARTH}`)],
  converter: () => [path("M-12 0h24v24h-24z", ".face"), path("M-6 6h12L0 17zM-6 17h12M3 17l4 4")],
  transformer: () => [circle(10, 10), circle(22, 10), h("circle.hollow", { cy: 10, r: 10 })],
  star: () => [
    circle(-7, 10),
    circle(5, 10, -7),
    circle(5, 10, 7),
    h("circle.hollow", { cy: -7, r: 10 }),
    h("circle.hollow", { cx: -7, cy: 5, r: 10 }),
  ],
  line: () => [path("M-5 0h10L0 9z", ".face")],
  earth: () => [path(`M0 0v8${EARTH}`)],
};

// Returns the symbol of a kind of equipment. A `side` of -1 makes it extend upwards, and `turn` rotates it, in degrees.
export function equipmentSymbol(kind, x, y, { side = 1, dead = false, turn = 0 } = {}) {
  return h(
    "g.symbol",
    { class: dead ? "dead" : null, transform: `translate(${x} ${y}) rotate(${turn}) scale(1 ${side})` },
    SYMBOLS[kind](),
  );
}

// Returns a quality tag such as BAD for a diagram. It starts at x, or with `anchor` 0.5 is centred there, and with 1
// ends there. A short one is a single character.
export function svgTag(tag, x, y, anchor = 0, isShort = false) {
  const text = isShort ? tag.replace("SUSPECT", "?").replace("BAD", "!").slice(0, 1) : tag;
  const width = textWidth(text, 8, 700) + 6;
  return (
    tag &&
    h(
      "g.tag",
      { transform: `translate(${x - anchor * width} ${y})` },
      h("title", TAG_MEANINGS[tag] ?? tag),
      h("rect", { y: -9, width, height: 11, rx: 2 }),
      h("text", { x: 3, y: -0.6 }, text),
    )
  );
}

// Returns the symbol of a switch, which is filled when closed and hollow when open. One whose position is in doubt says
// so, and says what the estimator takes it for.
export function switchSymbol(point, x, y, name) {
  const state = valueOf(point);
  const tag = tagOf(point, chosenSource() === TRUTH ? READING : chosenSource());
  const otherSource = chosenSource() === READING ? ESTIMATE : READING;
  const differs = (from) => Math.abs(valueOf(point, from) - state) > 0.5;
  const notes = [
    tag === "WRONG" &&
      differs(otherSource) && ["doubt", `${otherSource === READING ? "says" : "is"} ${textOf(point, otherSource)}`],
    isInstructor() && differs(TRUTH) && ["true", `true ${textOf(point, TRUTH)}`],
  ].filter(Boolean);
  const tripAlarm = alarmsOn(`point:${point.row}`).find((alarm) => alarm.kind === "uncommanded");
  const pickKey = `switch:${point.element}`;
  const position = Number.isFinite(state) ? stateWord(point, state) : "unknown";
  const isSelected = app.view.control?.state === "selected" && app.view.control.point === point.name;
  const classes = [position, tag && "doubt", app.route.get("pick") === pickKey && "picked", isSelected && "selected"];
  return h(
    "g.switch",
    {
      ...pickable(pickKey, `${name}: ${position}${tag && `, ${tag.toLowerCase()}`}`),
      class: classes.filter(Boolean).join(" "),
      "data-point": point.name,
      transform: `translate(${x} ${y})`,
    },
    h("rect.halo", { x: -12, y: -12, width: 24, height: 24, rx: 2 }),
    h("rect.body", { x: -7, y: -7, width: 14, height: 14 }),
    position === "unknown" && h("text.query", { y: 4 }, "?"),
    notes.map(([kind, text], k) => [
      h("rect.backing", { x: 9, y: 11 * k, width: textWidth(text, 10, 600) + 5, height: 12 }),
      h("text.note", { x: 11, y: 9 + 11 * k, class: kind }, text),
    ]),
    svgTag(tag, 11, notes.length ? -3 : 4, 0, tag === "STALE"),
    !tag && alarmMark(tripAlarm, 20, -1),
  );
}
