"""RAW files whose switches and statuses leave the grid otherwise than its buses suggest."""

import numpy as np
import pytest

from gridloop.emulator import Plant
from gridloop.emulator.actions import Switching
from gridloop.grid import InputError, inspect_case, solve_power_flow
from support.decks import load, raw
from support.grids import build, opened

# Without resistance, so that the generators give exactly what is taken.
RADIAL = {
    "bus": "1,'',230,3\n2,'',230\n3,'',230",
    "gen": "1,1,0,0,999,-999,1.0,0,500",
    "load": "2,1,1,1,1,50",
    "branch": "1,2,1,0,0.05",
}
LINKS = [
    {"vsc": "'V',1,1\n2,1,1,300,1.0\n3,2,2,-30,1"},
    {"vsc": "'V',1,1\n2,2,2,-30,0.9\n3,1,2,300,1"},
    {"facts": "'U',2,3,1,30,10,1.0,0"},
    {"facts": "'U',3,2,1,30,10,1.0,0"},
]


@pytest.mark.parametrize("link", LINKS)
def test_a_link_with_a_dead_end_carries_nothing(tmp_path, link):
    grid = load(tmp_path, "a.raw", raw(**RADIAL, **link))
    flow = solve_power_flow(grid)
    assert flow.state.generation[0].real == pytest.approx(0.5)
    assert not flow.state.injection.real.any()
    if link is LINKS[0]:
        assert abs(flow.state.bus_voltage[1]) == pytest.approx(1)
    else:
        assert not flow.state.injection.any()
    assert ["other end is dead" in note for note in flow.notes] == [True]
    plant = Plant(grid)
    plant.run_for(1)
    assert plant.state().voltage == pytest.approx(flow.state.voltage, abs=1e-6)


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("quasi_static", [False, True])
def test_in_the_plant_a_link_stops_and_starts_with_its_other_end(tmp_path, link, quasi_static):
    grid = load(tmp_path, "a.raw", raw(**RADIAL | {"branch": "1,2,1,0,0.05\n1,3,1,0,0.05"}, **link))
    assert not solve_power_flow(grid, closed=opened(grid, "1-3:1")).state.injection.real.any()
    plant = Plant(grid, quasi_static=quasi_static)
    for closed, mw in ((False, 0), (True, 30)):
        plant.apply(Switching((grid.switches.find("1-3:1"),), closed))
        plant.run_for(1)
        assert np.abs(plant.state().injection.real) * 100 == pytest.approx([mw, mw], abs=0.02)


@pytest.mark.parametrize(("other_end", "cause"), [("x", "name each other"), ("y", "name each other"), ("z", "unknown")])
def test_the_ends_of_a_link_name_each_other(other_end, cause):
    with pytest.raises(InputError, match=rf"injections\[0\].other_end: .*{cause}"):
        build(
            buses=[{"id": "a"}], injections=[{"id": "x", "bus": "a", "other_end": other_end}, {"id": "y", "bus": "a"}]
        )


@pytest.mark.parametrize("swing", [1, 3])
def test_a_machine_that_is_tied_to_the_swing_bus_keeps_its_power_and_its_limits(tmp_path, swing):
    tied = 4 - swing
    sections = {
        "bus": "\n".join(sorted((f"{swing},'',230,3,1,1,1,1,10", "2,'',230", f"{tied},'',230,2"))),
        "gen": f"{swing},1,0,0,5,-5,1.02\n{tied},1,10,0,5,-5,1.05",
        "load": "2,1,1,1,1,50,40",
    }
    grid = load(tmp_path, "a.raw", raw(35, **RADIAL | sections, switch="1,3,1,0.0001"))
    state = solve_power_flow(grid).state
    assert state.bus_voltage[0] == pytest.approx(1.02 * np.exp(1j * np.radians(10)))
    absorbed = 0.05 * abs((0.5 + 0.4j) / state.bus_voltage[1]) ** 2
    assert state.generation == pytest.approx([0.4 + (0.35 + absorbed) * 1j, 0.1 + 0.05j])
    assert f"generators whose set-point another one overrules: {tied}." in inspect_case(grid).suspect


def test_a_split_swing_bus_is_one_swing_in_each_island(tmp_path):
    sections = {
        "bus": "1,'',230,3\n2,'',230",
        "gen": "1,1,0,0,999,-999,1.0\n1,2,20,0,999,-999,1.0",
        "branch": "1,2,1,0,0.1\n1,2,2,0,0.1",
        "sub": "1,'S'\n1,'',1\n2,'',1\n0\n1,2,'1','',2,0\n0\n1,1,'B',2,'1'\n1,2,'B',2,'2'\n1,1,'M','1'\n1,2,'M','2'\n0",
    }
    grid = load(tmp_path, "a.raw", raw(35, **RADIAL | sections))
    flow = solve_power_flow(grid)
    assert flow.state.generation.real == pytest.approx([0.3, 0.2])
    assert flow.notes == ("Generators on a part that is split from their slack bus keep their scheduled power: 1.2.",)
    apart = solve_power_flow(grid, closed=opened(grid, "2-1:2"))
    assert (apart.state.generation.real, apart.notes) == (pytest.approx([0.5, 0]), ())


