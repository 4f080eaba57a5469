"""Against Prais (1984). The tolerances are those that an independent recomputation of the thesis meets."""

import numpy as np
import pytest

from gridloop.estimator import Estimator
from gridloop.grid import Quality, solve_power_flow
from support.grids import published, scan_of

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


def test_the_published_dc_readings_give_the_published_error_and_estimates(itaipu):
    """The thesis prints few of its AC readings, so exact ones stand in. Neutral voltages are not in its plan."""
    scan, _ = scan_of(itaipu)
    rows = published("itaipu40/dc_measurements.csv")
    scan.quality[[scan.points.find(f"dc_voltage:{node}") for node in (10, 20, 30, 40)]] = Quality.MISSING
    scan.quality[[scan.points.find(f"{kind}_inj:{bus}") for kind in "pq" for bus in (69, 413)]] = Quality.MISSING
    for row in rows:
        scan.values[scan.points.find(row["point"])] = float(row["measured"]) * per_unit(row["point"])
    estimate = Estimator(itaipu).estimate(scan)
    assert (estimate.status, estimate.bad_data, estimate.ambiguous) == ("good", ("converter_q:21",), ())
    for row in rows:
        # The exact AC readings pull on the converters too, so the bound is the meter's own sigma.
        found = estimate.value(row["point"]) / per_unit(row["point"])
        assert found == pytest.approx(float(row["estimated"]), abs=float(row["sigma"])), row["point"]
