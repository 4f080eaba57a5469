"""A live round of the monitor, the sparse modes beside our own dense ones, and the transfer capability."""

from gridloop.emulator import Plant
from gridloop.monitor import transfer_capability
from gridloop.monitor.assessments.modal import assess_modes
from gridloop.monitor.live.assessor import Assessor
from gridloop.scenarios.run.offline import estimated_operating_point
from support.grids import case

from .harness import Row, race, timed, within

ASSESSMENTS = ("n-1", "transient", "voltage", "modes")


def live_round():
    """From an estimate, on one core."""
    assessor = Assessor(grid := case("itaipu40"))
    snapshots = [estimated_operating_point(grid, seed) for seed in range(4)]
    (own,) = race(snapshots, lambda taken: timed(lambda: [assessor.run(name, taken) for name in ASSESSMENTS]))
    return Row("All four assessments of `itaipu40`", own.seconds, under=5)


def modes():
    plant = Plant(case("case1354pegase"))
    own, dense = (assess_modes(plant, sparse=method) for method in (True, False))
    same = within(abs(own.eigenvalues[0] - dense.eigenvalues[0]), 1e-5, "/s")
    return Row(
        f"Modes of {own.states:,} states", own.compute_s, "s", "our dense method", dense.compute_s, agreement=same
    )


def run():
    yield live_round()
    yield modes()
    for method in ("simple", "fuzzy"):
        found = transfer_capability(case("north-northeast205"), method)
        yield Row(f"Transfer capability, 205 buses, {method}", found.compute_s, under=60)
