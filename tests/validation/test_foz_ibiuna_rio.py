"""The three-terminal link against its published power flow, and against steps of an independent model."""

import numpy as np
import pytest

from gridloop.emulator import Plant
from gridloop.grid import load_case, solve_power_flow
from gridloop.tuning import Step
from support.grids import VALIDATION, build, case, published

TOLERANCES = {"MW": 0.3, "Mvar": 0.3, "pu": 0.001, "deg": 0.1, "kV": 0.1, "A": 0.1}


def results(state):
    grid, dc, found = state.topology.grid, state.dc, {}
    for k, (station, bus, source) in enumerate((("foz", 85, 1100), ("ibiuna", 86, 88), ("rio", 87, 89))):
        voltage, end = state.bus_voltage[grid.buses.find(str(bus))], grid.ends.find(f"{bus}-{source}:1")
        line = 100 * voltage * state.end_current[end].conjugate()
        generated = 100 * state.generation[grid.generators.names.find(str(source))]
        angle, filters = dc.angle_rad[k], sum(x.q_mvar for x in grid.network.shunts if x.bus == str(bus))
        vdo = grid.dc.no_load_kv[k] * abs(voltage) / dc.tap[k]
        overlap = np.arccos(np.cos(angle) - 2 * grid.dc.rc_ohm[k] * dc.current_ka[k] / vdo) - angle
        found[station] = {
            "vd": dc.node_kv[k],
            "id": dc.current_ka[k] * 1e3 * grid.dc.mode_sign[k],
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


@pytest.mark.parametrize("name", ["foz-ibiuna-rio", VALIDATION / "foz_ibiuna_rio/deck.pwf"], ids=["bundled", "deck"])
@pytest.mark.parametrize("fixed_controls", [False, True])
def test_the_published_power_flow(name, fixed_controls):
    found = results(solve_power_flow(load_case(name), fixed_controls=fixed_controls).state)
    for row in published("foz_ibiuna_rio/power_flow.csv"):
        tolerance = 0.1 if row["quantity"] == "q" else TOLERANCES[row["unit"]]
        assert found[row["element"]][row["quantity"]] == pytest.approx(float(row["published"]), abs=tolerance), row


def link(row):
    """The model of `steps.csv`: with transformer resistance, and without limits on the inverters' angles."""
    tables = case("foz-ibiuna-rio").network.model_dump(exclude_defaults=True)
    converters, control = tables["converters"], row["ibiuna_control"]
    for converter, ohm in zip(converters, (0.14, 0.13, 0.48), strict=True):
        converter.update(r_ohm=ohm / 2, fails_below_deg=0, margin_pct=50, overload_pct=50)
    lag_s = {"gamma with 20 ms lag": 0.02, "gamma with 50 ms lag": 0.05}.get(control, 0)
    converters[1].update(inverter_holds="beta" if "beta" in control else "gamma", gamma_lag_s=lag_s)
    converters[2].update(angle_min_deg=0)
    tables["dc_lines"][1].update(r_ohm=10.5, l_h=0.49)
    if row["terminals"] == "2":
        tables.update(converters=converters[:2], dc_lines=tables["dc_lines"][:1])
        tables["shunts"][0]["q_mvar"], tables["generators"][0]["vm_pu"] = 975, 1.009
    if row["ac_model"] == "stiff":
        for k in (0, 1):
            tables["lines"][k].update(r_pu=0, x_pu=1e-6)
            tables["generators"][k]["vm_pu"] = 1
    return build(**tables)


STEPS = published("foz_ibiuna_rio/steps.csv")


@pytest.mark.parametrize(
    "row", [row for row in STEPS if row["stable_before_step"] == "1"], ids=lambda r: "-".join(list(r.values())[:5])
)
@pytest.mark.parametrize("step_s", [0.005, 0.001])
def test_a_step_of_the_order(row, step_s):
    plant, name = Plant(link(row), step_s=step_s), row["stepped_station"]
    before = plant.read(f"i_order:{name}")
    change = before * float(row["step_pct"]) / 100
    plant.command(f"i_order:{name}", before + change)
    currents = np.abs([plant.advance(1) or plant.read(f"converter_current:{name}") for _ in range(round(1 / step_s))])
    step = Step.from_samples(0, 0, step_s * np.arange(1, len(currents) + 1), (currents - before) / change, 1)
    assert step.overshoot_pct == pytest.approx(float(row["overshoot_pct"]), abs=2)
    assert step.peak_s == pytest.approx(float(row["tp_s"]), abs=0.003)
    assert step.settling_s == pytest.approx(float(row["ts_s"]), rel=0.1)


@pytest.mark.parametrize(
    "row", [row for row in STEPS if float(row["slowest_mode_imag"])], ids=lambda r: "-".join(list(r.values())[:5])
)
def test_the_slowest_oscillation_which_grows_with_two_terminals_at_constant_gamma(row):
    mode = Plant(link(row)).linearise().modes()[0].eigenvalue
    assert mode == pytest.approx(complex(float(row["slowest_mode_real"]), float(row["slowest_mode_imag"])), abs=0.2)


def test_two_terminals_at_constant_gamma_do_not_hold_their_current_in_time():
    plant = Plant(link(STEPS[0]))
    plant.command("i_order:foz", 2611)
    swing = np.array([plant.advance(1) or plant.read("converter_current:foz") for _ in range(120)]) - 2611
    assert np.log(np.ptp(swing[87:116]) / np.ptp(swing[29:58])) / 0.29 == pytest.approx(7.3, abs=1)
