# Written by `python tests/release/record.py`.
grid: [version (required), name, description, notes, approximated, ignored, unused, suspect, base_mva = 100.0,
  frequency_hz = 60.0, layout = "single-bus", converter_q = "exact", load_model, accuracy, substitute = false,
  automation, security, areas, substations, buses (required), sections, breakers, lines, transformers, shunts, loads,
  generators, injections, dc_nodes, dc_lines, electrodes, converters, other_dynamics]
grid.version: [may be 1]
grid.layout: [may be single-bus, may be ring, may be breaker-and-a-half]
grid.converter_q: [may be approximate, may be exact]
grid.load_model: [p_impedance = 0.0, p_current = 1.0, q_impedance = 1.0, q_current = 0.0]
grid.accuracy: [v_pu = 0.002, angle_deg = 0.05, power_mw, frequency_hz = 0.002, dc_voltage_kv, dc_current_a,
  converter_power_mw, converter_angle_deg = 0.1, converter_tap_pu = 0.002]
grid.automation: [switchgear, breakers, interlocks, relays, taps, shunts, converter_taps, limiters, agc, load_curves,
  links, dc_protection]
grid.automation.switchgear: [open_s = 0.05, close_s = 0.08, backup = true, backup_s = 0.2, sync_check = true,
  sync_angle_deg = 20.0, sync_slip_hz = 0.2, sync_voltage_pu = 0.15, sync_wait_s = 30.0]
grid.automation.breakers[]: [open_s = 0.05, close_s = 0.08, backup = true, backup_s = 0.2, sync_check = true,
  sync_angle_deg = 20.0, sync_slip_hz = 0.2, sync_voltage_pu = 0.15, sync_wait_s = 30.0, breaker (required),
  sync_in_ring = false]
grid.automation.interlocks[]: [breaker (required), to = "close", needs_open, needs_closed]
grid.automation.interlocks[].to: [may be open, may be close]
grid.automation.relays[]: [type (required)]
grid.automation.relays[].type: [may be overcurrent, may be distance, may be under_voltage, may be under_frequency]
grid.automation.relays[](overcurrent): [id (required), trips, reclose_s, type (required), branch (required),
  pickup_a (required), delay_s = 0.0, curve = "definite"]
grid.automation.relays[](overcurrent).type: [may be overcurrent]
grid.automation.relays[](overcurrent).curve: [may be definite, may be standard-inverse, may be very-inverse,
  may be extremely-inverse]
grid.automation.relays[](distance): [id (required), trips, reclose_s, type (required), branch,
  "zones = [{\"reach_pct\": 80.0, \"delay_s\": 0.02}, {\"reach_pct\": 120.0, \"delay_s\": 0.4}]"]
grid.automation.relays[](distance).type: [may be distance]
grid.automation.relays[](distance).zones[]: [reach_pct (required), delay_s = 0.0]
grid.automation.relays[](under_voltage): [id (required), trips, reclose_s, bus, load, shed_pct = 100.0,
  type (required), below_pu (required), delay_s = 2.0]
grid.automation.relays[](under_voltage).type: [may be under_voltage]
grid.automation.relays[](under_frequency): [id (required), trips, reclose_s, bus, load, shed_pct = 100.0,
  type (required), below_hz (required), delay_s = 0.1]
grid.automation.relays[](under_frequency).type: [may be under_frequency]
grid.automation.taps: [first_s = 30.0, next_s = 5.0]
grid.automation.shunts: [first_s = 10.0, next_s = 10.0]
grid.automation.converter_taps: [first_s = 10.0, next_s = 5.0]
grid.automation.limiters[]: [generator, field_max_pu, delay_s = 20.0]
grid.automation.agc[]: [id (required), area, export_mw, bias_mw_per_hz, time_s = 60.0, generators]
grid.automation.agc[].generators[]: [generator (required), share = 1.0]
grid.automation.load_curves[]: [loads, points (required), repeat = false]
grid.automation.links[]: [id (required), converters (required)]
grid.automation.dc_protection: [detect_s = 0.01, dead_s = 0.2, restarts = 3]
grid.security: [contingencies, n1, transient, voltage, modes, transfer]
grid.security.contingencies[]: [id (required), fault, branches, generators, injections, loads, shunts, converters,
  buses, breakers]
grid.security.contingencies[].fault: [bus, branch, position = 0.5, r_pu = 0.0, x_pu = 0.0, kind = "three-phase",
  zero_sequence_ratio = 1.0, for_s, trip]
grid.security.contingencies[].fault.kind: [may be three-phase, may be phase-earth, may be phase-phase,
  may be two-phase-earth]
grid.security.n1: [v_min_pu, v_max_pu, max_loading_pct = 100.0, max_lost_load_mw, every_element = true, judge = "all"]
grid.security.n1.judge: [may be all, may be listed]
grid.security.transient: [max_angle_deg = 180.0, clearing_s = 0.1, duration_s = 15.0, every_element,
  most_simulated = 30]
grid.security.voltage: [min_margin_pct = 5.0]
grid.security.modes: [min_damping_pct = 3.0, min_hz = 0.1, max_hz = 3.0]
grid.security.transfer: [from_area, to_area, metered = "receiving", generators, free_taps = false, held_taps,
  with_n1 = false, cap_pct = 95.0, redispatch_pct = 10.0]
grid.security.transfer.metered: [may be receiving, may be sending]
grid.security.transfer.held_taps[]: [branch (required), tap_pu (required)]
grid.areas[]: [id (required), name, export_mw]
grid.substations[]: [id (required), name, position]
grid.buses[]: [id (required), name, base_kv, substation, area, position, internal = false, pmu = false, frequency_hz,
  layout, slack = false, vm_pu = 1.0, va_deg = 0.0, v_min_pu = 0.9, v_max_pu = 1.1]
grid.buses[].layout: [may be single-bus, may be ring, may be breaker-and-a-half]
grid.sections[]: [id (required), name, bus (required), busbar = false]
grid.breakers[]: [id (required), name, from_section (required), to_section (required), closed = true]
grid.lines[]: [from_bus (required), to_bus (required), circuit, name, from_section, to_section, r_pu = 0.0,
  x_pu (required), b_pu = 0.0, g_from_pu = 0.0, b_from_pu = 0.0, g_to_pu = 0.0, b_to_pu = 0.0, rating_mva,
  in_service = true, open_end]
grid.lines[].open_end: [may be from, may be to]
grid.transformers[]: [tap_min_pu, tap_max_pu, tap_step_pu, from_bus (required), to_bus (required), circuit, name,
  from_section, to_section, r_pu = 0.0, x_pu (required), b_pu = 0.0, g_from_pu = 0.0, b_from_pu = 0.0, g_to_pu = 0.0,
  b_to_pu = 0.0, rating_mva, in_service = true, open_end, tap_pu = 1.0, shift_deg = 0.0, shift_min_deg, shift_max_deg,
  control, correction_by_tap, correction_by_shift]
