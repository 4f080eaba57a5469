"""The secure transfer capability: optimise, check, constrain, and again; then search the last gap.

The iteration is that of T. M. L. de Assis, D.Sc. thesis, COPPE/UFRJ, 2007, chapter 3. The search is not.
"""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from ...grid.cases import Model, balanced
from ...grid.errors import InputError, NoSolutionError, unknown
from ...grid.model import Grid
from ...grid.powerflow import PowerFlow, operating_point, solve_power_flow
from ..assessments.contingencies import listed
from ..assessments.results import Progress, quiet
from ..assessments.study import Study, with_ratings
from ..assessments.transient import FEW, TransientResult
from ..indices import control_indices
from .boundary import Boundary
from .fuzzy import new_limits, redispatch_factors_pct
from .opf import Bounds, OptimalPowerFlow
from .program import need_extra
from .trials import DYNAMIC, Phase, Transfer, Trial

METHODS = ("simple", "fuzzy")
MAX_ITERATIONS, MAX_SEARCHES = 60, 10
# Shares of the way from the lowest transfer to the static limit: the least step of a cap, where the start is secure
# and where it is not; the least that new limits on generators must achieve; and the gap at which the search ends.
LEAST_STEP, BLIND_STEP, STALLED, RESOLUTION = 0.03, 0.1, 0.003, 0.002


def transfer_capability(grid: Model, method: str = "simple", *, progress: Progress = quiet) -> Transfer:
    """Between the areas of the case's `security`, by the `simple` cap or by `fuzzy` redispatch."""
    grid = balanced(grid, "transfer_capability")
    if method.lower() not in METHODS:
        raise InputError(unknown("method", method, METHODS))
    listed(grid)
    need_extra()
    return capability(Study(with_ratings(operating_point(grid)), progress=progress), method.lower())


def capability(study: Study, method: str) -> Transfer:
    notes, started = study.plant.notes, time.perf_counter()
    search = _Search(study)
    search.run(method == "fuzzy")
    return Transfer(method, search.boundary, search.base, tuple(search.trials), notes, time.perf_counter() - started)


