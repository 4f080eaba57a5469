version: 1
name: two-substations-errors
description: Breakers that report the wrong position, a real switching, and a bad meter among them
case: two-substations
duration_s: 26
load_drift_pct: 0.3

events:
  - {at_s: 2, do: false_status, breaker: dam-g1, for_s: 3, note: a unit seems to be off}
  - {at_s: 7, do: false_status, breaker: city1b, for_s: 3, note: two lines seem to pass the station by}
  - {at_s: 12, do: false_status, breaker: city-coupler, for_s: 3, note: the bars seem to be joined}
  - {at_s: 17, do: open, breaker: dam-mine2-b, note: this one is real}
  - {at_s: 20, do: false_status, breaker: dam-load-a, for_s: 3}
  - {at_s: 20, do: meter_error, point: "q_flow:dam230-mine:1", bias: 40, for_s: 3}

expectations:
  - name: The unit's breaker is named
    eventually: {finding: wrong_status, element: "status:dam-g1"}
    to_s: 3
  - name: The by-pass is put down to one of the breakers that would undo it
    eventually: {finding: ambiguous, element: "status:city1b"}
    from_s: 7
    to_s: 8
  - name: The coupler is named
    eventually: {finding: wrong_status, element: "status:city-coupler"}
    from_s: 12
    to_s: 13
  - name: The real switching is not called an error
    never: {finding: wrong_status}
    from_s: 16
    to_s: 20
  - name: The bad meter is told from the wrong status beside it
    eventually: {finding: bad_data, element: "q_flow:dam230-mine:1"}
    from_s: 20
    to_s: 21
  - name: The estimate stays good
    always: {status: good}
  - name: It stays within 0.005 pu of the truth
    always: {error: vm_pu, max: 0.005}
