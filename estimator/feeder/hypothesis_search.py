"""Searches for the hypothesis that accounts for an inconsistent scan, and for switches that have moved unreported."""

from __future__ import annotations

from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from .fit import Fit
from .hypothesis import DECISIVE_J, Anomaly, Evidence, Hypothesis
from .priors import SOURCES

# The budget of fits for one scan: so many nodes in all, but within these counts.
NODES_PER_SCAN = 600_000
MIN_FITS = 8
MAX_FITS = 200
# Each round tries the readings with the largest normalised residuals, the costliest zones and the nearest settings.
CANDIDATE_READINGS = 6
CANDIDATE_ZONES = 2
CANDIDATE_SETTINGS = 10
SUSPECT_SIGMAS = 2.5
# Beyond this J, the readings that are suspect after the first step are tried too.
GROSS_J = 100.0
# Hypotheses whose costs differ by less cannot be told apart.
TIE_J = 6.0
# A search's result is tried first on so many scans. One that has failed is not repeated for as long, unless J changes.
REUSE_SCANS = 10
# Of the switches that nobody reports, a first scan examines so many nodes' worth, and each later one just one.
NODES_EXAMINED = 30_000


class SearchState(NamedTuple):
    """What the search carries from one scan to the next.

    `alternatives` has, for an anomaly, the others that would account for the scan as well. `age` counts the scans since
    the last search. `sure` has the switches whose positions were inferred, and `examined` counts the switches tested so
    far, or is -1 before the first scan. `failed_objective` is the J of a scan on which the search has failed.
    """

    anomalies: frozenset[Anomaly] = frozenset()
    alternatives: tuple[tuple[Anomaly, tuple[Anomaly, ...]], ...] = ()
    age: int = 0
    sure: frozenset[int] = frozenset()
    examined: int = -1
    failed_objective: float = 0.0


