# What each key of a file means. The JSON Schemas and the manual's tables of keys are both made from this file, so run
# `python docs/generate.py` after changing it.
#
# A key stands under the class name of its record, or of a base class. Leave out the unit, which follows from the key's
# name, and any default or list of choices that the record itself states. Do give a default that is worked out later.

Record:
  version: The version of the file format, which is 1
  id: The identifier by which other records, events and points refer to it
  name: A name to display

# Balanced grids

Document:
  description: A one-line description of the case
  notes: Lines of text that are printed whenever the case is solved or run
  approximated: What `gridloop convert` approximated in the file that this case came from
  ignored: What `gridloop convert` ignored in the source file
  unused: The data of the source file that have no electrical effect
  suspect: What looked wrong in the source file
Network:
  base_mva: The system base of all per-unit impedances and admittances
  frequency_hz: The nominal frequency
  layout: The busbar arrangement that gives breakers to the terminals which name no section
  converter_q: The formula for a converter's reactive power. `exact` takes the overlap angle into account
  load_model: How loads depend on the voltage in a time simulation
  accuracy: The standard deviation of each kind of meter
  substitute: Whether typical dynamic models stand in for models that gridloop does not have
  automation: The settings of breakers, relays and slow controls
  security: The contingencies, the security criteria and the transfer to study
  areas: A list of control areas, for transfers and AGC
  substations: A list of substations. Each has one RTU
  buses: A list of buses, one for each voltage level of a substation
  sections: A list of further bus sections, for switchyards that are drawn breaker by breaker
  breakers: A list of the breakers between those sections
  lines: A list of AC lines
  transformers: A list of two-winding transformers and phase shifters
  shunts: A list of fixed and switched capacitors and reactors
  loads: A list of loads
  generators: A list of synchronous machines
  injections: A list of static sources, such as SVCs and VSC terminals
  dc_nodes: A list of the pole and neutral nodes of DC links
  dc_lines: A list of DC lines
  electrodes: A list of earth electrodes
  converters: A list of line-commutated converters
  other_dynamics: The DYR models that belong to no generator, as `gridloop convert` found them
Area:
  export_mw: The scheduled export. `gridloop check` shows it, and nothing enforces it
Substation:
  position: Its place on the console's overview, as `[east, north]` in any one unit. By default it is computed
Bus:
  base_kv: The base voltage, line to line. Without it, the bus has no ammeters, and its RTU reports its voltage in pu
  substation: The id of its substation
  area: The id of its area
  position: The position of its substation, as `[east, north]`, if the substation states none
  internal: Marks a node inside a piece of equipment, which gets no breakers or meters
  pmu: Gives the bus a phasor measurement unit, and so adds phasor points
  frequency_hz: The nominal frequency. By default, that of the case
  layout: The busbar arrangement. By default, that of the case
  slack: Makes it the slack bus, whose generators balance the island in the power flow
  vm_pu: The voltage from which the power flow starts
  va_deg: The angle from which the power flow starts. A slack bus keeps this angle
  v_min_pu: The lower voltage limit, for alarms and security assessment
  v_max_pu: The upper voltage limit, for alarms and security assessment
Section:
  bus: The bus that the section is part of
  busbar: Marks the section as a busbar, which has a voltmeter
Breaker:
  from_section: The section on one side. The id of a bus stands for its main busbar
  to_section: The section on the other side
  closed: Whether it is closed at the start
Branch:
  from_bus: The bus at the from end
  to_bus: The bus at the to end
  circuit: The identifier that tells parallel branches apart. By default they are numbered from 1
  from_section: The section at the from end. By default the layout of the bus decides
  to_section: The section at the to end. By default the layout of the bus decides
  r_pu: Series resistance
  x_pu: Series reactance
  b_pu: The charging susceptance of the whole branch
  g_from_pu: A shunt conductance at the from end, which is switched with the branch
  b_from_pu: A shunt susceptance at the from end, which is switched with the branch. A reactor's is negative
  g_to_pu: A shunt conductance at the to end, which is switched with the branch
  b_to_pu: A shunt susceptance at the to end, which is switched with the branch. A reactor's is negative
  rating_mva: The rating, above which the branch is overloaded. By default there is no limit
  in_service: If false, its breakers are open at the start
  open_end: Opens the branch at this end only
Tapped:
  tap_min_pu: The lowest tap
  tap_max_pu: The highest tap
  tap_step_pu: The size of one tap step. Without it, the tap is continuous
Control:
  bus: The bus whose voltage is controlled. By default, a transformer's to bus or a shunt's own bus
  v_min_pu: The bottom of a voltage band, which a tap or a shunt keeps
  v_max_pu: The top of the voltage band
  q_min_mvar: The bottom of a band for the reactive power into a transformer's from end, which the tap keeps
  q_max_mvar: The top of the band of reactive power
  p_min_mw: The bottom of a band for the active power into a transformer's from end, which the phase shift keeps
  p_max_mw: The top of the band of active power
