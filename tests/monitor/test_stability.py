"""The three kinds of stability, against closed forms and against the exhaustive way."""

import math

import numpy as np
import pytest

from gridloop.emulator import Plant
from gridloop.grid import with_security
from gridloop.monitor import assess
from gridloop.monitor.assessments.modal import assess_modes
from gridloop.monitor.assessments.transient import assess_transient, select_contingencies, start_contingency
from gridloop.monitor.report import tables
from support.effort import LONG
from support.grids import INFINITE, build, case, changed, nine_bus_at

H_S, XD1, X_LINE, P = 4.0, 0.3, 0.2, 0.9


def one_machine(d_pu=0.0, **security):
    machine = {"model": "GENCLS", "h_s": H_S, "d_pu": d_pu, "ra_pu": 0, "xd1_pu": XD1}
    return build(
        buses=[{"id": "plant"}, {"id": "grid", "slack": True}],
        lines=[{"from_bus": "plant", "to_bus": "grid", "x_pu": X_LINE}],
        generators=[
            {"bus": "plant", "p_mw": 100 * P, "vm_pu": 1, "rating_mva": 100, "dynamics": {"machine": machine}},
            {"bus": "grid", "vm_pu": 1, **INFINITE},
        ],
        security=security,
    )


def inner_voltage():
    voltage = np.exp(1j * math.asin(P * X_LINE))
    return voltage + (voltage - 1) * XD1 / X_LINE


def test_the_critical_clearing_time_is_that_of_equal_areas():
    start = float(np.angle(inner_voltage()))
    angle = math.acos((math.pi - 2 * start) * math.sin(start) - math.cos(start))
    critical_s = math.sqrt(4 * H_S * (angle - start) / (2 * math.pi * 60 * P))
    for for_s in (0.1, 0.4):
        listed = [{"id": "at the plant", "fault": {"bus": "plant", "for_s": for_s, "trip": False}}]
        result = assess(one_machine(contingencies=listed), "transient")
        assert critical_s - 0.005 <= result.transient.swings[0].cct_s <= critical_s
        assert result.secure == (for_s < critical_s)


def guarded(zones, for_s, **more):
    """The one machine, with a relay at the far end of its line, and a fault at the plant that goes out by itself."""
    grid = one_machine(contingencies=[{"id": "at the plant", "fault": {"bus": "plant", "for_s": for_s, "trip": False}}])
    relay = {"id": "r", "type": "distance", "branch": "grid-plant", "zones": zones}
    return changed(grid, automation={"relays": [relay], "switchgear": {"open_s": 0.05}}, **more)


def test_a_relay_that_parts_the_generators_fails_the_contingency_although_both_parts_hold():
    """The plant feeds its own load, so it has nothing to swing for. The relay overreaches after 0.1 s."""
    zones, loads = [{"reach_pct": 120, "delay_s": 0.1}], [{"bus": "plant", "p_mw": 100 * P}]
    grid = guarded(zones, 0.15, loads=loads)
    twin, _ = start_contingency(plant := Plant(grid), select_contingencies(plant)[0][0])
    twin.run_for(15)
    assert twin.stable
    result = assess(grid, "transient")
    (swing,), (entry,) = result.transient.swings, result.to_json()["transient"]["contingencies"]
    assert not result.secure
    assert (entry["stable"], entry["splits"], entry["also_opened"]) == (False, True, ["grid-plant:1"])
    assert "protection splits the system, by opening grid-plant:1" in result.transient.text
    assert swing.cct_s == pytest.approx(0.1, abs=0.011)
    assert tables.swings(result.transient, 1).rows[1][1] in tables.BAD

    (cleared_first,) = assess(guarded(zones, 0.05, loads=loads), "transient").transient.swings
    assert (cleared_first.stable, cleared_first.splits, cleared_first.also_opened) == (True, False, ())


@pytest.mark.parametrize(
    ("lost", "also_opened", "splits"),
    [
        ({"fault": {"bus": "b", "for_s": 0.1, "trip": False}}, ("a-b:1",), True),
        ({"fault": {"branch": "a-b", "for_s": 0.1}}, (), False),
    ],
)
def test_a_relay_that_cuts_a_load_off_is_told_unless_the_contingency_does_that_anyway(lost, also_opened, splits):
    grid = build(
        buses=[{"id": "a", "slack": True}, {"id": "b"}],
        lines=[{"from_bus": "a", "to_bus": "b", "x_pu": 0.1}],
        generators=[{"bus": "a", "vm_pu": 1, **INFINITE}],
        loads=[{"bus": "b", "p_mw": 50}],
        automation={"relays": [{"id": "r", "type": "distance", "branch": "a-b", "zones": [{"reach_pct": 120}]}]},
        security={"contingencies": [{"id": "lost", **lost}], "transient": {"duration_s": 1}},
    )
    (outage,), _ = select_contingencies(plant := Plant(grid))
    result = assess_transient(plant, outages=[outage], cct_count=0)
    assert (result.secure, result.swings[0].splits, result.swings[0].also_opened) == (True, splits, also_opened)
    assert ("protection cuts buses off" in result.text) == splits


