// The page of a converter station: its poles drawn about their neutrals, and a table of their orders and values.

import { clipText, h, textWidth } from "../dom.js";
import { breakersAround, dcSwitchPointOf, deblockPointOf, grid, pointOf } from "../grid.js";
import { app, href, isInstructor, pick } from "../state.js";
import { equipmentSymbol, svgTag, switchSymbol } from "../symbols.js";
import { READING, TRUTH, chosenSource, isLive, tagOf, textOf, valueOf, valueWithTag } from "../values.js";
import { flag, numberCell, pickable, table } from "../widgets.js";

const WIDTH = 500;
const HALF_HEIGHT = 100;
// The x of each part of a pole, from the AC busbar to the end of the DC line.
const X = { bar: 26, breaker: 62, transformer: 104, valve: 190, switch: 300, end: 395 };

export const angleName = (converter) => (converter.mode === "rectifier" ? "Firing angle α" : "Extinction angle γ");

// Returns what a converter is controlling, as far as its telemetry shows.
export function controlMode(converter) {
  const read = (kind) => valueOf(pointOf(kind, converter.k));
  if (valueOf(deblockPointOf(converter)) < 0.5) return flag("blocked");
  if (valueOf(grid.pointNamed.get(`auto:firing:${converter.name}`), READING) < 0.5) return flag("manual firing");
  if (!pointOf("i_order", converter.k)) {
    return converter.holds === "voltage" ? "voltage" : `constant ${converter.mode === "rectifier" ? "α" : "γ"}`;
  }
  const toleranceA = 0.06 * read("i_order") + 5 * pointOf("converter_current", converter.k).sigma;
  const isOffOrder = Math.abs(Math.abs(read("converter_current")) - read("i_order")) > toleranceA;
  if (!isOffOrder) return "follows its order";
  return flag(read("converter_angle") < converter.least_deg + 0.5 ? "at its angle limit" : "off its order");
}

function reading(point, x, y, prefix = "") {
  const text = prefix + textOf(point);
  const tag = tagOf(point);
  return h(
    "g.reading",
    { onclick: () => pick(`point:${point.row}`) },
    h("text", { x, y, class: tag && "doubt" }, text),
    svgTag(tag, x + textWidth(text, 11) + 3, y),
  );
}

// Returns the DC lines at a node, each with its index `k`, its `end` there (0 or 1), and the node at its `other` end.
const linesAt = (node) =>
  grid.dc_lines.flatMap((line, k) =>
    [line.from, line.to].flatMap((endNode, end) =>
      endNode === node ? [{ k, end, other: end === 0 ? line.to : line.from }] : [],
    ),
  );