Correction:
  at: The tap in pu, or the phase shift in degrees
  factor: The real part of the factor on the impedance at that position
  factor_imaginary: The imaginary part of that factor
Transformer:
  tap_pu: The off-nominal ratio, as this value to 1, on the side of the from bus
  tap_min_pu: The lowest tap. By default 0.85
  tap_max_pu: The highest tap. By default 1.15
  shift_deg: The phase shift, by which the from bus leads
  shift_min_deg: The lowest phase shift. Without a range, the shift is fixed
  shift_max_deg: The highest phase shift
  control: The band that its tap or its phase shift keeps
  correction_by_tap: An impedance correction table by tap, as a list of points that are joined by straight lines
  correction_by_shift: An impedance correction table by phase shift, with the same keys
Attached:
  id: The identifier. By default it is the id of the bus, with `.2`, `.3` added for further ones of its kind there
  bus: The bus that it is connected to
  section: The section of that bus. By default the layout of the bus decides
  in_service: If false, its breaker is open at the start
Bank:
  units: The number of equal units in the bank
  q_mvar: The reactive power that one unit supplies at 1 pu. A reactor's is negative
Shunt:
  q_mvar: The reactive power that it supplies at 1 pu. A reactor's is negative
  p_mw: The active power that it draws at 1 pu
  banks: A list of banks, which makes the shunt switched. Reactors go in one by one in this order, and so do capacitors
  continuous: Whether it can take any value within the range of its banks
  filter_band_mvar: Makes it an HVDC filter, which is switched to keep the shunts of its bus this close to what the
    converters there draw
  control: The voltage band that it keeps
LoadModel:
  p_impedance: The share of P that is constant impedance
  p_current: The share of P that is constant current. The rest is constant power
  q_impedance: The share of Q that is constant impedance
  q_current: The share of Q that is constant current. The rest is constant power
Load:
  p_mw: The active power drawn. This part is constant power in the power flow
  q_mvar: The reactive power drawn. This part is constant power in the power flow
  p_current_mw: A further constant-current part of P, at 1 pu
  q_current_mvar: A further constant-current part of Q, at 1 pu
  p_impedance_mw: A further constant-impedance part of P, at 1 pu
  q_impedance_mvar: A further constant-impedance part of Q, at 1 pu
  model: How `p_mw` and `q_mvar` depend on the voltage in a time simulation. It has the keys of the case's `load_model`,
    and replaces that
Device:
  model: The name of the dynamic model
OtherDevice:
  bus: The bus that the model is at
Dynamics:
  machine: The model of the synchronous machine, with its parameters on the generator's rating
  exciter: The model of the excitation system, with its parameters
  governor: The model of the governor and turbine, with its parameters
  stabiliser: The model of the power system stabiliser, with its parameters
Parameters:
  "*": A parameter in the equations of its `model`
MachineParameters:
  h_s: The inertia constant
  d_pu: The damping coefficient
  ra_pu: The armature resistance
  xl_pu: The leakage reactance
  xd_pu: The synchronous reactance Xd
  xq_pu: The synchronous reactance Xq
  xd1_pu: The transient reactance X'd
  xq1_pu: The transient reactance X'q
  xd2_pu: The subtransient reactances X''d and X''q
  td01_s: The transient open-circuit time constant T'd0
  tq01_s: The transient open-circuit time constant T'q0
  td02_s: The subtransient open-circuit time constant T''d0
  tq02_s: The subtransient open-circuit time constant T''q0
  s10: The saturation factor at 1.0 pu
  s12: The saturation factor at 1.2 pu
Source:
  p_mw: The active power that it supplies
  q_mvar: The reactive power that it supplies if it has no `vm_pu`
  vm_pu: The voltage set-point
  regulated_bus: The bus whose voltage it holds. By default, its own
  regulated_section: The section whose voltage it holds when that bus is split
  q_share: Its weight among the sources that hold the same bus. They supply reactive power in the ratio of their weights
  q_min_mvar: The lower reactive limit. By default there is none
  q_max_mvar: The upper reactive limit. By default there is none
Generator:
  p_min_mw: The minimum output
  p_max_mw: The maximum output
  rating_mva: The base of its dynamic data. By default it is estimated
  dynamics: Its dynamic models. Without them, typical models stand in
Injection:
  other_end: The id of the injection at the other end of its link
  slope_pu: The droop, by which the held voltage falls for each per unit of reactive power
  q_limited_as: Whether its reactive power and limits are constant power, current or admittance as the voltage changes
