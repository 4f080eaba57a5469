version: 1
name: sample drill
case: nine-bus
map: map.csv
duration_s: 1.5
briefing: |
  A feeder that trips without a fault may be closed again at once.

  - Watch `load:6`.
events:
  - {at_s: 0.1, do: meter_error, point: "p_inj:5", bias: 50}
  - {at_s: 0.6, do: open, load: 6}
expectations:
  - {name: The meter is named, eventually: {finding: bad_data, element: "p_inj:5"}}
objectives:
  - {name: The feeder is closed again, eventually: {truth: "status:load:6", min: 1}, from_s: 1, points: 3}
  - {name: No load is lost, always: {measure: not_served_mw, max: 0}}
response:
  - {at_s: 0.8, do: acknowledge}
  - {at_s: 0.8, do: command, point: "status:load:6", value: 1, note: The log shows which breaker has opened}
