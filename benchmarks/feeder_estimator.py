"""The feeder estimator beside power-grid-model's asymmetric ones, on generated feeders that both can model.

Both get the same readings, with new noise in each scan: V, P and Q at the head and at four reclosers, and each load as
an injection with a deviation of 30 %. On the larger feeders the peer's Newton method needs loads that are known to 1 %,
and no flows. Ours ends at 1e-6 pu, tests for bad data, and gives the deviation of every voltage.
"""

from itertools import compress

import numpy as np
from power_grid_model import MeasuredTerminalType, PowerGridModel
from power_grid_model.errors import PowerGridError

from gridloop.estimator import FeederEstimator
from gridloop.grid import Kind
from gridloop.grid.feeder.metering import Metering
from gridloop.grid.telemetry.points import Points
from support.feeders import CODES, everywhere, generated, scan_of, truth

from . import pgm
from .harness import Row, Side, Timed, race, within

SCANS = {1_000: 60, 10_000: 20, 100_000: 9}
# For each of the peer's methods: its name, its tolerances, the loads' deviation and the other meters. The linear one
# creeps on in the angles, and gets the first tolerance at which it ends.
METHODS = {
    "iterative_linear": ("linear", (1e-4, 1e-3, 1e-2), 0.3, (Kind.V, Kind.P_FLOW, Kind.Q_FLOW)),
    "newton_raphson": ("Newton", (1e-6,), 0.01, (Kind.V,)),
}
# A voltmeter's sigma. The peer has no prior on the source.
APART_PU = 2e-3


class Peer:
    """Its source is ideal and free, as an estimator's slack is."""

    def __init__(self, feeder, scan):
        tables, points, position = pgm.Tables(), scan.points, feeder.buses.position
        self._volts = feeder.node_kv[0] * 1e3
        tables.add("node", len(feeder.buses), u_rated=12470)
        near, far = np.array([[position[b.from_bus], position[b.to_bus]] for b in feeder.branch_records]).T
        km, code = np.array([b.length_km for b in feeder.branch_records]), CODES[0]
        matrices = {
            f"{letter}_{'abc'[i]}{'abc'[j]}": km * code[key][i][j] * scale
            for letter, key, scale in (("r", "r_ohm_per_km", 1), ("x", "x_ohm_per_km", 1), ("c", "c_nf_per_km", 1e-9))
            for i in range(3)
            for j in range(i + 1)
        }
        lines = tables.add("asym_line", len(km), from_node=near, to_node=far, from_status=1, to_status=1, **matrices)
        tables.add("source", 1, node=0, status=1, u_ref=feeder.network.sources[0].vm_pu)

        rows = {kind: points.of(kind).reshape(-1, 3) for kind in Kind}
        self._v = rows[Kind.V]
        self._p, self._q = np.r_[rows[Kind.P_INJ], rows[Kind.P_FLOW]], np.r_[rows[Kind.Q_INJ], rows[Kind.Q_FLOW]]
        loaded = feeder.node_bus[points.element[rows[Kind.P_INJ][:, 0]]]
        units = tables.add("asym_gen", len(loaded), node=loaded, status=1, type=0, p_specified=0, q_specified=0)
        metered = lines[feeder.elements.of_end[points.element[rows[Kind.P_FLOW][:, 0]]]]
        self._voltmeters = tables.add(
            "asym_voltage_sensor",
            len(self._v),
            measured_object=feeder.node_bus[points.element[self._v[:, 0]]],
            u_sigma=scan.sigma[self._v[:, 0]] * self._volts,
        )
        sides = MeasuredTerminalType.generator, MeasuredTerminalType.branch_from
        self._wattmeters = tables.add(
            "asym_power_sensor",
            len(self._p),
            measured_object=np.r_[units, metered],
            measured_terminal_type=np.repeat(sides, [len(units), len(metered)]),
            p_sigma=scan.sigma[self._p] * 1e6,
            q_sigma=scan.sigma[self._q] * 1e6,
        )
        self._model = PowerGridModel(tables, system_frequency=60)

    def estimate(self, scan, method, tolerance):
        v, p, q = scan.values[self._v] * self._volts, scan.values[self._p] * 1e6, scan.values[self._q] * 1e6
        readings = {
            "asym_voltage_sensor": {"id": self._voltmeters, "u_measured": v},
            "asym_power_sensor": {"id": self._wattmeters, "p_measured": p, "q_measured": q},
        }
        options = {"symmetric": False, "calculation_method": method, "error_tolerance": tolerance}
        try:
            return pgm.estimate(self._model, readings, **options)
        except PowerGridError:
            return Timed(np.nan, None)


def scans_of(feeder, count, share, kinds):
    state, drawn = truth(feeder), np.zeros(feeder.phase_node_count + 1)
    drawn[feeder.leg_nodes[:, 0]] = np.abs(feeder.legs.rated)
    loaded, least = drawn[:-1].reshape(-1, 3).any(1).repeat(3), 0.1 * feeder.legs.rated.real.mean()
    injections = [
        point._replace(sigma=share * (drawn[point.element] or least))
        for point in everywhere(feeder, Kind.P_INJ, Kind.Q_INJ)
        if loaded[point.element]
    ]
    points = Points([*(p for p in Metering(feeder).points if p.kind in kinds), *injections])
    return [scan_of(points, state, seed=k) for k in range(count)]


def beside(feeder, count, method):
    """Scans for which the peer finds no estimate are left out on both sides."""
    short, tolerances, *meters = METHODS[method]
    scans = scans_of(feeder, count, *meters)
    peer, job, name = Peer(feeder, scans[0]), f"A scan, {feeder.phase_node_count:,} nodes", f"{pgm.NAME}, {short}"
    ending = (each for each in tolerances if peer.estimate(scans[0], method, each).answer is not None)
    if (tolerance := next(ending, None)) is None:
        yield Row(job, peer=f"{name}: no estimate")
        return
    ours = (pgm.ours(FeederEstimator(feeder, tracking=tracking)) for tracking in (False, True))
    sides = race(scans, lambda scan: peer.estimate(scan, method, tolerance), *ours)
    found = np.isfinite(sides[0].times)
    other, flat, tracking = (Side(*(tuple(compress(each, found)) for each in side)) for side in sides)
    for start, own in (("flat start", flat), ("tracking", tracking)):
        its = {"peer": f"{name} to {tolerance:.0e}", "theirs": other.seconds}
        yield Row(f"{job}, {start}", own.seconds, **its, times=1, agreement=within(pgm.apart(own, other), APART_PU))


def run():
    for nodes, count in SCANS.items():
        feeder = generated(nodes, laterals=False, switch_km=0.05)  # the peer finds a mere switch singular
        for method in METHODS:
            yield from beside(feeder, count, method)
