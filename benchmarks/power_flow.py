"""The power flow beside PYPOWER's: from the stored voltages, to 1e-9 pu, and without reactive limits."""

import numpy as np
from pypower.api import ppoption, runpf

from gridloop.grid import solve_power_flow
from gridloop.grid.formats.matlab.interpreter import interpret
from support.grids import MATPOWER, case

from .harness import Row, race, timed, within


def beside_pypower(name):
    grid, values = case(name), interpret((MATPOWER / f"{name}.m").read_text(), name, {}).values
    tables = {"version": "2", "baseMVA": 100.0} | {table: values[table] for table in ("bus", "gen", "branch")}
    options = ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-9)
    with np.errstate(all="ignore"):
        own, peer = race(
            range(4), lambda _: timed(solve_power_flow, grid, q_limits=False), lambda _: timed(runpf, tables, options)
        )
    same = within(np.abs(np.abs(own.answers[0].state.bus_voltage) - peer.answers[0][0]["bus"][:, 7]).max(), 1e-6)
    return Row(f"A power flow, {len(grid.buses):,} buses", own.seconds, "s", "PYPOWER", peer.seconds, agreement=same)


def run():
    return map(beside_pypower, ("case1354pegase", "case9241pegase", "case13659pegase"))
