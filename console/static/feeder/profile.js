// The voltage profile: each phase against its distance from the source, with the band and the estimate's intervals.

import { axisTicks } from "../chart.js";
import { clipText, h } from "../dom.js";
import { grid } from "../grid.js";
import { LabelSpace } from "../labels.js";
import { app, loadSetting, pick, saveSetting } from "../state.js";
import { ESTIMATE, READING, TRUTH, chosenSource, formatNumber, tagOf, valueOf } from "../values.js";
import { buttonGroup, legendEntry, menu } from "../widgets.js";
import { distances } from "./distances.js";
import { elementOf, phaseName, voltmetersOf } from "./model.js";
import { derived, nodeValues, voltages } from "./node_values.js";
import { LOW_VOLTAGE_KV, MARKERS, MAX_DOTS, curves } from "./traces.js";

const SIGMAS_95 = 1.96;
const MAX_MENU_FEEDERS = 400;
const MAX_METERS = 300;
const MAX_NAMES = 40;

// Returns what the user has chosen to see: the feeder by its `head`, the `phase`, and whether `low` voltage is
// included.
function chosenParts() {
  const head = loadSetting("profile head", -1);
  const hasBothLevels = derived("has both levels", () => {
    const isLowVoltage = (bus) => bus.kv < LOW_VOLTAGE_KV;
    return grid.buses.some(isLowVoltage) && !grid.buses.every(isLowVoltage);
  });
  return {
    head: distances().heads.includes(head) ? head : -1,
    phase: loadSetting("profile phase", 0),
    hasBothLevels,
    low: !hasBothLevels || loadSetting("profile low", true),
  };
}

export function profileTools() {
  const { heads } = distances();
  const { head, phase, hasBothLevels, low } = chosenParts();
  const feeders = [
    [-1, "All feeders"],
    ...heads.slice(0, MAX_MENU_FEEDERS).map((k) => [k, `Through ${grid.branches[k].name}`]),
  ];
  return [
    heads.length > 1 && menu("Feeder", feeders, head, (k) => saveSetting("profile head", k)),
    buttonGroup(
      "Phases shown",
      [
        [0, "All phases"],
        [1, "1"],
        [2, "2"],
        [3, "3"],
      ],
      phase,
      (k) => saveSetting("profile phase", k),
    ),
    hasBothLevels && buttonGroup("Levels shown", [[true, "Low voltage"]], low, () => saveSetting("profile low", !low)),
  ];
}

// Returns the scales and the curves, which do not change until the next node values. It is null if no node is shown.
function plot({ head, phase, low }, from, { width, height }) {
  const { km, head: heads, spans } = distances();
  const vm = voltages(from);
  const { sigma } = nodeValues();
  const isShown = (node) => {
    const bus = grid.nodeBus[node];
    return (
      vm[node] > 0 &&
      km[bus] >= 0 &&
      (!phase || grid.nodePhase[node] === phase) &&
      (head < 0 || heads[bus] === head) &&
      (low || grid.buses[bus].kv >= LOW_VOLTAGE_KV)
    );
  };
  const margin = (node) => (from === TRUTH ? 0 : SIGMAS_95 * sigma[node] || 0);
  const nodes = [...vm.keys()].filter(isShown);
  if (!nodes.length) return null;
  const maxOverNodes = (measure) =>
    nodes.reduce((best, node) => Math.max(best, measure(node, grid.buses[grid.nodeBus[node]])), -Infinity);
  const band = [maxOverNodes((_, bus) => bus.low), -maxOverNodes((_, bus) => -bus.high)];
  const span = [
    Math.min(-maxOverNodes((node) => Math.min(margin(node), 0.03) - vm[node]), band[0]) - 0.01,
    Math.max(
      maxOverNodes((node) => vm[node] + Math.min(margin(node), 0.03)),
      band[1],
    ) + 0.01,
  ];
  const end = 1.04 * maxOverNodes((_, bus) => km[bus.index]) || 1;
  const box = { left: 62, right: width - 20, top: 56, bottom: height - 44 };
  const x = (distanceKm) => Math.round(box.left + 14 + (distanceKm / end) * (box.right - box.left - 14));
  const y = (pu) =>
    Math.round(
      2 * (box.bottom - Math.min(Math.max((pu - span[0]) / (span[1] - span[0]), 0), 1) * (box.bottom - box.top)),
    ) / 2;
  const at = (node) => [x(km[grid.nodeBus[node]]), y(vm[node])];
  return {
    nodes,
    isShown,
    margin,
    band,
    span,
    end,
    box,
    x,
    y,
    at,
    vm,
    curves: curves(
      spans.filter((ends) => ends.every(isShown)),
      nodes,
      { at, y, vm, margin },
    ),
  };
}

function axes({ box: { left, right, top, bottom }, x, y, span, end, band }) {
  const xTicks = axisTicks(0, end, end / 12);
  const yTicks = axisTicks(...span, (span[1] - span[0]) / 14);
  const beyond = (from, to) =>
    h("rect.beyond", { x: left, y: from, width: right - left, height: Math.max(to - from, 0) });
  return [
    h("rect.plot", { x: left, y: top, width: right - left, height: bottom - top }),
    beyond(top, y(band[1])),
    beyond(y(band[0]), bottom),
    h("path.rule", {
      d: [
        ...yTicks.ticks.map((pu) => `M${left} ${y(pu)}H${right}`),
        ...xTicks.ticks.map((distanceKm) => `M${x(distanceKm)} ${top}V${bottom}`),
      ].join(""),
    }),
    h("path.limit", { d: band.map((pu) => `M${left} ${y(pu)}H${right}`).join("") }),
    h("text.end", { x: right - 6, y: y(band[1]) - 5 }, `Upper limit, ${band[1]} pu`),
    h("text", { x: left + 20, y: y(band[0]) + 13 }, `Lower limit, ${band[0]} pu`),
    yTicks.ticks.map((pu) => h("text.end", { x: left - 6, y: y(pu) + 3.5 }, yTicks.label(pu))),
    xTicks.ticks.map((distanceKm) => h("text.middle", { x: x(distanceKm), y: bottom + 15 }, xTicks.label(distanceKm))),
    h("text.middle", { x: (left + right) / 2, y: bottom + 33 }, "Distance from the source, km"),
    h("text.middle", { transform: `translate(17 ${(top + bottom) / 2}) rotate(-90)` }, "Voltage, pu"),
  ];
}