DcNode:
  base_kv: The rated voltage to earth
  substation: The id of its substation. By default, that of its converter
DcLine:
  from_node: The DC node at the from end
  to_node: The DC node at the to end
  circuit: The identifier that tells parallel lines apart. By default they are numbered from 1
  r_ohm: The resistance
  l_h: The inductance. By default, 66 ms times `r_ohm`
  c_uf: The capacitance, which makes the line a T section in a time simulation. By default there is none
  in_service: Whether it is closed at the start. An open line can stand for a DC switch
Electrode:
  node: The DC node that is earthed
  r_ohm: The resistance to earth. A solid earth is taken as 0.001
Vdcol:
  full_above_pct: Above this share of the normal DC voltage, the current order is not reduced
  least_below_pct: Below this share of the normal DC voltage, the current order is at its lowest
  order_pct: The lowest current order, as a share of the full one
Converter:
  id: The identifier by which other records, events and points refer to it
  mode: The direction of its power
  polarity: The polarity of its pole
  pole_node: The DC node on its pole side
  neutral_node: The DC node on its neutral side
  bridges: The number of six-pulse bridges in series
  secondary_kv: The AC voltage of one bridge, with the bus at 1 pu and the tap at 1
  xc_ohm: The commutating reactance of one bridge
  r_ohm: The resistance of one phase of one bridge
  p_mw: The power order, at the DC terminal
  current_a: The current order
  vd_kv: The DC voltage to hold
  compounding_ohm: The compounding resistance. The voltage that `vd_kv` holds includes this times the current
  angle_deg: The angle to hold, which is alpha at a rectifier and gamma at an inverter
  tap_pu: The tap of the converter transformer, by default 1. It is held unless `tap_free` is set
  tap_step_pu: The size of one tap step
  tap_free: Whether the power flow finds the tap
  angle_min_deg: The minimum angle. By default 5 at a rectifier, and 15 at an inverter
  angle_max_deg: The maximum angle. A held tap steps to keep the angle under it
  margin_pct: The current margin
  current_order_below_kv: The DC voltage below which a power order becomes a current order
  rated_a: The rated current. By default, 1.5 times the current in the power flow
  l_h: The inductance of the smoothing reactor and the transformers. By default, 18 ms times the equivalent commutating
    resistance Rc
  kp_rad_per_ka: The proportional gain of the current controller. By default, a typical value
  ki_rad_per_ka_s: The integral gain of the current controller. By default, a typical value
  overload_pct: How far above `rated_a` an order may go
  ramp_per_s: The ramp rate of its order, in MW or A a second. By default a new order applies at once
  inverter_holds: The angle that an inverter keeps constant
  gamma_lag_s: The time constant of the extinction-angle control
  current_error_deg: How much gamma grows across the current margin, under current-error control
  fails_below_deg: The gamma below which commutation fails
  vdcol: The voltage-dependent current order limit
Accuracy:
  v_pu: The standard deviation of AC voltages
  angle_deg: The standard deviation of phasor angles
  power_mw: The standard deviation of AC powers, and in Mvar of reactive ones. By default, 2 % of the mean load, rounded
    to one digit
  frequency_hz: The standard deviation of frequencies
  dc_voltage_kv: The standard deviation of DC voltages. By default, the base voltage divided by 300
  dc_current_a: The standard deviation of DC currents. By default, the current that carries four times
    `converter_power_mw` at the base voltage
  converter_power_mw: The standard deviation of a converter's P and Q. By default, half of `power_mw`
  converter_angle_deg: The standard deviation of firing and extinction angles
  converter_tap_pu: The standard deviation of converter taps

# Protection and slow controls

Automation:
  switchgear: The travel times and checks of all breakers
  breakers: A list of exceptions to `switchgear`, for single breakers
  interlocks: A list of conditions under which a command to a breaker is allowed
  relays: A list of protection and load-shedding relays
  taps: The timing of transformers' tap changers
  shunts: The timing of switched shunts and filters
  converter_taps: The timing of converters' tap changers
  limiters: A list of over- and under-excitation limiters
  agc: A list of automatic generation controls
  load_curves: A list of curves that scale loads over time
  links: A list of groups of converters that take over each other's power
  dc_protection: How rectifiers respond to a fault on a DC line
Switchgear:
  open_s: The travel time to open
  close_s: The travel time to close
  backup: Whether there is breaker-failure protection. It trips the neighbours of a breaker that has not opened, and the
    far ends of the branches that the breaker joins
  backup_s: The time from a relay's trip until breaker-failure protection acts
  sync_check: Whether two live islands may be joined only within the limits of angle, slip and voltage
  sync_angle_deg: The largest angle across the breaker that the synchronism check allows
  sync_slip_hz: The largest difference in frequency that it allows
  sync_voltage_pu: The largest difference in voltage that it allows
  sync_wait_s: How long a command to close waits for synchronism
