// The one-line diagram of a substation. The server lays it out; this puts the state on it.

import { alarmMark, alarmsOn } from "../alarms.js";
import { clipText, h, textWidth } from "../dom.js";
import {
  branchOf,
  busName,
  busOfEnd,
  deblockPointOf,
  endName,
  farEnd,
  grid,
  injectorsAt,
  pointOf,
  stationOfBus,
} from "../grid.js";
import { loadCached } from "../net.js";
import { app, href, isInstructor, pick } from "../state.js";
import { equipmentSymbol, svgTag, switchSymbol } from "../symbols.js";
import {
  TRUTH,
  chosenSource,
  digitsOf,
  formatNumber,
  formatValue,
  isLive,
  islands,
  tagOf,
  textOf,
  valueOf,
} from "../values.js";
import { aimCamera, cameraOf, zoomableCanvas } from "../viewport.js";
import { pickable } from "../widgets.js";

const MARGIN = { x: 12, top: 40, bottom: 16 };
// A drawing that fits only below this scale cannot be read whole, so it starts at its top left, at the other scale.
const MIN_READABLE_SCALE = 0.68;
const SCROLLED_SCALE = 0.82;
const NAME_PX = 110;
const BUS_POINT_KINDS = ["v", "frequency", "p_inj", "q_inj"];
// The address at the last drawing.
let lastRoute = null;

const showsTruthBeside = () => isInstructor() && chosenSource() !== TRUTH;
const pickedClass = (pickKey) => (app.route.get("pick") === pickKey ? "picked" : null);

// Draws a power along a circuit, with an arrow for its direction on the page. `outwards` is 1 if the point counts power
// that leaves the yard as positive, and else -1.
function powerReading(point, x, y, side, outwards = 1) {
  if (!point) return null;
  const powerText = (from, withUnit) => {
    const mw = valueOf(point, from);
    const direction = mw * side * outwards > 0 ? "↓" : "↑";
    const arrow = Math.abs(mw) > 3 * point.sigma ? direction : "";
    return `${arrow}${withUnit ? formatValue(point, Math.abs(mw)) : formatNumber(Math.abs(mw), digitsOf(point))}`;
  };
  const text = powerText(chosenSource(), true);
  const tag = tagOf(point);
  return h(
    "g.reading",
    {
      onclick: (event) => {
        event.stopPropagation();
        pick(`point:${point.row}`);
      },
      class: pickedClass(`point:${point.row}`),
    },
    h("text", { x: x + 6, y, class: tag && "doubt", "data-point": point.name }, text),
    svgTag(tag, x + 8 + textWidth(text, 11), y, 0, tag === "STALE"),
    showsTruthBeside() && !tagOf(point).startsWith("STALE") && h("text.true.end", { x: x - 5, y }, powerText(TRUTH)),
  );
}

function branchCircuit({ terminal, x, y, side, symbol: hasSymbol, linked }, dead) {
  const branch = branchOf(terminal);
  const near = busOfEnd(terminal);
  const far = busOfEnd(farEnd(terminal));
  const isStarLeg = grid.buses[near].internal || grid.buses[far].internal;
  const tap = pointOf("tap", terminal % grid.branches.length);
  const pickKey = `end:${terminal}`;
  let kind = null;
  if (branch.transformer && !isStarLeg) kind = "transformer";
  else if (!linked) kind = "line";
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
        ...pickable(pickKey, `${branch.transformer ? "Transformer" : "Line"} ${endName(terminal)}`),
        class: pickedClass(pickKey),
      },
      h("rect.halo", { x: x - 13, y: from, width: 26, height: to - from, rx: 2 }),
      lead > 0 && h("path.wire", { d: `M${x} ${y}v${lead}`, class: dead ? "dead" : null }),
      hasSymbol && kind && equipmentSymbol(kind, x, y + lead, { side, dead }),
      hasSymbol && linked && h("text.small", { x: x + 15, y: y + 11 }, clipText(branch.name, 86, 10)),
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
        h("text.name.middle", { x, y: nameY }, clipText(farStation.name, NAME_PX, 11.5, 600)),
        h("text.small.middle", { x, y: nameY + 12 }, clipText(endName(terminal), NAME_PX, 10)),
      ),
    hasSymbol && alarmMark(alarmsOn(`branch:${terminal % grid.branches.length}`)[0], x - 20, y + side * 8),
  ];
}

