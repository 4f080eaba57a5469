// The diagram of a feeder. It is drawn in screen pixels and only what is in view, with more detail the closer it is.

import { PRIORITIES, alarmMark, isStanding, listedAlarms } from "../alarms.js";
import { h } from "../dom.js";
import { grid } from "../grid.js";
import { LabelSpace } from "../labels.js";
import { app, href, loadSetting, pick } from "../state.js";
import { chosenSource } from "../values.js";
import { aimCamera, cameraOf, zoomableCanvas } from "../viewport.js";
import { captions } from "./captions.js";
import { drawDevice, placeDevices } from "./devices.js";
import { coordinatesOf, geometry } from "./geometry.js";
import { elementOf } from "./model.js";
import { nodeValues } from "./node_values.js";
import { halvesOf, inView, wires } from "./wires.js";

const MARGIN = { x: 52, y: 62 };
// Pixels for a typical branch: when something has been found, at most when all is fitted, and at most on a map.
const CLOSE_UP_PX = 44;
const MAX_FITTED_PX = 110;
const MAX_MAP_PX = 2000;
// What the buttons in the two right corners cover.
const BUTTONS = { w: 170, h: 34 };
// How much a schematic may be stretched along one axis.
const MAX_STRETCH = 1.8;
// It may always be stretched to this many pixels for a typical branch.
const FAR_PX = 2;
// Captions keep off the lines only if no more than this many are in view.
const MAX_AVOIDED_LINES = 1200;
let cached = { key: null };

function fitToWindow() {
  const { width, height } = geometry();
  const scales = [(app.size.width - 2 * MARGIN.x) / (width || 0.1), (app.size.height - 2 * MARGIN.y) / (height || 0.1)];
  const uniformScale = Math.max(Math.min(...scales, MAX_FITTED_PX), 1e-6);
  // A schematic may be stretched. Far out it is stretched more, so that many feeders in rows still fill the page.
  const stretched = Math.max(MAX_STRETCH * uniformScale, FAR_PX / loadSetting("camera overview", { zoom: 1 }).zoom);
  const [sx, sy] = scales.map((scale) =>
    Math.min(Math.max(scale, uniformScale), grid.is_map ? uniformScale : stretched, MAX_FITTED_PX),
  );
  return { x: width / 2, y: height / 2, sx, sy, maxZoom: (grid.is_map ? MAX_MAP_PX : 300) / uniformScale };
}

const pixelsOf = (view, element) => {
  const [x, y] = coordinatesOf(element);
  return { x: view.left + x * view.sx, y: view.top + y * view.sy };
};
const isInView = ({ x, y }, edge) => x > edge && y > edge && x < app.size.width - edge && y < app.size.height - edge;

// Follows an address with `find`, once. The diagram stays as it is if the element can be seen well already.
function bringIntoView(element) {
  const view = cameraOf("overview", fitToWindow());
  const unit = Math.min(view.sx, view.sy);
  if (element && (unit < 0.7 * CLOSE_UP_PX || !isInView(pixelsOf(view, element), 30))) {
    aimCamera(view, view.zoom * Math.max(CLOSE_UP_PX / unit, 1), ...coordinatesOf(element));
  }
  app.route.delete("find");
  history.replaceState(null, "", href(Object.fromEntries(app.route)));
}

// Picks the bus or branch that is nearest to a click. A bus wins over the branches that end at it.
function onClick(x, y) {
  let best = { distance: 12 };
  const consider = (element, x1, y1, x2, y2, handicap) => {
    const dx = x2 - x1;
    const dy = y2 - y1;
    const share = Math.min(Math.max(((x - x1) * dx + (y - y1) * dy) / (dx * dx + dy * dy || 1), 0), 1);
    const distance = Math.hypot(x - x1 - share * dx, y - y1 - share * dy) + handicap;
    if (distance < best.distance) best = { distance, element };
  };
  for (const spot of cached.seen.buses) consider(spot.bus, spot.x, spot.y, spot.x2, spot.y2, 0);
  for (const { edge, x1, y1, x2, y2, ux, uy, aside, length } of cached.seen.lines) {
    const dx = -uy * aside;
    const dy = ux * aside;
    consider(edge.branch, x1 + dx, y1 + dy, x2 + dx, y2 + dy, Math.min(length / 4, 6));
  }
  pick(best.element?.pick);
}

