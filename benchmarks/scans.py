"""Scans of the MATPOWER cases, for the estimator's benchmarks."""

from gridloop.emulator import Instruments
from gridloop.grid import Kind, solve_power_flow, true_values
from gridloop.grid.telemetry.points import Points
from support.grids import points_of

# V and the injections at every bus, and the flows at both ends of every branch.
KINDS = (Kind.V, Kind.P_INJ, Kind.Q_INJ, Kind.P_FLOW, Kind.Q_FLOW)


def scans_of(grid, count, kinds=KINDS):
    """Of one state, each with new noise."""
    points = Points(point for point in points_of(grid) if point.kind in kinds)
    true = true_values(points, solve_power_flow(grid).state)
    return [Instruments(points, seed=1).read(k, k / 10, true) for k in range(count)]
