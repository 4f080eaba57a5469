"""Against PYPOWER's Newton solver, on tables that are read here with a parser of the test's own."""

import re

import numpy as np
import pytest
from pypower.api import ppoption, runpf

from gridloop.grid import load_case, solve_power_flow
from support.effort import LONG
from support.grids import MATPOWER, case

NAMES = [path.stem for path in sorted(MATPOWER.glob("case*.m")) if path.stat().st_size < (3e6 if LONG else 8e5)]
NAMES += ["case9241pegase"] * (not LONG)


def number(cell):
    """The 533-bus cases write `50/3` and `12/sqrt(3)`."""
    top, _, bottom = cell.partition("/")
    return float(top) / (3**0.5 if bottom == "sqrt(3)" else float(bottom or 1))


def peer_case(name):
    text = re.sub("%.*", "", (MATPOWER / f"{name}.m").read_text(encoding="latin-1"))

    def table(field):
        body = re.search(rf"mpc\.{field} = \[(.*?)\]", text, re.DOTALL)[1]
        return np.array([list(map(number, row.split())) for row in re.split("[;\n]", body) if row.split()])

    base, bus, branch = number(re.search(r"baseMVA = ([\d./]+)", text)[1]), table("bus"), table("branch")
    if "Vbase^2 / Sbase" in text:
        branch[:, 2:4] *= base / bus[0, 9] ** 2
    if "[PD, QD]) / 1e3" in text:
        bus[:, 2:4] /= 1000
    if "pf = 0.85" in text:
        bus[:, 2:4] = bus[:, [2]] * [0.85, (1 - 0.85**2) ** 0.5]
    return {"version": "2", "baseMVA": base, "bus": bus, "gen": table("gen"), "branch": branch}


def peer_voltages(tables):
    rounding = 1e-15 / np.hypot(*tables["branch"][:, 2:4].T).min()  # the least mismatch that doubles can reach
    with np.errstate(all="ignore"):
        result, converged = runpf(tables, ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-9 + rounding, PF_MAX_IT=30))
    assert converged
    return result["bus"][:, 7] * np.exp(1j * np.radians(result["bus"][:, 8]))


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize("name", NAMES)
def test_voltages_agree(name):
    ours = solve_power_flow(load_case(MATPOWER / f"{name}.m"), q_limits=False).state.bus_voltage
    assert np.abs(ours - peer_voltages(peer_case(name))).max() < 1e-6


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize("name", ["case39", "case118", "case300", "case1354pegase", "case2383wp"])
def test_reactive_limits(name):
    """Each generator holds its voltage within its limits, or sits at the limit with the voltage on the proper side."""
    grid, tables = case(name), peer_case(name)
    state = solve_power_flow(grid).state
    at_limit = 0
    for k, (unit, bus) in enumerate(zip(grid.network.generators, grid.generators.bus, strict=True)):
        q, off = state.generation[k].imag * grid.base_mva, abs(state.bus_voltage[bus]) - unit.vm_pu
        if grid.slack[bus]:
            continue
        assert (unit.q_min_mvar or -1e9) - 1e-4 <= q <= (unit.q_max_mvar or 1e9) + 1e-4
        if abs(off) > 1e-9:
            assert q == pytest.approx(unit.q_max_mvar if off < 0 else unit.q_min_mvar, abs=1e-4)
            tables["bus"][bus, 1], tables["gen"][k, 2] = 1, q
            at_limit += 1
    assert at_limit
    assert np.abs(state.bus_voltage - peer_voltages(tables)).max() < 1e-6


def test_unit_conversions_after_the_tables_are_applied():
    """The 33-bus feeder is stored in ohms and kW. Baran and Wu's base case loses 202.7 kW, down to 0.9131 pu."""
    grid = case("case33bw")
    state = solve_power_flow(grid).state
    assert (state.generation.sum() - state.load.sum()).real * grid.base_mva == pytest.approx(0.2027, abs=5e-5)
    assert np.abs(state.bus_voltage).min() == pytest.approx(0.9131, abs=5e-5)
