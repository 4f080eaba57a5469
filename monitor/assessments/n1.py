"""Static security: the full AC power flow after each outage, and the limits that it breaks."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...grid.arrays import Floats, floats, ints
from ...grid.model import Grid
from ...grid.powerflow import PowerFlow
from ...grid.powerflow.outages import Aftermath, Outages
from ...grid.topology import Topology
from ...grid.variants import restated
from .contingencies import Outage, as_switched, every_element, listed, outer_ends
from .results import Progress, Result, plain, quiet

# A voltage this far from its limit counts as much as a branch that is as far from its own as its whole rating.
VOLTAGE_SPAN_PU = 0.2
# A limit that is broken before the outage counts again once it is worse by this much.
WORSE_PU, WORSE_SHARE = 0.01, 0.02
ON_THE_LIMIT = 1e-5
NO_SOLUTION_SEVERITY = 3.0
MOST_VIOLATIONS = 10


class Violation(NamedTuple):
    """`kind` is `v_low` or `v_high` in pu, `overload` in per cent, or `lost_load` in MW."""

    kind: str
    element: str
    value: float
    limit: float

    def __str__(self) -> str:
        if self.kind == "lost_load":
            return f"{self.value:.1f} MW of load lost"
        if self.kind == "overload":
            return f"branch {self.element} at {self.value:.0f} %"
        return f"bus {self.element} at {self.value:.3f} pu"


class OutageResult(NamedTuple):
    """`severity` is 1 on the nearest limit. `violations` holds the worst few of `violation_count`."""

    outage: Outage
    failure: str | None
    splits: bool
    severity: float
    v_min_pu: float
    v_min_bus: str | None
    v_max_pu: float
    max_loading_pct: float
    lost_load_mw: float
    violations: tuple[Violation, ...]
    violation_count: int

    @property
    def converged(self) -> bool:
        return self.failure is None

    @property
    def secure(self) -> bool:
        return self.converged and not self.violation_count

    @property
    def text(self) -> str:
        if not self.converged:
            return "no solution"
        more = f" and {self.violation_count - 1} more" * (self.violation_count > 1)
        if self.violations:
            return f"{self.violations[0]}{more}"
        return f"{self.lost_load_mw:.1f} MW of load lost" if self.lost_load_mw else "splits the grid" * self.splits


@dataclass(frozen=True, kw_only=True)
class StaticResult(Result):
    """`outages` has the worst first, and `deciding` those of them that are judged. `present` is before any."""

    name, unit, dead_band = "n-1", "%", 2.5

    grid: Grid
    outages: tuple[OutageResult, ...]
    deciding: tuple[OutageResult, ...]
    present: tuple[Violation, ...]

    def to_json(self, most: int | None = None) -> dict[str, Any]:
        grid, lists = self.grid, {"n1": list[dict[str, Any]](), "n1_other": []}
        judged, ranked = set(map(id, self.deciding)), list(enumerate(self.outages, 1))
        kept = sorted(ranked, key=lambda entry: id(entry[1]) not in judged)[:most]  # a cut keeps those that decide
        for rank, each in sorted(kept, key=lambda entry: entry[0]):
            entry: dict[str, Any] = {"name": each.outage.name, "kind": each.outage.kind, "judged": id(each) in judged}
            if each.outage.kind == "branch":
                ends = outer_ends(grid, each.outage)
                entry |= {
                    "from_bus": grid.buses[grid.end_bus[ends[0]]],
                    "to_bus": grid.buses[grid.end_bus[ends[:2][-1]]],
                }
                entry["circuit"] = grid.circuit[ends[0] % len(grid.branches)]
            lists["n1" if each.outage.kind == "branch" else "n1_other"].append(
                entry
                | {"rank": rank, "secure": each.secure, "converged": each.converged, "splits": each.splits}
                | {key: plain(getattr(each, key), 10) for key in _NUMBERS}
                | {"v_min_bus": each.v_min_bus, "failure": each.failure, "violation_count": each.violation_count}
                | {"violations": [violation._asdict() for violation in each.violations]}
            )
        present = [violation._asdict() for violation in self.present[:most]]
        return {**lists, "violations": present, "n1_compute_s": self.compute_s}


_NUMBERS = ("severity", "v_min_pu", "v_max_pu", "max_loading_pct", "lost_load_mw")


def assess_static(
    flow: PowerFlow,
    *,
    q_limits: bool = True,
    fixed_controls: bool = False,
    outages: Sequence[Outage] | None = None,
    progress: Progress = quiet,
) -> StaticResult:
    """`flow` was solved with the same options."""
    started, state = time.perf_counter(), flow.state
    grid, solver = state.topology.grid, Outages(flow, q_limits, fixed_controls)
    preparing = time.perf_counter()
    solver.prepare()
    started += time.perf_counter() - preparing  # loading compiled code is no part of `compute_s`
    if outages is None:
        outages = [outage for outage in listed(grid) if outage.terminals or outage.switches]
        outages += every_element(state.topology) if grid.network.security.n1.every_element else []
    limits, results = _Limits(flow), []
    for k, outage in enumerate(as_switched(state.topology, outages)):
        progress("N-1", k, len(outages))
        after = solver.solve(outage.terminals, outage.switches, _with_orders_passed(flow, outage))
        results.append(limits.judge(outage, after))
    results.sort(key=lambda each: (each.converged, each.secure, -each.severity))
    everything = grid.network.security.n1.judge == "all"
    judged = [each for each in results if everything or each.outage.kind == "listed"]
    return StaticResult(
        margin=100 * (1 - max((each.severity for each in judged), default=0.0)),
        text=_verdict(judged, len(results) - len(judged), sum(not each.secure for each in results)),
        deciding=tuple(judged),
        compute_s=time.perf_counter() - started,
        grid=grid,
        outages=tuple(results),
        present=limits.present,
    )


def _verdict(judged: list[OutageResult], others: int, all_insecure: int) -> str:
    insecure = sum(not each.secure for each in judged)
    if len(judged) == 1:
        text = f"{judged[0].outage.name} is " + (f"insecure: {judged[0].text}" if insecure else "secure")
    elif insecure:
        text = f"{insecure} of {len(judged)} outages are insecure; worst {judged[0].outage.name}: {judged[0].text}"
    else:
        text = f"all {len(judged)} outages are secure"
    if others:
        text += f"; {all_insecure - insecure} of {others} outages that are not judged are insecure"
    return text


def _with_orders_passed(flow: PowerFlow, outage: Outage) -> Grid | None:
    """If the outage stops a pole of a link, the others take its power over as far as their ratings allow."""
    topology, state = flow.state.topology, flow.state.dc
    grid, records, changes = topology.grid, topology.grid.network.converters, {}
    if not grid.network.automation.links or outage.kind in ("generator", "injection"):
        return None
    closed = topology.closed.copy()
    closed[list(outage.switches)] = False
    running = Topology(grid, closed, outage.terminals).running
    for link in grid.network.automation.links:
        members = ints(map(grid.dc.converters.find, link.converters))
        before, left = (state.order_mw[members] @ on[members] for on in (topology.running, running))
        for k in members[running[members]].tolist() if before > left > 0 else ():
            record = records[k]
            most = (record.rated_a or np.inf) / 1e3 * (1 + record.overload_pct / 100) / max(state.order_ka[k], 1e-9)
            key = "p_mw" if record.p_mw is not None else "current_a"
            changes[k] = {key: getattr(record, key) * min(before / left, max(most, 1))}
    return restated(grid, converters=changes) if changes else None


class _Band(NamedTuple):
    """Voltages by bus, and loadings by branch."""

    low_pu: Floats
    high_pu: Floats
    most_pct: Floats


class _Limits:
    """Those that hold after an outage, eased where the grid is past them already."""

    def __init__(self, flow: PowerFlow) -> None:
        state = flow.state
        self._grid = grid = state.topology.grid
        self._criteria = criteria = grid.network.security.n1
        vm = np.abs(state.bus_voltage)
        self._shown = np.where(grid.internal, np.nan, 1.0)  # a factor that leaves star points out
        own_low, own_high = (
            floats(getattr(bus, key) for bus in grid.network.buses) for key in ("v_min_pu", "v_max_pu")
        )
        self._percent = np.tile(100 / floats((branch.rating_mva for branch in grid.branches), np.nan), 2)
        loading = self._loading(np.abs(state.end_power) * grid.base_mva)
        normal = _Band(own_low, own_high, np.full(len(loading), 100.0))
        self.present = self._violations(vm * self._shown, loading, normal, normal, None)[0]

        low = own_low if criteria.v_min_pu is None else np.full(len(vm), criteria.v_min_pu)
        high = own_high if criteria.v_max_pu is None else np.full(len(vm), criteria.v_max_pu)
        most = np.full(len(loading), criteria.max_loading_pct)
        self._stated = _Band(low, high, most)
        self._eased = _Band(
            np.where(vm < low + ON_THE_LIMIT, vm - WORSE_PU, low),
            np.where(vm > high - ON_THE_LIMIT, vm + WORSE_PU, high),
            np.where(loading > most, loading * (1 + WORSE_SHARE), most),
        )

        self._load_mw = state.load.real * grid.base_mva
        self._sources = np.r_[grid.generators.bus, grid.injections.bus, grid.converters.bus]
        able = floats((g.p_max_mw for g in grid.network.generators), np.inf)
        able = np.where(state.topology.generator_node == state.topology.bus_node[grid.generators.bus], able, 0)
        running = np.maximum(able, state.generation.real * grid.base_mva)
        self._able_mw = np.r_[running, state.injection.real * grid.base_mva, -state.dc.p_mw]

    def judge(self, outage: Outage, after: Aftermath) -> OutageResult:
        if after.failure is not None:
            nan = np.nan
            return OutageResult(
                outage, after.failure, after.splits, NO_SOLUTION_SEVERITY, nan, None, nan, nan, 0, (), 0
            )
        vm, loading, lost = after.vm_pu * self._shown, self._loading(after.end_mva), self._lost_mw(outage, after)
        low, high, most = eased = self._eased
        beyond = max(np.fmax.reduce(low - vm, initial=-1), np.fmax.reduce(vm - high, initial=-1))
        severity = max(1 + beyond / VOLTAGE_SPAN_PU, np.fmax.reduce(loading / most, initial=0))
        violations, count = (
            self._violations(vm, loading, eased, self._stated, MOST_VIOLATIONS) if severity > 1 else ((), 0)
        )
        severity = float(severity if count else min(severity, 1))
        if lost:
            limit, share = self._criteria.max_lost_load_mw, lost / np.maximum(self._load_mw, 0).sum()
            if limit is not None and lost > limit:
                violations, count = (Violation("lost_load", "", lost, limit), *violations), count + 1
                severity = max(severity, 1 + share)
        lowest = int(np.where(vm > 0, vm, np.inf).argmin())
        return OutageResult(
            outage, None, after.splits, severity, float(vm[lowest]), self._grid.buses[lowest],
            float(np.fmax.reduce(vm)), float(np.fmax.reduce(loading, initial=np.nan)), lost, violations, count,
        )  # fmt: skip

    def _loading(self, end_mva: Floats) -> Floats:
        percent, count = end_mva * self._percent, len(end_mva) // 2
        return np.maximum(percent[:count], percent[count:])

    def _lost_mw(self, outage: Outage, after: Aftermath) -> float:
        """What is dead, and what the generators of a new island cannot carry."""
        if not (after.splits or outage.switches) and outage.kind != "listed":
            return 0.0
        lost = float(np.maximum(self._load_mw[~after.served], 0).sum())
        if after.splits:
            island, size = after.island, int(after.island.max()) + 1
            short = np.bincount(island[self._grid.loads.bus], self._load_mw * after.served, size)
            able = np.bincount(island[self._sources], np.where(after.vm_pu[self._sources] > 0, self._able_mw, 0), size)
            lost += float(np.maximum(short - able, 0).sum())
        return lost

    def _violations(
        self, vm: Floats, loading: Floats, judged: _Band, stated: _Band, most: int | None
    ) -> tuple[tuple[Violation, ...], int]:
        """The worst that are outside the `judged` limits, each with its `stated` one; and how many there are."""
        grid, buses = self._grid, len(vm)
        under, over = (judged.low_pu - vm) / VOLTAGE_SPAN_PU, (vm - judged.high_pu) / VOLTAGE_SPAN_PU
        excess = np.concatenate((under, over, loading / judged.most_pct - 1))
        broken, found = np.flatnonzero(excess > ON_THE_LIMIT), []
        for k in broken[np.argsort(-excess[broken], kind="stable")[:most]].tolist():
            if k < 2 * buses:
                side, k = divmod(k, buses)
                kind = "v_high" if side else "v_low"
                found.append(Violation(kind, grid.buses[k], float(vm[k]), float(stated[side][k])))
            else:
                k -= 2 * buses
                found.append(Violation("overload", grid.ends[k], float(loading[k]), float(stated.most_pct[k])))
        return tuple(found), len(broken)
