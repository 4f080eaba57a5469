"""The power flow and the converter equations, against closed forms and published results."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridloop.grid import Grid, InputError, NoSolutionError, bridge, solve_power_flow
from support.grids import build, opened, three_terminal


def two_buses(p_mw):
    return build(
        buses=[{"id": "a", "slack": True}, {"id": "b"}],
        lines=[{"from_bus": "a", "to_bus": "b", "x_pu": 0.5}],
        generators=[{"bus": "a", "vm_pu": 1}],
        loads=[{"bus": "b", "p_mw": p_mw}],
    )


def test_a_lossless_line_has_its_closed_form():
    """At unity power factor V = cos(delta) and P = sin(2 delta) / 2X."""
    delta = math.asin(0.8) / 2
    assert solve_power_flow(two_buses(80)).state.bus_voltage[1] == pytest.approx(math.cos(delta) * np.exp(-1j * delta))


def test_past_the_nose_there_is_no_solution_and_it_says_where():
    flow = solve_power_flow(two_buses(101))
    assert not flow.converged
    with pytest.raises(NoSolutionError, match="at bus b"):
        _ = flow.state


@given(alpha=st.floats(5, 150), overlap=st.floats(0.5, 25))
def test_exact_q_is_the_textbook_formula(alpha, overlap):
    a, mu, vdo, current = math.radians(alpha), math.radians(overlap), 600.0, 2.0
    rc = vdo * (math.cos(a) - math.cos(a + mu)) / (2 * current)
    expected = (
        vdo * current * (2 * mu + math.sin(2 * a) - math.sin(2 * (a + mu))) / (4 * (math.cos(a) - math.cos(a + mu)))
    )
    assert bridge.reactive(vdo * math.cos(a) - rc * current, current, vdo, rc, True)[0] == pytest.approx(expected)


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("which", range(7))
def test_converter_derivatives_match_differences(which, exact):
    at = np.array([0.97, -560.0, 1.9, 650.0])

    def evaluate(x):
        return bridge.quantity(which, *x, 660.0, 22.0, 1.1, -1.0, exact)

    differences = [(evaluate(at + h)[0] - evaluate(at - h)[0]) / (2 * h.sum()) for h in np.diag(1e-6 * at)]
    assert evaluate(at)[1:] == pytest.approx(differences, rel=1e-6, abs=1e-9)


def test_three_terminals_meet_the_published_reactive_power():
    """Oliveira's ANAREDE output. With free taps, Q does not depend on the AC side."""
    dc = solve_power_flow(three_terminal()).state.dc
    assert dc.q_mvar == pytest.approx([836.6, 333.7, 414.7], abs=0.1)
    assert dc.current_ka == pytest.approx([2.61, 1.305, 1.305])
    assert dc.p_mw.sum() == pytest.approx(10.47 * 2.61**2 + 10.45 * 1.305**2, abs=0.02)


def test_the_approximate_formula_takes_the_power_factor_from_the_voltages():
    dc = solve_power_flow(three_terminal("approximate")).state.dc
    vdo = (600 + 12 / math.pi * 6.147 * 2.61) / math.cos(math.radians(15))
    assert dc.q_mvar[0] == pytest.approx(2.61 * math.sqrt(vdo**2 - 600**2))


def test_fixed_controls_keep_the_stored_taps(itaipu):
    converters = [
        c.model_copy(update={"tap_free": True, "angle_deg": 15.0}) if c.p_mw else c for c in itaipu.network.converters
    ]
    grid = Grid(itaipu.network.model_copy(update={"converters": converters}))
    assert np.degrees(solve_power_flow(grid).state.dc.angle_rad[0]) == pytest.approx(15)
    assert solve_power_flow(grid, fixed_controls=True).state.dc.tap[0] == pytest.approx(1.125)


def test_with_one_pole_blocked_the_other_returns_through_the_earth(itaipu):
    dc = solve_power_flow(itaipu, closed=opened(itaipu, "deblock:11")).state.dc
    assert dc.current_ka[[0, 2]] == pytest.approx(0)
    assert dc.electrode_ka[:2] == pytest.approx([dc.current_ka[1], -dc.current_ka[1]])
    assert dc.p_mw[[1, 3]].sum() == pytest.approx((10.692 + 0.684 + 1.692) * dc.current_ka[1] ** 2)


def test_a_pole_that_holds_too_many_values_is_refused(itaipu):
    converters = [c.model_copy(update={"vd_kv": 600.0}) if c.id == "11" else c for c in itaipu.network.converters]
    with pytest.raises(InputError, match=r"converters\[0\].*hold 5 values and must hold 4"):
        Grid(itaipu.network.model_copy(update={"converters": converters}))
