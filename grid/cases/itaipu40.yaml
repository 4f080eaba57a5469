# Source: Mauro Prais, "Estimação de Estado em Sistemas de Potência CA/CC", M.Sc. thesis, COPPE/UFRJ, 1984,
# tables V.1 to V.3 (network) and V.4 and V.5 (meter accuracy). No parameter is tuned.
#
# Not in the thesis:
# - machine data, and the inductances and gains of the DC link: the emulator's typical values stand in;
# - the substations, which follow the bus names, and the breakers, which follow the single-bus rule;
# - the 18 kV of bus 410, which changes nothing in per unit;
# - the rated DC current, from I. M. de Oliveira, M.Sc. dissertation, EFEI, 1996.
# It gives no branch ratings and no reactive limits, so the case has none.
version: 1
name: itaipu40
description: The Itaipu HVDC link, two bipoles from a 50 Hz island to the 60 Hz São Paulo grid (Prais, 1984)
base_mva: 100
frequency_hz: 60
layout: single-bus
converter_q: approximate  # the formula of the thesis, which its published values follow
accuracy: {v_pu: 0.002, power_mw: 2, dc_voltage_kv: 2, dc_current_a: 6.67, converter_power_mw: 1}

substations:
  - {id: itaipu, name: Itaipu}
  - {id: margem-direita, name: Margem Direita}
  - {id: foz, name: Foz do Iguaçu}
  - {id: sao-roque, name: São Roque}
  - {id: tijuco-preto, name: Tijuco Preto}
  - {id: alto-da-serra-1, name: Alto da Serra 1}
  - {id: alto-da-serra-2, name: Alto da Serra 2}
  - {id: baixada, name: Baixada}
  - {id: henry-borden, name: Henry Borden}
  - {id: interlagos, name: Interlagos}
  - {id: leste, name: Leste}
  - {id: itapeti, name: Itapeti}
  - {id: piratininga, name: Piratininga}
  - {id: sul, name: Sul}
  - {id: agua-vermelha, name: Água Vermelha}
  - {id: capivara, name: Capivara}
  - {id: ilha-solteira, name: Ilha Solteira}
  - {id: jupia, name: Jupiá}
  - {id: araraquara, name: Araraquara}
  - {id: assis, name: Assis}
  - {id: bauru, name: Bauru}
  - {id: cabreuva, name: Cabreúva}
  - {id: embu-guacu, name: Embu-Guaçu}
  - {id: ribeirao-preto, name: Ribeirão Preto}
  - {id: santa-barbara, name: Santa Bárbara}
  - {id: bom-jardim, name: Bom Jardim}
  - {id: santo-angelo, name: Santo Ângelo}
  - {id: taubate, name: Taubaté}
  - {id: oeste-1, name: Oeste tap 1}
  - {id: oeste-2, name: Oeste tap 2}