grid.transformers[].open_end: [may be from, may be to]
grid.transformers[].control: [bus, v_min_pu, v_max_pu, q_min_mvar, q_max_mvar, p_min_mw, p_max_mw]
grid.transformers[].correction_by_tap[]: [at (required), factor (required), factor_imaginary = 0.0]
grid.transformers[].correction_by_shift[]: ["as grid.transformers[].correction_by_tap[]"]
grid.shunts[]: [id, bus (required), section, in_service = true, q_mvar = 0.0, p_mw = 0.0, banks, continuous = false,
  filter_band_mvar, control]
grid.shunts[].banks[]: [units = 1, q_mvar (required)]
grid.shunts[].control: ["as grid.transformers[].control"]
grid.loads[]: [id, bus (required), section, in_service = true, p_mw = 0.0, q_mvar = 0.0, p_current_mw = 0.0,
  q_current_mvar = 0.0, p_impedance_mw = 0.0, q_impedance_mvar = 0.0, model]
grid.loads[].model: [as grid.load_model]
grid.generators[]: [id, bus (required), section, in_service = true, p_mw = 0.0, q_mvar = 0.0, vm_pu, regulated_bus,
  regulated_section, q_share = 100.0, q_min_mvar, q_max_mvar, p_min_mw, p_max_mw, rating_mva, dynamics]
grid.generators[].dynamics: [machine, exciter, governor, stabiliser]
grid.generators[].dynamics.machine: [model (required)]
grid.generators[].dynamics.machine.model: [may be GENCLS, may be GENROU, may be GENROE, may be GENSAL, may be GEN5]
grid.generators[].dynamics.machine(GENCLS): [model, h_s = 4.0, d_pu = 0.0, ra_pu = 0.0, xd1_pu = 0.3]
grid.generators[].dynamics.machine(GENROU): [model, h_s = 4.0, d_pu = 0.0, ra_pu = 0.0025, xd_pu = 1.8, xq_pu = 1.7,
  xd1_pu = 0.3, xd2_pu = 0.25, td01_s = 8.0, td02_s = 0.03, tq02_s = 0.05, xq1_pu = 0.55, xl_pu = 0.2, tq01_s = 0.4,
  s10 = 0.0, s12 = 0.0]
grid.generators[].dynamics.machine(GENROE): [model, h_s = 4.0, d_pu = 0.0, ra_pu = 0.0025, xd_pu = 1.8, xq_pu = 1.7,
  xd1_pu = 0.3, xd2_pu = 0.25, td01_s = 8.0, td02_s = 0.03, tq02_s = 0.05, xq1_pu = 0.55, xl_pu = 0.2, tq01_s = 0.4,
  s10 = 0.0, s12 = 0.0]
grid.generators[].dynamics.machine(GENSAL): [model, h_s = 4.0, d_pu = 0.0, ra_pu = 0.0025, xd_pu = 1.0, xq_pu = 0.65,
  xd1_pu = 0.3, xd2_pu = 0.25, td01_s = 6.0, td02_s = 0.03, tq02_s = 0.05, xl_pu = 0.15, s10 = 0.0, s12 = 0.0]
grid.generators[].dynamics.machine(GEN5): [model, h_s = 4.0, d_pu = 0.0, ra_pu = 0.0025, xd_pu = 1.8, xq_pu = 1.7,
  xd1_pu = 0.3, xd2_pu = 0.25, td01_s = 8.0, td02_s = 0.03, tq02_s = 0.05]
grid.generators[].dynamics.exciter: [model (required)]
grid.generators[].dynamics.exciter.model: [may be SEXS, may be IEEET1, may be IEEEX1, may be ESDC1A, may be EXDC2,
  may be ESDC2A, may be EXST1, may be ESST1A, may be ESST3A, may be EXPI]
grid.generators[].dynamics.exciter(SEXS): [model, k = 200.0, ta_s = 1.5, tb_s = 10.0, te_s = 0.05, efd_min_pu = -4.0,
  efd_max_pu = 5.0]
grid.generators[].dynamics.exciter(IEEET1): [model, tr_s = 0.0, ka = 50.0, ta_s = 0.05, tc_s = 0.0, tb_s = 0.0,
  vr_min_pu = -5.0, vr_max_pu = 5.0, ke = 1.0, te_s = 0.5, kf = 0.06, tf_s = 1.0, e1_pu = 0.0, se1 = 0.0, e2_pu = 0.0,
  se2 = 0.0, exponential = false]
grid.generators[].dynamics.exciter(IEEEX1): [model, tr_s = 0.0, ka = 50.0, ta_s = 0.05, tc_s = 0.0, tb_s = 0.0,
  vr_min_pu = -5.0, vr_max_pu = 5.0, ke = 1.0, te_s = 0.5, kf = 0.06, tf_s = 1.0, e1_pu = 0.0, se1 = 0.0, e2_pu = 0.0,
  se2 = 0.0, exponential = false]
grid.generators[].dynamics.exciter(ESDC1A): [model, tr_s = 0.0, ka = 50.0, ta_s = 0.05, tc_s = 0.0, tb_s = 0.0,
  vr_min_pu = -5.0, vr_max_pu = 5.0, ke = 1.0, te_s = 0.5, kf = 0.06, tf_s = 1.0, e1_pu = 0.0, se1 = 0.0, e2_pu = 0.0,
  se2 = 0.0, exponential = false]
grid.generators[].dynamics.exciter(EXDC2): [model, tr_s = 0.0, ka = 50.0, ta_s = 0.05, tc_s = 0.0, tb_s = 0.0,
  vr_min_pu = -5.0, vr_max_pu = 5.0, ke = 1.0, te_s = 0.5, kf = 0.06, tf_s = 1.0, e1_pu = 0.0, se1 = 0.0, e2_pu = 0.0,
  se2 = 0.0, exponential = false]
grid.generators[].dynamics.exciter(ESDC2A): [model, tr_s = 0.0, ka = 50.0, ta_s = 0.05, tc_s = 0.0, tb_s = 0.0,
  vr_min_pu = -5.0, vr_max_pu = 5.0, ke = 1.0, te_s = 0.5, kf = 0.06, tf_s = 1.0, e1_pu = 0.0, se1 = 0.0, e2_pu = 0.0,
  se2 = 0.0, exponential = false]
