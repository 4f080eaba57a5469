// The one-line diagram of a substation. The server lays it out; this puts the state on it.

import { alarmsOn, mark } from "../alarms.js";
import { clipped, h, textWidth } from "../dom.js";
import {
  branchOf,
  busName,
  busOfEnd,
  deblockOf,
  endName,
  farEnd,
  grid,
  injectorsAt,
  pointOf,
  stationOfBus,
} from "../grid.js";
import { load } from "../net.js";
import { app, href, isInstructor, pick } from "../state.js";
import { svgTag, switchSymbol, symbol } from "../symbols.js";
import { TRUTH, digitsOf, fixed, format, isLive, islands, source, tagOf, textOf, valueOf } from "../values.js";
import { aim, camera, canvas } from "../viewport.js";
import { pickable } from "../widgets.js";

const MARGIN = { x: 12, top: 40, bottom: 16 };
// A drawing that fits only below this scale cannot be read whole, so it starts at its top left, at the other scale.
const [READABLE, LARGE] = [0.68, 0.82];
const NAME_PX = 110;
let shown = null;

const besideTruth = () => isInstructor() && source() !== TRUTH;
const pickedClass = (what) => (app.route.get("pick") === what ? "picked" : null);

// A power along a feeder, with an arrow for its direction on the page. `outwards` is 1 if the point counts it so.
function power(point, x, y, side, outwards = 1) {
  if (!point) return null;
  const said = (from, unit) => {
    const mw = valueOf(point, from);
    const arrow = Math.abs(mw) > 3 * point.sigma ? (mw * side * outwards > 0 ? "↓" : "↑") : "";
    return `${arrow}${unit ? format(point, Math.abs(mw)) : fixed(Math.abs(mw), digitsOf(point))}`;
  };
  const [text, tag] = [said(source(), true), tagOf(point)];
  return h(
    "g.reading",
    {
      onclick: (event) => (event.stopPropagation(), pick(`point:${point.row}`)),
      class: pickedClass(`point:${point.row}`),
    },
    h("text", { x: x + 6, y, class: tag && "doubt", "data-point": point.name }, text),
    svgTag(tag, x + 8 + textWidth(text, 11), y, 0, tag === "STALE"),
    besideTruth() && !tagOf(point).startsWith("STALE") && h("text.true.end", { x: x - 5, y }, said(TRUTH)),
  );
}

function branchFeeder({ terminal, x, y, side, symbol: hasSymbol, linked }, dead) {
  const branch = branchOf(terminal);
  const [near, far] = [busOfEnd(terminal), busOfEnd(farEnd(terminal))];
  const isLeg = grid.buses[near].internal || grid.buses[far].internal;
  const tap = pointOf("tap", terminal % grid.branches.length);
  const what = `end:${terminal}`;
  const kind = branch.transformer && !isLeg ? "transformer" : linked ? null : "line";
  const lead = kind === "line" && side > 0 ? 15 : 0; // its name must clear the text of a transformer beside it
  const beyond = y + side * (kind === "transformer" ? 32 : 9 + lead);
  const nameY = side > 0 ? beyond + 13 : beyond - 17;
  const [from, to] = [hasSymbol ? y + lead - side * 4 : y - side * 26, hasSymbol ? beyond + side * 3 : y].sort(
    (a, b) => a - b,
  );
  const farStation = stationOfBus(far);
  return [
    h(
      "g.equipment",
      {
        ...pickable(what, `${branch.transformer ? "Transformer" : "Line"} ${endName(terminal)}`),
        class: pickedClass(what),
      },
      h("rect.halo", { x: x - 13, y: from, width: 26, height: to - from, rx: 2 }),
      lead > 0 && h("path.wire", { d: `M${x} ${y}v${lead}`, class: dead ? "dead" : null }),
      hasSymbol && kind && symbol(kind, x, y + lead, { side, dead }),
      hasSymbol && linked && h("text.small", { x: x + 15, y: y + 11 }, clipped(branch.name, 86, 10)),
      hasSymbol &&
        linked &&
        tap &&
        h("text.small", { x: x + 15, y: y + 23, class: tagOf(tap) && "doubt" }, `tap ${textOf(tap)}`),
    ),
    !linked &&
      h(
        "a",
        {
          href: href({ page: "station", station: farStation.id, pick: `end:${farEnd(terminal)}` }),
          "aria-label": `Go to ${farStation.name}`,
        },
        h("text.name.middle", { x, y: nameY }, clipped(farStation.name, NAME_PX, 11.5, 600)),
        h("text.small.middle", { x, y: nameY + 12 }, clipped(endName(terminal), NAME_PX, 10)),
      ),
    hasSymbol && mark(alarmsOn(`branch:${terminal % grid.branches.length}`)[0], x - 20, y + side * 8),
  ];
}

