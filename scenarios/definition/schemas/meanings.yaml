# What each key means, under the record that has it or a base of that. The unit is added from the key's name.

Record:
  version: The version of the format
  id: Its name, by which others refer to it
  name: A name to show

# Grids

Document:
  description: What the case is, in a line
  notes: Printed whenever the case is solved or run
  approximated: What `gridloop convert` approximated of the file that this came from
  ignored: What `gridloop convert` ignored of that file
  unused: What that file had with no electrical effect
  suspect: What looked wrong in that file
Network:
  base_mva: The base of per-unit impedances
  frequency_hz: The nominal frequency
  layout: The rule by which buses get breakers
  converter_q: Whether a converter's reactive power counts the overlap exactly
  load_model: How loads follow the voltage in the plant
  accuracy: The standard deviation of each kind of meter
  substitute: Let typical dynamic models stand in for those that the plant lacks
  automation: Breakers, relays and slow controls
  security: Contingencies, criteria and the transfer
  areas: Groups of buses, for interchanges and AGC
  substations: Each is one RTU. By default, buses that transformers or breakers join share one
  buses: One for each voltage level of a substation
  sections: Further conductors of a bus, between breakers
  breakers: Between sections. Terminals that name no section get theirs by the layout
  lines: Pi sections
  transformers: An ideal ratio at the from bus, and then a pi section
  shunts: Fixed and switched admittances
  loads: Constant power, plus parts that go with V and V^2
  generators: Synchronous machines
  injections: Static sources, which cannot energise an island
  dc_nodes: Poles and neutrals
  dc_lines: Between DC nodes. An open one can stand for a switch
  electrodes: From a DC node to earth
  converters: Line-commutated poles
  other_dynamics: Dynamic models that belong to no generator
Area:
  export_mw: The scheduled interchange
Substation:
  position: East and north on the console's overview, in any one unit
Bus:
  base_kv: The base voltage, line to line
  substation: The id of its substation
  area: The id of its area
  position: East and north, for a substation that states none
  internal: A point inside equipment, with no breakers or meters
  pmu: Adds phasor points
  frequency_hz: The nominal frequency, if it is not the case's
  layout: The rule for its breakers, if it is not the case's
  slack: Its generators balance the island in the power flow
  vm_pu: The voltage from which the power flow starts
  va_deg: The angle from which the power flow starts, which a slack keeps
  v_min_pu: The lower limit of its voltage
  v_max_pu: The upper limit of its voltage
Section:
  bus: The bus that it is part of
  busbar: Gives it a voltmeter
Breaker:
  from_section: A section, or a bus for its main bar
  to_section: A section, or a bus for its main bar
  closed: Its position at the start
Branch:
  from_bus: The bus at its first end
  to_bus: The bus at its second end
  circuit: Tells parallel branches apart; by default 1, 2, ...
  from_section: The section at its first end; by default, as the layout gives
  to_section: The section at its second end; by default, as the layout gives
  r_pu: Series resistance
  x_pu: Series reactance
  b_pu: The charging of the whole branch
  g_from_pu: A conductance at the from end, switched with the branch
  b_from_pu: A susceptance at the from end, switched with the branch
  g_to_pu: A conductance at the to end, switched with the branch
  b_to_pu: A susceptance at the to end, switched with the branch
  rating_mva: Above it the branch is overloaded
  in_service: If false, its breakers are open
  open_end: The one end that is open
Tapped:
  tap_min_pu: The lowest tap
  tap_max_pu: The highest tap
  tap_step_pu: Without it, the tap is continuous
Control:
  bus: Whose voltage is kept; by default the to bus, or a shunt's own
  v_min_pu: The bottom of a band of voltage
  v_max_pu: The top of a band of voltage
  q_min_mvar: The bottom of a band of reactive power into the from end, kept by the tap
  q_max_mvar: The top of that band of reactive power
  p_min_mw: The bottom of a band of power into the from end, kept by the shift
  p_max_mw: The top of that band of power
Correction:
  at: The tap in pu, or the shift in degrees
  factor: The real part of the factor on the impedance
  factor_imaginary: The imaginary part of that factor
