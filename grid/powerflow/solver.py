"""The entry points of the power flow. They try one or two starts, and keep the best result."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import overload

import numpy as np

from ..arrays import Bools
from ..feeder.flow import FeederFlow, solve_feeder
from ..feeder.model import Feeder
from ..model import Grid
from ..topology import Topology
from .outer_loops import OuterLoops
from .result import PowerFlow, failed_flow

# A solution with a voltage under this is taken only if no other start finds a better one.
DOUBTFUL_PU = 0.6
# The same holds after an outage for a solution whose lowest voltage has fallen by more than this.
DOUBTFUL_FALL_PU = 0.1

_ALL_DEAD = "no bus is live, as no generator is connected to one"


@overload
def solve_power_flow(
    grid: Grid,
    *,
    q_limits: bool = True,
    fixed_controls: bool = False,
    flat_start: bool = False,
    closed: Bools | None = None,
) -> PowerFlow: ...
@overload
def solve_power_flow(
    grid: Feeder, *, q_limits: bool = True, fixed_controls: bool = False, flat_start: bool = False
) -> FeederFlow: ...
def solve_power_flow(
    grid: Grid | Feeder,
    *,
    q_limits: bool = True,
    fixed_controls: bool = False,
    flat_start: bool = False,
    closed: Bools | None = None,
) -> PowerFlow | FeederFlow:
    """Solve the power flow of every live island.

    `q_limits` applies the reactive limits of generators and injections. `fixed_controls` keeps taps, phase shifters
    and switched shunts as the case stores them. `flat_start` passes over the stored voltages; a feeder stores none, so
    its start is always flat. `closed` replaces the switch positions.
    """
    if isinstance(grid, Feeder):
        return solve_feeder(grid, q_limits=q_limits, fixed_controls=fixed_controls)
    topology = Topology(grid, grid.closed if closed is None else closed)
    if not len(topology.generator_node):
        return failed_flow("the case has no generator")
    # A generator behind its open breaker is a live island of its own, with nothing to solve.
    if not topology.live[np.r_[topology.bus_node, topology.end_node, topology.load_node]].any():
        return failed_flow(_ALL_DEAD)
    has_stored_solution = grid.stored_va_rad[~grid.slack].any()
    warm_starts = (True, False) if has_stored_solution and not flat_start else (False,)
    attempts = (
        OuterLoops(topology, q_limits=q_limits, fixed_controls=fixed_controls).run(from_stored=warm)
        for warm in warm_starts
    )
    return _best_attempt(attempts, DOUBTFUL_PU)


def solve_from(
    before: PowerFlow, topology: Topology, *, q_limits: bool, fixed_controls: bool, warm_starts: Sequence[bool]
) -> PowerFlow:
    """Solve the power flow after equipment is lost, with the taps and shunts starting as they were `before`.

    `warm_starts` has an entry for each attempt, which says whether the voltages start as they were too.
    """
    if not topology.live[topology.bus_node].any():
        return failed_flow(_ALL_DEAD)
    attempts = (
        OuterLoops(topology, q_limits=q_limits, fixed_controls=fixed_controls, before=before).run(from_stored=warm)
        for warm in warm_starts
    )
    return _best_attempt(attempts, _lowest_voltage(before) - DOUBTFUL_FALL_PU)


def operating_point(grid: Grid) -> PowerFlow:
    """Return the power flow from which the plant starts.

    The plant has no reactive limits in time, so they are left off here if there is a solution only without them.
    """
    flow = solve_power_flow(grid)
    if flow.converged:
        return flow
    unlimited = solve_power_flow(grid, q_limits=False)
    if not unlimited.converged:
        return flow
    note = f"Reactive limits are left off, as the power flow fails: {flow.failure}."
    return replace(unlimited, notes=(note, *unlimited.notes))


def _best_attempt(attempts: Iterator[PowerFlow], doubtful_pu: float) -> PowerFlow:
    """Make attempts until one has every voltage above `doubtful_pu`, and return the best with the iterations of all.

    The best is the one whose lowest voltage is highest, and of equals the last.
    """
    flows: list[PowerFlow] = []
    with np.errstate(all="ignore"):
        for flow in attempts:
            flows.append(flow)
            if _lowest_voltage(flow) > doubtful_pu:
                break
    best = max(reversed(flows), key=_lowest_voltage)
    return replace(best, iterations=sum(flow.iterations for flow in flows))


def _lowest_voltage(flow: PowerFlow) -> float:
    """Return the lowest voltage of a live node, or zero if there is no solution."""
    if flow.solution is None:
        return 0.0
    return float(np.abs(flow.solution.voltage[flow.solution.topology.live]).min())
