// A converter station: its poles drawn about their neutrals, and a table of what each is told and does.

import { clipped, h, textWidth } from "../dom.js";
import { breakersAround, dcSwitchOf, deblockOf, grid, pointOf } from "../grid.js";
import { app, href, isInstructor, pick } from "../state.js";
import { svgTag, switchSymbol, symbol } from "../symbols.js";
import { READING, TRUTH, isLive, source, tagOf, textOf, value, valueOf } from "../values.js";
import { flag, number, pickable, table } from "../widgets.js";

const [WIDTH, HALF] = [500, 100];
const X = { bar: 26, breaker: 62, transformer: 104, valve: 190, switch: 300, end: 395 };

export const angleName = (converter) => (converter.mode === "rectifier" ? "Firing angle α" : "Extinction angle γ");

// As far as its telemetry shows.
export function controlMode(converter) {
  const read = (kind) => valueOf(pointOf(kind, converter.k));
  if (valueOf(deblockOf(converter)) < 0.5) return flag("blocked");
  if (valueOf(grid.pointNamed.get(`auto:firing:${converter.name}`), READING) < 0.5) return flag("manual firing");
  if (!pointOf("i_order", converter.k))
    return converter.holds === "voltage" ? "voltage" : `constant ${converter.mode === "rectifier" ? "α" : "γ"}`;
  const off =
    Math.abs(Math.abs(read("converter_current")) - read("i_order")) >
    0.06 * read("i_order") + 5 * pointOf("converter_current", converter.k).sigma;
  return off
    ? flag(read("converter_angle") < converter.least_deg + 0.5 ? "at its angle limit" : "off its order")
    : "follows its order";
}

function reading(point, x, y, prefix = "") {
  const [text, tag] = [prefix + textOf(point), tagOf(point)];
  return h(
    "g.reading",
    { onclick: () => pick(`point:${point.row}`) },
    h("text", { x, y, class: tag && "doubt" }, text),
    svgTag(tag, x + textWidth(text, 11) + 3, y),
  );
}

const linesAt = (node) =>
  grid.dc_lines.flatMap((line, k) =>
    [line.from, line.to].flatMap((own, far) => (own === node ? [{ k, far, other: far ? line.from : line.to }] : [])),
  );

// `side` is -1 above the neutral and 1 below it.
function pole(converter, side) {
  const own = (kind) => pointOf(kind, converter.k);
  const [y, top] = [side * 42, side * 78];
  const [fed, runs] = [isLive(grid.terminal_section[converter.terminal]), valueOf(deblockOf(converter)) > 0.5];
  const volts = pointOf("dc_voltage", converter.pole);
  const charged = Math.abs(valueOf(volts)) > 0.05 * grid.dc_nodes[converter.pole].kv;
  const [[breaker], [line, ...more]] = [breakersAround(converter.terminal), linesAt(converter.pole)];
  const far = line && grid.stations[grid.dc_nodes[line.other].station];
  const what = `equipment:${converter.index}`;
  const wire = (d, live) => h("path.wire", { d, class: live ? null : "dead" });
  const conductsUp = converter.mode === "rectifier";
  return h(
    "g",
    wire(`M${X.bar} ${y}H${X.breaker}`, isLive(converter.bus)),
    wire(`M${X.breaker} ${y}H${X.valve}`, fed),
    wire(`M${X.valve} 0V${top}H${line ? X.end : X.switch}`, charged),
    breaker !== undefined &&
      switchSymbol(pointOf("status", breaker), X.breaker, y, `Breaker ${grid.switches[breaker]}`),
    symbol("transformer", X.transformer, y, { turn: -90, dead: !fed }),
    reading(own("converter_tap"), X.transformer - 26, y + (side < 0 ? -17 : 26), "tap "),
    h(
      "g.equipment",
      { ...pickable(what, `Converter ${converter.name}`), class: app.route.get("pick") === what ? "picked" : null },
      h("rect.halo", { x: X.valve - 17, y: y - 17, width: 34, height: 34, rx: 2 }),
      symbol("converter", X.valve, y + (conductsUp ? 12 : -12), { side: conductsUp ? -1 : 1, dead: !runs }),
      h(
        "text.name",
        { x: X.valve + 21, y: y - 9 },
        clipped(`Converter ${converter.name}`, 130, 11.5, 600),
        !runs && h("tspan.abnormal", " BLOCKED"),
      ),
    ),
    reading(own("converter_p"), X.valve + 21, y + 5),
    reading(own("converter_angle"), X.valve + 21, y + 18, conductsUp ? "α " : "γ "),
    reading(volts, X.valve + 8, top + (side < 0 ? -7 : 15)),
    line && [
      switchSymbol(dcSwitchOf(line.k), X.switch, top, `DC line ${grid.dc_lines[line.k].name}`),
      reading(
        pointOf("dc_line_current", line.k + line.far * grid.dc_lines.length),
        X.switch + 20,
        top + (side < 0 ? -7 : 15),
      ),
      symbol("line", X.end, top, { turn: -90, dead: !charged }),
      h(
        "a",
        { href: href({ page: "hvdc", station: far.id }) },
        h("text.name", { x: X.end + 13, y: top + 4 }, clipped(far.name, 90, 11.5, 600)),
      ),
      more.length > 0 && h("text.small", { x: X.end + 13, y: top + 16 }, `and ${more.length} more`),
    ],
  );
}

