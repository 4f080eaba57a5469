version: 1
description: A tree falls on a feeder; the fault is isolated, and supply is restored through the tie
case: feeder
seed: 1
duration_s: 120
scans_per_s: 2
load_drift_pct: 2

events:
  - {at_s: 5, do: fault, branch: n4-n5, phases: 1, r_ohm: 2, note: a tree on the line}
  - {at_s: 25, do: command, point: "status:S1", value: 0, note: "R1 has seen the fault and S1 has not, so it lies between them"}
  - {at_s: 30, do: command, point: "status:TIE", value: 1}
  - {at_s: 80, do: fault, bus: d2, note: "a cable fails behind a fuse, which has no RTU"}

expectations:
  - {name: the recloser locks out, always: {truth: "status:R1", max: 0}, from_s: 18}
  - {name: the fault indicators place the fault, always: {reading: "fault:R1", min: 1}, from_s: 6, to_s: 25}
  - {name: the far section is seen to be dead, eventually: {finding: de_energised, element: n8}, from_s: 5, within_s: 15}
  - {name: the far section has its supply back, always: {truth: "v:n6.1", min: 0.95}, from_s: 32, to_s: 79}
  - {name: only the faulted section stays dark, always: {measure: not_served_mw, max: 0.95}, from_s: 32, to_s: 79}
  - {name: the regulators lift the far end again, eventually: {truth: "tap:VR2", min: 1.03}, from_s: 30, within_s: 49}
  - {name: the estimate follows the new topology, always: {error: vm_pu, max: 0.02}, from_s: 32, to_s: 79}
  - {name: the blown fuse is inferred, eventually: {finding: inferred, element: F4}, from_s: 80, within_s: 15}
  - {name: no sound meter is blamed, never: {finding: bad_data}}
