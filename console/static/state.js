// The state of the page. The server holds all that matters; the address and the tab's storage hold what is on view.

const NOTICE_MS = 5000;
const ERROR_NOTICE_MS = 12000;

export const app = {
  about: null, // the role, the title and the briefing
  view: null, // the head of the last frame
  data: null, // its arrays
  drawnValues: new Set(), // the indices in `data.displayed` that the last drawing has read
  lines: [], // the event log
  lost: null, // why there is no data, if there is none
  notice: null, // a message that shows for a few seconds
  replay: null, // the time and speed of the replay, during one
  route: new URLSearchParams(), // the keys in the address: page, station and pick
  size: { width: 1000, height: 600 }, // of the main area, in pixels
  panelWidth: 320,
};

let draw = () => {};
let isDrawPending = false;

// Sets the function that draws the page.
export function onDraw(drawPage) {
  draw = drawPage;
}

// Has the page drawn at the next animation frame, once however often it is asked.
export function redraw() {
  if (isDrawPending) return;
  isDrawPending = true;
  requestAnimationFrame(() => {
    isDrawPending = false;
    draw();
  });
}

export const isInstructor = () => app.about.role === "instructor";

// Returns the fragment of an address with these keys.
export function href(keys) {
  return `#${new URLSearchParams(Object.entries(keys).filter(([, value]) => value !== null && value !== undefined))}`;
}

export function navigate(keys) {
  location.hash = href(keys);
}

// Picks an element, such as "bus:3", so that its faceplate opens. That is no step for the browser's back button.
export function pick(element) {
  location.replace(href({ ...Object.fromEntries(app.route), pick: element }));
}

const storageKey = (name) => `${location.pathname}${name}`;
const settingsCache = new Map();

// Returns a setting from the tab's storage, which outlives a reload.
export function loadSetting(name, fallback) {
  if (!settingsCache.has(name)) settingsCache.set(name, JSON.parse(sessionStorage.getItem(storageKey(name))));
  return settingsCache.get(name) ?? fallback;
}

// Stores a setting in the tab's storage, and redraws the page.
export function saveSetting(name, value) {
  settingsCache.set(name, value);
  sessionStorage.setItem(storageKey(name), JSON.stringify(value));
  redraw();
}

// Shows a message for a few seconds.
export function notify(text, isError = false) {
  const notice = { text, isError };
  const expire = () => {
    if (app.notice === notice) app.notice = null;
    redraw();
  };
  app.notice = notice;
  setTimeout(expire, isError ? ERROR_NOTICE_MS : NOTICE_MS);
  redraw();
}
