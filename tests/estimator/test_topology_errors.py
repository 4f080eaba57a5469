"""Wrong positions of breakers, of each kind in Costa et al."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from gridloop.estimator import Estimator
from gridloop.estimator.topology.identify import cosine_test, normalised_multipliers
from gridloop.estimator.topology.tableau import multipliers, status_free_state
from gridloop.estimator.topology.zone import Zone
from gridloop.grid import solve_power_flow
from gridloop.grid.topology import Topology
from support.effort import examples
from support.grids import build, case, scan_of
from support.scans import keep, spoil

STATIONS = case("two-substations")


def flipped(grid, *switches):
    closed = grid.closed.copy()
    closed[[grid.switches.find(name) for name in switches]] ^= True
    return closed


def falsified(grid, switches, real=(), seed=0):
    """A noisy scan in which the `real` ones have moved, and `switches` report the opposite of where they are."""
    scan, state = scan_of(grid, noise=1, seed=seed, closed=flipped(grid, *real))
    for name in switches:
        spoil(scan, f"status:{name}", scale=-1, bias=1)
    return scan, state


def blamed(estimate):
    return {*estimate.wrong_status, *estimate.bad_data, *(name for names in estimate.ambiguous for name in names)}


def assert_right(estimate, state):
    assert estimate.status == "good"
    known = np.isfinite(estimate.vm_pu)
    assert (np.abs(estimate.vm_pu - np.abs(state.bus_voltage)) < 6 * estimate.vm_sigma_pu)[known].all()


def circuit(grid, closed):
    topology = Topology(grid, closed)
    _, first, node = np.unique(topology.terminal_node, return_index=True, return_inverse=True)
    return first[node].tolist(), topology.running.tolist(), topology.dc.closed.tolist()


@pytest.mark.parametrize(
    ("false", "real"),
    [
        pytest.param(["dam3a"], [], id="single line exclusion"),
        pytest.param(["dam2a", "dam2m"], [], id="double line exclusion"),
        pytest.param(["city2m", "city2b", "dam2a", "dam2m"], [], id="a line excluded at both ends"),
        pytest.param(["dam2a", "city2m", "city2b"], ["dam2m"], id="triple line exclusion"),
        pytest.param(["city2a", "city2m"], [], id="transformer exclusion"),
        pytest.param(["dam2m", "dam2b"], [], id="generator exclusion"),
        pytest.param(["dam-g1"], [], id="exclusion by the unit's own breaker"),
        pytest.param(["city-load-a"], [], id="load exclusion"),
        pytest.param(["city1b"], [], id="single by-pass"),
        pytest.param(["dam2a", "dam2b"], [], id="double by-pass"),
        pytest.param(["dam-mine1-a"], ["dam-mine1-a"], id="false inclusion"),
        pytest.param(["dam-coupler"], [], id="bus split"),
        pytest.param(["city-coupler"], [], id="bus merge"),
        pytest.param(["city-coupler", "city-t1-b"], [], id="bus merge by two ways"),
        pytest.param(["dam-t1-a", "city-port2-b"], [], id="one in each station"),
    ],
)
def test_each_kind_of_error_is_named_and_corrected(false, real):
    """Of two breakers in parallel that are falsely open, closing either explains all, so each is only in a set."""
    scan, state = falsified(STATIONS, false, real)
    estimate = Estimator(STATIONS).estimate(scan)
    assert {f"status:{name}" for name in false} <= blamed(estimate)
    assert {name.removeprefix("status:") for name in estimate.wrong_status} <= set(false)
    assert (estimate.bad_data, estimate.unobservable) == ((), ())
    assert_right(estimate, state)
    true = scan_of(STATIONS, closed=flipped(STATIONS, *real))[0]
    flows = true.points.of("p_flow")
    assert estimate.values[flows] == pytest.approx(true.values[flows], abs=8)


def test_the_multipliers_and_the_cosine_test_single_out_the_excluded_unit():
    scan, _ = falsified(STATIONS, ["dam-g1"])
    estimator = Estimator(STATIONS)
    zone = Zone(
        estimator._as_reported(scan).identification.first_fit,
        scan.values,
        scan.usable,
        np.ones(len(STATIONS.buses), bool),
    )
    meters = ~zone.absurd
    found = multipliers(zone, status_free_state(zone, meters), meters)
    test = cosine_test(found, len(meters), 20)
    assert len(zone.breakers) == 49
    assert STATIONS.switches[normalised_multipliers(found)[len(meters) :].argmax()] == "dam-g1"
    assert test.cosine > 0.99
    assert [STATIONS.switches[k] for k in test.kept] == ["dam-g1"]


def test_with_the_right_positions_the_multipliers_are_standard_normal():
    estimator, draws = Estimator(STATIONS), []
    for seed in range(30):
        scan, _ = falsified(STATIONS, [], seed=seed)
        zone = Zone(
            estimator._as_reported(scan).identification.first_fit,
            scan.values,
            scan.usable,
            np.ones(len(STATIONS.buses), bool),
        )
        found = multipliers(zone, status_free_state(zone, ~zone.absurd), ~zone.absurd)
        row = 4 * (len(zone.meters) + STATIONS.switches.find("city-coupler"))
        draws += (found.vector / np.sqrt(np.abs(np.diag(found.matrix))))[row : row + 2].tolist()
    assert np.std(draws) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("name", ["two-substations", "itaipu40"])
def test_every_single_false_status_that_changes_the_network(name):
    grid, verdicts = case(name), []
    estimator = Estimator(grid, tracking=False)
    for seed, switch in enumerate(grid.switches):
        if circuit(grid, flipped(grid, switch)) != circuit(grid, grid.closed):
            estimate, point = estimator.estimate(falsified(grid, [switch], seed=seed)[0]), f"status:{switch}"
            verdicts.append((point in blamed(estimate), bool(set(estimate.wrong_status) - {point})))
    named, innocent = np.mean(verdicts, axis=0)
    assert named >= 0.95
    assert innocent < 0.01


@pytest.mark.parametrize("meter", ["p_flow:east-dam500:1", "q_flow:dam500-city500:2", "v:dam500", "p_inj:mine"])
def test_a_bad_meter_is_told_from_a_bad_status_also_in_one_scan(meter):
    for false in ([], ["dam3a"]):
        scan, state = falsified(STATIONS, false)
        spoil(scan, meter, bias=40 * scan.sigma[scan.points.find(meter)])
        estimate = Estimator(STATIONS).estimate(scan)
        assert estimate.bad_data == (meter,)
        assert blamed(estimate) - {meter} == ({"status:dam3a", "status:dam3m"} if false else set())
        assert_right(estimate, state)


@st.composite
def grids(draw):
    """A ring with chords, so that every bus has two ways."""
    count, loads = draw(st.integers(4, 9)), st.integers(30, 120)
    chords = draw(
        st.lists(
            st.tuples(st.integers(0, count - 1), st.integers(0, count - 1)).filter(lambda ends: ends[0] != ends[1]),
            max_size=4,
        )
    )
    ends = [(k, (k + 1) % count) for k in range(count)] + chords
    return build(
        layout=draw(st.sampled_from(["single-bus", "ring", "breaker-and-a-half"])),
        accuracy={"power_mw": 1},
        buses=[{"id": k, "base_kv": 230, "slack": k == 0} for k in range(count)],
        lines=[
            {"from_bus": a, "to_bus": b, "r_pu": 0.004, "x_pu": draw(st.sampled_from([0.01, 0.04, 0.07])), "b_pu": 0.2}
            for a, b in ends
        ],
        generators=[{"bus": 0, "vm_pu": 1.02}, {"bus": count // 2, "vm_pu": 1.01, "p_mw": draw(loads)}],
        loads=[
            {"bus": k, "p_mw": draw(loads), "q_mvar": 20}
            for k in range(1, count)
            if k != count // 2 and draw(st.booleans())
        ],
    )


@settings(max_examples=examples(150))
@given(data=st.data(), grid=grids(), seed=st.integers(0, 1000), method=st.sampled_from(["joint", "ia"]))
def test_on_any_grid_and_plan_what_is_named_outright_is_wrong_and_what_is_called_good_is_right(
    data, grid, seed, method
):
    """Up to two things are wrong. They can pass for one other, but only on a plan without the meters to tell."""
    switches = st.lists(st.sampled_from(grid.switches), max_size=2, unique=True)
    real, false = data.draw(switches), data.draw(switches)
    assume(solve_power_flow(grid, closed=flipped(grid, *real)).converged)
    scan, state = falsified(grid, false, real, seed)
    meters = [point.name for point in scan.points if point.sigma]
    absent = data.draw(st.sets(st.sampled_from(meters), max_size=len(meters) // 8))
    kinds = data.draw(st.sets(st.sampled_from(["i_flow", "frequency"])))
    keep(scan, lambda p: p.name not in absent and p.kind not in kinds)
    bad = data.draw(st.lists(st.sampled_from(meters), max_size=2 - len(false), unique=True))
    for name in bad:
        spoil(scan, name, bias=data.draw(st.sampled_from([-300, 25, 60])) * scan.sigma[scan.points.find(name)])
    estimate = Estimator(grid, method=method).estimate(scan)
    if len(false) + len(bad) < 2:
        assert estimate.status == "good"
        assert {*estimate.wrong_status, *estimate.bad_data} <= {*bad, *(f"status:{name}" for name in false)}
    if estimate.status == "good" and not set(bad) & set(estimate.critical):
        assert_right(estimate, state)


@pytest.mark.parametrize("count", [4, 5, 6])
def test_the_charging_of_a_line_that_is_falsely_open_is_not_put_down_to_its_meter_alone(count):
    """The line is energised from bus 2 only, and one meter alone shows that."""
    grid = build(
        accuracy={"power_mw": 1},
        buses=[{"id": k, "base_kv": 230, "slack": k == 0} for k in range(count)],
        lines=[{"from_bus": k, "to_bus": (k + 1) % count, "x_pu": 0.04, "b_pu": 0.2} for k in range(count)],
        generators=[{"bus": 0, "vm_pu": 1.02}, {"bus": count // 2, "vm_pu": 1.01, "p_mw": 30}],
    )
    scan, _ = falsified(grid, ["2-3:1"], ["3-2:1"])
    keep(scan, lambda point: point.name != "q_inj:2" and point.kind != "i_flow")
    estimate = Estimator(grid).estimate(scan)
    assert (estimate.status, estimate.bad_data) == ("good", ())
    assert "status:2-3:1" in blamed(estimate)


def test_a_unit_that_is_cut_off_unseen_is_not_put_down_to_its_voltmeter_alone():
    """Both lines of bus 0 are open there, and one is reported closed. Its unit runs on at its own voltage."""
    grid = build(
        accuracy={"power_mw": 1},
        buses=[{"id": k, "base_kv": 230, "slack": k == 0} for k in range(7)],
        lines=[{"from_bus": k, "to_bus": (k + 1) % 7, "r_pu": 0.004, "x_pu": 0.04, "b_pu": 0.2} for k in range(7)],
        generators=[{"bus": 0, "vm_pu": 1.02}, {"bus": 3, "vm_pu": 1.01, "p_mw": 30}],
    )
    scan, state = falsified(grid, ["0-1:1"], ["0-1:1", "0-6:1"])
    estimate = Estimator(grid).estimate(scan)
    assert_right(estimate, state)
    assert estimate.bad_data == ()
    assert "status:0-1:1" in blamed(estimate)


def test_a_bar_that_is_falsely_cut_off_is_not_put_down_to_its_voltmeter_alone():
    grid = case("case14", "breaker-and-a-half")
    bays = [name for name in grid.switches if name.startswith("14:bay") and name.endswith(".1")]
    estimate = Estimator(grid).estimate(falsified(grid, bays[:1], bays[1:])[0])
    assert estimate.bad_data == ()
    assert f"status:{bays[0]}" in blamed(estimate)
