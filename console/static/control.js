// Commands, in three steps: select a point and a value, confirm what the RTU has selected, and execute.

import { h } from "./dom.js";
import { grid } from "./grid.js";
import { kind } from "./kind.js";
import { post } from "./net.js";
import { app } from "./state.js";
import { READING, digitsOf, fixed, format, statesOf, textOf, valueOf } from "./values.js";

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
let selectedFrom = null;

const isBarred = () => Boolean(app.replay || app.lost || app.view.phase !== "running");

function select(point, value, from) {
  selectedFrom = from;
  return post("select", { point: point.name, value: value / point.perWire });
}

export function selectButton(point, value, label, disabled = false) {
  return h(
    "button",
    { type: "button", disabled: disabled || isBarred(), onclick: (event) => select(point, value, event.currentTarget) },
    label,
  );
}

export function controlsFor(point, label) {
  const [states, now] = [statesOf(point), valueOf(point, READING)];
  const row = (...content) =>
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
  if (states) return row(states.map((state, k) => VERBS[state] && selectButton(point, k, VERBS[state])));
  const { step, levels } = point.accepts;
  const [low, high] = [point.accepts.low * point.scale, point.accepts.high * point.scale];
  const submit = h("button", { disabled: isBarred() }, "Select");
  if (levels.length) {
    return row(
      h(
        "select",
        { name: "wanted", "aria-label": label },
        levels.map((level) =>
          h("option", { value: level, selected: Math.abs(level - now) < 1e-3 }, format(point, level)),
        ),
      ),
      submit,
    );
  }
  if (step)
    return row(
      selectButton(point, now - step, "Lower", !(now - step > low - 1e-6)),
      selectButton(point, now + step, "Raise", !(now + step < high + 1e-6)),
    );
  const range = `${fixed(low, digitsOf(point))} to ${fixed(high, digitsOf(point))}`;
  return row(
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

async function finish(route, body) {
  await post(route, body);
  if (selectedFrom?.isConnected) selectedFrom.focus();
}

export const cancel = () => finish("cancel");

export function controlBox() {
  const { control } = app.view;
  if (!control || app.replay || (control.state === "done" && app.view.now > control.t + DONE_SHOWN_S)) return null;
  const point = grid.pointNamed.get(control.point);
  const states = statesOf(point);
  const [name, place] = kind.commanded(point);
  const order = states
    ? `${VERBS[states[control.value]]} ${name}`
    : `Set ${name} to ${format(point, control.value * point.scale)}`;
  const where = `at ${place}`;
  if (control.state !== "selected") {
    return h(
      "section.command",
      { key: "outcome", role: "status", class: control.state },
      h("h2", OUTCOMES[control.state]),
      h("p", `${order} ${where}: `, h("strong", control.text), "."),
      h("div.buttons", h("button", { onclick: cancel }, "Dismiss")),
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
        { disabled: isBarred(), onclick: () => finish("execute", { ticket: control.ticket }) },
        "Execute",
      ),
      h("button", { onclick: cancel }, "Cancel"),
    ),
  );
}
