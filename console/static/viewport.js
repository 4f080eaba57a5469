// Pan and zoom of a diagram, by mouse, touch and keyboard. A camera is a zoom over the fitted view, and its centre.

import { h } from "./dom.js";
import { app, loadSetting, saveSetting } from "./state.js";

const DRAG_PX = 4;
const KEY_PX = 80;
const ZOOM_STEP = 1.4;
const MIN_ZOOM = 0.6;
let drag = null;

// Returns the camera of the diagram with this name. `fit` has the centre of the drawing, and the pixels for one of its
// units in x and in y when all of it shows. A place in the drawing is at the pixel `left + x * sx`, `top + y * sy`.
export function cameraOf(name, fit) {
  const { zoom, x, y } = loadSetting(`camera ${name}`, {
    zoom: fit.zoom ?? 1,
    x: fit.startX ?? fit.x,
    y: fit.startY ?? fit.y,
  });
  const sx = fit.sx * zoom;
  const sy = fit.sy * zoom;
  return { name, fit, zoom, x, y, sx, sy, left: app.size.width / 2 - x * sx, top: app.size.height / 2 - y * sy };
}

// Sets a camera's zoom and centre. The centre is kept near the drawing.
export function aimCamera({ name, fit }, zoom, x, y) {
  const clamp = (value, middle) => Math.min(Math.max(value, -middle / 5 - 1), 2.2 * middle + 1);
  saveSetting(`camera ${name}`, { zoom, x: clamp(x, fit.x), y: clamp(y, fit.y) });
}

function pan(drawnView, dx, dy) {
  const view = cameraOf(drawnView.name, drawnView.fit);
  aimCamera(view, view.zoom, view.x + dx / view.sx, view.y + dy / view.sy);
}

// Zooms about the point that is `dx` and `dy` pixels from the middle.
function zoomBy(drawnView, factor, dx = 0, dy = 0) {
  const view = cameraOf(drawnView.name, drawnView.fit);
  const zoom = Math.min(Math.max(view.zoom * factor, MIN_ZOOM), view.fit.maxZoom);
  const shiftShare = 1 - view.zoom / zoom;
  aimCamera(view, zoom, view.x + (dx / view.sx) * shiftShare, view.y + (dy / view.sy) * shiftShare);
}

function pointerPixel(event) {
  const box = event.currentTarget.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top];
}

// Returns bars along two edges that show which part of the drawing is in view, if not all is.
function scrollBars({ fit, left, top, sx, sy }) {
  const { width, height } = app.size;
  const share = (start, drawingPixels, pixels) => [
    Math.max(-start / drawingPixels, 0),
    Math.min((pixels - start) / drawingPixels, 1),
  ];
  const [x0, x1] = share(left, 2 * fit.x * sx || 1, width);
  const [y0, y1] = share(top, 2 * fit.y * sy || 1, height);
  const horizontal = x1 - x0 < 0.99 && x1 > x0 ? `M${x0 * width} ${height - 3}H${x1 * width}` : "";
  const vertical = y1 - y0 < 0.99 && y1 > y0 ? `M${width - 3} ${y0 * height}V${y1 * height}` : "";
  return h("path.extent", { d: horizontal + vertical });
}

// Returns a diagram that pans and zooms, with its buttons. `onClick` gets the pixel of a click that no element of the
// drawing has taken.
export function zoomableCanvas(view, label, onClick, ...content) {
  const showAll = () => aimCamera(view, 1, view.fit.x, view.fit.y);
  const keys = {
    ArrowLeft: () => pan(view, -KEY_PX, 0),
    ArrowRight: () => pan(view, KEY_PX, 0),
    ArrowUp: () => pan(view, 0, -KEY_PX),
    ArrowDown: () => pan(view, 0, KEY_PX),
    "+": () => zoomBy(view, ZOOM_STEP),
    "=": () => zoomBy(view, ZOOM_STEP),
    "-": () => zoomBy(view, 1 / ZOOM_STEP),
    0: showAll,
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
      const [x, y] = pointerPixel(event);
      zoomBy(
        view,
        Math.exp(-event.deltaY / (event.deltaMode ? 15 : 400)),
        x - app.size.width / 2,
        y - app.size.height / 2,
      );
    },
    onpointerdown: (event) => {
      drag = { x: event.clientX, y: event.clientY, moved: false };
    },
    onpointermove: (event) => {
      if (!drag || !event.buttons) return;
      const dx = drag.x - event.clientX;
      const dy = drag.y - event.clientY;
      if (!drag.moved && Math.hypot(dx, dy) < DRAG_PX) return;
      event.currentTarget.setPointerCapture(event.pointerId);
      drag = { x: event.clientX, y: event.clientY, moved: true };
      pan(view, dx, dy);
    },
    onclick: (event) => {
      if (!drag?.moved && !event.target.closest("a")) onClick(...pointerPixel(event));
      drag = null;
    },
  };
  return [
    h("svg.canvas", attributes, content, scrollBars(view)),
    h(
      "div.zoom",
      h("button", { "aria-label": "Zoom in", onclick: keys["+"] }, "+"),
      h("button", { "aria-label": "Zoom out", onclick: keys["-"] }, "−"),
      h("button", { onclick: showAll }, "Fit"),
    ),
  ];
}
