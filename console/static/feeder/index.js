// The members of `../network_kind.js` for a feeder. `../balanced.js` explains each one.

import { grid } from "../grid.js";
import { navigate } from "../state.js";
import { formatNumber } from "../values.js";
import { overviewPage } from "./diagram.js";
import { FACEPLATES } from "./faceplates.js";
import { elementCounts, setModel } from "./model.js";
import { describeCommandTarget, locateAlarm, placeOfPoint, presentValue, searchEntries } from "./places.js";
import { profilePage, profileTools } from "./profile.js";
import { summary } from "./summary.js";
import { readNetwork } from "./node_values.js";

export const FEEDER = {
  setModel,
  diagrams: {
    overview: { title: "Overview", draw: overviewPage, diagram: true },
    profile: { title: "Profile", draw: profilePage, diagram: true, tools: profileTools },
  },
  studies: {},
  readNetwork,
  hasNetworkChanged: (data, previous) => data.nodeValues !== previous.nodeValues,
  locateAlarm,
  presentValue,
  placeOfPoint,
  searchEntries,
  showSearchResult: (entry, page) =>
    navigate(page === "profile" && entry.what === "bus" ? { page, pick: entry.place.pick } : entry.place),
  faceplates: FACEPLATES,
  elementCounts,
  summary,
  defaultTrendPoints: () =>
    ["i_flow", "v"].map((kind) => grid.points.find((point) => point.kind === kind)).filter(Boolean),
  describeCommandTarget,
  formatPower: (mw, digits) => `${formatNumber(1000 * mw, Math.min(digits, 1))} kW`,
  minUnservedMw: 0.0005,
  isSparselyMetered: true,
  watchedLimits: "voltage, unbalance or loading",
  needsEstimate: "Limit alarms and the estimated values",
};
