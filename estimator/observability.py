"""Which states a set of meters determines."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..grid.arrays import Bools, Floats, Ints, best_in_group
from . import kernels
from .model import MeasurementModel

ZERO_PIVOT = 1e-10
SAME = 1e-6


@dataclass(frozen=True)
class Observability:
    """`known` marks the observable nodes, and `reference` holds one of them for each island, or -1.

    `pinned` states are not solved for. A row is `relevant` if it depends on no unknown state.
    """

    known: Bools
    reference: Ints
    pinned: Bools
    relevant: Bools


def analyse(model: MeasurementModel, available: Bools) -> Observability:
    """Hide a random state in exact readings of the generic model, and see which parts of it the solver finds again.

    The rest lies in the null space. Nodes whose angles are all off by the same amount form an observable island, and
    the largest one in each electrical island is solved. Rows that reach beyond it are dropped, and the test is
    repeated. Ammeters never count, since they leave the direction of a flow open.
    """
    topology, rows, work = model.topology, model.generic, model.new_work()
    hidden = np.random.default_rng(0).uniform(1, 2, model.flat_start.shape)
    nothing, ammeter = np.zeros(hidden.shape, np.bool_), model.form == kernels.AMMETER
    counted, relevant = available & ~ammeter, np.ones(model.size, np.bool_)
    while True:
        weight = (counted & relevant).astype(np.float64)
        kernels.linearise(
            rows, model.pattern, model.generic_start, np.ones(model.size), nothing, weight, ZERO_PIVOT, work
        )
        readings = np.bincount(model.entry_row, (work.jacobian * hidden[rows.column]).sum(1), model.size).astype(
            np.float64
        )
        missed = hidden.copy()
        for _ in range(2):
            kernels.project(rows, model.pattern, weight, readings, work)
            missed -= work.step
        unknown = np.abs(missed) > SAME
        known = _largest_groups(topology.island, missed[model.ac, 1], topology.live & ~unknown[model.ac, 0])
        unknown[model.ac] = ~known[:, None]
        depends = (np.abs(work.jacobian) > 0) | ammeter[model.entry_row, None]
        reaching = np.zeros(model.size, np.bool_)
        reaching[model.entry_row[(depends & unknown[rows.column]).any(1)]] = True
        settled = not (reaching & counted & relevant).any()
        relevant &= ~reaching
        if settled:
            break

    grid, merit = model.grid, np.zeros(topology.size)
    merit[topology.bus_node] = 1 + grid.slack
    merit[topology.reference_bus >= 0] = 3
    reference = best_in_group(topology.island, np.where(known, merit, -1.0), topology.islands)
    reference[~known[reference]] = -1
    unknown[model.ac[reference[reference >= 0]], 1] = True
    return Observability(known, reference, unknown, relevant)


def _largest_groups(island: Ints, offset: Floats, eligible: Bools) -> Bools:
    """In each island, the largest group of eligible nodes that share an offset."""
    nodes = np.flatnonzero(eligible)
    nodes = nodes[np.lexsort((offset[nodes], island[nodes]))]
    starts = (np.diff(offset[nodes], prepend=np.inf) ** 2 > SAME**2) | (np.diff(island[nodes], prepend=-1) != 0)
    group = np.cumsum(starts) - 1
    best = best_in_group(island[nodes[starts]], np.bincount(group).astype(np.float64), int(island.max()) + 1)
    chosen = np.zeros(len(island), np.bool_)
    chosen[nodes[np.isin(group, best)]] = True
    return chosen
