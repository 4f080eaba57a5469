// The events that an instructor can inject at each kind of element, and the form that sends one.

import { h } from "./dom.js";
import { grid } from "./grid.js";
import { post } from "./net.js";
import { app, loadSetting, notify, saveSetting } from "./state.js";
import { formatClock, statesOf } from "./values.js";
import { menu } from "./widgets.js";

// An injectable event is an array of its name, its fixed keys, and the fields of its form. A field is an array of a
// key, a label, and a default value or a list to choose from. Each `…Events` function returns those of one element.

export const DURATION_FIELD = ["for_s", "For, s (empty: until ended)", ""];
const SHORT_CIRCUIT_FIELDS = [
  ["kind", "Kind", ["three-phase", "phase-earth", "phase-phase", "two-phase-earth"]],
  ["x_pu", "Reactance, pu", 0],
  ["for_s", "For, s (empty: until ended)", 0.1],
  ["trip", "Cleared by its breakers", true],
];
export const switchingEvents = (keys, openName = "Trip", closeName = "Close by hand") => [
  [openName, { do: "open", ...keys }],
  [closeName, { do: "close", ...keys }],
];

export const gridEvents = () => [
  [
    "Change every load",
    { do: "change_load" },
    [
      ["scale", "Times", 1.1],
      ["over_s", "Over, s (empty: at once)", 60],
    ],
  ],
  ...rtuEvents()
    .slice(1)
    .map(([name, ...rest]) => [name.replace("Link", "Every link"), ...rest]),
];

export const rtuEvents = (rtu) => {
  const linkEvent = (name, keys, ...fields) => [
    `Link: ${name}`,
    { do: "link_fault", rtu, ...keys },
    [...fields, ["protocol", "Protocol", ["all", ...grid.protocols]], DURATION_FIELD],
  ];
  return [
    ["The RTU falls silent", { do: "silence", rtu }, [DURATION_FIELD]],
    linkEvent("outage", { outage: true }),
    linkEvent("delay", {}, ["delay_s", "Delay, s", 1], ["jitter_s", "Jitter, s", 0]),
    linkEvent("loss", {}, ["loss_pct", "Lost, %", 30]),
    linkEvent(
      "duplicates and disorder",
      {},
      ["duplicate_pct", "Doubled, %", 20],
      ["reorder_pct", "Out of order, %", 20],
    ),
    linkEvent("Modbus exceptions", {}, ["exception", "Code", 4], ["exception_pct", "Of requests, %", 100]),
    linkEvent("clock skew", {}, ["clock_skew_s", "Skew, s", 5]),
  ];
};

export const busEvents = (bus) => [["Short circuit", { do: "fault", bus }, SHORT_CIRCUIT_FIELDS]];

export const branchEvents = (branch) => [
  [
    "Short circuit",
    { do: "fault", branch },
    [["position", "Position, 0 to 1", 0.5], ...SHORT_CIRCUIT_FIELDS, ["temporary", "Goes out when dead", false]],
  ],
  ...switchingEvents({ branch }),
];

export const statusEvents = (breaker) => [
  ["Reports the wrong status", { do: "false_status", breaker }, [DURATION_FIELD]],
  ["Its status freezes", { do: "false_status", breaker, mode: "stuck" }, [DURATION_FIELD]],
  [
    "Its status chatters",
    { do: "false_status", breaker, mode: "chattering" },
    [["every_s", "Every, s", 1], DURATION_FIELD],
  ],
];

export const breakerEvents = (breaker) => [
  ...switchingEvents({ breaker }),
  ["Sticks", { do: "breaker_failure", breaker }, [DURATION_FIELD]],
  ...statusEvents(breaker),
];

export const dcLineEvents = (dc_line) => [
  [
    "Fault to earth",
    { do: "dc_fault", dc_line },
    [
      ["position", "Position, 0 to 1", 0.5],
      ["r_ohm", "Resistance, ohm", 0],
      ["temporary", "Goes out when dead", true],
      DURATION_FIELD,
    ],
  ],
  ...switchingEvents({ dc_line }),
];

