version: 1
contingencies:
  - {id: fault on the river line, fault: {branch: "1-2:a", position: 0.2, r_pu: 0.01, x_pu: 0.02, kind: phase-earth, zero_sequence_ratio: 2, for_s: 0.08, trip: true}}
  - {id: much at once, fault: {bus: 3}, branches: ["2-3:1"], generators: gas, injections: [west], loads: [town], shunts: [bank], converters: [R1], buses: [town], breakers: [coupler]}
n1: {v_min_pu: 0.85, v_max_pu: 1.15, max_loading_pct: 120, max_lost_load_mw: 100, every_element: false, judge: listed}
transient: {max_angle_deg: 120, clearing_s: 0.12, duration_s: 5, every_element: true, most_simulated: 4}
voltage: {min_margin_pct: 7}
modes: {min_damping_pct: 5, min_hz: 0.2, max_hz: 2.5}
transfer: {from_area: 1, to_area: 2, metered: sending, generators: [hydro, gas], free_taps: true, held_taps: [{branch: 2-star, tap_pu: 1}], with_n1: true, cap_pct: 90, redispatch_pct: 20}
