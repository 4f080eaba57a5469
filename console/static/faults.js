// The events that an instructor can inject at each kind of element, and the form that sends one.

import { h } from "./dom.js";
import { grid } from "./grid.js";
import { post } from "./net.js";
import { app, notify, recall, remember } from "./state.js";
import { clock, statesOf } from "./values.js";
import { menu } from "./widgets.js";

// Each is a name, the keys that are settled, and fields: a key, a label, and a usual value, or a list to choose from.
export const lasting = ["for_s", "For, s (empty: until ended)", ""];
const shortCircuit = [
  ["kind", "Kind", ["three-phase", "phase-earth", "phase-phase", "two-phase-earth"]],
  ["x_pu", "Reactance, pu", 0],
  ["for_s", "For, s (empty: until ended)", 0.1],
  ["trip", "Cleared by its breakers", true],
];
export const switching = (keys, open = "Trip", close = "Close by hand") => [
  [open, { do: "open", ...keys }],
  [close, { do: "close", ...keys }],
];

export const ofGrid = () => [
  [
    "Change every load",
    { do: "change_load" },
    [
      ["scale", "Times", 1.1],
      ["over_s", "Over, s (empty: at once)", 60],
    ],
  ],
  ...ofRtu()
    .slice(1)
    .map(([name, ...rest]) => [name.replace("Link", "Every link"), ...rest]),
];

export const ofRtu = (rtu) => {
  const link = (name, keys, ...fields) => [
    `Link: ${name}`,
    { do: "link_fault", rtu, ...keys },
    [...fields, ["protocol", "Protocol", ["both", "modbus", "mqtt"]], lasting],
  ];
  return [
    ["The RTU falls silent", { do: "silence", rtu }, [lasting]],
    link("outage", { outage: true }),
    link("delay", {}, ["delay_s", "Delay, s", 1], ["jitter_s", "Jitter, s", 0]),
    link("loss", {}, ["loss_pct", "Lost, %", 30]),
    link("duplicates and disorder", {}, ["duplicate_pct", "Doubled, %", 20], ["reorder_pct", "Out of order, %", 20]),
    link("Modbus exceptions", {}, ["exception", "Code", 4], ["exception_pct", "Of requests, %", 100]),
    link("clock skew", {}, ["clock_skew_s", "Skew, s", 5]),
  ];
};

export const ofBus = (bus) => [["Short circuit", { do: "fault", bus }, shortCircuit]];

export const ofBranch = (branch) => [
  [
    "Short circuit",
    { do: "fault", branch },
    [["position", "Position, 0 to 1", 0.5], ...shortCircuit, ["temporary", "Goes out when dead", false]],
  ],
  ...switching({ branch }),
];

export const ofStatus = (breaker) => [
  ["Reports the wrong status", { do: "false_status", breaker }, [lasting]],
  ["Its status freezes", { do: "false_status", breaker, mode: "stuck" }, [lasting]],
  ["Its status chatters", { do: "false_status", breaker, mode: "chattering" }, [["every_s", "Every, s", 1], lasting]],
];

export const ofBreaker = (breaker) => [
  ...switching({ breaker }),
  ["Sticks", { do: "breaker_failure", breaker }, [lasting]],
  ...ofStatus(breaker),
];

export const ofDcLine = (dc_line) => [
  [
    "Fault to earth",
    { do: "dc_fault", dc_line },
    [
      ["position", "Position, 0 to 1", 0.5],
      ["r_ohm", "Resistance, ohm", 0],
      ["temporary", "Goes out when dead", true],
      lasting,
    ],
  ],
  ...switching({ dc_line }),
];

export function ofEquipment({ kind, name }, step_mw = 50) {
  if (kind === "converter")
    return [
      ["Block", { do: "block", converter: name }],
      ["Deblock", { do: "deblock", converter: name }],
    ];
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
  return [...switching({ [kind]: name }), ...(kind === "load" ? changes : [])];
}

// As in a scenario file, amounts are in the point's own unit, which for a voltage is pu.
export function ofPoint({ name, kind, sigma, accepts }) {
  const own = grid.units[kind];
  const size = Number((25 * sigma || (own === "pu" ? 0.05 : 1)).toPrecision(2));
  const meter = (title, keys, ...fields) => [
    `Meter: ${title}`,
    { do: "meter_error", point: name, ...keys },
    [...fields, lasting],
  ];
  if (statesOf({ name, kind }))
    return [
      ...(kind === "fault" ? [] : ofStatus(name)),
      ["Set in the plant", { do: "set", point: name }, [["value", "1 or 0", 0]]],
    ];
  return [
    meter("bias", {}, ["bias", `Bias, ${own}`, size]),
    meter("wrong scale", {}, ["scale", "Times", 1.2]),
    meter("drift", {}, ["drift_per_s", `Drift, ${own}/s`, size / 10]),
    meter("spikes", {}, ["spike", `Spike, ${own}`, size], ["every_s", "Every, s", 2]),
    meter("reversed", { reversed: true }),
    meter("stuck", { stuck: true }),
    ...(accepts
      ? [
          [
            "Set in the plant",
            { do: "set", point: name },
            [
              ["value", `Value, ${own}`, ""],
              ["over_s", "Over, s (empty: at once)", ""],
            ],
          ],
        ]
      : []),
  ];
}

function field([name, label, usual]) {
  const input = Array.isArray(usual)
    ? h(
        "select",
        { name },
        usual.map((option) => h("option", option)),
      )
    : typeof usual === "boolean"
      ? h("input", { name, type: "checkbox", checked: usual })
      : h("input", { name, type: "number", step: "any", value: usual });
  return h("label.field", h("span", label), input);
}

async function inject(form, settled) {
  const event = { ...settled };
  for (const input of form.querySelectorAll("[name]")) {
    if (input.type === "checkbox") event[input.name] = input.checked;
    else if (input.value !== "" && input.value !== "both")
      event[input.name] = input.type === "number" ? Number(input.value) : input.value;
  }
  if (event.phases) event.phases = event.phases.match(/\d/g).map(Number);
  if (event.trip && !event.for_s) event.trip = false;
  const labelOf = (name) => form.elements[name]?.closest("label").textContent.replace(/ \(.*/, "") ?? name;
  const answer = await post("inject", event, (error) => error.replace(/^(\w+): /, (_, name) => `${labelOf(name)}: `));
  if (answer) notify(`At ${clock(answer.t, true)}: ${answer.text}`);
}

export function injectionForm(faults) {
  if (!faults?.length) return null;
  const memory = `fault ${faults[0][0]} ${faults.length}`;
  const chosen = recall(memory, 0);
  const [name, settled, fields = []] = faults[chosen];
  return h(
    "form.inject",
    { "aria-label": "Inject", onsubmit: (event) => (event.preventDefault(), inject(event.target, settled)) },
    h("h3", "Instructor"),
    menu(
      "Event to inject",
      faults.map(([each], k) => [k, each]),
      chosen,
      (k) => remember(memory, k),
    ),
    h("div", { key: name }, fields.map(field)),
    h(
      "div.buttons",
      field(["at_s", "In, s", 0]),
      h("button.main", { disabled: Boolean(app.replay || app.lost) || app.view.phase === "ended" }, "Inject"),
    ),
  );
}
