"""The feeder estimators: their cost by size, beside power-grid-model's asymmetric estimator, and beside each other.

Beside the peer, both sides get the same readings: V, P and Q at the head and at four reclosers, and each load as an
injection with a deviation of 30 %. Each scan has new noise, which both sides must take in. Ours also tests for bad data
and gives a deviation of every voltage. Given cases as arguments, it compares the methods on those.
"""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from gridloop.estimator import FeederEstimator
from gridloop.grid import Kind, load_case, make_points
from gridloop.grid.feeder.metering import Metering
from gridloop.grid.points import Points
from support.feeders import CODES, bundled, everywhere, generated, positions_of, scan_of, truth

SIZES, SCANS, TRIALS = (1_000, 10_000, 100_000), 12, 300
PEER_METHODS = ("iterative_linear", "newton_raphson")
METHODS = ("wls", "sweep", "branch-current", "admittance")


def timed(job, *arguments, **options):
    started = time.perf_counter()
    result = job(*arguments, **options)
    return time.perf_counter() - started, result


def peak_mb():
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1e3


def by_size(nodes):
    """Every load moves by 5 % from scan to scan. It runs in a process of its own, for its memory."""
    FeederEstimator(bundled()).estimate(scan_of(make_points(bundled()), truth(bundled())))
    before, feeder = peak_mb(), generated(nodes)
    points, tracking, flat = make_points(feeder), FeederEstimator(feeder), FeederEstimator(feeder, tracking=False)
    scans = [scan_of(points, truth(feeder, error=0.05, seed=k), seed=k) for k in range(SCANS)]
    model_s = timed(tracking.prepare, scans[0])[0]
    rounds = [timed(tracking.estimate, scan) for scan in scans]
    assert all(estimate.status == "good" for _, estimate in rounds)
    seconds, rounds = [each[0] for each in rounds], None
    grown, whole = peak_mb() - before, peak_mb()
    flat_s = np.median([timed(flat.estimate, scan)[0] for scan in scans[:4]])
    print(
        f"{nodes:,} nodes: model {model_s * 1e3:.0f} ms; tracking {np.median(seconds) * 1e3:.1f} ms, at most "
        f"{max(seconds) * 1e3:.1f}; flat start {flat_s * 1e3:.1f} ms; {grown:.0f} MB more, {whole:.0f} MB in all"
    )


class Peer:
    """Its source is ideal and free, as an estimator's slack is."""

    def __init__(self, feeder, scan):
        import power_grid_model as pgm
        import power_grid_model.errors

        self._pgm, self._tables, network, points = pgm, {}, feeder.network, scan.points
        position, self._volts = feeder.buses.position, feeder.node_kv[0] * 1e3
        self._add("node", len(feeder.buses), u_rated=12470)
        near, far = np.array([[position[b.from_bus], position[b.to_bus]] for b in feeder.branch_records]).T
        km, code = np.array([b.length_km for b in feeder.branch_records]), CODES[0]
        matrices = {
            f"{letter}_{'abc'[i]}{'abc'[j]}": km * code[key][i][j] * scale
            for letter, key, scale in (("r", "r_ohm_per_km", 1), ("x", "x_ohm_per_km", 1), ("c", "c_nf_per_km", 1e-9))
            for i in range(3)
            for j in range(i + 1)
        }
        lines = self._add("asym_line", len(km), from_node=near, to_node=far, from_status=1, to_status=1, **matrices)
        self._add("source", 1, node=0, status=1, u_ref=network.sources[0].vm_pu)
        rows = {kind: points.of(kind).reshape(-1, 3) for kind in Kind}
        loaded = feeder.node_bus[points.element[rows[Kind.P_INJ][:, 0]]]
        units = self._add("asym_gen", len(loaded), node=loaded, status=1, type=0, p_specified=0, q_specified=0)
        metered = lines[feeder.elements.of_end[points.element[rows[Kind.P_FLOW][:, 0]]]]
        self._v, self._p, self._q = (
            rows[Kind.V],
            *(np.r_[rows[a], rows[b]] for a, b in ((Kind.P_INJ, Kind.P_FLOW), (Kind.Q_INJ, Kind.Q_FLOW))),
        )
        at = feeder.node_bus[points.element[self._v[:, 0]]]
        sides = np.repeat(
            [pgm.MeasuredTerminalType.generator, pgm.MeasuredTerminalType.branch_from], [len(units), len(metered)]
        )
        volts = self._add(
            "asym_voltage_sensor",
            len(at),
            measured_object=at,
            u_measured=self._volts,
            u_sigma=scan.sigma[self._v[:, 0]] * self._volts,
        )
        sigmas = {
            "p_sigma": scan.sigma[self._p] * 1e6,
            "q_sigma": scan.sigma[self._q] * 1e6,
            "p_measured": 0,
            "q_measured": 0,
        }
        powers = self._add(
            "asym_power_sensor",
            len(sides),
            measured_object=np.r_[units, metered],
            measured_terminal_type=sides,
            **sigmas,
        )
        self._model, self._update = pgm.PowerGridModel(self._tables, system_frequency=60), {}
        for component, ids in (("asym_voltage_sensor", volts), ("asym_power_sensor", powers)):
            self._update[component] = pgm.initialize_array("update", component, len(ids))
            self._update[component]["id"] = ids

    def _add(self, component, count, **columns):
        table = self._tables[component] = self._pgm.initialize_array("input", component, count)
        table["id"] = sum(map(len, self._tables.values())) - count + np.arange(count)
        for name, values in columns.items():
            table[name] = values
        return table["id"]

    def load(self, scan):
        self._update["asym_voltage_sensor"]["u_measured"] = scan.values[self._v] * self._volts
        for key, rows in (("p_measured", self._p), ("q_measured", self._q)):
            self._update["asym_power_sensor"][key] = scan.values[rows] * 1e6
        self._model.update(update_data=self._update)

    def estimate(self, method, tolerance):
        options = {"error_tolerance": tolerance, "output_component_types": ["node"]}
        try:
            found = self._model.calculate_state_estimation(symmetric=False, calculation_method=method, **options)
        except self._pgm.errors.PowerGridError:
            return None
        return found["node"]["u_pu"].ravel()

    def tolerance(self, method):
        """Ours is 1e-6. Its linear method creeps on in the angles, and gets the tightest at which it ends."""
        start = 1e-6 if method == "newton_raphson" else 1e-4
        return next((each for each in (start, 1e-3, 1e-2) if self.estimate(method, each) is not None), None)