grid.generators[].dynamics.exciter(EXST1): [model, tr_s = 0.02, vi_min_pu = -99.0, vi_max_pu = 99.0, tc_s = 1.0,
  tb_s = 10.0, tc1_s = 0.0, tb1_s = 0.0, ka = 200.0, ta_s = 0.0, va_min_pu = -9999.0, va_max_pu = 9999.0,
  vr_min_pu = -6.0, vr_max_pu = 7.0, kc = 0.0, kf = 0.0, tf_s = 1.0, klr = 0.0, ilr_pu = 0.0]
grid.generators[].dynamics.exciter(ESST1A): [model, tr_s = 0.02, vi_min_pu = -99.0, vi_max_pu = 99.0, tc_s = 1.0,
  tb_s = 10.0, tc1_s = 0.0, tb1_s = 0.0, ka = 200.0, ta_s = 0.0, va_min_pu = -9999.0, va_max_pu = 9999.0,
  vr_min_pu = -6.0, vr_max_pu = 7.0, kc = 0.0, kf = 0.0, tf_s = 1.0, klr = 0.0, ilr_pu = 0.0]
grid.generators[].dynamics.exciter(ESST3A): [model, tr_s = 0.0, vi_min_pu = -0.2, vi_max_pu = 0.2, tc_s = 1.0,
  tb_s = 10.0, ka = 200.0, ta_s = 0.0, vr_min_pu = -10.0, vr_max_pu = 10.0, km = 8.0, tm_s = 0.4, vm_min_pu = 0.0,
  vm_max_pu = 1.0, kg = 1.0, vg_max_pu = 5.8, kp = 6.0, theta_p_deg = 0.0, ki = 0.0, xl_pu = 0.08, kc = 0.2,
  vb_max_pu = 6.9]
grid.generators[].dynamics.exciter(EXPI): [model, tr_s = 0.0, ka = 30.0, ta_s = 0.0, kp = 1.0, ti_s = 2.0,
  efd_min_pu = -5.0, efd_max_pu = 5.0]
grid.generators[].dynamics.governor: [model (required)]
grid.generators[].dynamics.governor.model: [may be TGOV1, may be IEEEG1, may be HYGOV, may be HYPI]
grid.generators[].dynamics.governor(TGOV1): [model, r_pu = 0.05, t1_s = 0.3, t2_s = 2.1, t3_s = 7.0, dt_pu = 0.0,
  valve_min_pu = 0.0, valve_max_pu = 1.0]
grid.generators[].dynamics.governor(IEEEG1): [model, k = 20.0, t2_s = 0.0, t1_s = 0.1, t3_s = 0.2, closing_pu_s = -1.0,
  opening_pu_s = 0.1, valve_min_pu = 0.0, valve_max_pu = 1.0, t4_s = 0.3, t5_s = 7.0, t6_s = 0.5, t7_s = 0.0, k1 = 0.3,
  k3 = 0.4, k5 = 0.3, k7 = 0.0, k2 = 0.0, k4 = 0.0, k6 = 0.0, k8 = 0.0]
grid.generators[].dynamics.governor(HYGOV): [model, tw_s = 1.5, at = 1.2, d_pu = 0.5, q_no_load_pu = 0.08,
  gate_min_pu = 0.0, gate_max_pu = 1.0, gate_pu_s = 0.2, r_pu = 0.05, r_temporary_pu = 0.4, tr_s = 6.0, tf_s = 0.05,
  tg_s = 0.3, ts_s = 0.0]
grid.generators[].dynamics.governor(HYPI): [model, tw_s = 1.5, at = 1.2, d_pu = 0.5, q_no_load_pu = 0.08,
  gate_min_pu = 0.0, gate_max_pu = 1.0, gate_pu_s = 0.2, r_pu = 0.05, te_s = 1.0, kp = 1.5, ki_per_s = 0.25,
  tp_s = 0.05, tv_s = 0.2, tg_s = 0.2]
grid.generators[].dynamics.stabiliser: [model (required)]
grid.generators[].dynamics.stabiliser.model: [may be STAB1, may be IEEEST, may be ST2CUT, may be PSS2A]
grid.generators[].dynamics.stabiliser(STAB1): [model, k = 10.0, tw_s = 1.5, t1_s = 0.2, t2_s = 0.03, t3_s = 0.2,
  t4_s = 0.03, vs_max_pu = 0.05]
grid.generators[].dynamics.stabiliser(IEEEST): [model, input = 1, a1 = 0.0, a2 = 0.0, a3 = 0.0, a4 = 0.0, a5 = 0.0,
  a6 = 0.0, t1_s = 0.2, t2_s = 0.03, t3_s = 0.2, t4_s = 0.03, t5_s = 1.5, t6_s = 1.5, ks = 10.0, vs_min_pu = -0.05,
  vs_max_pu = 0.05, v_cut_low_pu = 0.0, v_cut_high_pu = 0.0]
grid.generators[].dynamics.stabiliser(ST2CUT): [model, input1 = 1, input2 = 0, k1 = 10.0, k2 = 0.0, t1_s = 0.0,
  t2_s = 0.0, t3_s = 3.0, t4_s = 3.0, t5_s = 0.15, t6_s = 0.05, t7_s = 0.15, t8_s = 0.05, t9_s = 0.0, t10_s = 0.0,
  vs_min_pu = -0.05, vs_max_pu = 0.05, v_cut_low_pu = 0.0, v_cut_high_pu = 0.0]
grid.generators[].dynamics.stabiliser(PSS2A): [model, input1 = 1, input2 = 3, m = 5, n = 1, tw1_s = 10.0, tw2_s = 10.0,
  t6_s = 0.0, tw3_s = 10.0, tw4_s = 0.0, t7_s = 10.0, ks2 = 1.25, ks3 = 1.0, t8_s = 0.5, t9_s = 0.1, ks1 = 10.0,
  t1_s = 0.2, t2_s = 0.03, t3_s = 0.2, t4_s = 0.03, vs_min_pu = -0.05, vs_max_pu = 0.05]
grid.injections[]: [id, bus (required), section, in_service = true, p_mw = 0.0, q_mvar = 0.0, vm_pu, regulated_bus,
  regulated_section, q_share = 100.0, q_min_mvar, q_max_mvar, other_end, slope_pu = 0.0, q_limited_as = "power"]
grid.injections[].q_limited_as: [may be power, may be current, may be admittance]
grid.dc_nodes[]: [id (required), base_kv (required), substation]
grid.dc_lines[]: [from_node (required), to_node (required), circuit, r_ohm (required), l_h, c_uf, in_service = true]
grid.electrodes[]: [node (required), r_ohm = 0.0]
grid.converters[]: [tap_min_pu, tap_max_pu, tap_step_pu, id (required), bus (required), section, in_service = true,
  mode (required), polarity = "positive", pole_node (required), neutral_node (required), bridges (required),
  secondary_kv (required), xc_ohm (required), r_ohm = 0.0, p_mw, current_a, vd_kv, compounding_ohm = 0.0, angle_deg,
  tap_pu, tap_free = false, angle_min_deg, angle_max_deg, margin_pct = 10.0, current_order_below_kv, rated_a, l_h,
  kp_rad_per_ka, ki_rad_per_ka_s, overload_pct = 10.0, ramp_per_s, inverter_holds = "gamma", gamma_lag_s = 0.02,
  current_error_deg = 0.0, fails_below_deg = 8.0, vdcol]