Transformer:
  tap_pu: The ratio is this to 1, at the from bus
  shift_deg: The from bus leads by this
  shift_min_deg: The lowest shift
  shift_max_deg: The highest shift
  control: One band that its tap or shift keeps
  correction_by_tap: Factors on the impedance, by tap
  correction_by_shift: Factors on the impedance, by shift
Attached:
  id: Its name; by default the bus's id, and then with .2, .3
  bus: Where it is connected
  section: The section of that bus; by default, as the layout gives
  in_service: If false, its breaker is open
Bank:
  units: How many equal units it has
  q_mvar: What each unit gives at 1 pu; negative for a reactor
Shunt:
  q_mvar: What it gives at 1 pu; negative for a reactor
  p_mw: What it takes at 1 pu
  banks: Makes it switched. Reactors go in one by one in their order, and so do capacitors
  continuous: It takes any value in the range of its banks
  filter_band_mvar: The plant switches it to stay this close to what the converters at its bus draw
  control: The band of voltage that it keeps
LoadModel:
  p_impedance: The share of P that is a constant impedance
  p_current: The share of P that is a constant current. The rest is constant power
  q_impedance: The share of Q that is a constant impedance
  q_current: The share of Q that is a constant current. The rest is constant power
Load:
  p_mw: Constant power taken
  q_mvar: Constant reactive power taken
  p_current_mw: A further part at 1 pu that goes with V
  q_current_mvar: A further part at 1 pu that goes with V
  p_impedance_mw: A further part at 1 pu that goes with V^2
  q_impedance_mvar: A further part at 1 pu that goes with V^2
  model: How its first part follows the voltage in the plant, if not as `load_model`
Device:
  model: The name of the dynamic model
OtherDevice:
  bus: Where it is
Dynamics:
  machine: The synchronous machine. Parameters are on the generator's rating
  exciter: The excitation system
  governor: The governor and turbine
  stabiliser: The power system stabiliser
Parameters:
  "*": A parameter in the equations of its `model`
MachineParameters:
  h_s: The inertia constant
  d_pu: Damping
  ra_pu: Armature resistance
  xl_pu: Leakage reactance
  xd_pu: Xd, synchronous
  xq_pu: Xq, synchronous
  xd1_pu: X'd, transient
  xq1_pu: X'q, transient
  xd2_pu: X''d and X''q, subtransient
  td01_s: T'd0, transient, on open circuit
  tq01_s: T'q0, transient, on open circuit
  td02_s: T''d0, subtransient, on open circuit
  tq02_s: T''q0, subtransient, on open circuit
  s10: Saturation at 1.0 pu
  s12: Saturation at 1.2 pu
Source:
  p_mw: The power that it gives
  q_mvar: The reactive power that it gives if it has no `vm_pu`
  vm_pu: The voltage that it holds
  regulated_bus: Where it holds that voltage; by default at its own bus
  regulated_section: Which part of that bus it holds when the bus is split
  q_share: Sources that hold one bus give reactive power in the ratio of these
  q_min_mvar: Its lower reactive limit
  q_max_mvar: Its upper reactive limit
Generator:
  p_min_mw: Its least output
  p_max_mw: Its greatest output
  rating_mva: The base of its dynamic models
  dynamics: Its dynamic models; without them, typical ones stand in
Injection:
  other_end: The injection at the other end of its link. No power passes while one is dead
  slope_pu: The held voltage falls by this for each per unit of Q
  q_limited_as: What its reactive limits at 1 pu are constant in
DcNode:
  base_kv: Its rated voltage to earth
  substation: By default, that of its converter
DcLine:
  from_node: The DC node at its first end
  to_node: The DC node at its second end
  circuit: Tells parallel lines apart; by default 1, 2, ...
  r_ohm: Resistance
  l_h: Inductance
  c_uf: Capacitance, which makes the line a T in the plant
  in_service: Whether it is closed
Electrode:
  node: The DC node that is earthed
  r_ohm: Resistance to earth
Vdcol:
  full_above_pct: The order is whole above this share of the normal DC voltage
  least_below_pct: The order is least below this share of the normal DC voltage
  order_pct: That least share of the order
