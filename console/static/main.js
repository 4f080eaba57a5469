// The frame around every page: navigation, the state of the system, banners, and the most urgent alarms.

import { PRIORITIES, alarmRow, handle, icon, isFrozen, isShelved, isStanding, isUnseen, listed } from "./alarms.js";
import { BALANCED, isAc, isDc } from "./balanced.js";
import { cancel, controlBox } from "./control.js";
import { h, patch } from "./dom.js";
import { follow } from "./feed.js";
import { FEEDER } from "./feeder/index.js";
import { grid } from "./grid.js";
import { kind } from "./kind.js";
import { get } from "./net.js";
import { advanceReplay, begin, briefingPage, debriefPage, replayBar } from "./pages/drill.js";
import { instructorBar, instructorPage } from "./pages/instructor.js";
import { alarmsPage, byUrgency, logPage } from "./pages/lists.js";
import { trendsPage } from "./pages/trends.js";
import { panel } from "./panel.js";
import { searchBox } from "./search.js";
import { app, go, href, isInstructor, onDraw, pick, recall, redraw, remember } from "./state.js";
import { SOURCES, clock, seconds, source } from "./values.js";
import { choice, flag, focusFaceplate, menu, table } from "./widgets.js";

const STRIP_ROWS = 3;
const root = document.getElementById("app");

// A page with `stations` shows one of them. One with a `diagram` has the side panel.
const PAGES = {};
const LISTS = {
  alarms: { title: "Alarms", draw: alarmsPage },
  events: { title: "Events", draw: logPage },
  trends: { title: "Trends", draw: trendsPage },
};
const DRILL = {
  briefing: { title: "Briefing", draw: briefingPage, offered: () => app.about.drill },
  debrief: { title: "Debrief", draw: debriefPage, offered: () => isInstructor() || app.view.phase === "ended" },
  instructor: { title: "Truth", draw: instructorPage, offered: isInstructor },
};
const offered = () => Object.keys(PAGES).filter((name) => PAGES[name].offered?.() ?? true);

function pageName() {
  const asked = app.route.get("page") ?? { briefing: "briefing", ended: "debrief" }[app.view.phase];
  return offered().includes(asked) ? asked : "overview";
}

function stationOf(name) {
  const { stations } = PAGES[name];
  if (!stations) return null;
  const station =
    [app.route.get("station"), recall(`last ${name}`)]
      .map((id) => grid.stations[grid.stationNamed.get(id)])
      .find((each) => each && stations(each)) ?? grid.stations.find(stations);
  if (recall(`last ${name}`) !== station.id) remember(`last ${name}`, station.id);
  return station;
}

function topBar(current) {
  const { t, speed, security, estimate } = app.view;
  const levels = { alert: "medium", emergency: "high" };
  const unseen = listed().filter(isUnseen).length;
  const found = (entry) => {
    kind.show(entry, current);
    focusFaceplate();
  };
  return h(
    "header.top",
    h("span.brand", { title: app.about.title }, app.about.title),
    h(
      "nav",
      { "aria-label": "Pages" },
      offered().map((name, k) =>
        h(
          "a",
          {
            key: name,
            href: href({ page: name }),
            "aria-current": name === current ? "page" : null,
            title: k < 9 ? `Key ${k + 1}` : null,
          },
          PAGES[name].title,
          name === "alarms" && unseen > 0 && h("span.count", { title: "not acknowledged" }, unseen),
        ),
      ),
    ),
    h("span.grow"),
    searchBox("Search  ( / )", found),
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
        app.about.duration_s ? `of ${clock(app.about.duration_s)}` : "Time",
        speed && speed !== 1 && !app.replay && ` at ${speed}×`,
      ),
      h("time", clock(t)),
    ),
  );
}

function banner() {
  const { phase, stalled, estimate, t } = app.view;
  const say = (style, word, ...rest) =>
    h("div.banner", { class: style, role: style === "lost" ? "alert" : "status" }, h("strong", word), rest);
  if (app.lost) return say("lost", "NO DATA", h("span", `${app.lost} What is shown is from ${clock(t)}.`));
  if (app.replay) return replayBar();
  if (stalled) return say("lost", "NO DATA", h("span", `No scan has come from the field since ${clock(t)}.`));
  if (phase === "briefing")
    return (
      pageName() !== "briefing" &&
      say(
        "held",
        "NOT BEGUN",
        h("span", "The clock stands until the drill begins."),
        h("button.main", { onclick: begin }, "Begin the drill"),
      )
    );
  if (phase === "paused") return say("held", "PAUSED", h("span", "The instructor has stopped the clock."));
  if (phase === "ended")
    return (
      pageName() !== "debrief" &&
      say(
        "held",
        "ENDED",
        h("span", "The drill is over."),
        h("a", { href: href({ page: "debrief" }) }, "Go to the debrief"),
      )
    );
  const old = estimate.good_t === null ? Infinity : t - estimate.good_t;
  return (
    old > 3 &&
    say(
      "held",
      "NO GOOD ESTIMATE",
      h(
        "span",
        `${old < Infinity ? `The last is ${seconds(old)} old. ` : ""}${kind.waitingOnEstimate} are not being updated.`,
      ),
    )
  );
}

