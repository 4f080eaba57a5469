// Small parts that several pages use.

import { h } from "./dom.js";
import { app, pick, redraw } from "./state.js";

// Returns a row of buttons of which one is pressed. Each option is a pair of a key and a text.
export function buttonGroup(label, options, chosen, onChoose) {
  return h(
    "span.choice",
    { role: "group", "aria-label": label },
    options.map(([key, text]) =>
      h("button", { "aria-pressed": String(key === chosen), onclick: () => onChoose(key) }, text),
    ),
  );
}

// Returns a drop-down menu. Each option is a pair of a key and a text.
export function menu(label, options, chosen, onChoose) {
  const index = options.findIndex(([key]) => key === chosen);
  return h(
    "select",
    {
      "aria-label": label,
      ".selectedIndex": index,
      onchange: (event) => onChoose(options[event.target.selectedIndex][0]),
    },
    options.map(([, text]) => h("option", text)),
  );
}

// Returns a table. `headings` may be null, and a heading that starts with ">" is over numbers.
export function table(headings, rows) {
  const heading = (text) =>
    h("th", { scope: "col", class: text.startsWith(">") ? "number" : null }, text.replace(/^>/, ""));
  return h("table", headings && h("thead", h("tr", headings.map(heading))), h("tbody", rows));
}

export const card = (title, ...content) =>
  h("section.card", { "aria-label": title }, h("div.tools", h("h2", title)), content);
export const numberCell = (...content) => h("td.number", content);
// Returns a text that is highlighted as abnormal, in the colour of an alarm priority.
export const flag = (text, level = "medium") => h("span.flag", { class: level }, text);

export const legendEntry = (text, ...drawing) =>
  h("li", h("svg.key", { viewBox: "-13 -9 26 18", "aria-hidden": "true" }, drawing), text);

// Moves the keyboard focus to the side panel at the next drawing.
export function focusFaceplate() {
  app.focusFaceplate = true;
  redraw();
}

// Returns the attributes of something on a diagram that opens its faceplate, by mouse or keyboard.
export function pickable(pickKey, label) {
  return {
    key: pickKey,
    tabindex: 0,
    role: "button",
    "aria-label": label,
    onclick: (event) => {
      event.stopPropagation();
      pick(pickKey);
    },
    onkeydown: (event) => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      pick(pickKey);
      focusFaceplate();
    },
  };
}
