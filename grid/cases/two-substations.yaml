# A design of our own, in the manner of test system 2 of A. Simões Costa et al., "Estimador de Estado Generalizado com
# Técnica Robusta de Processamento de Erros de Topologia". No real station is described, and all values are typical.
#
# A hydro station sends power to a city over two 500 kV lines. A longer 500 kV path closes a loop round them. There are
# 49 breakers, all in these two stations. Five of those at 500 kV are open, as for maintenance, and the 230 kV bars of
# the city run apart, as to limit the fault current. Terminals that name their bus as their section have no breaker.
version: 1
name: two-substations
description: Two 500/230 kV stations with 49 breakers, for errors of topology
accuracy: {power_mw: 2}

substations: [{id: dam}, {id: city}, {id: east}, {id: west}, {id: mine}, {id: port}]
buses:
  - {id: dam500, base_kv: 500, substation: dam}
  - {id: dam230, base_kv: 230, substation: dam}
  - {id: g1, base_kv: 18, substation: dam}
  - {id: g2, base_kv: 18, substation: dam}
  - {id: g3, base_kv: 13.8, substation: dam}
  - {id: city500, base_kv: 500, substation: city}
  - {id: city230, base_kv: 230, substation: city}
  - {id: east, base_kv: 500, substation: east, slack: true}
  - {id: west, base_kv: 500, substation: west}
  - {id: mine, base_kv: 230, substation: mine}
  - {id: port, base_kv: 230, substation: port}
sections:
  - {id: dam500.b, bus: dam500, busbar: true}
  - {id: dam500.g1, bus: dam500}
  - {id: dam500.city1, bus: dam500}
  - {id: dam500.city2, bus: dam500}
  - {id: dam500.g2, bus: dam500}
  - {id: dam500.east, bus: dam500}
  - {id: dam500.t1, bus: dam500}
  - {id: dam500.t2, bus: dam500}
  - {id: dam500.reactor, bus: dam500}
  - {id: dam230.b, bus: dam230, busbar: true}
  - {id: dam230.t1, bus: dam230}
  - {id: dam230.t2, bus: dam230}
  - {id: dam230.mine1, bus: dam230}
  - {id: dam230.mine2, bus: dam230}
  - {id: dam230.load, bus: dam230}
  - {id: dam230.g3, bus: dam230}
  - {id: city500.b, bus: city500, busbar: true}
  - {id: city500.dam1, bus: city500}
  - {id: city500.west, bus: city500}
  - {id: city500.t1, bus: city500}
  - {id: city500.dam2, bus: city500}
  - {id: city500.reactor, bus: city500}
  - {id: city500.t2, bus: city500}
  - {id: city230.b, bus: city230, busbar: true}
  - {id: city230.t1, bus: city230}
  - {id: city230.t2, bus: city230}
  - {id: city230.port1, bus: city230}
  - {id: city230.port2, bus: city230}
  - {id: city230.load, bus: city230}
  - {id: city230.capacitor, bus: city230}
  - {id: g1.unit, bus: g1}
  - {id: g2.unit, bus: g2}
