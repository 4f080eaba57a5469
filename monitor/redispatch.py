"""Suggests a redispatch. The control indices give its direction, and the assessments themselves give its size."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..grid.arrays import Bools, Floats, Ints
from ..grid.errors import list_some
from ..grid.powerflow import solve_power_flow
from ..grid.variants import with_changed_records
from .assessments.n1 import StaticResult, assess_static
from .assessments.results import Result
from .assessments.study import Study
from .assessments.transient import TransientResult
from .indices import centred, control_indices, normalised, overloads
from .transfer.boundary import movable, ranges_mw

# At most so many generators are moved in each direction.
MAX_MOVED = 4
# The sizes of a redispatch, as shares of all that those generators could give up or take on.
SIZES = (0.04, 0.08, 0.14, 0.22, 0.33, 0.5, 0.7, 1.0)
# The indices into `SIZES` of the first, coarse pass.
FIRST_TRIED = (2, 4, 6, 7)
# A criterion is to be met by so many of its dead bands, so that the alarm clears.
SPARE_DEAD_BANDS = 2.0
OVERLOAD = "overload"
# The trial of one size studies at most so many contingencies of each assessment.
MAX_RECHECKED = 12
# A smaller move is not worth a command.
MIN_MOVE_MW = 0.5

# The assessment that fails, and the contingency or the branch.
Problem = tuple[str, str]


@dataclass(frozen=True)
class Suggestion:
    """A change of each generator's output, which was found to remove the `cleared` problems and to cause none."""

    change_mw: Floats
    cleared: tuple[Problem, ...]
    left: tuple[Problem, ...]
    text: str


def suggest(study: Study, results: Sequence[Result], checks: Sequence[str]) -> Suggestion:
    """Suggest a redispatch for these results of the study and for its overloads, verified by all of `checks`."""
    state = study.flow.state
    base_case = assess_static(study.flow, outages=())
    moving = movable(state)
    island = study.plant.core.machines.island
    problems = _problems([base_case, *results], SPARE_DEAD_BANDS)
    no_suggestion = Suggestion(
        np.zeros(len(moving)), (), tuple(problems), "no redispatch of active power was found to help"
    )
    direction = normalised(centred(overloads(state, base_case.present), moving, island)) + sum(
        control_indices(study.plant, result, moving) for result in results
    )
    min_mw, max_mw = ranges_mw(state)
    p_mw = state.generation.real * study.grid.base_mva

    @cache
    def trial(k: int) -> tuple[float, Study]:
        """Return how many of the worst problems are left at the size `SIZES[k]`, and the study of that dispatch."""
        change_mw = _moves(direction, p_mw - min_mw, max_mw - p_mw, island, SIZES[k])
        if change_mw is None:
            return math.inf, study
        grid = with_changed_records(
            study.grid, generators={unit: {"p_mw": mw} for unit, mw in enumerate((p_mw + change_mw).tolist())}
        )
        flow = solve_power_flow(grid, fixed_controls=study.fixed_controls, closed=state.topology.closed)
        after = study.at(flow)
        return (_count_problems(after, results) if flow.converged else math.inf), after

    if not problems:
        return no_suggestion
    best = FIRST_TRIED[0]
    for k in FIRST_TRIED:
        if trial(k)[0] < trial(best)[0]:
            best = k
        if trial(k)[0] == 0:
            break
    if trial(best)[0] >= _count_problems(study, results):
        return no_suggestion
    # Take the smallest size that does as well, and verify it in full.
    while best and trial(best - 1)[0] <= trial(best)[0]:
        best -= 1
    after = trial(best)[1]
    before = set(_problems([base_case, *results], 0.0))
    left = _problems([assess_static(after.flow, outages=()), *(after.check(name, cct_count=0) for name in checks)], 0.0)
    if left and not set(left) < before:
        return no_suggestion
    cleared = tuple(problem for problem in problems if problem not in left)
    change_mw = (after.flow.state.generation.real * study.grid.base_mva - p_mw).round(1) + 0.0
    return Suggestion(change_mw, cleared, tuple(left), _describe(study, change_mw, len(cleared), len(left)))