BreakerSetting:
  breaker: The breaker that these settings are for
  sync_in_ring: Whether the synchronism check also applies when both sides are in the same island
Interlock:
  breaker: The breaker that is interlocked
  to: The command that is interlocked
  needs_open: The breakers that must be open
  needs_closed: The breakers that must be closed
Relay:
  type: The kind of relay
  trips: The breakers that it opens. By default, those of the equipment that it protects
  reclose_s: The dead time before each reclosure, as a list. By default it does not reclose
  delay_s: How long its condition must hold before it trips
Overcurrent:
  branch: The protected branch, as `FROM-TO:CIRCUIT`. The relay measures at the end that is named first
  pickup_a: The pickup current
  delay_s: The delay of a definite-time relay, or the time multiplier, which an inverse curve must have
  curve: Definite time, or an inverse curve of IEC 60255
Zone:
  reach_pct: The reach, as a share of the line's impedance
  delay_s: How long a fault must stay in the zone before the relay trips
Distance:
  branch: The protected line, as `FROM-TO:CIRCUIT`, with the relay at the end that is named first. By default there is a
    relay at every end of every line
  zones: A list of mho circles along the line's impedance
Shedding:
  bus: The bus that the relay watches. By default, that of the load
  load: The load to shed. Without this and without `trips`, there is a relay on every load
  shed_pct: The share of the load that is shed
UnderVoltage:
  below_pu: The voltage below which it picks up
UnderFrequency:
  below_hz: The frequency below which it picks up
Stepping:
  first_s: How long the control must be out of its band before the first step
  next_s: The time between later steps
Limiter:
  generator: The generator that is limited. By default, all
  field_max_pu: The upper limit of the field voltage. By default, 5 % over the field at the machine's rating and a power
    factor of 0.85, or over the field at the start if that is more
  delay_s: The time that it takes to act with the field at 120 % of that limit
Share:
  generator: A generator that takes part
  share: Its participation factor
Agc:
  area: The area that is controlled. Without one, the AGC controls the frequency alone
  export_mw: The scheduled export, with tie lines metered at their from ends. By default, the export at the start
  bias_mw_per_hz: The frequency bias. By default, that of the area's machines at 5 % droop
  time_s: The integral time
  generators: A list of the generators that it moves. By default, all of the area, in proportion to their ratings. A
    generator can be in only one AGC
LoadCurve:
  loads: The loads that follow the curve. By default, all
  points: The curve, as `[[seconds, scale], ...]`. Straight lines join the points
  repeat: Whether the curve starts again when it ends
Link:
  converters: Converters that have orders. When one stops, the others take over its power at once, as far as their
    overload allows
DcProtection:
  detect_s: The time from a line fault until the rectifiers are retarded to 150 degrees
  dead_s: How long they stay there before they restart
  restarts: The number of restarts after which the pole blocks

# Security

Security:
  contingencies: A list of what the grid must withstand, beside the loss of single elements
  n1: The criteria for the steady state after an outage
  transient: The criteria of transient stability
  voltage: The criterion of voltage stability
  modes: The criteria of small-signal stability
  transfer: The transfer between two areas, and what may be moved to raise it
ShortCircuit:
  bus: The faulted bus. Give either this or `branch`
  branch: The faulted branch. On a grid it is named `FROM-TO:CIRCUIT`
  position: The place of the fault, as a share of the branch's length from the end that is named first
  r_pu: The resistance of the fault
  x_pu: The reactance of the fault
  kind: The type of fault
  zero_sequence_ratio: The ratio Z0 / Z1 of the network at the fault
ClearedFault:
  for_s: How long the fault lasts. By default, `transient.clearing_s`
  trip: Whether the faulted element is lost. By default it is, if the contingency lists nothing else
Contingency:
  fault: A short circuit. Everything that the contingency lists is lost when the fault ends
  branches: The branches that are lost, each as `FROM-TO:CIRCUIT`
  generators: The generators that are lost
  injections: The injections that are lost
  loads: The loads that are lost
  shunts: The shunts that are lost
  converters: The converters that are lost
  buses: The buses whose main busbars are lost
  breakers: The breakers that open
StaticCriteria:
  v_min_pu: The lowest voltage allowed after an outage. By default, each bus's own limit
  v_max_pu: The highest voltage allowed after an outage. By default, each bus's own limit
  max_loading_pct: The highest loading allowed on a branch
  max_lost_load_mw: The most load that may be lost, which counts dead load and what the generators of a new island
    cannot carry. By default there is no limit
  every_element: Whether the loss of each single element is solved
  judge: Which outages decide the verdict. With `listed`, single elements are shown, but only `contingencies` decide
