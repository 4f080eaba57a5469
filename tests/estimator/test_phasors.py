"""Phasors alone, or with a few among SCADA meters, give a start from which the estimate converges."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from gridloop.emulator import Instruments
from gridloop.estimator import Estimator
from gridloop.estimator.solver.phasor_start import phasor_start
from gridloop.grid import Kind, make_points, solve_power_flow, true_values
from gridloop.grid.formats.scan_csv import read_scans
from support.grids import case
from support.scans import keep, spoil

PHASORS = (Kind.V_ANGLE, Kind.I_REAL, Kind.I_IMAG)


def random_placement(grid, random):
    """Return buses such that every bus is one of them, or next to one."""
    is_observed = np.zeros(len(grid.buses), bool)
    placement = set()
    for bus in random.permutation(len(grid.buses)):
        if not is_observed[bus]:
            is_observed[np.r_[bus, grid.far_bus[grid.end_bus == bus]]] = True
            placement.add(grid.buses[bus])
    return placement


def turned_values(points, state, angle_deg):
    turn = np.exp(1j * np.radians(angle_deg))
    return true_values(points, replace(state, voltage=state.voltage * turn, end_current=state.end_current * turn))


def only_pmus(scan, buses):
    return keep(
        scan, lambda p: p.kind.startswith(("dc", "converter")) or (p.kind in (*PHASORS, "v") and p.bus in buses)
    )


def assert_within_noise(estimate, state):
    """A bus behind a weak branch may be solved and yet withheld, because its deviation is too large."""
    assert estimate.status == "good"
    assert estimate.detail.fit.observability.observable.all()
    is_right = np.abs(estimate.vm_pu - np.abs(state.bus_voltage)) < 6 * estimate.vm_sigma_pu
    assert (is_right | np.isnan(estimate.vm_pu)).all()
    assert is_right.mean() > 0.95


@pytest.mark.parametrize("method", ["joint", "ia"])
@pytest.mark.parametrize(("name", "seeds"), [("nine-bus", 20), ("itaipu40", 6), ("case118", 4), ("case89pegase", 2)])
def test_noisy_pmus_alone_converge_wherever_they_are_and_however_the_frame_is_turned(name, seeds, method):
    grid = case(name)
    state = solve_power_flow(grid).state
    points = make_points(grid, pmus_everywhere=True)
    for seed in range(seeds):
        random = np.random.default_rng(seed)
        scan = Instruments(points, seed).read(0, 0, turned_values(points, state, angle_deg=100 * seed))
        only_pmus(scan, random_placement(grid, random))
        assert_within_noise(Estimator(grid, method=method).estimate(scan), state)


@pytest.mark.parametrize("angle_deg", [0, 100, -175])
def test_the_linear_estimate_is_already_near_the_solution(angle_deg):
    grid = case("nine-bus")
    points = make_points(grid, pmus_everywhere=True)
    scan = Instruments(points).read(0, 0, turned_values(points, solve_power_flow(grid).state, angle_deg))
    fit = Estimator(grid).estimate(only_pmus(scan, {"4", "7", "9"})).detail.fit
    start = phasor_start(fit.observability, fit.readings, fit.model.flat_start + np.array([0, np.radians(angle_deg)]))
    start_voltage, voltage = (
        x[fit.model.node_blocks, 0] * np.exp(1j * x[fit.model.node_blocks, 1]) for x in (start, fit.x)
    )
    assert start_voltage == pytest.approx(voltage, abs=5e-3)


@pytest.mark.parametrize("sigmas", [40, 1e6])
@pytest.mark.parametrize("point", ["v_angle:7", "i_real:4-5:1"])
def test_a_gross_error_among_phasors_alone_is_named(point, sigmas):
    grid = case("nine-bus")
    state = solve_power_flow(grid).state
    points = make_points(grid, pmus_everywhere=True)
    scan = only_pmus(Instruments(points).read(0, 0, turned_values(points, state, angle_deg=100)), grid.buses)
    spoil(scan, point, bias=sigmas * scan.sigma[points.find(point)])
    estimate = Estimator(grid).estimate(scan)
    assert estimate.bad_data == (point,)
    assert_within_noise(estimate, state)


def test_three_pmus_from_a_file_observe_nine_buses():
    grid = case("nine-bus")
    (scan,) = read_scans(Path(__file__).with_name("three-pmus.csv"), make_points(grid, pmus_everywhere=True))
    estimate = Estimator(grid).estimate(scan)
    assert (estimate.status, estimate.unobservable) == ("good", ())
    assert estimate.vm_pu[[grid.buses.find("5"), grid.buses.find("8")]] == pytest.approx([0.9802, 0.9579], abs=1e-4)