Converter:
  id: Its name, by which others refer to it
  mode: The direction of its power
  polarity: That of its pole
  pole_node: The DC node at its pole side
  neutral_node: The DC node at its neutral side
  bridges: Six-pulse bridges in series
  secondary_kv: What feeds each bridge at 1 pu and tap 1
  xc_ohm: The commutating reactance of one bridge
  r_ohm: The resistance of one phase of one bridge
  p_mw: A power order, to hold
  current_a: A current order, to hold
  vd_kv: A DC voltage to hold
  compounding_ohm: The held voltage counts this times the current
  angle_deg: An angle to hold, which is alpha at a rectifier and gamma at an inverter
  tap_pu: The tap, which is held unless `tap_free`
  tap_free: The power flow finds the tap
  angle_min_deg: The least angle; by default 5, or 15 at an inverter
  angle_max_deg: A held tap steps to keep the angle under this
  margin_pct: The current margin
  current_order_below_kv: Under this DC voltage, a power order turns into a current order
  rated_a: The rated current; by default 1.5 times the present one
  l_h: The inductance of its reactor and transformers
  kp_rad_per_ka: The proportional gain of its current controller
  ki_rad_per_ka_s: The integral gain of its current controller
  overload_pct: Orders stop this far above the rating
  ramp_per_s: Orders move by this many MW or A a second
  inverter_holds: The angle that an inverter keeps constant
  gamma_lag_s: The lag of the extinction-angle control
  current_error_deg: Gamma grows by this much across the current margin
  fails_below_deg: Commutation fails under this gamma
  vdcol: The voltage-dependent limit of the current order
Accuracy:
  v_pu: The sigma of voltmeters
  angle_deg: The sigma of phasor angles
  power_mw: The sigma of AC power; by default 2 % of the mean load
  frequency_hz: The sigma of frequencies
  dc_voltage_kv: The sigma of DC voltages; by default the base over 300
  dc_current_a: The sigma of DC currents
  converter_power_mw: The sigma of converter powers; by default half of `power_mw`
  converter_angle_deg: The sigma of firing and extinction angles
  converter_tap_pu: The sigma of converter taps

# Automation

Automation:
  switchgear: The times and checks of all breakers
  breakers: The same, for single breakers
  interlocks: When a command to a breaker is refused
  relays: Protection and load shedding
  taps: The timing of tap changers
  shunts: The timing of switched shunts and filters
  converter_taps: The timing of converters' tap changers
  limiters: Over- and under-excitation limiters
  agc: Automatic generation control
  load_curves: How loads go in time
  links: Converters that take each other's power over
  dc_protection: What rectifiers do on a DC line fault
Switchgear:
  open_s: The time to open
  close_s: The time to close
  backup: Whether the breakers next to one that fails are tripped
  backup_s: How long after a relay's trip that happens
  sync_check: Whether two live islands are joined only in synchronism
  sync_angle_deg: The largest angle across the breaker
  sync_slip_hz: The largest difference in frequency
  sync_voltage_pu: The largest difference in voltage
  sync_wait_s: How long a close waits for synchronism
BreakerSetting:
  breaker: The breaker that these settings are for
  sync_in_ring: Check closing within an island too
Interlock:
  breaker: The breaker that is commanded
  to: The command that is checked
  needs_open: Breakers that must be open
  needs_closed: Breakers that must be closed
Relay:
  type: The kind of relay
  trips: The breakers to open, in place of its own
  reclose_s: The dead time of each reclosure
  delay_s: How long its condition must hold
Overcurrent:
  branch: As FROM-TO:CIRCUIT. It is at the end named first
  pickup_a: The current at which it picks up
  delay_s: The delay, or the time multiplier of an inverse curve
  curve: Definite time, or a curve of IEC 60255
Zone:
  reach_pct: Its reach along the line's impedance
  delay_s: How long a fault must stay in it
Distance:
  branch: As FROM-TO:CIRCUIT. It is at the end named first; by default at every end of a line
  zones: Mho circles
Shedding:
  bus: The bus that it watches; by default its load's
  load: The load to shed; without this and `trips`, every load
  shed_pct: The share that is shed
UnderVoltage:
  below_pu: It picks up under this voltage
UnderFrequency:
  below_hz: It picks up under this frequency
