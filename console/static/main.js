// The entry point, and the shell around every page: navigation, the state of the system, banners, and the most urgent
// alarms.

import {
  PRIORITIES,
  alarmIcon,
  alarmRow,
  areAlarmsFrozen,
  handleAlarms,
  isShelved,
  isStanding,
  isUnacknowledged,
  listedAlarms,
} from "./alarms.js";
import { BALANCED, hasAcYard, hasDcYard } from "./balanced.js";
import { cancelCommand, commandDialog } from "./control.js";
import { h, patch } from "./dom.js";
import { pollForever } from "./feed.js";
import { FEEDER } from "./feeder/index.js";
import { grid } from "./grid.js";
import { networkKind } from "./network_kind.js";
import { get } from "./net.js";
import { advanceReplay, beginDrill, briefingPage, debriefPage, replayBar } from "./pages/drill.js";
import { instructorBar, instructorPage } from "./pages/instructor.js";
import { alarmsPage, byUrgency, logPage } from "./pages/lists.js";
import { trendsPage } from "./pages/trends.js";
import { sidePanel } from "./panel.js";
import { searchBox } from "./search.js";
import { app, href, isInstructor, loadSetting, navigate, onDraw, pick, redraw, saveSetting } from "./state.js";
import { SOURCE_NAMES, availableSources, chosenSource, formatClock, formatSeconds } from "./values.js";
import { buttonGroup, flag, focusFaceplate, menu, table } from "./widgets.js";

const STRIP_ROWS = 3;
// A banner says so when the last good estimate is older than this.
const OLD_ESTIMATE_S = 3;
// A larger grid has no menu of stations, only the search.
const MAX_MENU_STATIONS = 400;
const RETRY_MS = 2000;
const REPLAY_TICK_MS = 100;
const BLINK_MS = 600;
const root = document.getElementById("app");

// The pages by name. One with `stations` shows one of the stations that pass that test. One with `diagram` has the side
// panel.
const PAGES = {};
const LIST_PAGES = {
  alarms: { title: "Alarms", draw: alarmsPage },
  events: { title: "Events", draw: logPage },
  trends: { title: "Trends", draw: trendsPage },
};
const DRILL_PAGES = {
  briefing: { title: "Briefing", draw: briefingPage, isOffered: () => app.about.drill },
  debrief: { title: "Debrief", draw: debriefPage, isOffered: () => isInstructor() || app.view.phase === "ended" },
  instructor: { title: "Truth", draw: instructorPage, isOffered: isInstructor },
};
const offeredPages = () => Object.keys(PAGES).filter((name) => PAGES[name].isOffered?.() ?? true);

function pageName() {
  const requested = app.route.get("page") ?? { briefing: "briefing", ended: "debrief" }[app.view.phase];
  return offeredPages().includes(requested) ? requested : "overview";
}

// Returns the station that a page shows: the one in the address, or else the last that it showed, or else the first.
function stationOf(name) {
  const { stations } = PAGES[name];
  if (!stations) return null;
  const station =
    [app.route.get("station"), loadSetting(`last ${name}`)]
      .map((id) => grid.stations[grid.stationNamed.get(id)])
      .find((candidate) => candidate && stations(candidate)) ?? grid.stations.find(stations);
  if (loadSetting(`last ${name}`) !== station.id) saveSetting(`last ${name}`, station.id);
  return station;
}

function topBar(current) {
  const { t, speed, security, estimate } = app.view;
  const levels = { alert: "medium", emergency: "high" };
  const unacknowledgedCount = listedAlarms().filter(isUnacknowledged).length;
  const showResult = (entry) => {
    networkKind.showSearchResult(entry, current);
    focusFaceplate();
  };
  return h(
    "header.top",
    h("span.brand", { title: app.about.title }, app.about.title),
    h(
      "nav",
      { "aria-label": "Pages" },
      offeredPages().map((name, k) =>
        h(
          "a",
          {
            key: name,
            href: href({ page: name }),
            "aria-current": name === current ? "page" : null,
            title: k < 9 ? `Key ${k + 1}` : null,
          },
          PAGES[name].title,
          name === "alarms" &&
            unacknowledgedCount > 0 &&
            h("span.count", { title: "not acknowledged" }, unacknowledgedCount),
        ),
      ),
    ),
    h("span.grow"),
    searchBox("Search  ( / )", showResult),
    h("span.status", h("small", "Estimate"), estimate.status === "good" ? "good" : flag(estimate.status.toUpperCase())),
    h(
      "span.status",
      { id: "state" },
      h("small", "System"),
      levels[security.state] ? flag(security.state.toUpperCase(), levels[security.state]) : security.state,
    ),
    h(
      "span.status.clock",
      h(
        "small",
        app.about.duration_s ? `of ${formatClock(app.about.duration_s)}` : "Time",
        speed && speed !== 1 && !app.replay && ` at ${speed}×`,
      ),
      h("time", formatClock(t)),
    ),
  );
}