grid.converters[].mode: [may be rectifier, may be inverter]
grid.converters[].polarity: [may be positive, may be negative]
grid.converters[].inverter_holds: [may be gamma, may be beta]
grid.converters[].vdcol: [full_above_pct = 75.0, least_below_pct = 30.0, order_pct = 35.0]
grid.other_dynamics[]: [model (required), bus]
feeder: [version (required), name, description, notes, approximated, ignored, unused, suspect, kind = "feeder",
  frequency_hz = 60.0, hour, smart_meter_s = 900.0, limits, accuracy, classes, line_codes, buses (required),
  sources (required), lines, switches, transformers, regulators, capacitors, loads, generators, meters]
feeder.version: [may be 1]
feeder.kind: [may be feeder]
feeder.limits: [v_min_pu = 0.95, v_max_pu = 1.05, unbalance_pct = 3.0]
feeder.accuracy: [v_pu = 0.002, power_kw, load_pct = 30.0, smart_meter_pct = 10.0, source_pu = 0.03,
  source_unbalance_pu = 0.001]
feeder.classes[]: [id (required), "curve = [1.0]", period_h = 24.0, power_factor = 0.92, utilisation = 0.5]
feeder.line_codes[]: [id (required), r_ohm_per_km (required), x_ohm_per_km (required), c_nf_per_km, rating_a]
feeder.buses[]: [id (required), name, base_kv (required), position, v_min_pu, v_max_pu]
feeder.sources[]: [id (required), bus (required), "phases = [1, 2, 3]", vm_pu = 1.0, va_deg = 0.0, r1_ohm = 0.0,
  x1_ohm = 0.0, r0_ohm, x0_ohm]
feeder.lines[]: [id (required), from_bus (required), to_bus (required), "phases = [1, 2, 3]", to_phases, rating_a,
  code (required), length_km (required)]
feeder.switches[]: [id (required), from_bus (required), to_bus (required), "phases = [1, 2, 3]", to_phases, rating_a,
  kind = "switch", closed = true, monitored, code, length_km = 1.0, protection, indicator_a]
feeder.switches[].kind: [may be switch, may be breaker, may be recloser, may be fuse]
feeder.switches[].protection: [pickup_a (required), curve = "definite", delay_s = 0.1, fast_trips = 0, fast_s = 0.05,
  reclose_s, reset_s = 30.0]
feeder.switches[].protection.curve: [may be definite, may be standard-inverse, may be very-inverse,
  may be extremely-inverse]
feeder.transformers[]: [id (required), kva (required), windings (required), x_pct (required), no_load_loss_pct = 0.0,
  magnetising_pct = 0.0, lead = false, leak_ppm = 1.0, rating_kva]
feeder.transformers[].windings[]: [bus (required), "phases = [1, 2, 3]", connection = "wye", neutral = 0, kv,
  r_pct = 0.0, tap_pu = 1.0, reversed = false]
feeder.transformers[].windings[].connection: [may be wye, may be delta]
feeder.regulators[]: [transformer (required), winding = 2, leg = 1, bus, v_set_v = 120.0, band_v = 2.0, pt_ratio,
  ct_a = 300.0, r_v = 0.0, x_v = 0.0, tap_min_pu = 0.9, tap_max_pu = 1.1, tap_step_pu = 0.00625, first_s = 30.0,
  next_s = 5.0, automatic = true, monitored = true]
feeder.capacitors[]: [bus (required), "phases = [1, 2, 3]", connection = "wye", neutral = 0, kv, id (required),
  q_kvar (required), closed = true, monitored = true, control]
feeder.capacitors[].connection: [may be wye, may be delta]
feeder.capacitors[].control: [by = "v_pu", close_at (required), open_at (required), bus, branch, phase, v_min_pu,
  v_max_pu, delay_s = 15.0, automatic = true]
feeder.capacitors[].control.by: [may be v_pu, may be q_kvar, may be i_a, may be hour]
feeder.loads[]: [bus (required), "phases = [1, 2, 3]", connection = "wye", neutral = 0, kv, id (required),
  customer_class, model, p_kw, q_kvar, billed_kwh, connected_kva, v_low_pu = 0.5, v_min_pu = 0.85, v_max_pu = 1.15,
  smart_meter = false]
feeder.loads[].connection: [may be wye, may be delta]
feeder.loads[].model: [p_zip, q_zip, p_exponent = 0.0, q_exponent = 0.0, may be power, may be current,
  may be impedance]
feeder.generators[]: [bus (required), "phases = [1, 2, 3]", connection = "wye", neutral = 0, kv, id (required),
  customer_class, model, p_kw (required), q_kvar = 0.0, vm_pu, q_min_kvar, q_max_kvar, v_min_pu = 0.85,
  v_max_pu = 1.15, monitored = false]
feeder.generators[].connection: [may be wye, may be delta]
feeder.generators[].model: ["as feeder.loads[].model", may be power, may be current, may be impedance]
feeder.meters[]: [branch, bus, "reads = [\"v\", \"i\", \"pq\"]"]
feeder.meters[].reads[]: [may be v, may be i, may be pq]
feeder.meters[].reads: [may be v, may be i, may be pq]
scenario: [version (required), name, description, case (required), dyr, substitute = false, layout, hour, seed = 0,
  duration_s, step_s = 0.005, quasi_static = false, scans_per_s = 10.0, noise = 1.0, load_drift_pct = 0.0,
  protocol = "mixed", rtus, map, select_before_operate = false, select_s = 10.0, late_s, automation, security,
  estimator, monitor, alarms, events, expectations, briefing, objectives, response, ieds = false]
scenario.version: [may be 1]
scenario.layout: [may be single-bus, may be ring, may be breaker-and-a-half]
scenario.protocol: [may be modbus, may be mqtt, may be mixed]
scenario.rtus[]: [rtu (required), protocol (required)]
scenario.rtus[].protocol: [may be modbus, may be mqtt]
scenario.automation: [switchgear, breakers, interlocks, relays, taps, shunts, converter_taps, limiters, agc,
  load_curves, links, dc_protection]
scenario.automation.switchgear: [open_s = 0.05, close_s = 0.08, backup = true, backup_s = 0.2, sync_check = true,
  sync_angle_deg = 20.0, sync_slip_hz = 0.2, sync_voltage_pu = 0.15, sync_wait_s = 30.0]
