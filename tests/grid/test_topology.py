"""Bus layouts, sections and breakers, and the nodes and islands that they give."""

import numpy as np
import pytest

from gridloop.grid import InputError, make_points, solve_power_flow
from gridloop.grid.topology import Topology
from support.grids import build, case, opened


def breakers_at(grid, bus):
    return [name for name, at in zip(grid.yards.breakers, grid.switch_bus, strict=False) if grid.buses[at] == bus]


@pytest.mark.parametrize(("layout", "count"), [("single-bus", 5), ("ring", 5), ("breaker-and-a-half", 8)])
def test_a_layout_gives_its_breakers_and_changes_no_voltage(layout, count):
    """Bus 2 of the 14-bus case has four lines, a generator and a load; bus 5 has four branches and a load."""
    grid = case("case14", layout)
    assert len(breakers_at(grid, "5")) == count
    assert len(breakers_at(grid, "2")) == (9 if layout == "breaker-and-a-half" else 6)
    assert solve_power_flow(grid).state.bus_voltage == pytest.approx(solve_power_flow(case("case14")).state.bus_voltage)


@pytest.mark.parametrize("layout", ["ring", "breaker-and-a-half"])
def test_one_open_breaker_disconnects_nothing_and_two_isolate_a_line(layout):
    grid = case("case14", layout)
    for name in breakers_at(grid, "2"):
        assert Topology(grid, opened(grid, name)).node_count == 14
    line = grid.find_branch("2-3")
    both = opened(grid, *(grid.switches[k] for k in grid.yards.isolating_breakers(line)))
    single = case("case14")
    expected = solve_power_flow(single, closed=opened(single, "2-3:1")).state.bus_voltage
    assert solve_power_flow(grid, closed=both).state.bus_voltage == pytest.approx(expected)


@pytest.mark.parametrize("breakers", [("14-9:1", "14-13:1"), ("9-14:1", "13-14:1")])
def test_a_bus_is_dead_whichever_ends_are_open(breakers):
    grid = case("case14")
    assert np.flatnonzero(
        np.isnan(solve_power_flow(grid, closed=opened(grid, *breakers)).state.bus_voltage)
    ).tolist() == [13]


def test_a_line_open_at_one_end_still_charges():
    """The open end of a lossless pi section rises to 1 / (1 - X B / 2)."""
    grid = build(
        buses=[{"id": "a", "slack": True}, {"id": "b"}],
        lines=[{"from_bus": "a", "to_bus": "b", "x_pu": 0.1, "b_pu": 0.4}],
        generators=[{"bus": "a", "vm_pu": 1}],
    )
    state = solve_power_flow(grid, closed=opened(grid, "b-a:1")).state
    assert state.voltage[state.topology.to_node[0]] == pytest.approx(1 / 0.98)
    assert np.isnan(state.bus_voltage[1])


def test_stated_sections_and_a_coupler():
    grid = build(
        buses=[{"id": "a", "slack": True}, {"id": "b"}],
        sections=[{"id": "b2", "bus": "b", "busbar": True}],
        breakers=[{"id": "coupler", "from_section": "b", "to_section": "b2"}],
        lines=[{"from_bus": "a", "to_bus": "b", "x_pu": 0.1}],
        generators=[{"bus": "a", "vm_pu": 1}],
        loads=[{"bus": "b", "section": "b2", "p_mw": 50}],
    )
    assert "v:b2" in make_points(grid).position
    assert solve_power_flow(grid).state.generation.real == pytest.approx([0.5])
    assert solve_power_flow(grid, closed=opened(grid, "coupler")).state.generation.real == pytest.approx([0])


def test_buses_joined_by_transformers_share_an_rtu():
    points = make_points(case("case14"))
    rtu = {point.bus: point.rtu for point in points}
    assert rtu["4"] == rtu["7"] == rtu["9"] != rtu["5"] == rtu["6"]


def test_an_ac_branch_cannot_join_50_and_60_hz():
    with pytest.raises(InputError, match="different nominal frequency"):
        build(
            buses=[{"id": "a"}, {"id": "b", "frequency_hz": 50}], lines=[{"from_bus": "a", "to_bus": "b", "x_pu": 0.1}]
        )
