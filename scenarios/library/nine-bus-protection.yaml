version: 1
name: nine-bus-protection
description: Relays clear two faults; an area is islanded, sheds load, and is synchronised again
case: nine-bus
duration_s: 120

automation:
  relays:
    - {id: distance, type: distance, reclose_s: [0.5]}
    - {id: shed, type: under_frequency, load: 8, below_hz: 59.7, shed_pct: 10}
  agc:
    - {id: one, area: 1, time_s: 15}

events:
  - {at_s: 2, do: fault, branch: 8-9, position: 0.4, kind: phase-earth, temporary: true, note: lightning}
  - {at_s: 12, do: fault, branch: 5-7, position: 0.6, note: a fallen tower}
  - {at_s: 20, do: change_load, load: 8, p_mw: 60}
  - {at_s: 30, do: open, branch: 6-9}
  - {at_s: 80, do: command, point: "status:6-9:1", value: 1}
  - {at_s: 81, do: command, point: "status:9-6:1", value: 1}

expectations:
  - name: The line that lightning struck is back within a second
    always: {truth: "status:8-9:1", min: 1}
    from_s: 3
  - name: The line with the fallen tower is locked out
    always: {truth: "status:5-7:1", max: 0}
    from_s: 13
  - name: Shedding holds the island's frequency
    always: {truth: "frequency:2", min: 59.5}
  - name: The areas are joined again
    eventually: {truth: "status:9-6:1", min: 1}
    from_s: 81
  - name: The plant stays stable
    always: {stable: true}
