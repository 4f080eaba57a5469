"""A hypothesis about a scan: the anomalies that it supposes, the fit that follows from them, and its cost.

J is the objective of the weighted least squares. The cost is J plus a penalty for each anomaly.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from itertools import compress
from typing import Literal, NamedTuple

import numpy as np

from ...grid.arrays import Bools
from ...grid.feeder.model import Feeder
from ...grid.telemetry.kinds import Kind
from ...grid.telemetry.scans import Scan
from ..errors.bad_data import detection_thresholds
from .fit import Assumption, Fit
from .layout import LEVEL, Q_SLOT
from .positions import Reported
from .priors import SOURCES
from .wls import Solver

# The fall in J at which a switch that nobody reports counts as moved. It means odds of a thousand to one.
DECISIVE_J = 14.0
# The same for the regulators to be outside their bands, as while one waits or when they have been switched off.
OUT_OF_BAND_PENALTY = 6.0
# A voltmeter that reads nothing is more likely on a dead bus than wrong, by this much in J.
ZERO_VOLTAGE_PENALTY = 6.0
# The loads of a suspect zone must stay within these multiples of their pseudo-measurements.
MIN_LOAD_FACTOR = 0.1
MAX_LOAD_FACTOR = 8.0
DIVERGED_PENALTY = 1e4
IMPLAUSIBLE_PENALTY = 1e3


class Anomaly(NamedTuple):
    """One thing that a hypothesis supposes to be wrong.

    A `reading` is a gross error, and is left out. A `setting` is not as reported or as usual. A `zone` has loads that
    are far from their pseudo-measurements, and goes by its head bus. `bands` means that the regulators are not keeping
    their bands.
    """

    kind: Literal["reading", "zone", "bands", "setting"]
    element: int


class Evidence(NamedTuple):
    """What all hypotheses about one scan share. `solver` returns the solver for given positions of the switches."""

    feeder: Feeder
    scan: Scan
    usable: Bools
    reported: Reported
    solver: Callable[[Bools], Solver]


class Hypothesis:
    """A set of anomalies, and the least-squares fit that allows for them.

    Taps and capacitors that are unreported or suspect are estimated, as if they could take any value. `at_tap_limit`
    marks the regulators that are surely at the end of their range.
    """

    def __init__(self, evidence: Evidence, anomalies: frozenset[Anomaly]) -> None:
        self.evidence = evidence
        feeder, scan, usable, reported, solver = evidence
        self.anomalies = anomalies
        settings = reported.settings.copy()
        free = reported.unreported.copy()
        used = np.concatenate((usable, (reported.unreported & reported.automatic)[feeder.taps]))
        for kind, k in anomalies:
            if kind == "reading":
                used[k] = False
            elif kind == "bands":
                used[len(usable) :] = False
            elif kind == "setting" and k < feeder.taps.start:
                settings[k] = 1 - settings[k]
            elif kind == "setting":
                free[k] = True
        free[feeder.breakers] = False
        self.at_tap_limit = np.zeros(len(free), np.bool_)
        self.solver = solver(settings[feeder.breakers] > 0.5)
        heads = self.solver.layout.zones.heads
        suspect_zones: set[int] = set()
        for kind, k in anomalies:
            if kind == "zone" and k == SOURCES:
                suspect_zones.add(SOURCES)
            elif kind == "zone":
                suspect_zones.update(np.flatnonzero(heads == k).tolist())
        assumption = Assumption(
            settings=settings,
            free=free,
            used=used,
            regulator_count=len(feeder.controls.regulators),
            suspect_zones=frozenset(suspect_zones),
        )
        self.fit = self._clamp_regulators(self.solver.fit(scan, assumption))

    def toggled(self, anomaly: Anomaly) -> Hypothesis:
        """Return the hypothesis with this anomaly added, or removed if it has it."""
        return Hypothesis(self.evidence, self.anomalies ^ {anomaly})

    @cached_property
    def threshold(self) -> float:
        """The largest normalised residual that noise alone is taken to reach."""
        return detection_thresholds(int(np.count_nonzero(self.evidence.usable)), 1)[0]

    @cached_property
    def consistent(self) -> bool:
        """Whether the hypothesis accounts for the scan."""
        return self.accepts(self.fit) and self.is_plausible

    def accepts(self, fit: Fit) -> bool:
        """Return whether a fit passes the test of the largest normalised residual and the chi-square test of J."""
        max_objective = detection_thresholds(1, max(fit.degrees_of_freedom, 1))[1]
        return fit.converged and fit.max_residual <= self.threshold and fit.objective <= max_objective

    @cached_property
    def is_plausible(self) -> bool:
        """Whether the loads of the suspect zones are within believable multiples of their pseudo-measurements."""
        layout = self.fit.layout
        x = self.fit.iterate.x
        zones = [zone for zone in self.fit.assumption.suspect_zones if zone != SOURCES]
        if not zones:
            return True
        level = max(1 + x[layout.last_variable + LEVEL], 0.1)
        factors = (1 + x[layout.zone_variable[zones, None] + np.arange(Q_SLOT)]) / level
        return bool(((factors > MIN_LOAD_FACTOR) & (factors < MAX_LOAD_FACTOR)).all())

    @cached_property
    def cost(self) -> float:
        """J plus the penalties. A fit that has not converged has only its first step, and ranks behind any that has."""
        cost = self.fit.objective + sum(map(self._penalty, self.anomalies))
        if not self.fit.converged:
            cost += DIVERGED_PENALTY
        if not self.is_plausible:
            cost += IMPLAUSIBLE_PENALTY
        return cost

    def blames(self, anomaly: Anomaly) -> bool:
        """Return whether an anomaly says that something which was reported is wrong."""
        return anomaly.kind == "reading" or (
            anomaly.kind == "setting" and not self.evidence.reported.unreported[anomaly.element]
        )

    def _penalty(self, anomaly: Anomaly) -> float:
        """Return the penalty of an anomaly, in units of J.

        That of a gross error is a little under what fails the test, so that leaving out a reading which fails always
        pays.
        """
        if anomaly.kind == "zone":
            return self.threshold**2 + 2
        if anomaly.kind == "bands":
            return OUT_OF_BAND_PENALTY
        if not self.blames(anomaly):
            return DECISIVE_J
        penalty = self.threshold**2 - 2
        scan = self.evidence.scan
        k = anomaly.element
        if anomaly.kind == "reading" and scan.points[k].kind is Kind.V and abs(scan.values[k]) < 5 * scan.sigma[k]:
            penalty += ZERO_VOLTAGE_PENALTY
        return penalty

    def _clamp_regulators(self, fit: Fit) -> Fit:
        """Fix at its limit each regulator that could keep its band only beyond its range, and fit again.

        That position counts as known if the estimate was far beyond.
        """
        feeder = self.evidence.feeder
        bands = slice(len(self.evidence.usable), None)
        while fit.converged and fit.assumption.used[bands].any():
            limit_taps = {}
            regulators = enumerate(feeder.controls.regulators, feeder.taps.start)
            for k, relay in compress(regulators, fit.assumption.used[bands]):
                excess = max(relay.accepts.low - fit.settings[k], fit.settings[k] - relay.accepts.high)
                excess_sigmas = excess / fit.setting_sigma[k]
                if excess_sigmas > 0.5:
                    limit_taps[k] = relay.accepts.snap(fit.settings[k])
                    self.at_tap_limit[k] = excess_sigmas > 3
            if not limit_taps:
                break
            fit = self.solver.fit(self.evidence.scan, fit.assumption.with_fixed(limit_taps))
        return fit