// Draws one pole. `side` is -1 above the neutral and 1 below it.
function pole(converter, side) {
  const pointOfKind = (kind) => pointOf(kind, converter.k);
  const y = side * 42;
  const top = side * 78;
  const isFed = isLive(grid.terminal_section[converter.terminal]);
  const isDeblocked = valueOf(deblockPointOf(converter)) > 0.5;
  const volts = pointOf("dc_voltage", converter.pole);
  const isCharged = Math.abs(valueOf(volts)) > 0.05 * grid.dc_nodes[converter.pole].kv;
  const [breaker] = breakersAround(converter.terminal);
  const [line, ...otherLines] = linesAt(converter.pole);
  const farStation = line && grid.stations[grid.dc_nodes[line.other].station];
  const pickKey = `equipment:${converter.index}`;
  const wire = (d, live) => h("path.wire", { d, class: live ? null : "dead" });
  const conductsUp = converter.mode === "rectifier";
  return h(
    "g",
    wire(`M${X.bar} ${y}H${X.breaker}`, isLive(converter.bus)),
    wire(`M${X.breaker} ${y}H${X.valve}`, isFed),
    wire(`M${X.valve} 0V${top}H${line ? X.end : X.switch}`, isCharged),
    breaker !== undefined &&
      switchSymbol(pointOf("status", breaker), X.breaker, y, `Breaker ${grid.switches[breaker]}`),
    equipmentSymbol("transformer", X.transformer, y, { turn: -90, dead: !isFed }),
    reading(pointOfKind("converter_tap"), X.transformer - 26, y + (side < 0 ? -17 : 26), "tap "),
    h(
      "g.equipment",
      {
        ...pickable(pickKey, `Converter ${converter.name}`),
        class: app.route.get("pick") === pickKey ? "picked" : null,
      },
      h("rect.halo", { x: X.valve - 17, y: y - 17, width: 34, height: 34, rx: 2 }),
      equipmentSymbol("converter", X.valve, y + (conductsUp ? 12 : -12), {
        side: conductsUp ? -1 : 1,
        dead: !isDeblocked,
      }),
      h(
        "text.name",
        { x: X.valve + 21, y: y - 9 },
        clipText(`Converter ${converter.name}`, 130, 11.5, 600),
        !isDeblocked && h("tspan.abnormal", " BLOCKED"),
      ),
    ),
    reading(pointOfKind("converter_p"), X.valve + 21, y + 5),
    reading(pointOfKind("converter_angle"), X.valve + 21, y + 18, conductsUp ? "α " : "γ "),
    reading(volts, X.valve + 8, top + (side < 0 ? -7 : 15)),
    line && [
      switchSymbol(dcSwitchPointOf(line.k), X.switch, top, `DC line ${grid.dc_lines[line.k].name}`),
      reading(
        pointOf("dc_line_current", line.k + line.end * grid.dc_lines.length),
        X.switch + 20,
        top + (side < 0 ? -7 : 15),
      ),
      equipmentSymbol("line", X.end, top, { turn: -90, dead: !isCharged }),
      h(
        "a",
        { href: href({ page: "hvdc", station: farStation.id }) },
        h("text.name", { x: X.end + 13, y: top + 4 }, clipText(farStation.name, 90, 11.5, 600)),
      ),
      otherLines.length > 0 && h("text.small", { x: X.end + 13, y: top + 16 }, `and ${otherLines.length} more`),
    ],
  );
}

// Draws the one or two converters that share a neutral.
function bipole(converters) {
  const { neutral } = converters[0];
  const electrode = grid.electrodes.indexOf(neutral);
  const sides = converters.map((converter) => (converter.polarity === "positive" ? -1 : 1));
  const top = sides.includes(-1) ? -HALF_HEIGHT : -30;
  const bottom = sides.includes(1) ? HALF_HEIGHT : 30;
  const sharesBus = converters.length > 1 && converters[0].bus === converters[1].bus;
  return h(
    "svg.bipole",
    {
      viewBox: `0 ${top} ${WIDTH} ${bottom - top}`,
      role: "group",
      "aria-label": `Poles at DC node ${grid.dc_nodes[neutral].id}`,
    },
    converters.map((converter, k) => [
      h("path.wire.bar", {
        d: `M${X.bar} ${sides[k] * 66}V${sharesBus ? 0 : sides[k] * 18}`,
        class: isLive(converter.bus) ? null : "dead",
      }),
      (k === 0 || converter.bus !== converters[0].bus) &&
        h("text.small", { x: 4, y: sides[k] * 76 + 3 }, clipText(`Bus ${grid.buses[converter.bus].id}`, 110, 10)),
      pole(converter, sides[k]),
    ]),
    h("path.wire", { d: `M${X.valve} 0H${X.end - 30}` }),
    h("circle.joint", { cx: X.valve, r: 3 }),
    electrode >= 0
      ? [
          equipmentSymbol("earth", X.end - 30, 0),
          reading(pointOf("dc_electrode_current", electrode), X.end - 16, 4, "electrode "),
        ]
      : h("text.small", { x: X.end - 24, y: 4 }, clipText(`node ${grid.dc_nodes[neutral].id}`, 120, 10)),
  );
}

