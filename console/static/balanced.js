// The members of `network_kind.js` for a balanced grid, with what each one means.

import { locateAlarm, presentValue } from "./alarms.js";
import { FACEPLATES } from "./faceplates.js";
import { grid, placeOfPoint, pointOf, setModel } from "./grid.js";
import { hvdcPage } from "./pages/hvdc.js";
import { overviewPage, showStation } from "./pages/overview.js";
import { securityPage } from "./pages/security.js";
import { stationPage } from "./pages/station.js";
import { summary } from "./summary.js";
import { searchEntries } from "./search.js";
import { navigate } from "./state.js";
import { formatNumber, islands } from "./values.js";

export const hasAcYard = (station) => station.buses.length > 0;
export const hasDcYard = (station) => station.hasDc;

function describeCommandTarget(point) {
  const name = point.name
    .replace(/^status:deblock:/, "converter ")
    .replace(/^status:dc_line:/, "DC line ")
    .replace(/^status:/, "breaker ");
  return [name, grid.stations[point.station].name];
}

export const BALANCED = {
  // Fills `grid` from the server's display model.
  setModel,
  // The pages that come before the lists in the navigation bar, and those that come after them.
  diagrams: {
    overview: { title: "Overview", draw: overviewPage, diagram: true },
    station: { title: "Station", draw: stationPage, diagram: true, stations: hasAcYard },
    hvdc: {
      title: "HVDC",
      draw: hvdcPage,
      diagram: true,
      stations: hasDcYard,
      isOffered: () => grid.dc_nodes.length > 0,
    },
  },
  studies: { security: { title: "Security", draw: securityPage } },
  // Reads the arrays of a frame that are not by point.
  readNetwork: (readArray) => ({
    island: readArray(Int32Array, grid.buses.length),
    sectionIsland: readArray(Int32Array, grid.section_bus.length),
  }),
  // Whether those arrays differ from the previous frame's, so that the page must be drawn at once.
  hasNetworkChanged: (data, previous) => data.sectionIsland.some((island, k) => island !== previous.sectionIsland[k]),
  // Where an alarm belongs, and the present value of what it is about.
  locateAlarm,
  presentValue,
  // The address at which a point is drawn.
  placeOfPoint,
  // All that a search can find, and how to go to what it has found.
  searchEntries,
  showSearchResult: (entry, page) =>
    entry.what === "station" && page === "overview" ? showStation(entry.station) : navigate(entry.place),
  // For each type of element that can be picked: its faceplate by its index, and how many there are.
  faceplates: FACEPLATES,
  elementCounts: () => ({
    station: grid.stations.length,
    bus: grid.buses.length,
    end: grid.endCount,
    switch: grid.switches.length,
    dcline: grid.dc_lines.length,
    equipment: grid.equipment.length,
    point: grid.points.length,
  }),
  // The side panel while nothing is picked.
  summary,
  // The points on the trends page until the user chooses others.
  defaultTrendPoints() {
    const [island] = islands();
    return island ? [island.meter, pointOf("v", island.buses[0])].filter(Boolean) : [];
  },
  // The name of a commanded point and that of its place, as the confirmation gives them.
  describeCommandTarget,
  formatPower: (mw, digits) => `${formatNumber(mw, digits)} MW`,
  // Unserved load up to this is not flagged.
  minUnservedMw: 0.05,
  // Whether most values have no meter, so that diagrams start with the estimate.
  isSparselyMetered: false,
  // For use in sentences: which limits are watched, and what stops being updated without a good estimate.
  watchedLimits: "voltage, loading or frequency",
  needsEstimate: "Limit alarms and security",
};
