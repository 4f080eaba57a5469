// Pan and zoom of a diagram, by mouse, touch and keyboard. A camera is a zoom over the fitted view, and its centre.

import { h } from "./dom.js";
import { app, recall, remember } from "./state.js";

const DRAG_PX = 4;
const KEY_PX = 80;
let drag = null;

// `fit` has the centre of the drawing, and the pixels for one of its units in x and in y when all of it shows.
export function camera(name, fit) {
  const { zoom, x, y } = recall(`camera ${name}`, {
    zoom: fit.zoom ?? 1,
    x: fit.startX ?? fit.x,
    y: fit.startY ?? fit.y,
  });
  const [sx, sy] = [fit.sx * zoom, fit.sy * zoom];
  return { name, fit, zoom, x, y, sx, sy, left: app.size.width / 2 - x * sx, top: app.size.height / 2 - y * sy };
}

export function aim({ name, fit }, zoom, x, y) {
  const within = (value, middle) => Math.min(Math.max(value, -middle / 5 - 1), 2.2 * middle + 1);
  remember(`camera ${name}`, { zoom, x: within(x, fit.x), y: within(y, fit.y) });
}

function pan(seen, dx, dy) {
  const view = camera(seen.name, seen.fit);
  aim(view, view.zoom, view.x + dx / view.sx, view.y + dy / view.sy);
}

// About a point that is so many pixels from the middle.
function zoomBy(seen, factor, dx = 0, dy = 0) {
  const view = camera(seen.name, seen.fit);
  const zoom = Math.min(Math.max(view.zoom * factor, 0.6), view.fit.most);
  const kept = 1 - view.zoom / zoom;
  aim(view, zoom, view.x + (dx / view.sx) * kept, view.y + (dy / view.sy) * kept);
}

function spot(event) {
  const box = event.currentTarget.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top];
}

// Bars along two edges show which part of the drawing is in view, if not all is.
function extent({ fit, left, top, sx, sy }) {
  const { width, height } = app.size;
  const share = (start, whole, pixels) => [Math.max(-start / whole, 0), Math.min((pixels - start) / whole, 1)];
  const [[x0, x1], [y0, y1]] = [share(left, 2 * fit.x * sx || 1, width), share(top, 2 * fit.y * sy || 1, height)];
  const across = x1 - x0 < 0.99 && x1 > x0 ? `M${x0 * width} ${height - 3}H${x1 * width}` : "";
  return h("path.extent", {
    d: across + (y1 - y0 < 0.99 && y1 > y0 ? `M${width - 3} ${y0 * height}V${y1 * height}` : ""),
  });
}

// `onClick` gets the pixel of a click that no element of the drawing has taken.
export function canvas(view, label, onClick, ...content) {
  const whole = () => aim(view, 1, view.fit.x, view.fit.y);
  const keys = {
    ArrowLeft: () => pan(view, -KEY_PX, 0),
    ArrowRight: () => pan(view, KEY_PX, 0),
    ArrowUp: () => pan(view, 0, -KEY_PX),
    ArrowDown: () => pan(view, 0, KEY_PX),
    "+": () => zoomBy(view, 1.4),
    "=": () => zoomBy(view, 1.4),
    "-": () => zoomBy(view, 1 / 1.4),
    0: whole,
  };
  const attributes = {
    key: view.name,
    tabindex: 0,
    role: "group",
    "aria-label": `${label}. Arrow keys pan, plus and minus zoom, and 0 shows all.`,
    onkeydown: (event) => {
      if (!keys[event.key] || event.ctrlKey || event.altKey || event.metaKey) return;
      event.preventDefault();
      keys[event.key]();
    },
    onwheel: (event) => {
      event.preventDefault();
      const [x, y] = spot(event);
      zoomBy(
        view,
        Math.exp(-event.deltaY / (event.deltaMode ? 15 : 400)),
        x - app.size.width / 2,
        y - app.size.height / 2,
      );
    },
    onpointerdown: (event) => (drag = { x: event.clientX, y: event.clientY, moved: false }),
    onpointermove: (event) => {
      if (!drag || !event.buttons) return;
      const [dx, dy] = [drag.x - event.clientX, drag.y - event.clientY];
      if (!drag.moved && Math.hypot(dx, dy) < DRAG_PX) return;
      event.currentTarget.setPointerCapture(event.pointerId);
      drag = { x: event.clientX, y: event.clientY, moved: true };
      pan(view, dx, dy);
    },
    onclick: (event) => {
      if (!drag?.moved && !event.target.closest("a")) onClick(...spot(event));
      drag = null;
    },
  };
  return [
    h("svg.canvas", attributes, content, extent(view)),
    h(
      "div.zoom",
      h("button", { "aria-label": "Zoom in", onclick: keys["+"] }, "+"),
      h("button", { "aria-label": "Zoom out", onclick: keys["-"] }, "−"),
      h("button", { onclick: whole }, "Fit"),
    ),
  ];
}