buses:
  - {id: 68, name: S.Roque 20, base_kv: 20, substation: sao-roque}
  - {id: 69, name: S.Roque FCE, base_kv: 345, substation: sao-roque}
  - {id: 76, name: T.Preto 345, base_kv: 345, substation: tijuco-preto}
  - {id: 410, name: Itaipu GER, base_kv: 18, substation: itaipu, frequency_hz: 50, slack: true, va_deg: 0}
  - {id: 411, name: Itaipu 500, base_kv: 500, substation: itaipu, frequency_hz: 50}
  - {id: 412, name: MDIR 2-500, base_kv: 500, substation: margem-direita, frequency_hz: 50}
  - {id: 413, name: FOZ 500, base_kv: 500, substation: foz, frequency_hz: 50}
  - {id: 510, name: A.Serra 1, base_kv: 345, substation: alto-da-serra-1}
  - {id: 511, name: A.Serra 2, base_kv: 345, substation: alto-da-serra-2}
  - {id: 512, name: Baixada 345, base_kv: 345, substation: baixada}
  - {id: 513, name: Baixada 230, base_kv: 230, substation: baixada}
  - {id: 527, name: H.Borden 230, base_kv: 230, substation: henry-borden}
  - {id: 533, name: Interlag 345, base_kv: 345, substation: interlagos}
  - {id: 534, name: Interlag 230, base_kv: 230, substation: interlagos}
  - {id: 536, name: Leste 345, base_kv: 345, substation: leste}
  - {id: 539, name: Itapeti 345, base_kv: 345, substation: itapeti}
  - {id: 551, name: Piratini 230, base_kv: 230, substation: piratininga}
  - {id: 571, name: Sul 345, base_kv: 345, substation: sul}
  - {id: 600, name: Avermel 16.0, base_kv: 16, substation: agua-vermelha}
  - {id: 601, name: Capivara 14.4, base_kv: 14.4, substation: capivara}
  - {id: 602, name: I.Solteira 14.4, base_kv: 14.4, substation: ilha-solteira}
  - {id: 603, name: Jupia 13.8, base_kv: 13.8, substation: jupia, slack: true, va_deg: 5}
  - {id: 612, name: Araraqua 440, base_kv: 440, substation: araraquara}
  - {id: 614, name: Assis 440, base_kv: 440, substation: assis}
  - {id: 617, name: A.Vermelha 440, base_kv: 440, substation: agua-vermelha}
  - {id: 619, name: Bauru 440, base_kv: 440, substation: bauru}
  - {id: 621, name: Cabreuva 440, base_kv: 440, substation: cabreuva}
  - {id: 625, name: Capivara 440, base_kv: 440, substation: capivara}
  - {id: 627, name: Embuguacu 440, base_kv: 440, substation: embu-guacu}
  - {id: 628, name: Embuguacu 345, base_kv: 345, substation: embu-guacu}
  - {id: 633, name: I.Solteira 440, base_kv: 440, substation: ilha-solteira}
  - {id: 634, name: Jupia 440, base_kv: 440, substation: jupia}
  - {id: 638, name: R.Preto 440, base_kv: 440, substation: ribeirao-preto}
  - {id: 643, name: S.Barbara 440, base_kv: 440, substation: santa-barbara}
  - {id: 647, name: B.Jardim 440, base_kv: 440, substation: bom-jardim}
  - {id: 649, name: Sto.Angelo 440, base_kv: 440, substation: santo-angelo}
  - {id: 650, name: Sto.Angelo 345, base_kv: 345, substation: santo-angelo}
  - {id: 655, name: Taubate 440, base_kv: 440, substation: taubate}
  - {id: 660, name: T.Oeste Y2, base_kv: 440, substation: oeste-1}
  - {id: 674, name: T.Oeste Y2, base_kv: 440, substation: oeste-2}