class HypothesisSearch:
    """A greedy search, which adds the anomaly that lowers the cost most until the fit is consistent.

    Afterwards, `memory` is that for the next scan.
    """

    def __init__(self, evidence: Evidence, memory: SearchState) -> None:
        self._evidence = evidence
        self.memory = memory
        feeder = evidence.feeder
        self._fits_left = min(max(NODES_PER_SCAN // len(feeder.node_bus), MIN_FITS), MAX_FITS)
        self._unreported_switches: list[int] = evidence.reported.unreported[feeder.breakers].nonzero()[0].tolist()

    def best_hypothesis(self) -> Hypothesis:
        """Return the best hypothesis, or the one without errors if none is consistent or a fault is on."""
        memory = self.memory
        moved = frozenset(
            anomaly
            for anomaly in memory.anomalies
            if anomaly.kind == "setting" and anomaly.element in self._unreported_switches
        )
        baseline = Hypothesis(self._evidence, moved)
        best = baseline
        alternatives = {anomaly: others for anomaly, others in memory.alternatives if anomaly in moved}
        if self._evidence.reported.fault_at:
            return baseline
        age = 0
        if not baseline.consistent and memory.anomalies != moved and memory.age < REUSE_SCANS:
            previous = Hypothesis(self._evidence, memory.anomalies)
            if previous.consistent and previous.cost < baseline.cost and self._pruned(previous, moved) is previous:
                best = previous
                alternatives = dict(memory.alternatives)
                age = memory.age + 1
        if not best.consistent:
            has_failed_before = memory.failed_objective / 2 < baseline.fit.objective < 2 * memory.failed_objective
            if has_failed_before and memory.age < REUSE_SCANS:
                self.memory = memory._replace(age=memory.age + 1)
                return baseline
            best = self._search(baseline, alternatives)
            if not best.consistent:
                self.memory = memory._replace(age=0, failed_objective=baseline.fit.objective)
                return baseline
        best = self._test_unreported_switches(
            best, alternatives, afresh=memory.examined < 0 or best.anomalies != memory.anomalies
        )
        kept = tuple(
            (anomaly, others) for anomaly, others in alternatives.items() if anomaly in best.anomalies and others
        )
        self.memory = self.memory._replace(anomalies=best.anomalies, alternatives=kept, age=age, failed_objective=0.0)
        return best

    def _search(self, best: Hypothesis, alternatives: dict[Anomaly, tuple[Anomaly, ...]]) -> Hypothesis:
        """Add anomalies one at a time, and record in `alternatives` those that would do as well as each."""
        max_errors = max(3, int(self._evidence.usable.sum()) // 10)
        while not best.consistent and self._fits_left > 0 and sum(map(best.blames, best.anomalies)) < max_errors:
            anomalies = self._candidates(best)[: max(self._fits_left, 2)]
            self._fits_left -= len(anomalies)
            trials = sorted(
                ((best.toggled(anomaly), anomaly) for anomaly in anomalies), key=lambda trial: trial[0].cost
            )
            if not trials or trials[0][0].cost >= best.cost:
                break
            best, anomaly = trials[0]
            alternatives[anomaly] = tuple(
                other for trial, other in trials[1:] if trial.cost < best.cost + TIE_J and other in trial.anomalies
            )
        return self._pruned(best, frozenset()) if best.consistent else best

    @staticmethod
    def _pruned(best: Hypothesis, kept: frozenset[Anomaly]) -> Hypothesis:
        """Remove the anomalies that the others have made unnecessary, apart from those that are `kept`."""
        removable = best.anomalies - kept
        if len(removable) < 2:
            return best
        for anomaly in sorted(removable):
            if anomaly.kind == "reading" and abs(best.fit.normalised[anomaly.element]) > 2 * best.threshold:
                continue
            without = best.toggled(anomaly)
            if without.consistent and without.cost < best.cost:
                best = without
        return best

    def _candidates(self, best: Hypothesis) -> list[Anomaly]:
        """Return the anomalies to try next, the likeliest of each kind first."""
        fit = best.fit
        feeder, _, usable, reported, _ = self._evidence
        layout = fit.layout
        suspects = _suspect_readings(fit)
        if fit.converged and fit.objective > GROSS_J:
            early_suspects = _suspect_readings(best.solver.first_step(fit))[: CANDIDATE_READINGS // 2]
            suspects = list(dict.fromkeys((*early_suspects, *suspects)))
        costly = _costliest_zones(fit)
        nearby_buses = [*layout.rows.reading_bus[suspects[:3]].tolist(), *(bus for bus in costly if bus != SOURCES)]
        has_bands = (reported.unreported & reported.automatic)[feeder.taps].any()
        groups = (
            [Anomaly("bands", 0)] if has_bands else [],
            [Anomaly("reading", k) for k in suspects if k < len(usable)],
            [Anomaly("setting", k) for k in self._settings_near(best, nearby_buses)],
            [Anomaly("zone", bus) for bus in costly],
        )
        return [anomaly for turn in zip_longest(*groups) for anomaly in turn if anomaly is not None]

    def _settings_near(self, best: Hypothesis, buses: list[int]) -> list[int]:
        """Return the fixed settings nearest to these buses. Those on the path from the source come first."""
        feeder = self._evidence.feeder
        parent = best.fit.layout.topology.parent
        if not buses or not len(feeder.settings):
            return []
        from_bus, to_bus = feeder.end_bus[feeder.elements.links].T
        graph = coo_array(
            (np.ones(len(from_bus)), (from_bus.astype(np.int32), to_bus.astype(np.int32))), (len(parent), len(parent))
        ).tocsr()
        distance = dijkstra(graph, directed=False, indices=buses, unweighted=True, min_only=True)
        is_upstream = np.zeros(len(parent), np.bool_)
        for bus in buses:
            while bus >= 0 and not is_upstream[bus]:
                is_upstream[bus] = True
                bus = parent[bus]
        first = feeder.elements.first_end
        ends = feeder.end_bus[np.c_[first[feeder.setting_element], first[feeder.setting_element + 1] - 1]]
        score = distance[ends].min(1) * np.where(is_upstream[ends].all(1), 0.1, 1)
        nearest = [k for k in np.argsort(score, kind="stable").tolist() if not best.fit.assumption.free[k]]
        return nearest[:CANDIDATE_SETTINGS]

    def _test_unreported_switches(
        self, best: Hypothesis, alternatives: dict[Anomaly, tuple[Anomaly, ...]], afresh: bool
    ) -> Hypothesis:
        """Test the switches that report no status, by fitting the scan with each in its other position.

        They take turns from scan to scan. A switch's position counts as known if the other fits decisively worse.
        """
        memory = self.memory
        max_tests = NODES_EXAMINED // len(self._evidence.feeder.node_bus)
        sure = set() if afresh else set(memory.sure)
        turn = max(memory.examined, 0)
        moved = [k for k in self._unreported_switches if Anomaly("setting", k) in best.anomalies]
        due_count = min(max_tests if afresh else 1, max_tests, len(self._unreported_switches))
        due = [self._unreported_switches[(turn + j) % len(self._unreported_switches)] for j in range(due_count)]
        for k in dict.fromkeys((*moved, *due)):
            anomaly = Anomaly("setting", k)
            other = best.toggled(anomaly)
            objective_rise = other.fit.objective - best.fit.objective if other.fit.converged else np.inf
            if abs(objective_rise) > DECISIVE_J:
                sure.add(k)
            else:
                sure.discard(k)
            # A switch goes back to its usual position on weaker evidence than it takes to move it.
            if other.consistent and objective_rise < (DECISIVE_J / 4 if k in moved else -DECISIVE_J):
                best = other
                if k not in moved:
                    alternatives[anomaly] = self._alternatives_to(other, anomaly)
        self.memory = memory._replace(sure=frozenset(sure), examined=turn + len(due))
        return best

    def _alternatives_to(self, best: Hypothesis, anomaly: Anomaly) -> tuple[Anomaly, ...]:
        """Return the anomalies that would account for the scan as well as a switch that has just been found moved."""
        before = best.toggled(anomaly)
        others = [
            other
            for other in self._candidates(before)[: self._fits_left]
            if other != anomaly and other not in before.anomalies
        ]
        return tuple(other for other in others if before.toggled(other).cost < best.cost + TIE_J)


def _costliest_zones(fit: Fit) -> list[int]:
    """Return the head buses of the zones whose loads add most to J. `SOURCES` stands for the sources' voltages."""
    layout = fit.layout
    heads = layout.zones.heads
    # Each block of parameters belongs to a zone, to the sources, or to a last bin that is dropped.
    owner = np.full(len(fit.iterate.x) // 4, len(heads) + 1)
    owner[layout.zone_variable // 4] = np.arange(len(heads))
    owner[layout.emf_variable // 4] = len(heads)
    costs = np.bincount(owner[fit.weights.prior_at // 4].min(1), fit.parameter_costs, len(heads) + 2)[:-1]
    costs[:-1] += np.bincount(layout.zones.zone + 1, fit.leg_costs, len(heads) + 1)[1:]
    names = [*heads.tolist(), SOURCES]
    costliest = np.argsort(-np.nan_to_num(costs), kind="stable")[:CANDIDATE_ZONES]
    return [names[zone] for zone in costliest if costs[zone] > DECISIVE_J]


def _suspect_readings(fit: Fit) -> list[int]:
    """Return the used readings with the largest normalised residuals, the largest first."""
    residuals = np.abs(fit.normalised) * fit.readings.used
    return [
        k for k in np.argsort(-residuals, kind="stable")[:CANDIDATE_READINGS].tolist() if residuals[k] > SUSPECT_SIGMAS
    ]
