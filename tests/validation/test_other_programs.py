"""Files that other programs wrote, from test-only packages, against the solutions of those programs."""

from functools import partial

import numpy as np
import pytest

from gridloop.estimator import Estimator
from gridloop.grid import load_case, solve_power_flow
from support.andes_peer import ANDES
from support.grids import MATPOWER, scan_of

MATPOWER_TESTS = MATPOWER.parent / "lib" / "t"


def from_stored(path):
    grid = load_case(path)
    solved = solve_power_flow(grid, flat_start=True, fixed_controls=True).state.bus_voltage[~grid.internal]
    stored = np.array([bus.vm_pu for bus in grid.network.buses])[~grid.internal]
    turned = np.angle(solved * np.exp(-1j * grid.stored_va_rad[~grid.internal]), deg=True)
    return np.abs(np.abs(solved) - stored).max(), np.abs(turned).max()


@pytest.mark.parametrize(
    "path",
    [
        *(ANDES / name / f"{name}.raw" for name in ("ieee14", "kundur", "npcc", "wecc", "wscc9")),
        MATPOWER_TESTS / "t_psse_case2.raw",
    ],
    ids=lambda path: path.stem,
)
def test_a_flat_start_finds_the_stored_solution(path):
    """PSS/E stops at a mismatch of 0.1 MW, which in the weakest of these grids is 0.003 degrees."""
    vm_pu, va_deg = from_stored(path)
    assert vm_pu < 2e-5
    assert va_deg < 0.003


def test_the_sample_case_of_psse_with_every_kind_of_equipment():
    """Its commutation capacitors and its series FACTS device are approximated, by about 10 Mvar."""
    vm_pu, va_deg = from_stored(MATPOWER_TESTS / "t_psse_case3.raw")
    assert vm_pu < 2e-3
    assert va_deg < 0.1


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["example_simple", "example_multivoltage", "create_cigre_network_mv", "case118"])
def test_a_pandapower_export_solves_as_in_pandapower_and_is_estimated(name, tmp_path, monkeypatch):
    import pandapower
    import pandapower.networks
    from pandapower.converter.matpower import to_mpc

    # One example solves itself, and would compile pandapower's kernels for it.
    monkeypatch.setattr("pandapower.networks.create_examples.runpp", partial(pandapower.runpp, numba=False))
    net = getattr(pandapower.networks, name)()
    pandapower.runpp(net, numba=False, tolerance_mva=1e-10, voltage_depend_loads=False)
    solved = net._ppc["internal"]["V"]
    to_mpc(net, str(tmp_path / "net.mat"), init="flat")
    grid = load_case(tmp_path / "net.mat")
    assert solve_power_flow(grid, q_limits=False).state.bus_voltage == pytest.approx(solved, abs=1e-7)
    scan, state = scan_of(grid)
    estimate = Estimator(grid).estimate(scan)
    assert np.nanmax(np.abs(estimate.vm_pu * np.exp(1j * np.radians(estimate.va_deg)) - state.bus_voltage)) < 1e-5