// Names the picked bus, with its values, and then the others as there is room.
function busNames({ nodes, at, vm, box, isShown }, picked) {
  const space = new LabelSpace(box.right, box.bottom);
  space.reserve({ x: 0, y: 0, w: box.left, h: box.bottom });
  const isSparse = nodes.length <= MAX_DOTS;
  if (isSparse) {
    for (const [x, y] of nodes.map(at)) space.reserve({ x: x - 3, y: y - 3, w: 6, h: 6 });
  }
  const nodeLabel = (node, text, style) => {
    const [x, y] = at(node);
    const w = 6 * text.length;
    const spot = space.reserveBest(
      [
        [7, -17],
        [7, 5],
        [-7 - w, -17],
        [-7 - w, 5],
      ].map(([dx, dy]) => ({ x: x + dx, y: y + dy, w, h: 12 })),
    );
    return spot && h("text.tip", { x: spot.x, y: spot.y + 10, class: style }, text);
  };
  const pickedNodes = picked?.elementType === "bus" ? picked.nodes.filter(isShown) : [];
  const buses = isSparse ? [...new Set(nodes.map((node) => grid.buses[grid.nodeBus[node]]))] : [];
  return [
    pickedNodes.map((node) => [
      h("circle.found", { cx: at(node)[0], cy: at(node)[1], r: 7 }),
      nodeLabel(node, `${clipText(picked.name, 90, 11)}.${phaseName(node)} ${formatNumber(vm[node], 3)}`, "name"),
    ]),
    buses.length <= MAX_NAMES &&
      buses
        .filter((bus) => bus !== picked)
        .map((bus) =>
          nodeLabel(bus.nodes.filter(isShown).sort((a, b) => vm[a] - vm[b])[0], clipText(bus.name, 70, 10.5)),
        ),
  ];
}

// Draws a cross for the reading of each voltmeter.
function meterCrosses({ isShown, at, y }) {
  grid.voltmeters ??= grid.buses.flatMap(voltmetersOf).slice(0, MAX_METERS);
  const cross = (point) => `M${at(point.element)[0]} ${y(valueOf(point, READING) / point.scale)}m-4-4l8 8m0-8l-8 8`;
  const shown = grid.voltmeters.filter((point) => isShown(point.element) && valueOf(point, READING) > 0);
  return [false, true].map((isDoubted) =>
    h("path.metered", {
      class: isDoubted ? "doubt" : null,
      d: shown
        .filter((point) => Boolean(tagOf(point, READING)) === isDoubted)
        .map(cross)
        .join(""),
    }),
  );
}

export function profilePage() {
  const selection = chosenParts();
  const from = chosenSource() === TRUTH ? TRUTH : ESTIMATE;
  const { width, height } = app.size;
  const key = JSON.stringify([selection, from, width, height]);
  const { drawn } = derived(`profile ${key}`, () => ({ drawn: plot(selection, from, app.size) }));
  if (!drawn) return h("p.empty", "Nothing of this is known to be live.");
  const onclick = (event) => {
    const { left, top } = event.currentTarget.getBoundingClientRect();
    let best = { distance: 16 };
    for (const node of drawn.nodes) {
      const [x, y] = drawn.at(node);
      const distance = Math.hypot(left + x - event.clientX, top + y - event.clientY);
      if (distance < best.distance) best = { distance, bus: grid.buses[grid.nodeBus[node]] };
    }
    pick(best.bus?.pick);
  };
  const styles = [
    chosenSource() === READING && "faint",
    from === TRUTH ? "true" : app.view.estimate.status !== "good" && "faint",
  ];
  return h(
    "svg.chart.profile",
    { width, height, role: "img", "aria-label": "Voltage against distance from the source", onclick },
    axes(drawn),
    h("g", { class: styles.filter(Boolean).join(" ") }, drawn.curves),
    meterCrosses(drawn),
    busNames(drawn, elementOf(app.route.get("pick"))),
  );
}

export function profileLegend() {
  const key = (text, ...paths) =>
    legendEntry(
      text,
      h(
        "g.profile",
        paths.map(([style, d]) => h("path", { class: style, d })),
      ),
    );
  return [
    h(
      "ul.legend",
      [1, 2, 3].map((k) =>
        key(`Phase ${k}`, [`trace phase${k}`, "M-13 0H13"], [`marker phase${k}`, `M0 0${MARKERS[k]}`]),
      ),
      key("95 % interval", ["interval phase1", "M-13-6h26v12h-26z"]),
      key("A meter's reading", ["metered", "M-4-4l8 8m0-8l-8 8"]),
      key("Outside the band", ["marker outside", `M0 0${MARKERS[1]}`]),
    ),
    h("p.quiet", "Distances follow the switches as they are now. Click a point for its bus."),
  ];
}
