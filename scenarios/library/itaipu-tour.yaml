version: 1
name: itaipu-tour
description: Two bad meters, a line fault, a silent RTU and a blocked pole
case: itaipu40
seed: 1984
duration_s: 60
load_drift_pct: 0.3

events:
  # Two of the gross errors of Prais's test 1.
  - {at_s: 4, do: meter_error, point: "p_flow:413-412:438", bias: -50, for_s: 4}
  - {at_s: 10, do: meter_error, point: "converter_q:21", bias: -20, for_s: 4}
  - {at_s: 16, do: fault, branch: "612-643:559", position: 0.4, x_pu: 0.02, for_s: 0.1, trip: true}
  - {at_s: 24, do: command, point: "status:612-643:559", value: 1}
  - {at_s: 24.5, do: command, point: "status:643-612:559", value: 1}
  - {at_s: 30, do: silence, rtu: capivara, for_s: 5}
  - {at_s: 39, do: block, converter: 11, note: a quarter of the link}
  - {at_s: 44, do: command, point: "p_order:31", value: 400}
  - {at_s: 47, do: command, point: "p_order:32", value: 400}

expectations:
  - name: The bad AC meter is named within a second
    eventually: {finding: bad_data, element: "p_flow:413-412:438"}
    from_s: 4
    to_s: 5
  - name: The bad converter meter is named within a second
    eventually: {finding: bad_data, element: "converter_q:21"}
    from_s: 10
    to_s: 11
  - name: The estimate stays good while the meters are wrong
    always: {status: good}
    from_s: 4
    to_s: 14
  - name: No meter is blamed for a real disturbance
    never: {finding: bad_data}
    from_s: 15
  - name: No real switching is called a wrong status
    never: {finding: wrong_status}
  - name: The estimate shows the faulted line out
    always: {estimate: "p_flow:612-643:559", min: -1, max: 1}
    from_s: 17
    to_s: 23
  - name: Losing the line raises a low-voltage alarm
    eventually: {finding: v_low, element: 643}
    from_s: 16
    to_s: 22
  - name: Reclosing it clears the alarm
    never: {finding: v_low, element: 643}
    from_s: 28
    to_s: 38
  - name: The silent RTU is noticed
    eventually: {finding: silent_rtu, element: capivara}
    from_s: 30
    to_s: 31
  - name: The bus that only it sees is called unobservable
    always: {finding: unobservable, element: 601}
    from_s: 31
    to_s: 34.5
  - name: The estimate shows the pole blocked
    always: {estimate: "converter_p:11", min: -1, max: 1}
    from_s: 41
    to_s: 44
  - name: The 50 Hz island speeds up, and that raises an alarm
    eventually: {finding: frequency_high, element: 410}
    from_s: 39
    to_s: 43
  - name: More power on the other bipole clears it
    never: {finding: frequency_high}
    from_s: 56
  - name: Every estimate called good is within 0.005 pu of the truth
    always: {error: vm_pu, max: 0.005}
  - name: The plant stays stable
    always: {stable: true}
