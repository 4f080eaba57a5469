# Source: T. M. L. de Assis, "Cálculo da Capacidade de Transmissão Dinâmica em Sistemas de Potência através de
# Ferramentas Integradas e Sistemas Inteligentes", D.Sc. thesis, COPPE/UFRJ, 2007, annex 2 and table 7.19.
#
# Each generator is a plant of several units. Bus 235 stands for the Southeast. The thesis gives no base voltages and
# no branch ratings, so the case has none. What else it leaves out, or cannot mean as printed:
# - The base is taken as 100 MVA, and each tap as at the from bus. The two areas are the sides of the lines 5500-5580,
#   5510-5580 and 6444-235.
# - Voltage set-points and taps are computed, to stay near 1.02 pu and 1. The output of 5030, 5032, 5520, 5522 and 7206
#   is fitted to the published export of -216 MW and import of 1,368 MW.
# - Plant 6425 has five units, not four, as its published dispatches need. The limits of 5520 are assumed, and 5030
#   and 5032 have twice the printed maximum. The rows printed as "5020" and "5009" are read as 5520 and 5016.
# - Xq of the condenser at 6405 is 0.9. With the printed 1.9, above its Xd, it cannot hold the 90 Mvar that it absorbs.
# - The controls are judged from their lists of parameters. Exciter models 1 to 4 are SEXS, EXPI, ESST1A and ESDC1A;
#   governor models 2 and 3 are HYGOV and HYPI; stabiliser models 1 to 4 are STAB1 (with k = Kw / Tw, as in nine-bus),
#   PSS2A, and ST2CUT with two inputs and with one. A gate opens as fast as it closes.
#   Exciter model 2 could also be a DC machine; the base case would then lose step in the thesis's contingency.
# In time, loads are constant impedances, as in the thesis.
version: 1
name: north-northeast205
description: The Brazilian North-Northeast interconnection, with 18 plants and 6 condensers (Assis, 2007)
notes: ["The voltage set-points, the taps and the forms of the controls are inferred, not published."]
load_model: {p_impedance: 1, p_current: 0}

# Section 7.3.1. The fault's impedance is not published: it is taken as bolted, with Z0 = Z1.
security:
  contingencies:
    - {id: fault at 5570, fault: {bus: 5570, kind: phase-earth, for_s: 0.1}, branches: [5570-5572]}
  n1: {v_min_pu: 0.85, v_max_pu: 1.15, judge: listed}
  voltage: {min_margin_pct: 25}
  modes: {min_damping_pct: 5}
  transfer:
    from_area: northeast
    to_area: rest
    metered: sending
    generators: [5015, 5016, 5022, 5051, 5054, 5061, 6294, 6419, 6420, 6422, 6424, 6425]
    free_taps: true
    cap_pct: 90
    redispatch_pct: 20

areas:
  - {id: northeast}
  - {id: rest, name: "North and Southeast"}