export function equipmentEvents({ kind, name }, step_mw = 50) {
  if (kind === "converter") {
    return [
      ["Block", { do: "block", converter: name }],
      ["Deblock", { do: "deblock", converter: name }],
    ];
  }
  if (kind === "injection") return [];
  const changes = [
    [
      "Step the load",
      { do: "change_load", load: name },
      [
        ["p_mw", "Add, MW", step_mw],
        ["q_mvar", "Add, Mvar", 0],
      ],
    ],
    [
      "Scale the load",
      { do: "change_load", load: name },
      [
        ["scale", "Times", 1.2],
        ["over_s", "Over, s (empty: at once)", 60],
      ],
    ],
  ];
  return [...switchingEvents({ [kind]: name }), ...(kind === "load" ? changes : [])];
}

// As in a scenario file, the amounts of these are in the point's own unit, which for a voltage is pu.
export function pointEvents({ name, kind, sigma, accepts }) {
  const { unit, latched } = grid.kinds[kind];
  const defaultError = Number((25 * sigma || (unit === "pu" ? 0.05 : 1)).toPrecision(2));
  const meterEvent = (title, keys, ...fields) => [
    `Meter: ${title}`,
    { do: "meter_error", point: name, ...keys },
    [...fields, DURATION_FIELD],
  ];
  if (statesOf({ name, kind })) {
    return [
      ...(latched ? [] : statusEvents(name)),
      ["Set in the plant", { do: "set", point: name }, [["value", "1 or 0", 0]]],
    ];
  }
  const events = [
    meterEvent("bias", {}, ["bias", `Bias, ${unit}`, defaultError]),
    meterEvent("wrong scale", {}, ["scale", "Times", 1.2]),
    meterEvent("drift", {}, ["drift_per_s", `Drift, ${unit}/s`, defaultError / 10]),
    meterEvent("spikes", {}, ["spike", `Spike, ${unit}`, defaultError], ["every_s", "Every, s", 2]),
    meterEvent("reversed", { reversed: true }),
    meterEvent("stuck", { stuck: true }),
  ];
  if (accepts) {
    const fields = [
      ["value", `Value, ${unit}`, ""],
      ["over_s", "Over, s (empty: at once)", ""],
    ];
    events.push(["Set in the plant", { do: "set", point: name }, fields]);
  }
  return events;
}

function inputFor(name, initial) {
  if (Array.isArray(initial)) {
    const options = initial.map((option) => h("option", option));
    return h("select", { name }, options);
  }
  if (typeof initial === "boolean") return h("input", { name, type: "checkbox", checked: initial });
  return h("input", { name, type: "number", step: "any", value: initial });
}

function field([name, label, initial]) {
  return h("label.field", h("span", label), inputFor(name, initial));
}

// Sends the event that the form describes. A refusal names the field by its label.
async function inject(form, fixedKeys) {
  const event = { ...fixedKeys };
  for (const input of form.querySelectorAll("[name]")) {
    if (input.type === "checkbox") event[input.name] = input.checked;
    else if (input.value !== "" && input.value !== "all") {
      event[input.name] = input.type === "number" ? Number(input.value) : input.value;
    }
  }
  if (event.phases) event.phases = event.phases.match(/\d/g).map(Number);
  if (event.trip && !event.for_s) event.trip = false;
  const labelOf = (name) => form.elements[name]?.closest("label").textContent.replace(/ \(.*/, "") ?? name;
  const answer = await post("inject", event, (error) => error.replace(/^(\w+): /, (_, name) => `${labelOf(name)}: `));
  if (answer) notify(`At ${formatClock(answer.t, true)}: ${answer.text}`);
}

// Returns the instructor's form for a list of injectable events, or null if the list is empty.
export function injectionForm(events) {
  if (!events?.length) return null;
  const storageName = `fault ${events[0][0]} ${events.length}`;
  const chosen = loadSetting(storageName, 0);
  const [name, fixedKeys, fields = []] = events[chosen];
  const onsubmit = (event) => {
    event.preventDefault();
    inject(event.target, fixedKeys);
  };
  return h(
    "form.inject",
    { "aria-label": "Inject", onsubmit },
    h("h3", "Instructor"),
    menu(
      "Event to inject",
      events.map(([eventName], k) => [k, eventName]),
      chosen,
      (k) => saveSetting(storageName, k),
    ),
    h("div", { key: name }, fields.map(field)),
    h(
      "div.buttons",
      field(["at_s", "In, s", 0]),
      h("button.main", { disabled: Boolean(app.replay || app.lost) || app.view.phase === "ended" }, "Inject"),
    ),
  );
}
