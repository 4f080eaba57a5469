"""What an estimator does when its caller is short of time. The caller keeps the clock."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...grid.telemetry.scans import Quality, Scan
from ..options import Detection
from ..positions import Positions
from ..solver.wls import Solver
from .bad_data import Screening, holds_still
from .hypotheses import Explanation


class SearchLimits(NamedTuple):
    """With `recall`, the last scan's findings are tried before any search. A search ends once `is_late` says so."""

    recall: bool
    is_late: Callable[[], bool]


NO_DEADLINE = SearchLimits(False, bool)


class Standing(NamedTuple):
    """The explanations of the last good scan, the best first, and the positions that it reported.

    A search costs a fit for each error and a tableau for each zone, at every scan for as long as they last. To see that
    they still hold costs one fit.
    """

    reported: Positions
    explanations: list[Explanation]

    @property
    def bad_meters(self) -> list[list[int]]:
        """The errors that all the explanations share."""
        best, *rivals = (each.screening.errors for each in self.explanations)
        return [rows for rows in best if all(rows in errors for errors in rivals)]

    def recall(
        self, scan: Scan, reported: Positions, solver_for: Callable[[Positions], Solver], detection: Detection
    ) -> list[Explanation]:
        """The same for this scan, less the meters that are sound again. None, unless all of them pass every test."""
        found: dict[int, Screening | None] = {}  # explanations that are one circuit share a screening
        recalled = []
        for each in self.explanations:
            if (positions := self._corrected(reported, each.positions)) is None:
                return []
            solver = each.solver if all(map(np.array_equal, positions, each.positions)) else solver_for(positions)
            if (key := id(each.screening)) not in found:
                found[key] = holds_still(solver, scan, each.screening, detection)
            if (screening := found[key]) is None:
                return []
            recalled.append(Explanation(positions, each.corrections, solver, screening))
        return recalled

    def without_bad_meters(self, scan: Scan) -> Scan:
        quality = scan.quality.copy()
        quality[[row for rows in self.bad_meters for row in rows]] = Quality.INVALID
        return replace(scan, quality=quality)

    def joined(self, reported: Positions, further: list[Explanation]) -> Standing:
        """With the explanations of a scan that was `without_bad_meters`."""
        known, both = self.bad_meters, dict[int, Screening]()
        for screening in (each.screening for each in further):
            both[id(screening)] = screening._replace(errors=[*known, *screening.errors])
        return Standing(reported, [each._replace(screening=both[id(each.screening)]) for each in further])

    def _corrected(self, reported: Positions, corrected: Positions) -> Positions | None:
        """The same corrections to what is reported now, unless one of them is of something that has moved since."""
        wrong = [before != right for before, right in zip(self.reported, corrected, strict=True)]
        if any((now != before)[at].any() for now, before, at in zip(reported, self.reported, wrong, strict=True)):
            return None
        return Positions(*map(np.where, wrong, corrected, reported))