buses:
  - {id: 235, area: rest, slack: true, vm_pu: 1.01193, va_deg: 0}
  - {id: 5001, area: northeast, vm_pu: 1.03507, va_deg: 20.536}
  - {id: 5003, area: northeast, vm_pu: 1.02651, va_deg: 19.016}
  - {id: 5004, area: northeast, vm_pu: 1.02646, va_deg: 19.688}
  - {id: 5005, area: northeast, vm_pu: 1.02145, va_deg: 19.688}
  - {id: 5006, area: northeast, vm_pu: 1.02145, va_deg: 19.688}
  - {id: 5007, area: northeast, vm_pu: 1.02145, va_deg: 19.688}
  - {id: 5009, area: northeast, vm_pu: 1.02028, va_deg: 19.016}
  - {id: 5010, area: northeast, vm_pu: 1.0204, va_deg: 18.598}
  - {id: 5015, area: northeast, vm_pu: 1.01788, va_deg: 23.56}
  - {id: 5016, area: northeast, vm_pu: 1.01797, va_deg: 24.61}
  - {id: 5017, area: northeast, vm_pu: 1.02146, va_deg: 19.016}
  - {id: 5018, area: northeast, vm_pu: 1.02145, va_deg: 19.688}
  - {id: 5022, area: northeast, vm_pu: 1.02029, va_deg: 25.748}
  - {id: 5023, area: northeast, vm_pu: 1.02338, va_deg: 20.536}
  - {id: 5024, area: northeast, vm_pu: 1.02338, va_deg: 20.536}
  - {id: 5025, area: northeast, vm_pu: 1.02338, va_deg: 20.536}
  - {id: 5026, area: northeast, vm_pu: 1.02338, va_deg: 20.536}
  - {id: 5027, area: northeast, vm_pu: 1.02338, va_deg: 20.536}
  - {id: 5028, area: northeast, vm_pu: 1.02653, va_deg: 20.34}
  - {id: 5029, area: northeast, vm_pu: 1.02658, va_deg: 19.668}
  - {id: 5030, area: northeast, vm_pu: 1.01835, va_deg: 26.101}
  - {id: 5031, area: northeast, vm_pu: 1.02148, va_deg: 19.668}
  - {id: 5032, area: northeast, vm_pu: 1.01833, va_deg: 26.773}
  - {id: 5033, area: northeast, vm_pu: 1.02146, va_deg: 20.34}
  - {id: 5050, area: northeast, vm_pu: 1.03155, va_deg: 18.722}
  - {id: 5051, area: northeast, vm_pu: 1.01722, va_deg: 22.428}
  - {id: 5052, area: northeast, vm_pu: 1.02259, va_deg: 18.722}
  - {id: 5053, area: northeast, vm_pu: 1.02259, va_deg: 18.722}
  - {id: 5054, area: northeast, vm_pu: 1.01722, va_deg: 22.428}
  - {id: 5055, area: northeast, vm_pu: 1.02259, va_deg: 18.722}
  - {id: 5056, area: northeast, vm_pu: 1.02259, va_deg: 18.722}
  - {id: 5060, area: northeast, vm_pu: 1.04442, va_deg: 21.564}
  - {id: 5061, area: northeast, vm_pu: 1.02716, va_deg: 26.884}
  - {id: 5062, area: northeast, vm_pu: 1.0255, va_deg: 21.564}
  - {id: 5063, area: northeast, vm_pu: 1.0255, va_deg: 21.564}
  - {id: 5064, area: northeast, vm_pu: 1.0255, va_deg: 21.564}
  - {id: 5065, area: northeast, vm_pu: 1.0255, va_deg: 21.564}
  - {id: 5066, area: northeast, vm_pu: 1.0255, va_deg: 21.564}
  - {id: 5100, area: northeast, vm_pu: 1.0212, va_deg: 11.775}
  - {id: 5101, area: northeast, vm_pu: 1.02769, va_deg: 8.965}
  - {id: 5140, area: northeast, vm_pu: 1.00596, va_deg: 5.124}
  - {id: 5141, area: northeast, vm_pu: 1.01266, va_deg: 2.313}
  - {id: 5142, area: northeast, vm_pu: 1.00975, va_deg: 2.346}
  - {id: 5144, area: northeast, vm_pu: 0.99609, va_deg: 2.313}
  - {id: 5145, area: northeast, vm_pu: 1.0364, va_deg: 2.313}
  - {id: 5147, area: northeast, vm_pu: 1.0364, va_deg: 2.313}
  - {id: 5281, area: northeast, vm_pu: 1.01291, va_deg: 3.152}
  - {id: 5300, area: northeast, vm_pu: 1.00785, va_deg: 9.539}
  - {id: 5301, area: northeast, vm_pu: 1.00714, va_deg: 7.959}
  - {id: 5401, area: northeast, vm_pu: 1.03184, va_deg: 11.101}
  - {id: 5408, area: northeast, vm_pu: 1.03209, va_deg: 9.632}
  - {id: 5411, area: northeast, vm_pu: 1.02884, va_deg: 8.162}
  - {id: 5428, area: northeast, vm_pu: 1.04238, va_deg: 2.699}
  - {id: 5451, area: northeast, vm_pu: 1.02903, va_deg: -0.802}
  - {id: 5480, area: northeast, vm_pu: 1.04177, va_deg: 0.653}
  - {id: 5500, area: northeast, vm_pu: 1.01999, va_deg: 4.79}
  - {id: 5501, area: northeast, vm_pu: 1.01101, va_deg: 2.907}
  - {id: 5502, area: northeast, vm_pu: 1.02286, va_deg: 3.598}
  - {id: 5504, area: northeast, vm_pu: 1.01713, va_deg: -0.654}
  - {id: 5505, area: northeast, vm_pu: 1.01883, va_deg: -2.205}
  - {id: 5506, area: northeast, vm_pu: 1.01934, va_deg: -0.169}
  - {id: 5507, area: northeast, vm_pu: 1.01789, va_deg: 0.792}
  - {id: 5509, area: northeast, vm_pu: 1.01935, va_deg: 3.598}
  - {id: 5510, area: northeast, vm_pu: 1.00697, va_deg: 13.756}
  - {id: 5511, area: northeast, vm_pu: 1.02263, va_deg: 13.724}
  - {id: 5520, area: northeast, vm_pu: 1.01725, va_deg: 18.924}
  - {id: 5521, area: northeast, vm_pu: 1.02059, va_deg: 13.724}
  - {id: 5522, area: northeast, vm_pu: 1.01724, va_deg: 20.177}
  - {id: 5550, area: rest, vm_pu: 0.99375, va_deg: -1.827}
  - {id: 5570, area: northeast, vm_pu: 1.04444, va_deg: 15.841}
  - {id: 5571, area: northeast, vm_pu: 1.01853, va_deg: 14.686}
  - {id: 5572, area: northeast, vm_pu: 1.04783, va_deg: 11.423}
  - {id: 5574, area: northeast, vm_pu: 1.01141, va_deg: 20.181}
  - {id: 5580, area: rest, vm_pu: 1.02279, va_deg: 8.159}
  - {id: 5581, area: rest, vm_pu: 1.01987, va_deg: 6.322}
  - {id: 5582, area: rest, vm_pu: 1.0178, va_deg: 6.322}
  - {id: 5585, area: rest, vm_pu: 1.02077, va_deg: 6.597}
  - {id: 5586, area: rest, vm_pu: 1.02289, va_deg: 6.322}
  - {id: 5588, area: rest, vm_pu: 1.02077, va_deg: 6.597}
  - {id: 5590, area: rest, vm_pu: 1.04363, va_deg: 12.18}
  - {id: 5591, area: rest, vm_pu: 1.02725, va_deg: 11.317}
  - {id: 5596, area: rest, vm_pu: 1.01041, va_deg: 11.317}
  - {id: 5671, area: northeast, vm_pu: 1.01256, va_deg: 10.925}
  - {id: 5681, area: northeast, vm_pu: 1.03849, va_deg: 13.157}
  - {id: 5701, area: northeast, vm_pu: 1.01933, va_deg: 10.477}
  - {id: 5711, area: northeast, vm_pu: 1.01809, va_deg: 10.274}
  - {id: 5720, area: northeast, vm_pu: 1.02205, va_deg: 12.061}
  - {id: 5721, area: northeast, vm_pu: 1.02169, va_deg: 10.19}
  - {id: 5722, area: northeast, vm_pu: 1.02, va_deg: 10}
  - {id: 5724, area: northeast, vm_pu: 1.02064, va_deg: 10.109}
  - {id: 5730, area: northeast, vm_pu: 1.01348, va_deg: 5.656}
  - {id: 5731, area: northeast, vm_pu: 1.00408, va_deg: -0.033}
  - {id: 5735, area: northeast, vm_pu: 1.01608, va_deg: 4.539}
  - {id: 5736, area: northeast, vm_pu: 1.01372, va_deg: -2.147}
  - {id: 5740, area: northeast, vm_pu: 1.01515, va_deg: 8.792}
  - {id: 5750, area: northeast, vm_pu: 1.00441, va_deg: 1.535}
  - {id: 5751, area: northeast, vm_pu: 1.00976, va_deg: -1.584}
  - {id: 5778, area: northeast, vm_pu: 1.05, va_deg: -1.584}
  - {id: 5782, area: northeast, vm_pu: 1.00106, va_deg: -1.574}
  - {id: 5961, area: northeast, vm_pu: 1.00958, va_deg: 5.596}
  - {id: 6200, area: northeast, vm_pu: 1.02124, va_deg: 19.016}
  - {id: 6201, area: northeast, vm_pu: 1.02179, va_deg: 18.598}
  - {id: 6202, area: northeast, vm_pu: 1.02146, va_deg: 19.016}
  - {id: 6203, area: northeast, vm_pu: 1.02122, va_deg: 14.744}
  - {id: 6233, area: northeast, vm_pu: 1.0188, va_deg: 14.612}
  - {id: 6250, area: northeast, vm_pu: 1.02085, va_deg: 18.478}
  - {id: 6252, area: northeast, vm_pu: 1.0178, va_deg: 14.651}
  - {id: 6253, area: northeast, vm_pu: 1.01646, va_deg: 14.506}
  - {id: 6255, area: northeast, vm_pu: 1.01823, va_deg: 14.558}
  - {id: 6264, area: northeast, vm_pu: 1.02068, va_deg: 14.71}
  - {id: 6294, area: northeast, vm_pu: 1.01354, va_deg: 21.464}
  - {id: 6296, area: northeast, vm_pu: 1.01907, va_deg: 18.107}
  - {id: 6297, area: northeast, vm_pu: 1.01907, va_deg: 18.107}
  - {id: 6298, area: northeast, vm_pu: 1.01907, va_deg: 18.107}
  - {id: 6299, area: northeast, vm_pu: 1.01907, va_deg: 18.107}
  - {id: 6300, area: northeast, vm_pu: 1.01585, va_deg: 18.107}
  - {id: 6301, area: northeast, vm_pu: 1.01855, va_deg: 15.528}
  - {id: 6311, area: northeast, vm_pu: 1.01541, va_deg: 12.56}
  - {id: 6321, area: northeast, vm_pu: 1.02197, va_deg: 9.593}
  - {id: 6331, area: northeast, vm_pu: 1.02542, va_deg: 7.465}
  - {id: 6341, area: northeast, vm_pu: 1.02735, va_deg: -0.62}
  - {id: 6342, area: northeast, vm_pu: 1.02043, va_deg: -2.025}
  - {id: 6349, area: northeast, vm_pu: 1.01565, va_deg: -1.713}
  - {id: 6350, area: northeast, vm_pu: 1.03097, va_deg: -2.257}
  - {id: 6351, area: northeast, vm_pu: 1.02543, va_deg: -2.257}
  - {id: 6359, area: northeast, vm_pu: 0.9986, va_deg: -1.301}
  - {id: 6361, area: northeast, vm_pu: 0.99999, va_deg: -7.564}
  - {id: 6365, area: northeast, vm_pu: 1.01457, va_deg: -8.487}
  - {id: 6368, area: northeast, vm_pu: 1.019, va_deg: -2.094}
  - {id: 6369, area: northeast, vm_pu: 1.0142, va_deg: -0.967}
  - {id: 6398, area: rest, vm_pu: 1.00827, va_deg: 0.547}
  - {id: 6400, area: rest, vm_pu: 1.04214, va_deg: 18.817}
  - {id: 6401, area: rest, vm_pu: 1.09012, va_deg: 13.896}
  - {id: 6402, area: rest, vm_pu: 1.03068, va_deg: 11.513}
  - {id: 6403, area: rest, vm_pu: 1.03075, va_deg: 11.562}
  - {id: 6404, area: rest, vm_pu: 1.03068, va_deg: 11.513}
  - {id: 6405, area: rest, vm_pu: 1.02311, va_deg: 13.896}
  - {id: 6406, area: rest, vm_pu: 1.02074, va_deg: 12.67}
  - {id: 6407, area: rest, vm_pu: 0.9835, va_deg: 2.415}
  - {id: 6408, area: rest, vm_pu: 1.02332, va_deg: 12.67}
  - {id: 6409, area: rest, vm_pu: 0.97437, va_deg: 1.007}
  - {id: 6410, area: rest, vm_pu: 1.03158, va_deg: 24.413}
  - {id: 6416, area: rest, vm_pu: 1.03693, va_deg: 22.415}
  - {id: 6419, area: rest, vm_pu: 1.02089, va_deg: 29.377}
  - {id: 6420, area: rest, vm_pu: 1.0206, va_deg: 29.955}
  - {id: 6422, area: rest, vm_pu: 1.0206, va_deg: 29.955}
  - {id: 6424, area: rest, vm_pu: 1.0202, va_deg: 32.729}
  - {id: 6425, area: rest, vm_pu: 1.02026, va_deg: 35.111}
  - {id: 6430, area: rest, vm_pu: 1.03244, va_deg: 25.272}
  - {id: 6444, area: northeast, vm_pu: 1.0047, va_deg: -0.721}
  - {id: 6455, area: rest, vm_pu: 1.02501, va_deg: 21.939}
  - {id: 6458, area: rest, vm_pu: 1.02501, va_deg: 21.939}
  - {id: 6460, area: rest, vm_pu: 0.92791, va_deg: 6.764}
  - {id: 6507, area: rest, vm_pu: 1.0472, va_deg: 16.28}
  - {id: 6509, area: rest, vm_pu: 1.04782, va_deg: 16.162}
  - {id: 6510, area: rest, vm_pu: 1.0362, va_deg: 16.44}
  - {id: 6511, area: rest, vm_pu: 1.03569, va_deg: 16.461}
  - {id: 6512, area: rest, vm_pu: 0.98601, va_deg: 5.575}
  - {id: 6513, area: rest, vm_pu: 1.01569, va_deg: 14.669}
  - {id: 6514, area: rest, vm_pu: 0.98521, va_deg: 5.536}
  - {id: 6515, area: rest, vm_pu: 1.01778, va_deg: 14.694}
  - {id: 6517, area: rest, vm_pu: 1.0078, va_deg: 4.11}
  - {id: 6521, area: rest, vm_pu: 1.06163, va_deg: 14.737}
  - {id: 6523, area: rest, vm_pu: 1.02766, va_deg: 13.274}
  - {id: 6525, area: rest, vm_pu: 1.0558, va_deg: 13.181}
  - {id: 6528, area: rest, vm_pu: 1.0558, va_deg: 13.181}
  - {id: 6531, area: rest, vm_pu: 1.02775, va_deg: 11.487}
  - {id: 6534, area: rest, vm_pu: 1.01904, va_deg: 10.106}
  - {id: 6541, area: rest, vm_pu: 0.99145, va_deg: 9.111}
  - {id: 6542, area: rest, vm_pu: 1.01323, va_deg: 7.589}
  - {id: 6543, area: rest, vm_pu: 0.99022, va_deg: 7.408}
  - {id: 6544, area: rest, vm_pu: 1.01413, va_deg: 8.275}
  - {id: 6545, area: rest, vm_pu: 0.99517, va_deg: 8.171}
  - {id: 6548, area: rest, vm_pu: 0.9911, va_deg: 7.468}
  - {id: 6549, area: rest, vm_pu: 0.99517, va_deg: 8.171}
  - {id: 6700, area: rest, vm_pu: 1.04526, va_deg: 13.655}
  - {id: 6701, area: rest, vm_pu: 1.04184, va_deg: 11.481}
  - {id: 6702, area: rest, vm_pu: 1.03945, va_deg: 17.554}
  - {id: 6703, area: rest, vm_pu: 1.04401, va_deg: 11.401}
  - {id: 7100, area: rest, vm_pu: 1.01705, va_deg: 4.672}
  - {id: 7101, area: rest, vm_pu: 1.00828, va_deg: 8.648}
  - {id: 7102, area: rest, vm_pu: 1.03124, va_deg: 0.848}
  - {id: 7103, area: rest, vm_pu: 1.00725, va_deg: 8.364}
  - {id: 7104, area: rest, vm_pu: 1.03035, va_deg: 1.001}
  - {id: 7200, area: rest, vm_pu: 1.01665, va_deg: 8.001}
  - {id: 7201, area: rest, vm_pu: 0.99976, va_deg: 11.956}
  - {id: 7202, area: rest, vm_pu: 1.02373, va_deg: 6.205}
  - {id: 7203, area: rest, vm_pu: 0.99894, va_deg: 11.839}
  - {id: 7204, area: rest, vm_pu: 1.01256, va_deg: 9.721}
  - {id: 7205, area: rest, vm_pu: 1.02402, va_deg: 6.092}
  - {id: 7206, area: rest, vm_pu: 1.01815, va_deg: 20.404}
  - {id: 7207, area: rest, vm_pu: 1.01675, va_deg: 15.088}
  - {id: 7208, area: rest, vm_pu: 1.03847, va_deg: 6.092}
  - {id: 7236, area: rest, vm_pu: 1.01623, va_deg: -2.609}
  - {id: 7237, area: rest, vm_pu: 1.01568, va_deg: -2.445}
  - {id: 7300, area: rest, vm_pu: 1.02686, va_deg: 9.914}
  - {id: 7301, area: rest, vm_pu: 1.00833, va_deg: 11.876}
  - {id: 7302, area: rest, vm_pu: 1.04058, va_deg: 7.991}
  - {id: 7303, area: rest, vm_pu: 1.00727, va_deg: 11.842}
  - {id: 7304, area: rest, vm_pu: 1.04029, va_deg: 8.067}
  - {id: 7591, area: rest, vm_pu: 1.00593, va_deg: 15.485}
  - {id: 7592, area: rest, vm_pu: 1.02804, va_deg: 13.481}
  - {id: 7593, area: rest, vm_pu: 1.00452, va_deg: 15.359}
  - {id: 7594, area: rest, vm_pu: 1.02751, va_deg: 13.43}
