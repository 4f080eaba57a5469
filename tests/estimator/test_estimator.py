import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from gridloop.emulator import Instruments, Plant
from gridloop.emulator.actions import AcFault
from gridloop.estimator import Estimator
from gridloop.grid import Grid, InputError, true_values
from support.effort import LONG
from support.grids import build, case, opened, points_of, scan_of, three_terminal
from support.scans import assert_true_state, keep, spoil


@pytest.mark.parametrize(
    "name", ["itaipu40", "case14", "case33bw", "case89pegase", "case300", "case1888rte", "case2383wp"]
)
def test_exact_readings_give_back_the_state_from_a_flat_start(name):
    scan, state = scan_of(case(name))
    estimate = Estimator(case(name)).estimate(scan)
    assert_true_state(estimate, state)
    assert (estimate.bad_data, estimate.ambiguous, estimate.critical_sets) == ((), (), ())


def test_all_eight_dc_kinds_are_estimated_on_three_terminals():
    grid = three_terminal()
    scan, _ = scan_of(grid)
    on_dc = [k for k, point in enumerate(scan.points) if point.kind.startswith(("dc", "converter"))]
    assert len({scan.points[k].kind for k in on_dc}) == 8
    assert Estimator(grid).estimate(scan).values[on_dc] == pytest.approx(scan.values[on_dc], abs=1e-4)


def test_on_gaussian_noise_j_and_the_deviations_follow_theory(itaipu):
    """Ammeters are left out: near zero their noise is not Gaussian."""
    exact, state = scan_of(itaipu)
    instruments, estimator = Instruments(exact.points, seed=5), Estimator(itaipu)
    scans = (keep(instruments.read(k, 0, exact.values), lambda p: p.kind != "i_flow") for k in range(600))
    estimates = [estimator.estimate(scan) for scan in scans]
    assert (
        stats.kstest([e.objective for e in estimates], stats.chi2(estimates[0].degrees_of_freedom).cdf).pvalue > 0.001
    )
    errors = np.array([(e.vm_pu - np.abs(state.bus_voltage)) / e.vm_sigma_pu for e in estimates])
    assert errors.std(axis=0) == pytest.approx(1, abs=0.12)
    assert sum(bool(e.bad_data or e.ambiguous or e.status != "good") for e in estimates) <= 5


def test_thousands_of_clean_meters_raise_nothing():
    grid = case("case2383wp")
    estimator = Estimator(grid)
    for seed in range(5):
        estimate = estimator.estimate(scan_of(grid, noise=1, seed=seed)[0])
        assert (estimate.status, estimate.bad_data, estimate.ambiguous) == ("good", (), ())


@pytest.mark.parametrize("sigmas", [15, -400, 1e7])
def test_a_gross_error_on_any_meter_is_named(itaipu, sigmas):
    estimator = Estimator(itaipu)
    scan, state = scan_of(itaipu)
    for point in [p for p in scan.points if p.sigma][:: 1 if LONG or sigmas == 15 else 7]:
        before = scan.values.copy()
        spoil(scan, point.name, bias=sigmas * point.sigma)
        estimate = estimator.estimate(scan)
        assert estimate.bad_data == (point.name,)
        assert_true_state(estimate, state)
        scan.values[:] = before


def test_several_errors_at_once(itaipu):
    """The three of Prais's test 1, a meter wired backwards, one in kA, and a voltage in kV."""
    scan, state = scan_of(itaipu)
    faults = {
        "converter_q:21": {"bias": -20},
        "p_flow:413-412:438": {"bias": -50},
        "q_inj:76": {"bias": 40},
        "p_flow:612-643:559": {"scale": -1},
        "i_flow:619-621:576": {"scale": 1e-3},
        "v:571": {"scale": 345},
    }
    for point, fault in faults.items():
        spoil(scan, point, **fault)
    estimate = Estimator(itaipu).estimate(scan)
    assert set(estimate.bad_data) == set(faults)
    assert_true_state(estimate, state)


def test_two_meters_that_cannot_be_told_apart_are_not_guessed_at(itaipu):
    """Without taps and the AC balance, only Q and the angle see a converter's power factor."""
    scan, _ = scan_of(itaipu)
    keep(
        scan,
        lambda p: p.kind != "converter_tap" and not (p.kind in ("q_flow", "i_flow") and {p.bus, p.to_bus} & {"68"}),
    )
    keep(scan, lambda p: p.name not in ("q_inj:68", "v:68", "converter_q:22", "converter_angle:22"))
    spoil(scan, "converter_q:21", bias=-20)
    estimate = Estimator(itaipu).estimate(scan)
    assert (estimate.bad_data, estimate.ambiguous) == ((), (("converter_angle:21", "converter_q:21"),))


