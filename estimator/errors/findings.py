"""Names the points that the hypotheses of a scan blame."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...grid.model import Grid
from ...grid.telemetry.kinds import SETTINGS, Kind
from ...grid.telemetry.scans import Scan
from ..estimate import Estimate, GrossError
from ..positions import PositionCorrection
from .bad_data import residual_threshold
from .combinations import suspect_sets
from .hypotheses import Hypothesis
from .suspect_positions import impossible_deblocks


def name_findings(estimate: Estimate, scan: Scan, hypotheses: list[Hypothesis]) -> Estimate:
    """Return the estimate with its bad data, wrong statuses and ambiguous sets.

    The hypotheses are equally good, so only what all of them blame is named outright.
    """
    grid = estimate.grid
    best = hypotheses[0]
    fit = best.identification.final_fit
    sets = [
        tuple(sorted({name for names in alternatives for name in names}))
        for alternatives in suspect_sets(_blamed_names(scan, hypothesis) for hypothesis in hypotheses)
    ]
    identified = [names[0] for names in sets if len(names) == 1]
    identified += _wrong_taps(estimate, scan, residual_threshold(fit))
    impossible = [_point_name(scan, correction, grid) for correction in impossible_deblocks(scan, fit.model.topology)]
    if not sets and not impossible and not identified:
        return estimate

    statuses = {_point_name(scan, correction, grid) for correction in best.corrections if correction.is_status}
    bad_data = tuple(name for name in identified if name not in statuses)
    row_of = scan.points.position
    return replace(
        estimate,
        bad_data=bad_data,
        wrong_status=(*(name for name in identified if name in statuses), *impossible),
        ambiguous=tuple(names for names in sets if len(names) > 1),
        errors=tuple(_gross_error(estimate, scan, row_of[name]) for name in bad_data if name in row_of),
    )


def _blamed_names(scan: Scan, hypothesis: Hypothesis) -> list[tuple[str, ...]]:
    """Return, for each error of the hypothesis, the names of the points that it may be in."""
    model = hypothesis.solver.model
    blamed: list[tuple[str, ...]] = [
        (_point_name(scan, correction, model.grid),) for correction in hypothesis.corrections
    ]
    for suspects in hypothesis.identification.errors:
        rows = [member for row in suspects for member in model.merged.get(row, [row])]
        blamed.append(tuple(sorted(scan.points[row].name for row in rows)))
    return blamed


def _point_name(scan: Scan, correction: PositionCorrection, grid: Grid) -> str:
    """Return the name of the point that reports this position, or that it would have if the scan lacks it."""
    points = scan.points
    rows = points.of(Kind.STATUS) if correction.is_status else np.flatnonzero(points.mask(*SETTINGS))
    rows = rows[points.element[rows] == correction.element]
    if len(rows):
        return points[int(rows[0])].name
    if correction.is_status:
        return f"{Kind.STATUS}:{grid.switches[correction.element]}"
    return grid.setting_name(correction.element)


def _wrong_taps(estimate: Estimate, scan: Scan, threshold: float) -> list[str]:
    """Return the names of the taps that were estimated, and are not where the scan says."""
    if not estimate.taps:
        return []
    rows = scan.points.of(Kind.TAP)
    rows = rows[scan.usable[rows]]
    sigma = estimate.sigmas[rows]
    is_wrong = (np.abs(estimate.values - scan.values)[rows] > threshold * sigma) & (sigma > 0)
    return [scan.points[row].name for row in rows[is_wrong]]


def _gross_error(estimate: Estimate, scan: Scan, row: int) -> GrossError:
    measured = float(scan.values[row])
    recovered = float(estimate.values[row])
    return GrossError(scan.points[row].name, measured, recovered, b_hat=float((measured - recovered) / scan.sigma[row]))
