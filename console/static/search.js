// The search box, which finds a station, bus, branch, piece of equipment or point by any part of its name.

import { h } from "./dom.js";
import { busName, grid, placeOfBus, placeOfEnd, placeOfPoint, placeOfStation, pointOf, stationOfBus } from "./grid.js";
import { networkKind } from "./network_kind.js";
import { getOrCreate } from "./maps.js";
import { redraw } from "./state.js";

const MAX_FOUND = 12;
const boxStates = new Map();
let entries = null;

const foldCaseAndAccents = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

// Returns something that a search can find. `station` is where it is, and has a name and an id. `place` has the keys of
// its address.
export const searchEntry = (what, name, station, place, extraFields) => ({
  what,
  name,
  station,
  place,
  text: foldCaseAndAccents(`${name} ${what} ${station.name} ${station.id}`),
  ...extraFields,
});

// Returns all that a search can find in a balanced grid.
export function searchEntries() {
  const placeOfEquipment = (equipment) => ({
    page: equipment.kind === "converter" ? "hvdc" : "station",
    station: stationOfBus(equipment.bus).id,
    pick: `equipment:${equipment.index}`,
  });
  return [
    ...grid.stations.map((station) => searchEntry("station", station.name, station, placeOfStation(station))),
    ...grid.buses.flatMap((bus, k) =>
      bus.internal ? [] : searchEntry("bus", busName(k), stationOfBus(k), placeOfBus(k)),
    ),
    ...grid.equipment.map((equipment) =>
      searchEntry(equipment.kind, equipment.name, stationOfBus(equipment.bus), placeOfEquipment(equipment)),
    ),
    ...grid.branches.map((branch, k) =>
      searchEntry(branch.transformer ? "transformer" : "line", branch.name, stationOfBus(branch.from), placeOfEnd(k)),
    ),
    ...grid.switches
      .slice(0, grid.breakerCount)
      .map((name, k) =>
        searchEntry("breaker", name, grid.stations[pointOf("status", k).station], placeOfPoint(pointOf("status", k))),
      ),
    ...grid.points.map((point) =>
      searchEntry("point", point.name, grid.stations[point.station], placeOfPoint(point), { point }),
    ),
  ];
}

// Returns the entries that hold every word typed. Those whose name is just what was typed come first.
function findEntries(typed, onlyPoints) {
  const words = foldCaseAndAccents(typed).split(/\s+/).filter(Boolean);
  if (!words.length) return [];
  entries ??= networkKind.searchEntries();
  const exact = [];
  const others = [];
  for (const entry of entries) {
    if ((onlyPoints && !entry.point) || !words.every((word) => entry.text.includes(word))) continue;
    if (entry.text.startsWith(`${words.join(" ")} `)) exact.push(entry);
    else if (others.length < MAX_FOUND) others.push(entry);
  }
  return [...exact, ...others].slice(0, MAX_FOUND);
}

// Returns a search box, which calls `onFound` with the entry that is chosen.
export function searchBox(label, onFound, onlyPoints = false) {
  const box = getOrCreate(boxStates, label, () => ({ typed: "", matches: [], chosen: 0 }));
  const id = onlyPoints ? "points-found" : "found";
  const setTyped = (typed) => {
    Object.assign(box, { typed, matches: findEntries(typed, onlyPoints), chosen: 0 });
    redraw();
  };
  const choose = (entry) => {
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
      "aria-activedescendant": box.matches.length ? `${id}-${box.chosen}` : null,
      oninput: (event) => setTyped(event.target.value),
      onblur: (event) => {
        event.target.value = "";
        setTyped("");
      },
      onkeydown: (event) => {
        const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
        if (step && box.matches.length) box.chosen = (box.chosen + step + box.matches.length) % box.matches.length;
        else if (event.key === "Enter" && box.matches.length) choose(box.matches[box.chosen]);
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
        !box.matches.length && h("li.quiet", "Nothing has that name."),
        box.matches.map((entry, k) =>
          h(
            "li",
            {
              id: `${id}-${k}`,
              role: "option",
              "aria-selected": String(k === box.chosen),
              onmousedown: (event) => {
                event.preventDefault();
                choose(entry);
              },
            },
            h("span", entry.name),
            h(
              "span.quiet",
              entry.what === "station" || entry.omitsPlace ? entry.what : `${entry.what}, ${entry.station.name}`,
            ),
          ),
        ),
      ),
  );
}