breakers:
  # dam500: breaker-and-a-half
  - {id: dam1a, from_section: dam500, to_section: dam500.g1}
  - {id: dam1m, from_section: dam500.g1, to_section: dam500.city1, closed: false}
  - {id: dam1b, from_section: dam500.city1, to_section: dam500.b}
  - {id: dam2a, from_section: dam500, to_section: dam500.city2}
  - {id: dam2m, from_section: dam500.city2, to_section: dam500.g2}
  - {id: dam2b, from_section: dam500.g2, to_section: dam500.b}
  - {id: dam3a, from_section: dam500, to_section: dam500.east}
  - {id: dam3m, from_section: dam500.east, to_section: dam500.t1, closed: false}
  - {id: dam3b, from_section: dam500.t1, to_section: dam500.b}
  - {id: dam4a, from_section: dam500, to_section: dam500.t2, closed: false}
  - {id: dam4m, from_section: dam500.t2, to_section: dam500.reactor}
  - {id: dam4b, from_section: dam500.reactor, to_section: dam500.b}
  # dam230: double bar, with a selector from each bay to each bar
  - {id: dam-coupler, from_section: dam230, to_section: dam230.b}
  - {id: dam-t1-a, from_section: dam230, to_section: dam230.t1}
  - {id: dam-t1-b, from_section: dam230.b, to_section: dam230.t1, closed: false}
  - {id: dam-t2-a, from_section: dam230, to_section: dam230.t2, closed: false}
  - {id: dam-t2-b, from_section: dam230.b, to_section: dam230.t2}
  - {id: dam-mine1-a, from_section: dam230, to_section: dam230.mine1}
  - {id: dam-mine1-b, from_section: dam230.b, to_section: dam230.mine1, closed: false}
  - {id: dam-mine2-a, from_section: dam230, to_section: dam230.mine2, closed: false}
  - {id: dam-mine2-b, from_section: dam230.b, to_section: dam230.mine2}
  - {id: dam-load-a, from_section: dam230, to_section: dam230.load}
  - {id: dam-load-b, from_section: dam230.b, to_section: dam230.load, closed: false}
  - {id: dam-g3-a, from_section: dam230, to_section: dam230.g3, closed: false}
  - {id: dam-g3-b, from_section: dam230.b, to_section: dam230.g3}
  # city500: breaker-and-a-half
  - {id: city1a, from_section: city500, to_section: city500.dam1, closed: false}
  - {id: city1m, from_section: city500.dam1, to_section: city500.west}
  - {id: city1b, from_section: city500.west, to_section: city500.b}
  - {id: city2a, from_section: city500, to_section: city500.t1}
  - {id: city2m, from_section: city500.t1, to_section: city500.dam2}
  - {id: city2b, from_section: city500.dam2, to_section: city500.b}
  - {id: city3a, from_section: city500, to_section: city500.reactor}
  - {id: city3m, from_section: city500.reactor, to_section: city500.t2, closed: false}
  - {id: city3b, from_section: city500.t2, to_section: city500.b}
  # city230: double bar, with a selector from each bay to each bar
  - {id: city-coupler, from_section: city230, to_section: city230.b, closed: false}
  - {id: city-t1-a, from_section: city230, to_section: city230.t1}
  - {id: city-t1-b, from_section: city230.b, to_section: city230.t1, closed: false}
  - {id: city-t2-a, from_section: city230, to_section: city230.t2, closed: false}
  - {id: city-t2-b, from_section: city230.b, to_section: city230.t2}
  - {id: city-port1-a, from_section: city230, to_section: city230.port1}
  - {id: city-port1-b, from_section: city230.b, to_section: city230.port1, closed: false}
  - {id: city-port2-a, from_section: city230, to_section: city230.port2, closed: false}
  - {id: city-port2-b, from_section: city230.b, to_section: city230.port2}
  - {id: city-load-a, from_section: city230, to_section: city230.load}
  - {id: city-load-b, from_section: city230.b, to_section: city230.load, closed: false}
  - {id: city-capacitor-a, from_section: city230, to_section: city230.capacitor, closed: false}
  - {id: city-capacitor-b, from_section: city230.b, to_section: city230.capacitor}
  # The two large units
  - {id: dam-g1, from_section: g1, to_section: g1.unit}
  - {id: dam-g2, from_section: g2, to_section: g2.unit}