function pageTools(name, station) {
  const { stations } = PAGES[name];
  const other =
    station && (name === "station" ? isDc(station) && ["hvdc", "Converters"] : isAc(station) && ["station", "AC yard"]);
  PAGES[name].choices ??=
    stations &&
    grid.stations
      .filter(stations)
      .map((each) => [each.id, each.name])
      .sort((a, b) => a[1].localeCompare(b[1], undefined, { numeric: true }));
  return h(
    "div.tools.over",
    station &&
      (PAGES[name].choices.length <= 400
        ? menu("Station", PAGES[name].choices, station.id, (id) => go({ page: name, station: id }))
        : h("h1", station.name)),
    other && h("a.button", { href: href({ page: other[0], station: station.id }) }, other[1]),
    PAGES[name].tools?.(),
    h("span.grow"),
    choice(
      "Values shown",
      SOURCES.slice(0, 2 + isInstructor()).map((text, k) => [k, text]),
      source(),
      (k) => remember("source", k),
    ),
  );
}

function alarmStrip() {
  const alarms = byUrgency(listed().filter((alarm) => !isShelved(alarm)));
  const count = (priority) => {
    const own = alarms.filter((alarm) => alarm.priority === priority && isStanding(alarm));
    return h(
      "a",
      { href: href({ page: "alarms" }), class: own.length ? null : "none" },
      icon({ priority, state: own.some(isUnseen) ? "new" : "" }),
      own.length,
    );
  };
  return h(
    "footer",
    { "aria-label": "Most urgent alarms" },
    h("div.counts", PRIORITIES.map(count)),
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

function page() {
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
      diagram && panel(station),
      controlBox(),
      app.notice &&
        h(
          "div.notice",
          { role: app.notice.bad ? "alert" : "status", class: app.notice.bad ? "bad" : null },
          app.notice.text,
        ),
    ),
    name !== "alarms" && name !== "debrief" && alarmStrip(),
  ];
}

let phase = null;

function draw() {
  app.route = new URLSearchParams(location.hash.slice(1));
  if (!app.data)
    return patch(root, [h("p.empty", app.lost ?? (app.view ? "Waiting for the first scan…" : "Laying out the grid…"))]);
  if (app.view.phase !== phase && phase) {
    if (app.view.phase === "ended") go({ page: "debrief" });
    else if (phase === "ended") app.replay = null;
    if (phase === "briefing" && app.route.get("page") === "briefing") go({ page: "overview" });
  }
  phase = app.view.phase;
  app.shown.clear();
  patch(root, page());
  const { clientWidth: width, clientHeight: height } = root.querySelector("main");
  const panelWidth = root.querySelector("aside")?.clientWidth ?? app.panelWidth;
  if (width !== app.size.width || height !== app.size.height || panelWidth !== app.panelWidth) {
    Object.assign(app, { size: { width, height }, panelWidth });
    patch(root, page());
  }
  if (app.focusFaceplate) root.querySelector("aside")?.focus();
  app.focusFaceplate = false;
  return null;
}

function onKey(event) {
  if (!app.data || event.ctrlKey || event.altKey || event.metaKey) return;
  if (event.key === "Escape") return void (app.view.control ? cancel() : pick(null));
  if (event.target.matches("input, select")) return;
  const urgent = byUrgency(listed().filter(isUnseen));
  if (event.key === "/") root.querySelector(".top input").focus();
  else if (/^[1-9]$/.test(event.key) && offered()[event.key - 1]) go({ page: offered()[event.key - 1] });
  else if (event.key === "a" && urgent.length && !isFrozen()) handle("acknowledge", urgent.slice(0, 1));
  else return;
  event.preventDefault();
}

async function start() {
  for (;;) {
    try {
      app.about = await get("about");
      const model = await get("model");
      Object.assign(kind, model.kind === "feeder" ? FEEDER : BALANCED).setModel(model);
      Object.assign(PAGES, kind.diagrams, LISTS, kind.studies, DRILL);
      return follow();
    } catch (error) {
      app.lost = error.status ? error.message : "No connection to the run. Trying again.";
      redraw();
      await new Promise((resolve) => setTimeout(resolve, 2000));
    }
  }
}

onDraw(draw);
redraw();
addEventListener("hashchange", redraw);
addEventListener("resize", redraw);
addEventListener("keydown", onKey);
setInterval(advanceReplay, 100);
// One timer, so that all marks blink together and the page is at rest in between.
setInterval(
  () =>
    document.body.classList.toggle(
      "blink",
      root.querySelector(".mark.new") !== null && !document.body.classList.contains("blink"),
    ),
  600,
);
start();
