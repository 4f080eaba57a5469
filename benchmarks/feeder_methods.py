"""The feeder estimators beside a power flow on the pseudo-measurements, on `feeder` or on the cases that are named.

They have the meters of the head and of the reclosers, and each load is off by a deviation of 30 %.
"""

from pathlib import Path

import numpy as np

from gridloop.estimator import FeederEstimator
from gridloop.grid import Kind, load_case, make_points
from gridloop.grid.telemetry.points import Points
from support.feeders import everywhere, positions_of, scan_of, truth

from .harness import Row, race, timed, within

METHODS, TRIALS = ("wls", "sweep", "branch-current", "admittance"), 300


def compare(name, feeder):
    metered = {x.id for x in feeder.network.switches if x.kind in ("breaker", "recloser")}
    head = feeder.buses.position[feeder.network.sources[0].bus]
    metered |= {feeder.buses[head], *(feeder.branches[k] for k in feeder.branches_at[head])}
    points = Points([*(p for p in make_points(feeder) if p.sigma and p.rtu in metered), *positions_of(feeder)])
    states = [truth(feeder, error=0.3, seed=k) for k in range(TRIALS)]
    true, scans = np.abs([s.bus_voltage for s in states]), [scan_of(points, s, seed=k) for k, s in enumerate(states)]
    alone = np.sqrt(np.mean((true - np.abs(truth(feeder).bus_voltage)) ** 2))
    exact = scan_of([*everywhere(feeder, Kind.V, Kind.P_INJ, Kind.Q_INJ), *positions_of(feeder)], states[0], sigma=1e-6)
    estimators = [FeederEstimator(feeder, method=method, tracking=False) for method in METHODS]
    sides = race(scans, *(lambda scan, each=each: timed(each.estimate, scan) for each in estimators), warm_up=0)
    for method, estimator, own in zip(METHODS, estimators, sides, strict=True):
        errors, sigmas = [e.vm_pu for e in own.answers] - true, np.array([e.vm_sigma_pu for e in own.answers])
        back = within(np.abs(estimator.estimate(exact).state.voltage - states[0].voltage).max(), 1e-6)
        yield Row(f"{name}, `{method}`: rms error", np.sqrt(np.nanmean(errors**2)), "pu", "a power flow", alone)
        yield Row("True values in their 95 % intervals", 100 * np.mean(np.abs(errors) < 1.96 * sigmas), "%")
        yield Row("A scan; and the state from exact readings", own.seconds, agreement=back)


def run(cases):
    for name in cases or ["feeder"]:
        yield from compare(Path(name).name, load_case(name))