// Returns the P and Q points of a terminal, and their sign for power that leaves the yard. A bus has one injection
// meter, which stands at the equipment if there is only one piece that it can be.
function metersOf(terminal) {
  if (terminal < grid.endCount) return [pointOf("p_flow", terminal), pointOf("q_flow", terminal), 1];
  const equipment = grid.equipment[terminal - grid.endCount];
  if (equipment.kind === "converter") {
    return [pointOf("converter_p", equipment.k), pointOf("converter_q", equipment.k), 1];
  }
  const isOnlyInjector = equipment.kind !== "shunt" && injectorsAt(equipment.bus).length === 1;
  return isOnlyInjector ? [pointOf("p_inj", equipment.bus), pointOf("q_inj", equipment.bus), -1] : [];
}

function equipmentCircuit({ terminal, x, y, side }, dead) {
  const equipment = grid.equipment[terminal - grid.endCount];
  const pickKey = `equipment:${equipment.index}`;
  let { kind } = equipment;
  if (kind === "shunt") kind = equipment.reactor ? "reactor" : "capacitor";
  const name = `${kind[0].toUpperCase()}${kind.slice(1)} ${equipment.name}`;
  const setting = {
    generator: pointOf("p_set", equipment.k),
    shunt: pointOf("shunt", grid.endCount + equipment.k),
    converter: equipment.kind === "converter" && deblockPointOf(equipment),
  }[equipment.kind];
  const note = setting
    ? `${equipment.kind === "converter" ? "" : "set "}${textOf(setting)}`
    : equipment.kind === "shunt" && `${formatNumber(Math.abs(equipment.mvar), 0)} Mvar`;
  return h(
    "g.equipment",
    { ...pickable(pickKey, name), class: pickedClass(pickKey) },
    h("rect.halo", { x: x - 15, y: y + 12 * side - 15, width: 30, height: 30, rx: 2 }),
    equipmentSymbol(kind, x, y, { side, dead }),
    note && h("text.small", { x: x + 16, y: y + 12 * side + 4, class: setting && tagOf(setting) && "doubt" }, note),
    h(
      "text.name.middle",
      { x, y: side > 0 ? y + 38 : y - 30 },
      clipText(textWidth(name, 11.5, 600) > NAME_PX ? equipment.name : name, NAME_PX, 11.5, 600),
    ),
  );
}

function drawCircuit(drawn) {
  const { terminal, x, y, side, section } = drawn;
  const [p, q, outwards] = metersOf(terminal);
  const top = side > 0 ? y - 22 : y + 17;
  return h(
    "g",
    { key: terminal },
    (terminal < grid.endCount ? branchCircuit : equipmentCircuit)(drawn, !isLive(section)),
    powerReading(p, x, top, side, outwards),
    powerReading(q, x, top + 13, side, outwards),
  );
}

function busLabel({ section, bus, x, y, star }) {
  if (star) return equipmentSymbol("star", x, y, { dead: !isLive(section) });
  const busModel = grid.buses[bus];
  const volts = pointOf("v", section);
  if (!volts) return h("text.small.end", { x: x - 6, y: y + 4 }, clipText(grid.section_names[section] ?? "", 130, 10));
  const isMain = section === bus;
  const island = islands().length > 1 && islands().ofSection(section);
  const frequencyMeter = isMain && (pointOf("frequency", bus) ?? island?.meter);
  const hasSharedMeter = isMain && injectorsAt(bus).length > 1;
  const lines = [
    [
      volts,
      isLive(section)
        ? `${textOf(volts)}${busModel.kv ? ` · ${formatNumber(valueOf(volts) / busModel.kv, 3)} pu` : ""}`
        : "dead",
    ],
    showsTruthBeside() && [null, `true ${textOf(volts, TRUTH)}`],
    frequencyMeter &&
      isLive(section) && [frequencyMeter, `${textOf(frequencyMeter)}${island ? ` · island ${island.letter}` : ""}`],
    ...["p_inj", "q_inj"].map((kind) => hasSharedMeter && [pointOf(kind, bus), `net in ${textOf(pointOf(kind, bus))}`]),
  ].filter(Boolean);
  const pickKey = isMain ? `bus:${bus}` : `point:${volts.row}`;
  const name = isMain ? busName(bus) : grid.section_names[section];
  const title = clipText(name === busModel.id ? `Bus ${name}` : name, 116, 12, 700);
  return h(
    "g.equipment.bus",
    { ...pickable(pickKey, `Bus ${isMain ? busModel.id : name}`), class: pickedClass(pickKey) },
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
    isMain && alarmMark(alarmsOn(`bus:${bus}`)[0], x - 24 - textWidth(title, 12, 700), y - 11),
  );
}

