"""Spoil one thing on a feeder: it is named where the data can tell, and the true state comes back."""

from dataclasses import replace

import numpy as np
import pytest

from gridloop.estimator import FeederEstimator, Inference, Status
from gridloop.grid import Kind, Quality, make_points
from gridloop.grid.feeder.flow import solve_feeder
from support.feeders import bundled, changed, everywhere, generated, positions_of, scan_of, spoiled, truth


def noisy(feeder, **positions):
    state = truth(feeder, error=0.2, seed=5, **positions)
    return scan_of(make_points(feeder), state, seed=2), state


def is_near(estimate, state):
    """Within four deviations at every node, and dead where that is."""
    off = np.abs(estimate.vm_pu - np.abs(state.bus_voltage)) / estimate.vm_sigma_pu
    return np.nanmax(off) < 4 and np.array_equal(estimate.is_dead, np.isnan(state.bus_voltage))


def inferred(estimate, point):
    return next(each for each in estimate.inferred if each.point == point)


@pytest.mark.parametrize(
    ("point", "error"),
    [
        ("p_flow:CB1.1", {"scale": -1}),
        ("p_flow:R2.3", {"scale": -1}),
        ("q_flow:CB2.2", {"scale": 1000}),
        ("i_flow:R1.2", {"scale": 0.001}),
        ("i_flow:CB1.3", {"scale": 0}),
        ("v:n9.1", {"bias": 0.03}),
        ("v:sub.2", {"scale": 3**0.5}),
    ],
)
def test_a_bad_reading_is_named_and_recovered(point, error):
    scan, state = noisy(bundled())
    estimator = FeederEstimator(bundled())
    for estimate in (estimator.estimate(spoiled(scan, point, **error)) for _ in range(2)):
        assert (estimate.status, estimate.bad_data, estimate.ambiguous) == (Status.GOOD, (point,), ())
        assert is_near(estimate, state)
        assert estimate.errors[0].recovered == pytest.approx(scan.value(point), abs=5 * estimate.sigma(point) + 0.006)
    assert estimator.estimate(scan).bad_data == ()


def test_two_bad_readings_are_both_named():
    scan, state = noisy(bundled())
    estimate = FeederEstimator(bundled()).estimate(spoiled(spoiled(scan, "p_flow:R1.1", scale=-1), "v:s9.3", bias=0.05))
    assert set(estimate.bad_data) == {"p_flow:R1.1", "v:s9.3"}
    assert is_near(estimate, state)


def test_an_error_that_a_wattmeter_and_an_ammeter_share_is_ambiguous():
    scan, _ = noisy(bundled())
    estimate = FeederEstimator(bundled()).estimate(spoiled(scan, "p_flow:CB2.1", bias=0.04))
    assert (estimate.bad_data, estimate.ambiguous) == ((), (("i_flow:CB2.1", "p_flow:CB2.1"),))


def test_an_injection_where_there_is_no_load_is_bad_data():
    feeder = bundled()
    scan = scan_of([*everywhere(feeder, Kind.V, Kind.P_INJ, Kind.Q_INJ), *positions_of(feeder)], truth(feeder), seed=1)
    assert FeederEstimator(feeder).estimate(spoiled(scan, "p_inj:n3.1", bias=0.1)).bad_data == ("p_inj:n3.1",)


def test_one_ammeter_of_three_in_kiloamperes_is_found_by_the_loads_alone():
    feeder = generated(300)
    scan = scan_of(
        [p for p in make_points(feeder) if p.name.startswith(("v:b0", "i_flow:l1."))], truth(feeder, error=0.3)
    )
    assert FeederEstimator(feeder).estimate(spoiled(scan, "i_flow:l1.2", scale=0.001)).bad_data == ("i_flow:l1.2",)