Stepping:
  first_s: The wait before the first step
  next_s: The wait before each further step
Limiter:
  generator: By default, all
  field_max_pu: The upper limit of the field
  delay_s: The time to act at 120 % of that limit
Share:
  generator: A generator that takes part
  share: Its weight
Agc:
  area: Without it, frequency alone is controlled
  export_mw: The export to keep; by default that of the start
  bias_mw_per_hz: The frequency bias; by default that of its machines at 5 % droop
  time_s: The integral time
  generators: Those that it moves; by default all of the area, by rating
LoadCurve:
  loads: By default, all
  points: Pairs of seconds and scale, joined by straight lines
  repeat: Start again at the end
Link:
  converters: Converters with orders. When one stops, the others take its order over
DcProtection:
  detect_s: The time to detect a line fault
  dead_s: The wait before a restart
  restarts: After so many, the pole blocks

# Security

Security:
  contingencies: What the grid must withstand, beside the loss of single elements
  n1: The criteria for the state after an outage
  transient: The criteria of transient stability
  voltage: The criterion of voltage stability
  modes: The criteria of small-signal stability
  transfer: The transfer between two areas, and what may move to raise it
ShortCircuit:
  bus: The faulted bus. Give this or `branch`
  branch: The faulted branch; on a grid, as FROM-TO:CIRCUIT
  position: The share of the branch from the end named first
  r_pu: The resistance of the fault
  x_pu: The reactance of the fault
  kind: The phases that it joins
  zero_sequence_ratio: Z0 / Z1 at its place
ClearedFault:
  for_s: Its length; by default `transient.clearing_s`
  trip: Whether what is faulted is lost. By default it is, if nothing else is listed
Contingency:
  fault: At its end, all that is listed is lost
  branches: Branches that are lost, as FROM-TO:CIRCUIT
  generators: Generators that are lost
  injections: Injections that are lost
  loads: Loads that are lost
  shunts: Shunts that are lost
  converters: Converters that are lost
  buses: Buses whose main bars are lost
  breakers: Breakers that open
StaticCriteria:
  v_min_pu: The lowest voltage; by default each bus's own limit
  v_max_pu: The highest voltage; by default each bus's own limit
  max_loading_pct: The highest loading of a branch
  max_lost_load_mw: The most load that may be lost
  every_element: Whether the loss of each single element is solved
  judge: With `listed`, single elements are shown but decide nothing
TransientCriteria:
  max_angle_deg: The largest swing from the island's centre of inertia
  clearing_s: The length of faults that state none
  duration_s: How long each contingency is simulated
  every_element: Whether single elements are tried; by default, if no contingency is listed
  most_simulated: How many single elements pass the screen
VoltageCriteria:
  min_margin_pct: How far all loads must be able to grow
ModalCriteria:
  min_damping_pct: The least damping of a mode
  min_hz: The bottom of the band that is judged
  max_hz: The top of the band that is judged
HeldTap:
  branch: A transformer, as FROM-TO:CIRCUIT
  tap_pu: Where its tap stays
Interchange:
  from_area: The area that sends
  to_area: The area that receives
  metered: Whether the transfer is all that one takes in, or all that the other sends out
  generators: Those that are redispatched; by default all of both areas
  free_taps: Transformers with a range move
  held_taps: Those that do not
  with_n1: N-1 security must hold too
  cap_pct: The method `simple` caps the transfer at this share of the last
  redispatch_pct: The largest factor of the method `fuzzy`

# Feeders

FeederNetwork:
  kind: Says that this case is a three-phase feeder
  frequency_hz: The nominal frequency
  hour: The time of day at t = 0. Without it, the curves of the classes are not applied
  smart_meter_s: How often smart meters report
  limits: Those of the alarms
  accuracy: Standard deviations of the meters, and of what the estimator assumes
  classes: Kinds of customer, with their daily curves
  line_codes: Matrices of impedance and capacitance for each km
  buses: Each has the nodes that its equipment names
  sources: Balanced voltages behind sequence impedances
  lines: Pi sections
  switches: Switches, breakers, reclosers and fuses
  transformers: Of two or three windings
  regulators: Each moves the tap of a transformer's winding
  capacitors: Capacitors and reactors
  loads: Customers
  generators: They follow the grid, and stop when it is dead
  meters: Further meters
