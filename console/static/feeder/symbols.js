// The symbols of a feeder, each about its own middle. One in a branch lies along x.

import { h } from "../dom.js";

const path = (d, style = "") => h(`path${style}`, { d });
const letter = (text) => h("text.letter", { y: 3.3 }, text);
const square = (half) => h("rect.body", { x: -half, y: -half, width: 2 * half, height: 2 * half });
const turned = (degrees, ...parts) => h("g", { transform: `rotate(${degrees})` }, parts);

// As on the other diagrams, a switching device is filled when closed and hollow when open.
export const SHAPES = {
  breaker: () => square(7),
  recloser: () => [h("circle.body", { r: 8.5 }), letter("R")],
  switch: () => path("M-8.5 0L0-8.5L8.5 0L0 8.5z", ".body"),
  fuse: (turn) => turned(turn, h("rect.body", { x: -8, y: -3.5, width: 16, height: 7, rx: 3.5 })),
  transformer: (turn) =>
    turned(
      turn,
      [-4, 4].map((cx) => h("circle.face", { cx, r: 7 })),
      h("circle", { cx: -4, r: 7 }),
    ),
  regulator: (turn, steps) => [path("M-9 9L10-10m-4.5 0h4.5v4.5"), h("circle.face", { r: 8.5 }), letter(steps)],
  source: () => [
    h("rect.face", { x: -9, y: -9, width: 18, height: 18 }),
    path("M-9 0L0-9L9 0L0 9zM-9-9L9 9M-9 9L9-9", ".fine"),
  ],
  generator: () => [h("circle.face", { r: 8.5 }), path("M-5 0q2.5-6 5 0t5 0")],
  capacitor: (turn) =>
    turned(turn, h("rect.body", { x: -9, y: -3.5, width: 7, height: 7 }), path("M-2 0h5m0-7v14m4 0v-14")),
  load: (turn) => turned(turn, path("M-8 0h6"), path("M-3-4L4 0L-3 4z", ".solid")),
  meter: () => [h("circle.face", { r: 6 }), letter("M")],
};

// Returns the symbol of a fault indicator.
export const faultIndicator = (isSet, x = 0, y = 0) =>
  h(
    "g.indicator",
    { class: isSet ? "set" : null, transform: `translate(${x} ${y})` },
    h("title", isSet ? "A fault has passed" : "Fault indicator: clear"),
    isSet && h("circle", { r: 8.5 }),
    path("M1.5-6.5L-4 1h3.5L-1.5 6.5L4-1H.5z"),
  );

// Returns the badge beside a position that no RTU reports.
export const originBadge = (origin, x = 0, y = 0) =>
  h(
    "g.badge",
    { transform: `translate(${x} ${y})` },
    h("title", origin === "inferred" ? "Not reported: inferred from other readings" : "Not reported, and not known"),
    h("circle", { r: 5 }),
    h("text", { y: 3 }, origin === "inferred" ? "i" : "?"),
  );
