"""The static (N-1) security assessment: a full AC power flow after each outage, checked against the limits."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...grid.arrays import Floats, floats, ints
from ...grid.model import Grid
from ...grid.powerflow import PowerFlow
from ...grid.powerflow.outages import OutageSolver, PostOutageState
from ...grid.topology import Topology
from ...grid.variants import with_changed_records
from .contingencies import Outage, as_switched, case_contingencies, every_element, outer_ends
from .results import Progress, Result, json_number, no_progress

# For severity, a voltage this far past its limit counts as much as an overload by a branch's whole rating.
VOLTAGE_SPAN_PU = 0.2
# A limit that is violated before the outage counts again once it is worse by this much.
WORSE_VOLTAGE_PU = 0.01
WORSE_LOADING_SHARE = 0.02
LIMIT_TOLERANCE = 1e-5
NO_SOLUTION_SEVERITY = 3.0
MAX_VIOLATIONS = 10


class Violation(NamedTuple):
    """A violated limit. `kind` is `v_low` or `v_high` in pu, `overload` in per cent, or `lost_load` in MW."""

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
    """The state of the grid after one outage.

    `severity` is 1 when the nearest limit is just reached. `violations` holds the worst few of `violation_count`.
    """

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
        if self.violations:
            more = f" and {self.violation_count - 1} more" if self.violation_count > 1 else ""
            return f"{self.violations[0]}{more}"
        if self.lost_load_mw:
            return f"{self.lost_load_mw:.1f} MW of load lost"
        return "splits the grid" if self.splits else ""


@dataclass(frozen=True, kw_only=True)
class StaticResult(Result):
    """The result of the N-1 assessment.

    `outages` has the worst first, and `deciding` has those of them that count for the verdict. `present` has the
    violations before any outage.
    """

    name = "n-1"
    unit = "%"
    dead_band = 2.5

    grid: Grid
    outages: tuple[OutageResult, ...]
    deciding: tuple[OutageResult, ...]
    present: tuple[Violation, ...]

    def _outage_json(self, result: OutageResult, rank: int, is_judged: bool) -> dict[str, Any]:
        grid = self.grid
        entry: dict[str, Any] = {"name": result.outage.name, "kind": result.outage.kind, "judged": is_judged}
        if result.outage.kind == "branch":
            ends = outer_ends(grid, result.outage)
            to_end = ends[1] if len(ends) > 1 else ends[0]
            entry["from_bus"] = grid.buses[grid.end_bus[ends[0]]]
            entry["to_bus"] = grid.buses[grid.end_bus[to_end]]
            entry["circuit"] = grid.circuit[ends[0] % len(grid.branches)]
        entry |= {"rank": rank, "secure": result.secure, "converged": result.converged, "splits": result.splits}
        for key in ("severity", "v_min_pu", "v_max_pu", "max_loading_pct", "lost_load_mw"):
            entry[key] = json_number(getattr(result, key), 10)
        entry |= {"v_min_bus": result.v_min_bus, "failure": result.failure, "violation_count": result.violation_count}
        entry["violations"] = [violation._asdict() for violation in result.violations]
        return entry

    def to_json(self, max_listed: int | None = None) -> dict[str, Any]:
        lists = {"n1": list[dict[str, Any]](), "n1_other": []}
        judged = set(map(id, self.deciding))
        ranked = list(enumerate(self.outages, 1))
        # When the list is cut, the outages that decide the verdict are kept first.
        kept = sorted(ranked, key=lambda pair: id(pair[1]) not in judged)[:max_listed]
        for rank, result in sorted(kept, key=lambda pair: pair[0]):
            entry = self._outage_json(result, rank, is_judged=id(result) in judged)
            lists["n1" if result.outage.kind == "branch" else "n1_other"].append(entry)
        present = [violation._asdict() for violation in self.present[:max_listed]]
        return {**lists, "violations": present, "n1_compute_s": self.compute_s}


def assess_static(
    flow: PowerFlow,
    *,
    q_limits: bool = True,
    fixed_controls: bool = False,
    outages: Sequence[Outage] | None = None,
    progress: Progress = no_progress,
) -> StaticResult:
    """Solve the power flow after each outage, and rank the outages. `flow` must be solved with the same options."""
    started = time.perf_counter()
    state = flow.state
    grid = state.topology.grid
    solver = OutageSolver(flow, q_limits, fixed_controls)
    preparing = time.perf_counter()
    solver.prepare()
    started += time.perf_counter() - preparing  # loading compiled code is no part of `compute_s`
    if outages is None:
        outages = [outage for outage in case_contingencies(grid) if outage.terminals or outage.switches]
        if grid.network.security.n1.every_element:
            outages += every_element(state.topology)
    limits = _LimitChecker(flow)
    results = []
    for k, outage in enumerate(as_switched(state.topology, outages)):
        progress("N-1", k, len(outages))
        after = solver.solve(outage.terminals, outage.switches, _with_pole_power_transferred(flow, outage))
        results.append(limits.judge(outage, after))
    results.sort(key=lambda result: (result.converged, result.secure, -result.severity))
    judge_all = grid.network.security.n1.judge == "all"
    judged = [result for result in results if judge_all or result.outage.kind == "listed"]
    return StaticResult(
        margin=100 * (1 - max((result.severity for result in judged), default=0.0)),
        text=_verdict(judged, len(results) - len(judged), sum(not result.secure for result in results)),
        deciding=tuple(judged),
        compute_s=time.perf_counter() - started,
        grid=grid,
        outages=tuple(results),
        present=limits.present,
    )


def _verdict(judged: list[OutageResult], unjudged_count: int, all_insecure: int) -> str:
    """Return the sentence that sums the assessment up."""
    insecure = sum(not result.secure for result in judged)
    if len(judged) == 1:
        text = f"{judged[0].outage.name} is " + (f"insecure: {judged[0].text}" if insecure else "secure")
    elif insecure:
        text = f"{insecure} of {len(judged)} outages are insecure; worst {judged[0].outage.name}: {judged[0].text}"
    else:
        text = f"all {len(judged)} outages are secure"
    if unjudged_count:
        text += f"; {all_insecure - insecure} of {unjudged_count} outages that are not judged are insecure"
    return text


def _with_pole_power_transferred(flow: PowerFlow, outage: Outage) -> Grid | None:
    """Return the grid with the power of a stopped HVDC pole passed to the other poles of its link, or None.

    They take it over as far as their ratings allow. None means that no order changes.
    """
    topology = flow.state.topology
    state = flow.state.dc
    grid = topology.grid
    records = topology.grid.network.converters
    changes = {}
    if not grid.network.automation.links or outage.kind in ("generator", "injection"):
        return None
    closed = topology.closed.copy()
    closed[list(outage.switches)] = False
    running = Topology(grid, closed, outage.terminals).running
    for link in grid.network.automation.links:
        members = ints(map(grid.dc.converters.find, link.converters))
        order_before_mw, order_left_mw = (
            state.order_mw[members] @ in_service[members] for in_service in (topology.running, running)
        )
        if not order_before_mw > order_left_mw > 0:
            continue
        for k in members[running[members]].tolist():
            record = records[k]
            max_ka = (record.rated_a or np.inf) / 1e3 * (1 + record.overload_pct / 100)
            max_ratio = max_ka / max(state.order_ka[k], 1e-9)
            key = "p_mw" if record.p_mw is not None else "current_a"
            changes[k] = {key: getattr(record, key) * min(order_before_mw / order_left_mw, max(max_ratio, 1))}
    return with_changed_records(grid, converters=changes) if changes else None


class _LimitSet(NamedTuple):
    """A set of limits: of the voltage by bus, and of the loading by branch."""

    low_pu: Floats
    high_pu: Floats
    max_loading_pct: Floats


class _LimitChecker:
    """Checks post-contingency states against the limits, which are relaxed where the grid violates them already."""

    def __init__(self, flow: PowerFlow) -> None:
        state = flow.state
        self._grid = grid = state.topology.grid
        self._criteria = criteria = grid.network.security.n1
        vm = np.abs(state.bus_voltage)
        self._real_bus_factor = np.where(grid.internal, np.nan, 1.0)  # a factor that leaves star points out
        normal_low, normal_high = (
            floats(getattr(bus, key) for bus in grid.network.buses) for key in ("v_min_pu", "v_max_pu")
        )
        self._pct_per_mva = np.tile(100 / floats((branch.rating_mva for branch in grid.branches), np.nan), 2)
        loading = self._loading(np.abs(state.end_power) * grid.base_mva)
        normal = _LimitSet(normal_low, normal_high, np.full(len(loading), 100.0))
        self.present = self._violations(vm * self._real_bus_factor, loading, normal, normal, None)[0]

        low = normal_low if criteria.v_min_pu is None else np.full(len(vm), criteria.v_min_pu)
        high = normal_high if criteria.v_max_pu is None else np.full(len(vm), criteria.v_max_pu)
        max_pct = np.full(len(loading), criteria.max_loading_pct)
        self._stated = _LimitSet(low, high, max_pct)
        self._relaxed = _LimitSet(
            np.where(vm < low + LIMIT_TOLERANCE, vm - WORSE_VOLTAGE_PU, low),
            np.where(vm > high - LIMIT_TOLERANCE, vm + WORSE_VOLTAGE_PU, high),
            np.where(loading > max_pct, loading * (1 + WORSE_LOADING_SHARE), max_pct),
        )

        self._load_mw = state.load.real * grid.base_mva
        self._source_bus = np.r_[grid.generators.bus, grid.injections.bus, grid.converters.bus]
        capacity_mw = floats((unit.p_max_mw for unit in grid.network.generators), np.inf)
        capacity_mw = np.where(
            state.topology.generator_node == state.topology.bus_node[grid.generators.bus], capacity_mw, 0
        )
        generator_mw = np.maximum(capacity_mw, state.generation.real * grid.base_mva)
        self._capacity_mw = np.r_[generator_mw, state.injection.real * grid.base_mva, -state.dc.p_mw]

    def judge(self, outage: Outage, after: PostOutageState) -> OutageResult:
        """Return the violations and the severity of the state after an outage."""
        if after.failure is not None:
            return OutageResult(
                outage=outage,
                failure=after.failure,
                splits=after.splits,
                severity=NO_SOLUTION_SEVERITY,
                v_min_pu=np.nan,
                v_min_bus=None,
                v_max_pu=np.nan,
                max_loading_pct=np.nan,
                lost_load_mw=0,
                violations=(),
                violation_count=0,
            )
        vm = after.vm_pu * self._real_bus_factor
        loading = self._loading(after.end_mva)
        lost_mw = self._lost_mw(outage, after)
        low, high, max_pct = relaxed = self._relaxed
        voltage_excess_pu = max(np.fmax.reduce(low - vm, initial=-1), np.fmax.reduce(vm - high, initial=-1))
        severity = max(1 + voltage_excess_pu / VOLTAGE_SPAN_PU, np.fmax.reduce(loading / max_pct, initial=0))
        violations: tuple[Violation, ...] = ()
        count = 0
        if severity > 1:
            violations, count = self._violations(vm, loading, relaxed, self._stated, MAX_VIOLATIONS)
        severity = float(severity if count else min(severity, 1))
        if lost_mw:
            limit = self._criteria.max_lost_load_mw
            share = lost_mw / np.maximum(self._load_mw, 0).sum()
            if limit is not None and lost_mw > limit:
                violations = (Violation("lost_load", "", lost_mw, limit), *violations)
                count = count + 1
                severity = max(severity, 1 + share)
        lowest = int(np.where(vm > 0, vm, np.inf).argmin())
        return OutageResult(
            outage=outage,
            failure=None,
            splits=after.splits,
            severity=severity,
            v_min_pu=float(vm[lowest]),
            v_min_bus=self._grid.buses[lowest],
            v_max_pu=float(np.fmax.reduce(vm)),
            max_loading_pct=float(np.fmax.reduce(loading, initial=np.nan)),
            lost_load_mw=lost_mw,
            violations=violations,
            violation_count=count,
        )

    def _loading(self, end_mva: Floats) -> Floats:
        """Return the loading of each branch in per cent, at its more heavily loaded end."""
        percent = end_mva * self._pct_per_mva
        count = len(end_mva) // 2
        return np.maximum(percent[:count], percent[count:])

    def _lost_mw(self, outage: Outage, after: PostOutageState) -> float:
        """Return the load that is de-energised, plus that which the generators of a new island cannot carry."""
        if not (after.splits or outage.switches) and outage.kind != "listed":
            return 0.0
        lost = float(np.maximum(self._load_mw[~after.served], 0).sum())
        if after.splits:
            island = after.island
            island_count = int(after.island.max()) + 1
            demand_mw = np.bincount(island[self._grid.loads.bus], self._load_mw * after.served, island_count)
            capacity_mw = np.bincount(
                island[self._source_bus],
                np.where(after.vm_pu[self._source_bus] > 0, self._capacity_mw, 0),
                island_count,
            )
            lost += float(np.maximum(demand_mw - capacity_mw, 0).sum())
        return lost

    def _violations(
        self, vm: Floats, loading: Floats, judged: _LimitSet, stated: _LimitSet, max_listed: int | None
    ) -> tuple[tuple[Violation, ...], int]:
        """Return the worst violations of the `judged` limits, each with its `stated` limit, and the count of all."""
        grid = self._grid
        bus_count = len(vm)
        under = (judged.low_pu - vm) / VOLTAGE_SPAN_PU
        over = (vm - judged.high_pu) / VOLTAGE_SPAN_PU
        # One array holds the undervoltages, the overvoltages and the overloads, so that they are ranked together.
        excess = np.concatenate((under, over, loading / judged.max_loading_pct - 1))
        violated = np.flatnonzero(excess > LIMIT_TOLERANCE)
        violations = []
        for k in violated[np.argsort(-excess[violated], kind="stable")[:max_listed]].tolist():
            if k < bus_count:
                violations.append(Violation("v_low", grid.buses[k], float(vm[k]), float(stated.low_pu[k])))
            elif k < 2 * bus_count:
                bus = k - bus_count
                violations.append(Violation("v_high", grid.buses[bus], float(vm[bus]), float(stated.high_pu[bus])))
            else:
                branch = k - 2 * bus_count
                violations.append(
                    Violation(
                        "overload", grid.ends[branch], float(loading[branch]), float(stated.max_loading_pct[branch])
                    )
                )
        return tuple(violations), len(violated)