lines:
  - {from_bus: 235, to_bus: 6444, circuit: 1, r_pu: 0.0019, x_pu: 0.0274, b_pu: 3.8972}
  - {from_bus: 235, to_bus: 7236, circuit: 1, x_pu: -0.0064}
  - {from_bus: 235, to_bus: 7237, circuit: 1, x_pu: -0.0064}
  - {from_bus: 5001, to_bus: 5050, circuit: 1, r_pu: 0.0004, x_pu: 0.0047, b_pu: 0.4642}
  - {from_bus: 5001, to_bus: 5060, circuit: 1, r_pu: 0.0005, x_pu: 0.0068, b_pu: 0.674}
  - {from_bus: 5003, to_bus: 5029, circuit: 1, r_pu: 0.0011, x_pu: 0.0058, b_pu: 0.0101}
  - {from_bus: 5004, to_bus: 5028, circuit: 1, r_pu: 0.0011, x_pu: 0.0058, b_pu: 0.0101}
  - {from_bus: 5050, to_bus: 5408, circuit: 1, r_pu: 0.0021, x_pu: 0.0257, b_pu: 3.4326}
  - {from_bus: 5050, to_bus: 6300, circuit: 1, r_pu: 0.0027, x_pu: 0.0364, b_pu: 3.7248}
  - {from_bus: 5050, to_bus: 6300, circuit: 2, r_pu: 0.0029, x_pu: 0.0399, b_pu: 4.1144}
  - {from_bus: 5060, to_bus: 5100, circuit: 1, r_pu: 0.002, x_pu: 0.0252, b_pu: 2.6196}
  - {from_bus: 6203, to_bus: 6233, circuit: 1, r_pu: 0.1738, x_pu: 0.2555, b_pu: 0.0037}
  - {from_bus: 6203, to_bus: 6253, circuit: 1, r_pu: 0.0408, x_pu: 0.0622, b_pu: 0.001}
  - {from_bus: 6203, to_bus: 6264, circuit: 1, r_pu: 0.0048, x_pu: 0.0102, b_pu: 0.0002}
  - {from_bus: 6300, to_bus: 5572, circuit: 1, r_pu: 0.002, x_pu: 0.0268, b_pu: 2.7194}
  - {from_bus: 6301, to_bus: 6311, circuit: 1, r_pu: 0.0078, x_pu: 0.04, b_pu: 0.075}
  - {from_bus: 6301, to_bus: 6311, circuit: 2, r_pu: 0.0078, x_pu: 0.04, b_pu: 0.075}
  - {from_bus: 6201, to_bus: 6250, circuit: 1, r_pu: 0.0049, x_pu: 0.0159, b_pu: 0.0038}
  - {from_bus: 6233, to_bus: 6253, circuit: 1, r_pu: 0.0918, x_pu: 0.2294, b_pu: 0.0037}
  - {from_bus: 6253, to_bus: 6255, circuit: 1, r_pu: 0.0349, x_pu: 0.0703, b_pu: 0.0012}
  - {from_bus: 6255, to_bus: 6264, circuit: 1, r_pu: 0.0218, x_pu: 0.0457, b_pu: 0.0008}
  - {from_bus: 6311, to_bus: 6321, circuit: 1, r_pu: 0.0142, x_pu: 0.0728, b_pu: 0.1368}
  - {from_bus: 6311, to_bus: 6331, circuit: 1, r_pu: 0.027, x_pu: 0.139, b_pu: 0.2626}
  - {from_bus: 6321, to_bus: 6331, circuit: 1, r_pu: 0.013, x_pu: 0.0667, b_pu: 0.1252}
  - {from_bus: 6331, to_bus: 6341, circuit: 1, r_pu: 0.0385, x_pu: 0.2082, b_pu: 0.3642}
  - {from_bus: 6341, to_bus: 6351, circuit: 1, r_pu: 0.0506, x_pu: 0.2748, b_pu: 0.491}
  - {from_bus: 6351, to_bus: 6361, circuit: 1, r_pu: 0.0425, x_pu: 0.2218, b_pu: 0.4068}
  - {from_bus: 6444, to_bus: 6349, circuit: 1, r_pu: 0.0024, x_pu: 0.0349, b_pu: 4.9685}
  - {from_bus: 5001, to_bus: 5740, circuit: 1, r_pu: 0.0021, x_pu: 0.0268, b_pu: 2.7276}
  - {from_bus: 5003, to_bus: 5701, circuit: 1, r_pu: 0.0245, x_pu: 0.131, b_pu: 0.2268}
  - {from_bus: 5003, to_bus: 5711, circuit: 1, r_pu: 0.0296, x_pu: 0.1523, b_pu: 0.289}
  - {from_bus: 5004, to_bus: 5701, circuit: 1, r_pu: 0.0246, x_pu: 0.1315, b_pu: 0.2274}
  - {from_bus: 5004, to_bus: 5711, circuit: 1, r_pu: 0.0296, x_pu: 0.1523, b_pu: 0.289}
  - {from_bus: 5050, to_bus: 5740, circuit: 1, r_pu: 0.0031, x_pu: 0.031, b_pu: 3.2434}
  - {from_bus: 5060, to_bus: 5720, circuit: 1, r_pu: 0.0015, x_pu: 0.0203, b_pu: 2.0454}
  - {from_bus: 5701, to_bus: 5730, circuit: 1, r_pu: 0.0144, x_pu: 0.0765, b_pu: 0.1318}
  - {from_bus: 5701, to_bus: 5731, circuit: 1, r_pu: 0.0315, x_pu: 0.1686, b_pu: 0.293}
  - {from_bus: 5711, to_bus: 5721, circuit: 1, r_pu: 0.0079, x_pu: 0.0404, b_pu: 0.0758}
  - {from_bus: 5711, to_bus: 5721, circuit: 2, r_pu: 0.0079, x_pu: 0.0404, b_pu: 0.0758}
  - {from_bus: 5711, to_bus: 5961, circuit: 1, r_pu: 0.0142, x_pu: 0.0771, b_pu: 0.1274}
  - {from_bus: 5720, to_bus: 5750, circuit: 1, r_pu: 0.0023, x_pu: 0.0315, b_pu: 3.2192}
  - {from_bus: 5721, to_bus: 5722, circuit: 1, r_pu: 0.0022, x_pu: 0.0122, b_pu: 0.0212}
  - {from_bus: 5721, to_bus: 5724, circuit: 1, r_pu: 0.0014, x_pu: 0.0074, b_pu: 0.0126}
  - {from_bus: 5730, to_bus: 5782, circuit: 1, r_pu: 0.0223, x_pu: 0.1194, b_pu: 0.2062}
  - {from_bus: 5731, to_bus: 5782, circuit: 1, r_pu: 0.005, x_pu: 0.0265, b_pu: 0.0458}
  - {from_bus: 5740, to_bus: 5750, circuit: 1, r_pu: 0.002, x_pu: 0.0188, b_pu: 1.95}
  - {from_bus: 5740, to_bus: 5750, circuit: 2, r_pu: 0.0015, x_pu: 0.019, b_pu: 1.9254}
  - {from_bus: 5750, to_bus: 6369, circuit: 1, r_pu: 0.0011, x_pu: 0.0133, b_pu: 1.3545}
  - {from_bus: 5751, to_bus: 5782, circuit: 1, r_pu: 0.0046, x_pu: 0.0246, b_pu: 0.0426}
  - {from_bus: 5751, to_bus: 5782, circuit: 2, r_pu: 0.0045, x_pu: 0.0245, b_pu: 0.0406}
  - {from_bus: 5961, to_bus: 5782, circuit: 1, r_pu: 0.0261, x_pu: 0.1431, b_pu: 0.2374}
  - {from_bus: 6349, to_bus: 6359, circuit: 1, r_pu: 0.0017, x_pu: 0.0246, b_pu: 3.509}
  - {from_bus: 6359, to_bus: 6369, circuit: 1, r_pu: 0.0019, x_pu: 0.028, b_pu: 3.9903}
  - {from_bus: 5001, to_bus: 5100, circuit: 1, r_pu: 0.0022, x_pu: 0.0279, b_pu: 2.8468}
  - {from_bus: 5003, to_bus: 5101, circuit: 1, r_pu: 0.0398, x_pu: 0.2185, b_pu: 0.3678}
  - {from_bus: 5003, to_bus: 5101, circuit: 2, r_pu: 0.0397, x_pu: 0.2088, b_pu: 0.3852}
  - {from_bus: 5004, to_bus: 5101, circuit: 1, r_pu: 0.0397, x_pu: 0.2088, b_pu: 0.385}
  - {from_bus: 5004, to_bus: 5101, circuit: 2, r_pu: 0.02, x_pu: 0.1625, b_pu: 0.4946}
  - {from_bus: 5050, to_bus: 5100, circuit: 1, r_pu: 0.0031, x_pu: 0.031, b_pu: 3.2672}
  - {from_bus: 5060, to_bus: 5300, circuit: 1, r_pu: 0.0021, x_pu: 0.0278, b_pu: 2.7986}
  - {from_bus: 5100, to_bus: 5140, circuit: 1, r_pu: 0.0022, x_pu: 0.0213, b_pu: 2.207}
  - {from_bus: 5100, to_bus: 5140, circuit: 2, r_pu: 0.0017, x_pu: 0.0215, b_pu: 2.1868}
  - {from_bus: 5101, to_bus: 5141, circuit: 1, r_pu: 0.0309, x_pu: 0.1615, b_pu: 0.2948}
  - {from_bus: 5101, to_bus: 5142, circuit: 1, r_pu: 0.031, x_pu: 0.1614, b_pu: 0.296}
  - {from_bus: 5101, to_bus: 5281, circuit: 1, r_pu: 0.021, x_pu: 0.1144, b_pu: 0.1896}
  - {from_bus: 5101, to_bus: 5301, circuit: 1, r_pu: 0.0144, x_pu: 0.0735, b_pu: 0.1374}
  - {from_bus: 5101, to_bus: 5301, circuit: 2, r_pu: 0.0144, x_pu: 0.0735, b_pu: 0.1374}
  - {from_bus: 5101, to_bus: 5301, circuit: 3, r_pu: 0.0146, x_pu: 0.077, b_pu: 0.1342}
  - {from_bus: 5140, to_bus: 5300, circuit: 1, r_pu: 0.0017, x_pu: 0.0225, b_pu: 2.356}
  - {from_bus: 5141, to_bus: 5281, circuit: 1, r_pu: 0.0105, x_pu: 0.0571, b_pu: 0.0942}
  - {from_bus: 5003, to_bus: 5401, circuit: 1, r_pu: 0.0309, x_pu: 0.1625, b_pu: 0.2942}
  - {from_bus: 5003, to_bus: 5401, circuit: 2, r_pu: 0.0231, x_pu: 0.0919, b_pu: 0.5316}
  - {from_bus: 5004, to_bus: 5401, circuit: 1, r_pu: 0.0231, x_pu: 0.0919, b_pu: 0.5316}
  - {from_bus: 5401, to_bus: 5411, circuit: 1, r_pu: 0.0161, x_pu: 0.0807, b_pu: 0.1456}
  - {from_bus: 5401, to_bus: 5411, circuit: 2, r_pu: 0.0116, x_pu: 0.0457, b_pu: 0.2619}
  - {from_bus: 5401, to_bus: 5411, circuit: 3, r_pu: 0.0116, x_pu: 0.0457, b_pu: 0.2619}
  - {from_bus: 5408, to_bus: 5428, circuit: 1, r_pu: 0.0026, x_pu: 0.0297, b_pu: 3.9902}
  - {from_bus: 5428, to_bus: 5451, circuit: 1, r_pu: 0.0014, x_pu: 0.0155, b_pu: 2.03}
  - {from_bus: 5480, to_bus: 5451, circuit: 1, r_pu: 0.0014, x_pu: 0.0231, b_pu: 3.3908}
  - {from_bus: 5480, to_bus: 5451, circuit: 2, r_pu: 0.0014, x_pu: 0.0224, b_pu: 3.3047}
  - {from_bus: 5480, to_bus: 5500, circuit: 1, r_pu: 0.0032, x_pu: 0.0355, b_pu: 5.3658}
  - {from_bus: 5500, to_bus: 5480, circuit: 2, r_pu: 0.0021, x_pu: 0.0348, b_pu: 5.286}
  - {from_bus: 5500, to_bus: 5580, circuit: 1, r_pu: 0.0014, x_pu: 0.0226, b_pu: 3.293}
  - {from_bus: 5501, to_bus: 5502, circuit: 1, r_pu: 0.0046, x_pu: 0.0235, b_pu: 0.044}
  - {from_bus: 5501, to_bus: 5502, circuit: 2, r_pu: 0.0046, x_pu: 0.0235, b_pu: 0.044}
  - {from_bus: 5501, to_bus: 5511, circuit: 1, r_pu: 0.0359, x_pu: 0.1924, b_pu: 0.3376}
  - {from_bus: 5501, to_bus: 5511, circuit: 2, r_pu: 0.0361, x_pu: 0.192, b_pu: 0.3412}
  - {from_bus: 5570, to_bus: 5574, circuit: 1, x_pu: -0.0208}
  - {from_bus: 5571, to_bus: 5671, circuit: 1, r_pu: 0.0302, x_pu: 0.1615, b_pu: 0.2824}
  - {from_bus: 5571, to_bus: 5681, circuit: 1, r_pu: 0.0314, x_pu: 0.1673, b_pu: 0.2938}
  - {from_bus: 5572, to_bus: 5570, circuit: 1, x_pu: -0.0188}
  - {from_bus: 5574, to_bus: 5510, circuit: 1, r_pu: 0.0022, x_pu: 0.0297, b_pu: 3.0154}
  - {from_bus: 5580, to_bus: 5500, circuit: 2, r_pu: 0.0013, x_pu: 0.0221, b_pu: 3.2266}
  - {from_bus: 5580, to_bus: 5510, circuit: 1, r_pu: 0.002, x_pu: 0.0261, b_pu: 2.6328}
  - {from_bus: 5580, to_bus: 5550, circuit: 1, r_pu: 0.0029, x_pu: 0.0377, b_pu: 3.9274}
  - {from_bus: 5580, to_bus: 5550, circuit: 2, r_pu: 0.002, x_pu: 0.0313, b_pu: 4.6366}
  - {from_bus: 5582, to_bus: 5586, circuit: 1, x_pu: 0.0336}
  - {from_bus: 5585, to_bus: 5588, circuit: 1, x_pu: 0.1123}
  - {from_bus: 5590, to_bus: 6513, circuit: 1, x_pu: -0.0137}
  - {from_bus: 5590, to_bus: 6515, circuit: 1, x_pu: -0.0114}
  - {from_bus: 6507, to_bus: 6400, circuit: 1, x_pu: -0.007}
  - {from_bus: 6512, to_bus: 5580, circuit: 1, x_pu: -0.0137}
  - {from_bus: 6513, to_bus: 6512, circuit: 1, r_pu: 0.0037, x_pu: 0.0478, b_pu: 5.1029}
  - {from_bus: 6514, to_bus: 5580, circuit: 1, x_pu: -0.0114}
  - {from_bus: 6515, to_bus: 6514, circuit: 1, r_pu: 0.0025, x_pu: 0.0396, b_pu: 6.0232}
  - {from_bus: 6517, to_bus: 5580, circuit: 1, x_pu: -0.0122}
  - {from_bus: 6700, to_bus: 5590, circuit: 1, r_pu: 0.0004, x_pu: 0.0061, b_pu: 0.8719}
  - {from_bus: 6700, to_bus: 6702, circuit: 1, x_pu: -0.0122}
  - {from_bus: 6701, to_bus: 6700, circuit: 1, x_pu: -0.0079}
  - {from_bus: 6702, to_bus: 6517, circuit: 1, r_pu: 0.0026, x_pu: 0.0407, b_pu: 6.2201}
  - {from_bus: 6703, to_bus: 6700, circuit: 1, x_pu: -0.0079}
  - {from_bus: 6400, to_bus: 5590, circuit: 1, r_pu: 0.0018, x_pu: 0.0235, b_pu: 2.318}
  - {from_bus: 6400, to_bus: 5590, circuit: 2, r_pu: 0.0012, x_pu: 0.0192, b_pu: 2.7841}
  - {from_bus: 6400, to_bus: 6701, circuit: 1, r_pu: 0.0017, x_pu: 0.0263, b_pu: 3.871}
  - {from_bus: 6400, to_bus: 6703, circuit: 1, r_pu: 0.0017, x_pu: 0.0256, b_pu: 3.561}
  - {from_bus: 6401, to_bus: 6407, circuit: 1, r_pu: 0.0255, x_pu: 0.1382, b_pu: 0.2586}
  - {from_bus: 6402, to_bus: 6403, circuit: 1, x_pu: -0.0076}
  - {from_bus: 6402, to_bus: 6403, circuit: 2, x_pu: -0.0076}
  - {from_bus: 6402, to_bus: 6404, circuit: 1, x_pu: 0.0985}
  - {from_bus: 6402, to_bus: 6404, circuit: 2, x_pu: 0.0985}
  - {from_bus: 6407, to_bus: 6409, circuit: 1, r_pu: 0.0054, x_pu: 0.0292, b_pu: 0.0547}
  - {from_bus: 6410, to_bus: 6430, circuit: 1, x_pu: 0.008}
  - {from_bus: 6410, to_bus: 6460, circuit: 1, r_pu: 0.0021, x_pu: 0.034, b_pu: 5.075}
  - {from_bus: 6410, to_bus: 6510, circuit: 1, r_pu: 0.0023, x_pu: 0.0287, b_pu: 2.8481}
  - {from_bus: 6410, to_bus: 6511, circuit: 1, r_pu: 0.0015, x_pu: 0.0234, b_pu: 3.4206}
  - {from_bus: 6416, to_bus: 6521, circuit: 1, r_pu: 0.0238, x_pu: 0.1808, b_pu: 0.9467}
  - {from_bus: 6430, to_bus: 6460, circuit: 1, r_pu: 0.0032, x_pu: 0.0416, b_pu: 4.226}
  - {from_bus: 6430, to_bus: 6507, circuit: 1, r_pu: 0.0016, x_pu: 0.0241, b_pu: 3.353}
  - {from_bus: 6430, to_bus: 6509, circuit: 1, r_pu: 0.0015, x_pu: 0.023, b_pu: 3.35}
  - {from_bus: 6455, to_bus: 6458, circuit: 1, x_pu: 0.0389}
  - {from_bus: 6509, to_bus: 6400, circuit: 1, x_pu: -0.0069}
  - {from_bus: 6510, to_bus: 6400, circuit: 1, x_pu: -0.0088}
  - {from_bus: 6511, to_bus: 6400, circuit: 1, x_pu: -0.0071}
  - {from_bus: 6521, to_bus: 6528, circuit: 1, x_pu: 0.207}
  - {from_bus: 6521, to_bus: 6531, circuit: 1, r_pu: 0.0141, x_pu: 0.1049, b_pu: 0.5336}
  - {from_bus: 6525, to_bus: 6528, circuit: 1, x_pu: 0.1412}
  - {from_bus: 6531, to_bus: 6541, circuit: 1, r_pu: 0.0111, x_pu: 0.0825, b_pu: 0.4148}
  - {from_bus: 6541, to_bus: 6548, circuit: 1, x_pu: 0.0794}
  - {from_bus: 6541, to_bus: 6549, circuit: 1, x_pu: 0.0794}
  - {from_bus: 6543, to_bus: 6548, circuit: 1, x_pu: 0.1454}
  - {from_bus: 6545, to_bus: 6549, circuit: 1, x_pu: 0.1438}
  - {from_bus: 7100, to_bus: 7102, circuit: 1, x_pu: -0.0096}
  - {from_bus: 7100, to_bus: 7104, circuit: 1, x_pu: -0.0095}
  - {from_bus: 7101, to_bus: 7100, circuit: 1, x_pu: -0.0096}
  - {from_bus: 7102, to_bus: 7201, circuit: 1, r_pu: 0.0017, x_pu: 0.0267, b_pu: 3.9143}
  - {from_bus: 7103, to_bus: 7100, circuit: 1, x_pu: -0.0095}
  - {from_bus: 7104, to_bus: 7203, circuit: 1, r_pu: 0.0018, x_pu: 0.0268, b_pu: 4.035}
  - {from_bus: 7200, to_bus: 7208, circuit: 1, x_pu: 0.0742}
  - {from_bus: 7201, to_bus: 7200, circuit: 1, x_pu: -0.0095}
  - {from_bus: 7203, to_bus: 7200, circuit: 1, x_pu: -0.0095}
  - {from_bus: 7204, to_bus: 7200, circuit: 1, r_pu: 0.0002, x_pu: 0.004, b_pu: 0.387}
  - {from_bus: 7236, to_bus: 7101, circuit: 1, r_pu: 0.0017, x_pu: 0.027, b_pu: 3.9612}
  - {from_bus: 7237, to_bus: 7103, circuit: 1, r_pu: 0.0019, x_pu: 0.0276, b_pu: 4.074}
  - {from_bus: 7300, to_bus: 7301, circuit: 1, x_pu: -0.0095}
  - {from_bus: 7300, to_bus: 7303, circuit: 1, x_pu: -0.0095}
  - {from_bus: 7301, to_bus: 7200, circuit: 1, r_pu: 0.0011, x_pu: 0.0184, b_pu: 2.6583}
  - {from_bus: 7302, to_bus: 7300, circuit: 1, x_pu: -0.0095}
  - {from_bus: 7303, to_bus: 7200, circuit: 1, r_pu: 0.0013, x_pu: 0.0185, b_pu: 2.7044}
  - {from_bus: 7304, to_bus: 7300, circuit: 1, x_pu: -0.0095}
  - {from_bus: 7591, to_bus: 7302, circuit: 1, r_pu: 0.0022, x_pu: 0.0353, b_pu: 5.2969}
  - {from_bus: 7592, to_bus: 5590, circuit: 1, x_pu: -0.0064}
  - {from_bus: 7592, to_bus: 7591, circuit: 1, x_pu: -0.0095}
  - {from_bus: 7593, to_bus: 7304, circuit: 1, r_pu: 0.0024, x_pu: 0.0356, b_pu: 5.3969}
  - {from_bus: 7594, to_bus: 5590, circuit: 1, x_pu: -0.0064}
  - {from_bus: 7594, to_bus: 7593, circuit: 1, x_pu: -0.0095}
