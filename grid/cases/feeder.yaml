# Our own design. The matrices of the overhead lines are Carson's, for 100 ohm m of earth, with the neutral reduced out.
# Each load's billed energy or connected kVA is up to half off its true power, as a utility's records are.
version: 1
kind: feeder
name: Two feeders and a tie
description: Two unbalanced 12.47 kV feeders with reclosers, regulators, capacitors, solar power and a tie switch
hour: 17
smart_meter_s: 60

classes:
  - id: residential
    power_factor: 0.95
    curve: [0.45, 0.4, 0.37, 0.36, 0.37, 0.43, 0.56, 0.68, 0.66, 0.6, 0.57, 0.56,
            0.57, 0.57, 0.58, 0.63, 0.74, 0.89, 1, 0.98, 0.92, 0.82, 0.68, 0.54]
  - id: commercial
    power_factor: 0.9
    curve: [0.35, 0.33, 0.33, 0.33, 0.34, 0.38, 0.48, 0.66, 0.85, 0.95, 0.99, 1,
            0.98, 0.99, 1, 0.98, 0.94, 0.85, 0.72, 0.6, 0.52, 0.45, 0.4, 0.37]
  - id: industrial
    power_factor: 0.85
    curve: [0.55, 0.55, 0.55, 0.55, 0.56, 0.62, 0.85, 0.98, 1, 1, 1, 0.97,
            0.88, 0.97, 1, 1, 0.96, 0.88, 0.78, 0.72, 0.68, 0.64, 0.58, 0.56]
  - id: solar
    curve: [0, 0, 0, 0, 0, 0, 0.04, 0.2, 0.44, 0.67, 0.85, 0.96,
            1, 0.96, 0.85, 0.67, 0.44, 0.2, 0.04, 0, 0, 0, 0, 0]

line_codes:
  - id: trunk
    rating_a: 530
    r_ohm_per_km: [[0.2840], [0.0961, 0.2883], [0.0940, 0.0961, 0.2840]]
    x_ohm_per_km: [[0.6725], [0.2701, 0.6582], [0.2431, 0.3123, 0.6725]]
    c_nf_per_km: [[8.80], [-1.97, 9.77], [-1.17, -2.97, 9.31]]
  - id: rural
    rating_a: 340
    r_ohm_per_km: [[0.4640], [0.0961, 0.4683], [0.0940, 0.0961, 0.4640]]
    x_ohm_per_km: [[0.7543], [0.2701, 0.7400], [0.2431, 0.3123, 0.7543]]
    c_nf_per_km: [[8.45], [-1.84, 9.32], [-1.10, -2.74, 8.90]]
  - id: two-phase
    rating_a: 230
    r_ohm_per_km: [[0.8263], [0.1263, 0.8263]]
    x_ohm_per_km: [[0.8428], [0.2879, 0.8428]]
    c_nf_per_km: [[7.65], [-1.50, 7.65]]
  - id: one-phase
    rating_a: 230
    r_ohm_per_km: [[0.8331]]
    x_ohm_per_km: [[0.8309]]
    c_nf_per_km: [[7.49]]
  - {id: service, rating_a: 200, r_ohm_per_km: [[0.82], [0.27, 0.82]], x_ohm_per_km: [[0.25], [0.15, 0.25]]}