// Draws the marks of the standing alarms. Where they would cover each other, the most urgent stands for them.
function alarmMarks(view, space) {
  const urgency = (alarm) => PRIORITIES.indexOf(alarm.priority) + (alarm.state === "new" ? 0 : 0.5);
  const markSpace = new LabelSpace(Infinity, Infinity);
  return listedAlarms()
    .filter((alarm) => alarm.on && isStanding(alarm))
    .sort((a, b) => urgency(a) - urgency(b))
    .map((alarm) => {
      const { x, y } = pixelsOf(view, alarm.on);
      if (!isInView({ x, y }, 0) || !markSpace.reserveBest([{ x: x + 20, y: y + 20, w: 16, h: 16 }])) return null;
      const corners = [
        [1, 1],
        [-1, 1],
        [1, -1],
        [-1, -1],
      ].map(([i, j]) => ({ x: x + 19 * i - 8, y: y + 19 * j - 8, w: 16, h: 16 }));
      const box = space.reserveBest(corners) ?? space.reserve(corners[0]);
      return h("g", { key: `${alarm.kind} ${alarm.element}` }, alarmMark(alarm, box.x + 8, box.y + 8));
    });
}

function highlight(view, element) {
  if (element?.kind === "line") {
    return h("path.chosen", {
      d: cached.seen.lines
        .filter((line) => line.edge.branch === element)
        .flatMap(halvesOf)
        .map((path) => `M${path.join(" ")}`)
        .join(""),
    });
  }
  const at =
    (element?.elementType === "bus" || element?.elementType === "station" || element?.elementType === "load") &&
    pixelsOf(view, element);
  return at && h("circle.found", { cx: at.x, cy: at.y, r: 12 });
}

export function overviewPage() {
  const picked = elementOf(app.route.get("pick"));
  if (app.route.has("find")) bringIntoView(picked?.owner ?? picked);
  const { width, height } = app.size;
  const view = cameraOf("overview", fitToWindow());
  const key = [view.left, view.top, view.sx, view.sy, width, height].join();
  if (cached.key !== key) cached = { key, seen: inView(view, app.size) };
  if (cached.nodeValues !== nodeValues() || cached.source !== chosenSource()) {
    Object.assign(cached, { nodeValues: nodeValues(), source: chosenSource(), wires: wires(cached.seen) });
  }
  const { seen } = cached;
  const space = new LabelSpace(width, height);
  const devices = placeDevices(seen, space);
  for (const y of [0, height - BUTTONS.h]) space.reserve({ ...BUTTONS, x: width - BUTTONS.w, y });
  if (seen.lines.length <= MAX_AVOIDED_LINES) {
    for (const line of seen.lines) {
      for (const path of halvesOf(line)) {
        for (let k = 0; k + 2 < path.length; k += 2) space.addLine(...path.slice(k, k + 4), line.edge);
      }
    }
    for (const { x, y, x2, y2, bus } of seen.buses) space.addLine(x, y, x2, y2, bus);
  }
  const marks = alarmMarks(view, space);
  return zoomableCanvas(
    view,
    "Diagram of the feeder",
    onClick,
    highlight(view, picked?.owner ?? picked),
    cached.wires,
    devices.toSorted((a, b) => (a.shape === "meter") - (b.shape === "meter") || a.x - b.x || a.y - b.y).map(drawDevice),
    captions(seen, devices, space),
    marks,
  );
}