function bipole(converters) {
  const { neutral } = converters[0];
  const electrode = grid.electrodes.indexOf(neutral);
  const sides = converters.map((converter) => (converter.polarity === "positive" ? -1 : 1));
  const [top, bottom] = [sides.includes(-1) ? -HALF : -30, sides.includes(1) ? HALF : 30];
  return h(
    "svg.bipole",
    {
      viewBox: `0 ${top} ${WIDTH} ${bottom - top}`,
      role: "group",
      "aria-label": `Poles at DC node ${grid.dc_nodes[neutral].id}`,
    },
    converters.map((converter, k) => [
      h("path.wire.bar", {
        d: `M${X.bar} ${sides[k] * 66}V${converters.length > 1 && converters[0].bus === converters[1].bus ? 0 : sides[k] * 18}`,
        class: isLive(converter.bus) ? null : "dead",
      }),
      (k === 0 || converter.bus !== converters[0].bus) &&
        h("text.small", { x: 4, y: sides[k] * 76 + 3 }, clipped(`Bus ${grid.buses[converter.bus].id}`, 110, 10)),
      pole(converter, sides[k]),
    ]),
    h("path.wire", { d: `M${X.valve} 0H${X.end - 30}` }),
    h("circle.joint", { cx: X.valve, r: 3 }),
    electrode >= 0
      ? [
          symbol("earth", X.end - 30, 0),
          reading(pointOf("dc_electrode_current", electrode), X.end - 16, 4, "electrode "),
        ]
      : h("text.small", { x: X.end - 24, y: 4 }, clipped(`node ${grid.dc_nodes[neutral].id}`, 120, 10)),
  );
}

function cell(point) {
  return number(
    point
      ? h(
          "button.plain",
          { onclick: () => pick(`point:${point.row}`) },
          isInstructor() &&
            source() !== TRUTH &&
            point.sigma > 0 &&
            Number.isFinite(valueOf(point, TRUTH)) &&
            value(point, TRUTH),
          value(point),
        )
      : "–",
  );
}

function poleTable(converters) {
  const row = (name, make) => h("tr", h("th", { scope: "row" }, name), converters.map(make));
  const of = (kind) => (converter) => cell(pointOf(kind, converter.k));
  const heading = (converter) =>
    h(
      "th.number",
      { scope: "col" },
      h("button.small", { onclick: () => pick(`equipment:${converter.index}`) }, `Converter ${converter.name}`),
    );
  const orderer = (converter) =>
    [converter.pole, ...linesAt(converter.pole).map((line) => line.other)].flatMap((node) =>
      grid.converters.filter((each) => each.pole === node && pointOf("p_order", each.k)),
    )[0];
  const order = (kind) => (converter) => cell(pointOf(kind, orderer(converter)?.k));
  const whose = converters.some((converter) => orderer(converter) !== converter) ? " of the pole" : "";
  const angles = new Set(converters.map(angleName));
  return h(
    "table.poles",
    h("thead", h("tr", h("td"), converters.map(heading))),
    h(
      "tbody",
      row("Mode", (converter) => number(`${converter.mode}, ${converter.polarity === "positive" ? "+" : "−"} pole`)),
      row("Control", (converter) => number(controlMode(converter))),
      converters.some(orderer) && [
        row(`Power order${whose}`, order("p_order")),
        row(`Current order${whose}`, order("i_order")),
      ],
      row("Power drawn", of("converter_p")),
      row("Reactive power drawn", of("converter_q")),
      row("DC voltage", (converter) => cell(pointOf("dc_voltage", converter.pole))),
      row("DC current", of("converter_current")),
      row(angles.size > 1 ? "Angle α or γ" : [...angles][0], of("converter_angle")),
      row("Tap", of("converter_tap")),
    ),
  );
}

export function hvdcPage(station) {
  const converters = grid.converters.filter((converter) => grid.dc_nodes[converter.pole].station === station.index);
  const groups = [];
  for (const converter of converters) {
    const mate = groups.find(
      (group) =>
        group.length === 1 && group[0].neutral === converter.neutral && group[0].polarity !== converter.polarity,
    );
    mate?.push(converter) ?? groups.push([converter]);
  }
  const drawn = new Set(converters.map((converter) => linesAt(converter.pole)[0]?.k));
  const others = grid.dc_nodes
    .flatMap((node, k) => (node.station === station.index ? linesAt(k) : []))
    .filter((line) => !drawn.has(line.k));
  return h(
    "div.sheet.hvdc",
    h("div.bipoles", groups.map(bipole)),
    converters.length > 0 && poleTable(converters),
    others.length > 0 &&
      table(
        ["DC line", "To", ">Switch", ">Current"],
        others.map(({ k, far, other }) =>
          h(
            "tr",
            h("td", h("button.small", { onclick: () => pick(`dcline:${k}`) }, grid.dc_lines[k].name)),
            h("td", grid.stations[grid.dc_nodes[other].station].name),
            cell(dcSwitchOf(k)),
            cell(pointOf("dc_line_current", k + far * grid.dc_lines.length)),
          ),
        ),
      ),
  );
}