FeederBus:
  base_kv: The base voltage, line to line whatever its phases, so 0.208 for legs of 120 V
  position: East and north on the console's diagram, in any one unit
  v_min_pu: The lower limit of its voltage, if not that of `limits`
  v_max_pu: The upper limit of its voltage, if not that of `limits`
FeederSource:
  bus: Where it is connected
  phases: The nodes that it feeds
  vm_pu: Its voltage
  va_deg: The angle of its first phase
  r1_ohm: Positive-sequence resistance
  x1_ohm: Positive-sequence reactance
  r0_ohm: Zero-sequence resistance; by default `r1_ohm`
  x0_ohm: Zero-sequence reactance; by default `x1_ohm`
FeederLineCode:
  r_ohm_per_km: Resistances, as a symmetric matrix or its lower triangle
  x_ohm_per_km: Reactances, as a symmetric matrix or its lower triangle
  c_nf_per_km: Capacitances, as a symmetric matrix or its lower triangle
  rating_a: Above it a line is overloaded
FeederConductors:
  from_bus: The bus at its first end
  to_bus: The bus at its second end
  phases: The nodes that it joins. 0 is earth, and 4 and up serve for neutrals
  to_phases: The nodes at its second end, if they differ
  rating_a: Above it the branch is overloaded
  code: The id of its line code
  length_km: Its length
FeederProtection:
  pickup_a: The current at which it picks up
  curve: Definite time, or a curve of IEC 60255
  delay_s: The delay, or the time multiplier of an inverse curve
  fast_trips: So many first trips are fast
  fast_s: The most that a fast trip takes
  reclose_s: The dead time of each reclosure
  reset_s: The count of trips starts anew after this long without one
FeederSwitch:
  kind: What it is
  closed: Its position at the start
  monitored: Whether it has an RTU; by default all but fuses do
  code: The id of a line code, which makes it a line too
  protection: Its overcurrent protection
  indicator_a: It indicates a fault that passed with more than this; by default its pickup
FeederConnected:
  bus: Where it is connected
  phases: The nodes of that bus
  connection: A wye has a leg from each phase to its neutral, and a delta has legs between phases
  neutral: The node of a wye's neutral; 0 is earth
  kv: Its rated voltage, across its leg if it has only one and else line to line; by default the bus's base
FeederWinding:
  r_pct: Its resistance, on `kva`
  tap_pu: Its tap
  reversed: As the second half of a centre tap is
FeederTransformer:
  kva: The base of its per cents
  windings: Two or three
  x_pct: The reactance between windings 1 and 2; with three, also 1 and 3, and 2 and 3
  no_load_loss_pct: Its core loss
  magnetising_pct: Its magnetising current
  lead: Between wye and delta, the lower voltage leads by 30 degrees and does not lag
  leak_ppm: Each winding is earthed through this much of the rating
  rating_kva: Above it the transformer is overloaded
FeederRegulator:
  transformer: The id of its transformer
  winding: The winding whose tap it moves
  leg: The leg whose voltage it sees
  bus: A bus to watch instead
  v_set_v: The middle of the relay's band
  band_v: The whole width of that band
  pt_ratio: By default, that which gives 120 V at the rated voltage
  ct_a: The primary rating of its current transformer
  r_v: The resistive line drop at `ct_a`
  x_v: The reactive line drop at `ct_a`
  tap_min_pu: The lowest tap
  tap_max_pu: The highest tap
  tap_step_pu: One step
  first_s: The wait before the first step
  next_s: The wait before each further step
  automatic: Whether its control is on at the start
  monitored: Whether it has an RTU
FeederCapacitorControl:
  by: What it watches, which gives the unit of `close_at` and `open_at`
  close_at: It closes past this
  open_at: It opens past this
  bus: Where it measures
  branch: The branch whose kvar or current it watches
  phase: The phase whose voltage or current it watches
  v_min_pu: Below this, the voltage decides
  v_max_pu: Above this, the voltage decides
  delay_s: How long its condition must hold
  automatic: Whether it is on at the start