def test_loads_in_service_that_get_no_power_are_named(tmp_path):
    grid = load(tmp_path, "a.raw", raw(**RADIAL | {"load": "2,1,1,1,1,50\n3,1,1,1,1,7\n2,2,0,1,1,9"}))
    said = "Loads in service that no generator reaches, {} MW in all: {}."
    assert solve_power_flow(grid).notes == (said.format("7.0", "3"),)
    assert solve_power_flow(grid, closed=opened(grid, "load:2")).notes == (said.format("57.0", "2, 3"),)


@pytest.mark.parametrize("sections", [{"bus": "1,'',230,4\n2,'',230,4"}, {"gen": "1,1,0,0,9,-9,1,0,100,0,1,0,0,1,0"}])
def test_a_grid_without_a_live_bus_has_no_solution(tmp_path, sections):
    flow = solve_power_flow(load(tmp_path, "a.raw", raw(**RADIAL | sections)))
    assert (flow.converged, flow.failure) == (False, "no bus is live, as no generator is connected to one")


# The line from bus 2 ends on node 4 of bus 3, behind an open breaker.
OPEN_END = {
    "bus": "1,'',230,3\n2,'',230,2\n3,'',230",
    "branch": "1,2,1,0,0.1\n1,3,1,0,0.1\n2,3,1,0,0.1,0.4",
    "sub": "1,'S'\n1,'',3\n4,'',3\n0\n1,4,'1','',2,0\n0\n3,1,'B',1,'1'\n3,4,'B',2,'1'\n0",
}


@pytest.mark.parametrize(
    ("version", "section", "record"),
    [
        (35, "gen", "2,1,0,0,999,-999,1.03,3,4"),
        (34, "gen", f"2,1,0,0,999,-999,1.03,3{',' * 21}4"),
        (35, "vsc", "'V',1,1\n1,1,2,300,1\n2,2,1,0,1.03,,,,,,,,,3,4"),
        (34, "vsc", "'V',1,1\n1,1,2,300,1\n2,2,1,0,1.03,,,,,,,,,3,100,4"),
        (35, "facts", f"'F',2,0,1,0,0,1.03{',' * 13}3,4"),
        (34, "facts", f"'F',2,0,1,0,0,1.03{',' * 13}3,'',4"),
    ],
)
def test_a_source_holds_the_node_that_it_names(tmp_path, version, section, record):
    """The open end of a line is above its other by 1 / (1 - XB / 2)."""
    sections = {"gen": f"1,1\n{record}"} if section == "gen" else {"gen": "1,1", section: record}
    grid = load(tmp_path, "a.raw", raw(version, **OPEN_END, **sections))
    assert np.abs(solve_power_flow(grid).state.bus_voltage) == pytest.approx([1, 1.03 * 0.98, 1])


@pytest.mark.parametrize(
    ("sections", "remark"),
    [
        ({"gen": "1,1\n2,1,0,0,999,-999,1.03,3,9"}, "Ignored: regulated nodes"),
        ({"switched": "2,1,1,0,1,1.05,0.95,3,4,100,'',0,1,1,10"}, "Approximated: taps and switched shunts"),
        ({"xf": f"1,2,0,2\n0,0.1\n1,0,0{',' * 13}1,3,4\n1"}, "Approximated: taps and switched shunts"),
    ],
)
def test_a_regulated_node_that_is_not_used_is_named(tmp_path, sections, remark):
    (said,) = load(tmp_path, "a.raw", raw(35, **OPEN_END | {"gen": "1,1"} | sections)).network.caveats
    assert said.startswith(remark)


def test_a_regulated_section_is_part_of_the_regulated_bus():
    with pytest.raises(InputError, match="section b is not part of the regulated bus, a"):
        build(buses=[{"id": "a"}, {"id": "b"}], generators=[{"bus": "a", "vm_pu": 1, "regulated_section": "b"}])


@pytest.mark.parametrize("ends", ["1,2", "2,1"])
@pytest.mark.parametrize("beside", [{}, {"branch": "", "xf": "1,2,0,1\n0,0.1\n1\n1"}])
def test_a_switching_device_may_have_the_id_of_a_branch_beside_it(tmp_path, ends, beside):
    grid = load(tmp_path, "a.raw", raw(35, **RADIAL | beside, switch=f"{ends},1,0.0001"))
    assert (grid.ends, grid.switches[0]) == (("1-2:1", "2-1:1"), ends.replace(",", "-") + ":1#2")
    assert solve_power_flow(grid).state.bus_voltage[:2] == pytest.approx(1)


def test_a_breaker_with_the_id_of_an_added_one_is_refused_at_its_line(tmp_path):
    text = "version: 1\nbuses: [{id: a}, {id: b}]\nloads: [{bus: a}]\nbreakers:\n"
    text += "- {id: 'load:a', from_section: a, to_section: b}"
    with pytest.raises(InputError, match="line 5: the layout of a bus adds a breaker 'load:a' too"):
        load(tmp_path, "a.yaml", text)


def test_an_injection_on_a_dead_bus_is_named():
    grid = build(
        buses=[{"id": "a", "slack": True}, {"id": "b"}], generators=[{"bus": "a"}], injections=[{"bus": "b", "p_mw": 8}]
    )
    assert solve_power_flow(grid).notes == ("Injections in service that no generator reaches, 8.0 MW in all: b.",)