# Circuits 476 and 478 have a tenth of the charging of similar lines; the published solution uses these values.
lines:
  - {from_bus: 69, to_bus: 76, circuit: 62, r_pu: 0.0019, x_pu: 0.0255, b_pu: 0.5963}
  - {from_bus: 69, to_bus: 76, circuit: 63, r_pu: 0.0019, x_pu: 0.0255, b_pu: 0.5963}
  - {from_bus: 69, to_bus: 533, circuit: 64, r_pu: 0.0007, x_pu: 0.0129, b_pu: 0.3153}
  - {from_bus: 69, to_bus: 533, circuit: 65, r_pu: 0.0007, x_pu: 0.0129, b_pu: 0.3153}
  - {from_bus: 76, to_bus: 512, circuit: 72, r_pu: 0.0009, x_pu: 0.0084, b_pu: 0.135}
  - {from_bus: 76, to_bus: 536, circuit: 73, r_pu: 0.001, x_pu: 0.0112, b_pu: 0.172}
  - {from_bus: 76, to_bus: 536, circuit: 74, r_pu: 0.001, x_pu: 0.0105, b_pu: 0.157}
  - {from_bus: 76, to_bus: 539, circuit: 75, r_pu: 0.0008, x_pu: 0.0068, b_pu: 0.12}
  - {from_bus: 411, to_bus: 412, circuit: 436, r_pu: 0, x_pu: 0.0002, b_pu: 0.02347}
  - {from_bus: 412, to_bus: 413, circuit: 438, r_pu: 0.0001, x_pu: 0.0008, b_pu: 0.08322}
  - {from_bus: 510, to_bus: 512, circuit: 475, r_pu: 0.0002, x_pu: 0.0019, b_pu: 0.0338}
  - {from_bus: 510, to_bus: 628, circuit: 476, r_pu: 0.0013, x_pu: 0.0124, b_pu: 0.02136}
  - {from_bus: 511, to_bus: 571, circuit: 477, r_pu: 0.0005, x_pu: 0.0047, b_pu: 0.0813}
  - {from_bus: 511, to_bus: 628, circuit: 478, r_pu: 0.0013, x_pu: 0.0124, b_pu: 0.02136}
  - {from_bus: 512, to_bus: 571, circuit: 481, r_pu: 0.0007, x_pu: 0.0066, b_pu: 0.1143}
  - {from_bus: 513, to_bus: 527, circuit: 482, r_pu: 0.0005, x_pu: 0.0044, b_pu: 0.013}
  - {from_bus: 513, to_bus: 527, circuit: 483, r_pu: 0.0005, x_pu: 0.0044, b_pu: 0.013}
  - {from_bus: 527, to_bus: 551, circuit: 502, r_pu: 0.0063, x_pu: 0.0337, b_pu: 0.0554}
  - {from_bus: 533, to_bus: 628, circuit: 510, r_pu: 0.0007, x_pu: 0.007, b_pu: 0.1284}
  - {from_bus: 533, to_bus: 628, circuit: 511, r_pu: 0.0007, x_pu: 0.007, b_pu: 0.1284}
  - {from_bus: 534, to_bus: 551, circuit: 512, r_pu: 0.0003, x_pu: 0.0016, b_pu: 0.0039}
  - {from_bus: 534, to_bus: 551, circuit: 513, r_pu: 0.0003, x_pu: 0.0016, b_pu: 0.0039}
  - {from_bus: 536, to_bus: 539, circuit: 515, r_pu: 0.0014, x_pu: 0.0149, b_pu: 0.228}
  - {from_bus: 539, to_bus: 650, circuit: 517, r_pu: 0.0004, x_pu: 0.0041, b_pu: 0.072}
  - {from_bus: 539, to_bus: 650, circuit: 518, r_pu: 0.0004, x_pu: 0.0041, b_pu: 0.072}
  - {from_bus: 612, to_bus: 617, circuit: 555, r_pu: 0.004, x_pu: 0.0538, b_pu: 2.9035}
  - {from_bus: 612, to_bus: 619, circuit: 556, r_pu: 0.0013, x_pu: 0.0172, b_pu: 1.0269}
  - {from_bus: 612, to_bus: 633, circuit: 557, r_pu: 0.0049, x_pu: 0.0612, b_pu: 3.9073}
  - {from_bus: 612, to_bus: 633, circuit: 558, r_pu: 0.0049, x_pu: 0.0612, b_pu: 3.9073}
  - {from_bus: 612, to_bus: 643, circuit: 559, r_pu: 0.0018, x_pu: 0.0235, b_pu: 1.3526}
  - {from_bus: 612, to_bus: 649, circuit: 560, r_pu: 0.0037, x_pu: 0.0467, b_pu: 2.9824}
  - {from_bus: 612, to_bus: 649, circuit: 561, r_pu: 0.0037, x_pu: 0.0467, b_pu: 2.9824}
  - {from_bus: 614, to_bus: 619, circuit: 568, r_pu: 0.0018, x_pu: 0.0233, b_pu: 1.339}
  - {from_bus: 614, to_bus: 625, circuit: 569, r_pu: 0.0014, x_pu: 0.018, b_pu: 1.0354}
  - {from_bus: 617, to_bus: 633, circuit: 572, r_pu: 0.0018, x_pu: 0.0241, b_pu: 1.3009}
  - {from_bus: 617, to_bus: 638, circuit: 573, r_pu: 0.0042, x_pu: 0.0568, b_pu: 3.0638}
  - {from_bus: 619, to_bus: 621, circuit: 576, r_pu: 0.003, x_pu: 0.0377, b_pu: 2.4089}
  - {from_bus: 619, to_bus: 621, circuit: 577, r_pu: 0.003, x_pu: 0.0377, b_pu: 2.4089}
  - {from_bus: 619, to_bus: 633, circuit: 578, r_pu: 0.0041, x_pu: 0.0512, b_pu: 3.2696}
  - {from_bus: 619, to_bus: 633, circuit: 579, r_pu: 0.0041, x_pu: 0.0512, b_pu: 3.2696}
  - {from_bus: 619, to_bus: 634, circuit: 580, r_pu: 0.004, x_pu: 0.0498, b_pu: 3.1778}
  - {from_bus: 619, to_bus: 634, circuit: 581, r_pu: 0.004, x_pu: 0.0498, b_pu: 3.1778}
  - {from_bus: 619, to_bus: 660, circuit: 582, r_pu: 0.0026, x_pu: 0.0326, b_pu: 2.084}
  - {from_bus: 619, to_bus: 674, circuit: 583, r_pu: 0.0026, x_pu: 0.0326, b_pu: 2.084}
  - {from_bus: 621, to_bus: 627, circuit: 588, r_pu: 0.0009, x_pu: 0.0121, b_pu: 0.7222}
  - {from_bus: 621, to_bus: 649, circuit: 590, r_pu: 0.0014, x_pu: 0.0185, b_pu: 1.111}
  - {from_bus: 627, to_bus: 649, circuit: 605, r_pu: 0.001, x_pu: 0.0124, b_pu: 0.742}
  - {from_bus: 627, to_bus: 660, circuit: 606, r_pu: 0.0013, x_pu: 0.0161, b_pu: 1.0246}
  - {from_bus: 627, to_bus: 674, circuit: 607, r_pu: 0.0013, x_pu: 0.0161, b_pu: 1.0246}
  - {from_bus: 633, to_bus: 634, circuit: 610, r_pu: 0.0007, x_pu: 0.0096, b_pu: 0.5744}
  - {from_bus: 638, to_bus: 643, circuit: 621, r_pu: 0.0023, x_pu: 0.0306, b_pu: 1.6497}
  - {from_bus: 643, to_bus: 647, circuit: 632, r_pu: 0.001, x_pu: 0.0133, b_pu: 0.7648}
  - {from_bus: 647, to_bus: 655, circuit: 640, r_pu: 0.0019, x_pu: 0.025, b_pu: 1.4382}
  - {from_bus: 649, to_bus: 655, circuit: 646, r_pu: 0.0012, x_pu: 0.016, b_pu: 0.9195}

