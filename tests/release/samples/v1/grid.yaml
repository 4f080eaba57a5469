version: 1
name: sample grid
description: Two areas and a DC link
notes: [A note.]
approximated: [Something was approximated.]
ignored: [Something was ignored.]
unused: [Something was unused.]
suspect: [Something looked wrong.]
base_mva: 100
frequency_hz: 50
layout: single-bus
converter_q: approximate
substitute: true
load_model: {p_impedance: 0.2, p_current: 0.5, q_impedance: 0.7, q_current: 0.3}
accuracy: {v_pu: 0.003, angle_deg: 0.04, power_mw: 1, frequency_hz: 0.001, dc_voltage_kv: 1.5, dc_current_a: 4, converter_power_mw: 0.6, converter_angle_deg: 0.2, converter_tap_pu: 0.003}

areas: [{id: 1, name: North, export_mw: 150}, {id: 2, name: South}]
substations: [{id: dam, name: The dam, position: [0, 10]}, {id: city}]
buses:
  - {id: 1, name: Dam, base_kv: 230, substation: dam, area: 1, pmu: true, slack: true, vm_pu: 1.02, va_deg: 5, v_min_pu: 0.92, v_max_pu: 1.08}
  - {id: 2, base_kv: 230, substation: city, area: 2, layout: ring, frequency_hz: 50}
  - {id: 3, base_kv: 230, area: 2, position: [8, 2], layout: breaker-and-a-half}
  - {id: star, base_kv: 69, area: 2, internal: true}
  - {id: town, base_kv: 69, area: 2}
sections: [{id: 1b, name: Second bar, bus: 1, busbar: true}]
breakers: [{id: coupler, name: Bus coupler, from_section: 1, to_section: 1b, closed: true}]
lines:
  - {from_bus: 1, to_bus: 2, circuit: a, name: River line, from_section: 1b, r_pu: 0.01, x_pu: 0.08, b_pu: 0.12, rating_mva: 300, g_from_pu: 0.001, b_from_pu: -0.02, g_to_pu: 0.002, b_to_pu: -0.03}
  - {from_bus: 3, to_bus: 1, to_section: 1, x_pu: 0.09}
  - {from_bus: 2, to_bus: 3, x_pu: 0.05}
  - {from_bus: 2, to_bus: 3, x_pu: 0.06, in_service: false}
  - {from_bus: 1, to_bus: 2, circuit: b, x_pu: 0.07, open_end: to}
transformers:
  - from_bus: 2
    to_bus: star
    x_pu: 0.05
    tap_pu: 0.975
    tap_min_pu: 0.9
    tap_max_pu: 1.1
    tap_step_pu: 0.0125
    control: {bus: town, v_min_pu: 0.97, v_max_pu: 1.05}
    correction_by_tap: [{at: 0.9, factor: 1.1, factor_imaginary: 0.01}, {at: 1.1, factor: 0.9}]
  - {from_bus: star, to_bus: town, x_pu: 0.04, control: {q_min_mvar: -200, q_max_mvar: 200}}
  - from_bus: 3
    to_bus: 2
    circuit: shifter
    x_pu: 0.2
    shift_deg: 2
    shift_min_deg: -10
    shift_max_deg: 10
    control: {p_min_mw: -100, p_max_mw: 100}
    correction_by_shift: [{at: -10, factor: 1.2}, {at: 10, factor: 1.2}]
shunts:
  - {id: bank, bus: town, q_mvar: 10, p_mw: 0.1, banks: [{units: 3, q_mvar: 10}], continuous: false, control: {v_min_pu: 0.95, v_max_pu: 1.06}}
  - {id: filter, bus: 3, q_mvar: 40, banks: [{units: 3, q_mvar: 20}], filter_band_mvar: 30}
loads:
  - {id: town, bus: town, p_mw: 80, q_mvar: 25, p_current_mw: 5, q_current_mvar: 2, p_impedance_mw: 4, q_impedance_mvar: 1, model: {p_impedance: 1, p_current: 0}}
  - {bus: 2, p_mw: 150, q_mvar: 30}
  - {bus: 1, section: 1b, p_mw: 10, in_service: false}
generators:
  - id: hydro
    bus: 1
    vm_pu: 1.02
    regulated_section: 1b
    rating_mva: 500
    p_min_mw: 20
    p_max_mw: 450
    dynamics:
      machine: {model: GENSAL, h_s: 5, xd_pu: 1.1}
      exciter: {model: SEXS, k: 100}
      governor: {model: HYGOV, tw_s: 1.2}
      stabiliser: {model: STAB1, k: 8}
  - {id: gas, bus: 3, p_mw: 60, q_mvar: 5, vm_pu: 1.01, regulated_bus: 3, q_share: 50, q_min_mvar: -60, q_max_mvar: 90, rating_mva: 200}
