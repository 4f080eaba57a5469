version: 1
name: nine-bus-collapse
description: The load grows for twenty minutes, a field reaches its limit, and the voltage collapses
case: nine-bus
duration_s: 1200
quasi_static: true
scans_per_s: 0.2

automation:
  limiters: [{}]

events:
  - {at_s: 10, do: change_load, scale: 3.5, over_s: 1100}

expectations:
  - name: A low-voltage alarm comes first
    eventually: {finding: v_low}
    to_s: 600
  - name: The voltage collapses
    eventually: {collapsed: true}
    from_s: 600
