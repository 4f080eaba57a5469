// Finds room for labels on the screen. Each takes the best of its candidate boxes that is free, or is left out.

import { getOrCreate } from "./maps.js";

// Boxes and lines are filed by square cells of this size, so that a search looks only at what is near.
const CELL_PX = 64;
const EDGE_MARGIN_PX = 2;
// A line is stored as dots this far apart.
const DOT_SPACING_PX = 6;
const MAX_DOTS_PER_LINE = 400;

// The part of the screen that labels may use, with what is on it already. A box has `x`, `y`, `w` and `h`.
export class LabelSpace {
  constructor(width, height) {
    this.width = width;
    this.height = height;
    this.boxes = new Map();
    this.lineDots = new Map();
  }

  // Marks a box as taken, and returns it.
  reserve(box) {
    for (const cell of cellsOf(box)) getOrCreate(this.boxes, cell, () => []).push(box);
    return box;
  }

  // Adds a line, which a label may cover but would rather not. A label of the same `owner` ignores it.
  addLine(x1, y1, x2, y2, owner) {
    const steps = Math.min(Math.ceil(Math.hypot(x2 - x1, y2 - y1) / DOT_SPACING_PX), MAX_DOTS_PER_LINE);
    for (let k = 0; k <= steps; k++) {
      const x = x1 + ((x2 - x1) * k) / (steps || 1);
      const y = y1 + ((y2 - y1) * k) / (steps || 1);
      const dot = { x, y, w: 0, h: 0, owner };
      const [cell] = cellsOf(dot);
      getOrCreate(this.lineDots, cell, () => []).push(dot);
    }
  }

  // Reserves and returns the best free candidate, or null. Earlier ones are preferred. `maxDots` is how many dots of
  // other owners' lines it may cover, or come within `clearance` of.
  reserveBest(candidates, owner, maxDots = Infinity, clearance = 0) {
    let best = null;
    candidates.forEach((box, rank) => {
      if (!this.isOnScreen(box)) return;
      const padded = { x: box.x - clearance, y: box.y - clearance, w: box.w + 2 * clearance, h: box.h + 2 * clearance };
      let coveredDots = 0;
      for (const cell of cellsOf(padded)) {
        if (this.boxes.get(cell)?.some((other) => overlap(box, other))) return;
        for (const dot of this.lineDots.get(cell) ?? []) {
          if (dot.owner !== owner && overlap(padded, dot)) coveredDots += 1;
        }
      }
      const cost = coveredDots + rank / 10;
      if (coveredDots <= maxDots && (!best || cost < best.cost)) best = { ...box, cost };
    });
    return best && this.reserve(best);
  }

  isOnScreen({ x, y, w, h }) {
    const margin = EDGE_MARGIN_PX;
    return !(x < margin || y < margin || x + w > this.width - margin || y + h > this.height - margin);
  }
}

const overlap = (a, b) => a.x < b.x + b.w + 1 && b.x < a.x + a.w + 1 && a.y < b.y + b.h + 1 && b.y < a.y + a.h + 1;

// Yields a number for each cell that the box touches.
function* cellsOf({ x, y, w, h }) {
  for (let column = Math.floor(x / CELL_PX); column <= (x + w + 1) / CELL_PX; column++) {
    for (let row = Math.floor(y / CELL_PX); row <= (y + h + 1) / CELL_PX; row++) yield column * 4096 + row;
  }
}
