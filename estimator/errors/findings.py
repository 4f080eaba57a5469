"""Naming what the explanations of a scan blame."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...grid.model import Grid
from ...grid.telemetry.kinds import SETTINGS, Kind
from ...grid.telemetry.scans import Scan
from ..estimate import Estimate, GrossError
from ..positions import Doubt, impossible
from .bad_data import threshold
from .combinations import sort_out
from .hypotheses import Explanation


def name_findings(estimate: Estimate, scan: Scan, explanations: list[Explanation]) -> Estimate:
    """They are equally good, so only what all of them blame is named outright."""
    fit = explanations[0].screening.fit
    sets = [
        tuple(sorted({name for names in each for name in names}))
        for each in sort_out(_blame(scan, e) for e in explanations)
    ]
    alone = [names[0] for names in sets if len(names) == 1]
    switches = {_name(scan, doubt, estimate.grid) for doubt in explanations[0].corrections if doubt[0] is Kind.STATUS}
    idle = [_name(scan, doubt, estimate.grid) for doubt in impossible(scan, fit.model.topology)]
    alone += _wrong_taps(estimate, scan, threshold(fit))
    if not sets and not idle and not alone:
        return estimate
    bad = tuple(name for name in alone if name not in switches)
    return replace(
        estimate,
        bad_data=bad,
        wrong_status=(*(name for name in alone if name in switches), *idle),
        ambiguous=tuple(names for names in sets if len(names) > 1),
        errors=tuple(
            _error(estimate, scan, scan.points.position[name]) for name in bad if name in scan.points.position
        ),
    )


def _blame(scan: Scan, explanation: Explanation) -> list[tuple[str, ...]]:
    model = explanation.solver.model
    meters = (
        tuple(sorted(scan.points[k].name for row in rows for k in model.merged.get(row, [row])))
        for rows in explanation.screening.errors
    )
    return [*((_name(scan, doubt, model.grid),) for doubt in explanation.corrections), *meters]


def _name(scan: Scan, doubt: Doubt, grid: Grid) -> str:
    kind, k = doubt
    rows = scan.points.of(kind) if kind is Kind.STATUS else np.flatnonzero(scan.points.mask(*SETTINGS))
    for row in rows[scan.points.element[rows] == k].tolist():
        return scan.points[int(row)].name
    return f"{kind}:{grid.switches[k]}" if kind is Kind.STATUS else grid.setting_name(k)


def _wrong_taps(estimate: Estimate, scan: Scan, limit: float) -> list[str]:
    """Those that were estimated, and are not where the scan says."""
    if not estimate.taps:
        return []
    rows = scan.points.of(Kind.TAP)[scan.usable[scan.points.of(Kind.TAP)]]
    sigma = estimate.sigmas[rows]
    return [
        scan.points[row].name
        for row in rows[(np.abs(estimate.values - scan.values)[rows] > limit * sigma) & (sigma > 0)]
    ]


def _error(estimate: Estimate, scan: Scan, row: int) -> GrossError:
    measured, value = float(scan.values[row]), float(estimate.values[row])
    return GrossError(scan.points[row].name, measured, value, float((measured - value) / scan.sigma[row]))