// Returns the banner that says why the page is not live, or null if it is.
function banner() {
  const { phase, stalled, estimate, t } = app.view;
  const bannerOf = (style, heading, ...rest) =>
    h("div.banner", { class: style, role: style === "lost" ? "alert" : "status" }, h("strong", heading), rest);
  if (app.lost) return bannerOf("lost", "NO DATA", h("span", `${app.lost} What is shown is from ${formatClock(t)}.`));
  if (app.replay) return replayBar();
  if (stalled) {
    return bannerOf("lost", "NO DATA", h("span", `No scan has come from the field since ${formatClock(t)}.`));
  }
  if (phase === "briefing") {
    if (pageName() === "briefing") return null;
    const beginButton = h("button.main", { onclick: beginDrill }, "Begin the drill");
    return bannerOf("held", "NOT BEGUN", h("span", "The clock stands until the drill begins."), beginButton);
  }
  if (phase === "paused") return bannerOf("held", "PAUSED", h("span", "The instructor has stopped the clock."));
  if (phase === "ended") {
    if (pageName() === "debrief") return null;
    const debriefLink = h("a", { href: href({ page: "debrief" }) }, "Go to the debrief");
    return bannerOf("held", "ENDED", h("span", "The drill is over."), debriefLink);
  }
  const age_s = estimate.good_t === null ? Infinity : t - estimate.good_t;
  if (age_s <= OLD_ESTIMATE_S) return null;
  const ageText = age_s < Infinity ? `The last is ${formatSeconds(age_s)} old. ` : "";
  return bannerOf(
    "held",
    "NO GOOD ESTIMATE",
    h("span", `${ageText}${networkKind.needsEstimate} are not being updated.`),
  );
}

// Returns a button from a station's AC yard to its converters, or the other way, if it has both.
function otherYardButton(name, station) {
  const button = (target, label) => h("a.button", { href: href({ page: target, station: station.id }) }, label);
  if (name === "station") return hasDcYard(station) && button("hvdc", "Converters");
  return hasAcYard(station) && button("station", "AC yard");
}

// Returns the tools above a diagram: the choice of station, the page's own tools, and the source of the values.
function pageTools(name, station) {
  const { stations } = PAGES[name];
  PAGES[name].choices ??=
    stations &&
    grid.stations
      .filter(stations)
      .map((candidate) => [candidate.id, candidate.name])
      .sort((a, b) => a[1].localeCompare(b[1], undefined, { numeric: true }));
  return h(
    "div.tools.over",
    station &&
      (PAGES[name].choices.length <= MAX_MENU_STATIONS
        ? menu("Station", PAGES[name].choices, station.id, (id) => navigate({ page: name, station: id }))
        : h("h1", station.name)),
    station && otherYardButton(name, station),
    PAGES[name].tools?.(),
    h("span.grow"),
    buttonGroup(
      "Values shown",
      availableSources().map((from) => [from, SOURCE_NAMES[from]]),
      chosenSource(),
      (k) => saveSetting("source", k),
    ),
  );
}

// Returns the footer, with the counts of the standing alarms and the most urgent ones.
function alarmStrip() {
  const alarms = byUrgency(listedAlarms().filter((alarm) => !isShelved(alarm)));
  const countLink = (priority) => {
    const standing = alarms.filter((alarm) => alarm.priority === priority && isStanding(alarm));
    return h(
      "a",
      { href: href({ page: "alarms" }), class: standing.length ? null : "none" },
      alarmIcon({ priority, state: standing.some(isUnacknowledged) ? "new" : "" }),
      standing.length,
    );
  };
  return h(
    "footer",
    { "aria-label": "Most urgent alarms" },
    h("div.counts", PRIORITIES.map(countLink)),
    alarms.length
      ? h(
          "div.alarms",
          { "aria-live": "polite" },
          table(
            null,
            alarms.slice(0, STRIP_ROWS).map((alarm) => alarmRow(alarm, false)),
          ),
        )
      : h("p.quiet", "No alarms."),
  );
}