function pointCell(point) {
  if (!point) return numberCell("–");
  const showsTruth =
    isInstructor() && chosenSource() !== TRUTH && point.sigma > 0 && Number.isFinite(valueOf(point, TRUTH));
  const onclick = () => pick(`point:${point.row}`);
  return numberCell(h("button.plain", { onclick }, showsTruth && valueWithTag(point, TRUTH), valueWithTag(point)));
}

function poleTable(converters) {
  const row = (name, cellOf) => h("tr", h("th", { scope: "row" }, name), converters.map(cellOf));
  const cellOfKind = (kind) => (converter) => pointCell(pointOf(kind, converter.k));
  const heading = (converter) =>
    h(
      "th.number",
      { scope: "col" },
      h("button.small", { onclick: () => pick(`equipment:${converter.index}`) }, `Converter ${converter.name}`),
    );
  // A pole's orders are held by one of its two converters, which may be in the other station.
  const orderHolder = (converter) =>
    [converter.pole, ...linesAt(converter.pole).map((line) => line.other)].flatMap((node) =>
      grid.converters.filter((candidate) => candidate.pole === node && pointOf("p_order", candidate.k)),
    )[0];
  const orderCell = (kind) => (converter) => pointCell(pointOf(kind, orderHolder(converter)?.k));
  const orderSuffix = converters.some((converter) => orderHolder(converter) !== converter) ? " of the pole" : "";
  const angles = new Set(converters.map(angleName));
  return h(
    "table.poles",
    h("thead", h("tr", h("td"), converters.map(heading))),
    h(
      "tbody",
      row("Mode", (converter) =>
        numberCell(`${converter.mode}, ${converter.polarity === "positive" ? "+" : "−"} pole`),
      ),
      row("Control", (converter) => numberCell(controlMode(converter))),
      converters.some(orderHolder) && [
        row(`Power order${orderSuffix}`, orderCell("p_order")),
        row(`Current order${orderSuffix}`, orderCell("i_order")),
      ],
      row("Power drawn", cellOfKind("converter_p")),
      row("Reactive power drawn", cellOfKind("converter_q")),
      row("DC voltage", (converter) => pointCell(pointOf("dc_voltage", converter.pole))),
      row("DC current", cellOfKind("converter_current")),
      row(angles.size > 1 ? "Angle α or γ" : [...angles][0], cellOfKind("converter_angle")),
      row("Tap", cellOfKind("converter_tap")),
    ),
  );
}

export function hvdcPage(station) {
  const converters = grid.converters.filter((converter) => grid.dc_nodes[converter.pole].station === station.index);
  const bipoles = [];
  for (const converter of converters) {
    const mate = bipoles.find(
      (group) =>
        group.length === 1 && group[0].neutral === converter.neutral && group[0].polarity !== converter.polarity,
    );
    if (mate) mate.push(converter);
    else bipoles.push([converter]);
  }
  const drawnLines = new Set(converters.map((converter) => linesAt(converter.pole)[0]?.k));
  const otherLines = grid.dc_nodes
    .flatMap((node, k) => (node.station === station.index ? linesAt(k) : []))
    .filter((line) => !drawnLines.has(line.k));
  return h(
    "div.sheet.hvdc",
    h("div.bipoles", bipoles.map(bipole)),
    converters.length > 0 && poleTable(converters),
    otherLines.length > 0 &&
      table(
        ["DC line", "To", ">Switch", ">Current"],
        otherLines.map(({ k, end, other }) =>
          h(
            "tr",
            h("td", h("button.small", { onclick: () => pick(`dcline:${k}`) }, grid.dc_lines[k].name)),
            h("td", grid.stations[grid.dc_nodes[other].station].name),
            pointCell(dcSwitchPointOf(k)),
            pointCell(pointOf("dc_line_current", k + end * grid.dc_lines.length)),
          ),
        ),
      ),
  );
}
