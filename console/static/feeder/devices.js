// The devices in view. Each is drawn if the scale suits its rank and there is room, and the abnormal ones always are.

import { alarmsOn } from "../alarms.js";
import { h } from "../dom.js";
import { grid } from "../grid.js";
import { app } from "../state.js";
import { svgTag } from "../symbols.js";
import { READING, TRUTH, source, tagOf, valueOf } from "../values.js";
import { pickable } from "../widgets.js";
import { headingOf } from "./geometry.js";
import { capital, isSwitch, kindOf, pointsOf } from "./model.js";
import { isOffNormal, positionOf, positionWords, signed, stateOf, stepsOf } from "./survey.js";
import { SHAPES, badge, indicator } from "./symbols.js";

// Each kind appears from so many pixels for a usual branch. That is also the order in which they get their room.
const FROM_PX = {
  source: 0,
  breaker: 0.01,
  recloser: 0.02,
  regulator: 0.03,
  switch: 5,
  capacitor: 6,
  generator: 12,
  meter: 13,
  fuse: 14,
  transformer: 19,
  load: 30,
};
const STAND_OFF_PX = { source: 26, capacitor: 21, generator: 24, load: 14 };
const HALF_PX = { load: 4, meter: 5.5, fuse: 7 };
const MOST_DEVICES = 900;

const isMetered = (element) => element.points?.some((point) => point.sigma > 0);
const degrees = (ux, uy) => Math.round((Math.atan2(uy, ux) * 180) / Math.PI);

function* candidates({ lines, buses, unit }) {
  for (const { edge, x, y, ux, uy } of lines) {
    const { branch } = edge;
    const shape = branch.kind === "line" ? isMetered(branch) && "meter" : branch.kind;
    if (shape && (edge.side === 1 || shape === "transformer") && (branch.setting || unit >= FROM_PX[shape]))
      yield { element: branch, shape, x, y, ux, uy, abreast: edge.abreast, side: edge.side };
  }
  for (const { bus, x, y } of buses) {
    if (isMetered(bus)) yield { element: bus, shape: "meter", x, y, ux: 1, uy: 0 };
    for (const k of grid.shuntsAt(bus.index)) {
      const element = grid.shunts[k];
      if (unit < FROM_PX[element.sort]) break;
      const [ux, uy] = headingOf(element);
      const off = STAND_OFF_PX[element.sort] + (Math.abs(ux * uy) > 0.1 ? 7 : isMetered(bus) ? 3 : 0);
      yield { element, shape: element.sort, x: x + ux * off, y: y + uy * off, ux, uy, off };
      if (element.sort === "load") break;
    }
  }
}

export function placeDevices(seen, room) {
  const picked = app.route.get("pick");
  const ranked = [];
  for (const device of candidates(seen)) {
    const { element, shape } = device;
    const position = element.setting && positionOf(element.setting);
    const [meter] = pointsOf(element, "fault");
    const hasFault = valueOf(meter, source() === TRUTH ? TRUTH : READING) > 0.5;
    const isOff = isSwitch(element) && isOffNormal(element.setting, position);
    const isOpen = isSwitch(element) && position.value < 0.5;
    const rank = isOff || hasFault ? -2 : element.pick === picked ? -1 : isOpen ? 0.04 : FROM_PX[shape];
    if (rank <= Math.max(seen.unit, 1)) ranked.push(Object.assign(device, { position, meter, hasFault, isOff, rank }));
  }
  const placed = [];
  for (const device of ranked.sort((a, b) => a.rank - b.rank)) {
    const half = HALF_PX[device.shape] ?? 8;
    const box = { x: device.x - half, y: device.y - half, w: 2 * half, h: 2 * half };
    if (placed.length < MOST_DEVICES && (room.best([box]) || device.rank < 0))
      placed.push(Object.assign(device, { half }));
  }
  for (const device of placed) placeExtras(device, room, seen.unit);
  return placed;
}

// The indicator goes on one side of the line, and what is said of the position on the other.
function placeExtras(device, room, unit) {
  const { element, position, meter, hasFault, x, y, ux, uy } = device;
  const [nx, ny] = Math.abs(ux) > Math.abs(uy) ? [0, 1] : [-1, 0];
  const take = (dx, dy, half) => (
    room.take({ x: x + dx - half, y: y + dy - half, w: 2 * half, h: 2 * half }),
    [dx, dy]
  );
  if (meter && (hasFault || unit >= FROM_PX.fuse)) device.indicatorAt = take(19 * nx, 19 * ny, hasFault ? 9 : 6);
  if (position && position.how !== "reported" && !position.tag) device.badgeAt = take(10, 10, 4);
  device.tag = position?.tag || (element.points ?? []).map((point) => tagOf(point, READING)).find(Boolean);
  if (device.tag) device.tagAt = take(14, 12, 6);
}

export function drawDevice({ element, shape, x, y, ux, uy, off, position, hasFault, isOff, tag, half, ...at }) {
  const { setting } = element;
  const word =
    setting && !setting.step && Number.isFinite(position.value) ? (position.value > 0.5 ? "closed" : "open") : "";
  const selected = app.view.control?.state === "selected" && grid.pointNamed.get(app.view.control.point).owner;
  const said = [
    setting && positionWords(setting, position),
    hasFault && "a fault has passed",
    tag?.toLowerCase(),
  ].filter(Boolean);
  const isDoubted =
    setting && (position.tag || (position.how !== "reported" && (isOff || alarmsOn(element.pick).length)));
  const classes = [
    word,
    position?.how,
    isDoubted && "doubt",
    isOff && "moved",
    off && stateOf(grid.buses[element.bus].nodes) === "dead" && "dead",
    app.route.get("pick") === element.pick && "picked",
    selected === element && "selected",
  ];
  // The one symbol for the loads of a bus opens the bus's faceplate, which lists them.
  const own =
    shape === "load" && grid.shunts[grid.shuntsAt(element.bus).at(-1)] !== element ? grid.buses[element.bus] : element;
  return h(
    "g.switch.device",
    {
      ...pickable(own.pick, `${capital(kindOf(own))} ${own.name}${said.length ? `: ${said.join(", ")}` : ""}`),
      key: `${element.pick} ${at.side}`,
      tabindex: shape === "load" ? -1 : 0,
      class: classes.filter(Boolean).join(" "),
      transform: `translate(${Math.round(x)} ${Math.round(y)})`,
    },
    h("rect.halo", { x: -half - 4, y: -half - 4, width: 2 * half + 8, height: 2 * half + 8, rx: 2 }),
    off && h("path", { d: `M${-ux * off} ${-uy * off}L0 0` }),
    SHAPES[shape](degrees(ux, uy), setting?.step && signed(stepsOf(setting, position.value))),
    at.indicatorAt && indicator(hasFault, ...at.indicatorAt),
    at.badgeAt && badge(position.how, ...at.badgeAt),
    at.tagAt && svgTag(tag, at.tagAt[0], at.tagAt[1] + 4, 0.5, true),
  );
}