injections:
  - {id: east, bus: 1, p_mw: -10, other_end: west}
  - {id: west, bus: 2, p_mw: 10, other_end: east, vm_pu: 1, slope_pu: 0.03, q_limited_as: current, q_min_mvar: -20, q_max_mvar: 20}
dc_nodes:
  - {id: r+, base_kv: 250, substation: dam}
  - {id: r0, base_kv: 250}
  - {id: i+, base_kv: 250}
  - {id: i0, base_kv: 250}
  - {id: r-, base_kv: 250}
  - {id: i-, base_kv: 250}
dc_lines:
  - {from_node: r+, to_node: i+, circuit: 1, r_ohm: 5, l_h: 0.3, c_uf: 4, in_service: true}
  - {from_node: r-, to_node: i-, r_ohm: 5}
electrodes: [{node: r0, r_ohm: 0.5}, {node: i0}]
converters:
  - {id: R1, bus: 1, mode: rectifier, polarity: positive, pole_node: r+, neutral_node: r0, bridges: 2, secondary_kv: 100, xc_ohm: 10, r_ohm: 0.1, p_mw: 50, angle_deg: 15, tap_free: true, tap_min_pu: 0.8, tap_max_pu: 1.2, angle_min_deg: 5, margin_pct: 12, current_order_below_kv: 150, rated_a: 400, l_h: 0.4, kp_rad_per_ka: 0.8, ki_rad_per_ka_s: 15, overload_pct: 20, ramp_per_s: 100, vdcol: {full_above_pct: 70, least_below_pct: 25, order_pct: 40}}
  - {id: I1, bus: 3, mode: inverter, pole_node: i+, neutral_node: i0, bridges: 2, secondary_kv: 100, xc_ohm: 10, vd_kv: 250, compounding_ohm: 1, angle_deg: 18, tap_free: true, inverter_holds: beta, gamma_lag_s: 0.03, current_error_deg: 2, fails_below_deg: 7}
  - {id: R2, bus: 1, mode: rectifier, polarity: negative, pole_node: r-, neutral_node: r0, bridges: 2, secondary_kv: 100, xc_ohm: 10, current_a: 200, tap_pu: 1, tap_step_pu: 0.0125, angle_max_deg: 30}
  - {id: I2, bus: 3, mode: inverter, polarity: negative, pole_node: i-, neutral_node: i0, bridges: 2, secondary_kv: 100, xc_ohm: 10, vd_kv: 250, angle_deg: 18, tap_free: true}
other_dynamics: [{model: CLODBL, bus: town, kp: 2}]

automation:
  switchgear: {open_s: 0.04, close_s: 0.07, backup: true, backup_s: 0.25, sync_check: true, sync_angle_deg: 15, sync_slip_hz: 0.1, sync_voltage_pu: 0.1, sync_wait_s: 20}
  breakers: [{breaker: coupler, sync_in_ring: true, backup: false}]
  interlocks: [{breaker: coupler, to: open, needs_open: ["load:1"], needs_closed: ["generator:hydro"]}]
  relays:
    - {id: oc, type: overcurrent, branch: "1-2:a", pickup_a: 2000, delay_s: 0.1, curve: very-inverse, trips: [coupler], reclose_s: [0.5, 5]}
    - {id: mho, type: distance, branch: "3-1", zones: [{reach_pct: 85, delay_s: 0.03}]}
    - {id: uv, type: under_voltage, bus: town, load: town, shed_pct: 30, below_pu: 0.8, delay_s: 3}
    - {id: uf, type: under_frequency, below_hz: 48.5}
  taps: {first_s: 20, next_s: 4}
  shunts: {first_s: 8, next_s: 9}
  converter_taps: {first_s: 7, next_s: 3}
  limiters: [{generator: hydro, field_max_pu: 2.5, delay_s: 15}]
  agc: [{id: north, area: 1, export_mw: 150, bias_mw_per_hz: 200, time_s: 50, generators: [{generator: hydro, share: 2}]}]
  load_curves: [{loads: [town], points: [[0, 1], [600, 1.1]], repeat: true}]
  links: [{id: bipole, converters: [R1, R2]}]
  dc_protection: {detect_s: 0.02, dead_s: 0.15, restarts: 2}
security:
  contingencies: [{id: river, branches: "1-2:a"}]
  n1: {v_min_pu: 0.88}
