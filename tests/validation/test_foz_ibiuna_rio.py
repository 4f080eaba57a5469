"""The three-terminal link against its published ANAREDE results, from the bundled case and from a deck."""

import numpy as np
import pytest

from gridloop.grid import load_case, solve_power_flow
from support.grids import VALIDATION, published

TOLERANCES = {"MW": 0.3, "Mvar": 0.3, "pu": 0.001, "deg": 0.1, "kV": 0.1, "A": 0.1}


def results(state):
    grid, dc, found = state.topology.grid, state.dc, {}
    for k, (station, bus, source) in enumerate((("foz", 85, 1100), ("ibiuna", 86, 88), ("rio", 87, 89))):
        voltage, end = state.bus_voltage[grid.buses.find(str(bus))], grid.ends.find(f"{bus}-{source}:1")
        line = 100 * voltage * state.end_current[end].conjugate()
        generated = 100 * state.generation[grid.generators.names.find(str(source))]
        angle, filters = dc.angle_rad[k], sum(x.q_mvar for x in grid.network.shunts if x.bus == str(bus))
        vdo = grid.dc.k_kv[k] * abs(voltage) / dc.tap[k]
        overlap = np.arccos(np.cos(angle) - 2 * grid.dc.rc_ohm[k] * dc.current_ka[k] / vdo) - angle
        found[station] = {
            "vd": dc.node_kv[k],
            "id": dc.current_ka[k] * 1e3 * grid.dc.role[k],
            "p": dc.p_mw[k],
            "q": dc.q_mvar[k],
            "control_angle": np.degrees(angle),
            "overlap": np.degrees(overlap),
            "tap": dc.tap[k],
            "v": abs(voltage),
            "angle": np.angle(voltage, deg=True),
            "shunt": filters * abs(voltage) ** 2,
            "line_p": line.real,
            "line_q": line.imag,
            "source_p": generated.real,
            "source_q": generated.imag,
        }
    for k, name in enumerate(("line_foz_ibiuna", "line_ibiuna_rio")):
        sent, received = dc.node_kv[k : k + 2] * dc.line_ka[k]
        found[name] = {"p_from": sent, "p_to": -received, "loss": sent - received}
    return found


@pytest.mark.parametrize("case", ["foz-ibiuna-rio", VALIDATION / "foz_ibiuna_rio/deck.pwf"], ids=["bundled", "deck"])
@pytest.mark.parametrize("fixed_controls", [False, True])
def test_the_published_power_flow(case, fixed_controls):
    found = results(solve_power_flow(load_case(case), fixed_controls=fixed_controls).state)
    for row in published("foz_ibiuna_rio/power_flow.csv"):
        tolerance = 0.1 if row["quantity"] == "q" else TOLERANCES[row["unit"]]
        assert found[row["element"]][row["quantity"]] == pytest.approx(float(row["published"]), abs=tolerance), row