def test_a_load_far_from_its_pseudo_measurement_blames_no_meter():
    feeder = bundled()
    state = truth(changed(feeder, loads={"s4a": {"billed_kwh": 450_000}}))
    estimate = FeederEstimator(feeder).estimate(scan_of(make_points(feeder), state, seed=1))
    assert (estimate.status, estimate.bad_data, estimate.wrong_status) == (Status.GOOD, (), ())
    assert is_near(estimate, state)


@pytest.mark.parametrize("switch", ["CB1", "R2", "S1"])
@pytest.mark.parametrize("closed", [0, 1])
def test_a_wrong_status_is_named(switch, closed):
    scan, state = noisy(bundled(), **{switch: closed})
    estimate = FeederEstimator(bundled()).estimate(spoiled(scan, f"status:{switch}", scale=-1, bias=1))
    assert (estimate.wrong_status, estimate.bad_data) == ((f"status:{switch}",), ())
    assert estimate.value(f"status:{switch}") == closed
    assert is_near(estimate, state)


def test_a_wrong_tap_is_named():
    scan, state = noisy(bundled())
    estimate = FeederEstimator(bundled()).estimate(spoiled(scan, "tap:VR2", bias=0.025))
    assert estimate.bad_data == ("tap:VR2",)
    assert is_near(estimate, state)


@pytest.mark.parametrize("device", ["S2", "F4", "C2"])
def test_what_no_rtu_reports_is_inferred_as_it_opens_and_closes(device):
    estimator = FeederEstimator(bundled())
    for closed in (1, 0, 0, 1):
        scan, state = noisy(bundled(), **{device: closed})
        estimate = estimator.estimate(scan)
        assert inferred(estimate, f"status:{device}") == Inference(f"status:{device}", closed, True)
        assert (estimate.bad_data, estimate.wrong_status) == ((), ())
        assert is_near(estimate, state)


def test_what_the_data_cannot_tell_is_unknown():
    """No meter lies behind F2, whose load is less than the error of its zone's. A small bank is lost likewise."""
    small = {"billed_kwh": 5000}
    feeder = changed(bundled(), capacitors={"C2": {"q_kvar": 60}}, loads={"b1": small, "pumps": small})
    estimate = FeederEstimator(feeder).estimate(noisy(feeder)[0])
    assert {"status:F2", "status:C2"} <= set(estimate.unknown)
    assert {"b0", "b1", "b2"} <= set(estimate.assumed)
    assert "n4" not in estimate.assumed


def test_of_two_fuses_that_would_serve_alike_neither_is_named_and_their_buses_are_unobservable():
    feeder = changed(
        generated(30),
        buses=[{"id": name, "base_kv": 12.47} for name in ("b0", "b1", "east", "west")],
        lines=[{"id": "l", "from_bus": "b0", "to_bus": "b1", "code": "three", "length_km": 2}],
        switches=[
            {"id": name, "kind": "fuse", "from_bus": "b1", "to_bus": name, "phases": 1} for name in ("east", "west")
        ],
        loads=[
            *({"id": name, "bus": name, "phases": 1, "p_kw": 500, "smart_meter": True} for name in ("east", "west")),
            {"id": "rest", "bus": "b1", "phases": [2, 3], "p_kw": 2000, "smart_meter": True},
        ],
        accuracy={"smart_meter_pct": 2},
    )
    before, after = (scan_of(make_points(feeder), truth(feeder, east=closed)) for closed in (1, 0))
    held = before.points.mask(Kind.P_LOAD, Kind.Q_LOAD)
    estimate = FeederEstimator(feeder).estimate(replace(after, values=np.where(held, before.values, after.values)))
    assert {"status:east", "status:west"} <= set(estimate.ambiguous[0])
    assert (estimate.unknown, estimate.unobservable) == (("status:east", "status:west"), ("east", "west"))
    assert estimate.dead == ()