def test_every_breaker_falsely_open_is_named_alone_or_in_a_set(itaipu):
    """Two loads of 5.7 Mvar are left out: that is under three sigma of their meters."""
    scan, state = scan_of(itaipu)
    for name in {f"status:{switch}" for switch in itaipu.switches} - {"status:load:660", "status:load:674"}:
        spoil(scan, name, scale=0)
        estimate = Estimator(itaipu).estimate(scan)
        assert estimate.wrong_status == (name,) or estimate.ambiguous == (
            (name.replace("status:shunt", "q_inj"), name),
        )
        assert estimate.vm_pu == pytest.approx(np.abs(state.bus_voltage), abs=1e-6)
        spoil(scan, name, bias=1)


def test_a_breaker_falsely_closed_and_a_bad_meter_in_one_scan(itaipu):
    scan, state = scan_of(itaipu, closed=opened(itaipu, "612-649:560"))
    assert_true_state(Estimator(itaipu).estimate(scan), state)
    spoil(scan, "status:612-649:560", bias=1)
    spoil(scan, "q_inj:536", bias=60)
    estimate = Estimator(itaipu).estimate(scan)
    assert (estimate.wrong_status, estimate.bad_data) == (("status:612-649:560",), ("q_inj:536",))
    assert_true_state(estimate, state)


def test_a_wrong_tap_reading_is_bad_data_and_a_real_change_is_followed(itaipu):
    scan, state = scan_of(itaipu)
    spoil(scan, "tap:633-602:546", bias=0.03)
    estimate = Estimator(itaipu).estimate(scan)
    assert estimate.bad_data == ("tap:633-602:546",)
    assert_true_state(estimate, state)

    moved = [t.model_copy(update={"tap_pu": 1.03}) if t.circuit == "546" else t for t in itaipu.network.transformers]
    scan, state = scan_of(Grid(itaipu.network.model_copy(update={"transformers": moved})))
    assert_true_state(Estimator(itaipu).estimate(scan), state)


@pytest.mark.parametrize(
    ("branch", "position", "x_pu"), [("69-68", 0, 0.125), ("625-601", 0, 0.1), ("617-600", 0.3, 0), ("612-643", 0.5, 1)]
)
def test_a_fault_on_a_branch_is_not_explained_away_as_bad_meters(itaipu, branch, position, x_pu):
    plant, points = Plant(itaipu), points_of(itaipu)
    plant.apply(AcFault(branch=itaipu.find_branch(branch), position=position, impedance_pu=1j * x_pu))
    estimate = Estimator(itaipu).estimate(Instruments(points).read(0, 0, true_values(points, plant.state())))
    assert estimate.status in ("suspect", "diverged")
    assert estimate.bad_data == ()


def test_badly_placed_meters_name_the_unobservable_buses_and_solve_the_rest():
    grid = case("case14")
    scan, state = scan_of(grid)
    keep(scan, lambda p: p.kind == "v" or not {p.bus, p.to_bus} & {"12", "13", "14"})
    keep(scan, lambda p: not (p.kind.endswith("inj") and p.bus in ("6", "9")))
    assert_true_state(Estimator(grid).estimate(scan), state, ("12", "13", "14"))


def test_a_state_too_loose_to_use_is_withheld():
    grid = case("case14")
    scan, _ = scan_of(grid)
    scan = replace(keep(scan, lambda p: p.name == "v:1" or p.kind.endswith("inj")), sigma=scan.sigma * 1000)
    assert len(Estimator(grid).estimate(scan).unobservable) == 14


def test_injections_and_one_voltage_are_enough_and_all_critical():
    grid = case("case14")
    scan, state = scan_of(grid)
    estimate = Estimator(grid).estimate(
        keep(scan, lambda p: p.name == "v:1" or (p.kind.endswith("inj") and p.bus != "1"))
    )
    assert_true_state(estimate, state)
    assert {"v:1", "p_inj:14"} <= set(estimate.critical)


def test_ammeters_are_used_but_never_counted_on(itaipu):
    scan, _ = scan_of(itaipu, closed=opened(itaipu, "69-76:62"))
    assert scan.value("i_flow:69-76:62") == pytest.approx(0, abs=1e-4)
    with_them = Estimator(itaipu).estimate(scan)
    assert (
        len(
            Estimator(itaipu)
            .estimate(keep(replace(scan, quality=scan.quality.copy()), lambda p: p.kind in ("i_flow", "v", "status")))
            .unobservable
        )
        > 30
    )
    without = Estimator(itaipu).estimate(keep(scan, lambda p: p.kind != "i_flow"))
    assert with_them.degrees_of_freedom - without.degrees_of_freedom == 128
    assert with_them.va_sigma_deg.sum() < without.va_sigma_deg.sum()


