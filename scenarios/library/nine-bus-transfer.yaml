version: 1
name: nine-bus-transfer
description: The transfer is ramped past its secure limit, the monitor warns, and its redispatch clears the warning
case: nine-bus
duration_s: 90
seed: 1

monitor: {every_s: 3, redispatch_every_s: 6}

events:
  - {at_s: 5, do: set, point: "p_set:1", value: 482, over_s: 30, note: area 1 sells more}
  - {at_s: 5, do: set, point: "p_set:2", value: 154, over_s: 30}
  - {at_s: 5, do: set, point: "p_set:3", value: 76, over_s: 30}
  - {at_s: 5, do: set, point: "v_set:1", value: 1.045, over_s: 30}
  - {at_s: 5, do: set, point: "v_set:2", value: 1.05, over_s: 30}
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
    from_s: 80
  - name: The plant stays in step
    always: {stable: true}