scenario.automation.breakers[]: [open_s = 0.05, close_s = 0.08, backup = true, backup_s = 0.2, sync_check = true,
  sync_angle_deg = 20.0, sync_slip_hz = 0.2, sync_voltage_pu = 0.15, sync_wait_s = 30.0, breaker (required),
  sync_in_ring = false]
scenario.automation.interlocks[]: [breaker (required), to = "close", needs_open, needs_closed]
scenario.automation.interlocks[].to: [may be open, may be close]
scenario.automation.relays[]: [type (required)]
scenario.automation.relays[].type: [may be overcurrent, may be distance, may be under_voltage, may be under_frequency]
scenario.automation.relays[](overcurrent): [id (required), trips, reclose_s, type (required), branch (required),
  pickup_a (required), delay_s = 0.0, curve = "definite"]
scenario.automation.relays[](overcurrent).type: [may be overcurrent]
scenario.automation.relays[](overcurrent).curve: [may be definite, may be standard-inverse, may be very-inverse,
  may be extremely-inverse]
scenario.automation.relays[](distance): [id (required), trips, reclose_s, type (required), branch,
  "zones = [{\"reach_pct\": 80.0, \"delay_s\": 0.02}, {\"reach_pct\": 120.0, \"delay_s\": 0.4}]"]
scenario.automation.relays[](distance).type: [may be distance]
scenario.automation.relays[](distance).zones[]: [reach_pct (required), delay_s = 0.0]
scenario.automation.relays[](under_voltage): [id (required), trips, reclose_s, bus, load, shed_pct = 100.0,
  type (required), below_pu (required), delay_s = 2.0]
scenario.automation.relays[](under_voltage).type: [may be under_voltage]
scenario.automation.relays[](under_frequency): [id (required), trips, reclose_s, bus, load, shed_pct = 100.0,
  type (required), below_hz (required), delay_s = 0.1]
scenario.automation.relays[](under_frequency).type: [may be under_frequency]
scenario.automation.taps: [first_s = 30.0, next_s = 5.0]
scenario.automation.shunts: [first_s = 10.0, next_s = 10.0]
scenario.automation.converter_taps: [first_s = 10.0, next_s = 5.0]
scenario.automation.limiters[]: [generator, field_max_pu, delay_s = 20.0]
scenario.automation.agc[]: [id (required), area, export_mw, bias_mw_per_hz, time_s = 60.0, generators]
scenario.automation.agc[].generators[]: [generator (required), share = 1.0]
scenario.automation.load_curves[]: [loads, points (required), repeat = false]
scenario.automation.links[]: [id (required), converters (required)]
scenario.automation.dc_protection: [detect_s = 0.01, dead_s = 0.2, restarts = 3]
scenario.security: [contingencies, n1, transient, voltage, modes, transfer]
scenario.security.contingencies[]: [id (required), fault, branches, generators, injections, loads, shunts, converters,
  buses, breakers]
scenario.security.contingencies[].fault: [bus, branch, position = 0.5, r_pu = 0.0, x_pu = 0.0, kind = "three-phase",
  zero_sequence_ratio = 1.0, for_s, trip]
scenario.security.contingencies[].fault.kind: [may be three-phase, may be phase-earth, may be phase-phase,
  may be two-phase-earth]
scenario.security.n1: [v_min_pu, v_max_pu, max_loading_pct = 100.0, max_lost_load_mw, every_element = true,
  judge = "all"]
scenario.security.n1.judge: [may be all, may be listed]
scenario.security.transient: [max_angle_deg = 180.0, clearing_s = 0.1, duration_s = 15.0, every_element,
  most_simulated = 30]
scenario.security.voltage: [min_margin_pct = 5.0]
scenario.security.modes: [min_damping_pct = 3.0, min_hz = 0.1, max_hz = 3.0]
scenario.security.transfer: [from_area, to_area, metered = "receiving", generators, free_taps = false, held_taps,
  with_n1 = false, cap_pct = 95.0, redispatch_pct = 10.0]
scenario.security.transfer.metered: [may be receiving, may be sending]
scenario.security.transfer.held_taps[]: [branch (required), tap_pu (required)]
scenario.estimator: [method = "joint", detection = "residual", recover = false, taps, pseudo = false]
scenario.monitor: [assess, every_s = 5.0, redispatch_every_s = 10.0, transfer_every_s = 60.0]
scenario.monitor.assess[]: [may be n-1, may be transient, may be voltage, may be modes, may be transfer,
  may be redispatch]
scenario.monitor.assess: [may be n-1, may be transient, may be voltage, may be modes, may be transfer,
  may be redispatch]
scenario.alarms: [bad_data, wrong_status, ambiguous, unobservable, inferred, inconsistent, diverged, silent_rtu, v_low,
  v_high, overload, frequency_low, frequency_high, unbalance, de_energised, n1_insecure, transient_insecure,
  low_margin, low_damping, uncommanded]
scenario.alarms.bad_data: [priority = "medium", delay_s = 0.0, clear_s = 0.0, dead_band = 0.0]
scenario.alarms.bad_data.priority: [may be high, may be medium, may be low]
scenario.alarms.wrong_status: [as scenario.alarms.bad_data]
scenario.alarms.ambiguous: [as scenario.alarms.bad_data]
scenario.alarms.unobservable: [as scenario.alarms.bad_data]
scenario.alarms.inferred: [as scenario.alarms.bad_data]
scenario.alarms.inconsistent: [as scenario.alarms.bad_data]
scenario.alarms.diverged: [as scenario.alarms.bad_data]
scenario.alarms.silent_rtu: [as scenario.alarms.bad_data]
scenario.alarms.v_low: [as scenario.alarms.bad_data]
scenario.alarms.v_high: [as scenario.alarms.bad_data]
scenario.alarms.overload: [as scenario.alarms.bad_data]
scenario.alarms.frequency_low: [as scenario.alarms.bad_data]
scenario.alarms.frequency_high: [as scenario.alarms.bad_data]
scenario.alarms.unbalance: [as scenario.alarms.bad_data]
scenario.alarms.de_energised: [as scenario.alarms.bad_data]
scenario.alarms.n1_insecure: [as scenario.alarms.bad_data]
scenario.alarms.transient_insecure: [as scenario.alarms.bad_data]
scenario.alarms.low_margin: [as scenario.alarms.bad_data]
scenario.alarms.low_damping: [as scenario.alarms.bad_data]
scenario.alarms.uncommanded: [as scenario.alarms.bad_data]
scenario.events[]: [do (required)]
scenario.events[].do: [may be fault, may be dc_fault, may be breaker_failure, may be open, may be close, may be block,
  may be deblock, may be change_load, may be set, may be command, may be meter_error, may be false_status,
  may be link_fault, may be silence, may be acknowledge, may be shelve, may be unshelve, may be redispatch]
