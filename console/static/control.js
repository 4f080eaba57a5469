// Commands, in three steps: select a point and a value, confirm what the RTU has selected, and execute.

import { h } from "./dom.js";
import { grid } from "./grid.js";
import { networkKind } from "./network_kind.js";
import { post } from "./net.js";
import { app } from "./state.js";
import { READING, digitsOf, formatNumber, formatValue, statesOf, textOf, valueOf } from "./values.js";

const VERBS = {
  open: "Open",
  closed: "Close",
  blocked: "Block",
  deblocked: "Deblock",
  off: "Switch off",
  on: "Switch on",
  clear: "Reset",
};
const OUTCOMES = { sent: "Sent", overdue: "Waiting", done: "Done", refused: "Refused", cancelled: "Not sent" };
const DONE_SHOWN_S = 8;
// The button that made the selection, which gets the focus back afterwards.
let selectingButton = null;

const areCommandsBarred = () => Boolean(app.replay || app.lost || app.view.phase !== "running");

function select(point, value, button) {
  selectingButton = button;
  return post("select", { point: point.name, value: value / point.perWire });
}

// Returns a button that selects a command. The value is in the unit that is shown.
export function selectButton(point, value, label, disabled = false) {
  return h(
    "button",
    {
      type: "button",
      disabled: disabled || areCommandsBarred(),
      onclick: (event) => select(point, value, event.currentTarget),
    },
    label,
  );
}

// Returns the form that commands a point: a button for each state, a menu of levels, Lower and Raise, or a field for a
// number.
export function commandForm(point, label) {
  const states = statesOf(point);
  const reading = valueOf(point, READING);
  const form = (...content) =>
    h(
      "form.control",
      {
        key: point.name,
        "aria-label": label,
        novalidate: true,
        onsubmit: (event) => {
          event.preventDefault();
          const { value } = event.target.elements.wanted;
          if (value !== "") select(point, Number(value), event.submitter);
        },
      },
      h("span.label", label),
      content,
    );
  if (states) return form(states.map((state, k) => VERBS[state] && selectButton(point, k, VERBS[state])));
  const { step, levels } = point.accepts;
  const low = point.accepts.low * point.scale;
  const high = point.accepts.high * point.scale;
  const submit = h("button", { disabled: areCommandsBarred() }, "Select");
  if (levels.length) {
    return form(
      h(
        "select",
        { name: "wanted", "aria-label": label },
        levels.map((level) =>
          h("option", { value: level, selected: Math.abs(level - reading) < 1e-3 }, formatValue(point, level)),
        ),
      ),
      submit,
    );
  }
  if (step) {
    return form(
      selectButton(point, reading - step, "Lower", !(reading - step > low - 1e-6)),
      selectButton(point, reading + step, "Raise", !(reading + step < high + 1e-6)),
    );
  }
  const range = `${formatNumber(low, digitsOf(point))} to ${formatNumber(high, digitsOf(point))}`;
  return form(
    h("input", {
      name: "wanted",
      type: "number",
      step: "any",
      placeholder: range,
      title: `${range} ${point.unit}`,
      "aria-label": `${label}, ${point.unit}`,
    }),
    h("span.unit", point.unit),
    submit,
  );
}

async function postAndRefocus(route, body) {
  await post(route, body);
  if (selectingButton?.isConnected) selectingButton.focus();
}

export const cancelCommand = () => postAndRefocus("cancel");

// Returns the dialog that confirms the selected command, or the outcome of the last one, or null.
export function commandDialog() {
  const { control } = app.view;
  if (!control || app.replay || (control.state === "done" && app.view.now > control.t + DONE_SHOWN_S)) return null;
  const point = grid.pointNamed.get(control.point);
  const states = statesOf(point);
  const [name, place] = networkKind.describeCommandTarget(point);
  const order = states
    ? `${VERBS[states[control.value]]} ${name}`
    : `Set ${name} to ${formatValue(point, control.value * point.scale)}`;
  const where = `at ${place}`;
  if (control.state !== "selected") {
    return h(
      "section.command",
      { key: "outcome", role: "status", class: control.state },
      h("h2", OUTCOMES[control.state]),
      h("p", `${order} ${where}: `, h("strong", control.text), "."),
      h("div.buttons", h("button", { onclick: cancelCommand }, "Dismiss")),
    );
  }
  return h(
    "section.command.selected",
    { key: control.ticket, role: "alertdialog", "aria-label": "Confirm the command", tabindex: -1, autofocus: true },
    h("h2", "Confirm"),
    h("p", h("strong", order), ` ${where}?`),
    h("p.quiet", `It now reports ${textOf(point, READING)}. The selection lapses in ${control.left_s} s.`),
    h(
      "div.buttons",
      h(
        "button.main",
        { disabled: areCommandsBarred(), onclick: () => postAndRefocus("execute", { ticket: control.ticket }) },
        "Execute",
      ),
      h("button", { onclick: cancelCommand }, "Cancel"),
    ),
  );
}