// A bus has one injection meter. It stands at the equipment if there is only one that it can be.

function metersOf(terminal) {
  if (terminal < grid.ends) return [pointOf("p_flow", terminal), pointOf("q_flow", terminal), 1];
  const own = grid.equipment[terminal - grid.ends];
  if (own.kind === "converter") return [pointOf("converter_p", own.k), pointOf("converter_q", own.k), 1];
  const alone = own.kind !== "shunt" && injectorsAt(own.bus).length === 1;
  return alone ? [pointOf("p_inj", own.bus), pointOf("q_inj", own.bus), -1] : [];
}

function equipmentFeeder({ terminal, x, y, side }, dead) {
  const own = grid.equipment[terminal - grid.ends];
  const what = `equipment:${own.index}`;
  const kind = own.kind === "shunt" ? (own.reactor ? "reactor" : "capacitor") : own.kind;
  const name = `${kind[0].toUpperCase()}${kind.slice(1)} ${own.name}`;
  const setting = {
    generator: pointOf("p_set", own.k),
    shunt: pointOf("shunt", grid.ends + own.k),
    converter: own.kind === "converter" && deblockOf(own),
  }[own.kind];
  const note = setting
    ? `${own.kind === "converter" ? "" : "set "}${textOf(setting)}`
    : own.kind === "shunt" && `${fixed(Math.abs(own.mvar), 0)} Mvar`;
  return h(
    "g.equipment",
    { ...pickable(what, name), class: pickedClass(what) },
    h("rect.halo", { x: x - 15, y: y + 12 * side - 15, width: 30, height: 30, rx: 2 }),
    symbol(kind, x, y, { side, dead }),
    note && h("text.small", { x: x + 16, y: y + 12 * side + 4, class: setting && tagOf(setting) && "doubt" }, note),
    h(
      "text.name.middle",
      { x, y: side > 0 ? y + 38 : y - 30 },
      clipped(textWidth(name, 11.5, 600) > NAME_PX ? own.name : name, NAME_PX, 11.5, 600),
    ),
  );
}

function feeder(drawn) {
  const { terminal, x, y, side, section } = drawn;
  const [p, q, outwards] = metersOf(terminal);
  const top = side > 0 ? y - 22 : y + 17;
  return h(
    "g",
    { key: terminal },
    (terminal < grid.ends ? branchFeeder : equipmentFeeder)(drawn, !isLive(section)),
    power(p, x, top, side, outwards),
    power(q, x, top + 13, side, outwards),
  );
}

function busLabel({ section, bus, x, y, star }) {
  if (star) return symbol("star", x, y, { dead: !isLive(section) });
  const own = grid.buses[bus];
  const volts = pointOf("v", section);
  if (!volts) return h("text.small.end", { x: x - 6, y: y + 4 }, clipped(grid.section_names[section] ?? "", 130, 10));
  const isMain = section === bus;
  const island = islands().length > 1 && islands().ofSection(section);
  const hertz = isMain && (pointOf("frequency", bus) ?? island?.meter);
  const shared = isMain && injectorsAt(bus).length > 1;
  const lines = [
    [volts, isLive(section) ? `${textOf(volts)}${own.kv ? ` · ${fixed(valueOf(volts) / own.kv, 3)} pu` : ""}` : "dead"],
    besideTruth() && [null, `true ${textOf(volts, TRUTH)}`],
    hertz && isLive(section) && [hertz, `${textOf(hertz)}${island ? ` · island ${island.letter}` : ""}`],
    ...["p_inj", "q_inj"].map((kind) => shared && [pointOf(kind, bus), `net in ${textOf(pointOf(kind, bus))}`]),
  ].filter(Boolean);
  const what = isMain ? `bus:${bus}` : `point:${volts.row}`;
  const name = isMain ? busName(bus) : grid.section_names[section];
  const title = clipped(name === own.id ? `Bus ${name}` : name, 116, 12, 700);
  return h(
    "g.equipment.bus",
    { ...pickable(what, `Bus ${isMain ? own.id : name}`), class: pickedClass(what) },
    h("rect.halo", { x: x - 130, y: y - 20, width: 126, height: 20 + 13 * lines.length, rx: 2 }),
    h("text.title.end", { x: x - 12, y: y - 6 }, title),
    lines.map(([point, text], k) => [
      h(
        "text.end",
        { x: x - 12, y: y + 8 + 13 * k, class: point ? tagOf(point) && "doubt" : "true", "data-point": point?.name },
        text,
      ),
      point && svgTag(tagOf(point), x - 15 - textWidth(text, 11), y + 8 + 13 * k, 1, true),
    ]),
    isMain && mark(alarmsOn(`bus:${bus}`)[0], x - 24 - textWidth(title, 12, 700), y - 11),
  );
}

