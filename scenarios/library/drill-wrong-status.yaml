version: 1
name: drill-wrong-status
description: The breakers on the screen do not explain the flows
case: two-substations
seed: 2
duration_s: 210
step_s: 0.02
scans_per_s: 2
load_drift_pct: 0.2

briefing: |
  You run a 500/230 kV system in which the hydro station `dam` supplies `city`, and through it `port`. All lines and
  transformers are in service.

  Each 230 kV bay has two breakers: `-a` to the main bar and `-b` to the second. At the city the two bars run apart,
  each on its own 750 MVA transformer, to limit the fault current. You may join them with `city-coupler` when the
  supply needs it, and you may move any bay to the other bar.

  Keep voltages from 0.9 to 1.1 pu and every branch within its rating. The city's transformers trip after 150 s above
  105 % of their rated current. Do not block protection, shed load only as a last resort, and leave no customer on a
  single circuit. Acknowledge each alarm within a minute.

  The estimator checks the reported positions of the breakers against the flows, and names those that it doubts.

automation:
  # 750 MVA at 500 kV is 866 A, and 105 % of that is 909 A. A definite time stands in for the winding's heating.
  relays:
    - {id: city-t1, type: overcurrent, branch: "city500-city230:1", pickup_a: 909, delay_s: 150}
    - {id: city-t2, type: overcurrent, branch: "city500-city230:2", pickup_a: 909, delay_s: 150}

# N-1 is left out: with five 500 kV breakers open, the case fails it before anything happens.
monitor: {assess: [voltage], every_s: 30}
alarms:
  silent_rtu: {delay_s: 3}  # so that a scan that a busy computer delays does not count against the trainee
  wrong_status: {priority: high}

events:
  - {at_s: 14, do: false_status, breaker: city-port2-b, mode: stuck, note: its auxiliary contact jams}
  - {at_s: 15, do: open, breaker: city-port2-b, note: "a defect of its mechanism, with no fault on the line"}
  - {at_s: 15.5, do: breaker_failure, breaker: city-port2-b, note: it will not close again}

objectives:
  - name: Keep every customer supplied
    always: {measure: not_served_mw, max: 0}
    points: 35
  # The limits are the case's. Two minutes leave a fifth of the transformers' 150 s in hand.
  - name: Spend at most two minutes outside limits
    always: {measure: outside_limits_s, max: 120}
    points: 25
  # In service, the circuit takes about 150 MW of the port's 330. Open at one end, it takes none.
  - name: From 03:00 on, have no customer on a single circuit
    always: {truth: "p_flow:city230-port:2", min: 10}
    from_s: 180
    points: 30
  - name: Acknowledge each alarm within a minute
    always: {measure: unacknowledged_s, max: 60}
    points: 10

response:
  - at_s: 32
    do: acknowledge
    note: >-
      The estimator names city-port2-b. It shows closed, but circuit 2 to the port carries nothing, so it is open. The
      port hangs on circuit 1, which puts it on the main bar with the city, and transformer 1 is at 110 %
  - at_s: 45
    do: command
    point: "status:city-coupler"
    value: 1
    note: The overload comes first. With the bars joined, the idle transformer 2 takes half of the load
  - at_s: 65
    do: command
    point: "status:city-port2-a"
    value: 1
    note: >-
      A breaker whose indication has failed is left to the field crew, and the bay's other breaker brings circuit 2
      back. Without the coupler, this would have left all of the load on transformer 1