transformers:
  - {from_bus: 5001, to_bus: 5022, circuit: 1, x_pu: 0.0045, tap_pu: 1.00101471, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5001, to_bus: 5023, circuit: 1, x_pu: 0.0267, tap_pu: 1.0114166, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5001, to_bus: 5024, circuit: 1, x_pu: 0.0267, tap_pu: 1.0114166, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5001, to_bus: 5025, circuit: 1, x_pu: 0.0267, tap_pu: 1.0114166, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5001, to_bus: 5026, circuit: 1, x_pu: 0.0267, tap_pu: 1.0114166, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5001, to_bus: 5027, circuit: 1, x_pu: 0.0267, tap_pu: 1.0114166, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5003, to_bus: 5001, circuit: 1, x_pu: 0.0141, tap_pu: 0.98479369, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5003, to_bus: 5015, circuit: 1, x_pu: 0.0278, tap_pu: 0.99257885, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5003, to_bus: 5017, circuit: 1, x_pu: 0.0594, tap_pu: 1.00494304, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5003, to_bus: 6200, circuit: 1, x_pu: 0.0624, tap_pu: 1.0051547, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5003, to_bus: 6201, circuit: 1, x_pu: 0.0533, tap_pu: 1.0038443, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5003, to_bus: 6202, circuit: 1, x_pu: 0.0435, tap_pu: 1.00494304, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5004, to_bus: 5001, circuit: 1, x_pu: 0.0141, tap_pu: 0.98419398, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5004, to_bus: 5005, circuit: 1, x_pu: 0.2119, tap_pu: 1.00490736, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5004, to_bus: 5006, circuit: 1, x_pu: 0.2112, tap_pu: 1.00490736, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5004, to_bus: 5007, circuit: 1, x_pu: 0.2085, tap_pu: 1.00490736, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5004, to_bus: 5016, circuit: 1, x_pu: 0.0301, tap_pu: 0.99289967, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5004, to_bus: 5018, circuit: 1, x_pu: 0.0601, tap_pu: 1.00490736, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6200, to_bus: 5009, circuit: 1, x_pu: 0.1348, tap_pu: 1.00094618, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6201, to_bus: 5010, circuit: 1, x_pu: 0.1422, tap_pu: 1.00136154, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6203, to_bus: 5003, circuit: 1, x_pu: 0.1256, tap_pu: 1.01670524, tap_min_pu: 0.9, tap_max_pu: 1.38}
  - {from_bus: 5028, to_bus: 5032, circuit: 1, x_pu: 0.0589, tap_pu: 0.99419688, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5028, to_bus: 5033, circuit: 1, x_pu: 0.1175, tap_pu: 1.00495734, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5029, to_bus: 5030, circuit: 1, x_pu: 0.0589, tap_pu: 0.9942979, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5029, to_bus: 5031, circuit: 1, x_pu: 0.1175, tap_pu: 1.00499897, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5050, to_bus: 5051, circuit: 1, x_pu: 0.0137, tap_pu: 0.9900423, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5050, to_bus: 5052, circuit: 1, x_pu: 0.0411, tap_pu: 1.00875961, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5050, to_bus: 5053, circuit: 1, x_pu: 0.0411, tap_pu: 1.00875961, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5050, to_bus: 5054, circuit: 1, x_pu: 0.0137, tap_pu: 0.9900423, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5050, to_bus: 5055, circuit: 1, x_pu: 0.0411, tap_pu: 1.00875961, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5050, to_bus: 5056, circuit: 1, x_pu: 0.0411, tap_pu: 1.00875961, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5060, to_bus: 5061, circuit: 1, x_pu: 0.0036, tap_pu: 1.02343592, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5060, to_bus: 5062, circuit: 1, x_pu: 0.025, tap_pu: 1.01845137, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5060, to_bus: 5063, circuit: 1, x_pu: 0.0257, tap_pu: 1.01845137, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5060, to_bus: 5064, circuit: 1, x_pu: 0.0255, tap_pu: 1.01845137, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5060, to_bus: 5065, circuit: 1, x_pu: 0.0259, tap_pu: 1.01845137, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5060, to_bus: 5066, circuit: 1, x_pu: 0.0251, tap_pu: 1.01845137, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6300, to_bus: 6294, circuit: 1, x_pu: 0.0095, tap_pu: 0.97656843, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6300, to_bus: 6296, circuit: 1, x_pu: 0.057, tap_pu: 0.99683714, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6300, to_bus: 6297, circuit: 1, x_pu: 0.057, tap_pu: 0.99683714, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6300, to_bus: 6298, circuit: 1, x_pu: 0.057, tap_pu: 0.99683714, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6300, to_bus: 6299, circuit: 1, x_pu: 0.057, tap_pu: 0.99683714, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6301, to_bus: 6300, circuit: 1, x_pu: 0.0356, tap_pu: 0.9975112, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6301, to_bus: 6300, circuit: 2, x_pu: 0.0356, tap_pu: 0.9975112, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6250, to_bus: 6252, circuit: 1, x_pu: 0.998, tap_pu: 0.99674738, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6250, to_bus: 6252, circuit: 2, x_pu: 0.95, tap_pu: 0.99674738, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6252, to_bus: 6253, circuit: 1, x_pu: 0.0184, tap_pu: 1.00116677, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6342, to_bus: 6341, circuit: 1, x_pu: 0.1109, tap_pu: 0.99852615, tap_min_pu: 0.9, tap_max_pu: 1.18}
  - {from_bus: 6351, to_bus: 6349, circuit: 1, x_pu: 0.027, tap_pu: 1.00776935, tap_min_pu: 0.79, tap_max_pu: 1.2}
  - {from_bus: 6351, to_bus: 6349, circuit: 2, x_pu: 0.027, tap_pu: 1.00776935, tap_min_pu: 0.79, tap_max_pu: 1.2}
  - {from_bus: 6351, to_bus: 6350, circuit: 1, x_pu: 0.1525, tap_pu: 1.03369877, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6365, to_bus: 6361, circuit: 1, x_pu: 0.0928, tap_pu: 1.01803406, tap_min_pu: 0.85, tap_max_pu: 1.38}
  - {from_bus: 5721, to_bus: 5720, circuit: 1, x_pu: 0.0127, tap_pu: 1.00877731, tap_min_pu: 0.77, tap_max_pu: 1.17}
  - {from_bus: 5730, to_bus: 5735, circuit: 1, x_pu: 0.55, tap_pu: 0.98621329, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5731, to_bus: 5736, circuit: 1, x_pu: 0.64, tap_pu: 0.97763936, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5751, to_bus: 5750, circuit: 1, x_pu: 0.0139, tap_pu: 1.01667927, tap_min_pu: 0.77, tap_max_pu: 1.17}
  - {from_bus: 5751, to_bus: 5750, circuit: 2, x_pu: 0.0139, tap_pu: 1.01667927, tap_min_pu: 0.77, tap_max_pu: 1.17}
  - {from_bus: 5751, to_bus: 5750, circuit: 3, x_pu: 0.0138, tap_pu: 1.01667927, tap_min_pu: 0.77, tap_max_pu: 1.17}
  - {from_bus: 5751, to_bus: 5750, circuit: 4, x_pu: 0.0122, tap_pu: 1.01667927, tap_min_pu: 0.77, tap_max_pu: 1.17}
  - {from_bus: 5751, to_bus: 5778, circuit: 1, x_pu: 0.0411, tap_pu: 1.08191485, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6368, to_bus: 6369, circuit: 1, x_pu: 0.0135, tap_pu: 1.00169948, tap_min_pu: 0.79, tap_max_pu: 1.2}
  - {from_bus: 6368, to_bus: 6369, circuit: 2, x_pu: 0.0135, tap_pu: 1.00169948, tap_min_pu: 0.79, tap_max_pu: 1.2}
  - {from_bus: 5101, to_bus: 5100, circuit: 1, x_pu: 0.0177, tap_pu: 1.00622776, tap_min_pu: 0.87, tap_max_pu: 1.04}
  - {from_bus: 5101, to_bus: 5100, circuit: 2, x_pu: 0.0177, tap_pu: 1.00622776, tap_min_pu: 0.87, tap_max_pu: 1.04}
  - {from_bus: 5141, to_bus: 5140, circuit: 1, x_pu: 0.014, tap_pu: 1.00654703, tap_min_pu: 0.77, tap_max_pu: 1.17}
  - {from_bus: 5141, to_bus: 5140, circuit: 2, x_pu: 0.014, tap_pu: 1.00654703, tap_min_pu: 0.77, tap_max_pu: 1.17}
  - {from_bus: 5141, to_bus: 5144, circuit: 1, x_pu: -0.0003, tap_pu: 1.01605041, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5142, to_bus: 5140, circuit: 1, x_pu: 0.014, tap_pu: 1.01377131, tap_min_pu: 0.77, tap_max_pu: 1.17}
  - {from_bus: 5142, to_bus: 5140, circuit: 2, x_pu: 0.0122, tap_pu: 1.01377131, tap_min_pu: 0.77, tap_max_pu: 1.17}
  - {from_bus: 5144, to_bus: 5145, circuit: 1, x_pu: 0.0828, tap_pu: 1.04574983, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5144, to_bus: 5147, circuit: 1, x_pu: 0.0828, tap_pu: 1.04574983, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5301, to_bus: 5300, circuit: 1, x_pu: 0.0126, tap_pu: 1.00538671, tap_min_pu: 0.84, tap_max_pu: 1.15}
  - {from_bus: 5301, to_bus: 5300, circuit: 2, x_pu: 0.0126, tap_pu: 1.00538671, tap_min_pu: 0.84, tap_max_pu: 1.15}
  - {from_bus: 5408, to_bus: 5411, circuit: 1, x_pu: 0.0127, tap_pu: 1.00801153, tap_min_pu: 0.86, tap_max_pu: 1.29}
  - {from_bus: 5501, to_bus: 5504, circuit: 1, x_pu: 0.324, tap_pu: 0.98574421, tap_min_pu: 0.9, tap_max_pu: 1.02}
  - {from_bus: 5501, to_bus: 5507, circuit: 1, x_pu: 0.3143, tap_pu: 0.99044291, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5507, to_bus: 5506, circuit: 1, x_pu: 0.143, tap_pu: 0.99774885, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5504, to_bus: 5505, circuit: 1, x_pu: 0.1408, tap_pu: 0.99594194, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5502, to_bus: 5500, circuit: 1, x_pu: 0.035, tap_pu: 1.01738663, tap_min_pu: 0.86, tap_max_pu: 1.17}
  - {from_bus: 5502, to_bus: 5500, circuit: 2, x_pu: 0.035, tap_pu: 1.01738663, tap_min_pu: 0.86, tap_max_pu: 1.17}
  - {from_bus: 5502, to_bus: 5509, circuit: 1, x_pu: 0.0825, tap_pu: 0.99774413, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5511, to_bus: 5510, circuit: 1, x_pu: 0.0344, tap_pu: 1.01855199, tap_min_pu: 0.89, tap_max_pu: 1.14}
  - {from_bus: 5511, to_bus: 5520, circuit: 1, x_pu: 0.0952, tap_pu: 0.9903755, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5511, to_bus: 5521, circuit: 1, x_pu: 0.2008, tap_pu: 1.00200214, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5511, to_bus: 5522, circuit: 1, x_pu: 0.0952, tap_pu: 0.9903973, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5571, to_bus: 5570, circuit: 1, x_pu: 0.0348, tap_pu: 0.96125551, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5580, to_bus: 5588, circuit: 1, x_pu: 0.0243, tap_pu: 1.00694758, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5581, to_bus: 5582, circuit: 1, x_pu: 0.0016, tap_pu: 1.00227416, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5581, to_bus: 5588, circuit: 1, x_pu: 0.0043, tap_pu: 0.99816447, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5590, to_bus: 5591, circuit: 1, x_pu: 0.0111, tap_pu: 0.9885217, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 5591, to_bus: 5596, circuit: 1, x_pu: 0.0272, tap_pu: 0.962804, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6400, to_bus: 6408, circuit: 1, x_pu: 0.0407, tap_pu: 0.95277413, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6401, to_bus: 6402, circuit: 1, x_pu: 0.3712, tap_pu: 1.05293953, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6401, to_bus: 6402, circuit: 2, x_pu: 0.3712, tap_pu: 1.05293953, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6401, to_bus: 6405, circuit: 1, x_pu: 0.0618, tap_pu: 1.01173989, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6401, to_bus: 6408, circuit: 1, x_pu: -0.0077, tap_pu: 1.05254833, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6406, to_bus: 6408, circuit: 1, x_pu: 0.0593, tap_pu: 0.99747997, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6407, to_bus: 6398, circuit: 1, x_pu: 0.2253, tap_pu: 0.9562706, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6410, to_bus: 6419, circuit: 1, x_pu: 0.0115, tap_pu: 1.00305575, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6410, to_bus: 6420, circuit: 1, x_pu: 0.0172, tap_pu: 1.00205, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6410, to_bus: 6422, circuit: 1, x_pu: 0.0172, tap_pu: 1.00205, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6410, to_bus: 6458, circuit: 1, x_pu: 0.0288, tap_pu: 1.01896048, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6416, to_bus: 6458, circuit: 1, x_pu: -0.0056, tap_pu: 1.01419971, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6430, to_bus: 6424, circuit: 1, x_pu: 0.0157, tap_pu: 1.00067564, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6430, to_bus: 6425, circuit: 1, x_pu: 0.0118, tap_pu: 1.00089242, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6523, to_bus: 6528, circuit: 1, x_pu: -0.0122, tap_pu: 0.97304622, tap_min_pu: 0.91, tap_max_pu: 1.1}
  - {from_bus: 6534, to_bus: 6531, circuit: 1, x_pu: 0.4413, tap_pu: 1.00326057, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6542, to_bus: 6548, circuit: 1, x_pu: -0.006, tap_pu: 1.02237008, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 6544, to_bus: 6549, circuit: 1, x_pu: -0.0088, tap_pu: 1.01947988, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 7202, to_bus: 7208, circuit: 1, x_pu: -0.0045, tap_pu: 0.9870947, tap_min_pu: 0.92, tap_max_pu: 1.18}
  - {from_bus: 7205, to_bus: 7208, circuit: 1, x_pu: 0.0461, tap_pu: 0.98608278, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 7204, to_bus: 7207, circuit: 1, x_pu: 0.0128, tap_pu: 0.98218203, tap_min_pu: 0.9, tap_max_pu: 1.1}
  - {from_bus: 7207, to_bus: 7206, circuit: 1, x_pu: 0.0126, tap_pu: 0.99368198, tap_min_pu: 0.9, tap_max_pu: 1.1}