TransientCriteria:
  max_angle_deg: The largest rotor angle allowed, from the island's centre of inertia
  clearing_s: The clearing time of faults that do not state their own
  duration_s: How long each contingency is simulated
  every_element: Whether single elements are screened too. By default they are if no contingency is listed
  most_simulated: How many of the single elements that the screening ranks worst are simulated
VoltageCriteria:
  min_margin_pct: The smallest load margin allowed
ModalCriteria:
  min_damping_pct: The smallest damping ratio allowed for a mode
  min_hz: The lowest frequency of the modes that are judged
  max_hz: The highest frequency of the modes that are judged
HeldTap:
  branch: The transformer, as `FROM-TO:CIRCUIT`
  tap_pu: The value at which its tap is held
Interchange:
  from_area: The sending area. In a case of two areas, it is by default the one that exports
  to_area: The receiving area
  metered: Whether the transfer is all that `to_area` imports, or all that `from_area` exports
  generators: The generators that may be redispatched, here and in the live monitor's suggestions. By default, all in
    both areas
  free_taps: Whether transformers that have a tap range may move. They end on their steps, and parallel ones move
    together
  held_taps: A list of taps that are held at other values than the case's
  with_n1: Whether the transfer must be N-1 secure too
  cap_pct: After an insecure transfer, the method `simple` caps the next one at this share of it, but at least 3 % of
    the range lower
  redispatch_pct: The largest redispatch factor of the method `fuzzy`

# Three-phase feeders

FeederNetwork:
  kind: Marks the case as a three-phase feeder
  frequency_hz: The nominal frequency
  hour: The time of day at t = 0. Without it, the load curves of the customer classes are not applied
  smart_meter_s: The interval at which smart meters report
  limits: The alarm limits
  accuracy: The standard deviations of the meters, and of what the estimator assumes
  classes: A list of customer classes, with their daily load curves
  line_codes: A list of conductor types, with their impedance and capacitance matrices
  buses: A list of buses. Each has the nodes that its equipment names
  sources: A list of supply points. Each is a balanced voltage behind sequence impedances
  lines: A list of lines
  switches: A list of switches, breakers, reclosers and fuses
  transformers: A list of transformers of two or three windings
  regulators: A list of voltage regulators. Each moves the tap of one transformer winding
  capacitors: A list of shunt capacitors and reactors
  loads: A list of loads
  generators: A list of grid-following generators, which stop when their supply is lost
  meters: A list of meters. By default there is one where each source's power leaves its bus and its transformer, one at
    each breaker and recloser, and a voltmeter after each regulator
FeederBus:
  base_kv: The base voltage, line to line whatever phases the bus has. So it is 0.208 for legs of 120 V
  position: Its place on the console's diagram, as `[east, north]` in any one unit
  v_min_pu: The lower voltage limit. By default, that of `limits`
  v_max_pu: The upper voltage limit. By default, that of `limits`
FeederSource:
  bus: The bus that it is connected to
  phases: The nodes that it feeds
  vm_pu: The voltage behind its impedance
  va_deg: The angle of its first phase
  r1_ohm: Positive-sequence resistance
  x1_ohm: Positive-sequence reactance
  r0_ohm: Zero-sequence resistance. By default, `r1_ohm`
  x0_ohm: Zero-sequence reactance. By default, `x1_ohm`
FeederLineCode:
  r_ohm_per_km: The resistances, as a symmetric matrix or its lower triangle
  x_ohm_per_km: The reactances, as a symmetric matrix or its lower triangle
  c_nf_per_km: The capacitances, as a symmetric matrix or its lower triangle. By default there are none
  rating_a: The rated current, above which a line is overloaded. By default there is no limit
FeederConductors:
  from_bus: The bus at the from end
  to_bus: The bus at the to end
  phases: The nodes that it joins at the from bus
  to_phases: The nodes that it joins at the to bus. By default, the same as `phases`
  rating_a: The rated current, above which it is overloaded. By default, that of its line code
  code: The id of its line code
  length_km: The length of the line
FeederProtection:
  pickup_a: The pickup current
  curve: Definite time, or an inverse curve of IEC 60255
  delay_s: The delay of a definite-time relay, or the time multiplier of an inverse curve
  fast_trips: The number of fast trips, which come before those on the curve
  fast_s: The longest that a fast trip takes
  reclose_s: The dead time before each reclosure, as a list. By default it does not reclose
  reset_s: The time without a trip after which the count of trips starts again
FeederSwitch:
  kind: The type of device
  closed: Whether it is closed at the start
  monitored: Whether it has an RTU. By default, all but fuses do
  code: The id of a line code, which makes the switch a line as well
  length_km: The length of that line
  protection: Its overcurrent protection
  indicator_a: The threshold of its fault indicator. By default, its pickup current
