version: 1
kind: feeder
name: sample feeder
description: A regulator, a recloser and a tie
frequency_hz: 50
hour: 18
smart_meter_s: 600
limits: {v_min_pu: 0.94, v_max_pu: 1.06, unbalance_pct: 2}
accuracy: {v_pu: 0.003, power_kw: 5, load_pct: 25, smart_meter_pct: 8, source_pu: 0.02, source_unbalance_pu: 0.002}
classes: [{id: homes, curve: [0.5, 0.8, 0.9, 1], period_h: 24, power_factor: 0.95, utilisation: 0.4}]
line_codes:
  - {id: overhead, r_ohm_per_km: [[0.29], [0.1, 0.28], [0.09, 0.1, 0.29]], x_ohm_per_km: [[0.66], [0.29, 0.65], [0.25, 0.33, 0.66]], c_nf_per_km: [[9], [-2, 9], [-1, -2, 9]], rating_a: 400}
  - {id: single, r_ohm_per_km: [0.8], x_ohm_per_km: [0.9]}
buses:
  - {id: sub, name: Substation, base_kv: 12.47, position: [0, 0], v_min_pu: 0.97, v_max_pu: 1.07}
  - {id: head, base_kv: 12.47}
  - {id: reg, base_kv: 12.47}
  - {id: town, base_kv: 12.47}
  - {id: 7, base_kv: 12.47}
  - {id: shop, base_kv: 0.48}
  - {id: house, base_kv: 0.208}
sources: [{id: grid, bus: sub, phases: [1, 2, 3], vm_pu: 1.03, va_deg: 10, r1_ohm: 0.1, x1_ohm: 0.9, r0_ohm: 0.2, x0_ohm: 1.5}]
switches:
  - {id: R1, kind: recloser, from_bus: sub, to_bus: head, indicator_a: 350, protection: {pickup_a: 400, curve: very-inverse, delay_s: 0.05, fast_trips: 1, fast_s: 0.04, reclose_s: [2, 5], reset_s: 20}}
  - {id: tie, from_bus: reg, to_bus: town, closed: false, monitored: true, code: overhead, length_km: 6}
lines:
  - {id: main, from_bus: reg, to_bus: town, code: overhead, length_km: 4, rating_a: 300}
  - {id: spur, from_bus: town, to_bus: 7, phases: 2, to_phases: 2, code: single, length_km: 1}
transformers:
  - {id: VR, kva: 5000, x_pct: 0.1, windings: [{bus: head}, {bus: reg, tap_pu: 1.0125}]}
  - {id: T1, kva: 500, x_pct: 5, no_load_loss_pct: 0.2, magnetising_pct: 0.5, lead: true, leak_ppm: 2, rating_kva: 600, windings: [{bus: town, connection: delta, kv: 12.47}, {bus: shop, neutral: 0, r_pct: 1}]}
  - {id: T2, kva: 50, x_pct: [2, 2, 1.4], windings: [{bus: 7, phases: 2}, {bus: house, phases: 1}, {bus: house, phases: 2, reversed: true}]}
regulators:
  - {transformer: VR, winding: 2, leg: 1, bus: town, v_set_v: 122, band_v: 3, pt_ratio: 60, ct_a: 200, r_v: 1, x_v: 2, tap_min_pu: 0.92, tap_max_pu: 1.08, tap_step_pu: 0.00625, first_s: 20, next_s: 4, automatic: true, monitored: false}
capacitors:
  - {id: C1, bus: town, q_kvar: 300, closed: false, monitored: true, control: {by: i_a, close_at: 200, open_at: 100, bus: reg, branch: main, phase: 1, v_min_pu: 0.9, v_max_pu: 1.1, delay_s: 10, automatic: true}}
loads:
  - {id: street, bus: town, phases: 2, customer_class: homes, p_kw: 400, billed_kwh: 170000, model: current}
  - {id: shop, bus: shop, connection: delta, p_kw: 300, q_kvar: 120, smart_meter: true, model: {p_zip: [0.2, 0.3, 0.5], q_zip: [1, 0, 0]}, v_low_pu: 0.4, v_min_pu: 0.8, v_max_pu: 1.2}
  - {id: house, bus: house, phases: 1, connected_kva: 20, model: {p_exponent: 1.2, q_exponent: 3}}
generators:
  - {id: solar, bus: shop, p_kw: 50, q_kvar: 5, vm_pu: 1, q_min_kvar: -20, q_max_kvar: 20, v_min_pu: 0.88, v_max_pu: 1.12, monitored: true}
meters: [{branch: main, bus: town, reads: [i, pq]}, {bus: shop, reads: v}]