scenario.events[](fault): [bus, branch, position = 0.5, r_pu = 0.0, x_pu = 0.0, kind = "three-phase",
  zero_sequence_ratio = 1.0, at_s = 0.0, note, for_s, do = "fault", temporary = false, trip = false, phases,
  r_ohm = 0.0]
scenario.events[](fault).kind: [may be three-phase, may be phase-earth, may be phase-phase, may be two-phase-earth]
scenario.events[](fault).do: [may be fault]
scenario.events[](dc_fault): [at_s = 0.0, note, for_s, do = "dc_fault", dc_line (required), position = 0.5,
  r_ohm = 0.0, temporary = false]
scenario.events[](dc_fault).do: [may be dc_fault]
scenario.events[](breaker_failure): [at_s = 0.0, note, for_s, do = "breaker_failure", breaker (required)]
scenario.events[](breaker_failure).do: [may be breaker_failure]
scenario.events[](open): [at_s = 0.0, note, do (required), breaker, branch, generator, load, shunt, dc_line]
scenario.events[](open).do: [may be open, may be close]
scenario.events[](close): ["as scenario.events[](open)"]
scenario.events[](block): [at_s = 0.0, note, do (required), converter (required)]
scenario.events[](block).do: [may be block, may be deblock]
scenario.events[](deblock): ["as scenario.events[](block)"]
scenario.events[](change_load): [at_s = 0.0, note, do = "change_load", load, scale = 1.0, p_mw = 0.0, q_mvar = 0.0,
  over_s]
scenario.events[](change_load).do: [may be change_load]
scenario.events[](set): [at_s = 0.0, note, do = "set", point (required), value (required), over_s]
scenario.events[](set).do: [may be set]
scenario.events[](command): [at_s = 0.0, note, do = "command", point (required), value (required), via]
scenario.events[](command).do: [may be command]
scenario.events[](command).via: [may be modbus, may be mqtt]
scenario.events[](meter_error): [at_s = 0.0, note, for_s, do = "meter_error", point (required), bias = 0.0,
  scale = 1.0, drift_per_s = 0.0, spike = 0.0, every_s, reversed = false, stuck = false]
scenario.events[](meter_error).do: [may be meter_error]
scenario.events[](false_status): [at_s = 0.0, note, for_s, do = "false_status", breaker (required), mode = "inverted",
  every_s]
scenario.events[](false_status).do: [may be false_status]
scenario.events[](false_status).mode: [may be inverted, may be stuck, may be chattering]
scenario.events[](link_fault): [at_s = 0.0, note, for_s, do = "link_fault", rtu, protocol, delay_s = 0.0,
  jitter_s = 0.0, loss_pct = 0.0, duplicate_pct = 0.0, reorder_pct = 0.0, outage = false, exception,
  exception_pct = 100.0, clock_skew_s = 0.0]
scenario.events[](link_fault).do: [may be link_fault]
scenario.events[](link_fault).protocol: [may be modbus, may be mqtt]
scenario.events[](silence): [at_s = 0.0, note, for_s, do = "silence", rtu (required)]
scenario.events[](silence).do: [may be silence]
scenario.events[](acknowledge): [at_s = 0.0, note, do (required), finding, element, for_s]
scenario.events[](acknowledge).do: [may be acknowledge, may be shelve, may be unshelve]
scenario.events[](acknowledge).finding: [may be bad_data, may be wrong_status, may be ambiguous, may be unobservable,
  may be inferred, may be inconsistent, may be diverged, may be silent_rtu, may be v_low, may be v_high,
  may be overload, may be frequency_low, may be frequency_high, may be unbalance, may be de_energised,
  may be n1_insecure, may be transient_insecure, may be low_margin, may be low_damping, may be uncommanded]
scenario.events[](shelve): ["as scenario.events[](acknowledge)"]
scenario.events[](unshelve): ["as scenario.events[](acknowledge)"]
scenario.events[](redispatch): [at_s = 0.0, note, do = "redispatch", via]
scenario.events[](redispatch).do: [may be redispatch]
scenario.events[](redispatch).via: [may be modbus, may be mqtt]
scenario.expectations[]: [name (required), always, eventually, never, settles, overshoot, order, after, within_s,
  from_s = 0.0, to_s]
scenario.expectations[].always: [finding, element, status, state, stable, collapsed, truth, reading, estimate, command,
  error, measure, min, max]
scenario.expectations[].always.finding: [may be bad_data, may be wrong_status, may be ambiguous, may be unobservable,
  may be inferred, may be inconsistent, may be diverged, may be silent_rtu, may be v_low, may be v_high,
  may be overload, may be frequency_low, may be frequency_high, may be unbalance, may be de_energised,
  may be n1_insecure, may be transient_insecure, may be low_margin, may be low_damping, may be uncommanded]
scenario.expectations[].always.status: [may be good, may be suspect, may be diverged, may be unobservable]
scenario.expectations[].always.state: [may be normal, may be alert, may be emergency, may be unknown]
scenario.expectations[].always.error: [may be vm_pu, may be va_deg]
scenario.expectations[].always.measure: [may be not_served_mw, may be not_served_mwh, may be outside_limits_s,
  may be unacknowledged_s]
scenario.expectations[].eventually: ["as scenario.expectations[].always"]
scenario.expectations[].never: ["as scenario.expectations[].always"]
scenario.expectations[].settles: ["as scenario.expectations[].always"]
scenario.expectations[].overshoot: [truth, reading, estimate, max_pct (required), target]
scenario.expectations[].order[]: ["as scenario.expectations[].always"]
scenario.expectations[].after: ["as scenario.expectations[].always"]
scenario.objectives[]: [name (required), always, eventually, never, settles, overshoot, order, after, within_s,
  from_s = 0.0, to_s, points = 1.0]
scenario.objectives[].always: ["as scenario.expectations[].always"]
scenario.objectives[].eventually: ["as scenario.expectations[].always"]
scenario.objectives[].never: ["as scenario.expectations[].always"]
scenario.objectives[].settles: ["as scenario.expectations[].always"]
scenario.objectives[].overshoot: ["as scenario.expectations[].overshoot"]
scenario.objectives[].order[]: ["as scenario.expectations[].always"]
scenario.objectives[].after: ["as scenario.expectations[].always"]
scenario.response[]: [do (required)]
scenario.response[].do: [may be fault, may be dc_fault, may be breaker_failure, may be open, may be close,
  may be block, may be deblock, may be change_load, may be set, may be command, may be meter_error,
  may be false_status, may be link_fault, may be silence, may be acknowledge, may be shelve, may be unshelve,
  may be redispatch]
