"""N-1 against power flows that are solved one by one: PYPOWER's, and our own from the case."""

from functools import partial
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pypower.api import case39, case118, ppoption, runpf
from scipy.io import savemat

from gridloop.grid import InputError, load_case, solve_power_flow, with_security
from gridloop.grid.powerflow.outages import OutageSolver
from gridloop.grid.topology import Topology
from gridloop.monitor import assess
from gridloop.monitor.assessments.contingencies import as_switched, every_element
from gridloop.monitor.assessments.n1 import assess_static
from support.grids import build, case, changed, opened


def separately(grid, outage, **options):
    closed = grid.closed.copy()
    closed[list(outage.breakers(grid))] = False
    return solve_power_flow(grid, closed=closed, **options)


def has_breakers(grid, outage):
    """Without its own at every terminal, opening them leaves some of the element in, or takes the bar too."""
    sections = list(grid.yards.terminal_section)
    return all(
        len(grid.yards.isolating_breakers(k)) > (sections[k] < len(grid.buses)) and sections.count(sections[k]) == 1
        for k in outage.terminals
    )


def taken_out(grid, outage):
    """A whole power flow, with each of the element's terminals on a node of its own."""
    closed = grid.closed.copy()
    closed[list(outage.switches)] = False
    with patch("gridloop.grid.powerflow.solver.Topology", partial(Topology, out=outage.terminals)):
        return solve_power_flow(grid, closed=closed)


def by_name(grid, **options):
    return {each.outage.name: each for each in assess(grid, "n-1", **options).n1.outages}


def radial(**changes):
    """Two lines from a to b, and one on to c."""
    line = {"x_pu": 0.1, "rating_mva": 100}
    tables = {
        "buses": [{"id": "a", "slack": True}, {"id": "b"}, {"id": "c"}],
        "lines": [{"from_bus": a, "to_bus": b} | line for a, b in ("ab", "ab", "bc")],
        "generators": [{"bus": "a", "vm_pu": 1}],
        "loads": [{"bus": "b", "p_mw": 90}, {"bus": "c", "p_mw": 30}],
    }
    return build(**tables | changes)


@pytest.mark.parametrize("make", [case39, case118])
def test_each_branch_outage_agrees_with_pypower(make, tmp_path):
    savemat(tmp_path / "case.mat", {"mpc": make()})
    grid = load_case(tmp_path / "case.mat")
    found = {(e["from_bus"], e["to_bus"], e["circuit"]): e for e in assess(grid, "n-1", q_limits=False).to_json()["n1"]}
    assert len(found) == len(make()["branch"])
    pairs = []
    for k, (a, b) in enumerate(make()["branch"][:, :2].astype(int)):
        pairs.append({a, b})
        if not (ours := found[str(a), str(b), str(pairs.count({a, b}))])["splits"]:
            peer = make()
            peer["branch"][k, 10] = 0
            solved, converged = runpf(peer, ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-10))
            assert ours["converged"] == bool(converged)
            assert ours["v_min_pu"] == pytest.approx(solved["bus"][:, 7].min(), abs=1e-6)
    assert sum(entry["splits"] for entry in found.values()) == {case39: 11, case118: 9}[make]


@pytest.mark.parametrize(
    "name", ["itaipu40", "nine-bus", "two-substations", "foz-ibiuna-rio", "case57", "case89pegase"]
)
def test_every_voltage_agrees_with_a_separate_power_flow(name):
    flow = solve_power_flow(grid := case(name))
    solver = OutageSolver(flow, True, False)
    for outage in as_switched(flow.state.topology, every_element(flow.state.topology)):
        after = solver.solve(outage.terminals, outage.switches)
        alone = (separately if has_breakers(grid, outage) else taken_out)(grid, outage)
        assert (after.failure is None) == alone.converged, outage.name
        if alone.converged:
            assert after.vm_pu == pytest.approx(np.abs(alone.state.bus_voltage), abs=1e-6, nan_ok=True), outage.name


@settings(max_examples=40)
@given(st.sets(st.integers(0, 45), min_size=2, max_size=3), st.booleans())
def test_so_does_the_loss_of_several_branches(lost, q_limits):
    grid = case("case39")
    names = [grid.ends[k] for k in lost]
    grid = with_security(grid, contingencies=[{"id": "several", "branches": names}], n1={"every_element": False})
    (found,) = assess(grid, "n-1", q_limits=q_limits).n1.outages
    alone = separately(grid, found.outage, q_limits=q_limits)
    assert found.converged == alone.converged
    if alone.converged:
        assert found.v_min_pu == pytest.approx(np.nanmin(np.abs(alone.state.bus_voltage)), abs=1e-6)