FeederConnected:
  bus: The bus that it is connected to
  phases: The nodes of that bus that it is connected to
  connection: How its legs are connected
  neutral: The node of a wye's star point. Node 0 is earth
  kv: The rated voltage, which is across the leg if there is only one, and otherwise line to line. By default it follows
    from the base of the bus
FeederWinding:
  r_pct: The resistance of the winding, on the base `kva`
  tap_pu: The tap of the winding
  reversed: Whether its polarity is reversed. A centre-tapped secondary is two windings of one phase, with the second
    reversed
FeederTransformer:
  kva: The base of its percentages
  windings: A list of two or three windings
  x_pct: The reactance between windings 1 and 2. With three windings it is a list, for 1-2, 1-3 and 2-3
  no_load_loss_pct: The core loss, placed at the second winding
  magnetising_pct: The magnetising current, placed at the second winding
  lead: Whether, between a wye and a delta, the lower voltage leads by 30 degrees instead of lagging
  leak_ppm: The share of `kva` through which each winding is earthed, as in OpenDSS, so that a delta system has voltages
    to earth
  rating_kva: The rating, above which it is overloaded. By default, `kva`
FeederRegulator:
  transformer: The id of its transformer
  winding: The winding whose tap it moves
  leg: The leg whose voltage it watches
  bus: A bus to watch in place of the winding's own
  v_set_v: The set-point, at the relay
  band_v: The whole width of the band around the set-point
  pt_ratio: The ratio of its voltage transformer. By default, that which gives 120 V at the rated voltage
  ct_a: The primary rating of its current transformer
  r_v: The resistive line-drop compensation at a current of `ct_a`
  x_v: The reactive line-drop compensation at a current of `ct_a`
  tap_min_pu: The lowest tap
  tap_max_pu: The highest tap
  tap_step_pu: The size of one tap step
  first_s: The delay before the first step
  next_s: The time between later steps
  automatic: Whether its control is on at the start
  monitored: Whether it has an RTU
FeederCapacitorControl:
  by: The quantity that switches the capacitor. It gives `close_at` and `open_at` their unit
  close_at: The value past which the capacitor is switched in
  open_at: The value past which it is switched out
  bus: The bus at which the quantity is measured
  branch: The branch that the reactive power, of all phases, or the current enters. `q_kvar` and `i_a` need it
  phase: The phase whose voltage or current is measured
  v_min_pu: The voltage below which the voltage overrides the control
  v_max_pu: The voltage above which the voltage overrides the control
  delay_s: How long the condition must hold before it switches
  automatic: Whether the control is on at the start
FeederCapacitor:
  q_kvar: The reactive power that it supplies at `kv`. A reactor's is negative
  closed: Whether it is switched in at the start
  monitored: Whether it has an RTU
  control: The control that switches it
FeederCustomerClass:
  curve: The load curve, as factors at equal intervals from midnight. Straight lines join them
  period_h: The length of the curve
  power_factor: The power factor of the loads that state no `q_kvar`
  utilisation: The share of a connected kVA that is drawn where the curve is 1
FeederVoltageModel:
  p_zip: The shares of P that are constant impedance, constant current and constant power
  q_zip: The same shares of Q
  p_exponent: The exponent of the voltage that P follows if there is no `p_zip`
  q_exponent: The exponent of the voltage that Q follows if there is no `q_zip`
FeederCustomer:
  customer_class: The id of its customer class
  model: How its power depends on the voltage. Give `power`, which is the default, `current` or `impedance`, or else ZIP
    shares or exponents
  v_min_pu: The lowest voltage at which its model holds
  v_max_pu: The highest voltage at which its model holds. Above that it is an impedance
FeederLoad:
  p_kw: The active power drawn. By default it follows from `billed_kwh` or `connected_kva`
  q_kvar: The reactive power drawn. By default it follows from the power factor of its class
  billed_kwh: Its energy over 30 days, as the utility's records have it
  connected_kva: Its connected power, as the utility's records have it
  v_low_pu: The voltage below which it is its rated impedance
  smart_meter: Whether it has a smart meter, which reports its power
FeederGenerator:
  p_kw: The active power that it supplies
  q_kvar: The reactive power that it supplies if it has no `vm_pu`
  vm_pu: A set-point for the mean voltage of its legs
  q_min_kvar: The lower reactive limit. By default there is none
  q_max_kvar: The upper reactive limit. By default there is none
  monitored: Whether it has an RTU
FeederMeter:
  branch: The branch that is metered, on each of its phases
  bus: The end at which that branch is metered, by default its first bus. Without a `branch`, the bus whose voltages are
    read
  reads: A list of what it reads, of voltages, currents and powers