buses:
  - {id: grid, name: 69 kV supply, base_kv: 69, position: [-1.6, 0]}
  - {id: sub, name: Substation, base_kv: 12.47, position: [0, 0]}
  - {id: n0, base_kv: 12.47, position: [0, 2.6]}
  - {id: n1, base_kv: 12.47, position: [2.4, 2.6]}
  - {id: n2, base_kv: 12.47, position: [4.6, 2.6]}
  - {id: n3, base_kv: 12.47, position: [6.4, 2.6]}
  - {id: n4, base_kv: 12.47, position: [8.4, 2.6]}
  - {id: n5, base_kv: 12.47, position: [10.4, 2.6]}
  - {id: n6, base_kv: 12.47, position: [12.2, 2.6]}
  - {id: n7, base_kv: 12.47, position: [14, 2.6]}
  - {id: n8, base_kv: 12.47, position: [15.7, 2.6]}
  - {id: n9, base_kv: 12.47, position: [17.4, 2.6]}
  - {id: s0, base_kv: 12.47, position: [0, -2.6]}
  - {id: s1, base_kv: 12.47, position: [2.4, -2.6]}
  - {id: s2, base_kv: 12.47, position: [4.6, -2.6]}
  - {id: s3, base_kv: 12.47, position: [6.4, -2.6]}
  - {id: s4, base_kv: 12.47, position: [8.4, -2.6]}
  - {id: s5, base_kv: 12.47, position: [10.4, -2.6]}
  - {id: s6, base_kv: 12.47, position: [12.2, -2.6]}
  - {id: s7, base_kv: 12.47, position: [14, -2.6]}
  - {id: s8, base_kv: 12.47, position: [15.7, -2.6]}
  - {id: s9, base_kv: 12.47, position: [17.4, -2.6]}
  - {id: a0, base_kv: 12.47, position: [2.4, 4]}
  - {id: a1, base_kv: 12.47, position: [2.4, 5.2]}
  - {id: a2, base_kv: 12.47, position: [3.8, 5.2]}
  - {id: pole, base_kv: 0.208, position: [5.4, 5.2]}
  - {id: homes, base_kv: 0.208, position: [6.8, 5.2]}
  - {id: b0, base_kv: 12.47, position: [8.4, 4]}
  - {id: b1, base_kv: 12.47, position: [8.4, 5.2]}
  - {id: b2, base_kv: 12.47, position: [10.4, 5.2]}
  - {id: c0, base_kv: 12.47, position: [14, 4]}
  - {id: c1, base_kv: 12.47, position: [14, 5.2]}
  - {id: c2, base_kv: 12.47, position: [15.7, 5.2]}
  - {id: mill, base_kv: 0.48, position: [2.4, -4.6]}
  - {id: d0, base_kv: 12.47, position: [8.4, -4]}
  - {id: d1, base_kv: 12.47, position: [8.4, -5.2]}
  - {id: d2, base_kv: 12.47, position: [10.4, -5.2]}
  - {id: farm, base_kv: 0.48, position: [15.7, -4.6]}

sources:
  - {id: grid, bus: grid, vm_pu: 1.02, r1_ohm: 1.2, x1_ohm: 5.8, r0_ohm: 3.5, x0_ohm: 14}

lines:
  - {id: n0-n1, from_bus: n0, to_bus: n1, code: trunk, length_km: 3}
  - {id: n1-n2, from_bus: n1, to_bus: n2, code: trunk, length_km: 3.25}
  - {id: n3-n4, from_bus: n3, to_bus: n4, code: trunk, length_km: 2.75}
  - {id: n4-n5, from_bus: n4, to_bus: n5, code: trunk, length_km: 3}
  - {id: n6-n7, from_bus: n6, to_bus: n7, code: rural, length_km: 2.5}
  - {id: n7-n8, from_bus: n7, to_bus: n8, code: rural, length_km: 3}
  - {id: n8-n9, from_bus: n8, to_bus: n9, code: rural, length_km: 1.5}
  - {id: s0-s1, from_bus: s0, to_bus: s1, code: trunk, length_km: 3.5}
  - {id: s1-s2, from_bus: s1, to_bus: s2, code: trunk, length_km: 3}
  - {id: s3-s4, from_bus: s3, to_bus: s4, code: trunk, length_km: 3.75}
  - {id: s5-s6, from_bus: s5, to_bus: s6, code: trunk, length_km: 3.25}
  - {id: s7-s8, from_bus: s7, to_bus: s8, code: trunk, length_km: 3}
  - {id: s8-s9, from_bus: s8, to_bus: s9, code: trunk, length_km: 2}
  - {id: a0-a1, from_bus: a0, to_bus: a1, phases: [1], code: one-phase, length_km: 1.35}
  - {id: a1-a2, from_bus: a1, to_bus: a2, phases: [1], code: one-phase, length_km: 1.2}
  - {id: pole-homes, from_bus: pole, to_bus: homes, phases: [1, 2], code: service, length_km: 0.02}
  - {id: b0-b1, from_bus: b0, to_bus: b1, phases: [2, 3], code: two-phase, length_km: 1.5}
  - {id: b1-b2, from_bus: b1, to_bus: b2, phases: [2, 3], code: two-phase, length_km: 1.35}
  - {id: c0-c1, from_bus: c0, to_bus: c1, phases: [3], code: one-phase, length_km: 1.2}
  - {id: c1-c2, from_bus: c1, to_bus: c2, phases: [3], code: one-phase, length_km: 1.65}
  - {id: d0-d1, from_bus: d0, to_bus: d1, phases: [2], code: one-phase, length_km: 1.5}
  - {id: d1-d2, from_bus: d1, to_bus: d2, phases: [2], code: one-phase, length_km: 1.8}

