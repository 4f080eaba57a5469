# Source: Ivone Maria de Oliveira, "Modelagem, Ajuste de Parâmetros de Controle e Simulação de um Sistema Multiterminal
# de Transmissão em Corrente Contínua", M.Sc. dissertation, EFEI, 1996: its ANAREDE deck, with the filters of table 4.
# The gains are those of table 1 and section 6.4. Each l_h is the smoothing reactor and the bridges' transformers.
#
# Not in the dissertation: the current controller at Ibiúna, which takes over only when Foz falls short, has the gains
# of Foz; and Ibiúna holds its extinction angle behind a lag of 20 ms. The deck has no transformer resistance.
version: 1
name: foz-ibiuna-rio
description: One pole of the Itaipu link with a third terminal at Rio, between three infinite buses (Oliveira, 1996)
accuracy: {power_mw: 2}

buses:
  - {id: 85, name: FOZ-LINK-500, base_kv: 500, frequency_hz: 50, substation: foz}
  - {id: 86, name: IBIUNA-345, base_kv: 345, substation: ibiuna}
  - {id: 87, name: RIO-500, base_kv: 500, substation: rio}
  - {id: 88, name: INFINITA-345, base_kv: 345, slack: true}
  - {id: 89, name: INFINITA-500, base_kv: 500, slack: true}
  - {id: 1100, name: ITAIPU50-INF, base_kv: 500, frequency_hz: 50, slack: true}
lines:
  - {from_bus: 86, to_bus: 88, r_pu: 0.0024, x_pu: 0.0275}
  - {from_bus: 87, to_bus: 89, r_pu: 0.0037, x_pu: 0.0422}
  - {from_bus: 1100, to_bus: 85, r_pu: 0.00001, x_pu: 0.00001}
shunts:
  - {bus: 86, q_mvar: 400}
  - {bus: 87, q_mvar: 440}
generators:
  - {bus: 88, vm_pu: 0.986, rating_mva: 1.0e+7, dynamics: {machine: {model: GENCLS, h_s: 0}}}
  - {bus: 89, vm_pu: 1.009, rating_mva: 1.0e+7, dynamics: {machine: {model: GENCLS, h_s: 0}}}
  - {bus: 1100, vm_pu: 1, rating_mva: 1.0e+7, dynamics: {machine: {model: GENCLS, h_s: 0}}}

dc_nodes:
  - {id: 1, base_kv: 600}
  - {id: 2, base_kv: 600}
  - {id: 3, base_kv: 600}
  - {id: 4, base_kv: 600}
  - {id: 5, base_kv: 600}
  - {id: 6, base_kv: 600}
dc_lines:
  - {from_node: 1, to_node: 2, r_ohm: 10.47, l_h: 0.692}
  - {from_node: 2, to_node: 3, r_ohm: 10.45, l_h: 0.429}
electrodes: [{node: 4}, {node: 5}, {node: 6}]
converters:
  - id: foz
    bus: 85
    mode: rectifier
    pole_node: 1
    neutral_node: 4
    bridges: 4
    secondary_kv: 127.4
    xc_ohm: 6.147
    current_a: 2610
    vd_kv: 600
    angle_deg: 15
    angle_min_deg: 5
    tap_free: true
    tap_min_pu: 0.925
    tap_max_pu: 1.25
    rated_a: 2610
    l_h: 0.43
    kp_rad_per_ka: 0.68
    ki_rad_per_ka_s: 16.72
  - id: ibiuna
    bus: 86
    mode: inverter
    pole_node: 2
    neutral_node: 5
    bridges: 4
    secondary_kv: 122
    xc_ohm: 5.689
    angle_deg: 17
    angle_min_deg: 17
    tap_free: true
    tap_min_pu: 0.925
    tap_max_pu: 1.25
    rated_a: 2610
    l_h: 0.39
    kp_rad_per_ka: 0.68
    ki_rad_per_ka_s: 16.72
    inverter_holds: gamma
    gamma_lag_s: 0.02
  - id: rio
    bus: 87
    mode: inverter
    pole_node: 3
    neutral_node: 6
    bridges: 2
    secondary_kv: 238.5
    xc_ohm: 15.5133
    current_a: 1305
    angle_deg: 22
    angle_min_deg: 17
    tap_free: true
    tap_min_pu: 0.925
    tap_max_pu: 1.25
    rated_a: 1305
    l_h: 0.43
    kp_rad_per_ka: 0.7
    ki_rad_per_ka_s: 14.4
