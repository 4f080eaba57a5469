"""A suggested redispatch: the control indices give its direction, and the assessments themselves its size."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..grid.arrays import Bools, Floats, Ints
from ..grid.errors import some
from ..grid.powerflow import solve_power_flow
from ..grid.variants import restated
from .assessments.n1 import StaticResult, assess_static
from .assessments.results import Result
from .assessments.study import Study
from .assessments.transient import TransientResult
from .indices import centred, control_indices, normalised, overloads
from .transfer.boundary import movable, ranges_mw

# So many generators are moved each way, at most, and by these shares of all that they could give up or take on.
MOST_MOVED = 4
SIZES = (0.04, 0.08, 0.14, 0.22, 0.33, 0.5, 0.7, 1.0)
FIRST_TRIED = (2, 4, 6, 7)
# A criterion is to be met by so many of its dead bands, so that the alarm clears.
SPARE = 2.0
OVERLOAD = "overload"
MOST_RETRIED = 12

# The assessment, and the contingency or the branch.
Trouble = tuple[str, str]


@dataclass(frozen=True)
class Suggestion:
    """`change_mw` is by generator. It was found to remove the troubles that are `cleared`, and to cause none."""

    change_mw: Floats
    cleared: tuple[Trouble, ...]
    left: tuple[Trouble, ...]
    text: str


def suggest(study: Study, results: Sequence[Result], checks: Sequence[str]) -> Suggestion:
    """For these results of the study, and for its overloads. It is verified by all of `checks`."""
    state, present = study.flow.state, assess_static(study.flow, outages=())
    moving, island, now = movable(state), study.plant.core.machines.island, _troubles([present, *results], SPARE)
    nothing = Suggestion(np.zeros(len(moving)), (), tuple(now), "no redispatch of active power was found to help")
    direction = normalised(centred(overloads(state, present.present), moving, island)) + sum(
        control_indices(study.plant, result, moving) for result in results
    )
    least, most = ranges_mw(state)
    p_mw = state.generation.real * study.grid.base_mva

    @cache
    def trial(k: int) -> tuple[float, Study]:
        """How many of the worst troubles are left at this size."""
        if (change := _moves(direction, p_mw - least, most - p_mw, island, SIZES[k])) is None:
            return math.inf, study
        grid = restated(study.grid, generators={g: {"p_mw": mw} for g, mw in enumerate((p_mw + change).tolist())})
        flow = solve_power_flow(grid, fixed_controls=study.fixed_controls, closed=state.topology.closed)
        after = study.at(flow)
        return (_count(after, results) if flow.converged else math.inf), after

    best = FIRST_TRIED[0]
    for k in FIRST_TRIED if now else ():
        best = k if trial(k)[0] < trial(best)[0] else best
        if not trial(k)[0]:
            break
    if not now or trial(best)[0] >= _count(study, results):
        return nothing
    while best and trial(best - 1)[0] <= trial(best)[0]:
        best -= 1
    after, before = trial(best)[1], set(_troubles([present, *results], 0.0))
    left = _troubles([assess_static(after.flow, outages=()), *(after.check(name, timed=0) for name in checks)], 0.0)
    if left and not set(left) < before:
        return nothing
    cleared = tuple(trouble for trouble in now if trouble not in left)
    change = (after.flow.state.generation.real * study.grid.base_mva - p_mw).round(1) + 0.0
    return Suggestion(change, cleared, tuple(left), _text(study, change, len(cleared), len(left)))


def _count(study: Study, results: Sequence[Result]) -> int:
    again = (_again(study, result) for result in results)
    return len(_troubles([assess_static(study.flow, outages=()), *again], SPARE))


def _moves(direction: Floats, down: Floats, up: Floats, island: Ints, size: float) -> Floats | None:
    """In each island as much goes up as down, by the indices and within each generator's room."""
    change = np.zeros(len(direction))
    for label in np.unique(island[direction != 0]):
        sides = [
            _strongest(sign * direction * (island == label) * (room > 1e-3)) for sign, room in ((1, up), (-1, down))
        ]
        total = size * min(float(room[side].sum()) for side, room in zip(sides, (up, down), strict=True))
        for sign, side, room in zip((1, -1), sides, (up, down), strict=True):
            change[side] = sign * _filled(np.abs(direction[side]), room[side], total)
    return change if change.any() else None


def _strongest(index: Floats) -> Bools:
    return np.asarray((index > 0) & (index.argsort()[::-1].argsort() < MOST_MOVED))


def _filled(weight: Floats, room: Floats, total: float) -> Floats:
    """In proportion to the weights, with what one has no room for passed to the others."""
    share = np.zeros(len(weight))
    for _ in weight:
        if (free := weight * (share < room)).any():
            share = np.minimum(share + (total - share.sum()) * free / free.sum(), room)
    return share


def _again(study: Study, result: Result) -> Result:
    """Only what was in trouble, or nearly so. Faults are made longer by what is to be spared."""
    if isinstance(result, StaticResult):
        worst = [each.outage for each in result.deciding[:MOST_RETRIED]]
        return study.check(result.name, outages=worst)
    if isinstance(result, TransientResult):
        worst = [swing.outage for swing in result.swings if not swing.stable] or [s.outage for s in result.swings[:1]]
        longer = [replace(each, clearing_s=each.clearing_s + SPARE * result.dead_band / 1e3) for each in worst]
        return study.check(result.name, 0, longer[:MOST_RETRIED])
    return study.check(result.name)


def _troubles(results: Iterable[Result], spare: float) -> list[Trouble]:
    found: list[Trouble] = []
    for result in results:
        needed = spare * result.dead_band
        if isinstance(result, StaticResult):
            found += [(OVERLOAD, each.element) for each in result.present if each.kind == OVERLOAD]
            near = (each for each in result.deciding if not each.secure or 100 * (1 - each.severity) < needed)
            found += [(result.name, each.outage.name) for each in near]
        elif isinstance(result, TransientResult):
            near_swings = (swing for swing in result.swings if not swing.stable or swing.margin_ms < needed)
            found += [(result.name, swing.outage.name) for swing in near_swings]
        elif result.margin < needed:
            found.append((result.name, ""))
    return list(dict.fromkeys(found))


def _text(study: Study, change: Floats, cleared: int, left: int) -> str:
    names, order = study.grid.generators.names, np.argsort(-np.abs(change), kind="stable")
    moves = some([f"{names[k]} by {change[k]:+.0f} MW" for k in order if abs(change[k]) >= 0.5], 2 * MOST_MOVED + 1)
    return f"move generators {moves}: " + (
        f"that clears {cleared} of {cleared + left} troubles" if left else "that is secure"
    )
