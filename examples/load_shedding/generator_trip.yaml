version: 1
description: A bad reading must not shed load, and the loss of a plant must
case: nine-bus
map: points.csv
duration_s: 12

events:
  - {at_s: 1, do: meter_error, point: "frequency:6", spike: -0.5}
  - {at_s: 3, do: open, generator: 2}

expectations:
  - name: A single bad reading sheds nothing
    never: {command: "status:load:6"}
    to_s: 3
  - name: The feeder opens within half a second of the pickup
    after: {truth: "frequency:6", max: 59.85}
    eventually: {truth: "status:load:6", max: 0}
    within_s: 0.5
  - name: The frequency recovers
    settles: {truth: "frequency:6", min: 59.95, max: 60.05}
    from_s: 3
    within_s: 5
