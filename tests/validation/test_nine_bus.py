"""The nine-bus system against its thesis, and against an independent computation."""

import numpy as np
import pytest

from gridloop.emulator import Plant
from gridloop.emulator.actions import AcFault, Clearing, LoadRamp, Switching
from support.grids import case, nine_bus_at, published

POINTS = {
    row.pop("case"): {k: float(v or "nan") for k, v in row.items()}
    for row in published("nine_bus/operating_points.csv")
}


def faulted(name, step_s=0.005):
    plant = Plant(grid := nine_bus_at(name), step_s=step_s)
    plant.apply(fault := AcFault(section=grid.buses.find("7")))
    plant.schedule(0.1, Clearing(fault))
    plant.schedule(0.1, Switching(tuple(map(grid.switches.find, ("5-7:1", "7-5:1"))), False))
    return plant


def test_the_bundled_case_is_the_published_base():
    plant = Plant(case("nine-bus"))
    assert plant.read("p_inj:1") == pytest.approx(345, abs=2)
    assert -plant.read("p_flow:7-5:1") - plant.read("p_flow:9-6:1") == pytest.approx(59, abs=1)


@pytest.mark.parametrize("name", POINTS)
def test_mode_margin_and_verdict(name):
    row, plant = POINTS[name], faulted(name)
    at_rest = Plant(plant.grid)
    assert at_rest.read("p_inj:1") == pytest.approx(row["p1_mw"], abs=0.01)
    assert at_rest.linearise().modes()[0].eigenvalue == pytest.approx(
        complex(row["mode_real"], row["mode_imag"]), abs=1e-3
    )
    assert at_rest.load_margin_pct() == pytest.approx(row["load_margin_pct"], abs=0.03)
    peak = max(plant.run_for(0.02) or np.abs(plant.rotor_angles_rad).max() for _ in range(750))
    assert plant.stable == row["transient_stable"]
    assert np.degrees(peak) == pytest.approx(row["peak_angle_from_coi_deg"], abs=0.2) or not plant.stable


@pytest.mark.parametrize(
    ("name", "mode", "damping_pct", "points"),
    [("ch4_initial", 0.017 + 4.920j, -0.35, 1), ("ch4_modal_redispatch", -0.285 + 5.440j, 5.22, 0.5)],
)
def test_the_published_modes(name, mode, damping_pct, points):
    found = Plant(nine_bus_at(name)).linearise().modes()[0]
    assert found.eigenvalue.real == pytest.approx(mode.real, abs=0.05)
    assert found.eigenvalue.imag == pytest.approx(mode.imag, abs=0.1)
    assert found.damping_pct == pytest.approx(damping_pct, abs=points)
    assert found.electromechanical
    assert found.shape["1"].real * found.shape["2"].real < 0 < found.shape["2"].real * found.shape["3"].real


@pytest.mark.parametrize(
    ("name", "margin_pct", "points"),
    [("ch4_initial", 14.75, 0.25), ("simplified_final", 27.92, 1), ("intelligent_final", 28, 1)],
)
def test_the_published_load_margins(name, margin_pct, points):
    assert Plant(nine_bus_at(name)).load_margin_pct() == pytest.approx(margin_pct, abs=points)


def test_the_published_speeds_in_the_fault():
    """Table 4.2, which is about a centre weighted by H alone."""
    plant = faulted("ch4_initial", 0.0025)
    plant.run_for(0.0475)
    slips = np.array([plant.read(f"speed:{bus}") for bus in "123"]) / 60 - 1
    assert slips - np.average(slips, weights=[3.39, 4.77, 3.3]) == pytest.approx(
        [1.072e-3, -0.518e-3, -0.353e-3], rel=0.01
    )


def test_a_quasi_static_ramp_passes_the_published_point_and_then_collapses():
    """The loads stay constant powers down to 0.7 of their starting voltage, which none is under at that point."""
    plant = Plant(nine_bus_at("ch4_initial", load_model={"p_current": 0, "q_impedance": 0}), quasi_static=True)
    plant.apply(LoadRamp((0, 1, 2), 1.25, 300))
    plant.run_for(176)
    voltage, rows = plant.state().bus_voltage, published("nine_bus/stressed_point.csv")
    angles = np.array([float(row["angle_deg_t4_5"]) for row in rows])
    assert np.abs(voltage) == pytest.approx([float(row["v_pu_t4_5"]) for row in rows], abs=0.0005)
    assert np.angle(voltage / voltage[0], deg=True) == pytest.approx(angles - angles[0], abs=0.1)
    assert plant.stable
    plant.run_for(60)
    assert not plant.stable