switches:
  - {id: CB1, kind: breaker, from_bus: sub, to_bus: n0, rating_a: 600,
     protection: {pickup_a: 720, curve: very-inverse, delay_s: 0.3, reclose_s: [5]}}
  - {id: CB2, kind: breaker, from_bus: sub, to_bus: s0, rating_a: 600,
     protection: {pickup_a: 720, curve: very-inverse, delay_s: 0.3, reclose_s: [5]}}
  - {id: R1, kind: recloser, from_bus: n2, to_bus: n3, rating_a: 400,
     protection: {pickup_a: 400, curve: very-inverse, delay_s: 0.1, fast_trips: 1, reclose_s: [2, 5]}}
  - {id: R2, kind: recloser, from_bus: s2, to_bus: s3, rating_a: 400,
     protection: {pickup_a: 400, curve: very-inverse, delay_s: 0.1, fast_trips: 1, reclose_s: [2, 5]}}
  - {id: S1, from_bus: n5, to_bus: n6, indicator_a: 400}
  - {id: S2, from_bus: s6, to_bus: s7, monitored: false}
  - {id: TIE, from_bus: n9, to_bus: s9, closed: false, indicator_a: 400}
  - {id: F1, kind: fuse, from_bus: n1, to_bus: a0, phases: 1,
     protection: {pickup_a: 130, curve: extremely-inverse, delay_s: 0.3}}
  - {id: F2, kind: fuse, from_bus: n4, to_bus: b0, phases: [2, 3],
     protection: {pickup_a: 130, curve: extremely-inverse, delay_s: 0.3}}
  - {id: F3, kind: fuse, from_bus: n7, to_bus: c0, phases: 3,
     protection: {pickup_a: 130, curve: extremely-inverse, delay_s: 0.3}}
  - {id: F4, kind: fuse, from_bus: s4, to_bus: d0, phases: 2,
     protection: {pickup_a: 130, curve: extremely-inverse, delay_s: 0.3}}

transformers:
  - {id: T1, kva: 12000, x_pct: 7.5, no_load_loss_pct: 0.1,
     windings: [{bus: grid, connection: delta, r_pct: 0.25}, {bus: sub, r_pct: 0.25, tap_pu: 1.0375}]}
  - {id: VR1, kva: 2500, x_pct: 0.1, windings: [{bus: s4, phases: 1, r_pct: 0.01}, {bus: s5, phases: 1, r_pct: 0.01}]}
  - {id: VR2, kva: 2500, x_pct: 0.1, windings: [{bus: s4, phases: 2, r_pct: 0.01}, {bus: s5, phases: 2, r_pct: 0.01}]}
  - {id: VR3, kva: 2500, x_pct: 0.1, windings: [{bus: s4, phases: 3, r_pct: 0.01}, {bus: s5, phases: 3, r_pct: 0.01}]}
  - {id: T2, kva: 1500, x_pct: 5, windings: [{bus: s1, connection: delta, r_pct: 0.5}, {bus: mill, r_pct: 0.5, tap_pu: 1.0125}]}
  - {id: T3, kva: 1000, x_pct: 5, windings: [{bus: s8, connection: delta, r_pct: 0.5}, {bus: farm, r_pct: 0.5}]}
  - {id: T4, kva: 50, x_pct: [2.0, 2.0, 1.3], no_load_loss_pct: 0.2, magnetising_pct: 0.5,
     windings: [{bus: a2, phases: 1, r_pct: 0.6}, {bus: pole, phases: 1, kv: 0.12, r_pct: 1.2},
                {bus: pole, phases: 2, kv: 0.12, r_pct: 1.2, reversed: true}]}

regulators:
  - {transformer: T1, v_set_v: 124, band_v: 2, first_s: 20}
  - {transformer: VR1, v_set_v: 122.5, band_v: 2, ct_a: 300, r_v: 2, x_v: 3, first_s: 30}
  - {transformer: VR2, v_set_v: 122.5, band_v: 2, ct_a: 300, r_v: 2, x_v: 3, first_s: 30}
  - {transformer: VR3, v_set_v: 122.5, band_v: 2, ct_a: 300, r_v: 2, x_v: 3, first_s: 30}

capacitors:
  - {id: C1, bus: n7, q_kvar: 450, control: {by: v_pu, close_at: 0.985, open_at: 1.035, delay_s: 45}}
  - {id: C2, bus: s2, q_kvar: 900, monitored: false, control: {by: hour, close_at: 7, open_at: 22}}