shunts:
  - {bus: 235, q_mvar: -136}
  - {bus: 5050, q_mvar: -400}
  - {bus: 5100, q_mvar: -450}
  - {bus: 5140, q_mvar: -100}
  - {bus: 5300, q_mvar: -150}
  - {bus: 5408, q_mvar: -350}
  - {bus: 5411, q_mvar: -30}
  - {bus: 5428, q_mvar: -150}
  - {bus: 5451, q_mvar: -450}
  - {bus: 5480, q_mvar: -590}
  - {bus: 5500, q_mvar: -890}
  - {bus: 5501, q_mvar: -10}
  - {bus: 5510, q_mvar: -310}
  - {bus: 5550, q_mvar: -336}
  - {bus: 5570, q_mvar: -205}
  - {bus: 5580, q_mvar: -1350}
  - {bus: 5590, q_mvar: -800}
  - {bus: 5720, q_mvar: -100}
  - {bus: 5740, q_mvar: -300}
  - {bus: 6300, q_mvar: -450}
  - {bus: 6341, q_mvar: -15}
  - {bus: 6349, q_mvar: -300}
  - {bus: 6351, q_mvar: -40}
  - {bus: 6359, q_mvar: -500}
  - {bus: 6361, q_mvar: -10}
  - {bus: 6369, q_mvar: -150}
  - {bus: 6400, q_mvar: -525}
  - {bus: 6444, q_mvar: -500}
  - {bus: 6460, q_mvar: -325}
  - {bus: 6507, q_mvar: -100}
  - {bus: 6509, q_mvar: -100}
  - {bus: 6517, q_mvar: -180}
  - {bus: 6521, q_mvar: -20}
  - {bus: 6531, q_mvar: -30}
  - {bus: 6541, q_mvar: -60}
  - {bus: 6700, q_mvar: -180}
  - {bus: 6701, q_mvar: -100}
  - {bus: 6702, q_mvar: -180}
  - {bus: 6703, q_mvar: -100}
  - {bus: 7101, q_mvar: -136}
  - {bus: 7102, q_mvar: -136}
  - {bus: 7103, q_mvar: -136}
  - {bus: 7104, q_mvar: -136}
  - {bus: 7200, q_mvar: -408}
  - {bus: 7201, q_mvar: -136}
  - {bus: 7203, q_mvar: -136}
  - {bus: 7236, q_mvar: -136}
  - {bus: 7237, q_mvar: -136}
  - {bus: 7300, q_mvar: -136}
  - {bus: 7302, q_mvar: -270}
  - {bus: 7304, q_mvar: -270}
  - {bus: 7591, q_mvar: -136}
  - {bus: 7593, q_mvar: -136}