FeederLimits:
  v_min_pu: The lower voltage limit
  v_max_pu: The upper voltage limit
  unbalance_pct: The highest voltage unbalance, as the negative sequence over the positive
FeederAccuracy:
  v_pu: The standard deviation of a voltmeter
  power_kw: The standard deviation of a wattmeter, and of an ammeter at that power. By default, 0.2 % of one phase's
    load
  load_pct: The standard deviation of the pseudo-measurement of each leg of a load, by itself. Its Q follows its P, with
    a further 30 % of that error
  smart_meter_pct: The standard deviation of a load from its last smart-meter reading, by itself
  source_pu: The standard deviation of a source's voltage from the stated one
  source_unbalance_pu: The standard deviation of each phase of a source from the others

# Scenarios

Plan:
  name: The name of the scenario. By default, that of its file
  description: A one-line description of what happens
  case: The name of a bundled case, or a path from the scenario's folder
  dyr: The DYR file with the dynamic models of a PSS/E RAW case, as a path from the scenario's folder
  substitute: Whether typical dynamic models stand in for DYR models that gridloop does not have
  layout: The busbar arrangement that gives buses their breakers. By default, that of the case
  hour: A feeder's time of day at t = 0. By default, that of the case
  ieds: Whether each relay has a point `trip:RELAY`, which is 1 from a trip until 0 is written to it. It is for balanced
    grids only
  seed: The seed of the meter noise, the load drift and the link faults
  duration_s: The length of the run. By default a paced run goes on until it is stopped, and a lockstep run lasts 60 s
  step_s: The plant's time step, up to 0.02. A run shortens it so that each scan falls on a step
  quasi_static: Whether the plant goes from one equilibrium to the next, in place of a time simulation
  scans_per_s: The number of scans a second, from 0.01 to 100
  noise: A factor on the standard deviation of every meter. 0 gives exact readings
  load_drift_pct: The standard deviation of each load's slow random drift
  protocol: The protocol by which the control centre reads the RTUs. `mixed` gives them Modbus and MQTT by turns. Every
    RTU serves both in any case
  rtus: A list of exceptions to `protocol`
  map: Your own Modbus register map, as a path from the scenario's folder
  select_before_operate: Whether every command needs a selection first
  select_s: How long a selection lasts
  late_s: How late an RTU's report may be and still be used. By default 0, or 2 in a scenario with link faults
  automation: The settings of breakers, relays and slow controls. Each key that is given replaces the case's
  security: The contingencies and security criteria. Each key that is given replaces the case's
  estimator: The settings of the state estimator
  monitor: Which security assessments run, and how often
  alarms: Changes to the priorities, delays and dead bands of alarms, by kind of alarm
  events: A list of what happens, and when
  expectations: A list of what must hold for the run to pass
  briefing: The text that the trainee of a drill reads first
  objectives: A list of expectations on which the trainee of a drill is scored
  response: A list of the events by which a good operator would respond in a drill
RtuSetting:
  rtu: The id of an RTU
  protocol: The protocol by which the control centre reads that RTU
EstimatorSettings:
  method: The method of solution. On a grid it is `joint`, `ia`, `is` or `decoupled`. On a feeder it is `wls`, which is
    the default there, `sweep`, `branch-current` or `admittance`
  detection: The test for bad data, which is `residual`, `j` or `b-hat`
  recover: Whether a bad reading is replaced by the value that the other readings give it, and so stays in the metering
    plan
  taps: The transformers whose taps are estimated, or `all`. A reported tap then counts as a reading good to 0.1 pu, and
    can be bad data. The taps of converters are always estimated
  pseudo: Whether pseudo-measurements fill in what is unobservable
MonitorSettings:
  assess: A list of the assessments to run. By default all run, but `transfer` only if the case names its areas and the
    `opf` extra is installed
  every_s: How often each of the four security assessments starts, provided that its last round has ended
  redispatch_every_s: The pause after each suggestion of a redispatch, which gives way to the four assessments
  transfer_every_s: The pause after each result of the transfer capability, which gives way to the four assessments
Rule:
  priority: The priority of the alarm
  delay_s: How long the condition must hold to raise the alarm
  clear_s: How long the value must stay back inside the dead band to clear the alarm
  dead_band: How far inside its limit the value must come back, in the unit of that kind's dead band
Timed:
  do: The kind of event
  at_s: The time at which it happens
  note: A text for the log
  via: The protocol that carries the command. By default, the one by which that RTU is read
  point: The name of the point, as `gridloop points` lists it
  value: The new value, in the point's own unit, which is pu for a voltage
  over_s: The length of a ramp to the new value. By default the change is a step
Lasting:
  for_s: How long it lasts. By default, to the end of the run
