"""Against Prais (1984). The tolerances are those that an independent recomputation of the thesis meets."""

import numpy as np
import pytest

from gridloop.emulator import Instruments
from gridloop.estimator import Estimator
from gridloop.grid import solve_power_flow
from support.grids import published, scan_of
from support.scans import keep

AMPERES, KILOVOLTS = 1e5 / 600, 600


def per_unit(point):
    return AMPERES if "current" in point else KILOVOLTS if "voltage" in point else 1


def test_voltages_and_generation(itaipu):
    state = solve_power_flow(itaipu).state
    generation = dict(zip(itaipu.generators.names, state.generation * 100, strict=True))
    for row in published("itaipu40/buses.csv"):
        voltage, power = state.bus_voltage[itaipu.buses.find(row["bus"])], generation.get(row["bus"], 0j)
        assert abs(voltage) == pytest.approx(float(row["v_pu"]), abs=0.001)
        assert np.angle(voltage, deg=True) == pytest.approx(float(row["angle_deg"]), abs=0.1)
        assert power.real == pytest.approx(float(row["pg_mw"]), abs=1)
        assert power.imag == pytest.approx(float(row["qg_mvar"]), abs=4 if row["bus"] == "68" else 1.5)


def test_ac_flows(itaipu):
    scan, _ = scan_of(itaipu)
    for row in published("itaipu40/flows.csv"):
        flow = scan.value("{kind}:{bus}-{to_bus}:{circuit}".format(**row))
        assert flow == pytest.approx(float(row["true"]), abs=1.5 if row["kind"] == "p_flow" else 2)


def test_every_dc_quantity(itaipu):
    tolerance = {
        "converter_p": 0.1,
        "converter_q": 0.2,
        "converter_angle": 0.05,
        "dc_voltage": 0.0005,
        "converter_tap": 1e-9,
    }
    scan, _ = scan_of(itaipu)
    for row in published("itaipu40/dc_measurements.csv"):
        point = row["point"]
        expected = pytest.approx(float(row["true"]), abs=tolerance.get(point.partition(":")[0], 0.005))
        assert scan.value(point) / per_unit(point) == expected, point


def dc_scan(grid, with_taps):
    """The published DC readings. Few of its AC readings are printed, so exact ones stand in."""
    scan, _ = scan_of(grid)
    keep(scan, lambda p: p.kind != "dc_voltage" or not p.bus.endswith("0"))
    for row in published("itaipu40/dc_measurements.csv"):
        scan.values[scan.points.find(row["point"])] = float(row["measured"]) * per_unit(row["point"])
        scan.sigma[scan.points.find(row["point"])] = float(row["sigma"]) * per_unit(row["point"])
    return keep(scan, lambda p: with_taps or p.kind != "converter_tap")


def dc_objective(estimate, scan):
    rows = [k for k, p in enumerate(scan.points) if p.kind.startswith(("dc_", "converter_")) and scan.usable[k]]
    return sum(
        ((scan.values - estimate.values)[k] / scan.sigma[k]) ** 2
        for k in rows
        if scan.points[k].name not in estimate.bad_data
    )


@pytest.mark.parametrize("method", ["ia", "is"])
def test_the_published_dc_readings_give_the_published_error_and_estimates(itaipu, method):
    scan = dc_scan(itaipu, True)
    estimate = Estimator(itaipu, method=method).estimate(scan)
    assert (estimate.status, estimate.bad_data, estimate.ambiguous) == ("good", ("converter_q:21",), ())
    assert dc_objective(estimate, scan) == pytest.approx(44, abs=2)
    tolerance = {
        "dc_voltage": 0.0015,
        "converter_p": 0.15,
        "converter_q": 0.15,
        "converter_angle": 0.1,
        "converter_tap": 0.002,
    }
    for row in published("itaipu40/dc_measurements.csv"):
        found = estimate.value(row["point"]) / per_unit(row["point"])
        assert found == pytest.approx(
            float(row["estimated"]), abs=tolerance.get(row["point"].partition(":")[0], 0.01)
        ), row


def test_jointly_the_ac_meters_pull_on_the_converters_too(itaipu):
    estimate = Estimator(itaipu).estimate(dc_scan(itaipu, True))
    assert (estimate.status, estimate.bad_data, estimate.ambiguous) == ("good", ("converter_q:21",), ())
    for row in published("itaipu40/dc_measurements.csv"):
        found = estimate.value(row["point"]) / per_unit(row["point"])
        assert found == pytest.approx(float(row["estimated"]), abs=float(row["sigma"])), row["point"]


def test_without_taps_the_dc_part_cannot_tell_q_from_the_angle(itaipu):
    estimate = Estimator(itaipu, method="is").estimate(dc_scan(itaipu, False))
    assert (estimate.bad_data, estimate.ambiguous) == ((), (("converter_angle:21", "converter_q:21"),))


def in_test_1(point):
    """All flows, all injections but some Q, eight voltages, and the sixty DC meters."""
    if point.kind in ("v", "q_inj"):
        return (
            point.bus in ("68", "69", "410", "413", "600", "601", "602", "603")
            if point.kind == "v"
            else point.bus not in ("410", "600", "601", "602", "603", "68")
        )
    return point.kind not in ("i_flow", "frequency") and not (point.kind == "dc_voltage" and point.bus.endswith("0"))


@pytest.mark.parametrize("method", ["joint", "ia", "is", "decoupled"])
def test_exactly_the_three_gross_errors_of_test_1(itaipu, method):
    errors = {"converter_q:21": -20, "p_flow:413-412:438": -50, "q_inj:76": 40}
    exact, _ = scan_of(itaipu)
    estimator, right = Estimator(itaipu, method=method, tracking=False), 0
    for seed in range(200):
        scan = keep(Instruments(exact.points, seed).read(0, 0, exact.values), in_test_1)
        for point, error in errors.items():
            scan.values[scan.points.find(point)] = exact.value(point) + error
        estimate = estimator.estimate(scan)
        right += (set(estimate.bad_data), estimate.ambiguous, estimate.wrong_status) == (set(errors), (), ())
    print(right, "of 200")
    assert right >= 190
