"""Observability analysis: which states a set of meters determines, and which of its meters nothing checks.

These are questions of structure, so they are put to the generic model. A random state is hidden in exact readings,
and the solver finds again those parts of it that are observable. What it misses lies in the null space.
"""

from __future__ import annotations

from copy import deepcopy
from functools import cached_property

import numpy as np

from ..grid.arrays import Bools, Floats, Ints, best_in_group
from .options import Method
from .solver import kernels
from .solver.model import MeasurementModel
from .solver.rows import AMMETER, ANGLE

# A pivot under this share of its diagonal counts as zero.
ZERO_PIVOT = 1e-10
# Two parts of the generic state that differ by no more than this are equal.
STATE_TOLERANCE = 1e-6
# Critical sets are found from the residuals of so many draws of noise. A row whose residuals are shorter than
# ZERO_RESIDUAL is critical by itself, and rows whose directions differ by no more than SAME_DIRECTION form a set.
NOISE_DRAWS = 4
ZERO_RESIDUAL = 1e-4
SAME_DIRECTION = 1e-5


class Observability:
    """The observable part of the state for one set of available rows.

    Nodes whose angles are all off by the same amount form an observable island, and the largest one in each electrical
    island is solved. Rows that reach beyond it are dropped, and the test is repeated. Ammeters never count, since they
    leave the direction of a flow open. Nor do current phasors in an island without a measured angle.

    `observable` marks the nodes that are solved, and `reference` holds one of them for each island, or -1. `pinned`
    marks the states that are not solved for, and `derivatives` those of each entry that the method uses. A row is
    `relevant` if it depends on no unobservable state, and `active` if it is available too.
    """

    def __init__(self, model: MeasurementModel, available: Bools) -> None:
        self.model = model
        relevant = model.form < AMMETER if model.method is Method.DECOUPLED else np.ones(model.size, np.bool_)
        has_angle = np.zeros(model.topology.island_count, np.bool_)
        has_angle[model.row_island[available & (model.form == ANGLE)]] = True
        relevant &= (model.form <= AMMETER) | has_angle[model.row_island]
        self._counted = available & relevant & (model.form != AMMETER)

        generic = _GenericSolver(model)
        while True:
            missed = generic.missed_state(self._counted & relevant)
            unknown = np.abs(missed) > STATE_TOLERANCE
            groups = _angle_groups(model, missed)
            observable = _in_largest_group(model.topology.island, groups, missed[model.node_blocks, 1])
            has_angle[model.topology.island[observable & unknown[model.node_blocks, 1]]] = False
            unknown[model.node_blocks] = ~observable[:, None]
            reaches_beyond = ((model.form > AMMETER) | (model.form == ANGLE)) & ~has_angle[model.row_island]
            if unknown.any():
                reaches_beyond[model.entry_row[(model.depends_on & unknown[model.rows.column]).any(1)]] = True
            is_settled = not (reaches_beyond & self._counted & relevant).any()
            relevant &= ~reaches_beyond
            if is_settled:
                break

        self.observable = observable
        self.observable_blocks: Ints = model.node_blocks[observable]
        self.reference = _reference_nodes(model, observable)
        # An island without a measured angle holds that of its reference node still.
        unknown[model.node_blocks[self.reference[(self.reference >= 0) & ~has_angle]], 1] = True
        self.pinned = unknown
        self.derivatives: Bools = generic.derivatives & ~unknown[model.rows.column]
        self.relevant = relevant
        self.active: Bools = available & relevant
        self.active_count = int(self.active.sum())
        self.angle_rows = np.flatnonzero(self.active & (model.form == ANGLE))
        self.degrees_of_freedom = self.active_count - int((~unknown).sum())

    @cached_property
    def islands(self) -> Ints:
        """The observable island of each node, or -1 if its voltage is unknown. Those not solved are included."""
        model = self.model
        generic = _GenericSolver(model)
        rows = self._counted.copy()
        group_of_block = np.full(len(model.flat_start), -1)
        while True:
            group = _angle_groups(model, generic.missed_state(rows))
            # Each node of unknown voltage is a group of its own, and -1 is left for the blocks that are not nodes.
            group_of_block[model.node_blocks] = np.where(group < 0, -2 - np.arange(len(group)), group)
            entry_group = group_of_block[model.rows.column]
            row_group = entry_group[np.minimum(model.rows.start[model.entry_row], len(entry_group) - 1)]
            is_in_other_group = (entry_group != row_group) & (entry_group != -1) & ~model.is_dc_row[model.entry_row]
            spanning_rows = model.entry_row[is_in_other_group]
            if not rows[spanning_rows].any():
                return group
            rows[spanning_rows] = False

    @cached_property
    def critical_sets(self) -> list[list[int]]:
        """The sets of meters whose residuals always go together, so that losing one leaves the others critical.

        Whatever the noise, their normalised residuals are equal in size.
        """
        model = self.model
        rows = self._counted & self.relevant
        generic = _GenericSolver(model)
        generic.factorise(rows)
        residuals = np.random.default_rng(1).standard_normal((NOISE_DRAWS, model.size))
        # The second pass takes out the rounding of the first.
        for _ in range(2):
            for draw in residuals:
                generic.project(rows, draw)
        length = np.linalg.norm(residuals, axis=0)
        redundant = np.flatnonzero((rows & (length > ZERO_RESIDUAL))[: len(model.points)])
        direction = np.abs(residuals[:, redundant] / length[redundant])
        order = np.argsort(direction[0])
        starts = np.flatnonzero(np.abs(np.diff(direction[:, order])).max(0, initial=0) > SAME_DIRECTION) + 1
        edges = np.r_[0, starts, len(order)]
        sets = (redundant[order[edges[k] : edges[k + 1]]] for k in np.flatnonzero(np.diff(edges) > 1))
        return sorted(sorted(members.tolist()) for members in sets)