def beside_power_grid_model(nodes, share, kinds):
    feeder = generated(nodes, laterals=False, switch_km=0.05)  # the peer finds a mere switch singular
    state, drawn = truth(feeder), np.zeros(feeder.shown + 1)
    drawn[feeder.leg_nodes[:, 0]] = np.abs(feeder.legs.rated)
    loaded = drawn[:-1].reshape(-1, 3).any(1).repeat(3)
    injections = [
        p._replace(sigma=share * (drawn[p.element] or 0.1 * feeder.legs.rated.real.mean()))
        for p in everywhere(feeder, Kind.P_INJ, Kind.Q_INJ)
        if loaded[p.element]
    ]
    points = Points([*(p for p in Metering(feeder).points if p.kind in kinds), *injections])
    scans = [scan_of(points, state, seed=k) for k in range(SCANS)]
    peer, tracking, flat = Peer(feeder, scans[0]), FeederEstimator(feeder), FeederEstimator(feeder, tracking=False)
    peer.load(scans[0])
    tolerances = {method: found for method in PEER_METHODS if (found := peer.tolerance(method))}
    rounds, apart = [], 0.0
    for scan in scans:
        peer.load(scan)
        theirs = [timed(peer.estimate, *each) for each in tolerances.items()]
        ours = [timed(each.estimate, scan) for each in (tracking, flat)]
        rounds.append([np.nan if found is None else seconds for seconds, found in (*ours, *theirs)])
        for _, estimate in ours:
            assert estimate.status == "good"
            apart = max(
                [apart, *(np.abs(estimate.vm_pu - found).max() for _, found in theirs[-1:] if found is not None)]
            )
    tracking_s, flat_s, *peer_s = np.nanmedian(rounds[2:], axis=0)
    print(
        f"{nodes:,} nodes, loads to {share:.0%}: tracking {tracking_s * 1e3:.1f} ms, flat start {flat_s * 1e3:.1f} ms"
    )
    for (method, tolerance), seconds in zip(tolerances.items(), peer_s, strict=True):
        ratios = f"{seconds / tracking_s:.1f} and {seconds / flat_s:.1f} times as fast"
        print(f"  power-grid-model's {method} to {tolerance:.0e}: {seconds * 1e3:.1f} ms; we are {ratios}")
    print(f"  {apart:.0e} pu apart" if tolerances else "  power-grid-model finds no estimate")
    assert apart < max([2e-3, *tolerances.values()])  # a voltmeter's sigma; the peer has no prior on the source


def methods(name, feeder):
    """With the meters of the head and of the reclosers, and 30 % error on each load."""
    metered = {x.id for x in feeder.network.switches if x.kind in ("breaker", "recloser")}
    head = feeder.buses.position[feeder.network.sources[0].bus]
    metered |= {feeder.buses[head], *(feeder.branches[k] for k in feeder.branches_at[head])}
    points = Points([*(p for p in make_points(feeder) if p.sigma and p.rtu in metered), *positions_of(feeder)])
    states, alone = [truth(feeder, error=0.3, seed=k) for k in range(TRIALS)], np.abs(truth(feeder).bus_voltage)
    true = np.abs([state.bus_voltage for state in states])
    print(f"{name}: a power flow on the pseudo-measurements errs by {np.sqrt(np.mean((true - alone) ** 2)):.5f} pu")
    exact = scan_of([*everywhere(feeder, Kind.V, Kind.P_INJ, Kind.Q_INJ), *positions_of(feeder)], states[0], sigma=1e-6)
    for method in METHODS:
        estimator = FeederEstimator(feeder, method=method, tracking=False)
        rounds = [timed(estimator.estimate, scan_of(points, state, seed=k)) for k, state in enumerate(states)]
        errors, sigmas = np.array([e.vm_pu for _, e in rounds]) - true, np.array([e.vm_sigma_pu for _, e in rounds])
        back = np.abs(estimator.estimate(exact).state.voltage - states[0].voltage).max()
        inside, ms = np.mean(np.abs(errors) < 1.96 * sigmas), 1e3 * np.median([seconds for seconds, _ in rounds])
        print(
            f"  {method:<15} {np.sqrt(np.nanmean(errors**2)):.5f} pu; {inside:.1%} in their intervals; {ms:.1f} ms; "
            f"exact readings to {back:.0e} pu"
        )


if __name__ == "__main__":
    if sys.argv[1:2] == ["size"]:
        sys.exit(by_size(int(sys.argv[2])))
    if sys.argv[1:]:
        for name in sys.argv[1:]:
            methods(Path(name).name, load_case(name))
        sys.exit()
    for nodes in SIZES:
        subprocess.run([sys.executable, __file__, "size", str(nodes)], check=True)
    for nodes in SIZES:
        beside_power_grid_model(nodes, 0.3, (Kind.V, Kind.P_FLOW, Kind.Q_FLOW))
    for nodes in SIZES:
        beside_power_grid_model(nodes, 0.01, (Kind.V,))
    methods("feeder", bundled())
