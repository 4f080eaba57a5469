version: 1
name: drill-island-restoration
description: Bring a separated part of the grid back, and its load with it
case: two-substations
seed: 5
duration_s: 300
step_s: 0.02
scans_per_s: 2
load_drift_pct: 0.2

briefing: |
  You run a 500/230 kV system. The 230 kV yard of the hydro station `dam` has a local load of 160 MW, two lines to the
  280 MW `mine`, and the 250 MVA unit g3, which gives 200 MW. Two 450 MVA transformers tie it to the 500 kV grid. Each
  230 kV bay has two breakers: `-a` to the main bar and `-b` to the second.

  A relay sheds the mine if the yard falls under 59 Hz. Governors have a droop of 5 %, so 10 MW of set-point on g3 is
  worth 0.12 Hz to that unit alone. There is no AGC.

  A breaker joins two live systems only if they are within 0.2 Hz, 0.15 pu and 20 degrees. A close command waits 30 s
  for that and then lapses, so leave a slip of about 0.1 Hz to bring the angle round.

  Whatever trips without a fault may be closed again at once. Restore lost load as soon as the grid can carry it, keep
  voltages from 0.9 to 1.1 pu, bring the frequency back within 0.3 Hz, and acknowledge each alarm within a minute.

automation:
  relays:
    - {id: mine, type: under_frequency, bus: dam230, below_hz: 59, trips: [dam-mine1-a, dam-mine2-b]}

# N-1 is left out: with five 500 kV breakers open, the case fails it before anything happens.
monitor: {assess: [voltage], every_s: 30}

alarms:
  silent_rtu: {delay_s: 3}  # so that a scan that a busy computer delays does not count against the trainee

events:
  - {at_s: 15, do: open, breaker: dam-t1-a, note: a protection test trips both transformers by mistake}
  - {at_s: 15, do: open, breaker: dam-t2-b}

objectives:
  # Alone, g3 cannot carry the 440 MW of the yard and the mine. So this also needs the island to be synchronised.
  - name: From 04:30 on, supply every customer
    always: {measure: not_served_mw, max: 0}
    from_s: 270
    points: 30
  # The mine's 280 MW for three minutes.
  - name: Leave at most 14 MWh unserved
    always: {measure: not_served_mwh, max: 14}
    points: 15
  # The main grid stays within 0.2 Hz, and g3 at its old set-point holds the island 0.5 Hz high.
  - name: From 03:00 on, hold the frequency within 0.3 Hz of 60 Hz
    always: {truth: "frequency:g3", min: 59.7, max: 60.3}
    from_s: 180
    points: 15
  # Each transformer in service takes about 120 MW. One alone takes 240 MW or more.
  - name: From 04:30 on, have the transformers in service and sharing the load
    always: {truth: "p_flow:dam500-dam230:1", min: 10, max: 200}
    from_s: 270
    points: 10
  # The separation is over by 30 s. Picking the mine up on g3 alone takes the yard under the relay's 59 Hz again.
  - name: From 00:30 on, never let the frequency fall to where load is shed
    always: {truth: "frequency:g3", min: 59}
    from_s: 30
    points: 20
  - name: Acknowledge each alarm within a minute
    always: {measure: unacknowledged_s, max: 60}
    points: 10

response:
  - at_s: 32
    do: acknowledge
    note: >-
      Both transformers are open and the relay has shed the mine. Unit g3 is left with 160 MW and a set-point of
      200 MW, so its island runs at 60.5 Hz. The main grid has lost 240 MW of load, and is at 60.12 Hz
  - at_s: 45
    do: command
    point: "p_set:g3"
    value: 178
    note: >-
      The slip is nearly twice what the synchronism check allows. 22 MW less brings the island to 60.23 Hz, which is
      0.11 Hz over the grid, so that the angle comes round every 9 s
  - at_s: 65
    do: command
    point: "status:dam-t1-a"
    value: 1
    note: The breaker waits for the angle, and closes. The mine stays off until then, since g3 could not carry it
  - {at_s: 90, do: command, point: "status:dam-t2-b", value: 1, note: The second transformer closes within one system}
  - {at_s: 100, do: command, point: "status:dam-mine1-a", value: 1, note: Now the grid can pick the mine up}
  - {at_s: 110, do: command, point: "status:dam-mine2-b", value: 1, note: The second line makes its supply firm}
  - {at_s: 120, do: command, point: "p_set:g3", value: 200, note: The unit goes back to its schedule}
  - {at_s: 130, do: acknowledge, note: Any alarm of the switching is acknowledged too}
