"""Which states a set of meters determines, and which of its meters nothing checks.

These are questions of structure, so they are put to the generic model: a random state is hidden in exact readings,
and the solver finds those parts of it again that are observable. The rest lies in the null space.
"""

from __future__ import annotations

from copy import deepcopy
from functools import cached_property

import numpy as np

from ..grid.arrays import Bools, Floats, Ints, best_in_group
from .options import Method
from .solver import kernels
from .solver.model import MeasurementModel

ZERO_PIVOT = 1e-10
SAME = 1e-6


class Observability:
    """Nodes whose angles are all off by the same amount form an observable island, and the largest one in each
    electrical island is solved. Rows that reach beyond it are dropped, and the test is repeated.

    `known` marks its nodes, and `reference` holds one of them for each island, or -1. `pinned` states are not solved
    for, and `keep` marks the derivatives that the method uses. A row is `relevant` if it depends on no unknown state.
    Ammeters never count, since they leave the direction of a flow open. Nor do current phasors without an angle.
    """

    def __init__(self, model: MeasurementModel, available: Bools) -> None:
        self.model, topology, column = model, model.topology, model.rows.column
        self._used = model.derivatives()
        self._hidden = np.random.default_rng(0).uniform(1, 2, model.flat_start.shape)
        self._allocate()
        relevant = model.form < kernels.AMMETER if model.method is Method.DECOUPLED else np.ones(model.size, np.bool_)
        timed = np.zeros(topology.islands, np.bool_)
        timed[model.row_island[available & (model.form == kernels.ANGLE)]] = True
        relevant &= (model.form <= kernels.AMMETER) | timed[model.row_island]
        self._counted = counted = available & relevant & (model.form != kernels.AMMETER)
        while True:
            missed = self._missed(counted & relevant)
            unknown = np.abs(missed) > SAME
            known = _largest_groups(topology.island, self._groups(missed), missed[model.ac, 1])
            timed[topology.island[known & unknown[model.ac, 1]]] = False
            unknown[model.ac] = ~known[:, None]
            reaching = (model.form > kernels.AMMETER) | (model.form == kernels.ANGLE)
            reaching &= ~timed[model.row_island]
            if unknown.any():
                reaching[model.entry_row[(model.depends & unknown[column]).any(1)]] = True
            settled = not (reaching & counted & relevant).any()
            relevant &= ~reaching
            if settled:
                break
        del self._jacobian, self._factors, self._scratch

        merit = np.zeros(topology.size)
        merit[topology.bus_node] = 1 + model.grid.slack
        merit[topology.reference_bus >= 0] = 3
        reference = best_in_group(topology.island, np.where(known, merit, -1.0), topology.islands)
        reference[~known[reference]] = -1
        unknown[model.ac[reference[(reference >= 0) & ~timed]], 1] = True
        self.known, self.reference, self.pinned, self.relevant = known, reference, unknown, relevant
        self.active: Bools = available & relevant
        self.keep: Bools = self._used & ~unknown[column]
        self.known_blocks: Ints = model.ac[known]
        self.angle_rows = np.flatnonzero(self.active & (model.form == kernels.ANGLE))
        self.count = int(self.active.sum())
        self.freedom = self.count - int((~unknown).sum())

    @cached_property
    def islands(self) -> Ints:
        """The observable island of each node, or -1 if its voltage is unknown. Those not solved are included."""
        model, rows = self.model, self._counted.copy()
        self._allocate()
        group_of_block = np.full(len(model.flat_start), -1)
        while True:
            group = self._groups(self._missed(rows))
            group_of_block[model.ac] = np.where(group < 0, -2 - np.arange(len(group)), group)
            own = group_of_block[model.rows.column]
            first = own[np.minimum(model.rows.start[model.entry_row], len(own) - 1)]
            spanning = model.entry_row[(own != first) & (own != -1) & ~model.on_dc[model.entry_row]]
            if not rows[spanning].any():
                return group
            rows[spanning] = False

    @cached_property
    def critical_sets(self) -> list[list[int]]:
        """Meters whose residuals always go together, so that losing one leaves the others critical.

        Whatever the noise, their normalised residuals are equal in size.
        """
        model, rows = self.model, self._counted & self.relevant
        self._allocate()
        self._missed(rows)
        draws = np.random.default_rng(1).standard_normal((4, model.size))
        for draw in (*draws, *draws):
            self._project(rows, draw)
        length = np.linalg.norm(draws, axis=0)
        checked = np.flatnonzero((rows & (length > 1e-4))[: len(model.points)])
        direction = np.abs(draws[:, checked] / length[checked])
        order = np.argsort(direction[0])
        starts = np.flatnonzero(np.abs(np.diff(direction[:, order])).max(0, initial=0) > 1e-5) + 1
        edges = np.r_[0, starts, len(order)]
        sets = (checked[order[edges[k] : edges[k + 1]]] for k in np.flatnonzero(np.diff(edges) > 1))
        return sorted(sorted(each.tolist()) for each in sets)

    def _allocate(self) -> None:
        """Its own scratch too, as another thread may be solving the model when a question is put."""
        self._jacobian, self._factors = self.model.new_matrices()
        self._scratch = deepcopy(self.model.scratch)

    def _project(self, rows: Bools, residual: Floats) -> Floats:
        model, step = self.model, self._scratch.step
        kernels.project(
            model.generic, model.pattern, self._jacobian, self._factors, rows.astype(np.float64), residual, step
        )
        return step

    def _missed(self, rows: Bools) -> Floats:
        """What these rows leave of the hidden state."""
        model, self._factors[:] = self.model, 0
        arrays = (np.ones(model.size), self._used, rows.astype(np.float64), ZERO_PIVOT, self._jacobian, self._factors)
        kernels.linearise(model.generic, model.pattern, self._scratch, model.generic_start, *arrays)
        parts = np.einsum("ij,ij->i", self._jacobian, self._hidden[model.rows.column])
        readings, missed = np.bincount(model.entry_row, parts, model.size).astype(np.float64), self._hidden.copy()
        for _ in range(2):
            missed -= self._project(rows, readings)
        return missed

    def _groups(self, missed: Floats) -> Ints:
        """Label the live nodes with a known voltage that share an island and an offset of their angles."""
        topology, (voltage, offset) = self.model.topology, missed[self.model.ac].T
        nodes = np.flatnonzero(topology.live & (np.abs(voltage) <= SAME))
        nodes = nodes[np.lexsort((offset[nodes], topology.island[nodes]))]
        starts = (np.diff(offset[nodes], prepend=np.inf) ** 2 > SAME**2) | (
            np.diff(topology.island[nodes], prepend=-1) != 0
        )
        group = np.full(topology.size, -1)
        group[nodes] = np.cumsum(starts) - 1
        return group


def _largest_groups(island: Ints, group: Ints, offset: Floats) -> Bools:
    """Of equals, the one whose angles are measured."""
    size = np.bincount(group + 1)[group + 1] + 0.5 * (np.abs(offset) <= SAME)
    best = best_in_group(island, np.where(group >= 0, size, -1.0), int(island.max()) + 1)
    return np.asarray((group >= 0) & (group == group[best[island]]))