transformers:
  - {from_bus: 69, to_bus: 68, circuit: 61, x_pu: 0.0095, tap_pu: 0.948}
  - {from_bus: 411, to_bus: 410, circuit: 435, x_pu: 0.0091, tap_pu: 1.024}
  - {from_bus: 512, to_bus: 513, circuit: 479, x_pu: 0.0136, tap_pu: 0.913}
  - {from_bus: 533, to_bus: 534, circuit: 507, x_pu: 0.0136, tap_pu: 0.913}
  - {from_bus: 617, to_bus: 600, circuit: 544, x_pu: 0.0082, tap_pu: 1}
  - {from_bus: 625, to_bus: 601, circuit: 545, x_pu: 0.0216, tap_pu: 1}
  - {from_bus: 628, to_bus: 627, circuit: 602, x_pu: 0.0024, tap_pu: 0.955}
  - {from_bus: 633, to_bus: 602, circuit: 546, x_pu: 0.0033, tap_pu: 1}
  - {from_bus: 634, to_bus: 603, circuit: 547, x_pu: 0.0096, tap_pu: 1}
  - {from_bus: 650, to_bus: 649, circuit: 643, x_pu: 0.0024, tap_pu: 0.955}

shunts:
  - {bus: 69, q_mvar: 974}
  - {bus: 76, q_mvar: 200}
  - {bus: 413, q_mvar: 698}
  - {bus: 612, q_mvar: -540}
  - {bus: 614, q_mvar: -180}
  - {bus: 619, q_mvar: -720}
  - {bus: 638, q_mvar: -180}