Fault:
  temporary: Whether the fault goes out once it has no voltage
  trip: Whether the breakers of the branch, or those on the bus's busbar, open after `for_s`
  phases: On a feeder, the faulted phases. Without a `kind`, they are earthed
  r_ohm: On a feeder, the resistance of the fault
DcFault:
  dc_line: The DC line that is shorted to earth, as `FROM-TO:CIRCUIT`
  position: The place of the fault, as a share of the line's length from the end that is named first
  r_ohm: The resistance to earth
  temporary: Whether the fault goes out in the dead time before a restart
BreakerFailure:
  breaker: The breaker that sticks in its present position
Switch:
  breaker: A single breaker
  branch: A branch, for all the breakers around it
  generator: A generator, for all the breakers around it
  load: A load, for all the breakers around it
  shunt: A shunt, for all the breakers around it
  dc_line: A DC line
Block:
  converter: The id of the converter
ChangeLoad:
  load: The load that changes. By default, all loads
  scale: A factor on its demand at the starting voltage
  p_mw: Active power that is added after the factor. It needs `load`
  q_mvar: Reactive power that is added after the factor. It needs `load`
  over_s: The length of a ramp to `scale`, which cannot go with `p_mw` or `q_mvar`. By default the change is a step
MeterError:
  bias: An offset that is added to the reading, in the point's own unit
  scale: A factor on the reading
  drift_per_s: How much the offset grows each second, in the point's own unit
  spike: An offset that is added for one scan, in the point's own unit
  every_s: How often the spike comes again. By default it comes once
  reversed: Whether the meter is wired in reverse, which negates `scale`
  stuck: Whether the meter keeps its last reading. It cannot go with any other error
FalseStatus:
  breaker: The breaker, or the `auto:` point, whose status is reported wrongly
  mode: How the status is wrong. It is inverted, stuck at its last report, or wrong and right by turns
  every_s: How often a chattering status changes. By default, at each scan
LinkFault:
  rtu: The RTU whose link is faulty. By default, all RTUs
  protocol: The protocol that is affected. By default, both
  delay_s: The delay of every message and reply
  jitter_s: The upper bound of a random further delay
  loss_pct: The share of messages that are lost, and of Modbus requests that get no reply
  duplicate_pct: The share of messages and replies that come twice
  reorder_pct: The share of messages and replies that get a further delay of 1.5 scans
  outage: Whether everything is lost
  exception: A Modbus exception code. Requests are answered with it, and are not executed
  exception_pct: The share of requests that get that exception
  clock_skew_s: An offset that is added to the time stamps
Silence:
  rtu: The RTU that falls silent. It publishes nothing, and Modbus requests to it get exception 11
AlarmAction:
  finding: The kind of alarm to act on. By default, all listed alarms, but `shelve` needs a kind
  element: The element that the alarm is on. By default, any
  for_s: How long `shelve` shelves the alarm, up to a day. By default 600
Condition:
  finding: Holds while a finding or an alarm of this kind is active
  element: The element that this finding must be on. By default, any
  status: Holds while the estimate has this status
  state: Holds while the system is in this operating state
  stable: Holds while the plant's flag `stable` has this value
  collapsed: Holds while the plant's flag `collapsed` has this value
  truth: Holds while the true value of this point is in range
  reading: Holds while the control centre's reading of this point is good and in range
  estimate: Holds while a good estimate has a value for this point, and it is in range
  command: Holds if an RTU has taken a command to this point since the last scan. A range is optional
  error: Holds while the estimate's largest error at any bus, in this quantity, is in range. Only good estimates are
    judged
  measure: Holds while this measure of the operator's performance is in range
  min: The lower bound of the range, in the unit of the subject
  max: The upper bound of the range, in the unit of the subject
Overshoot:
  truth: The point whose true value is judged. Give one of `truth`, `reading` and `estimate`
  reading: The point whose reading is judged
  estimate: The point whose estimate is judged
  max_pct: The most by which the signal may pass its target, as a share of its way there
  target: The target, in the point's own unit. By default, the signal's last value
Expectation:
  name: The name under which its verdict is reported
  always: A condition that must hold at every scan of the window
  eventually: A condition that must hold at one scan of the window, at least
  never: A condition that must hold at no scan of the window
  settles: A condition that must hold at every scan from `within_s` on
  overshoot: A signal that must come 90 % of the way to its target, and must not pass it by too much
  order: A list of conditions. Each must come to hold, and none before the one that precedes it. Within one scan, only
    commands and true statuses have an order
  after: A condition. The window opens when it first holds, from `from_s` on
  within_s: The length of the window. For `settles`, it is the time that settling may take
  from_s: The time at which the window opens
  to_s: The time at which the window closes. By default, the end of the run
Objective:
  points: The number of points that the objective is worth in the score