function breakerName({ switch: k, x, y, label }) {
  const name = grid.switches[k];
  const short = clipText(name.replace(/^.*:(?=ring\d|bay\d)/, ""), 72, 10);
  const [dx, dy, anchor] =
    { left: [-12, 3.5, "end"], right: [12, 3.5, ""], inside: [0, 21, "middle"], above: [0, -13, "middle"] }[label] ??
    [];
  const point = pointOf("status", k);
  const isCovered = label === "right" && (tagOf(point) || alarmsOn(`point:${point.row}`).length > 0);
  return label && !isCovered && h("text.small", { x: x + dx, y: y + dy, class: anchor }, short);
}

// Returns the part of the drawing that shows a picked element, if there is one.
function findPicked(drawing, pickKey) {
  const kind = pickKey.split(":")[0];
  const k = Number(pickKey.split(":")[1]);
  const terminal = { end: k, equipment: grid.endCount + k }[kind];
  const shows = (part) => kind === "point" && metersOf(part.terminal).includes(grid.points[k]);
  let bus = null;
  if (kind === "bus") bus = k;
  else if (kind === "point" && BUS_POINT_KINDS.includes(grid.points[k]?.kind)) bus = grid.points[k].element;
  return (
    drawing.breakers.find((part) => kind === "switch" && part.switch === k) ??
    drawing.feeders.find((part) => part.terminal === terminal || shows(part)) ??
    drawing.labels.find((part) => part.section === bus)
  );
}

// Moves the camera, once, when something is picked that is off the screen.
function bringIntoView(drawing, view) {
  const spot = lastRoute !== `${app.route}` && findPicked(drawing, app.route.get("pick") ?? "");
  lastRoute = `${app.route}`;
  const isOffScreen = (at, middle, scale, pixels) => Math.abs(at - middle) * scale > pixels / 2 - 50;
  if (
    spot &&
    view.zoom > 1 &&
    (isOffScreen(spot.x, view.x, view.sx, app.size.width) || isOffScreen(spot.y, view.y, view.sy, app.size.height))
  ) {
    aimCamera(view, view.zoom, spot.x, spot.y);
  }
}

export function stationPage(station) {
  const drawing = loadCached("station", "station", { number: station.index })?.drawing;
  if (!drawing) return h("p.empty", drawing === null ? "This station has no AC bus." : "Drawing the station…");
  const availablePx = [app.size.width - 2 * MARGIN.x, app.size.height - MARGIN.top - MARGIN.bottom];
  const scale = Math.max(Math.min(availablePx[0] / drawing.width, availablePx[1] / drawing.height, 1.45), 0.01);
  const fit = {
    x: drawing.width / 2,
    y: drawing.height / 2 - (MARGIN.top - MARGIN.bottom) / 2 / scale,
    sx: scale,
    sy: scale,
    maxZoom: 3 / scale,
  };
  if (scale < MIN_READABLE_SCALE) {
    const start = (middle, pixels, margin) => Math.min(middle, (pixels / 2 - margin) / SCROLLED_SCALE);
    Object.assign(fit, {
      zoom: SCROLLED_SCALE / scale,
      startX: start(fit.x, app.size.width, MARGIN.x),
      startY: start(fit.y, app.size.height, MARGIN.top),
    });
  }
  bringIntoView(drawing, cameraOf(`station ${station.index}`, fit));
  const view = cameraOf(`station ${station.index}`, fit);
  const wires = ({ isBusbar, live }) =>
    h("path.wire", {
      class: `${isBusbar ? "bar" : ""} ${live ? "" : "dead"}`,
      d: drawing.wires
        .filter((wire) => wire.bar === isBusbar && isLive(wire.section) === live)
        .map((wire) => `M${wire.points.join("L")}`)
        .join(""),
    });
  return zoomableCanvas(
    view,
    `One-line diagram of ${station.name}`,
    () => pick(null),
    h(
      "g.one-line",
      { transform: `translate(${view.left} ${view.top}) scale(${view.sx})` },
      wires({ isBusbar: false, live: false }),
      wires({ isBusbar: false, live: true }),
      wires({ isBusbar: true, live: false }),
      wires({ isBusbar: true, live: true }),
      drawing.dots.map(({ section, x, y }) =>
        h("circle.joint", { cx: x, cy: y, r: 3.6, class: isLive(section) ? null : "dead" }),
      ),
      drawing.labels.map(busLabel),
      drawing.breakers.map(breakerName),
      drawing.feeders.map(drawCircuit),
      drawing.breakers.map(({ switch: k, x, y }) =>
        switchSymbol(pointOf("status", k), x, y, `Breaker ${grid.switches[k]}`),
      ),
    ),
  );
}
