// Room for labels on the screen: each takes the best of its spots that nothing has taken, or is left out.

const CELL = 64;

export class Room {
  constructor(width, height) {
    Object.assign(this, { width, height, boxes: new Map(), lines: new Map() });
  }

  take(box) {
    for (const cell of cells(box)) this.boxes.get(cell)?.push(box) ?? this.boxes.set(cell, [box]);
    return box;
  }

  // A label may lie on a line, but would rather not.
  addLine(x1, y1, x2, y2, owner) {
    const steps = Math.min(Math.ceil(Math.hypot(x2 - x1, y2 - y1) / 6), 400);
    for (let k = 0; k <= steps; k++) {
      const dot = { x: x1 + ((x2 - x1) * k) / (steps || 1), y: y1 + ((y2 - y1) * k) / (steps || 1), owner };
      const [cell] = cells({ ...dot, w: 0, h: 0 });
      this.lines.get(cell)?.push(dot) ?? this.lines.set(cell, [dot]);
    }
  }

  // Earlier spots are preferred. `most` is how much of others' lines it may cover, or come within `clear` of.
  best(spots, owner, most = Infinity, clear = 0) {
    let best = null;
    spots.forEach((box, rank) => {
      if (box.x < 2 || box.y < 2 || box.x + box.w > this.width - 2 || box.y + box.h > this.height - 2) return;
      let covered = 0;
      const around = { x: box.x - clear, y: box.y - clear, w: box.w + 2 * clear, h: box.h + 2 * clear };
      for (const cell of cells(around)) {
        if (this.boxes.get(cell)?.some((other) => overlap(box, other))) return;
        for (const dot of this.lines.get(cell) ?? [])
          covered += dot.owner !== owner && overlap(around, { ...dot, w: 0, h: 0 });
      }
      if (covered <= most && (!best || covered + rank / 10 < best.cost)) best = { ...box, cost: covered + rank / 10 };
    });
    return best && this.take(best);
  }
}

const overlap = (a, b) => a.x < b.x + b.w + 1 && b.x < a.x + a.w + 1 && a.y < b.y + b.h + 1 && b.y < a.y + a.h + 1;

function* cells({ x, y, w, h }) {
  for (let i = Math.floor(x / CELL); i <= (x + w + 1) / CELL; i++) {
    for (let j = Math.floor(y / CELL); j <= (y + h + 1) / CELL; j++) yield i * 4096 + j;
  }
}
