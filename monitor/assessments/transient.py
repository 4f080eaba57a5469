"""The transient stability assessment, which simulates the plant through each contingency."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ...emulator.actions import AcFault, Clearing, Removal, Switching
from ...emulator.plant import Plant
from ...grid.arrays import Floats, Ints, best_in_group
from ...grid.errors import list_some
from ...grid.model import Grid
from ...grid.topology import Topology
from .contingencies import Outage, case_contingencies, every_element, outer_ends
from .results import Progress, Result, json_number, no_progress
from .screening import predicted_swings
from .separation import Separation, SeparationWatch

SAMPLE_S = 0.04
# A run stops early once the swings are dying away. The rotors' speeds about their centre, and the change of frequency,
# must have fallen to `DECAY_RATIO` of what they were a window earlier, or under `SETTLED_SLIP`. The angles must have
# stayed inside `SAFE_ANGLE_SHARE` of the limit, and none may have passed its earlier peak by more than `CREEP_RAD`.
WINDOW_S = 2.0
DECAY_RATIO = 0.7
SETTLED_SLIP = 2e-4
SAFE_ANGLE_SHARE = 0.75
CREEP_RAD = math.radians(1.0)
# A list of no more contingencies than this is run to the end, without the early stop.
MAX_FULL_RUNS = 5
LONGEST_FAULT_S = 1.0


@dataclass(frozen=True)
class Swing:
    """The simulated response to one contingency. Time counts from the fault.

    `angles_deg` has each generator's angle from its centre of inertia at each of `t`. `peak_deg` is the largest of
    these, which `generator` reached, and `swing_deg` is the furthest that any went from its own start. `cct_s` is the
    critical clearing time, where `LONGEST_FAULT_S` means at least that.

    `also_opened` are the breakers that protection has opened besides the contingency's own, and `splits` says that
    these have cut the system apart. That is not `stable` if generators are separated, even if each part then holds.
    """

    outage: Outage
    stable: bool
    cause: str
    peak_deg: float
    swing_deg: float
    generator: str
    t: Floats = field(repr=False)
    angles_deg: Floats = field(repr=False)
    cct_s: float | None = None
    splits: bool = False
    also_opened: tuple[str, ...] = ()

    @property
    def margin_ms(self) -> float:
        """The time by which the fault could last longer.

        If even the outage without a fault is unstable, the sooner it loses stability, the lower the margin.
        """
        if not self.stable and not self.cct_s:
            return -1e3 * (self.outage.clearing_s + 1 / max(float(self.t[-1]), SAMPLE_S))
        cct_s = LONGEST_FAULT_S if self.cct_s is None else self.cct_s
        # The small addition keeps the margin of a fault of just the critical length from rounding to below zero.
        return 1e3 * (cct_s - self.outage.clearing_s) + 1e-9

    @property
    def text(self) -> str:
        description = self.cause or f"generator {self.generator} swings to {self.peak_deg:.0f} degrees"
        if self.splits and self.stable:
            description += f"; protection cuts buses off, by opening {list_some(self.also_opened, 3)}"
        if self.cct_s is None:
            return description
        at_least = "over " if self.cct_s >= LONGEST_FAULT_S else ""
        return f"{description}; critical clearing time {at_least}{self.cct_s * 1e3:.0f} ms"


@dataclass(frozen=True, kw_only=True)
class TransientResult(Result):
    """The result of the transient stability assessment.

    `swings` has the worst first. Another `screened_out` contingencies were predicted to be milder, and were not
    simulated.
    """

    name = "transient"
    unit = "ms"
    dead_band = 10.0

    swings: tuple[Swing, ...]
    screened_out: int
    generators: tuple[str, ...]

    def to_json(self, max_listed: int | None = None) -> dict[str, Any]:
        entries = [
            {
                "name": swing.outage.name,
                "stable": swing.stable,
                "cause": swing.cause or None,
                "generator": swing.generator,
            }
            | {"peak_angle_deg": json_number(swing.peak_deg, 2), "simulated_s": json_number(swing.t[-1])}
            | {"clearing_s": swing.outage.clearing_s if swing.outage.fault else None, "cct_s": json_number(swing.cct_s)}
            | {"splits": swing.splits, "also_opened": list(swing.also_opened)}
            for swing in self.swings[:max_listed]
        ]
        counts = {"simulated": len(self.swings), "screened_out": self.screened_out}
        return {"transient": {"stable": self.secure, **counts, "contingencies": entries, "compute_s": self.compute_s}}


def assess_transient(
    plant: Plant,
    *,
    outages: Sequence[Outage] | None = None,
    cct_count: int = 3,
    early_stop: bool = True,
    progress: Progress = no_progress,
) -> TransientResult:
    """Simulate each contingency on a copy of the plant, which must be at rest.

    The worst `cct_count` faults get their critical clearing time.
    """
    started = time.perf_counter()
    screened_out = 0
    if outages is None:
        outages, screened_out = select_contingencies(plant)
    swings = []
    for k, outage in enumerate(outages):
        progress("Transient stability", k, len(outages))
        swings.append(simulate(plant, outage, early_stop and len(outages) > MAX_FULL_RUNS))
    swings.sort(key=lambda swing: (swing.stable, -swing.swing_deg if swing.stable else swing.t[-1]))
    chosen = [k for k, swing in enumerate(swings) if swing.outage.fault][:cct_count]
    for done, k in enumerate(chosen):
        progress("Critical clearing times", done, len(chosen))
        swings[k] = replace(swings[k], cct_s=critical_clearing_s(plant, swings[k]))
    swings.sort(
        key=lambda swing: (swing.stable, swing.cct_s is None, swing.margin_ms if swing.cct_s is not None else 0)
    )
    return TransientResult(
        margin=swings[0].margin_ms if swings else 1e3 * LONGEST_FAULT_S,
        text=_verdict(swings),
        compute_s=time.perf_counter() - started,
        swings=tuple(swings),
        screened_out=screened_out,
        generators=tuple(plant.grid.generators.names),
    )


def _verdict(swings: Sequence[Swing]) -> str:
    """Return the sentence that sums the assessment up. The worst swing comes first."""
    if len(swings) == 1:
        return f"{swings[0].outage.name} is {'stable' if swings[0].stable else 'unstable'}: {swings[0].text}"
    unstable = sum(not swing.stable for swing in swings)
    if unstable:
        text = f"{unstable} of {len(swings)} contingencies are unstable"
    else:
        text = f"all {len(swings)} simulated are stable"
    splitting = sum(swing.splits for swing in swings)
    if splitting:
        text += f"; protection splits the system in {splitting}"
    if swings:
        text += f"; worst {swings[0].outage.name}: {swings[0].text}"
    return text


def select_contingencies(plant: Plant) -> tuple[list[Outage], int]:
    """Return the contingencies to simulate, and how many are screened out.

    Listed contingencies and those of DC links are never screened out.
    """
    grid = plant.grid
    criteria = plant.grid.network.security.transient
    chosen = case_contingencies(grid)
    candidates = []
    if criteria.every_element is False or (chosen and not criteria.every_element):
        return chosen, 0
    for outage in every_element(plant.core.topology):
        if outage.switches:
            chosen.append(outage)
        elif outage.kind != "branch":
            candidates.append(replace(outage, name=f"loss of {outage.name}"))
        for end in outer_ends(grid, outage):
            fault = AcFault(section=int(grid.yards.terminal_section[end]))
            name = f"fault at {grid.buses[grid.end_bus[end]]} on {outage.name}"
            candidates.append(replace(outage, name=name, fault=fault, clearing_s=criteria.clearing_s))
    if len(candidates) <= criteria.most_simulated:
        return chosen + candidates, 0
    worst = np.argsort(-predicted_swings(plant.core, candidates), kind="stable")[: criteria.most_simulated]
    return chosen + [candidates[k] for k in worst], len(candidates) - len(worst)


class _ClearingPlan(NamedTuple):
    """The breakers to open and the terminals to take out when a contingency is cleared, and the generators to judge."""

    breakers: tuple[int, ...]
    out: tuple[int, ...]
    judged: Ints


def start_contingency(plant: Plant, outage: Outage) -> tuple[Plant, Ints]:
    """Return a copy of the plant in which the contingency starts now, and the generators to judge."""
    plan = _clearing_plan(plant, outage)
    copy = plant.copy()
    if outage.fault and outage.clearing_s > plant.step_s / 2:
        copy.apply(outage.fault)
        copy.schedule(copy.t + outage.clearing_s, Clearing(outage.fault))
    copy.schedule(copy.t + outage.clearing_s, Switching(plan.breakers, False))
    copy.schedule(copy.t + outage.clearing_s, Removal(plan.out))
    return copy, plan.judged


def _clearing_plan(plant: Plant, outage: Outage) -> _ClearingPlan:
    """Work out how a contingency is cleared.

    A generator that the outage leaves alone in an island is lost with it, since its own protection would trip it.
    """
    grid = plant.grid
    before = plant.core.topology
    breakers = outage.breakers(plant.grid)
    after = _topology_after(before, breakers, _without_own_breaker(grid, outage.terminals))
    old_island = before.island[before.generator_node]
    new_island = after.island[after.generator_node]
    # Of each island, the largest part goes on, even with one generator.
    main_island = new_island[
        best_in_group(old_island, np.bincount(after.island)[new_island].astype(np.float64), before.island_count)[
            old_island
        ]
    ]
    stranded = (np.bincount(new_island)[new_island] == 1) & (new_island != main_island)
    units = (grid.generators.terminals.start + np.flatnonzero(stranded)).tolist()
    breakers += tuple(k for unit in units for k in grid.yards.isolating_breakers(unit))
    judged = np.flatnonzero(~stranded & ~plant.core.fleet.idle)
    return _ClearingPlan(breakers, _without_own_breaker(grid, (*outage.terminals, *units)), judged)


def _topology_after(before: Topology, opened: Sequence[int], out: Sequence[int]) -> Topology:
    closed = before.closed.copy()
    closed[list(opened)] = False
    return Topology(before.grid, closed, out)


def _without_own_breaker(grid: Grid, terminals: Sequence[int]) -> tuple[int, ...]:
    """Return the terminals that no breaker separates from a busbar or from other equipment."""
    section = grid.yards.terminal_section
    return tuple(k for k in terminals if section[k] < len(grid.buses) or (section == section[k]).sum() > 1)


def simulate(plant: Plant, outage: Outage, early_stop: bool = True) -> Swing:
    """Simulate one contingency until it is unstable, its time is up or, with `early_stop`, its swings die away."""
    criteria = plant.grid.network.security.transient
    copy, judged = start_contingency(plant, outage)
    core = copy.core
    limit_rad = math.radians(criteria.max_angle_deg)
    steps_per_sample = round(SAMPLE_S / plant.step_s)
    angles = [plant.rotor_angles_rad]
    slips = [core.slip.copy()]
    window = round(WINDOW_S / SAMPLE_S)
    cause = ""
    names = plant.grid.generators.names
    watch = _separation_watch(plant, outage)
    for sample in range(1, math.ceil(criteria.duration_s / SAMPLE_S) + 1):
        copy.advance(steps_per_sample)
        angles.append(copy.rotor_angles_rad)
        slips.append(core.slip.copy())
        if watch and copy.stable:
            watch.update(core.closed)
        if not copy.stable:
            cause = copy.instability
        elif watch and watch.separation.parts_generators:
            cause = f"protection splits the system, by opening {list_some(watch.separation.opened, 3)}"
        elif limit_rad < math.pi:
            distance = np.abs(angles[-1][judged])
            if distance.max(initial=0) > limit_rad:
                cause = f"generator {names[judged[distance.argmax()]]} passes {criteria.max_angle_deg:g} degrees"
        if cause:
            cause += f" at {copy.t - plant.t:.2f} s"
            break
        if early_stop and sample >= 2 * window and sample % (window // 4) == 0:
            early, late = np.split(np.abs(np.array(angles)[:, judged]), [-window])
            inside = (late.max(axis=0) < np.minimum(early.max(axis=0) + CREEP_RAD, SAFE_ANGLE_SHARE * limit_rad)).all()
            if inside and _is_dying_away(copy, np.array(slips[-2 * window :]), judged):
                break
    degrees = np.full((len(angles), len(names)), np.nan)
    degrees[:, judged] = np.degrees(angles)[:, judged]
    peak_deg, unit = _peak(degrees, between_samples=not cause)
    opened, splits, _ = watch.separation if watch else Separation()
    return Swing(
        outage=outage,
        stable=not cause,
        cause=cause,
        peak_deg=peak_deg,
        swing_deg=float(np.nan_to_num(np.abs(degrees - degrees[0])).max()),
        generator=names[unit],
        t=steps_per_sample * plant.step_s * np.arange(len(angles), dtype=np.float64),
        angles_deg=degrees,
        splits=splits,
        also_opened=opened,
    )


def _separation_watch(plant: Plant, outage: Outage) -> SeparationWatch | None:
    """Return a watch on what the relays open, or None for a case without relays."""
    if not plant.grid.network.automation.relays:
        return None
    breakers, out, judged = _clearing_plan(plant, outage)
    return SeparationWatch(_topology_after(plant.core.topology, breakers, out), judged)


def _peak(angles_deg: Floats, between_samples: bool) -> tuple[float, int]:
    """Return the largest angle and its generator. Between samples, it is the top of the parabola through three."""
    distance = np.nan_to_num(np.abs(angles_deg))
    row, unit = np.unravel_index(distance.argmax(), distance.shape)
    peak = distance[row, unit]
    if between_samples and 0 < row < len(distance) - 1:
        before = distance[row - 1, unit]
        after = distance[row + 1, unit]
        curvature = 2 * peak - before - after
        if curvature > 0:
            peak += (after - before) ** 2 / (8 * curvature)
    return float(peak), int(unit)


def _is_dying_away(plant: Plant, slips: Floats, judged: Ints) -> bool:
    """Return whether the slips of the last two windows are decaying, and nothing is about to switch."""
    core = plant.core
    island = core.machines.island[judged]
    weight = core.step_checks.weight[judged]
    slips = slips[:, judged]
    for label in np.unique(island):
        centre = slips[:, island == label] @ weight[island == label] / weight[island == label].sum()
        speed_spread = np.abs(slips[:, island == label] - centre[:, None]).reshape(2, -1).max(1)
        drift = np.ptp(centre.reshape(2, -1), axis=1)
        if any(late > max(DECAY_RATIO * early, SETTLED_SLIP) for early, late in (speed_spread, drift)):
            return False
    return not core.hvdc.converters.failing_s.any() and not plant.collapsed and not core.elements.progress.any()


def critical_clearing_s(plant: Plant, swing: Swing) -> float:
    """Return the longest fault that the plant rides through, to the plant's step.

    It is found by bisection, starting from the fault that was simulated.
    """

    def survives(steps: int) -> bool:
        return simulate(plant, replace(swing.outage, clearing_s=steps * plant.step_s)).stable

    simulated_steps = round(swing.outage.clearing_s / plant.step_s)
    max_steps = round(LONGEST_FAULT_S / plant.step_s)
    if swing.stable:
        stable_steps = simulated_steps
        unstable_steps = min(2 * simulated_steps + 1, max_steps)
        while stable_steps < max_steps and survives(unstable_steps):
            stable_steps = unstable_steps
            unstable_steps = min(2 * unstable_steps, max_steps)
    else:
        stable_steps = 0
        unstable_steps = simulated_steps
        if not survives(0):
            return 0.0
    while unstable_steps - stable_steps > 1:
        middle = (stable_steps + unstable_steps) // 2
        if survives(middle):
            stable_steps = middle
        else:
            unstable_steps = middle
    return round(stable_steps * plant.step_s, 9)