scenario.response[](fault): ["as scenario.events[](fault)"]
scenario.response[](dc_fault): ["as scenario.events[](dc_fault)"]
scenario.response[](breaker_failure): ["as scenario.events[](breaker_failure)"]
scenario.response[](open): ["as scenario.events[](open)"]
scenario.response[](close): ["as scenario.events[](open)"]
scenario.response[](block): ["as scenario.events[](block)"]
scenario.response[](deblock): ["as scenario.events[](block)"]
scenario.response[](change_load): ["as scenario.events[](change_load)"]
scenario.response[](set): ["as scenario.events[](set)"]
scenario.response[](command): ["as scenario.events[](command)"]
scenario.response[](meter_error): ["as scenario.events[](meter_error)"]
scenario.response[](false_status): ["as scenario.events[](false_status)"]
scenario.response[](link_fault): ["as scenario.events[](link_fault)"]
scenario.response[](silence): ["as scenario.events[](silence)"]
scenario.response[](acknowledge): ["as scenario.events[](acknowledge)"]
scenario.response[](shelve): ["as scenario.events[](acknowledge)"]
scenario.response[](unshelve): ["as scenario.events[](acknowledge)"]
scenario.response[](redispatch): ["as scenario.events[](redispatch)"]
security: [contingencies, n1, transient, voltage, modes, transfer, version (required)]
security.contingencies[]: [id (required), fault, branches, generators, injections, loads, shunts, converters, buses,
  breakers]
security.contingencies[].fault: [bus, branch, position = 0.5, r_pu = 0.0, x_pu = 0.0, kind = "three-phase",
  zero_sequence_ratio = 1.0, for_s, trip]
security.contingencies[].fault.kind: [may be three-phase, may be phase-earth, may be phase-phase,
  may be two-phase-earth]
security.n1: [v_min_pu, v_max_pu, max_loading_pct = 100.0, max_lost_load_mw, every_element = true, judge = "all"]
security.n1.judge: [may be all, may be listed]
security.transient: [max_angle_deg = 180.0, clearing_s = 0.1, duration_s = 15.0, every_element, most_simulated = 30]
security.voltage: [min_margin_pct = 5.0]
security.modes: [min_damping_pct = 3.0, min_hz = 0.1, max_hz = 3.0]
security.transfer: [from_area, to_area, metered = "receiving", generators, free_taps = false, held_taps,
  with_n1 = false, cap_pct = 95.0, redispatch_pct = 10.0]
