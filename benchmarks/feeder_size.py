"""The feeder estimator's time and memory by size, on generated feeders whose loads move by 5 % from scan to scan."""

import multiprocessing

from gridloop.estimator import FeederEstimator
from gridloop.grid import make_points
from support.feeders import bundled, generated, scan_of, truth

from .harness import IN_STEP, Row, Timed, holds, peak_mb, race, timed

SIZES, SCANS = (1_000, 10_000, 100_000), 10


def measure(nodes):
    """A tracking scan, one from a flat start, the memory that the feeder adds, and the memory in all."""
    FeederEstimator(bundled()).estimate(scan_of(make_points(bundled()), truth(bundled())))
    before, feeder = peak_mb(), generated(nodes)
    points = make_points(feeder)
    scans = [scan_of(points, truth(feeder, error=0.05, seed=k), seed=k) for k in range(SCANS)]

    def series(estimator):
        def turn(scan):
            seconds, estimate = timed(estimator.estimate, scan)
            return Timed(seconds, estimate.status == "good")

        return race(scans, turn)[0]

    tracking, whole = series(FeederEstimator(feeder)), peak_mb()
    return tracking, series(FeederEstimator(feeder, tracking=False)), whole - before, whole


def run():
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:  # a peak for each size
        tracking, flat, grown, whole = zip(*pool.map(measure, SIZES, 1), strict=True)
    for start, sides in (("tracking", tracking), ("flat start", flat)):
        for nodes, own in zip(SIZES, sides, strict=True):
            good, under = holds("all good", all(own.answers)), 1 if (start, nodes) == ("tracking", SIZES[-1]) else None
            yield Row(f"A scan, {nodes:,} nodes, {start}", own.seconds, under=under, agreement=good)
    yield Row(f"Memory, {SIZES[-1]:,} nodes", whole[-1], "MB", under=2000)
    for what, costs in (("Time", [own.seconds for own in tracking]), ("Memory", grown)):
        growth = costs[-1] / costs[-2] * SIZES[-2] / SIZES[-1]
        yield Row(f"{what} a node at {SIZES[-1]:,} over that at {SIZES[-2]:,}", growth, "x", under=IN_STEP)
