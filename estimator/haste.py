"""What an estimator does when its caller is short of time. The caller keeps the clock."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..grid.scans import Scan
from .bad_data import Screening, holds_still
from .explanation import Explanation
from .options import Detection
from .positions import Positions
from .wls import Solver


class Haste(NamedTuple):
    """With `recall`, the last scan's findings are tried before any search. A search ends once `is_late` says so."""

    recall: bool
    is_late: Callable[[], bool]


class Standing(NamedTuple):
    """The explanations of the last good scan, the best first, and the positions that it reported.

    A search costs a fit for each error and a tableau for each zone, at every scan for as long as they last. To see that
    they still hold costs one fit.
    """

    reported: Positions
    explanations: list[Explanation]

    def recall(self, scan: Scan, reported: Positions, solver: Solver, detection: Detection) -> list[Explanation]:
        """The same for this scan, less the meters that are sound again. None, unless all of them pass every test."""
        earlier = self.explanations
        if not all(map(np.array_equal, reported, self.reported)):
            if any(each.corrections for each in earlier):
                return []
            earlier = [earlier[0]._replace(positions=reported, solver=solver)]
        found: dict[int, Screening | None] = {}  # explanations that are one circuit share a screening
        recalled = []
        for each in earlier:
            if (key := id(each.screening)) not in found:
                found[key] = holds_still(each.solver, scan, each.screening, detection)
            if (screening := found[key]) is None:
                return []
            recalled.append(each._replace(screening=screening))
        return recalled