function shell() {
  const name = pageName();
  const { draw, diagram, title } = PAGES[name];
  const station = stationOf(name);
  document.title = `${station?.name ?? title} · ${app.about.title}${isInstructor() ? " · instructor" : ""}`;
  return [
    topBar(name),
    isInstructor() && instructorBar(),
    banner(),
    h(
      "div.body",
      { class: app.lost || app.view.stalled ? "frozen" : null },
      h("main", { key: name, class: diagram ? "diagram" : null }, diagram && pageTools(name, station), draw(station)),
      diagram && sidePanel(station),
      commandDialog(),
      app.notice &&
        h(
          "div.notice",
          { role: app.notice.isError ? "alert" : "status", class: app.notice.isError ? "bad" : null },
          app.notice.text,
        ),
    ),
    name !== "alarms" && name !== "debrief" && alarmStrip(),
  ];
}

let lastPhase = null;

// Leaves the briefing when the drill begins, and opens the debrief when it ends.
function followPhase() {
  const { phase } = app.view;
  if (lastPhase && phase !== lastPhase) {
    if (phase === "ended") navigate({ page: "debrief" });
    else if (lastPhase === "ended") app.replay = null;
    if (lastPhase === "briefing" && app.route.get("page") === "briefing") navigate({ page: "overview" });
  }
  lastPhase = phase;
}

// Draws the page, and draws it again if the room for the diagram or the panel has turned out to be another.
function drawApp() {
  app.route = new URLSearchParams(location.hash.slice(1));
  if (!app.data) {
    const waitingText = app.view ? "Waiting for the first scan…" : "Laying out the grid…";
    patch(root, [h("p.empty", app.lost ?? waitingText)]);
    return;
  }
  followPhase();
  app.drawnValues.clear();
  patch(root, shell());
  const { clientWidth: width, clientHeight: height } = root.querySelector("main");
  const panelWidth = root.querySelector("aside")?.clientWidth ?? app.panelWidth;
  if (width !== app.size.width || height !== app.size.height || panelWidth !== app.panelWidth) {
    Object.assign(app, { size: { width, height }, panelWidth });
    patch(root, shell());
  }
  if (app.focusFaceplate) root.querySelector("aside")?.focus();
  app.focusFaceplate = false;
}

function onKey(event) {
  if (!app.data || event.ctrlKey || event.altKey || event.metaKey) return;
  if (event.key === "Escape") {
    if (app.view.control) cancelCommand();
    else pick(null);
    return;
  }
  if (event.target.matches("input, select")) return;
  const urgent = byUrgency(listedAlarms().filter(isUnacknowledged));
  if (event.key === "/") root.querySelector(".top input").focus();
  else if (/^[1-9]$/.test(event.key) && offeredPages()[event.key - 1]) {
    navigate({ page: offeredPages()[event.key - 1] });
  } else if (event.key === "a" && urgent.length && !areAlarmsFrozen()) handleAlarms("acknowledge", urgent.slice(0, 1));
  else return;
  event.preventDefault();
}

// Loads the model, and tries again until the server answers. It then polls for frames.
async function start() {
  for (;;) {
    try {
      app.about = await get("about");
      const model = await get("model");
      Object.assign(networkKind, model.kind === "feeder" ? FEEDER : BALANCED);
      networkKind.setModel(model);
      Object.assign(PAGES, networkKind.diagrams, LIST_PAGES, networkKind.studies, DRILL_PAGES);
      return pollForever();
    } catch (error) {
      app.lost = error.status ? error.message : "No connection to the run. Trying again.";
      redraw();
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
}

// One timer serves all alarm marks, so that they blink together and the page is at rest in between.
function blink() {
  const hasNewAlarm = root.querySelector(".mark.new") !== null;
  document.body.classList.toggle("blink", hasNewAlarm && !document.body.classList.contains("blink"));
}

onDraw(drawApp);
redraw();
addEventListener("hashchange", redraw);
addEventListener("resize", redraw);
addEventListener("keydown", onKey);
setInterval(advanceReplay, REPLAY_TICK_MS);
setInterval(blink, BLINK_MS);
start();
