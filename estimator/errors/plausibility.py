"""Whether a fit, and the meters rejected for it, can be believed; or the network is not as modelled, as in a fault."""

from __future__ import annotations

import itertools
import math
from collections import Counter

from ...grid.arrays import Bools, Floats, Ints
from ...grid.runtime.compiled import kernel
from ...grid.telemetry.kinds import Kind
from ..solver.model import MeasurementModel
from ..solver.wls import Fit

AGREE_SIGMAS = 3.0
# So many rejected meters on one branch, or at a bus whose voltmeter is among them, may well be right. The same goes
# for the ammeters at both ends of a branch.
TOO_MANY_ON_A_BRANCH, TOO_MANY_AT_A_BUS = 4, 3


def is_plausible(fit: Fit, errors: list[list[int]]) -> bool:
    model = fit.model
    if _opposed(fit.x, model.ac, model.topology.end_node, fit.seen.known, model.admittances.shift_rad):
        return False
    return not errors or not (_crowded(model, errors) or _corroborated(fit, errors))


def _crowded(model: MeasurementModel, errors: list[list[int]]) -> bool:
    rows = [rows[0] for rows in errors]
    on_branch = Counter(model.row_end[row] % len(model.grid.branches) for row in rows if model.row_end[row] >= 0)
    at_bus = Counter(model.row_bus[row] for row in rows)
    ammeters = {model.row_end[row] for row in rows if model.points[row].kind is Kind.I_FLOW}
    if any(end + len(model.grid.branches) in ammeters for end in ammeters):
        return True
    return max(on_branch.values(), default=0) >= TOO_MANY_ON_A_BRANCH or any(
        at_bus[model.row_bus[row]] >= TOO_MANY_AT_A_BUS for row in rows if model.points[row].kind is Kind.V
    )


def _corroborated(fit: Fit, errors: list[list[int]]) -> bool:
    """Whether a rejected injection and a rejected flow at its bus are off by the same amount, or two frequencies.

    Faulty meters would not agree. Power does leave that way, or an island does run, unknown to the model.
    """
    model, rows, scale = fit.model, [row for rows in errors for row in rows], fit.gain.residual_scale
    for a, b in itertools.permutations(rows, 2):
        pair = (model.points[a].kind, model.points[b].kind)
        of_power = pair in ((Kind.P_INJ, Kind.P_FLOW), (Kind.Q_INJ, Kind.Q_FLOW))
        if (of_power and model.row_bus[a] == model.row_bus[b]) or pair == (Kind.FREQUENCY, Kind.FREQUENCY):
            spread = math.hypot(1 / scale[a], 1 / scale[b]) if scale[a] and scale[b] else 0.0
            if abs(fit.residual[a] - fit.residual[b]) < AGREE_SIGMAS * spread:
                return True
    return False


@kernel
def _opposed(x: Floats, block: Ints, end_node: Ints, known: Bools, shift_rad: Floats) -> bool:
    """Whether a branch has over 90 degrees across it. A bolted fault along it fits the meters as 180 degrees do."""
    for k in range(len(shift_rad)):
        a, b = end_node[k], end_node[len(shift_rad) + k]
        across = x[block[a], 1] - x[block[b], 1] - shift_rad[k]
        if known[a] and known[b] and abs(across) > 1.5 and math.cos(across) < 0.0:
            return True
    return False
