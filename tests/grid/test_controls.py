"""Voltage regulation, taps, phase shifters and switched shunts in the power flow, against closed forms."""

import math

import numpy as np
import pytest

from gridloop.grid import InputError, solve_power_flow
from support.grids import build, case


def network(lines=(), generators=(), buses="ab", **tables):
    """Return a grid with one-letter buses, of which a is the slack at 1 pu. A line is given as ("ab", x_pu)."""
    return build(
        buses=[{"id": name, "slack": name == "a"} for name in buses],
        lines=[{"from_bus": ends[0], "to_bus": ends[1], "x_pu": x_pu} for ends, x_pu in lines],
        generators=[{"bus": "a", "vm_pu": 1}, *generators],
        **tables,
    )


def tapped(count=1, band=(0.995, 1.005), **keys):
    """Return a grid with a reactor of 1 pu behind `count` transformers of 0.1 pu in all, so that V = 1 / (1.1 tap)."""
    control = {"bus": "b", "v_min_pu": band[0], "v_max_pu": band[1]}
    transformer = {"from_bus": "a", "to_bus": "b", "x_pu": 0.1 * count, "control": control} | keys
    return network(transformers=[transformer] * count, shunts=[{"bus": "b", "q_mvar": -100}])


@pytest.mark.parametrize("count", [1, 3])
def test_taps_in_parallel_move_together_to_their_set_point(count):
    state = solve_power_flow(tapped(count, (1, 1))).state
    assert state.settings[:count] == pytest.approx([1 / 1.1] * count, abs=5e-6)


def test_a_stepped_tap_stops_at_the_first_position_in_its_band():
    assert solve_power_flow(tapped(band=(0.97, 1.03), tap_step_pu=0.01)).state.settings[0] == pytest.approx(0.93)


def test_a_band_between_two_steps_takes_the_nearer_and_says_so():
    flow = solve_power_flow(tapped(band=(0.9995, 1.0005), tap_step_pu=0.025))
    assert flow.state.settings[0] == pytest.approx(0.9)
    assert "transformer a-b:1" in flow.notes[0]


def test_a_tap_stops_at_its_limit_and_fixed_controls_keep_it_as_stored():
    assert solve_power_flow(tapped(tap_min_pu=0.95)).state.settings[0] == pytest.approx(0.95)
    assert abs(solve_power_flow(tapped(), fixed_controls=True).state.bus_voltage[1]) == pytest.approx(1 / 1.1)


def test_a_tap_has_no_hold_on_a_bus_that_a_generator_holds():
    control = {"bus": "b", "v_min_pu": 1.04, "v_max_pu": 1.06}
    transformers = [{"from_bus": "a", "to_bus": "b", "x_pu": 0.1, "control": control}]
    grid = network(generators=[{"bus": "b", "vm_pu": 1}], transformers=transformers)
    assert solve_power_flow(grid).state.settings[0] == 1


@pytest.mark.parametrize(
    ("control", "setting", "expected"),
    [
        ({"p_min_mw": 50, "p_max_mw": 50}, 1, -math.degrees(math.asin(0.05))),
        ({"q_min_mvar": 50, "q_max_mvar": 50}, 0, 2 / (1 + math.sqrt(1.2))),
    ],
)
def test_flow_controls_between_two_stiff_buses(control, setting, expected):
    grid = build(
        buses=[{"id": name, "slack": True} for name in "ab"],
        generators=[{"bus": name, "vm_pu": 1} for name in "ab"],
        transformers=[
            {"from_bus": "a", "to_bus": "b", "x_pu": 0.1, "shift_min_deg": -9, "shift_max_deg": 9, "control": control}
        ],
    )
    assert solve_power_flow(grid).state.settings[setting] == pytest.approx(expected, rel=3e-4)


@pytest.mark.parametrize(
    ("continuous", "band", "q_mvar"), [(False, (1.03, 1.1), 40), (True, (1.03, 1.03), 1000 * (1 - 1 / 1.03))]
)
def test_a_switched_shunt(continuous, band, q_mvar):
    """V = 1 / (1 - X B)."""
    banks, control = [{"q_mvar": -30}, {"units": 4, "q_mvar": 20}], {"v_min_pu": band[0], "v_max_pu": band[1]}
    grid = network(
        [("ab", 0.1)],
        shunts=[{"bus": "b", "q_mvar": -30, "banks": banks, "continuous": continuous, "control": control}],
    )
    assert solve_power_flow(grid).state.settings[-1] == pytest.approx(q_mvar, abs=0.01)


