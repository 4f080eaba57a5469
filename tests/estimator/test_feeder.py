"""The feeder estimators give back the state, and say truly how well they know it."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from gridloop.estimator import Estimator, FeederEstimator, Status
from gridloop.grid import InputError, Kind, make_points, true_values
from gridloop.grid.feeder.circuit import Circuit
from gridloop.grid.feeder.flow import solve_feeder
from gridloop.grid.telemetry.points import Points
from support.dss import read
from support.dss_decks import BASES, DECKS, HEAD
from support.feeders import CODES, build, bundled, changed, everywhere, generated, positions_of, scan_of, spoiled, truth

INJECTIONS, FLOWS = (Kind.V, Kind.P_INJ, Kind.Q_INJ), (Kind.V, Kind.P_FLOW, Kind.Q_FLOW)
METHODS = ("wls", "sweep", "branch-current", "admittance")


def error_of(estimate, state):
    assert estimate.status is Status.GOOD
    assert (estimate.bad_data, estimate.ambiguous, estimate.wrong_status) == ((), (), ())
    assert np.array_equal(np.isnan(estimate.vm_pu), np.isnan(state.bus_voltage))
    return np.nanmax(np.abs(estimate.vm_pu * np.exp(1j * np.radians(estimate.va_deg)) - state.bus_voltage))


def at_reclosers(feeder, kinds=(Kind.V, Kind.I_FLOW, Kind.P_FLOW, Kind.Q_FLOW), rtus=("CB1", "CB2", "R1", "R2")):
    return Points([*(p for p in make_points(feeder) if p.kind in kinds and p.rtu in rtus), *positions_of(feeder)])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("tie", [0, 1], ids=["radial", "meshed"])
def test_exact_readings_give_back_the_state_though_the_pseudo_measurements_are_off(method, tie):
    feeder = bundled()
    state = truth(feeder, error=0.3, seed=1, TIE=tie)
    scan = scan_of([*everywhere(feeder, *INJECTIONS), *positions_of(feeder)], state, sigma=1e-5)
    assert error_of(FeederEstimator(feeder, method=method).estimate(scan), state) < 2e-6


@pytest.mark.parametrize("name", DECKS)
def test_so_they_do_with_every_kind_of_element(name, tmp_path):
    feeder = read(tmp_path, HEAD + DECKS[name] + BASES)
    state = truth(feeder, error=0.2 * (name != "sources"), seed=2)  # no reading tells of a load on a source's own bus
    scan = scan_of([*everywhere(feeder, *INJECTIONS, *FLOWS[1:]), *positions_of(feeder)], state, sigma=1e-5)
    for method in METHODS:
        assert error_of(FeederEstimator(feeder, method=method).estimate(scan), state) < 2e-5, method


def test_noisy_scans_of_a_delta_system_with_next_to_no_earth_are_good():
    code = {key: value for key, value in CODES[0].items() if key != "c_nf_per_km"}
    windings = [{"bus": bus, "connection": "delta"} for bus in "ab"]
    feeder = build(
        line_codes=[code],
        buses=[{"id": bus, "base_kv": kv} for bus, kv in zip("abc", (69, 4.8, 4.8), strict=True)],
        sources=[{"id": "s", "bus": "a"}],
        transformers=[{"id": "t", "kva": 3000, "x_pct": 6, "windings": windings}],
        lines=[{"id": "l", "from_bus": "b", "to_bus": "c", "code": "three", "length_km": 4}],
        loads=[{"id": "x", "bus": "c", "phases": [1, 2], "connection": "delta", "p_kw": 500}],
    )
    estimator, points, state = FeederEstimator(feeder), make_points(feeder), truth(feeder, error=0.3)
    assert max(error_of(estimator.estimate(scan_of(points, state, seed=k)), state) for k in range(10)) < 0.01


def test_tracking_on_ammeters_does_not_stay_in_a_false_minimum(tmp_path):
    feeder = read(tmp_path, HEAD + DECKS["controls"] + BASES)
    points, estimator = Points(everywhere(feeder, *INJECTIONS, Kind.I_FLOW)), FeederEstimator(feeder)
    scans = (scan_of(points, truth(feeder, error=0.25, seed=k), seed=k) for k in range(18))
    assert {estimator.estimate(scan).status for scan in scans} == {Status.GOOD}


def test_weights_that_differ_by_a_factor_of_1e18_do_no_harm():
    feeder = bundled()
    state, kinds = truth(feeder, error=0.3, seed=3), (*INJECTIONS, *FLOWS[1:], Kind.I_FLOW)
    scan = scan_of([*everywhere(feeder, *kinds), *positions_of(feeder)], state, sigma=1e-9)
    scan.sigma[::3] = 1.0
    assert error_of(FeederEstimator(feeder).estimate(scan), state) < 2e-6


def test_the_optimum_and_its_deviations_are_those_of_scipys_least_squares():
    """There the loads and the source are the unknowns, and a power flow gives the readings."""
    feeder = generated(45, reclosers=1)
    legs, accuracy = feeder.legs, feeder.network.accuracy
    size = dict(zip(feeder.leg_nodes[:, 0].tolist(), np.abs(legs.rated), strict=True))
    loads = [p._replace(sigma=0.3 * size[p.element]) for p in everywhere(feeder, *INJECTIONS[1:]) if p.element in size]
    scan = scan_of([*(p for p in make_points(feeder) if p.sigma), *loads], truth(feeder), seed=4)
    circuit, count = Circuit(feeder.normal_topology, feeder.settings, legs.rated), 2 * len(legs)

    def state_at(x):
        return circuit.solve(x[:count].view(complex).copy(), emf=feeder.emf * (1 + x[count] + x[count + 1 :]))

    def residuals(x):
        priors = x[count:] / [accuracy.source_pu, *[accuracy.source_unbalance_pu] * 3]
        return np.r_[(true_values(scan.points, state_at(x)) - scan.values) / scan.sigma, priors]

    def slopes(function, x):
        return np.array([(function(x + step) - function(x - step)) / 2e-4 for step in 1e-4 * np.eye(len(x))]).T

    start = np.r_[legs.rated.view(float), np.zeros(4)]
    best = least_squares(residuals, start, lambda x: slopes(residuals, x), x_scale="jac", ftol=1e-12)
    by_voltage = slopes(lambda x: np.abs(state_at(x).bus_voltage), best.x)
    sigma = np.sqrt(np.diag(by_voltage @ np.linalg.inv(best.jac.T @ best.jac) @ by_voltage.T))
    estimate = FeederEstimator(feeder).estimate(scan)
    assert error_of(estimate, state_at(best.x)) < 2e-6
    assert estimate.objective == pytest.approx(2 * best.cost, rel=1e-3)
    assert estimate.vm_sigma_pu == pytest.approx(sigma, rel=0.02)
    hat = best.jac @ np.linalg.inv(best.jac.T @ best.jac) @ best.jac.T
    assert estimate.residuals == pytest.approx((-best.fun / np.sqrt(1 - np.diag(hat)))[:-4], abs=0.05)
    assert estimate.sigmas == pytest.approx(scan.sigma * np.sqrt(np.diag(hat))[:-4], rel=0.03)


def test_recloser_meters_halve_the_error_of_the_pseudo_measurements_and_the_intervals_hold():
    feeder = bundled()
    points, estimator = at_reclosers(feeder), FeederEstimator(feeder)
    states = [truth(feeder, error=0.3, seed=k) for k in range(150)]
    found = [estimator.estimate(scan_of(points, state, seed=k)) for k, state in enumerate(states)]
    true = np.abs([state.bus_voltage for state in states])
    errors, alone = np.array([e.vm_pu for e in found]) - true, np.abs(truth(feeder).bus_voltage) - true
    assert np.sqrt(np.mean(errors**2)) < 0.5 * np.sqrt(np.mean(alone**2))
    assert 0.92 < np.mean(np.abs(errors) < 1.96 * np.array([e.vm_sigma_pu for e in found])) < 0.98
    assert not any(e.bad_data or e.ambiguous or e.wrong_status or e.status is not Status.GOOD for e in found)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("level", [0.3, 1.5])
def test_a_voltmeter_and_ammeters_at_the_head_allocate_the_demand(method, level):
    feeder = generated(300)
    state = truth(feeder, level=level)
    points = [p for p in make_points(feeder) if p.name == "v:b0.1" or p.name.startswith("i_flow:l1.")]
    estimate = FeederEstimator(feeder, method=method).estimate(scan_of(points, state))
    assert len(points) == 4
    assert error_of(estimate, state) < 0.02 * np.abs(truth(feeder).bus_voltage - state.bus_voltage).max()
    assert sum(estimate.loads_kva.values()) == pytest.approx(1e3 * state.leg_power.sum(), rel=0.01)


def test_ammeters_that_read_next_to_nothing_still_give_an_estimate():
    feeder = generated(300)
    points = Points(p for p in make_points(feeder) if p.kind is Kind.I_FLOW or p.name == "v:b0.1")
    for seed, level in enumerate((0, 0, 0.002, 0.02)):
        state = truth(feeder, error=0.3, level=level)
        scan = scan_of(points, state, seed=seed)
        np.abs(scan.values, out=scan.values)
        assert error_of(FeederEstimator(feeder).estimate(scan), state) < 0.008


def test_loads_are_allocated_by_billed_energy_or_rating_and_by_the_curve_of_their_class():
    one = {"bus": "b3", "phases": 1}
    feeder = changed(
        generated(30),
        hour=6,
        classes=[{"id": "homes", "curve": [0.2, 1.0], "power_factor": 0.8}, {"id": "flat", "utilisation": 0.25}],
        loads=[
            one | {"id": "billed", "customer_class": "homes", "billed_kwh": 0.6 * 720 * 100},
            one | {"id": "rated", "customer_class": "flat", "connected_kva": 400},
        ],
    )
    scan = scan_of([p for p in make_points(feeder) if p.name == "v:b0.1"], truth(feeder))
    loads = FeederEstimator(feeder).estimate(scan).loads_kva
    assert loads["billed"] == pytest.approx(60 + 45j, rel=1e-3)  # 100 kW at noon, and 0.6 of that at six
    assert loads["rated"] == pytest.approx(100 * (0.92 + 1j * np.sin(np.arccos(0.92))), rel=1e-3)


def test_a_smart_meter_replaces_its_loads_pseudo_measurement():
    feeder = changed(bundled(), loads={"a1": {"smart_meter": True, "p_kw": 300}})
    state = solve_feeder(feeder).state
    found = FeederEstimator(feeder).estimate(scan_of(make_points(feeder), state)).loads_kva["a1"]
    assert found.real == pytest.approx(300 * 0.89, rel=0.1)


def test_a_mesh_of_many_loops_is_estimated():
    tree = generated(600, laterals=False)
    ties = [
        {"id": f"tie{k}", "from_bus": f"b{k}", "to_bus": f"b{k + 90}", "code": "three", "length_km": 1}
        for k in range(20, 80)
    ]
    feeder = changed(tree, lines=[*tree.network.model_dump(exclude_defaults=True)["lines"], *ties])
    state = truth(feeder, error=0.3)
    assert feeder.normal_topology.loops == 60
    assert (
        error_of(FeederEstimator(feeder).estimate(scan_of(everywhere(feeder, *FLOWS), state, sigma=1e-5)), state) < 2e-6
    )


def test_tracking_gives_what_a_flat_start_does():
    feeder = bundled()
    tracking, flat, points = FeederEstimator(feeder), FeederEstimator(feeder, tracking=False), make_points(feeder)
    for k, level in enumerate((1, 1.02, 1.1, 0.95)):
        scan = scan_of(points, truth(feeder, error=0.1, level=level, VR1=1 + k * 0.00625), seed=k)
        followed, alone = tracking.estimate(scan), flat.estimate(scan)
        assert followed.vm_pu == pytest.approx(alone.vm_pu, abs=1e-5)
        assert followed.vm_sigma_pu == pytest.approx(alone.vm_sigma_pu, rel=0.05)


def test_a_scan_without_a_reading_has_no_estimate_and_the_last_good_one_stays():
    feeder = bundled()
    estimator, scan = FeederEstimator(feeder), scan_of(make_points(feeder), truth(feeder))
    good, nothing = estimator.estimate(scan), spoiled(scan, "v:sub.1")
    nothing.values[:] = np.nan
    estimate = estimator.estimate(nothing)
    assert (estimate.status, estimate.converged, estimator.last_good) == (Status.UNOBSERVABLE, False, good)
    assert np.isnan(estimate.vm_pu).all()


def test_each_estimator_says_which_is_for_its_case():
    with pytest.raises(InputError, match="use FeederEstimator"):
        Estimator(bundled())
    with pytest.raises(InputError, match="choose from wls, sweep, branch-current, admittance"):
        FeederEstimator(bundled(), method="ia")
