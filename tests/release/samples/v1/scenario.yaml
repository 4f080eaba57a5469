version: 1
name: sample scenario
description: Every kind of event and expectation
case: grid.yaml
substitute: true
layout: single-bus
seed: 7
duration_s: 30
step_s: 0.01
quasi_static: false
scans_per_s: 5
noise: 0.5
load_drift_pct: 1
protocol: mqtt
rtus: [{rtu: dam, protocol: modbus}]
select_before_operate: true
select_s: 5
late_s: 1
automation: {taps: {first_s: 15}}
security: {voltage: {min_margin_pct: 6}}
estimator: {method: ia, detection: b-hat, recover: true, taps: [all], pseudo: true}
monitor: {assess: [n-1, redispatch], every_s: 4, redispatch_every_s: 8, transfer_every_s: 50}
alarms: {v_low: {priority: medium, delay_s: 5, clear_s: 2, dead_band: 0.01}}
events:
  - {at_s: 1, do: fault, branch: "1-2:a", position: 0.3, r_pu: 0.01, x_pu: 0.02, kind: phase-phase, zero_sequence_ratio: 2, for_s: 0.1, trip: true, note: lightning}
  - {at_s: 2, do: fault, bus: town, temporary: true, for_s: 0.05}
  - {at_s: 3, do: dc_fault, dc_line: r+-i+, position: 0.4, r_ohm: 5, temporary: true, for_s: 0.3}
  - {at_s: 4, do: breaker_failure, breaker: coupler, for_s: 1}
  - {at_s: 5, do: close, branch: "1-2:a"}
  - {at_s: 6, do: open, breaker: coupler}
  - {at_s: 6, do: open, generator: gas}
  - {at_s: 6, do: open, load: town}
  - {at_s: 6, do: open, shunt: bank}
  - {at_s: 6, do: open, dc_line: r--i-}
  - {at_s: 7, do: block, converter: R1}
  - {at_s: 8, do: deblock, converter: R1}
  - {at_s: 9, do: change_load, load: 2, scale: 1.1, p_mw: 5, q_mvar: 2}
  - {at_s: 10, do: change_load, scale: 0.9, over_s: 3}
  - {at_s: 11, do: set, point: "v_set:hydro", value: 1.03, over_s: 2}
  - {at_s: 12, do: command, point: "status:coupler", value: 1, via: modbus}
  - {at_s: 13, do: meter_error, point: "v:2", bias: 0.1, scale: 1.01, drift_per_s: 0.001, spike: 0.2, every_s: 1, reversed: true, for_s: 2}
  - {at_s: 14, do: meter_error, point: "v:3", stuck: true}
  - {at_s: 15, do: false_status, breaker: coupler, mode: chattering, every_s: 0.4, for_s: 2}
  - {at_s: 16, do: link_fault, rtu: dam, protocol: modbus, delay_s: 0.2, jitter_s: 0.1, loss_pct: 10, duplicate_pct: 5, reorder_pct: 5, exception: 6, exception_pct: 20, clock_skew_s: -1, for_s: 2}
  - {at_s: 18, do: link_fault, outage: true, for_s: 1}
  - {at_s: 19, do: silence, rtu: city, for_s: 1}
  - {at_s: 20, do: acknowledge}
  - {at_s: 21, do: shelve, finding: v_low, element: town, for_s: 5}
  - {at_s: 22, do: unshelve}
  - {at_s: 23, do: redispatch, via: mqtt}
expectations:
  - {name: always, always: {truth: "v:1", min: 0.2, max: 1.5}, from_s: 1, to_s: 20}
  - {name: eventually, after: {reading: "v:2", max: 0}, eventually: {finding: bad_data, element: "v:2"}, within_s: 2}
  - {name: never, never: {collapsed: true}}
  - {name: settles, settles: {estimate: "v:1", min: 0.9}, within_s: 25}
  - {name: overshoot, overshoot: {truth: "v:1", max_pct: 30, target: 1.03}}
  - {name: of a reading, overshoot: {reading: "v:1", max_pct: 30}}
  - {name: of an estimate, overshoot: {estimate: "v:1", max_pct: 30}}
  - {name: order, order: [{stable: true}, {command: "status:coupler"}, {status: good}, {state: normal}]}
  - {name: error, always: {error: vm_pu, max: 0.05}}
