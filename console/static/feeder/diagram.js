// The diagram of a feeder. It is drawn in screen pixels and only what is in view, with more detail the closer it is.

import { PRIORITIES, isStanding, listed, mark } from "../alarms.js";
import { h } from "../dom.js";
import { grid } from "../grid.js";
import { Room } from "../labels.js";
import { app, href, pick, recall } from "../state.js";
import { source } from "../values.js";
import { aim, camera, canvas } from "../viewport.js";
import { captions } from "./captions.js";
import { drawDevice, placeDevices } from "./devices.js";
import { geometry, spotOf } from "./geometry.js";
import { elementOf } from "./model.js";
import { survey } from "./survey.js";
import { halvesOf, inView, wires } from "./wires.js";

const MARGIN = { x: 52, y: 62 };
// Pixels for a usual branch: when something has been found, at most when all is fitted, and at most at all.
const [CLOSE_UP, MOST_FITTED, MOST] = [44, 110, 2000];
// What the buttons in the two right corners cover.
const BUTTONS = { w: 170, h: 34 };
const [STRETCH, FAR_PX] = [1.8, 2];
const MOST_AVOIDED = 1200;
let shown = { key: null };

function fitted() {
  const { width, height } = geometry();
  const room = [(app.size.width - 2 * MARGIN.x) / (width || 0.1), (app.size.height - 2 * MARGIN.y) / (height || 0.1)];
  const least = Math.max(Math.min(...room, MOST_FITTED), 1e-6);
  // A schematic may be stretched. Far out it is stretched more, so that many feeders in rows still fill the page.
  const stretched = Math.max(STRETCH * least, FAR_PX / recall("camera overview", { zoom: 1 }).zoom);
  const [sx, sy] = room.map((scale) => Math.min(Math.max(scale, least), grid.is_map ? least : stretched, MOST_FITTED));
  return { x: width / 2, y: height / 2, sx, sy, most: (grid.is_map ? MOST : 300) / least };
}

const pixelsOf = (view, element) => {
  const [x, y] = spotOf(element);
  return { x: view.left + x * view.sx, y: view.top + y * view.sy };
};
const isInView = ({ x, y }, edge) => x > edge && y > edge && x < app.size.width - edge && y < app.size.height - edge;

// An address with `find` is followed once. The diagram stays as it is if the element can be seen well already.
function find(element) {
  const view = camera("overview", fitted());
  const unit = Math.min(view.sx, view.sy);
  if (element && (unit < 0.7 * CLOSE_UP || !isInView(pixelsOf(view, element), 30)))
    aim(view, view.zoom * Math.max(CLOSE_UP / unit, 1), ...spotOf(element));
  app.route.delete("find");
  history.replaceState(null, "", href(Object.fromEntries(app.route)));
}

function onClick(x, y) {
  let best = { distance: 12 };
  const consider = (element, x1, y1, x2, y2, handicap) => {
    const [dx, dy] = [x2 - x1, y2 - y1];
    const share = Math.min(Math.max(((x - x1) * dx + (y - y1) * dy) / (dx * dx + dy * dy || 1), 0), 1);
    const distance = Math.hypot(x - x1 - share * dx, y - y1 - share * dy) + handicap;
    if (distance < best.distance) best = { distance, element };
  };
  for (const each of shown.seen.buses) consider(each.bus, each.x, each.y, each.x2, each.y2, 0);
  for (const { edge, x1, y1, x2, y2, ux, uy, aside, length } of shown.seen.lines) {
    const [dx, dy] = [-uy * aside, ux * aside];
    consider(edge.branch, x1 + dx, y1 + dy, x2 + dx, y2 + dy, Math.min(length / 4, 6));
  }
  pick(best.element?.pick);
}

// Where marks would cover each other, the most urgent stands for them.
function alarmMarks(view, room) {
  const urgency = (alarm) => PRIORITIES.indexOf(alarm.priority) + (alarm.state === "new" ? 0 : 0.5);
  const marked = new Room(Infinity, Infinity);
  return listed()
    .filter((alarm) => alarm.on && isStanding(alarm))
    .sort((a, b) => urgency(a) - urgency(b))
    .map((alarm) => {
      const { x, y } = pixelsOf(view, alarm.on);
      if (!isInView({ x, y }, 0) || !marked.best([{ x: x + 20, y: y + 20, w: 16, h: 16 }])) return null;
      const corners = [
        [1, 1],
        [-1, 1],
        [1, -1],
        [-1, -1],
      ].map(([i, j]) => ({ x: x + 19 * i - 8, y: y + 19 * j - 8, w: 16, h: 16 }));
      const box = room.best(corners) ?? room.take(corners[0]);
      return h("g", { key: `${alarm.kind} ${alarm.element}` }, mark(alarm, box.x + 8, box.y + 8));
    });
}

function highlight(view, element) {
  if (element?.kind === "line")
    return h("path.chosen", {
      d: shown.seen.lines
        .filter((line) => line.edge.branch === element)
        .flatMap(halvesOf)
        .map((way) => `M${way.join(" ")}`)
        .join(""),
    });
  const at =
    (element?.sort === "bus" || element?.sort === "station" || element?.sort === "load") && pixelsOf(view, element);
  return at && h("circle.found", { cx: at.x, cy: at.y, r: 12 });
}

export function overview() {
  const picked = elementOf(app.route.get("pick"));
  if (app.route.has("find")) find(picked?.owner ?? picked);
  const { width, height } = app.size;
  const view = camera("overview", fitted());
  const key = [view.left, view.top, view.sx, view.sy, width, height].join();
  if (shown.key !== key) shown = { key, seen: inView(view, app.size) };
  if (shown.survey !== survey() || shown.source !== source())
    Object.assign(shown, { survey: survey(), source: source(), wires: wires(shown.seen) });
  const { seen } = shown;
  const room = new Room(width, height);
  const devices = placeDevices(seen, room);
  for (const y of [0, height - BUTTONS.h]) room.take({ ...BUTTONS, x: width - BUTTONS.w, y });
  if (seen.lines.length <= MOST_AVOIDED) {
    for (const line of seen.lines)
      for (const way of halvesOf(line))
        for (let k = 0; k + 2 < way.length; k += 2) room.addLine(...way.slice(k, k + 4), line.edge);
    for (const { x, y, x2, y2, bus } of seen.buses) room.addLine(x, y, x2, y2, bus);
  }
  const marks = alarmMarks(view, room);
  return canvas(
    view,
    "Diagram of the feeder",
    onClick,
    highlight(view, picked?.owner ?? picked),
    shown.wires,
    devices.toSorted((a, b) => (a.shape === "meter") - (b.shape === "meter") || a.x - b.x || a.y - b.y).map(drawDevice),
    captions(seen, devices, room),
    marks,
  );
}