@pytest.mark.parametrize("closed", [1, 0])
def test_one_open_phase_ahead_of_a_delta_load_with_a_smart_meter(closed):
    """That phase is fed back through the load, and the meter's last reading is from before."""
    feeder = changed(
        generated(30),
        buses=[{"id": name, "base_kv": 12.47} for name in ("b0", "b1", "b2")],
        lines=[{"id": "l", "from_bus": "b0", "to_bus": "b1", "code": "three", "length_km": 2}],
        switches=[{"id": f"F{k}", "kind": "fuse", "from_bus": "b1", "to_bus": "b2", "phases": k} for k in (1, 2, 3)],
        loads=[{"id": "x", "bus": "b2", "connection": "delta", "p_kw": 900, "smart_meter": True}],
    )
    state, before = truth(feeder, F2=closed), scan_of(make_points(feeder), truth(feeder))
    scan = scan_of(before.points, state, seed=1)
    np.copyto(scan.values, before.values, where=scan.points.mask(Kind.P_LOAD, Kind.Q_LOAD))
    estimate = FeederEstimator(feeder).estimate(scan)
    assert inferred(estimate, "status:F2") == Inference("status:F2", closed, True)
    assert is_near(estimate, state)


def test_regulators_that_are_off_their_bands_blame_no_meter():
    feeder = changed(bundled(), regulators={f"VR{k}": {"monitored": False} for k in (1, 2, 3)})
    scan, state = noisy(feeder, VR1=0.96875, VR2=0.975, VR3=0.95)
    estimate = FeederEstimator(feeder).estimate(scan)
    assert (estimate.status, estimate.bad_data, estimate.ambiguous) == (Status.GOOD, (), ())
    assert is_near(estimate, state)


def test_taps_are_inferred_from_exact_voltages_and_else_rest_on_their_band():
    feeder = changed(bundled(), regulators={f"VR{k}": {"monitored": False} for k in (1, 2, 3)})
    state = truth(feeder, error=0.1, VR1=1.05, VR2=0.975)
    scan = scan_of([*everywhere(feeder, Kind.V), *positions_of(feeder)], state, sigma=1e-4)
    taps = [each for each in FeederEstimator(feeder).estimate(scan).inferred if each.point.startswith("tap:")]
    assert taps == [
        Inference("tap:VR1", 1.05, True),
        Inference("tap:VR2", 0.975, True),
        Inference("tap:VR3", 1.0, True),
    ]

    state, points = solve_feeder(feeder).state, [p for p in make_points(feeder) if p.rtu not in ("s5", "s9")]
    estimate = FeederEstimator(feeder).estimate(scan_of(points, state, seed=1))
    assert {"tap:VR1", "tap:VR2", "tap:VR3"} <= set(estimate.unknown)
    assert is_near(estimate, state)
    assert 0.003 < estimate.vm_sigma_pu[feeder.voltage_names.index("s5.1")] < 0.006  # about the band's own spread


def test_the_switch_of_a_silent_rtu_is_inferred():
    scan, state = noisy(bundled(), R2=0)
    own = scan.points.rtus["R2"]
    scan.quality[own], scan.values[scan.points.find("status:R2")] = Quality.MISSING, 1
    scan.quality[scan.points.find("status:R2")] = Quality.STALE
    estimate = FeederEstimator(bundled()).estimate(scan)
    assert (inferred(estimate, "status:R2"), estimate.wrong_status) == (Inference("status:R2", 0, True), ())
    assert is_near(estimate, state)


def test_readings_that_nothing_explains_are_suspect():
    scan, _ = noisy(bundled())
    values = scan.values * np.where(scan.sigma > 0, np.random.default_rng(0).uniform(0.95, 1.05, len(scan.values)), 1)
    estimator = FeederEstimator(bundled())
    estimate = estimator.estimate(replace(scan, values=values))
    assert (estimate.status, estimate.bad_data, estimator.last_good) == (Status.SUSPECT, (), None)
    assert estimator.estimate(scan).status is Status.GOOD
