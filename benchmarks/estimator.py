"""The estimator, with its bad-data test, beside power-grid-model's Newton estimator. Both have their model built."""

import numpy as np
from power_grid_model import MeasuredTerminalType, PowerGridModel

from gridloop.estimator import Estimator
from gridloop.grid import Kind
from support.grids import case

from . import pgm
from .harness import Row, peak_mb, race, within
from .scans import KINDS, scans_of

VOLTS, SCANS = 1e5, {"case118": 100, "case1354pegase": 30, "case9241pegase": 15}


class Peer:
    """On one voltage level. Buses with a generator or a load get an appliance, and the others inject nothing."""

    def __init__(self, grid, scan):
        tables, ohms, count = pgm.Tables(), VOLTS**2 / (grid.base_mva * 1e6), len(grid.branches)
        buses, series = tables.add("node", len(grid.buses), u_rated=VOLTS), grid.impedance * ohms
        impedance = {"r1": series.real, "x1": series.imag, "g1": 0, "b1": grid.charging / ohms}
        ratio = {"k": grid.settings[:count], "theta": np.radians(grid.settings[count : 2 * count])}
        ends = {"from_node": grid.from_bus, "to_node": grid.to_bus, "from_status": 1, "to_status": 1}
        branches = tables.add("generic_branch", count, **ends, **impedance, **ratio, sn=0)
        shunts = {"g1": grid.shunt_conductance / ohms, "b1": grid.settings[2 * count :] / grid.base_mva / ohms}
        tables.add("shunt", len(grid.shunts.bus), node=grid.shunts.bus, status=1, **shunts, g0=0, b0=0)
        active = np.unique(grid.terminal_bus[grid.injector_terminals])
        tables.add("source", 1, node=grid.slack.argmax(), status=1, u_ref=1)
        tables.add("sym_gen", len(active), node=active, status=1, type=0, p_specified=0, q_specified=0)

        rows = {kind: scan.points.of(kind)[np.argsort(scan.points.element[scan.points.of(kind)])] for kind in KINDS}
        self._v = rows[Kind.V]
        self._p = np.r_[rows[Kind.P_INJ][active], rows[Kind.P_FLOW]]
        self._q = np.r_[rows[Kind.Q_INJ][active], rows[Kind.Q_FLOW]]
        self._voltmeters = tables.add(
            "sym_voltage_sensor", len(buses), measured_object=buses, u_sigma=scan.sigma[self._v] * VOLTS
        )
        sides = MeasuredTerminalType.node, MeasuredTerminalType.branch_from, MeasuredTerminalType.branch_to
        self._wattmeters = tables.add(
            "sym_power_sensor",
            len(self._p),
            measured_object=np.r_[active, branches, branches],
            measured_terminal_type=np.repeat(sides, [len(active), count, count]),
            p_sigma=scan.sigma[self._p] * 1e6,
            q_sigma=scan.sigma[self._q] * 1e6,
        )
        self._model = PowerGridModel(tables)

    def __call__(self, scan):
        v, p, q = scan.values[self._v] * VOLTS, scan.values[self._p] * 1e6, scan.values[self._q] * 1e6
        readings = {
            "sym_voltage_sensor": {"id": self._voltmeters, "u_measured": v},
            "sym_power_sensor": {"id": self._wattmeters, "p_measured": p, "q_measured": q},
        }
        return pgm.estimate(self._model, readings, calculation_method="newton_raphson", error_tolerance=1e-5)


def run():
    for name, count in SCANS.items():
        scans = scans_of(grid := case(name), count)
        sides = Peer(grid, scans[0]), pgm.ours(Estimator(grid, tracking=False)), pgm.ours(Estimator(grid))
        peer, flat, tracking = race(scans, *sides, warm_up=2)
        for start, own, times in (("flat start", flat, 1.5), ("tracking", tracking, 5)):
            same = within(pgm.apart(own, peer), 2e-4)  # a tenth of a meter's sigma
            job = f"A scan, {len(grid.buses):,} buses, {start}"
            yield Row(job, own.seconds, "s", pgm.NAME, peer.seconds, times=times, agreement=same)
    yield Row("Memory, with both estimators and the peer", peak_mb(), "MB", under=1000)