# A negative load is the infeed from a part of the grid that the case leaves out.
loads:
  - {bus: 76, p_mw: -1089, q_mvar: 167.9}
  - {bus: 411, p_mw: 99, q_mvar: 16.1}
  - {bus: 512, p_mw: 192.5, q_mvar: 13.2}
  - {bus: 513, p_mw: 43.1, q_mvar: 5.5}
  - {bus: 527, p_mw: -130, q_mvar: -59}
  - {bus: 533, p_mw: 913.7, q_mvar: -96.2}
  - {bus: 536, p_mw: 904, q_mvar: 169.1}
  - {bus: 539, p_mw: 569.8, q_mvar: 74.6}
  - {bus: 551, p_mw: 300.5, q_mvar: 26.6}
  - {bus: 571, p_mw: 1083, q_mvar: 124.9}
  - {bus: 612, p_mw: 299.9, q_mvar: 95.6}
  - {bus: 614, p_mw: 93, q_mvar: 30.8}
  - {bus: 617, p_mw: -289, q_mvar: -74}
  - {bus: 619, p_mw: -9.6, q_mvar: 81.1}
  - {bus: 621, p_mw: 1218, q_mvar: 163.3}
  - {bus: 625, p_mw: 129.9, q_mvar: 61.4}
  - {bus: 627, p_mw: 59.6, q_mvar: 6}
  - {bus: 634, p_mw: 74.8, q_mvar: -39.5}
  - {bus: 638, p_mw: 166.5, q_mvar: 76}
  - {bus: 643, p_mw: 497.4, q_mvar: 313.7}
  - {bus: 647, p_mw: 292.6, q_mvar: 5}
  - {bus: 649, p_mw: 175.1, q_mvar: 78.6}
  - {bus: 655, p_mw: 563.7, q_mvar: -13.2}
  - {bus: 660, p_mw: 0, q_mvar: -5.7}
  - {bus: 674, p_mw: 0, q_mvar: -5.7}

generators:
  - {bus: 68, p_mw: 0, vm_pu: 0.95, p_max_mw: 0}  # synchronous condenser
  - {bus: 410, p_mw: 1439.9, vm_pu: 1}
  - {bus: 600, p_mw: 1029, vm_pu: 1.05}
  - {bus: 601, p_mw: 555, vm_pu: 1.045}
  - {bus: 602, p_mw: 2980, vm_pu: 1.028}
  - {bus: 603, p_mw: 390.9, vm_pu: 1.045}

dc_nodes:
  - {id: 10, base_kv: 600}
  - {id: 11, base_kv: 600}
  - {id: 12, base_kv: 600}
  - {id: 20, base_kv: 600}
  - {id: 21, base_kv: 600}
  - {id: 22, base_kv: 600}
  - {id: 30, base_kv: 600}
  - {id: 31, base_kv: 600}
  - {id: 32, base_kv: 600}
  - {id: 40, base_kv: 600}
  - {id: 41, base_kv: 600}
  - {id: 42, base_kv: 600}

dc_lines:
  - {from_node: 11, to_node: 21, circuit: 11, r_ohm: 10.692}
  - {from_node: 12, to_node: 22, circuit: 12, r_ohm: 10.692}
  - {from_node: 31, to_node: 41, circuit: 21, r_ohm: 10.692}
  - {from_node: 32, to_node: 42, circuit: 22, r_ohm: 10.692}

electrodes:
  - {node: 10, r_ohm: 0.684}
  - {node: 20, r_ohm: 1.692}
  - {node: 30, r_ohm: 0.684}
  - {node: 40, r_ohm: 1.692}

# Each converter is one pole of two 12-pulse bridges. xc_ohm gives the published Rc of 23.400 and 21.744 ohm.
converters:
  - &rectifier
    id: 11
    bus: 413
    polarity: positive
    pole_node: 11
    neutral_node: 10
    mode: rectifier
    bridges: 4
    secondary_kv: 127.4
    xc_ohm: 6.12611
    p_mw: 335
    tap_pu: 1.125
    tap_min_pu: 0.925
    tap_max_pu: 1.25
    tap_step_pu: 0.0125
    rated_a: 2610
  - {<<: *rectifier, id: 12, bus: 413, polarity: negative, pole_node: 12, neutral_node: 10}
  - &inverter
    id: 21
    bus: 69
    polarity: positive
    pole_node: 21
    neutral_node: 20
    mode: inverter
    bridges: 4
    secondary_kv: 122
    xc_ohm: 5.69257
    angle_deg: 17
    tap_pu: 0.9875
    tap_min_pu: 0.925
    tap_max_pu: 1.25
    tap_step_pu: 0.0125
    rated_a: 2610
  - {<<: *inverter, id: 22, bus: 69, polarity: negative, pole_node: 22, neutral_node: 20}
  - {<<: *rectifier, id: 31, bus: 413, polarity: positive, pole_node: 31, neutral_node: 30}
  - {<<: *rectifier, id: 32, bus: 413, polarity: negative, pole_node: 32, neutral_node: 30}
  - {<<: *inverter, id: 41, bus: 69, polarity: positive, pole_node: 41, neutral_node: 40}
  - {<<: *inverter, id: 42, bus: 69, polarity: negative, pole_node: 42, neutral_node: 40}
