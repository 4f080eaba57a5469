"""Control indices, the fuzzy system and transfer limits against Assis's thesis, and against the plant."""

from functools import cache

import numpy as np
import pytest

from gridloop.emulator import Plant
from gridloop.emulator.actions import AcFault, Clearing, Switching
from gridloop.grid import solve_power_flow, with_security
from gridloop.monitor import assess, transfer_capability
from gridloop.monitor.assessments.study import Study, with_ratings
from gridloop.monitor.indices import control_indices
from gridloop.monitor.transfer.boundary import Boundary
from gridloop.monitor.transfer.fuzzy import new_limits, redispatch_factors_pct
from gridloop.monitor.transfer.opf import Bounds, OptimalPowerFlow
from support.grids import case, nine_bus_at, published

TABLE_7_20 = {"5015": 400, "5016": 400, "5022": 2280, "5051": 690, "5054": 607, "5061": 2862, "6294": 532}
TABLE_7_20 |= {"6419": 712, "6420": 477, "6422": 477, "6424": 713, "6425": 1310}


@cache
def limit(name, method):
    return transfer_capability(case(name), method)


def rides_through(grid, bus, branch, **fault):
    plant = Plant(grid)
    plant.apply(fault := AcFault(section=grid.buses.find(bus), **fault))
    plant.schedule(0.1, Clearing(fault))
    ends = (f"{branch}:1", "-".join(branch.split("-")[::-1]) + ":1")
    plant.schedule(0.1, Switching(tuple(map(grid.switches.find, ends)), False))
    plant.run_for(15)
    return plant.stable


@pytest.mark.parametrize(
    ("name", "indices", "tolerance"),
    [("transient", (-1, 0.555, 0.445), 0.003), ("voltage", (-1, 0.596, 0.404), 0.01), ("modes", (-1, 0.5, 0.5), 0.02)],
)
def test_the_control_indices(name, indices, tolerance):
    study = Study(solve_power_flow(nine_bus_at("ch4_initial")))
    assert control_indices(study.plant, study.check(name), np.ones(3, bool)) == pytest.approx(indices, abs=tolerance)


@pytest.mark.parametrize("system", ["9", "39", "205"])
def test_the_fuzzy_pairs_and_the_limits_that_follow(system):
    rows = [row for row in published("fuzzy/pairs.csv") if row["system_buses"] == system]
    indices = np.array([[float(row[key]) for key in ("transient", "voltage", "modal")] for row in rows])
    factors = redispatch_factors_pct(indices, float(rows[0]["limit_l_pct"]))
    assert factors == pytest.approx([float(row["factor_pct"]) for row in rows], abs=0.1)

    limits = {row["generator"]: row for row in published("fuzzy/limits.csv") if row["system_buses"] == system}
    names = [row["generator"] for row in rows]
    sending = {"9": ["1"], "39": ["31", "32", "33", "34"], "205": names[:7]}[system]
    now = np.array([float(limits[name]["p_now_mw"]) if name in limits else 1000 for name in names])
    found = dict(zip(("min", "max"), new_limits(now, factors, np.isin(names, sending)), strict=True))
    assert {(names[k], kind): mw[k] for kind, mw in found.items() for k in np.flatnonzero(np.isfinite(mw))} == (
        pytest.approx({(name, row["kind"]): float(row["limit_mw"]) for name, row in limits.items()}, abs=2)
    )


def test_the_static_limit_of_nine_bus():
    static = limit("nine-bus", "simple").iterations[0]
    assert static.transfer_mw == pytest.approx(256, abs=2)
    assert static.p_mw == pytest.approx([569, 79, 75], abs=2)
    relaxed = {"voltage": {"min_margin_pct": 0}, "modes": {"min_damping_pct": -5}, "contingencies": []}
    free = with_security(
        case("nine-bus"), transfer={"free_taps": True, "held_taps": []}, transient={"every_element": False}, **relaxed
    )
    found = transfer_capability(free)
    assert (found.secure_mw, found.limited_by) == (pytest.approx(263.4, abs=0.5), "static")


@pytest.mark.parametrize("method", ["simple", "fuzzy"])
def test_the_secure_limit_of_nine_bus_and_the_plant_at_it(method):
    found = limit("nine-bus", method)
    assert 140 <= found.first_secure_mw <= found.secure_mw <= 165
    assert found.limited_by == "modes"
    assert min(trial.transfer_mw for trial in found.iterations if not trial.secure) - found.secure_mw < 0.5
    plant = Plant(found.grid)
    assert -plant.read("p_flow:7-5:1") - plant.read("p_flow:9-6:1") == pytest.approx(found.secure_mw, abs=1e-3)
    assert 5 <= plant.linearise().modes()[0].damping_pct < 5.05
    assert not assess(found.grid, "n-1").n1.present
    assert rides_through(found.grid, "7", "5-7")
    assert not rides_through(found.iterations[0].study.grid, "7", "5-7")


def test_the_simple_method_takes_the_published_steps_and_the_fuzzy_one_the_published_first_limit():
    caps = [trial.transfer_mw for trial in limit("nine-bus", "simple").iterations if trial.phase != "search"]
    assert np.divide(caps[1:], caps[:-1]) == pytest.approx(0.95, abs=1e-4)
    assert limit("nine-bus", "fuzzy").iterations[1].bounds.max_output_mw[0] == pytest.approx(521, abs=2)


@pytest.mark.parametrize("method", ["simple", "fuzzy"])
@pytest.mark.long
def test_205_buses_run_to_a_secure_end(method):
    found = limit("north-northeast205", method)
    assert found.base.transfer_mw == pytest.approx(-216, abs=0.5)
    assert found.static_mw == pytest.approx(581, abs=40)
    north = [found.grid.generators.names.find(name) for name in ("6419", "6420", "6422", "6424", "6425")]
    assert found.iterations[0].p_mw[north] == pytest.approx([705, 470, 470, 705, 1175], abs=1)
    assert -216 < found.secure_mw < found.static_mw
    assert found.limited_by == "transient"
    assert rides_through(found.grid, "5570", "5570-5572", kind="phase-earth")
    assert not rides_through(found.iterations[0].study.grid, "5570", "5570-5572", kind="phase-earth")


def test_the_published_fuzzy_dispatch_of_205_buses_is_secure():
    """The search does not come upon it. Its voltages are not published, so the optimal power flow sets them."""
    flow = with_ratings(solve_power_flow(grid := case("north-northeast205")))
    least, most = np.outer([-np.inf, np.inf], np.ones(len(grid.generators.names)))
    for name, p_mw in TABLE_7_20.items():
        for_losses = 40 * (name == "6425")
        k = grid.generators.names.find(name)
        least[k], most[k] = p_mw - for_losses, p_mw + for_losses
    boundary = Boundary(flow.state)
    result = assess(OptimalPowerFlow(flow, boundary).solve(Bounds(np.inf, least, most)).grid, ["voltage", "modes"])
    assert boundary.transfer_mw(result.flow.state) == pytest.approx(422, abs=40)
    assert result.secure
    assert rides_through(result.flow.state.topology.grid, "5570", "5570-5572", kind="phase-earth")
