# Source: T. M. L. de Assis, "Cálculo da Capacidade de Transmissão Dinâmica em Sistemas de Potência através de
# Ferramentas Integradas e Sistemas Inteligentes", D.Sc. thesis, COPPE/UFRJ, 2007, annex 1 and table 7.2.
#
# Each generator is a plant of four units. Not in the thesis:
# - the bases of 100 MVA and 60 Hz, and those of the generator buses, which are the WSCC system's;
# - the voltage set-points and taps, which come from an optimal power flow at the published dispatch;
# - the block diagrams. The stabiliser is Kw s / (1 + s Tw), so k is Kw / Tw: that form gives the published modes.
# Exciters, governors and stabilisers have no limits. In time, loads are constant impedances, as in the thesis.
version: 1
name: nine-bus
description: Three plants in two areas, whose transfer is limited by damping (Assis, 2007)
notes: ["The voltage set-points, the taps and the forms of the controls are inferred, not published."]
load_model: {p_impedance: 1, p_current: 0}

# The contingency and the dynamic criteria are those of section 7.1.1. The taps are fitted to table 4.5, and give the
# published static limit. The thesis has no static criteria for an outage, and its grid cannot lose most elements.
security:
  contingencies:
    - {id: fault at 7, fault: {bus: 7, for_s: 0.1}, branches: [5-7]}
  n1: {v_min_pu: 0.85, v_max_pu: 1.15, judge: listed}
  voltage: {min_margin_pct: 25}
  modes: {min_damping_pct: 5}
  transfer:
    from_area: 1
    to_area: 2
    held_taps: [{branch: 4-1, tap_pu: 1.09}, {branch: 7-2, tap_pu: 1.1}, {branch: 9-3, tap_pu: 1.09}]

areas:
  - {id: 1}
  - {id: 2}
buses:
  - {id: 1, base_kv: 16.5, area: 1, slack: true, v_min_pu: 0.95, v_max_pu: 1.05}
  - {id: 2, base_kv: 18, area: 2, v_min_pu: 0.95, v_max_pu: 1.05}
  - {id: 3, base_kv: 13.8, area: 2, v_min_pu: 0.95, v_max_pu: 1.05}
  - {id: 4, base_kv: 230, area: 1, v_min_pu: 0.95, v_max_pu: 1.05}
  - {id: 5, base_kv: 230, area: 1, v_min_pu: 0.95, v_max_pu: 1.05}
  - {id: 6, base_kv: 230, area: 1, v_min_pu: 0.95, v_max_pu: 1.05}
  - {id: 7, base_kv: 230, area: 2, v_min_pu: 0.95, v_max_pu: 1.05}
  - {id: 8, base_kv: 230, area: 2, v_min_pu: 0.95, v_max_pu: 1.05}
  - {id: 9, base_kv: 230, area: 2, v_min_pu: 0.95, v_max_pu: 1.05}
lines:
  - {from_bus: 4, to_bus: 5, r_pu: 0.01, x_pu: 0.085, b_pu: 0.176}
  - {from_bus: 4, to_bus: 6, r_pu: 0.017, x_pu: 0.092, b_pu: 0.158}
  - {from_bus: 5, to_bus: 7, r_pu: 0.032, x_pu: 0.161, b_pu: 0.306}
  - {from_bus: 6, to_bus: 9, r_pu: 0.039, x_pu: 0.17, b_pu: 0.358}
  - {from_bus: 7, to_bus: 8, r_pu: 0.0085, x_pu: 0.072, b_pu: 0.149}
  - {from_bus: 8, to_bus: 9, r_pu: 0.0119, x_pu: 0.1008, b_pu: 0.209}
transformers:
  - {from_bus: 4, to_bus: 1, x_pu: 0.0576, tap_pu: 1.048, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 7, to_bus: 2, x_pu: 0.0625, tap_pu: 1.092, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 9, to_bus: 3, x_pu: 0.0586, tap_pu: 1.074, tap_min_pu: 0.9, tap_max_pu: 1.1}
loads:
  - {bus: 5, p_mw: 187.5, q_mvar: 75}
  - {bus: 6, p_mw: 90, q_mvar: 30}
  - {bus: 8, p_mw: 400, q_mvar: 130}
generators:
  - bus: 1
    p_mw: 345.89
    vm_pu: 1.016
    p_min_mw: 90
    p_max_mw: 900
    q_min_mvar: -450
    q_max_mvar: 450
    rating_mva: 926.4
    dynamics:
      machine: {model: GEN5, h_s: 3.39, ra_pu: 0, xd_pu: 0.93, xq_pu: 0.69, xd1_pu: 0.302, xd2_pu: 0.245, td01_s: 8, td02_s: 0.03, tq02_s: 0.06}
      exciter: {model: SEXS, k: 50, ta_s: 0, tb_s: 0, te_s: 0.05, efd_min_pu: -9999, efd_max_pu: 9999}
      governor: {model: TGOV1, r_pu: 0.05, t1_s: 0.01, t2_s: 0, t3_s: 2, valve_min_pu: -9999, valve_max_pu: 9999}
      stabiliser: {model: STAB1, k: 6.666667, tw_s: 3, t1_s: 0.06, t2_s: 0.02, t3_s: 0.06, t4_s: 0.02, vs_max_pu: 9999}
  - bus: 2
    p_mw: 225
    vm_pu: 1.045
    p_min_mw: 50
    p_max_mw: 500
    q_min_mvar: -250
    q_max_mvar: 250
    rating_mva: 500
    dynamics:
      machine: {model: GEN5, h_s: 4.77, ra_pu: 0, xd_pu: 1.22, xq_pu: 1.16, xd1_pu: 0.174, xd2_pu: 0.134, td01_s: 8.97, td02_s: 0.03, tq02_s: 0.07}
      exciter: {model: SEXS, k: 50, ta_s: 0, tb_s: 0, te_s: 0.05, efd_min_pu: -9999, efd_max_pu: 9999}
      governor: {model: TGOV1, r_pu: 0.05, t1_s: 0.01, t2_s: 0, t3_s: 2, valve_min_pu: -9999, valve_max_pu: 9999}
      stabiliser: {model: STAB1, k: 6.666667, tw_s: 3, t1_s: 0.06, t2_s: 0.02, t3_s: 0.06, t4_s: 0.02, vs_max_pu: 9999}
  - bus: 3
    p_mw: 125
    vm_pu: 1.027
    p_min_mw: 75
    p_max_mw: 750
    q_min_mvar: -375
    q_max_mvar: 375
    rating_mva: 768
    dynamics:
      machine: {model: GEN5, h_s: 3.3, ra_pu: 0, xd_pu: 1.651, xq_pu: 1.59, xd1_pu: 0.232, xd2_pu: 0.171, td01_s: 5.9, td02_s: 0.03, tq02_s: 0.08}
      exciter: {model: SEXS, k: 50, ta_s: 0, tb_s: 0, te_s: 0.05, efd_min_pu: -9999, efd_max_pu: 9999}
      governor: {model: TGOV1, r_pu: 0.05, t1_s: 0.01, t2_s: 0, t3_s: 2, valve_min_pu: -9999, valve_max_pu: 9999}
      stabiliser: {model: STAB1, k: 6.666667, tw_s: 3, t1_s: 0.06, t2_s: 0.02, t3_s: 0.06, t4_s: 0.02, vs_max_pu: 9999}
