"""The search for what is wrong in a scan that does not add up, and for switches that have moved unseen."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from .explanation import DECISIVE, Doubt, Evidence, Explanation
from .fit import Fit
from .priors import SOURCES

# The fits that a scan may take: so many nodes in all, but within these counts.
NODES_A_SCAN, FITS_A_SCAN = 600_000, (8, 200)
# Each round tries the readings with the largest normalised residuals, the costliest zones and the nearest settings.
READINGS, ZONES, SETTINGS, SUSPECT_SIGMAS = 6, 2, 10, 2.5
# Beyond this J, the suspects of the first step are tried too.
GROSS = 100.0
# Explanations that differ by less in J cannot be told apart.
TIE = 6.0
# A search's result is tried first on so many scans. One that has failed is not repeated for as long, unless J changes.
REUSED = 10
# Of the switches that nobody reports, a first scan examines so many nodes' worth, and each later one just one.
NODES_EXAMINED = 30_000


class Memory(NamedTuple):
    """`rivals` has, for a doubt, those that would serve as well. `sure` has the switches that were inferred."""

    doubts: frozenset[Doubt] = frozenset()
    rivals: tuple[tuple[Doubt, tuple[Doubt, ...]], ...] = ()
    age: int = 0
    sure: frozenset[int] = frozenset()
    examined: int = -1
    failed_at: float = 0.0


class Inquiry:
    """It adds the doubt that lowers the cost most, until the fit is consistent. `memory` is then the next scan's."""

    def __init__(self, evidence: Evidence, memory: Memory) -> None:
        self._evidence, self.memory, feeder = evidence, memory, evidence.feeder
        self._fits = min(max(NODES_A_SCAN // len(feeder.node_bus), FITS_A_SCAN[0]), FITS_A_SCAN[1])
        self._unseen: list[int] = evidence.reported.unseen[feeder.breakers].nonzero()[0].tolist()

    def conclude(self) -> Explanation:
        memory = self.memory
        moved = frozenset(doubt for doubt in memory.doubts if doubt.of == "setting" and doubt.k in self._unseen)
        first = best = Explanation(self._evidence, moved)
        rivals = {doubt: others for doubt, others in memory.rivals if doubt in moved}
        if self._evidence.reported.fault_at:
            return first
        age = 0
        if not first.consistent and memory.doubts != moved and memory.age < REUSED:
            again = Explanation(self._evidence, memory.doubts)
            if again.consistent and again.cost < first.cost and self._pruned(again, moved) is again:
                best, rivals, age = again, dict(memory.rivals), memory.age + 1
        if not best.consistent:
            if memory.age < REUSED and memory.failed_at / 2 < first.fit.objective < 2 * memory.failed_at:
                self.memory = memory._replace(age=memory.age + 1)
                return first
            best = self._search(first, rivals)
            if not best.consistent:
                self.memory = memory._replace(age=0, failed_at=first.fit.objective)
                return first
        best = self._examine(best, rivals, memory.examined < 0 or best.doubts != memory.doubts)
        kept = tuple((doubt, others) for doubt, others in rivals.items() if doubt in best.doubts and others)
        self.memory = self.memory._replace(doubts=best.doubts, rivals=kept, age=age, failed_at=0.0)
        return best

    def _search(self, best: Explanation, rivals: dict[Doubt, tuple[Doubt, ...]]) -> Explanation:
        most = max(3, int(self._evidence.usable.sum()) // 10)
        while not best.consistent and self._fits > 0 and sum(map(best.blames, best.doubts)) < most:
            doubts = self._candidates(best)[: max(self._fits, 2)]
            self._fits -= len(doubts)
            trials = sorted(((best.toggled(doubt), doubt) for doubt in doubts), key=lambda trial: trial[0].cost)
            if not trials or trials[0][0].cost >= best.cost:
                break
            best, doubt = trials[0]
            rivals[doubt] = tuple(
                other for trial, other in trials[1:] if trial.cost < best.cost + TIE and other in trial.doubts
            )
        return self._pruned(best, frozenset()) if best.consistent else best

    @staticmethod
    def _pruned(best: Explanation, kept: frozenset[Doubt]) -> Explanation:
        """A doubt that was needed at first may not be, once the others are in."""
        for doubt in sorted(best.doubts - kept) if len(best.doubts - kept) > 1 else ():
            if doubt.of == "reading" and abs(best.fit.normalised[doubt.k]) > 2 * best.threshold:
                continue
            if (without := best.toggled(doubt)).consistent and without.cost < best.cost:
                best = without
        return best

    def _candidates(self, best: Explanation) -> list[Doubt]:
        fit, (feeder, _, usable, reported, _) = best.fit, self._evidence
        layout, worst = fit.layout, _suspects(fit)
        if fit.converged and fit.objective > GROSS:
            worst = list(dict.fromkeys((*_suspects(best.solver.first_step(fit))[: READINGS // 2], *worst)))
        zones, heads = layout.zones, layout.zones.heads
        of_variable = np.full(len(fit.at.x) // 4, len(heads) + 1)
        of_variable[layout.zone_variable // 4], of_variable[layout.emf_variable // 4] = (
            np.arange(len(heads)),
            len(heads),
        )
        costs = np.bincount(of_variable[fit.weights.prior_at // 4].min(1), fit.parameter_costs, len(heads) + 2)[:-1]
        costs[:-1] += np.bincount(zones.zone + 1, fit.leg_costs, len(heads) + 1)[1:]
        named = [*heads.tolist(), SOURCES]
        costly = [named[z] for z in np.argsort(-np.nan_to_num(costs), kind="stable")[:ZONES] if costs[z] > DECISIVE]
        trouble = [*layout.rows.reading_bus[worst[:3]].tolist(), *(bus for bus in costly if bus >= 0)]
        groups = (
            [Doubt("bands", 0)] * bool((reported.unseen & reported.automatic)[feeder.taps].any()),
            [Doubt("reading", k) for k in worst if k < len(usable)],
            [Doubt("setting", k) for k in self._settings_near(best, trouble)],
            [Doubt("zone", bus) for bus in costly],
        )
        by_turns = sorted(
            ((turn, doubt) for group in groups for turn, doubt in enumerate(group)), key=lambda pair: pair[0]
        )
        return [doubt for _, doubt in by_turns]

    def _settings_near(self, best: Explanation, buses: list[int]) -> list[int]:
        """Those on the way from the source come first."""
        feeder, parent = self._evidence.feeder, best.fit.layout.topology.parent
        if not buses or not len(feeder.settings):
            return []
        a, b = feeder.end_bus[feeder.elements.links].T
        graph = coo_array(
            (np.ones(len(a)), (a.astype(np.int32), b.astype(np.int32))), (len(parent), len(parent))
        ).tocsr()
        distance = dijkstra(graph, directed=False, indices=buses, unweighted=True, min_only=True)
        above = np.zeros(len(parent), np.bool_)
        for bus in buses:
            while bus >= 0 and not above[bus]:
                above[bus], bus = True, parent[bus]
        first = feeder.elements.first_end
        ends = feeder.end_bus[np.c_[first[feeder.setting_element], first[feeder.setting_element + 1] - 1]]
        score = distance[ends].min(1) * np.where(above[ends].all(1), 0.1, 1)
        return [k for k in np.argsort(score, kind="stable").tolist() if not best.fit.assumed.free[k]][:SETTINGS]

    def _examine(self, best: Explanation, rivals: dict[Doubt, tuple[Doubt, ...]], afresh: bool) -> Explanation:
        """Tries unseen switches the other way. One is sure if either way is decisively worse."""
        memory, count = self.memory, NODES_EXAMINED // len(self._evidence.feeder.node_bus)
        sure, turn = set() if afresh else set(memory.sure), max(memory.examined, 0)
        moved = [k for k in self._unseen if Doubt("setting", k) in best.doubts]
        due = [
            self._unseen[(turn + j) % len(self._unseen)]
            for j in range(min(count if afresh else 1, count, len(self._unseen)))
        ]
        for k in dict.fromkeys((*moved, *due)):
            other = best.toggled(doubt := Doubt("setting", k))
            worse = other.fit.objective - best.fit.objective if other.fit.converged else np.inf
            (sure.add if abs(worse) > DECISIVE else sure.discard)(k)
            if other.consistent and worse < (DECISIVE / 4 if k in moved else -DECISIVE):
                best = other
                if k not in moved:
                    rivals[doubt] = self._alike(other, doubt)
        self.memory = memory._replace(sure=frozenset(sure), examined=turn + len(due))
        return best

    def _alike(self, best: Explanation, doubt: Doubt) -> tuple[Doubt, ...]:
        """What would serve as well as a switch that has just been found moved."""
        before = best.toggled(doubt)
        others = [
            other for other in self._candidates(before)[: self._fits] if other != doubt and other not in before.doubts
        ]
        return tuple(other for other in others if before.toggled(other).cost < best.cost + TIE)


def _suspects(fit: Fit) -> list[int]:
    size = np.abs(fit.normalised) * fit.readings.used
    return [k for k in np.argsort(-size, kind="stable")[:READINGS].tolist() if size[k] > SUSPECT_SIGMAS]