class _Search:
    def __init__(self, study: Study) -> None:
        self._study, self._stated = study, study.grid.network.security.transfer
        self.boundary = Boundary(study.flow.state)
        self._opf = OptimalPowerFlow(study.flow, self.boundary)
        everyone = np.full(len(self.boundary.moving), np.inf)
        self._free = Bounds(math.inf, -everyone, everyone)
        self.trials: list[Trial] = []
        self.base = self._judged("base", self._free, study, ())

    def run(self, fuzzy: bool) -> None:
        """From the static limit, tighten the bounds until a point is secure.

        A fuzzy step limits generators. Where it has none to limit, has stalled or has no solution, the transfer is
        capped instead: with as many of the limits on generators as still leave a solution.
        """
        base = self.base
        if (last := self._try("static", self._free)) is None:
            raise NoSolutionError("the optimal power flow finds no dispatch within the static limits")
        lowest_mw = base.transfer_mw if base.secure else self._lowest_mw()
        span, before = last.transfer_mw - lowest_mw, None
        while (
            not last.secure and len(self.trials) < MAX_ITERATIONS and last.transfer_mw > lowest_mw + RESOLUTION * span
        ):
            stalled = before is not None and before.transfer_mw - last.transfer_mw < STALLED * span
            bounds = self._fuzzy(last) if fuzzy else None
            tried = self._try("fuzzy", bounds) if bounds and not stalled else None
            step = (1 - self._stated.cap_pct / 100) * abs(last.transfer_mw)
            cap = max(last.transfer_mw - max(step, (LEAST_STEP if base.secure else BLIND_STEP) * span), lowest_mw)
            for kept in (*filter(None, [bounds if stalled else None]), last.bounds, self._free):
                tried = tried or self._try("cap", kept._replace(cap_mw=cap))
            if tried is None:
                break
            before, last = last, tried
        if last.secure and before:
            self._close_gap(last, before, RESOLUTION * span)
            if fuzzy:
                self._try_cap_alone(span)

    def _try_cap_alone(self, span: float) -> None:
        """Limits on generators pile up, and can end lower than none at all."""
        best = max(trial.transfer_mw for trial in self.trials if trial.secure)
        tried = self._try("cap", self._free._replace(cap_mw=best + LEAST_STEP * span))
        if tried and tried.secure:
            self._close_gap(tried, self.trials[0], RESOLUTION * span)

    def _lowest_mw(self) -> float:
        """An insecure start may lie above the limit, so the transfer may have to fall under it."""
        optimum = self._opf.solve(self._free, -1.0)
        flow = optimum and self._solved(optimum.grid)
        least = self.boundary.transfer_mw(flow.state) if flow and flow.converged else math.inf
        return min(self.base.transfer_mw, max(least, -abs(self.trials[0].transfer_mw)))

    def _fuzzy(self, trial: Trial) -> Bounds | None:
        """With the limits that its indices call for, if there are any. An index is zero where its criterion is met."""
        moving, results = self.boundary.moving, {result.name: result for result in trial.results}
        indices = np.zeros((len(moving), len(DYNAMIC)))
        for column, name in enumerate(DYNAMIC):
            if name in results and not results[name].secure:
                indices[:, column] = control_indices(trial.study.plant, results[name], moving)
        trial.indices = indices
        trial.factors_pct = redispatch_factors_pct(indices, self._stated.redispatch_pct) * moving
        least, most = new_limits(trial.p_mw, trial.factors_pct, self.boundary.exporting)
        if np.isinf(least).all() and np.isinf(most).all():
            return None
        old = trial.bounds
        return Bounds(old.cap_mw, np.maximum(least, old.least_mw), np.minimum(most, old.most_mw))

    def _close_gap(self, good: Trial, bad: Trial, resolution_mw: float) -> None:
        """By bisection, from the constraints of the secure point to where the insecure one stood."""
        tight, loose = (
            np.r_[trial.bounds.cap_mw, trial.bounds.least_mw, trial.bounds.most_mw] for trial in (good, bad)
        )
        loose = np.where(tight == loose, tight, np.r_[bad.transfer_mw, bad.p_mw, bad.p_mw])
        low, high = 0.0, 1.0
        for _ in range(MAX_SEARCHES):
            if bad.transfer_mw - good.transfer_mw < resolution_mw:
                break
            share = (low + high) / 2
            between = (1 - share) * tight + share * loose
            tried = self._try("search", Bounds(float(between[0]), *between[1:].reshape(2, -1)))
            if tried and tried.secure:
                good, low = tried, share
            else:
                bad, high = tried or bad, share

    def _try(self, phase: Phase, bounds: Bounds) -> Trial | None:
        if (optimum := self._opf.solve(bounds)) is None or not (flow := self._solved(optimum.grid)).converged:
            return None
        self.trials.append(self._judged(phase, bounds, self._study.at(flow), optimum.binding))
        return self.trials[-1]

    def _solved(self, grid: Grid) -> PowerFlow:
        return solve_power_flow(grid, closed=self._study.flow.state.topology.closed)

    def _judged(self, phase: Phase, bounds: Bounds, study: Study, binding: tuple[str, ...]) -> Trial:
        mw, names = self.boundary.transfer_mw(study.flow.state), (*DYNAMIC, *["n-1"] * self._stated.with_n1)
        where, tell = f"Iteration {len(self.trials) + 1}" if phase != "base" else "Base case", self._study.progress
        study = replace(study, progress=lambda what, done, total: tell(f"{where}, {mw:.0f} MW. {what}", done, total))
        results = [study.check(name, timed=0) for name in names]
        swings = results[0].swings if isinstance(results[0], TransientResult) else ()
        if len(swings) > FEW and all(result.secure for result in results):
            # The search ends on the very edge, where an early stop could be wrong.
            furthest = sorted(swings, key=lambda swing: -swing.swing_deg)[:FEW]
            again = study.check("transient", 0, [swing.outage for swing in furthest])
            results[0] = results[0] if again.secure else again
        return Trial(phase, bounds, study, mw, tuple(results), binding)