function breakerName({ switch: k, x, y, label }) {
  const name = grid.switches[k];
  const short = clipped(name.replace(/^.*:(?=ring\d|bay\d)/, ""), 72, 10);
  const [dx, dy, anchor] =
    { left: [-12, 3.5, "end"], right: [12, 3.5, ""], inside: [0, 21, "middle"], above: [0, -13, "middle"] }[label] ??
    [];
  const point = pointOf("status", k);
  const isCovered = label === "right" && (tagOf(point) || alarmsOn(`point:${point.row}`).length > 0);
  return label && !isCovered && h("text.small", { x: x + dx, y: y + dy, class: anchor }, short);
}

function spotOf(drawing, what) {
  const [kind, k] = [what.split(":")[0], Number(what.split(":")[1])];
  const terminal = { end: k, equipment: grid.ends + k }[kind];
  const shows = (each) => kind === "point" && metersOf(each.terminal).includes(grid.points[k]);
  const bus =
    kind === "bus"
      ? k
      : kind === "point" &&
        ["v", "frequency", "p_inj", "q_inj"].includes(grid.points[k]?.kind) &&
        grid.points[k].element;
  return (
    drawing.breakers.find((each) => kind === "switch" && each.switch === k) ??
    drawing.feeders.find((each) => each.terminal === terminal || shows(each)) ??
    drawing.labels.find((each) => each.section === bus)
  );
}

// Once, when something is picked that is off the screen.
function bringIntoView(drawing, view) {
  const spot = shown !== `${app.route}` && spotOf(drawing, app.route.get("pick") ?? "");
  shown = `${app.route}`;
  const isOff = (at, middle, scale, pixels) => Math.abs(at - middle) * scale > pixels / 2 - 50;
  if (
    spot &&
    view.zoom > 1 &&
    (isOff(spot.x, view.x, view.sx, app.size.width) || isOff(spot.y, view.y, view.sy, app.size.height))
  )
    aim(view, view.zoom, spot.x, spot.y);
}

export function stationPage(station) {
  const drawing = load("station", "station", { number: station.index })?.drawing;
  if (!drawing) return h("p.empty", drawing === null ? "This station has no AC bus." : "Drawing the station…");
  const room = [app.size.width - 2 * MARGIN.x, app.size.height - MARGIN.top - MARGIN.bottom];
  const scale = Math.max(Math.min(room[0] / drawing.width, room[1] / drawing.height, 1.45), 0.01);
  const fit = {
    x: drawing.width / 2,
    y: drawing.height / 2 - (MARGIN.top - MARGIN.bottom) / 2 / scale,
    sx: scale,
    sy: scale,
    most: 3 / scale,
  };
  if (scale < READABLE) {
    const start = (middle, pixels, margin) => Math.min(middle, (pixels / 2 - margin) / LARGE);
    Object.assign(fit, {
      zoom: LARGE / scale,
      startX: start(fit.x, app.size.width, MARGIN.x),
      startY: start(fit.y, app.size.height, MARGIN.top),
    });
  }
  bringIntoView(drawing, camera(`station ${station.index}`, fit));
  const view = camera(`station ${station.index}`, fit);
  const wires = (bar, live) =>
    h("path.wire", {
      class: `${bar ? "bar" : ""} ${live ? "" : "dead"}`,
      d: drawing.wires
        .filter((wire) => wire.bar === bar && isLive(wire.section) === live)
        .map((wire) => `M${wire.points.join("L")}`)
        .join(""),
    });
  return canvas(
    view,
    `One-line diagram of ${station.name}`,
    () => pick(null),
    h(
      "g.one-line",
      { transform: `translate(${view.left} ${view.top}) scale(${view.sx})` },
      wires(false, false),
      wires(false, true),
      wires(true, false),
      wires(true, true),
      drawing.dots.map(({ section, x, y }) =>
        h("circle.joint", { cx: x, cy: y, r: 3.6, class: isLive(section) ? null : "dead" }),
      ),
      drawing.labels.map(busLabel),
      drawing.breakers.map(breakerName),
      drawing.feeders.map(feeder),
      drawing.breakers.map(({ switch: k, x, y }) =>
        switchSymbol(pointOf("status", k), x, y, `Breaker ${grid.switches[k]}`),
      ),
    ),
  );
}
