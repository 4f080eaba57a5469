"""The optimal power flow and the search, on grids whose limits follow from their data."""

import sys

import numpy as np
import pytest

from gridloop.grid import InputError, NoSolutionError, solve_power_flow, with_security
from gridloop.monitor import assess, transfer_capability
from gridloop.monitor.assessments.n1 import assess_static
from support.grids import build, case, changed, three_terminal

STATIC_ONLY = {
    "transient": {"every_element": False},
    "voltage": {"min_margin_pct": 0},
    "modes": {"min_damping_pct": -50},
}


@pytest.fixture
def no_load_ramp(monkeypatch):
    """For a long search that asks for no load margin or one out of reach: the ramp cannot change a verdict."""
    monkeypatch.setattr("gridloop.monitor.assessments.voltage.ramp_loads", lambda core, step_pct: [0.0])


def two_areas(**changes):
    line = {"from_bus": "west", "to_bus": "east", "x_pu": 0.2, "rating_mva": 150}
    unit = {"vm_pu": 1, "p_max_mw": 600, "rating_mva": 700}
    tables = {
        "buses": [{"id": "west", "area": "w", "slack": True}, {"id": "east", "area": "e"}],
        "lines": [line, line],
        "generators": [{"bus": "west", **unit}, {"bus": "east", "p_mw": 450, **unit}],
        "loads": [{"bus": "east", "p_mw": 500}],
        "security": STATIC_ONLY,
    }
    return build(**tables | changes)


def broken_limits(grid):
    return assess_static(solve_power_flow(grid), outages=()).present


def test_two_lines_carry_their_ratings_at_the_highest_voltage():
    """With V at both ends, S = 2 V^2 sin(d / 2) / X and P = S cos(d / 2)."""
    found = transfer_capability(two_areas())
    assert (found.boundary.from_area, found.base.transfer_mw) == ("w", pytest.approx(50))
    assert found.secure_mw == pytest.approx(300 * np.cos(np.arcsin(1.5 * 0.2 / (2 * 1.1**2))), abs=0.5)
    assert found.limited_by == "static"
    assert "west-east:1 at its rating" in found.reason


@pytest.mark.usefixtures("no_load_ramp")
def test_with_n1_one_line_must_do():
    security = {"contingencies": [{"id": "a line", "branches": "west-east:1"}], "n1": {"judge": "listed"}}
    found = transfer_capability(with_security(two_areas(), transfer={"with_n1": True}, **security))
    assert found.secure_mw == pytest.approx(150 * np.cos(np.arcsin(1.5 * 0.2 / 2)), abs=1)
    assert found.limited_by == "n-1"


@pytest.mark.usefixtures("no_load_ramp")
def test_several_contingencies_give_the_least_of_their_limits():
    faults = [
        {"id": bus, "fault": {"bus": bus, "for_s": for_s}, "branches": "5-7"} for bus, for_s in (("7", 0.1), ("5", 0.3))
    ]
    loose = {"voltage": {"min_margin_pct": 0}, "modes": {"min_damping_pct": -5}, "transfer": {"cap_pct": 80}}
    first, second, both = (
        transfer_capability(with_security(case("nine-bus"), contingencies=listed, **loose))
        for listed in (faults[:1], faults[1:], faults)
    )
    assert abs(first.secure_mw - second.secure_mw) > 10
    assert both.secure_mw == pytest.approx(min(first.secure_mw, second.secure_mw), abs=0.5)
    assert both.limited_by == "transient"


def test_an_insecure_start_is_brought_down():
    found = transfer_capability(with_security(case("nine-bus"), modes={"min_damping_pct": 8.6}))
    assert not found.base.secure
    assert found.secure_mw < found.base.transfer_mw
    assert assess(found.grid, "modes").secure


@pytest.mark.usefixtures("no_load_ramp")
def test_a_hopeless_start_has_no_limit():
    found = transfer_capability(
        with_security(two_areas(), modes={"min_damping_pct": 50}, voltage={"min_margin_pct": 900})
    )
    assert found.to_json()["secure_mw"] is None
    with pytest.raises(NoSolutionError, match="no transfer is secure"):
        _ = found.grid


@pytest.mark.parametrize("formula", ["exact", "approximate"])
def test_a_dc_link_goes_to_its_rated_current(formula):
    areas = {0: {"area": "foz"}, 1: {"area": "coast"}, 2: {"area": "coast"}}
    grid = changed(three_terminal(formula), buses=areas, converters={0: {"rated_a": 2800}, 1: {"rated_a": 2800}})
    found = transfer_capability(with_security(grid, transfer={"metered": "sending"}, **STATIC_ONLY))
    assert (found.base.transfer_mw, found.secure_mw) == pytest.approx((600 * 2.61, 600 * 2.8), abs=0.01)
    assert "converter foz at its greatest current" in found.reason


@pytest.mark.usefixtures("no_load_ramp")
@pytest.mark.parametrize(
    ("name", "areas"), [("case39", ("3", "1")), ("case30", ("1", "2")), ("itaipu40", ("50", "60"))]
)
def test_the_optimum_is_a_power_flow_within_all_limits(name, areas):
    grid = case(name)
    if name == "itaipu40":
        grid = changed(grid, buses={k: {"area": f"{hz:g}"} for k, hz in enumerate(grid.nominal_hz)})
    stated = {"from_area": areas[0], "to_area": areas[1], "free_taps": True}
    found = transfer_capability(with_security(grid, transfer=stated, **STATIC_ONLY))
    static = found.iterations[0].study.grid
    state, before = solve_power_flow(static).state, broken_limits(grid)
    assert found.static_mw > found.base.transfer_mw + 10
    assert np.abs(state.bus_voltage) == pytest.approx([bus.vm_pu for bus in static.network.buses], abs=1e-6)
    assert state.generation.real * 100 == pytest.approx([unit.p_mw for unit in static.network.generators], abs=1e-3)
    assert {each[:2] for each in broken_limits(static)} <= {each[:2] for each in before}


def test_taps_end_on_their_steps():
    grid = changed(case("nine-bus"), transformers={k: {"tap_pu": 1.05, "tap_step_pu": 0.0125} for k in range(3)})
    grid = with_security(grid, transfer={"free_taps": True, "held_taps": []}, contingencies=[], **STATIC_ONLY)
    steps = [(each.tap_pu - 1.05) / 0.0125 for each in transfer_capability(grid).grid.network.transformers]
    assert steps == pytest.approx(np.round(steps), abs=1e-6)
    assert any(np.round(steps))


@pytest.mark.parametrize(
    ("name", "stated", "said"),
    [
        ("itaipu40", {}, "needs two areas"),
        ("case39", {}, "give from_area and to_area"),
        ("nine-bus", {"to_area": "9"}, "unknown area '9'"),
        ("nine-bus", {"generators": ["1", "7"]}, "unknown generator '7'"),
        ("nine-bus", {"generators": ["1"]}, "area 2 has no generator"),
        ("nine-bus", {"held_taps": [{"branch": "4-5", "tap_pu": 1}]}, "is a line"),
    ],
)
def test_what_is_refused(name, stated, said):
    with pytest.raises(InputError, match=said):
        transfer_capability(with_security(case(name), transfer=stated))


def test_without_the_extra_it_gives_the_install_line(monkeypatch):
    monkeypatch.setitem(sys.modules, "casadi", None)
    with pytest.raises(InputError, match="pip install casadi"):
        transfer_capability(case("nine-bus"))
