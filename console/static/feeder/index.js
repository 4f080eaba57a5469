// A feeder's answers to `../kind.js`, which `../balanced.js` explains.

import { grid } from "../grid.js";
import { go } from "../state.js";
import { fixed } from "../values.js";
import { overview } from "./diagram.js";
import { FACEPLATES } from "./faceplates.js";
import { counts, setModel } from "./model.js";
import { commanded, gather, locate, placeOfPoint, present } from "./places.js";
import { profilePage, profileTools } from "./profile.js";
import { summary } from "./summary.js";
import { readNetwork } from "./survey.js";

export const FEEDER = {
  setModel,
  diagrams: {
    overview: { title: "Overview", draw: overview, diagram: true },
    profile: { title: "Profile", draw: profilePage, diagram: true, tools: profileTools },
  },
  studies: {},
  readNetwork,
  differs: (data, before) => data.survey !== before.survey,
  locate,
  present,
  placeOf: placeOfPoint,
  gather,
  show: (entry, page) =>
    go(page === "profile" && entry.what === "bus" ? { page, pick: entry.place.pick } : entry.place),
  faceplates: FACEPLATES,
  counts,
  summary,
  usualPens: () => ["i_flow", "v"].map((kind) => grid.points.find((point) => point.kind === kind)).filter(Boolean),
  commanded,
  power: (mw, digits) => `${fixed(1000 * mw, Math.min(digits, 1))} kW`,
  leastMw: 0.0005,
  isSparse: true,
  limits: "voltage, unbalance or loading",
  waitingOnEstimate: "Limit alarms and the estimated values",
};
