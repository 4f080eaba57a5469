// A balanced grid's answers to `kind.js`.

import { locate, present } from "./alarms.js";
import { FACEPLATES } from "./faceplates.js";
import { grid, placeOf, pointOf, setModel } from "./grid.js";
import { hvdcPage } from "./pages/hvdc.js";
import { overview, showStation } from "./pages/overview.js";
import { securityPage } from "./pages/security.js";
import { stationPage } from "./pages/station.js";
import { summary } from "./panel.js";
import { gather } from "./search.js";
import { go } from "./state.js";
import { fixed, islands } from "./values.js";

export const isAc = (station) => station.buses.length > 0;
export const isDc = (station) => station.hasDc;

export const BALANCED = {
  setModel,
  // The pages before the lists, and those after them.
  diagrams: {
    overview: { title: "Overview", draw: overview, diagram: true },
    station: { title: "Station", draw: stationPage, diagram: true, stations: isAc },
    hvdc: { title: "HVDC", draw: hvdcPage, diagram: true, stations: isDc, offered: () => grid.dc_nodes.length > 0 },
  },
  studies: { security: { title: "Security", draw: securityPage } },
  // The arrays of a frame that are not by point, and whether they differ from those of the frame before.
  readNetwork: (take) => ({
    island: take(Int32Array, grid.buses.length),
    sectionIsland: take(Int32Array, grid.section_bus.length),
  }),
  differs: (data, before) => data.sectionIsland.some((island, k) => island !== before.sectionIsland[k]),
  // An alarm's place, and its present value.
  locate,
  present,
  placeOf,
  // What a search can find, and going to what it has found.
  gather,
  show: (entry, page) =>
    entry.what === "station" && page === "overview" ? showStation(entry.station) : go(entry.place),
  faceplates: FACEPLATES,
  counts: () => ({
    station: grid.stations.length,
    bus: grid.buses.length,
    end: grid.ends,
    switch: grid.switches.length,
    dcline: grid.dc_lines.length,
    equipment: grid.equipment.length,
    point: grid.points.length,
  }),
  summary,
  usualPens() {
    const [island] = islands();
    return island ? [island.meter, pointOf("v", island.buses[0])].filter(Boolean) : [];
  },
  // A point as a command names it, and where that goes.
  commanded: (point) => [
    point.name.replace(
      /^status:(deblock:|dc_line:)?/,
      (_, what) => ({ "deblock:": "converter ", "dc_line:": "DC line " })[what] ?? "breaker ",
    ),
    grid.stations[point.station].name,
  ],
  power: (mw, digits) => `${fixed(mw, digits)} MW`,
  leastMw: 0.05,
  // Whether most values have no meter, so that diagrams start with the estimate.
  isSparse: false,
  limits: "voltage, loading or frequency",
  waitingOnEstimate: "Limit alarms and security",
};
