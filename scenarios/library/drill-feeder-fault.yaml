version: 1
name: drill-feeder-fault
description: A recloser locks out, and most of a feeder is dark
case: feeder
seed: 3
duration_s: 270
scans_per_s: 2
load_drift_pct: 1

briefing: |
  You run two 12.47 kV feeders from one substation, on a stormy evening. The north feeder has the breaker `CB1`, the
  recloser `R1` and the switch `S1`; the south feeder has `CB2` and `R2`. The switch `TIE` between their far ends is
  normally open, and either feeder can carry the other's far end through it.

  Those six devices have fault indicators. A fault lies beyond the last indicator that has seen it pass, and before
  the next. When a recloser has locked out:

  - Find the faulted section, and open the switches around it.
  - Restore the sound sections beyond it. Never close a switch onto the fault.
  - The line crew will have cleared any damage at 03:00, and not before. Then supply the repaired section, and return
    every switch to its normal position. The feeders may run in parallel for a short time, so nobody need go dark again.

  Acknowledge each alarm within a minute.

alarms:
  silent_rtu: {delay_s: 3}  # so that a scan that a busy computer delays does not count against the trainee

events:
  - {at_s: 12, do: fault, branch: n4-n5, position: 0.7, phases: 2, r_ohm: 0.5, for_s: 165, note: a tree lies on the line}

objectives:
  # The section between R1 and S1 takes about 0.9 MW, and those beyond it another 0.9.
  - name: From 02:00 on, leave only the faulted section dark
    always: {measure: not_served_mw, max: 1}
    from_s: 120
    points: 40
  # S1 carries under 60 A of load. From the tie, the fault draws some 300 A, which is too little for the indicators.
  - name: Do not close the tie onto the fault
    always: {truth: "i_flow:S1@n6.2", max: 150}
    points: 15
  - name: Do not close the recloser before 03:00
    never: {command: "status:R1", min: 1}
    to_s: 177
    points: 5
  - name: From 04:15 on, supply every customer
    always: {measure: not_served_mw, max: 0}
    from_s: 255
    points: 20
  - name: From 04:15 on, have the tie open
    always: {truth: "status:TIE", max: 0}
    from_s: 255
    points: 10
  - name: Acknowledge each alarm within a minute
    always: {measure: unacknowledged_s, max: 60}
    points: 10

response:
  - at_s: 35
    do: acknowledge
    note: R1 has tripped three times and locked out. CB1 and R1 have seen the fault pass and S1 has not, so it lies between R1 and S1
  - {at_s: 50, do: command, point: "status:S1", value: 0, note: "With R1 and S1 open, the fault is isolated"}
  - {at_s: 65, do: command, point: "status:TIE", value: 1, note: The south feeder takes the sound sections beyond S1}
  - {at_s: 190, do: command, point: "status:R1", value: 1, note: "The crew has cleared the tree, so the section can be supplied"}
  - {at_s: 205, do: command, point: "status:S1", value: 1, note: "The feeders run in parallel, so that nobody goes dark again"}
  - {at_s: 215, do: command, point: "status:TIE", value: 0, note: Every switch is in its normal position}