FeederCapacitor:
  q_kvar: What it gives at its rated voltage; negative for a reactor
  closed: Its position at the start
  monitored: Whether it has an RTU
  control: What switches it
FeederCustomerClass:
  curve: Factors on the power, equally spaced from midnight and joined by straight lines
  period_h: The length of the curve
  power_factor: That of members which state no `q_kvar`
  utilisation: The share of a connected kVA that is drawn where the curve is 1
FeederVoltageModel:
  p_zip: The shares of P that are constant impedance, current and power
  q_zip: The shares of Q that are constant impedance, current and power
  p_exponent: P goes with this power of the voltage
  q_exponent: Q goes with this power of the voltage
FeederCustomer:
  customer_class: The id of its class
  model: How its power follows the voltage; by default it is constant
  v_min_pu: Its model holds down to this voltage
  v_max_pu: Above this voltage it is an impedance
FeederLoad:
  p_kw: The power that it takes
  q_kvar: The reactive power that it takes; by default, by the power factor of its class
  billed_kwh: Its energy in 30 days, by which the control centre knows it
  connected_kva: Its size, by which the control centre knows it if it has no bill
  v_low_pu: Below this voltage it is its rated impedance
  smart_meter: Whether it reports its power
FeederGenerator:
  p_kw: The power that it gives
  q_kvar: The reactive power that it gives if it has no `vm_pu`
  vm_pu: The mean voltage of its legs, to hold
  q_min_kvar: Its lower reactive limit
  q_max_kvar: Its upper reactive limit
  monitored: Whether it has an RTU
FeederMeter:
  branch: The branch that is metered on each phase
  bus: The end of that branch; or alone, a bus whose voltages are read
  reads: Voltages, currents, or powers
FeederLimits:
  v_min_pu: The lowest voltage
  v_max_pu: The highest voltage
  unbalance_pct: The most negative sequence over positive
FeederAccuracy:
  v_pu: The sigma of voltmeters
  power_kw: The sigma of power meters
  load_pct: The sigma of a load that has no meter
  smart_meter_pct: The sigma of a load that has a smart meter
  source_pu: The sigma of the source's voltage
  source_unbalance_pu: The sigma of the source's unbalance

# Scenarios

Plan:
  ieds: Whether each relay has a point `trip:RELAY`, which is 1 from a trip until 0 is written to it
  description: What happens, in a line
  case: A bundled name, or a path from this file's folder
  dyr: The dynamic models of a PSS/E RAW case, as a path from this file's folder
  substitute: Let typical dynamic models stand in for those that the plant lacks
  layout: The rule by which buses get breakers, in place of the case's
  hour: A feeder's time of day at t = 0
  seed: Of noise and drift
  duration_s: By default it runs until it is stopped, or for 60 s in lockstep
  step_s: The plant's time step
  quasi_static: Go from one equilibrium to the next
  scans_per_s: Scans a second
  noise: Times each meter's sigma
  load_drift_pct: The standard deviation of each load's slow drift
  protocol: How the control centre reads the RTUs. `mixed` takes the two by turns
  rtus: Exceptions to `protocol`
  map: Your own register map, as a path from this file's folder
  select_before_operate: Every command needs a selection first
  select_s: How long a selection holds
  late_s: How late a report may be and still be used; by default 0, or 2 with link faults
  automation: Breakers, relays and slow controls, in place of the case's
  security: Contingencies and criteria, in place of the case's
  estimator: The estimator's settings
  monitor: Which assessments run, and how often
  alarms: Changes to the rules of alarms, by kind
  events: What happens, and when
  expectations: What must hold for the run to pass
  briefing: What a drill's trainee is told
  objectives: Expectations that a drill's trainee is scored on
  response: The events that a good operator would make
RtuSetting:
  rtu: The id of an RTU
  protocol: How it is read
EstimatorSettings:
  method: joint, ia, is or decoupled. On a feeder, wls, sweep, branch-current or admittance
  detection: The test for bad data, which is residual, j or b-hat
  recover: Put a bad reading back at the value that the others give it
  taps: Transformers whose taps are estimated, or `[all]`
  pseudo: Fill what is unobservable with pseudo-measurements