def test_the_mode_of_one_machine_and_the_criterion():
    inner = inner_voltage()
    natural = math.sqrt(2 * math.pi * 60 * inner.real / (XD1 + X_LINE) / (2 * H_S))
    ratio = 6 / (4 * H_S * natural)
    result = assess(one_machine(d_pu=6), "modes")
    (mode,) = result.to_json()["modes"]
    assert mode["hz"] == pytest.approx(natural * math.sqrt(1 - ratio**2) / (2 * math.pi), rel=1e-4)
    assert mode["damping_pct"] == pytest.approx(100 * ratio, rel=1e-4)
    assert result.secure
    assert not assess(one_machine(d_pu=6, modes={"min_damping_pct": 100 * ratio + 0.01}), "modes").secure


@pytest.mark.parametrize("source", [INFINITE, {"rating_mva": 1e5, "dynamics": {"machine": {"model": "GENCLS"}}}])
def test_the_nose_of_a_lossless_line(source):
    """It is at 1 / (2 X) and 1 / sqrt(2) pu. A machine without a governor still takes the growth up."""
    grid = build(
        buses=[{"id": "a", "slack": True}, {"id": "b"}],
        lines=[{"from_bus": "a", "to_bus": "b", "x_pu": 0.25}],
        generators=[{"bus": "a", "vm_pu": 1, **source}],
        loads=[{"bus": "b", "p_mw": 125}],
    )
    result = assess(grid, "voltage").voltage
    assert result.load_margin_pct == pytest.approx(60, abs=0.3)
    assert (result.weakest[0], result.limited_by) == (1, "voltage")
    assert result.vm_pu[-1, 1] == pytest.approx(math.sqrt(0.5), abs=0.01)


@pytest.mark.parametrize("lost", [{"generators": ["east"]}, {"branches": ["east-west"]}, {"branches": ["dam230-g3"]}])
def test_equipment_without_breakers_is_lost_as_if_it_had_them(lost):
    grid = with_security(case("two-substations"), contingencies=[{"id": "lost", **lost}])
    (outage,), _ = select_contingencies(plant := Plant(grid))
    twin, _ = start_contingency(plant, outage)
    twin.run_for(0.1)
    state = twin.state()
    through = np.zeros(len(grid.yards.terminal_section), complex)
    through[: len(state.end_current)], through[grid.generators.terminals] = state.end_current, state.generation
    assert through[list(outage.terminals)] == pytest.approx(0, abs=1e-6)
    assert np.abs(twin.rotor_angles_rad - plant.rotor_angles_rad).max() > 1e-3
    assert "g3 trips" not in assess(grid, "transient").transient.text


def test_the_published_static_maximum_of_nine_bus_fails_all_three():
    result = assess(nine_bus_at("ch4_initial"), ["transient", "voltage", "modes"])
    assert [each.secure for each in result.results] == [False] * 3
    assert result.voltage.load_margin_pct == pytest.approx(14.75, abs=0.25)
    assert result.modes.damping_pct == pytest.approx(-0.35, abs=1)


@pytest.mark.parametrize(("name", "clearing_s"), [("case39", 0.25), *[("case30", 0.3)] * LONG])
@pytest.mark.long
def test_the_screen_and_the_early_stop_lose_no_unstable_contingency(name, clearing_s):
    every = Plant(with_security(case(name), transient={"clearing_s": clearing_s, "most_simulated": 1000}))
    outages, _ = select_contingencies(every)
    full, quick = (assess_transient(every, outages=outages, cct_count=0, early_stop=early) for early in (False, True))
    unstable = {swing.outage.name for swing in full.swings if not swing.stable}
    assert 0 < len(unstable) < len(outages) / 2
    assert {swing.outage.name for swing in quick.swings if not swing.stable} == unstable
    assert sum(swing.t[-1] for swing in quick.swings) < 0.5 * sum(swing.t[-1] for swing in full.swings)
    most = {"clearing_s": clearing_s, "most_simulated": 2 * len(unstable) + 10}
    screened, left_out = select_contingencies(Plant(with_security(case(name), transient=most)))
    assert left_out
    assert unstable <= {outage.name for outage in screened}


@pytest.mark.parametrize(
    ("name", "unstable"),
    [
        ("itaipu40", "fault at 412 on branch 412-413:438"),
        ("itaipu40", "loss of generator 410"),
        ("two-substations", "loss of generator east"),
    ],
)
def test_the_screen_keeps_what_upsets_the_balance_of_an_island(name, unstable):
    plant = Plant(with_security(case(name), transient={"every_element": True, "most_simulated": 20}))
    (outage,) = (outage for outage in select_contingencies(plant)[0] if outage.name == unstable)
    assert not assess_transient(plant, outages=[outage], cct_count=0).swings[0].stable


@pytest.mark.parametrize("name", ["north-northeast205", "case118", "itaipu40"])
def test_the_sparse_method_finds_the_least_damped_modes(name):
    plant = Plant(with_security(case(name), modes={"min_damping_pct": 12}))
    dense, sparse = (assess_modes(plant, sparse=method) for method in (False, True))
    count = max(np.count_nonzero(-dense.eigenvalues.real / np.abs(dense.eigenvalues) < 0.12), 1)
    assert sparse.eigenvalues[:count] == pytest.approx(dense.eigenvalues[:count], abs=1e-6)
    assert sparse.secure == dense.secure