def two_plants(**first):
    """Solve a grid in which plants at c and d hold bus b. The keywords are further keys of the plant at c."""
    units = [{"bus": "c", "q_share": 75} | first, {"bus": "d", "q_share": 25}]
    held = [unit | {"vm_pu": 1.04, "regulated_bus": "b"} for unit in units]
    return solve_power_flow(network([("ab", 0.1), ("cb", 0.05), ("db", 0.08)], held, "abcd")).state


def test_plants_that_hold_one_remote_bus_share_in_their_ratio():
    state = two_plants()
    assert abs(state.bus_voltage[1]) == pytest.approx(1.04)
    assert state.generation[1].imag == pytest.approx(3 * state.generation[2].imag)


def test_when_one_of_them_is_at_its_limit_the_other_makes_it_up():
    state = two_plants(q_max_mvar=10)
    assert (abs(state.bus_voltage[1]), state.generation[1].imag) == pytest.approx((1.04, 0.1))


@pytest.mark.parametrize("limits", [{"q_max_mvar": 30}, {}])
def test_a_plant_that_cannot_reach_its_remote_bus_goes_to_its_limit_or_holds_its_own(limits):
    """Bus b lies behind the slack, so that nothing at c can move it."""
    unit = {"bus": "c", "vm_pu": 1.04, "regulated_bus": "b"} | limits
    flow = solve_power_flow(network([("ab", 0.1), ("ac", 0.1)], [unit], "abc"))
    assert flow.state.generation[1].imag == pytest.approx(0.3 if limits else 0, abs=1e-8)
    assert bool(flow.notes) != bool(limits)


def test_a_limit_is_released_when_its_neighbour_gives_way():
    """At first c pushes 1 pu into b, and both are past their limits. Once c is at its limit, b has room again."""
    units = [{"bus": "b", "vm_pu": 1, "q_min_mvar": -20}, {"bus": "c", "vm_pu": 1.05, "q_max_mvar": 10}]
    state = solve_power_flow(network([("ab", 0.1), ("bc", 0.05)], units, "abc")).state
    assert (abs(state.bus_voltage[1]), state.generation[2].imag) == pytest.approx((1, 0.1))


@pytest.mark.parametrize(("limited_as", "power"), [("power", 0), ("current", 1), ("admittance", 2)])
def test_a_static_source_follows_its_slope_up_to_its_limit(limited_as, power):
    def solve(vm_pu):
        source = {"bus": "b", "vm_pu": vm_pu, "slope_pu": 0.03, "q_max_mvar": 50, "q_limited_as": limited_as}
        state = solve_power_flow(network([("ab", 0.1)], injections=[source])).state
        return abs(state.bus_voltage[1]), state.injection[0].imag

    v, q = solve(1.02)
    assert (v, q) == pytest.approx((1.02 - 0.03 * q, v * (v - 1) / 0.1))
    v, q = solve(1.2)
    assert q == pytest.approx(0.5 * v**power)


def test_tiny_and_negative_reactances():
    grid = network([("ab", 1e-8), ("bc", 0.3), ("cd", -0.2)], buses="abcd", shunts=[{"bus": "d", "p_mw": 100}])
    assert solve_power_flow(grid).state.bus_voltage[3] == pytest.approx(1 / (1 + 0.1j), abs=1e-6)


def test_many_islands_with_and_without_a_slack_or_a_generator():
    count = 300
    flow = solve_power_flow(
        build(
            buses=[{"id": k, "slack": k % 6 == 0} for k in range(2 * count)],
            lines=[{"from_bus": 2 * k, "to_bus": 2 * k + 1, "x_pu": 0.1} for k in range(count)],
            generators=[{"bus": 2 * k, "vm_pu": 1} for k in range(count) if k % 3 < 2],
            shunts=[{"bus": 2 * k + 1, "p_mw": 100} for k in range(count)],
        )
    )
    assert flow.state.bus_voltage[1::2] == pytest.approx([1 / (1 + 0.1j), 1 / (1 + 0.1j), np.nan] * 100, nan_ok=True)
    assert len(flow.notes) == 1


@pytest.mark.parametrize("name", ["case145", "case1888rte", "case3012wp", "case6515rte", "case_ACTIVSg2000"])
def test_a_flat_start_finds_the_stored_solution_of_a_stiff_grid(name):
    flat, stored = (solve_power_flow(case(name), flat_start=start).state for start in (True, False))
    assert flat.bus_voltage == pytest.approx(stored.bus_voltage, abs=1e-7)


def test_a_control_needs_one_whole_band():
    with pytest.raises(InputError, match=r"transformers\[0\].control: .*shift_min_deg"):
        tapped(control={"p_min_mw": 1, "p_max_mw": 2})
