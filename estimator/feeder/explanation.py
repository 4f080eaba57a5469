"""One way of accounting for a scan: what it takes to be wrong, the fit that follows, and what that costs."""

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
from ..errors.bad_data import limits
from .fit import Assumption, Fit
from .layout import LEVEL, TILT
from .positions import Reported
from .wls import Solver

# What J must gain for a switch that nobody reports to count as moved: odds of a thousand to one.
DECISIVE = 14.0
# The same for the regulators not to be keeping their bands, as while one waits or when they have been switched off.
OUT_OF_BAND = 6.0
# A voltmeter that reads nothing is more likely dead than wrong, by this much in J.
READS_DEAD = 6.0
# A zone's loads can be doubted, but not be put outside these multiples of their pseudo-measurements.
PLAUSIBLE = (0.1, 8.0)


class Doubt(NamedTuple):
    """A reading is left out, a zone's loads or the bands are doubted, or a setting is not as reported.

    Zones go by their head.
    """

    of: Literal["reading", "zone", "bands", "setting"]
    k: int


class Evidence(NamedTuple):
    """`solver` gives the one for a position of the switches."""

    feeder: Feeder
    scan: Scan
    usable: Bools
    reported: Reported
    solver: Callable[[Bools], Solver]


class Explanation:
    """Taps and capacitors that are unseen or doubted are estimated, as if they could take any value."""

    def __init__(self, evidence: Evidence, doubts: frozenset[Doubt]) -> None:
        feeder, scan, usable, reported, solver = self.evidence = evidence
        self.doubts, settings, free = doubts, reported.settings.copy(), reported.unseen.copy()
        used = np.concatenate((usable, (reported.unseen & reported.automatic)[feeder.taps]))
        for of, k in doubts:
            if of == "reading":
                used[k] = False
            elif of == "bands":
                used[len(usable) :] = False
            elif of == "setting" and k < feeder.taps.start:
                settings[k] = 1 - settings[k]
            elif of == "setting":
                free[k] = True
        free[feeder.breakers], self.at_their_ends = False, np.zeros(len(free), np.bool_)
        self.solver = solver(settings[feeder.breakers] > 0.5)
        heads = self.solver.layout.zones.heads
        doubted = frozenset(
            z for of, k in doubts if of == "zone" for z in (np.flatnonzero(heads == k).tolist() if k >= 0 else [k])
        )
        self.fit = self._within_ranges(
            self.solver.fit(scan, Assumption(settings, free, used, len(feeder.controls.regulators), doubted))
        )

    def toggled(self, doubt: Doubt) -> Explanation:
        return Explanation(self.evidence, self.doubts ^ {doubt})

    @cached_property
    def threshold(self) -> float:
        return limits(int(np.count_nonzero(self.evidence.usable)), 1)[0]

    @cached_property
    def consistent(self) -> bool:
        return self.accepts(self.fit) and self.is_plausible

    def accepts(self, fit: Fit) -> bool:
        most = limits(1, max(fit.freedom, 1))[1]
        return fit.converged and fit.worst <= self.threshold and fit.objective <= most

    @cached_property
    def is_plausible(self) -> bool:
        layout, x = self.fit.layout, self.fit.at.x
        if not (zones := [zone for zone in self.fit.assumed.doubted if zone >= 0]):
            return True
        factors = (1 + x[layout.zone_variable[zones, None] + np.arange(TILT)]) / max(
            1 + x[layout.last_variable + LEVEL], 0.1
        )
        return bool(((factors > PLAUSIBLE[0]) & (factors < PLAUSIBLE[1])).all())

    @cached_property
    def cost(self) -> float:
        """A fit that has not converged has only its first step, and ranks behind any that has."""
        return (
            self.fit.objective
            + sum(map(self._price, self.doubts))
            + 1e4 * (not self.fit.converged)
            + 1e3 * (not self.is_plausible)
        )

    def blames(self, doubt: Doubt) -> bool:
        """Whether it says that something reported is wrong."""
        return doubt.of == "reading" or (doubt.of == "setting" and not self.evidence.reported.unseen[doubt.k])

    def _price(self, doubt: Doubt) -> float:
        """That of an error is a little under what fails the test, so that leaving out what fails always pays."""
        if not self.blames(doubt):
            return {"zone": self.threshold**2 + 2, "bands": OUT_OF_BAND}.get(doubt.of, DECISIVE)
        scan, k = self.evidence.scan, doubt.k
        reads_dead = doubt.of == "reading" and scan.points[k].kind is Kind.V and abs(scan.values[k]) < 5 * scan.sigma[k]
        return self.threshold**2 - 2 + READS_DEAD * reads_dead

    def _within_ranges(self, fit: Fit) -> Fit:
        """A regulator that could keep its band only beyond its range is at the end of that: surely, if far beyond."""
        feeder, bands = self.evidence.feeder, slice(len(self.evidence.usable), None)
        while fit.converged and fit.assumed.used[bands].any():
            ends = {}
            for k, relay in compress(enumerate(feeder.controls.regulators, feeder.taps.start), fit.assumed.used[bands]):
                beyond = (
                    max(relay.accepts.low - fit.settings[k], fit.settings[k] - relay.accepts.high)
                    / fit.setting_sigma[k]
                )
                if beyond > 0.5:
                    ends[k], self.at_their_ends[k] = relay.accepts.snap(fit.settings[k]), beyond > 3
            if not ends:
                break
            fit = self.solver.fit(self.evidence.scan, fit.assumed.holding(ends))
        return fit