def _count_problems(study: Study, results: Sequence[Result]) -> int:
    """Return how many overloads there are, plus how many of the problems of `results` remain in this study."""
    rechecked = (_recheck(study, result) for result in results)
    return len(_problems([assess_static(study.flow, outages=()), *rechecked], SPARE_DEAD_BANDS))


def _moves(direction: Floats, room_down_mw: Floats, room_up_mw: Floats, island: Ints, size: float) -> Floats | None:
    """Return each generator's change in MW, or None if none can move.

    In each island as much goes up as down, in proportion to the indices and within each generator's room.
    """
    change = np.zeros(len(direction))
    for label in np.unique(island[direction != 0]):
        wanted = direction * (island == label)
        raised = _strongest(wanted * (room_up_mw > 1e-3))
        lowered = _strongest(-wanted * (room_down_mw > 1e-3))
        total = size * min(float(room_up_mw[raised].sum()), float(room_down_mw[lowered].sum()))
        change[raised] = _share_within_room(np.abs(direction[raised]), room_up_mw[raised], total)
        change[lowered] = -_share_within_room(np.abs(direction[lowered]), room_down_mw[lowered], total)
    return change if change.any() else None


def _strongest(index: Floats) -> Bools:
    """Select the `MAX_MOVED` generators with the largest positive index."""
    return np.asarray((index > 0) & (index.argsort()[::-1].argsort() < MAX_MOVED))


def _share_within_room(weight: Floats, room: Floats, total: float) -> Floats:
    """Share a total in proportion to the weights, passing on to the others what one has no room for."""
    share = np.zeros(len(weight))
    for _ in weight:
        free = weight * (share < room)
        if free.any():
            share = np.minimum(share + (total - share.sum()) * free / free.sum(), room)
    return share


def _recheck(study: Study, result: Result) -> Result:
    """Repeat an assessment for only the contingencies that failed, or nearly did.

    Faults are made longer by the margin that is to be spared.
    """
    if isinstance(result, StaticResult):
        worst = [item.outage for item in result.deciding[:MAX_RECHECKED]]
        return study.check(result.name, outages=worst)
    if isinstance(result, TransientResult):
        unstable = [swing for swing in result.swings if not swing.stable]
        worst = [swing.outage for swing in unstable or result.swings[:1]]
        longer = [
            replace(item, clearing_s=item.clearing_s + SPARE_DEAD_BANDS * result.dead_band / 1e3) for item in worst
        ]
        return study.check(result.name, cct_count=0, outages=longer[:MAX_RECHECKED])
    return study.check(result.name)


def _problems(results: Iterable[Result], spare_dead_bands: float) -> list[Problem]:
    """Return the overloads, and whatever fails or passes by less than so many dead bands."""
    problems: list[Problem] = []
    for result in results:
        needed = spare_dead_bands * result.dead_band
        if isinstance(result, StaticResult):
            problems += [(OVERLOAD, item.element) for item in result.present if item.kind == OVERLOAD]
            near = (item for item in result.deciding if not item.secure or 100 * (1 - item.severity) < needed)
            problems += [(result.name, item.outage.name) for item in near]
        elif isinstance(result, TransientResult):
            near_swings = (swing for swing in result.swings if not swing.stable or swing.margin_ms < needed)
            problems += [(result.name, swing.outage.name) for swing in near_swings]
        elif result.margin < needed:
            problems.append((result.name, ""))
    return list(dict.fromkeys(problems))


def _describe(study: Study, change: Floats, cleared: int, left: int) -> str:
    names = study.grid.generators.names
    order = np.argsort(-np.abs(change), kind="stable")
    moves = [f"{names[k]} by {change[k]:+.0f} MW" for k in order if abs(change[k]) >= MIN_MOVE_MW]
    effect = f"that clears {cleared} of {cleared + left} troubles" if left else "that is secure"
    return f"move generators {list_some(moves, 2 * MAX_MOVED + 1)}: {effect}"
