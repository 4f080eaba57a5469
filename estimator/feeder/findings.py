"""Reports what the best hypothesis about a scan names: bad data, wrong statuses, and inferred positions."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...grid.arrays import Bools, Floats
from ..estimate import GrossError
from .estimate import FeederEstimate
from .fit import Fit
from .hypothesis import Anomaly, Hypothesis
from .hypothesis_search import SearchState
from .positions import POSITIONS, Inference, nearest_position


def round_positions(best: Hypothesis) -> tuple[Fit, Bools]:
    """Round each estimated capacitor and tap to its position, where the data can tell that.

    Return the fit with those positions fixed, and which settings they are.
    """
    fit = best.fit
    feeder, scan, *_ = best.evidence
    is_known = best.at_tap_limit.copy()
    while fit.assumption.free.any():
        sure = {}
        for k in fit.assumption.free.nonzero()[0].tolist():
            position, is_sure = nearest_position(feeder, k, fit.settings[k], fit.setting_sigma[k])
            if is_sure:
                sure[k] = position
        if not sure:
            break
        rounded = best.solver.fit(scan, fit.assumption.with_fixed(sure))
        if not best.accepts(rounded):
            break
        fit = rounded
        is_known[list(sure)] = True
    return fit, is_known


def disputed_nodes(best: Hypothesis, memory: SearchState) -> Bools:
    """Return the nodes that are live by one hypothesis, and dead by another that is as good."""
    feeder = best.evidence.feeder
    topology = best.fit.layout.topology
    is_disputed = np.zeros(feeder.phase_node_count, np.bool_)
    for anomaly, alternatives in memory.alternatives:
        for alternative in alternatives:
            closed = topology.closed.copy()
            closed[[k for kind, k in (anomaly, alternative) if kind == "setting" and k < len(closed)]] ^= True
            is_disputed |= (best.evidence.solver(closed).layout.topology.live != topology.live)[
                : feeder.phase_node_count
            ]
    return is_disputed


def name_findings(estimate: FeederEstimate, best: Hypothesis, memory: SearchState, is_known: Bools) -> FeederEstimate:
    """Return the estimate with the findings of the best hypothesis. `is_known` marks the settings that are sure."""
    feeder, scan, _, reported, _ = best.evidence
    if not best.anomalies and not reported.unreported.any():
        return estimate
    # An anomaly that has alternatives is reported as an ambiguous group, and is not named by itself.
    tied = {
        anomaly: {member for member in (anomaly, *alternatives) if member.kind != "bands"}
        for anomaly, alternatives in memory.alternatives
    }
    tied = {anomaly: group for anomaly, group in tied.items() if len(group) > 1 and anomaly in group}
    named = sorted(anomaly for anomaly in best.anomalies if best.blames(anomaly) and anomaly not in tied)
    statuses = [anomaly for anomaly in named if anomaly.kind == "setting" and anomaly.element < feeder.taps.start]
    bad = tuple(_name(best, anomaly) for anomaly in named if anomaly not in statuses)
    ambiguous_groups = [group for group in tied.values() if any(anomaly.kind != "zone" for anomaly in group)]
    ambiguous_settings = {
        anomaly.element for group in ambiguous_groups for anomaly in group if anomaly.kind == "setting"
    }
    known = is_known.copy()
    known[list(memory.sure)] = True
    known[list(ambiguous_settings)] = False
    values: Floats = estimate.values if bad else scan.values
    rows = [scan.points.position[name] for name in bad if name in scan.points.position]
    error_sigmas = (scan.values[rows] - values[rows]) / np.where(scan.sigma[rows] > 0, scan.sigma[rows], np.nan)
    return replace(
        estimate,
        bad_data=bad,
        wrong_status=tuple(_name(best, anomaly) for anomaly in statuses),
        ambiguous=tuple(
            sorted({tuple(sorted(_name(best, anomaly) for anomaly in group)) for group in ambiguous_groups})
        ),
        errors=tuple(
            GrossError(scan.points[k].name, float(scan.values[k]), float(values[k]), float(sigmas))
            for k, sigmas in zip(rows, error_sigmas, strict=True)
        ),
        inferred=tuple(
            Inference(feeder.setting_name(k), float(estimate.fit.settings[k]), bool(known[k]))
            for k in np.flatnonzero(reported.unreported).tolist()
        ),
    )


def _name(best: Hypothesis, anomaly: Anomaly) -> str:
    """Return the name of the point, or of the pseudo-measurements, that an anomaly is about."""
    feeder = best.evidence.feeder
    points = best.evidence.scan.points
    if anomaly.kind == "reading":
        return points[anomaly.element].name
    if anomaly.kind == "zone":
        return f"pseudo:{feeder.buses[anomaly.element]}" if anomaly.element >= 0 else "pseudo:sources"
    rows = np.flatnonzero(points.mask(*POSITIONS) & (points.element == anomaly.element))
    return points[rows[0]].name if len(rows) else feeder.setting_name(anomaly.element)
