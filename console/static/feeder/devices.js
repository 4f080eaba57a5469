// The devices on a feeder's diagram. Each is drawn if the scale suits its rank and there is room for it. The abnormal
// ones always are.

import { alarmsOn } from "../alarms.js";
import { h } from "../dom.js";
import { grid } from "../grid.js";
import { app } from "../state.js";
import { svgTag } from "../symbols.js";
import { READING, TRUTH, chosenSource, tagOf, valueOf } from "../values.js";
import { pickable } from "../widgets.js";
import { headingOf } from "./geometry.js";
import { capitalise, isSwitch, kindOf, pointsOf } from "./model.js";
import { formatSteps, isOffNormal, positionOf, positionWords, stateOf, stepsOf } from "./node_values.js";
import { SHAPES, faultIndicator, originBadge } from "./symbols.js";

// Each kind appears from so many pixels for a typical branch. That is also the order in which they get their room.
const SHOWN_FROM_PX = {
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
// These take the place of the kind's own rank. A device with a negative one is drawn even where there is no room.
const RANKS = { abnormal: -2, picked: -1, open: 0.04 };
// How far a device that hangs on one bus stands from it.
const STAND_OFF_PX = { source: 26, capacitor: 21, generator: 24, load: 14 };
// Half the size of a symbol, where that is not 8.
const HALF_PX = { load: 4, meter: 5.5, fuse: 7 };
const MAX_DEVICES = 900;

const isMetered = (element) => element.points?.some((point) => point.sigma > 0);
const degrees = (ux, uy) => Math.round((Math.atan2(uy, ux) * 180) / Math.PI);

// Yields each device in view that might be drawn, with its pixel and its direction `ux`, `uy`.
function* candidates({ lines, buses, unit }) {
  for (const { edge, x, y, ux, uy } of lines) {
    const { branch } = edge;
    const shape = branch.kind === "line" ? isMetered(branch) && "meter" : branch.kind;
    if (shape && (edge.side === 1 || shape === "transformer") && (branch.setting || unit >= SHOWN_FROM_PX[shape])) {
      yield { element: branch, shape, x, y, ux, uy, parallel: edge.parallel, side: edge.side };
    }
  }
  for (const { bus, x, y } of buses) {
    if (isMetered(bus)) yield { element: bus, shape: "meter", x, y, ux: 1, uy: 0 };
    for (const k of grid.shuntsAt(bus.index)) {
      const element = grid.shunts[k];
      if (unit < SHOWN_FROM_PX[element.elementType]) break;
      const [ux, uy] = headingOf(element);
      const isDiagonal = Math.abs(ux * uy) > 0.1;
      let standOff = STAND_OFF_PX[element.elementType];
      if (isDiagonal) standOff += 7;
      else if (isMetered(bus)) standOff += 3;
      yield { element, shape: element.elementType, x: x + ux * standOff, y: y + uy * standOff, ux, uy, standOff };
      if (element.elementType === "load") break;
    }
  }
}

// Returns the devices that are drawn, and reserves their room.
export function placeDevices(visible, space) {
  const picked = app.route.get("pick");
  const ranked = [];
  for (const device of candidates(visible)) {
    const { element, shape } = device;
    const position = element.setting && positionOf(element.setting);
    const [meter] = pointsOf(element, "fault");
    const hasFault = valueOf(meter, chosenSource() === TRUTH ? TRUTH : READING) > 0.5;
    const isMoved = isSwitch(element) && isOffNormal(element.setting, position);
    const isOpen = isSwitch(element) && position.value < 0.5;
    let rank = SHOWN_FROM_PX[shape];
    if (isMoved || hasFault) rank = RANKS.abnormal;
    else if (element.pick === picked) rank = RANKS.picked;
    else if (isOpen) rank = RANKS.open;
    if (rank <= Math.max(visible.unit, 1)) {
      ranked.push(Object.assign(device, { position, meter, hasFault, isMoved, rank }));
    }
  }
  const placed = [];
  for (const device of ranked.sort((a, b) => a.rank - b.rank)) {
    const half = HALF_PX[device.shape] ?? 8;
    const box = { x: device.x - half, y: device.y - half, w: 2 * half, h: 2 * half };
    if (placed.length < MAX_DEVICES && (space.reserveBest([box]) || device.rank < 0)) {
      placed.push(Object.assign(device, { half }));
    }
  }
  for (const device of placed) placeExtras(device, space, visible.unit);
  return placed;
}

// Places a device's fault indicator on one side of the line, and the badge or tag of its position on the other.
function placeExtras(device, space, unit) {
  const { element, position, meter, hasFault, x, y, ux, uy } = device;
  const [nx, ny] = Math.abs(ux) > Math.abs(uy) ? [0, 1] : [-1, 0];
  const reserveAt = (dx, dy, half) => {
    space.reserve({ x: x + dx - half, y: y + dy - half, w: 2 * half, h: 2 * half });
    return [dx, dy];
  };
  if (meter && (hasFault || unit >= SHOWN_FROM_PX.fuse)) {
    device.indicatorAt = reserveAt(19 * nx, 19 * ny, hasFault ? 9 : 6);
  }
  if (position && position.origin !== "reported" && !position.tag) device.badgeAt = reserveAt(10, 10, 4);
  device.tag = position?.tag || (element.points ?? []).map((point) => tagOf(point, READING)).find(Boolean);
  if (device.tag) device.tagAt = reserveAt(14, 12, 6);
}

export function drawDevice(device) {
  const { element, shape, x, y, ux, uy, standOff, position, hasFault, isMoved, tag, half } = device;
  const { setting } = element;
  let openOrClosed = "";
  if (setting && !setting.step && Number.isFinite(position.value)) {
    openOrClosed = position.value > 0.5 ? "closed" : "open";
  }
  const selected = app.view.control?.state === "selected" && grid.pointNamed.get(app.view.control.point).owner;
  const remarks = [
    setting && positionWords(setting, position),
    hasFault && "a fault has passed",
    tag?.toLowerCase(),
  ].filter(Boolean);
  const isDoubted =
    setting && (position.tag || (position.origin !== "reported" && (isMoved || alarmsOn(element.pick).length)));
  const classes = [
    openOrClosed,
    position?.origin,
    isDoubted && "doubt",
    isMoved && "moved",
    standOff && stateOf(grid.buses[element.bus].nodes) === "dead" && "dead",
    app.route.get("pick") === element.pick && "picked",
    selected === element && "selected",
  ];
  // The one symbol for the loads of a bus opens the bus's faceplate, which lists them.
  const pickTarget =
    shape === "load" && grid.shunts[grid.shuntsAt(element.bus).at(-1)] !== element ? grid.buses[element.bus] : element;
  const name = `${capitalise(kindOf(pickTarget))} ${pickTarget.name}`;
  return h(
    "g.switch.device",
    {
      ...pickable(pickTarget.pick, remarks.length ? `${name}: ${remarks.join(", ")}` : name),
      key: `${element.pick} ${device.side}`,
      tabindex: shape === "load" ? -1 : 0,
      class: classes.filter(Boolean).join(" "),
      transform: `translate(${Math.round(x)} ${Math.round(y)})`,
    },
    h("rect.halo", { x: -half - 4, y: -half - 4, width: 2 * half + 8, height: 2 * half + 8, rx: 2 }),
    standOff && h("path", { d: `M${-ux * standOff} ${-uy * standOff}L0 0` }),
    SHAPES[shape](degrees(ux, uy), setting?.step && formatSteps(stepsOf(setting, position.value))),
    device.indicatorAt && faultIndicator(hasFault, ...device.indicatorAt),
    device.badgeAt && originBadge(position.origin, ...device.badgeAt),
    device.tagAt && svgTag(tag, device.tagAt[0], device.tagAt[1] + 4, 0.5, true),
  );
}