loads:
  - {bus: 235, p_mw: 5868, q_mvar: -124}
  - {bus: 5101, p_mw: 620.4, q_mvar: -37.2}
  - {bus: 5141, p_mw: 807.7, q_mvar: 180.6}
  - {bus: 5142, p_mw: 817.7, q_mvar: 141.6}
  - {bus: 5145, p_mw: 0, q_mvar: -105}
  - {bus: 5147, p_mw: 0, q_mvar: -105}
  - {bus: 5281, p_mw: 65.1, q_mvar: 10.4}
  - {bus: 5301, p_mw: 527.4, q_mvar: 177.6}
  - {bus: 5401, p_mw: 93.1, q_mvar: 16.1}
  - {bus: 5411, p_mw: 503.5, q_mvar: -100}
  - {bus: 5451, p_mw: 671.4, q_mvar: 119.8}
  - {bus: 5480, p_mw: 177, q_mvar: 19.8}
  - {bus: 5501, p_mw: 283, q_mvar: 58.9}
  - {bus: 5505, p_mw: 20, q_mvar: 1.5}
  - {bus: 5506, p_mw: 12.2, q_mvar: 0.5}
  - {bus: 5511, p_mw: 24.9, q_mvar: 5.5}
  - {bus: 5550, p_mw: 1031, q_mvar: 97.8}
  - {bus: 5571, p_mw: 8.6, q_mvar: 0.3}
  - {bus: 5581, p_mw: 116.3, q_mvar: -7.9}
  - {bus: 5591, p_mw: 147.1, q_mvar: 40.8}
  - {bus: 5671, p_mw: 40.9, q_mvar: 9.2}
  - {bus: 5681, p_mw: 14, q_mvar: 0.6}
  - {bus: 5701, p_mw: 13.8, q_mvar: 3.2}
  - {bus: 5711, p_mw: 95.7, q_mvar: 21.2}
  - {bus: 5721, p_mw: 218.2, q_mvar: 40.9}
  - {bus: 5722, p_mw: 29.9, q_mvar: 9.8}
  - {bus: 5724, p_mw: 21.8, q_mvar: 11}
  - {bus: 5735, p_mw: 3.7, q_mvar: 2.1}
  - {bus: 5736, p_mw: 6, q_mvar: 2}
  - {bus: 5751, p_mw: 1608, q_mvar: 488.1}
  - {bus: 5782, p_mw: 300.9, q_mvar: 57.7}
  - {bus: 5961, p_mw: 19, q_mvar: 10.1}
  - {bus: 6203, p_mw: 44.6, q_mvar: 11}
  - {bus: 6253, p_mw: 25.9, q_mvar: 5.5}
  - {bus: 6255, p_mw: 4.9, q_mvar: 0.7}
  - {bus: 6311, p_mw: 126.6, q_mvar: 24.2}
  - {bus: 6321, p_mw: 13.6, q_mvar: 4.1}
  - {bus: 6331, p_mw: 47.6, q_mvar: 8.8}
  - {bus: 6341, p_mw: 33.8, q_mvar: 6.6}
  - {bus: 6342, p_mw: 23.2, q_mvar: 4.7}
  - {bus: 6349, p_mw: 0, q_mvar: 33.8}
  - {bus: 6351, p_mw: 39.7, q_mvar: 9.2}
  - {bus: 6361, p_mw: 25.7, q_mvar: 7.8}
  - {bus: 6365, p_mw: 17.3, q_mvar: 3.5}
  - {bus: 6368, p_mw: 300.6, q_mvar: -49.2}
  - {bus: 6398, p_mw: 15, q_mvar: 8.8}
  - {bus: 6401, p_mw: 103.5, q_mvar: 18.4}
  - {bus: 6403, p_mw: 23.9, q_mvar: 2.1}
  - {bus: 6407, p_mw: 61.5, q_mvar: 20.2}
  - {bus: 6409, p_mw: 83.2, q_mvar: 16.7}
  - {bus: 6410, p_mw: -9.1, q_mvar: 32.7}
  - {bus: 6416, p_mw: 76.7, q_mvar: 23.1}
  - {bus: 6460, p_mw: 1595, q_mvar: 275.4}
  - {bus: 6523, p_mw: 14.7, q_mvar: 2.8}
  - {bus: 6534, p_mw: 5.7, q_mvar: 2.7}
  - {bus: 6542, p_mw: 34.8, q_mvar: -0.6}
  - {bus: 6543, p_mw: 0.7, q_mvar: 0.6}
  - {bus: 6544, p_mw: 20.4, q_mvar: -4.8}
  - {bus: 7202, p_mw: 47.4, q_mvar: -31.2}
