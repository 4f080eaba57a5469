version: 1
name: drill-voltage-collapse
description: Carry the evening peak with little reactive reserve
case: two-substations
seed: 3
duration_s: 300
step_s: 0.02
scans_per_s: 2
load_drift_pct: 0.1

briefing: |
  You run a 500/230 kV system in which the hydro station `dam` and the thermal plants at `east` supply `city`, `port`
  and `west`. The evening peak is coming. AGC holds the frequency with `east`.

  Reactive reserve is short. Faults of the rotors' cooling limit the field of g1 and g2 to 1.97 pu, and that of
  `east` to 1.32 pu. A limiter lets a small excess pass for some tens of seconds, and then holds the field down. The
  load margin in the security panel does not count these limits.

  Both 500 kV reactors are in: 150 Mvar at the city, behind `city3a`, and 180 Mvar at the dam, between `dam4m` and
  `dam4b`. You may switch them, use any open breaker to keep other equipment in, and join the city's 230 kV bars with
  `city-coupler`. You also have the taps and each plant's V set-point. A line that trips stays out until it is patrolled.

  Keep voltages from 0.9 to 1.1 pu, shed load only as a last resort, and acknowledge each alarm within a minute.

automation:
  relays:
    - {id: dam-end, type: distance, branch: "dam500-city500:1"}
    - {id: city-end, type: distance, branch: "city500-dam500:1"}
  # The fields start at 1.89, 1.81 and 1.26 pu. Unit g3 has its usual limit, 2.6 pu.
  limiters:
    - {}
    - {generator: g1, field_max_pu: 1.97, delay_s: 5}
    - {generator: g2, field_max_pu: 1.97, delay_s: 5}
    - {generator: east, field_max_pu: 1.32, delay_s: 5}
  agc:
    - {id: system, time_s: 20, generators: [{generator: east, share: 1}]}

# N-1 is left out: with five 500 kV breakers open, the case fails it before anything happens.
monitor: {assess: [voltage], every_s: 30}

alarms:
  silent_rtu: {delay_s: 3}  # so that a scan that a busy computer delays does not count against the trainee

events:
  - {at_s: 15, do: fault, branch: "dam500-city500:1", kind: phase-earth, note: a broken conductor}
  # The case has no automatic taps to bring load back as the voltage falls, so the ramp alone drives the collapse.
  - {at_s: 15, do: change_load, scale: 1.12, over_s: 150, note: the evening peak}

objectives:
  - name: Keep the grid stable
    always: {stable: true}
    points: 30
  # The case's limits, at the 500 kV bus with the largest load. The 230 kV taps cannot help there.
  - name: From 00:30 on, hold west from 0.9 to 1.1 pu
    always: {truth: "v:west", min: 0.9, max: 1.1}
    from_s: 30
    points: 20
  # The same limits, at the lowest bus of all.
  - name: From 04:00 on, hold the port from 0.9 to 1.1 pu
    always: {truth: "v:port", min: 0.9, max: 1.1}
    from_s: 240
    points: 20
  - name: Disconnect no load
    always: {measure: not_served_mw, max: 0}
    points: 20
  - name: Acknowledge each alarm within a minute
    always: {measure: unacknowledged_s, max: 60}
    points: 10

response:
  - {at_s: 32, do: acknowledge, note: One of the two lines from the dam to the city has tripped}
  - at_s: 82
    do: acknowledge
    note: >-
      One line to the city is out, with its 230 Mvar of charging, and the load is rising. The field of east is at its
      limit, so its voltage has begun to fall, and g1 and g2 are over theirs
  - at_s: 90
    do: command
    point: "status:city3a"
    value: 0
    note: The city's reactor goes first, since it is nearest to the load. A higher v_set is no use to a limited machine
  - at_s: 98
    do: command
    point: "status:city-coupler"
    value: 1
    note: With the bars joined, the transformers share the load evenly and use up less reactive power
  - at_s: 106
    do: command
    point: "status:dam4a"
    value: 1
    note: Transformer 2 of the dam is fed through the reactor's breakers, so it is put on the other bar first
  - {at_s: 114, do: command, point: "status:dam4m", value: 0, note: This parts the transformer from the reactor}
  - at_s: 122
    do: command
    point: "status:dam4b"
    value: 0
    note: The dam's reactor is out, and g1 and g2 have 180 Mvar less to give. That carries the grid over the peak
  - {at_s: 130, do: acknowledge, note: The alarms that came meanwhile are acknowledged}
