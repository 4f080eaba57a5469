version: 1
name: drill-bipole-loss
description: Trouble on the Itaipu link, with a frequency to hold at each end
case: itaipu40
seed: 1
duration_s: 180
step_s: 0.01
scans_per_s: 2
load_drift_pct: 0.2

briefing: |
  You run the Itaipu link and the grids at its ends, outside the peak. Itaipu (generator 410) is alone in a 50 Hz
  island, and sends 1,340 MW from Foz (bus 413) to the 60 Hz grid of São Paulo (bus 69). There are storms on the route.

  Bipole 1 has the rectifiers 11 and 12, and bipole 2 has 31 and 32. Each pole carries 335 MW and is rated for 2,610 A
  at 600 kV. Its power is set by the P order of its rectifier. The master control that shares power among the poles
  is out of service, and there is no AGC. Governors have a droop of 5 %.

  After a disturbance, bring both frequencies back within 0.2 Hz and Itaipu back to its schedule. The poles of a bipole
  must run balanced, with at most 100 A in the earth. A pole that its protection has blocked stays out until its line
  has been patrolled. Shed load only as a last resort, and acknowledge each alarm within a minute.

  Besides the orders, you have the converters' blocking and taps, each plant's P and V set-points, and the breakers.

# N-1 is left out: the case fails it before anything happens, and the search for a redispatch takes half a minute.
monitor: {assess: [modes], every_s: 20}

alarms:
  silent_rtu: {delay_s: 3}  # so that a scan that a busy computer delays does not count against the trainee

events:
  # At the case's own load, with a margin of 5 %, the loss of a bipole starts a swing of voltage that does not die out.
  - {at_s: 0, do: change_load, scale: 0.92, note: outside the peak}
  - {at_s: 0, do: set, point: "p_set:602", value: 2600, note: Ilha Solteira follows the load}
  - {at_s: 0, do: open, shunt: 76, note: a capacitor bank that the light load does not need}
  - {at_s: 20, do: dc_fault, dc_line: 11-21, position: 0.4, note: a tower of bipole 1 falls}
  - {at_s: 20, do: dc_fault, dc_line: 12-22, position: 0.4}

objectives:
  # The briefing's band. Left to the governors, the lost 670 MW keep Itaipu 0.9 Hz high and São Paulo 0.3 Hz low.
  - name: From 02:00 on, hold Itaipu within 0.2 Hz of 50 Hz
    always: {truth: "frequency:410", min: 49.8, max: 50.2}
    from_s: 120
    points: 25
  - name: From 02:00 on, hold São Paulo within 0.2 Hz of 60 Hz
    always: {truth: "frequency:69", min: 59.8, max: 60.2}
    from_s: 120
    points: 20
  # The link's 1,340 MW and the island's own 91 MW, to within 5 %.
  - name: From 02:30 on, have Itaipu at its schedule
    always: {truth: "p_inj:410", min: 1360, max: 1500}
    from_s: 150
    points: 20
  # The briefing's limit, which is about 60 MW between the poles. One pole alone would put 1,700 A into the earth.
  - name: From 02:30 on, keep the current in the earth under 100 A
    always: {truth: "dc_electrode_current:30", min: -100, max: 100}
    from_s: 150
    points: 10
  - name: Keep every customer supplied
    always: {measure: not_served_mw, max: 0}
    points: 15
  - name: Acknowledge each alarm within a minute
    always: {measure: unacknowledged_s, max: 60}
    points: 10

response:
  - at_s: 37
    do: acknowledge
    note: >-
      Both poles of bipole 1 have blocked after three restarts. Itaipu has 670 MW too much, and runs at 50.9 Hz. São
      Paulo lacks as much, and runs at 59.7 Hz
  - at_s: 50
    do: command
    point: "p_order:31"
    value: 670
    note: >-
      Bipole 2 has room for all of it, and that mends both ends at once. Turning Itaipu down would mend only the 50 Hz
      side. For now, 560 A return through the earth
  - at_s: 60
    do: command
    point: "p_order:32"
    value: 670
    note: The poles are balanced again at about 1,130 A, under half of their rating, and the link is back at 1,340 MW
  - {at_s: 78, do: acknowledge, note: Each step makes Itaipu's frequency swing. Those alarms are acknowledged too}
