// What the page knows. The server holds all that matters; the address and the tab's storage hold what is looked at.

export const app = {
  about: null,
  view: null, // the head of the last frame
  data: null, // its arrays
  shown: new Set(), // the places in `data.calm` that the last drawing has read
  lines: [],
  lost: null, // why there is no data, if there is none
  notice: null,
  replay: null,
  route: new URLSearchParams(),
  size: { width: 1000, height: 600 },
  panelWidth: 320,
};

let draw = () => {};
let isDue = false;

export function onDraw(job) {
  draw = job;
}

export function redraw() {
  if (isDue) return;
  isDue = true;
  requestAnimationFrame(() => {
    isDue = false;
    draw();
  });
}

export const isInstructor = () => app.about.role === "instructor";

export function href(keys) {
  return `#${new URLSearchParams(Object.entries(keys).filter(([, value]) => value !== null && value !== undefined))}`;
}

export function go(keys) {
  location.hash = href(keys);
}

// Picking an element is no step for the browser's back button.
export function pick(what) {
  location.replace(href({ ...Object.fromEntries(app.route), pick: what }));
}

const storageKey = (name) => `${location.pathname}${name}`;
const remembered = new Map();

export function recall(name, otherwise) {
  if (!remembered.has(name)) remembered.set(name, JSON.parse(sessionStorage.getItem(storageKey(name))));
  return remembered.get(name) ?? otherwise;
}

export function remember(name, value) {
  remembered.set(name, value);
  sessionStorage.setItem(storageKey(name), JSON.stringify(value));
  redraw();
}

export function notify(text, bad = false) {
  const notice = (app.notice = { text, bad });
  setTimeout(
    () => {
      if (app.notice === notice) app.notice = null;
      redraw();
    },
    bad ? 12000 : 5000,
  );
  redraw();
}