generators:
  - bus: 235
    p_mw: 4499.65
    vm_pu: 1.01193169
    p_min_mw: 4200
    p_max_mw: 7200
    q_min_mvar: -2680
    q_max_mvar: 3060
    rating_mva: 7370
    dynamics:
      machine: {model: GENSAL, h_s: 5.4, ra_pu: 0, xd_pu: 0.949, xq_pu: 0.678, xd1_pu: 0.317, xd2_pu: 0.252, td01_s: 8.5, td02_s: 0.09, tq02_s: 0.19, xl_pu: 0.12}
      exciter: {model: ESST1A, tr_s: 0, vi_min_pu: -1, vi_max_pu: 1, tc_s: 1.46, tb_s: 2.23, tc1_s: 0.05, tb1_s: 0.03, ka: 87, ta_s: 0.02, va_min_pu: -8.52, va_max_pu: 8.52, vr_min_pu: -8.52, vr_max_pu: 8.52}
      governor: {model: HYPI, r_pu: 0.05, te_s: 1, kp: 1.67, ki_per_s: 0.21, tp_s: 0.01, tv_s: 0.01, tg_s: 0.2, gate_pu_s: 1.05, gate_min_pu: 0.001, gate_max_pu: 1.05, tw_s: 2.3, at: 1, q_no_load_pu: 0.05, d_pu: 0.7}
      stabiliser: {model: ST2CUT, input1: 3, input2: 1, k1: -0.32, k2: 23.7, t1_s: 0, t2_s: 0, t3_s: 1.5, t4_s: 1.5, t5_s: 0, t6_s: 0.015, t7_s: 0.053, t8_s: 0.033, vs_min_pu: -0.09, vs_max_pu: 0.09}
  - bus: 5015
    p_mw: 300
    vm_pu: 1.01788324
    p_min_mw: 302
    p_max_mw: 400
    q_min_mvar: -288
    q_max_mvar: 194
    rating_mva: 418
    dynamics:
      machine: {model: GENSAL, h_s: 4.95, ra_pu: 0.0037, xd_pu: 0.9, xq_pu: 0.57, xd1_pu: 0.2481, xd2_pu: 0.1739, td01_s: 4.62, td02_s: 0.05, tq02_s: 0.09, xl_pu: 0.11}
      exciter: {model: ESDC1A, ka: 85, ta_s: 0.2, ke: 1, te_s: 0.7, tc_s: 1, tb_s: 1, kf: 0.11, tf_s: 2.2, vr_min_pu: -0.8, vr_max_pu: 2.8, e1_pu: 2, se1: 0.0157734, e2_pu: 3, se2: 0.130624, exponential: 1}
      governor: {model: HYGOV, r_pu: 0.05, r_temporary_pu: 0.4, tr_s: 2, tf_s: 0.1, ts_s: 0.4, tg_s: 0.2, gate_pu_s: 0.16, gate_min_pu: 0, gate_max_pu: 0.87, tw_s: 1.25, at: 1.25, q_no_load_pu: 0.1, d_pu: 1}
  - bus: 5016
    p_mw: 300
    vm_pu: 1.01797026
    p_min_mw: 302
    p_max_mw: 400
    q_min_mvar: -288
    q_max_mvar: 194
    rating_mva: 418
    dynamics:
      machine: {model: GENSAL, h_s: 4.95, ra_pu: 0.0037, xd_pu: 0.9, xq_pu: 0.57, xd1_pu: 0.2481, xd2_pu: 0.1739, td01_s: 4.62, td02_s: 0.05, tq02_s: 0.09, xl_pu: 0.11}
      exciter: {model: ESDC1A, ka: 85, ta_s: 0.2, ke: 1, te_s: 0.7, tc_s: 1, tb_s: 1, kf: 0.11, tf_s: 2.2, vr_min_pu: -0.8, vr_max_pu: 2.8, e1_pu: 2, se1: 0.0157734, e2_pu: 3, se2: 0.130624, exponential: 1}
      governor: {model: HYGOV, r_pu: 0.05, r_temporary_pu: 0.4, tr_s: 2, tf_s: 0.1, ts_s: 0.4, tg_s: 0.2, gate_pu_s: 0.16, gate_min_pu: 0, gate_max_pu: 0.87, tw_s: 1.25, at: 1.25, q_no_load_pu: 0.1, d_pu: 1}
  - bus: 5022
    p_mw: 2130
    vm_pu: 1.0202932
    p_min_mw: 1440
    p_max_mw: 2280
    q_min_mvar: -1380
    q_max_mvar: 1230
    rating_mva: 2736
    dynamics:
      machine: {model: GENSAL, h_s: 4.46, ra_pu: 0.002, xd_pu: 0.8664, xq_pu: 0.6658, xd1_pu: 0.2599, xd2_pu: 0.2326, td01_s: 6.63, td02_s: 0.06, tq02_s: 0.13, xl_pu: 0.2052}
      exciter: {model: EXPI, ka: 50, ta_s: 0, kp: 1, ti_s: 8.78, efd_min_pu: -4.28, efd_max_pu: 5.36}
      governor: {model: HYPI, r_pu: 0.1, te_s: 0.2, kp: 1, ki_per_s: 0.16, tp_s: 0.2, tv_s: 0.14, tg_s: 0.6, gate_pu_s: 9999, gate_min_pu: 0, gate_max_pu: 9999, tw_s: 1.72, at: 1.4, q_no_load_pu: 0.14, d_pu: 0.001}
      stabiliser: {model: PSS2A, m: 4, n: 1, tw1_s: 3, tw2_s: 3, tw3_s: 3, tw4_s: 0, t6_s: 0.01, t7_s: 3, t8_s: 0.4, t9_s: 0.1, ks1: 15, ks2: 0.34, ks3: 1, t1_s: 0.15, t2_s: 0.05, t3_s: 0.15, t4_s: 0.05, vs_min_pu: -0.1, vs_max_pu: 0.1}
  - bus: 5030
    p_mw: 200
    vm_pu: 1.01835436
    p_min_mw: 51
    p_max_mw: 200
    q_min_mvar: -86
    q_max_mvar: 96
    rating_mva: 244
    dynamics:
      machine: {model: GENSAL, h_s: 4.05, ra_pu: 0.003, xd_pu: 0.765, xq_pu: 0.545, xd1_pu: 0.225, xd2_pu: 0.155, td01_s: 4.4, td02_s: 0.04, tq02_s: 0.15, xl_pu: 0.1342}
      exciter: {model: ESST1A, tr_s: 0, vi_min_pu: -1, vi_max_pu: 1, tc_s: 1, tb_s: 10, tc1_s: 0.5, tb1_s: 0.05, ka: 144, ta_s: 0.005, va_min_pu: -2.95, va_max_pu: 3.28, vr_min_pu: -2.95, vr_max_pu: 3.28}
      governor: {model: HYGOV, r_pu: 0.1, r_temporary_pu: 0.6, tr_s: 2.5, tf_s: 0.05, ts_s: 1.5, tg_s: 0, gate_pu_s: 0.26, gate_min_pu: 0, gate_max_pu: 0.93, tw_s: 1.9, at: 1.25, q_no_load_pu: 0.2, d_pu: 1}
  - bus: 5032
    p_mw: 200
    vm_pu: 1.01832558
    p_min_mw: 51
    p_max_mw: 200
    q_min_mvar: -86
    q_max_mvar: 96
    rating_mva: 244
    dynamics:
      machine: {model: GENSAL, h_s: 4.05, ra_pu: 0.003, xd_pu: 0.765, xq_pu: 0.545, xd1_pu: 0.225, xd2_pu: 0.155, td01_s: 4.4, td02_s: 0.04, tq02_s: 0.15, xl_pu: 0.1342}
      exciter: {model: ESST1A, tr_s: 0, vi_min_pu: -1, vi_max_pu: 1, tc_s: 1, tb_s: 10, tc1_s: 0.5, tb1_s: 0.05, ka: 144, ta_s: 0.005, va_min_pu: -2.95, va_max_pu: 3.28, vr_min_pu: -2.95, vr_max_pu: 3.28}
      governor: {model: HYGOV, r_pu: 0.1, r_temporary_pu: 0.6, tr_s: 2.5, tf_s: 0.05, ts_s: 1.5, tg_s: 0, gate_pu_s: 0.26, gate_min_pu: 0, gate_max_pu: 0.93, tw_s: 1.9, at: 1.25, q_no_load_pu: 0.2, d_pu: 1}
  - bus: 5051
    p_mw: 500
    vm_pu: 1.0172158
    p_min_mw: 453
    p_max_mw: 690
    q_min_mvar: -240
    q_max_mvar: 249
    rating_mva: 822
    dynamics:
      machine: {model: GENSAL, h_s: 3.85, ra_pu: 0.002, xd_pu: 0.98, xq_pu: 0.559, xd1_pu: 0.29, xd2_pu: 0.26, td01_s: 5.35, td02_s: 0.04, tq02_s: 0.09, xl_pu: 0}
      exciter: {model: EXPI, ka: 30.8, ta_s: 0, kp: 1, ti_s: 1.65, efd_min_pu: -4.5, efd_max_pu: 5}
      governor: {model: HYGOV, r_pu: 0.04, r_temporary_pu: 0.23, tr_s: 5.9, tf_s: 0.05, ts_s: 0.29, tg_s: 0, gate_pu_s: 0.09, gate_min_pu: 0, gate_max_pu: 0.79, tw_s: 2.47, at: 1.32, q_no_load_pu: 0.09, d_pu: 1}
      stabiliser: {model: STAB1, k: 0.666667, tw_s: 6, t1_s: 0.06, t2_s: 0.02, t3_s: 0.06, t4_s: 0.02, vs_max_pu: 9999}
  - bus: 5054
    p_mw: 500
    vm_pu: 1.0172158
    p_min_mw: 453
    p_max_mw: 690
    q_min_mvar: -240
    q_max_mvar: 249
    rating_mva: 822
    dynamics:
      machine: {model: GENSAL, h_s: 4.06, ra_pu: 0.002, xd_pu: 0.9, xq_pu: 0.66, xd1_pu: 0.33, xd2_pu: 0.26, td01_s: 5.4, td02_s: 0.05, tq02_s: 0.11, xl_pu: 0}
      exciter: {model: EXPI, ka: 25, ta_s: 0, kp: 1, ti_s: 0.99, efd_min_pu: -7.03, efd_max_pu: 7.03}
      governor: {model: HYGOV, r_pu: 0.04, r_temporary_pu: 0.23, tr_s: 5.9, tf_s: 0.05, ts_s: 0.29, tg_s: 0, gate_pu_s: 0.09, gate_min_pu: 0, gate_max_pu: 0.79, tw_s: 2.47, at: 1.32, q_no_load_pu: 0.09, d_pu: 1}
      stabiliser: {model: STAB1, k: 0.666667, tw_s: 6, t1_s: 0.06, t2_s: 0.02, t3_s: 0.06, t4_s: 0.02, vs_max_pu: 9999}
  - bus: 5061
    p_mw: 2700
    vm_pu: 1.02715934
    p_min_mw: 2100
    p_max_mw: 3500
    q_min_mvar: -1540
    q_max_mvar: 1211
    rating_mva: 3640
    dynamics:
      machine: {model: GENSAL, h_s: 4.5, ra_pu: 0.0019, xd_pu: 0.95, xq_pu: 0.66, xd1_pu: 0.36, xd2_pu: 0.29, td01_s: 5.1, td02_s: 0.06, tq02_s: 0.09, xl_pu: 0.28}
      exciter: {model: EXPI, ka: 20, ta_s: 0, kp: 1, ti_s: 3.08, efd_min_pu: -4.47, efd_max_pu: 5.37}
      governor: {model: HYPI, r_pu: 0.1, te_s: 0.2, kp: 1.25, ki_per_s: 0.17, tp_s: 0.2, tv_s: 0.14, tg_s: 0.15, gate_pu_s: 0.14, gate_min_pu: 0.01, gate_max_pu: 0.88, tw_s: 2.4, at: 1.33, q_no_load_pu: 0.14, d_pu: 0.001}
      stabiliser: {model: PSS2A, m: 4, n: 1, tw1_s: 3, tw2_s: 3, tw3_s: 3, tw4_s: 0, t6_s: 0.01, t7_s: 15, t8_s: 0.4, t9_s: 0.1, ks1: 15, ks2: 0.33, ks3: 1, t1_s: 0.15, t2_s: 0.05, t3_s: 0.2, t4_s: 0.05, vs_min_pu: -0.1, vs_max_pu: 0.1}
  - bus: 5522
    p_mw: 124
    vm_pu: 1.0172427
    p_min_mw: 106
    p_max_mw: 127
    q_min_mvar: -80
    q_max_mvar: 74
    rating_mva: 134
    dynamics:
      machine: {model: GENSAL, h_s: 3.92, ra_pu: 0.004, xd_pu: 1, xq_pu: 0.68, xd1_pu: 0.3, xd2_pu: 0.22, td01_s: 6.89, td02_s: 0.04, tq02_s: 0.11, xl_pu: 0.075}
      exciter: {model: SEXS, k: 30.2, ta_s: 0, tb_s: 0, te_s: 0.005, efd_min_pu: -3.75, efd_max_pu: 3.32}
      governor: {model: HYGOV, r_pu: 0.05, r_temporary_pu: 0.3, tr_s: 4.5, tf_s: 0.1, ts_s: 0.4, tg_s: 0, gate_pu_s: 0.12, gate_min_pu: 0, gate_max_pu: 0.764, tw_s: 2, at: 1.587, q_no_load_pu: 0.17, d_pu: 1}
      stabiliser: {model: ST2CUT, input1: 3, k1: -1.43, t3_s: 0.5, t4_s: 0.5, t5_s: 0.22, t6_s: 0.15, t7_s: 0.02, t8_s: 0.39, t9_s: 0.01, t10_s: 0.3, vs_min_pu: -0.05, vs_max_pu: 0.05}
  - bus: 5509
    p_mw: 0
    vm_pu: 1.01934505
    p_min_mw: 0
    p_max_mw: 0
    q_min_mvar: -105
    q_max_mvar: 150
    rating_mva: 150
    dynamics:
      machine: {model: GENSAL, h_s: 2.1, ra_pu: 0, xd_pu: 1.2, xq_pu: 0.92, xd1_pu: 0.2, xd2_pu: 0.16, td01_s: 5, td02_s: 0.06, tq02_s: 0.06, xl_pu: 0.1}
      exciter: {model: EXPI, ka: 11.35, ta_s: 0, kp: 4, ti_s: 0.25, efd_min_pu: -7.2, efd_max_pu: 7}
  - bus: 5586
    p_mw: 0
    vm_pu: 1.0228897
    p_min_mw: 0
    p_max_mw: 0
    q_min_mvar: -140
    q_max_mvar: 200
    rating_mva: 200
    dynamics:
      machine: {model: GENSAL, h_s: 2.2, ra_pu: 0, xd_pu: 1.39, xq_pu: 1.2, xd1_pu: 0.302, xd2_pu: 0.165, td01_s: 3.78, td02_s: 0.05, tq02_s: 0.21, xl_pu: 0.11}
      exciter: {model: EXPI, ka: 318, ta_s: 0.02, kp: 1, ti_s: 4.4, efd_min_pu: -8.6, efd_max_pu: 8.6}
  - bus: 5596
    p_mw: 0
    vm_pu: 1.01040946
    p_min_mw: 0
    p_max_mw: 0
    q_min_mvar: -210
    q_max_mvar: 300
    rating_mva: 300
    dynamics:
      machine: {model: GENSAL, h_s: 2.2, ra_pu: 0, xd_pu: 1.4, xq_pu: 1.2, xd1_pu: 0.3, xd2_pu: 0.15, td01_s: 9, td02_s: 0.06, tq02_s: 0.21, xl_pu: 0.11}
      exciter: {model: EXPI, ka: 349, ta_s: 0, kp: 1, ti_s: 2.2, efd_min_pu: -3.46, efd_max_pu: 8.31}
  - bus: 5778
    p_mw: 0
    vm_pu: 1.04999952
    p_min_mw: 0
    p_max_mw: 0
    q_min_mvar: -210
    q_max_mvar: 300
    rating_mva: 300
    dynamics:
      machine: {model: GENSAL, h_s: 2.1, ra_pu: 0, xd_pu: 1.31, xq_pu: 0.78, xd1_pu: 0.27, xd2_pu: 0.17, td01_s: 4.1, td02_s: 0.02, tq02_s: 0.06, xl_pu: 0.15}
      exciter: {model: ESST1A, tr_s: 0, vi_min_pu: -1, vi_max_pu: 1, tc_s: 0.5, tb_s: 0.25, tc1_s: 0.07, tb1_s: 0.25, ka: 200, ta_s: 0.005, va_min_pu: -7.05, va_max_pu: 5, vr_min_pu: -7.05, vr_max_pu: 7.05}
  - bus: 6294
    p_mw: 650
    vm_pu: 1.01354407
    p_min_mw: 366
    p_max_mw: 876
    q_min_mvar: -408
    q_max_mvar: 582
    rating_mva: 1167
    dynamics:
      machine: {model: GENSAL, h_s: 4.25, ra_pu: 0.002, xd_pu: 0.8, xq_pu: 0.55, xd1_pu: 0.32, xd2_pu: 0.23, td01_s: 5.4, td02_s: 0.06, tq02_s: 0.1, xl_pu: 0.13}
      exciter: {model: ESST1A, tr_s: 0, vi_min_pu: -1, vi_max_pu: 1, tc_s: 0.11, tb_s: 0.02, tc1_s: 1, tb1_s: 1, ka: 142.15, ta_s: 0.02, va_min_pu: -5.24, va_max_pu: 6.16, vr_min_pu: -5.24, vr_max_pu: 6.16}
      governor: {model: HYGOV, r_pu: 0.05, r_temporary_pu: 0.77, tr_s: 0.4, tf_s: 0.05, ts_s: 0.5, tg_s: 0, gate_pu_s: 0.15, gate_min_pu: 0, gate_max_pu: 0.71, tw_s: 2.2, at: 1.52, q_no_load_pu: 0.11, d_pu: 1}
      stabiliser: {model: ST2CUT, input1: 1, k1: 1.17, t3_s: 0.82, t4_s: 0.82, t5_s: 0.37, t6_s: 1, t7_s: 0.01, t8_s: 1, t9_s: 0.05, t10_s: 0, vs_min_pu: -0.1, vs_max_pu: 0.1}
  - bus: 6350
    p_mw: 0
    vm_pu: 1.03096515
    p_min_mw: 0
    p_max_mw: 0
    q_min_mvar: -15
    q_max_mvar: 30
    rating_mva: 30
    dynamics:
      machine: {model: GENSAL, h_s: 4.6, ra_pu: 0, xd_pu: 1.67, xq_pu: 1.05, xd1_pu: 0.4, xd2_pu: 0.2, td01_s: 9.3, td02_s: 0.04, tq02_s: 0.1, xl_pu: 0.13}
      exciter: {model: EXPI, ka: 23.35, ta_s: 0, kp: 1, ti_s: 3, efd_min_pu: -9999, efd_max_pu: 9999}
  - bus: 6405
    p_mw: 0
    vm_pu: 1.02311068
    p_min_mw: 0
    p_max_mw: 0
    q_min_mvar: -90
    q_max_mvar: 150
    rating_mva: 150
    dynamics:
      machine: {model: GENSAL, h_s: 2.18, ra_pu: 0, xd_pu: 1.3, xq_pu: 0.9, xd1_pu: 0.2951, xd2_pu: 0.174, td01_s: 3.71, td02_s: 0.03, tq02_s: 0.11, xl_pu: 0}
      exciter: {model: ESST1A, tr_s: 0, vi_min_pu: -1, vi_max_pu: 1, tc_s: 1.81, tb_s: 6.5, tc1_s: 1, tb1_s: 1, ka: 249.6, ta_s: 0.001, va_min_pu: -4.32, va_max_pu: 6.02, vr_min_pu: -4.32, vr_max_pu: 6.02}
  - bus: 6419
    p_mw: 790
    vm_pu: 1.02089422
    p_min_mw: 705
    p_max_mw: 1050
    q_min_mvar: -315
    q_max_mvar: 315
    rating_mva: 1050
    dynamics:
      machine: {model: GENSAL, h_s: 4.67, ra_pu: 0, xd_pu: 0.7998, xq_pu: 0.6097, xd1_pu: 0.2499, xd2_pu: 0.1698, td01_s: 5.64, td02_s: 0.08, tq02_s: 0.08, xl_pu: 0.1197}
      exciter: {model: ESST1A, tr_s: 0, vi_min_pu: -1, vi_max_pu: 1, tc_s: 0.89, tb_s: 4.53, tc1_s: 1, tb1_s: 1, ka: 183.86, ta_s: 0.005, va_min_pu: -2.99, va_max_pu: 4.46, vr_min_pu: -2.99, vr_max_pu: 4.46}
      governor: {model: HYGOV, r_pu: 0.05, r_temporary_pu: 0.3, tr_s: 4, tf_s: 0.04, ts_s: 0.1, tg_s: 1, gate_pu_s: 0.17, gate_min_pu: 0.005, gate_max_pu: 1, tw_s: 1.2, at: 1.2, q_no_load_pu: 0.13, d_pu: 1.5}
      stabiliser: {model: ST2CUT, input1: 3, k1: -2.75, t3_s: 2.2, t4_s: 2.2, t5_s: 0.04, t6_s: 0.2, t7_s: 0.8, t8_s: 0.4, t9_s: 0, t10_s: 0, vs_min_pu: -0.1, vs_max_pu: 0.1}
  - bus: 6420
    p_mw: 590
    vm_pu: 1.02059903
    p_min_mw: 470
    p_max_mw: 700
    q_min_mvar: -210
    q_max_mvar: 210
    rating_mva: 700
    dynamics:
      machine: {model: GENSAL, h_s: 4.67, ra_pu: 0, xd_pu: 0.79, xq_pu: 0.4998, xd1_pu: 0.2499, xd2_pu: 0.1897, td01_s: 5.5, td02_s: 0.06, tq02_s: 0.25, xl_pu: 0.14}
      exciter: {model: ESST1A, tr_s: 0, vi_min_pu: -1, vi_max_pu: 1, tc_s: 0.96, tb_s: 5.34, tc1_s: 1, tb1_s: 1, ka: 181.8, ta_s: 0.005, va_min_pu: -2.99, va_max_pu: 4.46, vr_min_pu: -2.99, vr_max_pu: 4.46}
      governor: {model: HYGOV, r_pu: 0.05, r_temporary_pu: 0.3, tr_s: 4, tf_s: 0.04, ts_s: 0.1, tg_s: 1, gate_pu_s: 0.17, gate_min_pu: 0.005, gate_max_pu: 1, tw_s: 1.2, at: 1.2, q_no_load_pu: 0.13, d_pu: 1.5}
      stabiliser: {model: ST2CUT, input1: 3, k1: -2.75, t3_s: 2.2, t4_s: 2.2, t5_s: 0.04, t6_s: 0.2, t7_s: 0.8, t8_s: 0.4, t9_s: 0, t10_s: 0, vs_min_pu: -0.1, vs_max_pu: 0.1}
  - bus: 6422
    p_mw: 590
    vm_pu: 1.02059903
    p_min_mw: 470
    p_max_mw: 700
    q_min_mvar: -210
    q_max_mvar: 210
    rating_mva: 700
    dynamics:
      machine: {model: GENSAL, h_s: 4.67, ra_pu: 0, xd_pu: 0.7998, xq_pu: 0.5299, xd1_pu: 0.2499, xd2_pu: 0.1498, td01_s: 5.38, td02_s: 0.05, tq02_s: 0.05, xl_pu: 0.0949}
      exciter: {model: ESST1A, tr_s: 0, vi_min_pu: -1, vi_max_pu: 1, tc_s: 1.19, tb_s: 5.71, tc1_s: 1, tb1_s: 1, ka: 203.35, ta_s: 0.005, va_min_pu: -2.99, va_max_pu: 4.46, vr_min_pu: -2.99, vr_max_pu: 4.46}
      governor: {model: HYGOV, r_pu: 0.05, r_temporary_pu: 0.3, tr_s: 4, tf_s: 0.04, ts_s: 0.1, tg_s: 1, gate_pu_s: 0.17, gate_min_pu: 0.005, gate_max_pu: 1, tw_s: 1.2, at: 1.2, q_no_load_pu: 0.13, d_pu: 1.5}
      stabiliser: {model: ST2CUT, input1: 3, k1: -2.75, t3_s: 2.2, t4_s: 2.2, t5_s: 0.04, t6_s: 0.2, t7_s: 0.8, t8_s: 0.4, t9_s: 0, t10_s: 0, vs_min_pu: -0.1, vs_max_pu: 0.1}
  - bus: 6424
    p_mw: 870
    vm_pu: 1.02019769
    p_min_mw: 705
    p_max_mw: 1050
    q_min_mvar: -354
    q_max_mvar: 354
    rating_mva: 1170
    dynamics:
      machine: {model: GENSAL, h_s: 4, ra_pu: 0, xd_pu: 1.2, xq_pu: 0.7, xd1_pu: 0.3, xd2_pu: 0.2, td01_s: 5, td02_s: 0.1, tq02_s: 0.2, xl_pu: 0.12}
      exciter: {model: EXPI, ka: 56, ta_s: 0, kp: 1, ti_s: 1.5, efd_min_pu: -8, efd_max_pu: 8}
      governor: {model: HYGOV, r_pu: 0.05, r_temporary_pu: 0.3, tr_s: 4, tf_s: 0.04, ts_s: 0.1, tg_s: 1, gate_pu_s: 0.17, gate_min_pu: 0.005, gate_max_pu: 1, tw_s: 1.2, at: 1.2, q_no_load_pu: 0.13, d_pu: 1.5}
      stabiliser: {model: PSS2A, m: 4, n: 1, tw1_s: 3, tw2_s: 3, tw3_s: 3, tw4_s: 100, t6_s: 0.01, t7_s: 3, t8_s: 0.4, t9_s: 0.1, ks1: 12, ks2: 0.38, ks3: 1, t1_s: 0.9, t2_s: 0.03, t3_s: 0.09, t4_s: 0.03, vs_min_pu: -0.1, vs_max_pu: 0.1}
  - bus: 6425
    p_mw: 1524
    vm_pu: 1.02026465
    p_min_mw: 1175
    p_max_mw: 1850
    q_min_mvar: -590
    q_max_mvar: 590
    rating_mva: 1950
    dynamics:
      machine: {model: GENSAL, h_s: 4, ra_pu: 0, xd_pu: 1.2, xq_pu: 0.7, xd1_pu: 0.3, xd2_pu: 0.2, td01_s: 5, td02_s: 0.1, tq02_s: 0.2, xl_pu: 0.12}
      exciter: {model: EXPI, ka: 56, ta_s: 0, kp: 1, ti_s: 1.5, efd_min_pu: -8, efd_max_pu: 8}
      governor: {model: HYGOV, r_pu: 0.05, r_temporary_pu: 0.3, tr_s: 4, tf_s: 0.04, ts_s: 0.1, tg_s: 1, gate_pu_s: 0.17, gate_min_pu: 0.005, gate_max_pu: 1, tw_s: 1.2, at: 1.2, q_no_load_pu: 0.13, d_pu: 1.5}
      stabiliser: {model: PSS2A, m: 4, n: 1, tw1_s: 3, tw2_s: 3, tw3_s: 3, tw4_s: 100, t6_s: 0.01, t7_s: 3, t8_s: 0.4, t9_s: 0.1, ks1: 12, ks2: 0.38, ks3: 1, t1_s: 0.9, t2_s: 0.03, t3_s: 0.09, t4_s: 0.03, vs_min_pu: -0.1, vs_max_pu: 0.1}
  - bus: 7206
    p_mw: 766
    vm_pu: 1.01815253
    p_min_mw: 0
    p_max_mw: 900
    q_min_mvar: -285
    q_max_mvar: 285
    rating_mva: 950
    dynamics:
      machine: {model: GENSAL, h_s: 3.06, ra_pu: 0, xd_pu: 0.9, xq_pu: 0.7, xd1_pu: 0.35, xd2_pu: 0.28, td01_s: 4.5, td02_s: 0.08, tq02_s: 0.1, xl_pu: 0.13}
      exciter: {model: EXPI, ka: 16.34, ta_s: 0, kp: 1, ti_s: 0.5, efd_min_pu: -4, efd_max_pu: 4}
      governor: {model: HYPI, r_pu: 0.05, te_s: 1, kp: 2.59, ki_per_s: 0.38, tp_s: 0.04, tv_s: 0.4, tg_s: 0.18, gate_pu_s: 1, gate_min_pu: 0.001, gate_max_pu: 1, tw_s: 1.5, at: 1.5, q_no_load_pu: 0.2, d_pu: 1.5}
      stabiliser: {model: STAB1, k: 0.666667, tw_s: 6, t1_s: 0.06, t2_s: 0.02, t3_s: 0.06, t4_s: 0.02, vs_max_pu: 9999}
  - bus: 5520
    p_mw: 100
    vm_pu: 1.01724879
    p_min_mw: 51
    p_max_mw: 100
    q_min_mvar: -50
    q_max_mvar: 50
    rating_mva: 104.4
    dynamics:
      machine: {model: GENSAL, h_s: 4.1, ra_pu: 0.004, xd_pu: 0.79, xq_pu: 0.49, xd1_pu: 0.24, xd2_pu: 0.145, td01_s: 4, td02_s: 0.03, tq02_s: 0.07, xl_pu: 0.13}
      exciter: {model: ESDC1A, ka: 9.26, ta_s: 0.02, ke: -0.04, te_s: 3.85, tc_s: 2.61, tb_s: 0.2, kf: 0.02, tf_s: 1, vr_min_pu: -2.77, vr_max_pu: 3.28, e1_pu: 2, se1: 0.299641, e2_pu: 3, se2: 1.64022, exponential: 1}
      governor: {model: HYGOV, r_pu: 0.05, r_temporary_pu: 0.3, tr_s: 4.5, tf_s: 0.1, ts_s: 0.4, tg_s: 0, gate_pu_s: 0.12, gate_min_pu: 0, gate_max_pu: 0.76, tw_s: 2, at: 1.59, q_no_load_pu: 0.17, d_pu: 1}
