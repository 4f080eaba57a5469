// Names and values on a feeder's diagram, as there is room for them.

import { clipped, h, textWidth } from "../dom.js";
import { grid } from "../grid.js";
import { app } from "../state.js";
import { ESTIMATE, READING, fixed, source, tagOf, valueOf } from "../values.js";
import { pickable } from "../widgets.js";
import { phaseName, pointsOf, voltmetersOf } from "./model.js";
import { amperes, amperesOf, isOutside, isTruth, stateOf, survey, tellingNode, voltages } from "./survey.js";
import { LANE_PX } from "./wires.js";

// From so many pixels for a usual branch: the names of buses, and then every phase and each line's current.
const [NAMES_PX, ALL_PX] = [30, 130];
const MOST_BUSES = 400;
const LINE_PX = 12;

// Each line of text is a pair with its style. Digits count alike, so that a caption stays put as its value moves.
function caption(room, { x, y }, gap, lines, attributes, most) {
  const rows = lines.filter(Boolean);
  const w = Math.max(...rows.map(([text]) => textWidth(text.replace(/\d/g, "0"), 11, 600)));
  const tall = LINE_PX * rows.length;
  const [above, below, left, right] = [y - gap - tall, y + gap, x - gap - w, x + gap];
  const spots = [
    [x - w / 2, above, 0.5],
    [x - w / 2, below, 0.5],
    [right + 1, y - tall / 2, 0],
    [left - 1, y - tall / 2, 1],
    [x + 6, above, 0],
    [x - 6 - w, above, 1],
    [x + 8, below, 0],
    [x - 8 - w, below, 1],
    [x - w / 2, above - 20, 0.5],
  ].slice(0, most ? 9 : 8);
  const box = room.best(
    spots.map(([x, y, anchor]) => ({ x, y, w, h: tall, anchor })),
    undefined,
    most,
    1,
  );
  const at = box && {
    x: Math.round(box.x + box.anchor * w),
    "text-anchor": ["start", "middle", "end"][2 * box.anchor],
  };
  return (
    box &&
    h(
      "g.reading",
      attributes,
      rows.map(([text, style], k) => h("text", { ...at, y: Math.round(box.y) + 10 + LINE_PX * k, class: style }, text)),
    )
  );
}

const doubt = (isDoubted) => (isDoubted ? "volts doubt" : "volts");
const isStale = () => source() === ESTIMATE && app.view.estimate.status !== "good";

// That of the phase which carries most.
function current(branch) {
  const meters = pointsOf(branch, "i_flow");
  if (source() === ESTIMATE) {
    const most = Math.max(...amperesOf(branch));
    return most >= 0 && [amperes(most), doubt(isStale())];
  }
  const most = Math.max(...meters.map((point) => valueOf(point)));
  return (
    meters.length > 0 && [amperes(most < 3 * meters[0].sigma ? 0 : most), doubt(meters.some((point) => tagOf(point)))]
  );
}

function voltageLines(bus, isWhole) {
  const state = stateOf(bus.nodes);
  if (source() === READING) {
    const meters = voltmetersOf(bus).map((point) => [point, valueOf(point) / point.scale]);
    return (isWhole ? meters : meters.sort((a, b) => a[1] - b[1]).slice(0, 1)).map(([point, vm]) => [
      `${isWhole ? `${phaseName(point.element)}: ` : ""}${fixed(vm, vm < 0.1 ? 2 : 3)}`,
      doubt(tagOf(point)),
    ]);
  }
  if (state === "dead") return bus.section === bus.index || isWhole ? [["dead", "small"]] : [];
  if (state === "unknown") return [["unknown", "volts doubt"]];
  const vm = voltages();
  const unbalance = isTruth() ? 0 : survey().unbalance[bus.index];
  return [
    ...(isWhole ? bus.nodes : [tellingNode(bus)])
      .filter((node) => vm[node] > 0)
      .map((node) => {
        const isOut = isOutside(node, vm[node]);
        const sign = isOut ? (vm[node] < bus.low ? "▼" : "▲") : "";
        return [
          `${isWhole ? `${phaseName(node)}: ` : ""}${sign}${fixed(vm[node], 3)}`,
          isOut ? "volts outside" : isTruth() ? "true" : doubt(isStale()),
        ];
      }),
    state === "partly" && ["phase lost", "volts outside"],
    unbalance > grid.unbalance_pct && [`≠ ${fixed(unbalance, 1)} %`, "volts outside"],
  ];
}

export function captions({ lines, buses, unit }, devices, room) {
  const named = (text, style) => [clipped(text, 110, 11, 600), style];
  const ofDevice = (device) => {
    const { element, shape, abreast, half, rank } = device;
    const bank = abreast?.map((edge) => edge.branch).filter((each) => each.kind === element.kind) ?? [element];
    if (shape === "load" || shape === "meter" || bank[0] !== element || (unit < NAMES_PX && rank > 1)) return null;
    if (shape === "source" && unit >= NAMES_PX && element.name === grid.buses[element.bus].name) return null;
    const middle = bank.length > 1 ? lines.find((line) => line.edge === abreast[0]) : null;
    const at = middle ? { x: (middle.x1 + middle.x2) / 2, y: (middle.y1 + middle.y2) / 2 } : device;
    const rows = [
      named(bank.map((each) => each.name).join(" "), "name"),
      unit >= NAMES_PX && pointsOf(element, "i_flow").length > 0 && current(element),
    ];
    const attributes = { ...pickable(element.pick), key: `${element.pick} ${device.side}`, tabindex: null, role: null };
    return caption(
      room,
      at,
      half + 4 + (middle ? Math.abs(middle.aside) && (LANE_PX * (abreast.length - 1)) / 2 : 0),
      rows,
      attributes,
      rank <= 1 ? Infinity : 2,
    );
  };
  const ofBus = (spot) => {
    const { bus } = spot;
    const name = named(bus.name, "small");
    const attributes = pickable(bus.pick, `Bus ${bus.name}: ${stateOf(bus.nodes)}`);
    const gap = bus.points ? 8 : 6;
    const put = (rows, more = 0) => caption(room, spot, gap + more, [name, ...rows], attributes, 0);
    const short = voltageLines(bus, false);
    return (unit >= ALL_PX && put(voltageLines(bus, true))) || put(short) || put(short, 13) || put([]);
  };
  const ofLine = (line) => {
    const { branch, a, b, side } = line.edge;
    // A lateral's phases are given where it begins.
    const near = a.parent === b.index ? b : a;
    const isSame = (other) =>
      other.kind === "line" && other.buses.includes(near.parent) && `${other.phases[0]}` === `${branch.phases[0]}`;
    const goesOn = unit < ALL_PX && grid.branchesAt(near.index).some((k) => isSame(grid.branches[k]));
    const isLateral =
      !goesOn && branch.nodes[side].length < 3 && branch.nodes[side].length > 0 && Math.min(a.kv, b.kv) > 1;
    const rows = [
      unit >= ALL_PX && stateOf(branch.nodes[side]) !== "dead" && current(branch),
      isLateral && [`ph ${branch.phases[side].join(" ")}`, "phases"],
    ];
    return rows.some(Boolean) && caption(room, line, 6, rows, { key: `${branch.pick} ${side}` }, 0);
  };
  const isClose = unit >= NAMES_PX && buses.length <= MOST_BUSES;
  const picked = app.route.get("pick");
  return [
    devices.map(ofDevice),
    buses.filter(({ bus }) => isClose || bus.pick === picked).map(ofBus),
    isClose && lines.filter((line) => line.edge.branch.kind === "line" && line.length > 44).map(ofLine),
  ];
}