class _GenericSolver:
    """Linear least squares on the generic model, with unit weights.

    It has scratch space of its own, as another thread may be solving the real model when a question is put.
    """

    def __init__(self, model: MeasurementModel) -> None:
        self._model = model
        self.derivatives = model.method_derivatives()
        self._hidden_state = np.random.default_rng(0).uniform(1, 2, model.flat_start.shape)
        self._jacobian, self._factors = model.new_matrices()
        self._scratch = deepcopy(model.scratch)

    def factorise(self, rows: Bools) -> None:
        """Factorise the gain matrix of these rows, holding still the states whose pivots are zero."""
        model = self._model
        self._factors[:] = 0
        kernels.linearise(
            rows=model.generic,
            pattern=model.pattern,
            scratch=self._scratch,
            x=model.generic_start,
            knee=np.ones(model.size),
            derivatives=self.derivatives,
            weight=rows.astype(np.float64),
            pivot_floor=ZERO_PIVOT,
            jacobian=self._jacobian,
            gain=self._factors,
        )

    def project(self, rows: Bools, residual: Floats) -> Floats:
        """Return the state that best fits `residual` on the factorised rows, and subtract what that explains."""
        kernels.project(
            rows=self._model.generic,
            pattern=self._model.pattern,
            jacobian=self._jacobian,
            gain=self._factors,
            weight=rows.astype(np.float64),
            residual=residual,
            step=self._scratch.step,
        )
        return self._scratch.step

    def missed_state(self, rows: Bools) -> Floats:
        """Return the part of the hidden state that exact readings of these rows do not give back."""
        model = self._model
        self.factorise(rows)
        entry_terms = np.einsum("ij,ij->i", self._jacobian, self._hidden_state[model.rows.column])
        readings = np.bincount(model.entry_row, entry_terms, model.size).astype(np.float64)
        missed = self._hidden_state.copy()
        # The second pass takes out the rounding of the first.
        for _ in range(2):
            missed -= self.project(rows, readings)
        return missed


def _angle_groups(model: MeasurementModel, missed: Floats) -> Ints:
    """Label the live nodes of known voltage that share an island and an offset of their angles. The others get -1."""
    topology = model.topology
    missed_voltage, offset = missed[model.node_blocks].T
    nodes = np.flatnonzero(topology.live & (np.abs(missed_voltage) <= STATE_TOLERANCE))
    nodes = nodes[np.lexsort((offset[nodes], topology.island[nodes]))]
    has_new_offset = np.diff(offset[nodes], prepend=np.inf) ** 2 > STATE_TOLERANCE**2
    has_new_island = np.diff(topology.island[nodes], prepend=-1) != 0
    group = np.full(topology.node_count, -1)
    group[nodes] = np.cumsum(has_new_offset | has_new_island) - 1
    return group


def _in_largest_group(island: Ints, group: Ints, offset: Floats) -> Bools:
    """Return which nodes are in the largest group of their island. Of equals, that with measured angles wins."""
    size = np.bincount(group + 1)[group + 1] + 0.5 * (np.abs(offset) <= STATE_TOLERANCE)
    best = best_in_group(island, np.where(group >= 0, size, -1.0), int(island.max()) + 1)
    return np.asarray((group >= 0) & (group == group[best[island]]))


def _reference_nodes(model: MeasurementModel, observable: Bools) -> Ints:
    """Return an observable node of each island, or -1: the power flow's reference, or a slack bus, or any bus."""
    topology = model.topology
    merit = np.zeros(topology.node_count)
    merit[topology.bus_node] = 1 + model.grid.slack
    merit[topology.reference_bus >= 0] = 3
    reference = best_in_group(topology.island, np.where(observable, merit, -1.0), topology.island_count)
    reference[~observable[reference]] = -1
    return reference
