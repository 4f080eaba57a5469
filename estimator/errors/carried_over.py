"""Carries findings over from one scan to the next, for a caller that is short of time. The caller keeps the clock."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...grid.telemetry.scans import Quality, Scan
from ..options import Detection
from ..positions import Positions
from ..solver.wls import Solver
from .bad_data import Identification, SuspectSet, never_late, recheck, rows_in
from .hypotheses import Hypothesis


class SearchLimits(NamedTuple):
    """Limits the time that the search for errors in one scan may take.

    With `reuse_findings`, the last scan's findings are tried before any search. A search ends once `is_late` returns
    True.
    """

    reuse_findings: bool
    is_late: Callable[[], bool]


NO_DEADLINE = SearchLimits(reuse_findings=False, is_late=never_late)


class CarriedFindings(NamedTuple):
    """The hypotheses of the last good scan, the best first, and the positions that it reported.

    A search costs a fit for each error and a tableau for each zone, at every scan for as long as the errors last. To
    see that the hypotheses still hold costs one fit.
    """

    reported: Positions
    hypotheses: list[Hypothesis]

    @property
    def bad_meters(self) -> list[SuspectSet]:
        """The errors of meters that all the hypotheses share."""
        best, *rivals = (hypothesis.identification.errors for hypothesis in self.hypotheses)
        return [suspects for suspects in best if all(suspects in errors for errors in rivals)]

    def apply_to(
        self, scan: Scan, reported: Positions, solver_for: Callable[[Positions], Solver], detection: Detection
    ) -> list[Hypothesis]:
        """Return the same hypotheses for this scan, less the meters that are sound again.

        The list is empty unless all of them pass every test.
        """
        # Hypotheses that are one circuit share an identification, which is checked only once.
        rechecked: dict[int, Identification | None] = {}
        confirmed = []
        for hypothesis in self.hypotheses:
            positions = self._with_same_corrections(reported, hypothesis.positions)
            if positions is None:
                return []
            is_unchanged = all(map(np.array_equal, positions, hypothesis.positions))
            solver = hypothesis.solver if is_unchanged else solver_for(positions)
            key = id(hypothesis.identification)
            if key not in rechecked:
                rechecked[key] = recheck(solver, scan, hypothesis.identification, detection)
            identification = rechecked[key]
            if identification is None:
                return []
            confirmed.append(Hypothesis(positions, hypothesis.corrections, solver, identification))
        return confirmed

    def without_bad_meters(self, scan: Scan) -> Scan:
        """Return the scan with the `bad_meters` flagged as invalid."""
        quality = scan.quality.copy()
        quality[rows_in(self.bad_meters)] = Quality.INVALID
        return replace(scan, quality=quality)

    def joined(self, reported: Positions, further: list[Hypothesis]) -> CarriedFindings:
        """Return the `further` hypotheses, of a scan that was `without_bad_meters`, with those meters added."""
        bad_meters = self.bad_meters
        extended: dict[int, Identification] = {}
        for hypothesis in further:
            identification = hypothesis.identification
            extended[id(identification)] = identification._replace(errors=[*bad_meters, *identification.errors])
        hypotheses = [
            hypothesis._replace(identification=extended[id(hypothesis.identification)]) for hypothesis in further
        ]
        return CarriedFindings(reported, hypotheses)

    def _with_same_corrections(self, reported: Positions, corrected: Positions) -> Positions | None:
        """Return what is reported now with the earlier corrections, or None if a corrected position has moved since."""
        arrays = []
        for now, earlier, right in zip(reported, self.reported, corrected, strict=True):
            was_wrong = earlier != right
            if (now != earlier)[was_wrong].any():
                return None
            arrays.append(np.where(was_wrong, right, now))
        return Positions(*arrays)
