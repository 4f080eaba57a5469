"""What the best explanation of a scan names: bad data, wrong statuses, and the positions that it infers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...grid.arrays import Bools, Floats
from ..estimate import GrossError
from .estimate import FeederEstimate
from .explanation import Doubt, Explanation
from .fit import Fit
from .inquiry import Memory
from .positions import POSITIONS, Inference, nearest_position


def settled(best: Explanation) -> tuple[Fit, Bools]:
    """The fit with every capacitor and tap that the data can tell put at its position, and which those are."""
    fit, (feeder, scan, *_) = best.fit, best.evidence
    told = best.at_their_ends.copy()
    while free := fit.assumed.free.nonzero()[0].tolist():
        nearest = {k: nearest_position(feeder, k, fit.settings[k], fit.setting_sigma[k]) for k in free}
        sure = {k: position for k, (position, is_sure) in nearest.items() if is_sure}
        if not sure or not best.accepts(held := best.solver.fit(scan, fit.assumed.holding(sure))):
            break
        fit, told[list(sure)] = held, True
    return fit, told


def disputed(best: Explanation, memory: Memory) -> Bools:
    """The nodes that are live by one explanation, and dead by another that is as good."""
    feeder, topology = best.evidence.feeder, best.fit.layout.topology
    found = np.zeros(feeder.shown, np.bool_)
    for doubt, rivals in memory.rivals:
        for rival in rivals:
            closed = topology.closed.copy()
            closed[[k for of, k in (doubt, rival) if of == "setting" and k < len(closed)]] ^= True
            found |= (best.evidence.solver(closed).layout.topology.live != topology.live)[: feeder.shown]
    return found


def name_findings(estimate: FeederEstimate, best: Explanation, memory: Memory, told: Bools) -> FeederEstimate:
    feeder, scan, _, reported, _ = best.evidence
    if not best.doubts and not reported.unseen.any():
        return estimate
    tied = {doubt: {each for each in (doubt, *rivals) if each.of != "bands"} for doubt, rivals in memory.rivals}
    tied = {doubt: group for doubt, group in tied.items() if len(group) > 1 and doubt in group}
    named = sorted(doubt for doubt in best.doubts if best.blames(doubt) and doubt not in tied)
    statuses = [doubt for doubt in named if doubt.of == "setting" and doubt.k < feeder.taps.start]
    bad = tuple(_name(best, doubt) for doubt in named if doubt not in statuses)
    sets = [group for group in tied.values() if any(doubt.of != "zone" for doubt in group)]
    open_question = {doubt.k for group in sets for doubt in group if doubt.of == "setting"}
    known = told.copy()
    known[list(memory.sure)] = True
    known[list(open_question)] = False
    values: Floats = estimate.values if bad else scan.values
    rows = [scan.points.position[name] for name in bad if name in scan.points.position]
    off = (scan.values[rows] - values[rows]) / np.where(scan.sigma[rows] > 0, scan.sigma[rows], np.nan)
    return replace(
        estimate,
        bad_data=bad,
        wrong_status=tuple(_name(best, doubt) for doubt in statuses),
        ambiguous=tuple(sorted({tuple(sorted(_name(best, doubt) for doubt in group)) for group in sets})),
        errors=tuple(
            GrossError(scan.points[k].name, float(scan.values[k]), float(values[k]), float(b))
            for k, b in zip(rows, off, strict=True)
        ),
        inferred=tuple(
            Inference(feeder.setting_name(k), float(estimate.fit.settings[k]), bool(known[k]))
            for k in np.flatnonzero(reported.unseen).tolist()
        ),
    )


def _name(best: Explanation, doubt: Doubt) -> str:
    feeder, points = best.evidence.feeder, best.evidence.scan.points
    if doubt.of == "reading":
        return points[doubt.k].name
    if doubt.of == "zone":
        return f"pseudo:{feeder.buses[doubt.k]}" if doubt.k >= 0 else "pseudo:sources"
    rows = np.flatnonzero(points.mask(*POSITIONS) & (points.element == doubt.k))
    return points[rows[0]].name if len(rows) else feeder.setting_name(doubt.k)
