// Finding a station, bus, branch, piece of equipment or point by any part of its name.

import { h } from "./dom.js";
import { busName, grid, placeOf, placeOfBus, placeOfEnd, placeOfStation, pointOf, stationOfBus } from "./grid.js";
import { kind } from "./kind.js";
import { redraw } from "./state.js";

const MOST_FOUND = 12;
const boxes = new Map();
let entries = null;

const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

// `station` is where it is, and has a name and an id.
export const entry = (what, name, station, place, more) => ({
  what,
  name,
  station,
  place,
  text: folded(`${name} ${what} ${station.name} ${station.id}`),
  ...more,
});

export function gather() {
  const at = (own) => ({
    page: own.kind === "converter" ? "hvdc" : "station",
    station: stationOfBus(own.bus).id,
    pick: `equipment:${own.index}`,
  });
  return [
    ...grid.stations.map((station) => entry("station", station.name, station, placeOfStation(station))),
    ...grid.buses.flatMap((bus, k) => (bus.internal ? [] : entry("bus", busName(k), stationOfBus(k), placeOfBus(k)))),
    ...grid.equipment.map((own) => entry(own.kind, own.name, stationOfBus(own.bus), at(own))),
    ...grid.branches.map((branch, k) =>
      entry(branch.transformer ? "transformer" : "line", branch.name, stationOfBus(branch.from), placeOfEnd(k)),
    ),
    ...grid.switches
      .slice(0, grid.breakers)
      .map((name, k) =>
        entry("breaker", name, grid.stations[pointOf("status", k).station], placeOf(pointOf("status", k))),
      ),
    ...grid.points.map((point) => entry("point", point.name, grid.stations[point.station], placeOf(point), { point })),
  ];
}

function find(typed, onlyPoints) {
  const words = folded(typed).split(/\s+/).filter(Boolean);
  const [exact, others] = [[], []];
  for (const entry of words.length ? (entries ??= kind.gather()) : []) {
    if ((onlyPoints && !entry.point) || !words.every((word) => entry.text.includes(word))) continue;
    if (entry.text.startsWith(`${words.join(" ")} `)) exact.push(entry);
    else if (others.length < MOST_FOUND) others.push(entry);
  }
  return [...exact, ...others].slice(0, MOST_FOUND);
}

export function searchBox(label, onFound, onlyPoints = false) {
  const box = boxes.get(label) ?? boxes.set(label, { typed: "", found: [], chosen: 0 }).get(label);
  const id = onlyPoints ? "points-found" : "found";
  const type = (typed) => {
    Object.assign(box, { typed, found: find(typed, onlyPoints), chosen: 0 });
    redraw();
  };
  const take = (entry) => {
    document.activeElement.blur();
    onFound(entry);
  };
  return h(
    "div.search",
    h("input", {
      type: "search",
      role: "combobox",
      placeholder: label,
      "aria-label": label,
      "aria-controls": id,
      autocomplete: "off",
      "aria-expanded": String(Boolean(box.typed)),
      "aria-activedescendant": box.found.length ? `${id}-${box.chosen}` : null,
      oninput: (event) => type(event.target.value),
      onblur: (event) => type((event.target.value = "")),
      onkeydown: (event) => {
        const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
        if (step && box.found.length) box.chosen = (box.chosen + step + box.found.length) % box.found.length;
        else if (event.key === "Enter" && box.found.length) take(box.found[box.chosen]);
        else if (event.key === "Escape") event.target.blur();
        else return;
        event.preventDefault();
        event.stopPropagation();
        redraw();
      },
    }),
    box.typed &&
      h(
        "ul",
        { id, role: "listbox" },
        !box.found.length && h("li.quiet", "Nothing has that name."),
        box.found.map((entry, k) =>
          h(
            "li",
            {
              id: `${id}-${k}`,
              role: "option",
              "aria-selected": String(k === box.chosen),
              onmousedown: (event) => (event.preventDefault(), take(entry)),
            },
            h("span", entry.name),
            h(
              "span.quiet",
              entry.what === "station" || entry.isItself ? entry.what : `${entry.what}, ${entry.station.name}`,
            ),
          ),
        ),
      ),
  );
}
