"""Finds the secure transfer capability.

It maximises the transfer, assesses the result, tightens the constraints, and repeats until a point is secure. That
iteration is the one of T. M. L. de Assis, D.Sc. thesis, COPPE/UFRJ, 2007, chapter 3. The bisection of the last gap,
which follows it, is not from the thesis.
"""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from ...grid.cases import Model, require_balanced
from ...grid.errors import InputError, NoSolutionError, unknown_name_message
from ...grid.model import Grid
from ...grid.powerflow import PowerFlow, operating_point, solve_power_flow
from ..assessments.contingencies import case_contingencies
from ..assessments.results import Progress, no_progress
from ..assessments.study import Study, with_ratings
from ..assessments.transient import MAX_FULL_RUNS, TransientResult
from ..indices import control_indices
from .boundary import Boundary
from .fuzzy import new_limits, redispatch_factors_pct
from .opf import Bounds, OptimalPowerFlow
from .program import require_casadi
from .trials import DYNAMIC_CHECKS, DispatchTrial, Phase, Transfer

METHODS = ("simple", "fuzzy")
MAX_ITERATIONS = 60
MAX_BISECTIONS = 10
# The rest are shares of the span from the lowest transfer to the static limit.
# The smallest step of the cap, where the base case is secure and where it is not.
MIN_CAP_STEP = 0.03
MIN_CAP_STEP_IF_INSECURE = 0.1
# New limits on generators have stalled if they lower the transfer by less than this.
STALL_THRESHOLD = 0.003
# The bisection ends at a gap of this size.
RESOLUTION = 0.002


def transfer_capability(grid: Model, method: str = "simple", *, progress: Progress = no_progress) -> Transfer:
    """Find the secure transfer limit between the areas that the case's `security` names.

    The `simple` method lowers a cap on the transfer, and the `fuzzy` one limits single generators.
    """
    grid = require_balanced(grid, "transfer_capability")
    if method.lower() not in METHODS:
        raise InputError(unknown_name_message("method", method, METHODS))
    case_contingencies(grid)  # refuses a wrong contingency before any long work
    require_casadi()
    return capability(Study(with_ratings(operating_point(grid)), progress=progress), method.lower())


def capability(study: Study, method: str) -> Transfer:
    """Find the secure transfer limit from the operating point of a study."""
    notes = study.plant.notes
    started = time.perf_counter()
    search = _Search(study)
    search.run(fuzzy=method == "fuzzy")
    return Transfer(
        method=method,
        boundary=search.boundary,
        base=search.base,
        iterations=tuple(search.trials),
        notes=notes,
        compute_s=time.perf_counter() - started,
    )


