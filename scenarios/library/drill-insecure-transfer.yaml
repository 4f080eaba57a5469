version: 1
name: drill-insecure-transfer
description: Keep the transfer between two areas secure
case: nine-bus
seed: 4
duration_s: 270
step_s: 0.02
scans_per_s: 2
load_drift_pct: 0.2

briefing: |
  You run two areas that are joined by the 230 kV ties 5-7 and 6-9. Plant 1, in area 1, gives 346 MW, and about 60 MW
  of that cross to area 2. That much is a firm contract. Anything more is a sale on the spot market, which you may
  cut whenever security needs it. A new market period is about to begin, and thunderstorms are forecast.

  The grid must withstand a fault at bus 7 that is cleared in 0.1 s by the loss of line 5-7: in step, with both areas
  joined, and with no bus under 0.85 pu. It must also keep a load margin of 25 % and a damping of 5 %. The security
  panel checks these, and suggests a redispatch when one fails. Do not stay insecure for more than two minutes.

  You have the P and V set-points of the three plants, the taps and the breakers. There is no AGC, so give to one
  plant what you take from another. Normal voltages are from 0.95 to 1.05 pu. A line that has tripped may be closed
  again once, from both ends. Acknowledge each alarm within a minute.

automation:
  relays:
    - {id: tie, type: distance, branch: 6-9}  # with no power-swing blocking

# There is no `monitor` key: a paced run makes every assessment, and a lockstep one is spared the redispatch search.

alarms:
  silent_rtu: {delay_s: 3}  # so that a scan that a busy computer delays does not count against the trainee

events:
  - {at_s: 15, do: set, point: "p_set:1", value: 516, over_s: 30, note: area 1 sells on the spot market}
  - {at_s: 15, do: set, point: "p_set:2", value: 110, over_s: 30}
  - {at_s: 15, do: set, point: "p_set:3", value: 80, over_s: 30}
  - {at_s: 180, do: fault, branch: 7-5, position: 0.02, for_s: 0.1, trip: true, note: lightning next to bus 7}

objectives:
  # With 5-7 lost, this tie is all that joins them. Its relay trips if the areas swing apart.
  - name: Keep the two areas joined
    always: {truth: "status:6-9:1", min: 1}
    points: 25
  # The band of the frequency alarms.
  - name: Hold the frequency within 0.5 Hz
    always: {truth: "frequency:1", min: 59.5, max: 60.5}
    points: 10
  # The case's limit, at the bus that the transfer pulls lowest. It goes under at 32 s, and the fault comes at 180 s.
  - name: Clear the first low voltage within two minutes
    always: {truth: "v:8", min: 0.95}
    from_s: 152
    to_s: 179
    points: 10
  # The case's limits, at the bus that the loss of 5-7 leaves lowest.
  - name: From 04:15 on, have normal voltages
    always: {truth: "v:5", min: 0.95, max: 1.05}
    from_s: 255
    points: 15
  # The contract's 346 MW, less 3 % for the governor's answer to the frequency, in the half minute before the fault.
  - name: Honour the firm contract
    always: {truth: "p_inj:1", min: 335}
    from_s: 150
    to_s: 179
    points: 15
  - name: Keep every customer supplied
    always: {measure: not_served_mw, max: 0}
    points: 15
  - name: Acknowledge each alarm within a minute
    always: {measure: unacknowledged_s, max: 60}
    points: 10

response:
  - at_s: 56
    do: acknowledge
    note: >-
      The transfer is going from 60 to 234 MW. The low voltages are only a symptom: without line 5-7 the power flow has
      no solution, and the damping and the load margin are short too
  - {at_s: 66, do: command, point: "p_set:2", value: 195, note: "Area 2 is raised first, so the frequency does not sag"}
  - at_s: 74
    do: command
    point: "p_set:1"
    value: 385
    note: Plant 1 comes down to about where the monitor suggests. That keeps the firm contract and 40 MW of the sale
  - at_s: 82
    do: command
    point: "p_set:3"
    value: 118
    note: Plant 3 makes up the rest. At 100 MW, the transfer meets every criterion
  - {at_s: 90, do: acknowledge, note: The alarms of the redispatch are acknowledged}
  - {at_s: 197, do: acknowledge, note: "Line 5-7 has tripped. Tie 6-9 holds the areas together, with bus 5 at 0.91 pu"}
  - {at_s: 205, do: command, point: "status:5-7:1", value: 1, note: The line is tried from one end}
  - {at_s: 213, do: command, point: "status:7-5:1", value: 1, note: "It holds, so the other end closes the ring"}
  - {at_s: 225, do: acknowledge, note: Any alarm of the switching is acknowledged too}
