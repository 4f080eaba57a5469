"""Tests whether a fit and its rejected meters can be believed, or the network is not as modelled, as in a fault."""

from __future__ import annotations

import itertools
import math
from collections import Counter

from ...grid.arrays import Bools, Floats, Ints
from ...grid.runtime.compiled import kernel
from ...grid.telemetry.kinds import Kind
from ..solver.model import MeasurementModel
from ..solver.wls import Fit

# Two values agree if they are within so many standard deviations of each other.
AGREE_SIGMAS = 3.0
# So many rejected meters on one branch, or at a bus whose voltmeter is among them, may well be right. The same goes
# for the ammeters at both ends of a branch.
TOO_MANY_ON_A_BRANCH = 4
TOO_MANY_AT_A_BUS = 3
# An angle below this is under 90 degrees, so that its cosine need not be taken.
_SURELY_ACUTE_RAD = 1.5


def is_plausible(fit: Fit, errors: list[list[int]]) -> bool:
    """Return whether the state is one that a grid can be in, and the `errors` look like those of faulty meters."""
    model = fit.model
    end_node = model.topology.end_node
    if _has_reversed_branch(
        fit.x, model.node_blocks, end_node, fit.observability.observable, model.admittances.shift_rad
    ):
        return False
    return not errors or not (_are_clustered(model, errors) or _confirm_each_other(fit, errors))


def _are_clustered(model: MeasurementModel, errors: list[list[int]]) -> bool:
    """Return whether too many of the rejected meters are on one branch or at one bus."""
    rows = [suspects[0] for suspects in errors]
    branch_count = len(model.grid.branches)
    ammeter_ends = {model.row_end[row] for row in rows if model.points[row].kind is Kind.I_FLOW}
    if any(end + branch_count in ammeter_ends for end in ammeter_ends):
        return True
    on_branch = Counter(model.row_end[row] % branch_count for row in rows if model.row_end[row] >= 0)
    if max(on_branch.values(), default=0) >= TOO_MANY_ON_A_BRANCH:
        return True
    at_bus = Counter(model.row_bus[row] for row in rows)
    return any(at_bus[model.row_bus[row]] >= TOO_MANY_AT_A_BUS for row in rows if model.points[row].kind is Kind.V)


def _confirm_each_other(fit: Fit, errors: list[list[int]]) -> bool:
    """Return whether a rejected injection and a rejected flow at its bus are off alike, or two frequencies are.

    Faulty meters would not agree. Power does leave that way, or an island does run, unknown to the model.
    """
    model = fit.model
    scale = fit.gain.residual_scale
    rows = [row for suspects in errors for row in suspects]
    for row, other in itertools.permutations(rows, 2):
        kinds = (model.points[row].kind, model.points[other].kind)
        are_powers = kinds in ((Kind.P_INJ, Kind.P_FLOW), (Kind.Q_INJ, Kind.Q_FLOW))
        if (are_powers and model.row_bus[row] == model.row_bus[other]) or kinds == (Kind.FREQUENCY, Kind.FREQUENCY):
            sigma = math.hypot(1 / scale[row], 1 / scale[other]) if scale[row] and scale[other] else 0.0
            if abs(fit.residual[row] - fit.residual[other]) < AGREE_SIGMAS * sigma:
                return True
    return False


@kernel
def _has_reversed_branch(x: Floats, node_blocks: Ints, end_node: Ints, observable: Bools, shift_rad: Floats) -> bool:
    """Return whether a branch has over 90 degrees across it. A bolted fault on it fits the meters as 180 degrees do."""
    for k in range(len(shift_rad)):
        from_node = end_node[k]
        to_node = end_node[len(shift_rad) + k]
        across = x[node_blocks[from_node], 1] - x[node_blocks[to_node], 1] - shift_rad[k]
        if observable[from_node] and observable[to_node] and abs(across) > _SURELY_ACUTE_RAD and math.cos(across) < 0.0:
            return True
    return False