class _Search:
    """One search for the limit. `trials` has the operating points that it has assessed, in order."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._settings = study.grid.network.security.transfer
        self.boundary = Boundary(study.flow.state)
        self._opf = OptimalPowerFlow(study.flow, self.boundary)
        no_limit = np.full(len(self.boundary.moving), np.inf)
        self._unbounded = Bounds(math.inf, -no_limit, no_limit)
        self.trials: list[DispatchTrial] = []
        self.base = self._assess("base", self._unbounded, study, ())

    def run(self, fuzzy: bool) -> None:
        """Start at the static limit, and tighten the bounds until a point is secure.

        A fuzzy step limits generators. Where it has none to limit, has stalled or has no solution, the transfer is
        capped instead, with as many of the limits on generators as still leave a solution.
        """
        base = self.base
        last = self._try("static", self._unbounded)
        if last is None:
            raise NoSolutionError("the optimal power flow finds no dispatch within the static limits")
        lowest_mw = base.transfer_mw if base.secure else self._lowest_mw()
        span_mw = last.transfer_mw - lowest_mw
        previous = None
        while (
            not last.secure
            and len(self.trials) < MAX_ITERATIONS
            and last.transfer_mw > lowest_mw + RESOLUTION * span_mw
        ):
            stalled = previous is not None and previous.transfer_mw - last.transfer_mw < STALL_THRESHOLD * span_mw
            bounds = self._fuzzy_bounds(last) if fuzzy else None
            tried = self._try("fuzzy", bounds) if bounds and not stalled else None
            step = (1 - self._settings.cap_pct / 100) * abs(last.transfer_mw)
            min_step = (MIN_CAP_STEP if base.secure else MIN_CAP_STEP_IF_INSECURE) * span_mw
            cap_mw = max(last.transfer_mw - max(step, min_step), lowest_mw)
            fallbacks = [last.bounds, self._unbounded]
            if bounds and stalled:
                fallbacks.insert(0, bounds)
            for kept in fallbacks:
                if tried is None:
                    tried = self._try("cap", kept._replace(cap_mw=cap_mw))
            if tried is None:
                break
            previous = last
            last = tried
        if last.secure and previous:
            self._close_gap(last, previous, RESOLUTION * span_mw)
            if fuzzy:
                self._try_cap_alone(span_mw)

    def _try_cap_alone(self, span_mw: float) -> None:
        """Try for a higher transfer without limits on generators, since those pile up and can end lower than none."""
        best_mw = max(trial.transfer_mw for trial in self.trials if trial.secure)
        tried = self._try("cap", self._unbounded._replace(cap_mw=best_mw + MIN_CAP_STEP * span_mw))
        if tried and tried.secure:
            self._close_gap(tried, self.trials[0], RESOLUTION * span_mw)

    def _lowest_mw(self) -> float:
        """Return the lowest transfer to consider.

        An insecure base case may lie above the limit, so this may be under it.
        """
        optimum = self._opf.solve(self._unbounded, -1.0)
        flow = optimum and self._solve_flow(optimum.grid)
        least_mw = self.boundary.transfer_mw(flow.state) if flow and flow.converged else math.inf
        return min(self.base.transfer_mw, max(least_mw, -abs(self.trials[0].transfer_mw)))

    def _fuzzy_bounds(self, trial: DispatchTrial) -> Bounds | None:
        """Return a trial's bounds with the generator limits that its control indices call for, or None if there are
        none.

        An index is zero where its criterion is met.
        """
        moving = self.boundary.moving
        results = {result.name: result for result in trial.results}
        indices = np.zeros((len(moving), len(DYNAMIC_CHECKS)))
        for column, name in enumerate(DYNAMIC_CHECKS):
            if name in results and not results[name].secure:
                indices[:, column] = control_indices(trial.study.plant, results[name], moving)
        trial.indices = indices
        trial.factors_pct = redispatch_factors_pct(indices, self._settings.redispatch_pct) * moving
        min_mw, max_mw = new_limits(trial.p_mw, trial.factors_pct, self.boundary.exporting)
        if np.isinf(min_mw).all() and np.isinf(max_mw).all():
            return None
        old = trial.bounds
        return Bounds(old.cap_mw, np.maximum(min_mw, old.min_output_mw), np.minimum(max_mw, old.max_output_mw))

    def _close_gap(self, secure: DispatchTrial, insecure: DispatchTrial, resolution_mw: float) -> None:
        """Bisect between the constraints of a secure point and the dispatch of an insecure one."""
        tight, loose = (
            np.r_[trial.bounds.cap_mw, trial.bounds.min_output_mw, trial.bounds.max_output_mw]
            for trial in (secure, insecure)
        )
        loose = np.where(tight == loose, tight, np.r_[insecure.transfer_mw, insecure.p_mw, insecure.p_mw])
        low = 0.0
        high = 1.0
        for _ in range(MAX_BISECTIONS):
            if insecure.transfer_mw - secure.transfer_mw < resolution_mw:
                break
            share = (low + high) / 2
            between = (1 - share) * tight + share * loose
            tried = self._try("search", Bounds(float(between[0]), *between[1:].reshape(2, -1)))
            if tried and tried.secure:
                secure = tried
                low = share
            else:
                insecure = tried or insecure
                high = share

    def _try(self, phase: Phase, bounds: Bounds) -> DispatchTrial | None:
        """Maximise the transfer within the bounds, and assess and record the result. Return None if there is none."""
        optimum = self._opf.solve(bounds)
        if optimum is None:
            return None
        flow = self._solve_flow(optimum.grid)
        if not flow.converged:
            return None
        self.trials.append(self._assess(phase, bounds, self._study.at(flow), optimum.binding))
        return self.trials[-1]

    def _solve_flow(self, grid: Grid) -> PowerFlow:
        return solve_power_flow(grid, closed=self._study.flow.state.topology.closed)

    def _assess(self, phase: Phase, bounds: Bounds, study: Study, binding: tuple[str, ...]) -> DispatchTrial:
        """Run the assessments on one operating point."""
        transfer_mw = self.boundary.transfer_mw(study.flow.state)
        names = (*DYNAMIC_CHECKS, "n-1") if self._settings.with_n1 else DYNAMIC_CHECKS
        stage = f"Iteration {len(self.trials) + 1}" if phase != "base" else "Base case"
        report_progress = self._study.progress
        study = replace(
            study,
            progress=lambda what, done, total: report_progress(f"{stage}, {transfer_mw:.0f} MW. {what}", done, total),
        )
        results = [study.check(name, cct_count=0) for name in names]
        swings = results[0].swings if isinstance(results[0], TransientResult) else ()
        if len(swings) > MAX_FULL_RUNS and all(result.secure for result in results):
            # The search ends on the very edge, where an early stop could be wrong.
            furthest = sorted(swings, key=lambda swing: -swing.swing_deg)[:MAX_FULL_RUNS]
            again = study.check("transient", cct_count=0, outages=[swing.outage for swing in furthest])
            if not again.secure:
                results[0] = again
        return DispatchTrial(
            phase=phase, bounds=bounds, study=study, transfer_mw=transfer_mw, results=tuple(results), binding=binding
        )