loads:
  - {id: n2a, bus: n2, phases: 1, customer_class: residential, p_kw: 150, billed_kwh: 56000}
  - {id: n2b, bus: n2, phases: 2, customer_class: residential, p_kw: 190, billed_kwh: 81000}
  - {id: n2c, bus: n2, phases: 3, customer_class: residential, p_kw: 130, billed_kwh: 82000}
  - {id: n5a, bus: n5, phases: 1, customer_class: residential, p_kw: 170, billed_kwh: 89000}
  - {id: n5b, bus: n5, phases: 2, customer_class: residential, p_kw: 110, billed_kwh: 29000}
  - {id: n5c, bus: n5, phases: 3, customer_class: residential, p_kw: 140, billed_kwh: 63000}
  - {id: n7a, bus: n7, phases: 1, customer_class: residential, p_kw: 120, billed_kwh: 45000}
  - {id: n7b, bus: n7, phases: 2, customer_class: residential, p_kw: 130, billed_kwh: 60000}
  - {id: n7c, bus: n7, phases: 3, customer_class: residential, p_kw: 60, billed_kwh: 16000}
  - {id: n8a, bus: n8, phases: 1, customer_class: residential, p_kw: 110, billed_kwh: 52000}
  - {id: n8b, bus: n8, phases: 2, customer_class: residential, p_kw: 140, billed_kwh: 66000}
  - {id: n8c, bus: n8, phases: 3, customer_class: residential, p_kw: 70, billed_kwh: 44000}
  - {id: n9a, bus: n9, phases: 1, customer_class: residential, p_kw: 80, billed_kwh: 39000}
  - {id: n9b, bus: n9, phases: 2, customer_class: residential, p_kw: 60, billed_kwh: 30000}
  - {id: n9c, bus: n9, phases: 3, customer_class: residential, p_kw: 50, billed_kwh: 14000}
  - {id: s2a, bus: s2, phases: 1, customer_class: residential, p_kw: 160, billed_kwh: 110000}
  - {id: s2b, bus: s2, phases: 2, customer_class: residential, p_kw: 110, billed_kwh: 27000}
  - {id: s2c, bus: s2, phases: 3, customer_class: residential, p_kw: 170, billed_kwh: 97000}
  - {id: s4a, bus: s4, phases: 1, customer_class: residential, p_kw: 130, billed_kwh: 53000}
  - {id: s4b, bus: s4, phases: 2, customer_class: residential, p_kw: 70, billed_kwh: 24000}
  - {id: s4c, bus: s4, phases: 3, customer_class: residential, p_kw: 150, billed_kwh: 56000}
  - {id: s6a, bus: s6, phases: 1, customer_class: residential, p_kw: 140, billed_kwh: 52000}
  - {id: s6b, bus: s6, phases: 2, customer_class: residential, p_kw: 110, billed_kwh: 54000}
  - {id: s6c, bus: s6, phases: 3, customer_class: residential, p_kw: 160, billed_kwh: 70000}
  - {id: s9a, bus: s9, phases: 1, customer_class: residential, p_kw: 90, billed_kwh: 55000}
  - {id: s9b, bus: s9, phases: 2, customer_class: residential, p_kw: 120, billed_kwh: 30000}
  - {id: s9c, bus: s9, phases: 3, customer_class: residential, p_kw: 100, billed_kwh: 45000}
  - {id: market, bus: n1, customer_class: commercial, p_kw: 620, connected_kva: 1075}
  - {id: school, bus: n4, model: current, customer_class: commercial, p_kw: 310, connected_kva: 825}
  - {id: clinic, bus: s8, model: impedance, customer_class: commercial, p_kw: 280, connected_kva: 350}
  - {id: mill, bus: mill, connection: delta, customer_class: industrial, p_kw: 900, smart_meter: true}
  - {id: pumps, bus: b2, phases: [2, 3], connection: delta, customer_class: industrial, p_kw: 110, connected_kva: 275}
  - {id: a1, bus: a1, phases: 1, customer_class: residential, p_kw: 130, billed_kwh: 37000}
  - {id: a2, bus: a2, phases: 1, customer_class: residential, p_kw: 90, billed_kwh: 50000}
  - {id: b1, bus: b1, phases: 3, customer_class: residential, p_kw: 100, billed_kwh: 47000}
  - {id: c1, bus: c1, phases: 3, customer_class: residential, p_kw: 90, billed_kwh: 50000}
  - {id: c2, bus: c2, phases: 3, customer_class: residential, p_kw: 80, billed_kwh: 44000}
  - {id: d1, bus: d1, phases: 2, customer_class: residential, p_kw: 110, billed_kwh: 37000}
  - {id: d2, bus: d2, phases: 2, customer_class: residential, p_kw: 100, billed_kwh: 36000}
  - {id: lights1, bus: homes, phases: 1, model: impedance, customer_class: residential, p_kw: 7, smart_meter: true}
  - {id: lights2, bus: homes, phases: 2, model: impedance, customer_class: residential, p_kw: 5, smart_meter: true}
  - {id: stoves, bus: homes, phases: [1, 2], connection: delta, kv: 0.24, customer_class: residential, p_kw: 14, smart_meter: true}

generators:
  - {id: solar, bus: farm, customer_class: solar, p_kw: 800, monitored: true}

meters:
  - {branch: CB1}
  - {branch: CB2}
  - {branch: R1}
  - {branch: R2}
  - {branch: S1, bus: n6, reads: [v, i]}
  - {bus: n9}
  - {bus: s9}
  - {bus: s5}
  - {bus: d2}