@pytest.mark.parametrize("breakers", [("14-9:1", "14-13:1"), ("9-14:1", "13-14:1")])
def test_a_bus_that_is_cut_off_is_dead(breakers):
    grid = case("case14")
    scan, state = scan_of(grid, closed=opened(grid, *breakers))
    estimate = Estimator(grid).estimate(scan)
    assert estimate.dead == ("14",)
    assert_true_state(estimate, state)


def test_injections_on_coupled_bars_add_with_their_variances():
    grid = build(
        accuracy={"power_mw": 1, "v_pu": 1e-6},
        buses=[{"id": "a", "slack": True}, {"id": "b"}, {"id": "c"}],
        breakers=[{"id": "coupler", "from_section": "b", "to_section": "c"}],
        lines=[{"from_bus": "a", "to_bus": "b", "x_pu": 0.01}],
        generators=[{"bus": "a", "vm_pu": 1}],
        loads=[{"bus": "b", "p_mw": 30}, {"bus": "c", "p_mw": 20}],
    )
    scan, state = scan_of(grid)
    estimate = Estimator(grid).estimate(
        keep(scan, lambda p: p.kind == "v" or (p.kind.endswith("inj") and p.bus != "a"))
    )
    assert_true_state(estimate, state)
    assert np.radians(estimate.va_sigma_deg[1]) == pytest.approx(0.01 * 0.01 * 2**0.5, rel=1e-3)


def test_nonsense_is_never_good_and_the_last_good_estimate_stays(itaipu):
    estimator = Estimator(itaipu)
    scan, state = scan_of(itaipu)
    good = estimator.estimate(scan)
    for seed in range(3):
        values = np.where(scan.sigma > 0, np.random.default_rng(seed).normal(0, 1e4, len(scan.values)), scan.values)
        assert estimator.estimate(replace(scan, values=values)).status in ("suspect", "diverged")
    assert (
        estimator.estimate(keep(replace(scan, quality=scan.quality.copy()), lambda p: False)).status == "unobservable"
    )
    assert estimator.last_good is good
    assert_true_state(estimator.estimate(scan), state)


@pytest.mark.parametrize("slack", ["a", None])
@pytest.mark.parametrize("largest", "bc")
def test_without_a_slack_machine_angles_count_from_the_largest_generator(slack, largest):
    grid = build(
        buses=[{"id": name, "slack": name == slack, "va_deg": 7 * (name == largest)} for name in "abc"],
        lines=[{"from_bus": a, "to_bus": b, "x_pu": 0.1} for a, b in ("ab", "bc")],
        loads=[{"bus": "a", "p_mw": 80}],
        generators=[
            {"bus": name, "vm_pu": 1, "p_mw": 50 if name == largest else 10, "in_service": name != "a"}
            for name in "abc"
        ],
    )
    scan, state = scan_of(grid)
    va_deg = Estimator(grid).estimate(scan).va_deg
    assert va_deg[grid.buses.find(largest)] == pytest.approx(7)
    assert va_deg == pytest.approx(np.angle(state.bus_voltage, deg=True), abs=1e-5)


def test_tracking_and_a_flat_start_end_at_the_same_minimum():
    grid = case("case118")
    tracking, alone = Estimator(grid), Estimator(grid, tracking=False)
    for seed in range(20):
        scan, _ = scan_of(grid, noise=1, seed=seed)
        assert tracking.estimate(scan).vm_pu == pytest.approx(alone.estimate(scan).vm_pu, abs=2e-6)


def test_a_model_that_leaves_the_cache_is_freed_without_the_collector(monkeypatch):
    monkeypatch.setattr("gridloop.estimator.estimator.CACHED_POINTS", 0)  # which leaves room for three
    grid, models = case("nine-bus"), []
    estimator, (scan, _) = Estimator(grid), scan_of(grid)
    tap = next(point.name for point in scan.points if point.kind == "tap")
    gc.disable()
    try:
        for _ in range(6):
            scan = replace(scan, values=scan.values.copy())
            spoil(scan, tap, bias=1e-5)
            models.append(weakref.ref(estimator.estimate(scan).detail.fit.model))
        assert [model() is not None for model in models] == [False] * 3 + [True] * 3
    finally:
        gc.enable()


def test_a_scan_may_be_made_of_lists_but_not_of_too_few_values_or_of_another_case(itaipu):
    scan, state = scan_of(itaipu)
    lists = {name: getattr(scan, name).tolist() for name in ("values", "sigma", "quality")}
    assert_true_state(Estimator(itaipu).estimate(replace(scan, **lists)), state)
    for name, column in lists.items():
        with pytest.raises(InputError, match=f"needs as many `{name}`"):
            replace(scan, **{name: column[:50]})
    with pytest.raises(InputError, match="another case"):
        Estimator(case("nine-bus")).estimate(scan)
    with pytest.raises(InputError, match="load_case"):
        Estimator("nine-bus")
