version: 1
name: nine-bus-transfer
description: The transfer is ramped past its secure limit, the monitor warns, and its redispatch clears the warning
case: nine-bus
duration_s: 80
seed: 1

monitor: {every_s: 4, redispatch_every_s: 8}

events:
  - {at_s: 5, do: set, point: "p_set:1", value: 474, over_s: 30, note: area 1 sells more}
  - {at_s: 5, do: set, point: "p_set:2", value: 159, over_s: 30}
  - {at_s: 5, do: set, point: "p_set:3", value: 76, over_s: 30}
  - {at_s: 5, do: set, point: "v_set:1", value: 1.03, over_s: 30}
  - {at_s: 15, do: command, point: "tap:4-1:1", value: 1.07, note: the taps keep the voltages in their band}
  - {at_s: 20, do: command, point: "tap:7-2:1", value: 1.1}
  - {at_s: 25, do: command, point: "tap:9-3:1", value: 1.083}
  - {at_s: 42, do: acknowledge}
  - {at_s: 45, do: redispatch}

expectations:
  - name: The grid starts secure
    eventually: {state: normal}
    to_s: 20
  - name: The monitor warns of low damping
    eventually: {finding: low_damping}
    to_s: 45
  - name: It warns first, with no limit broken
    never: {state: emergency}
  - name: The redispatch clears the warning
    always: {state: normal}
    from_s: 72
  - name: The plant stays in step
    always: {stable: true}