security.transfer.metered: [may be receiving, may be sending]
security.transfer.held_taps[]: [branch (required), tap_pu (required)]
security.version: [may be 1]
register map: ["point: point", "point: gridloop_point", "point: point_name", "point: signal", "point: tag",
  "point: name", "address: address", "address: register", "address: modbus_address", "address: register_address",
  "address: addr", "address: reg", "address: start_address", "address: modbus_register", "address: address_(dec)",
  "address: address_dec", "address: dec_address", "address: address_(decimal)", "address: address_decimal",
  "address: decimal_address", "address: register_(dec)", "address: register_dec", "address: dec_register",
  "address: register_(decimal)", "address: register_decimal", "address: decimal_register",
  "address: modbus_address_(dec)", "address: modbus_address_dec", "address: dec_modbus_address",
  "address: modbus_address_(decimal)", "address: modbus_address_decimal", "address: decimal_modbus_address",
  "address: register_address_(dec)", "address: register_address_dec", "address: dec_register_address",
  "address: register_address_(decimal)", "address: register_address_decimal", "address: decimal_register_address",
  "address: addr_(dec)", "address: addr_dec", "address: dec_addr", "address: addr_(decimal)", "address: addr_decimal",
  "address: decimal_addr", "address: reg_(dec)", "address: reg_dec", "address: dec_reg", "address: reg_(decimal)",
  "address: reg_decimal", "address: decimal_reg", "address: start_address_(dec)", "address: start_address_dec",
  "address: dec_start_address", "address: start_address_(decimal)", "address: start_address_decimal",
  "address: decimal_start_address", "address: modbus_register_(dec)", "address: modbus_register_dec",
  "address: dec_modbus_register", "address: modbus_register_(decimal)", "address: modbus_register_decimal",
  "address: decimal_modbus_register", "wire_address: wire_address", "wire_address: address_(0_based)",
  "wire_address: address_0_based", "wire_address: 0_based_address", "wire_address: address_(zero_based)",
  "wire_address: address_zero_based", "wire_address: zero_based_address", "wire_address: address_(base_0)",
  "wire_address: address_base_0", "wire_address: base_0_address", "wire_address: register_(0_based)",
  "wire_address: register_0_based", "wire_address: 0_based_register", "wire_address: register_(zero_based)",
  "wire_address: register_zero_based", "wire_address: zero_based_register", "wire_address: register_(base_0)",
  "wire_address: register_base_0", "wire_address: base_0_register", "wire_address: modbus_address_(0_based)",
  "wire_address: modbus_address_0_based", "wire_address: 0_based_modbus_address",
  "wire_address: modbus_address_(zero_based)", "wire_address: modbus_address_zero_based",
  "wire_address: zero_based_modbus_address", "wire_address: modbus_address_(base_0)",
  "wire_address: modbus_address_base_0", "wire_address: base_0_modbus_address",
  "wire_address: register_address_(0_based)", "wire_address: register_address_0_based",
  "wire_address: 0_based_register_address", "wire_address: register_address_(zero_based)",
  "wire_address: register_address_zero_based", "wire_address: zero_based_register_address",
  "wire_address: register_address_(base_0)", "wire_address: register_address_base_0",
  "wire_address: base_0_register_address", "wire_address: addr_(0_based)", "wire_address: addr_0_based",
  "wire_address: 0_based_addr", "wire_address: addr_(zero_based)", "wire_address: addr_zero_based",
  "wire_address: zero_based_addr", "wire_address: addr_(base_0)", "wire_address: addr_base_0",
  "wire_address: base_0_addr", "wire_address: reg_(0_based)", "wire_address: reg_0_based", "wire_address: 0_based_reg",
  "wire_address: reg_(zero_based)", "wire_address: reg_zero_based", "wire_address: zero_based_reg",
  "wire_address: reg_(base_0)", "wire_address: reg_base_0", "wire_address: base_0_reg",
  "wire_address: start_address_(0_based)", "wire_address: start_address_0_based",
  "wire_address: 0_based_start_address", "wire_address: start_address_(zero_based)",
  "wire_address: start_address_zero_based", "wire_address: zero_based_start_address",
  "wire_address: start_address_(base_0)", "wire_address: start_address_base_0", "wire_address: base_0_start_address",
  "wire_address: modbus_register_(0_based)", "wire_address: modbus_register_0_based",
  "wire_address: 0_based_modbus_register", "wire_address: modbus_register_(zero_based)",
  "wire_address: modbus_register_zero_based", "wire_address: zero_based_modbus_register",
  "wire_address: modbus_register_(base_0)", "wire_address: modbus_register_base_0",
  "wire_address: base_0_modbus_register", "reference: reference", "reference: register_number",
  "reference: address_(1_based)", "reference: address_1_based", "reference: 1_based_address",
  "reference: address_(one_based)", "reference: address_one_based", "reference: one_based_address",
  "reference: address_(base_1)", "reference: address_base_1", "reference: base_1_address",
  "reference: register_(1_based)", "reference: register_1_based", "reference: 1_based_register",
  "reference: register_(one_based)", "reference: register_one_based", "reference: one_based_register",
  "reference: register_(base_1)", "reference: register_base_1", "reference: base_1_register",
  "reference: modbus_address_(1_based)", "reference: modbus_address_1_based", "reference: 1_based_modbus_address",
  "reference: modbus_address_(one_based)", "reference: modbus_address_one_based",
  "reference: one_based_modbus_address", "reference: modbus_address_(base_1)", "reference: modbus_address_base_1",
  "reference: base_1_modbus_address", "reference: register_address_(1_based)", "reference: register_address_1_based",
  "reference: 1_based_register_address", "reference: register_address_(one_based)",
  "reference: register_address_one_based", "reference: one_based_register_address",
  "reference: register_address_(base_1)", "reference: register_address_base_1", "reference: base_1_register_address",
  "reference: addr_(1_based)", "reference: addr_1_based", "reference: 1_based_addr", "reference: addr_(one_based)",
  "reference: addr_one_based", "reference: one_based_addr", "reference: addr_(base_1)", "reference: addr_base_1",
  "reference: base_1_addr", "reference: reg_(1_based)", "reference: reg_1_based", "reference: 1_based_reg",
  "reference: reg_(one_based)", "reference: reg_one_based", "reference: one_based_reg", "reference: reg_(base_1)",
  "reference: reg_base_1", "reference: base_1_reg", "reference: start_address_(1_based)",
  "reference: start_address_1_based", "reference: 1_based_start_address", "reference: start_address_(one_based)",
  "reference: start_address_one_based", "reference: one_based_start_address", "reference: start_address_(base_1)",
  "reference: start_address_base_1", "reference: base_1_start_address", "reference: modbus_register_(1_based)",
  "reference: modbus_register_1_based", "reference: 1_based_modbus_register", "reference: modbus_register_(one_based)",
  "reference: modbus_register_one_based", "reference: one_based_modbus_register",
  "reference: modbus_register_(base_1)", "reference: modbus_register_base_1", "reference: base_1_modbus_register",
  "hex_address: hex_address", "hex_address: address_(hex)", "hex_address: address_hex", "hex_address: register_(hex)",
  "hex_address: register_hex", "hex_address: hex_register", "hex_address: modbus_address_(hex)",
  "hex_address: modbus_address_hex", "hex_address: hex_modbus_address", "hex_address: register_address_(hex)",
  "hex_address: register_address_hex", "hex_address: hex_register_address", "hex_address: addr_(hex)",
  "hex_address: addr_hex", "hex_address: hex_addr", "hex_address: reg_(hex)", "hex_address: reg_hex",
  "hex_address: hex_reg", "hex_address: start_address_(hex)", "hex_address: start_address_hex",
  "hex_address: hex_start_address", "hex_address: modbus_register_(hex)", "hex_address: modbus_register_hex",
  "hex_address: hex_modbus_register", "table: table", "table: modbus_table", "table: register_type",
  "table: object_type", "table: area", "function: function", "function: function_code", "function: fc",
  "modbus_unit: modbus_unit", "modbus_unit: unit_id", "modbus_unit: unit_no", "modbus_unit: slave",
  "modbus_unit: slave_id", "modbus_unit: slave_address", "modbus_unit: slave_addr", "modbus_unit: slave_no",
  "modbus_unit: device_id", "modbus_unit: modbus_id", "unit: unit", "unit: units", "unit: engineering_unit",
  "unit: engineering_units", "unit: eng_unit", "unit: eng_units", "unit: uom", "type: type", "type: data_type",
  "type: datatype", "type: modbus_data_type", "type: format", "type: data_format", "order: order", "order: byte_order",
  "order: endianness", "order: endian", "word_order: word_order", "word_swap: word_swap", "word_swap: swap_words",
  "byte_swap: byte_swap", "byte_swap: swap_bytes", "scale: scale", "scale: multiplier", "scale: mult",
  "scale: scale_factor", "scale: scaling", "scale: scaling_factor", "scale: factor", "scale: resolution",
  "divisor: divisor", "divisor: divider", "offset: offset", "value_offset: value_offset", "raw_min: raw_min",
  "raw_min: raw_low", "raw_max: raw_max", "raw_max: raw_high", "eu_min: eu_min", "eu_min: eng_min", "eu_min: eu_low",
  "eu_max: eu_max", "eu_max: eng_max", "eu_max: eu_high", "invert: invert", "invert: inverted", "bit: bit",
  "bit: bit_number", "bit: bit_no", "bit: bit_position", "access: access", "access: r/w", "access: rw",
  "access: read/write", "read_only: read_only", "read_only: readonly", "host: host", "host: ip", "host: ip_address",
  "port: port", "port: tcp_port", "modbus_port_offset: modbus_port_offset", "command_address: command_address",
  "setpoint_address: setpoint_address", "select_address: select_address", "version: version"]
recording.meta: [key TEXT, value TEXT]
recording.points: [position INTEGER, point TEXT, kind TEXT, unit TEXT, rtu TEXT, wire_scale REAL]
recording.buses: [position INTEGER, bus TEXT]
recording.truth: [seq INTEGER, t REAL, stable INTEGER, collapsed INTEGER, points BLOB, vm_pu BLOB, va_deg BLOB]
recording.scans: [id INTEGER, seq INTEGER, t REAL, wire BLOB, quality BLOB, sigma BLOB]
recording.estimates: [scan INTEGER, t REAL, status TEXT, state TEXT, objective REAL, found TEXT, points BLOB,
  vm_pu BLOB, va_deg BLOB]
recording.commands: [t REAL, point TEXT, value REAL, source TEXT, refused TEXT]
recording.events: [t REAL, point TEXT, value INTEGER]
recording.alarms: [t REAL, event TEXT, kind TEXT, element TEXT, priority TEXT, state TEXT, text TEXT]
recording.log: [t REAL, source TEXT, text TEXT]
recording.timing: [t REAL, wall_s REAL, steps INTEGER, overruns INTEGER, p50_ms REAL, p99_ms REAL, max_ms REAL]