def test_overloads_splits_and_their_rank():
    """With V sin(d) = P X and V = cos(d) behind a lossless line, one line carries P / cos(d)."""
    result = assess(radial(loads=[{"bus": "b", "p_mw": 120}]), "n-1")
    first, *_ = ranked = [each for each in result.n1.outages if each.outage.kind == "branch"]
    assert first.max_loading_pct == pytest.approx(120 / np.cos(np.arcsin(2 * 1.2 * 0.1) / 2), abs=1e-4)
    *parallel, last = [(each.outage.name, each.secure, each.splits) for each in ranked]
    # The two circuits are equally severe, so only rounding orders them.
    assert sorted(parallel) == [("branch a-b:1", False, False), ("branch a-b:2", False, False)]
    assert last == ("branch b-c:1", True, True)
    assert not result.secure


def test_lost_load_counts_once_there_is_a_limit_on_it():
    assert (found := by_name(radial())["branch b-c:1"]).lost_load_mw == pytest.approx(30)
    assert found.secure
    assert not by_name(radial(security={"n1": {"max_lost_load_mw": 20}}))["branch b-c:1"].secure


def test_an_island_with_a_generator_is_solved_and_its_shortfall_counted():
    generators = [{"bus": "a", "vm_pu": 1}, {"bus": "c", "vm_pu": 0.97, "p_mw": 10, "p_max_mw": 25}]
    found = by_name(radial(generators=generators))["branch b-c:1"]
    assert (found.splits, found.v_min_bus) == (True, "c")
    assert (found.v_min_pu, found.lost_load_mw) == pytest.approx((0.97, 5))


def test_no_solution_is_a_result_and_the_worst():
    """One line can carry 1 / (2 X) = 500 MW at unity power factor."""
    for mw, converged in ((495, True), (505, False)):
        outages = assess(radial(loads=[{"bus": "b", "p_mw": mw}]), "n-1").n1.outages
        assert [each.converged for each in outages if each.outage.name == "branch a-b:1"] == [converged]
    assert [each.converged for each in outages] == sorted(each.converged for each in outages)


def test_in_a_ring_that_is_already_open_an_outage_takes_what_its_breakers_cut_off():
    """The ring at b runs: line to c, the two lines from a, and the load."""
    grid = changed(radial(), buses={1: {"layout": "ring"}})
    flow = solve_power_flow(grid, closed=opened(grid, "b:ring4"))
    lost = {each.outage.name: each.lost_load_mw for each in assess_static(flow).outages}
    assert (lost["branch a-b:1"], lost["branch a-b:2"]) == pytest.approx((30, 90))
    assert by_name(grid)["branch a-b:1"].lost_load_mw == 0


def test_poles_and_bipoles():
    names = [name for name in by_name(case("itaipu40")) if "pole" in name]
    assert sorted(names) == ["bipole 11+12", "bipole 31+32", "pole 11", "pole 12", "pole 31", "pole 32"]


def test_a_bus_fault_takes_the_bar_with_all_that_is_on_it():
    grid = with_security(radial(), contingencies=[{"id": "bar b", "fault": {"bus": "b"}}])
    assert by_name(grid)["bar b"].lost_load_mw == pytest.approx(120)


def test_a_limit_that_is_broken_already_is_said_once():
    result = assess(changed(radial(), buses={1: {"v_min_pu": 1.05}}, loads={0: {"p_mw": 10}}), "n-1")
    assert [(each.kind, each.element) for each in result.n1.present] == [("v_low", "b")]
    assert all(each.secure for each in result.n1.outages if each.outage.kind == "branch")
    assert not result.secure


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("contingencies:\n  - id: x\n    branches: [a-b:1, a-z]", "line 4: unknown branch 'a-z'"),
        ("contingencies:\n  - {id: x, loads: b}\n  - {id: x, loads: c}", "line 4: there is already a contingency 'x'"),
        ("contingencies:\n  - {id: x}", "line 3: .*needs a `fault`"),
        ("modes:\n  min_damping: 5", "line 3: .*did you mean 'min_damping_pct'"),
        ("modes: {min_hz: 4}", "line 2: .*min_hz must be under max_hz"),
    ],
)
def test_a_fault_in_a_security_file_is_named_with_its_line(text, said, tmp_path):
    (tmp_path / "s.yaml").write_text("version: 1\n" + text)
    with pytest.raises(InputError, match="s.yaml, " + said):
        assess(with_security(radial(), tmp_path / "s.yaml"), "n-1")