lines:
  - {from_bus: dam500, to_bus: city500, circuit: 1, from_section: dam500.city1, to_section: city500.dam1, r_pu: 0.0018, x_pu: 0.0216, b_pu: 2.34, rating_mva: 1800}
  - {from_bus: dam500, to_bus: city500, circuit: 2, from_section: dam500.city2, to_section: city500.dam2, r_pu: 0.0019, x_pu: 0.0228, b_pu: 2.47, rating_mva: 1800}
  - {from_bus: dam500, to_bus: east, circuit: 1, from_section: dam500.east, to_section: east, r_pu: 0.0012, x_pu: 0.0144, b_pu: 1.56, rating_mva: 1800}
  - {from_bus: city500, to_bus: west, circuit: 1, from_section: city500.west, to_section: west, r_pu: 0.0011, x_pu: 0.0132, b_pu: 1.43, rating_mva: 1800}
  - {from_bus: east, to_bus: west, circuit: 1, from_section: east, to_section: west, r_pu: 0.002, x_pu: 0.024, b_pu: 2.6, rating_mva: 1800}
  - {from_bus: dam230, to_bus: mine, circuit: 1, from_section: dam230.mine1, to_section: mine, r_pu: 0.00681, x_pu: 0.0544, b_pu: 0.108, rating_mva: 400}
  - {from_bus: dam230, to_bus: mine, circuit: 2, from_section: dam230.mine2, to_section: mine, r_pu: 0.00851, x_pu: 0.0681, b_pu: 0.135, rating_mva: 400}
  - {from_bus: city230, to_bus: port, circuit: 1, from_section: city230.port1, to_section: port, r_pu: 0.00454, x_pu: 0.0363, b_pu: 0.0719, rating_mva: 400}
  - {from_bus: city230, to_bus: port, circuit: 2, from_section: city230.port2, to_section: port, r_pu: 0.00567, x_pu: 0.0454, b_pu: 0.0899, rating_mva: 400}
transformers:
  - {from_bus: dam500, to_bus: g1, circuit: 1, from_section: dam500.g1, to_section: g1, x_pu: 0.0144, rating_mva: 900}
  - {from_bus: dam500, to_bus: g2, circuit: 1, from_section: dam500.g2, to_section: g2, x_pu: 0.0144, rating_mva: 900}
  - {from_bus: dam230, to_bus: g3, circuit: 1, from_section: dam230.g3, to_section: g3, x_pu: 0.052, rating_mva: 250}
  - {from_bus: dam500, to_bus: dam230, circuit: 1, from_section: dam500.t1, to_section: dam230.t1, x_pu: 0.0289, rating_mva: 450}
  - {from_bus: dam500, to_bus: dam230, circuit: 2, from_section: dam500.t2, to_section: dam230.t2, x_pu: 0.0289, rating_mva: 450}
  - {from_bus: city500, to_bus: city230, circuit: 1, from_section: city500.t1, to_section: city230.t1, x_pu: 0.0173, rating_mva: 750}
  - {from_bus: city500, to_bus: city230, circuit: 2, from_section: city500.t2, to_section: city230.t2, x_pu: 0.0173, rating_mva: 750}
shunts:
  - {id: dam-reactor, bus: dam500, section: dam500.reactor, q_mvar: -180}
  - {id: city-reactor, bus: city500, section: city500.reactor, q_mvar: -150}
  - {id: city-capacitor, bus: city230, section: city230.capacitor, q_mvar: 100}
loads:
  - {bus: dam230, section: dam230.load, p_mw: 160, q_mvar: 50}
  - {bus: city230, section: city230.load, p_mw: 450, q_mvar: 120}
  - {bus: mine, section: mine, p_mw: 280, q_mvar: 80}
  - {bus: port, section: port, p_mw: 330, q_mvar: 90}
  - {bus: west, section: west, p_mw: 900, q_mvar: 300}
  - {bus: east, section: east, p_mw: 600, q_mvar: 200}
generators:
  - {bus: g1, section: g1.unit, p_mw: 750, vm_pu: 1.03, rating_mva: 900}
  - {bus: g2, section: g2.unit, p_mw: 700, vm_pu: 1.03, rating_mva: 900}
  - {bus: g3, section: g3, p_mw: 200, vm_pu: 1.03, rating_mva: 250}
  - {bus: east, section: east, p_mw: 1100, vm_pu: 1.04, rating_mva: 4000}