MonitorSettings:
  assess: The assessments that run; by default all that can
  every_s: How often each of the four checks starts
  redispatch_every_s: The rest after each suggestion of a redispatch
  transfer_every_s: The rest after each transfer capability
Rule:
  priority: That of the alarm
  delay_s: How long its condition must hold to raise it
  clear_s: How long it must be inside the dead band to clear
  dead_band: How far inside its limit it must be to clear, in the limit's unit
Timed:
  do: The kind of event
  at_s: When it happens
  note: A text for the log
  via: The protocol that carries it; by default that by which the RTU is read
  point: A point, as `gridloop points` lists them
  value: In the point's own unit, so pu for a voltage
  over_s: The length of a ramp
Lasting:
  for_s: How long it lasts; by default to the end
Fault:
  temporary: It goes out when it has no voltage
  trip: The breakers of the branch, or those on the bus's bar, open after `for_s`
  phases: On a feeder, the faulted phases. Without a `kind`, they are earthed
  r_ohm: On a feeder, the resistance of the fault
DcFault:
  dc_line: The faulted DC line, as FROM-TO:CIRCUIT
  position: The share of the line from the end named first
  r_ohm: The resistance to earth
  temporary: It goes out in the dead time before a restart
BreakerFailure:
  breaker: It stays where it is
Switch:
  breaker: One breaker
  branch: All the breakers of this branch
  generator: All the breakers of this generator
  load: All the breakers of this load
  shunt: All the breakers of this shunt
  dc_line: This DC line
Block:
  converter: The id of a converter
ChangeLoad:
  load: By default, all
  scale: A factor on its demand
  p_mw: Added after the factor
  q_mvar: Added after the factor
MeterError:
  bias: Added to the reading, in the point's own unit
  scale: A factor on the reading
  drift_per_s: The bias grows by this each second
  spike: Added to one scan
  every_s: How often the spike comes again
  reversed: The reading is negated
  stuck: It keeps its last reading
FalseStatus:
  breaker: A breaker, or an `auto:` point
  mode: How it is wrong
  every_s: How often a chattering one changes; by default at each scan
LinkFault:
  rtu: By default, all
  protocol: By default, both
  delay_s: Added to each message
  jitter_s: From 0 to this is added to the delay
  loss_pct: The share of messages that is lost
  duplicate_pct: The share that comes twice
  reorder_pct: The share that comes 1.5 scans later
  outage: Nothing passes
  exception: A Modbus exception code to answer with
  exception_pct: The share of requests that gets it
  clock_skew_s: Added to time stamps
Silence:
  rtu: It publishes nothing, and its gateway answers with exception 11
AlarmAction:
  finding: The kind of alarm; by default, all
  element: What the alarm is on; by default, anything
  for_s: How long it is shelved; by default 600
Condition:
  finding: A finding or alarm of this kind is active
  element: What that finding is on; by default, anything
  status: The estimate has this status
  state: The system is in this state
  stable: The plant is stable, or is not
  collapsed: The plant is in a voltage collapse, or is not
  truth: The true value of this point is from `min` to `max`
  reading: The reading of this point is good, and from `min` to `max`
  estimate: A good estimate of this point is from `min` to `max`
  command: An RTU has taken a command to this point since the last scan
  error: The estimate's largest error at any bus is from `min` to `max`
  measure: This measure of how the grid was run is from `min` to `max`
  min: The lower bound, in the point's own unit
  max: The upper bound, in the point's own unit
Overshoot:
  truth: The point whose true value is judged
  reading: The point whose reading is judged
  estimate: The point whose estimate is judged
  max_pct: The most by which it passes its target, as a share of its way there
  target: By default, its last value
Expectation:
  name: What its verdict is called
  always: This holds at every scan of the window
  eventually: This holds at some scan of the window
  never: This holds at no scan of the window
  settles: This holds at every scan from `within_s` on
  overshoot: A signal passes its target by no more than a share
  order: Each of these comes to hold, and none before the one that precedes it
  after: The window opens when this first holds
  within_s: The length of the window; for `settles`, the time that it may take
  from_s: When the window opens
  to_s: When the window closes; by default at the end
Objective:
  points: What it is worth in the score
