"""Transient stability, by simulating the plant through each contingency."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ...emulator.actions import Clearing, Fault, Removal, Switching
from ...emulator.plant import Plant
from ...grid.arrays import Floats, Ints, best_in_group
from ...grid.errors import some
from ...grid.model import Grid
from ...grid.topology import Topology
from .contingencies import Outage, every_element, listed, outer_ends
from .results import Progress, Result, plain, quiet
from .screening import predicted_swings
from .separation import Separation, SeparationWatch

SAMPLE_S = 0.04
# A run stops early once the rotors' speeds about their centre, and the change of frequency, have fallen to this share
# of what they were a window earlier, while the angles have stayed inside this share of the limit and none has
# crept further than it had been by more than so much.
WINDOW_S, DYING_AWAY, WELL_INSIDE, CREEP_RAD = 2.0, 0.7, 0.75, math.radians(1.0)
# So few contingencies are run to the end in any case.
FEW = 5
SETTLED_SLIP = 2e-4
LONGEST_FAULT_S = 1.0


@dataclass(frozen=True)
class Swing:
    """Time counts from the fault. `angles_deg` has each generator's angle from its centre of inertia at each of `t`.

    `peak_deg` is the furthest that any went, which `generator` did, and `swing_deg` the furthest from its own start.
    A `cct_s` of `LONGEST_FAULT_S` means at least that.

    `also_opened` are the breakers that protection has opened besides the contingency's own, and `splits` says that
    these have cut the system apart. That is not `stable` if generators are parted, even if each part then holds.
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
        """By how much the fault could be longer. If even the outage alone is too much, the sooner the worse."""
        if not self.stable and not self.cct_s:
            return -1e3 * (self.outage.clearing_s + 1 / max(float(self.t[-1]), SAMPLE_S))
        return 1e3 * ((LONGEST_FAULT_S if self.cct_s is None else self.cct_s) - self.outage.clearing_s) + 1e-9

    @property
    def text(self) -> str:
        said = self.cause or f"generator {self.generator} swings to {self.peak_deg:.0f} degrees"
        if self.splits and self.stable:
            said += f"; protection cuts buses off, by opening {some(self.also_opened, 3)}"
        if self.cct_s is None:
            return said
        at_least = "over " * (self.cct_s >= LONGEST_FAULT_S)
        return f"{said}; critical clearing time {at_least}{self.cct_s * 1e3:.0f} ms"


@dataclass(frozen=True, kw_only=True)
class TransientResult(Result):
    """`swings` has the worst first. `screened_out` more were judged milder than these, and not simulated."""

    name, unit, dead_band = "transient", "ms", 10.0

    swings: tuple[Swing, ...]
    screened_out: int
    generators: tuple[str, ...]

    def to_json(self, most: int | None = None) -> dict[str, Any]:
        entries = [
            {"name": s.outage.name, "stable": s.stable, "cause": s.cause or None, "generator": s.generator}
            | {"peak_angle_deg": plain(s.peak_deg, 2), "simulated_s": plain(s.t[-1])}
            | {"clearing_s": s.outage.clearing_s if s.outage.fault else None, "cct_s": plain(s.cct_s)}
            | {"splits": s.splits, "also_opened": list(s.also_opened)}
            for s in self.swings[:most]
        ]
        counts = {"simulated": len(self.swings), "screened_out": self.screened_out}
        return {"transient": {"stable": self.secure, **counts, "contingencies": entries, "compute_s": self.compute_s}}


def assess_transient(
    plant: Plant,
    *,
    outages: Sequence[Outage] | None = None,
    timed: int = 3,
    early_stop: bool = True,
    progress: Progress = quiet,
) -> TransientResult:
    """The plant is at rest, and stays so. The worst `timed` faults get their critical clearing time."""
    started, screened_out = time.perf_counter(), 0
    if outages is None:
        outages, screened_out = choose(plant)
    swings = []
    for k, outage in enumerate(outages):
        progress("Transient stability", k, len(outages))
        swings.append(simulate(plant, outage, early_stop and len(outages) > FEW))
    swings.sort(key=lambda s: (s.stable, -s.swing_deg if s.stable else s.t[-1]))
    for done, k in enumerate(chosen := [k for k, swing in enumerate(swings) if swing.outage.fault][:timed]):
        progress("Critical clearing times", done, len(chosen))
        swings[k] = replace(swings[k], cct_s=critical_clearing_s(plant, swings[k]))
    swings.sort(key=lambda s: (s.stable, s.cct_s is None, s.margin_ms if s.cct_s is not None else 0))
    unstable = sum(not swing.stable for swing in swings)
    text = (
        f"{unstable} of {len(swings)} contingencies are unstable"
        if unstable
        else f"all {len(swings)} simulated are stable"
    )
    if splitting := sum(swing.splits for swing in swings):
        text += f"; protection splits the system in {splitting}"
    if len(swings) == 1:
        text = f"{swings[0].outage.name} is {'stable' if swings[0].stable else 'unstable'}: {swings[0].text}"
    elif swings:
        text += f"; worst {swings[0].outage.name}: {swings[0].text}"
    return TransientResult(
        margin=swings[0].margin_ms if swings else 1e3 * LONGEST_FAULT_S,
        text=text,
        compute_s=time.perf_counter() - started,
        swings=tuple(swings),
        screened_out=screened_out,
        generators=tuple(plant.grid.generators.names),
    )


def choose(plant: Plant) -> tuple[list[Outage], int]:
    """Those to simulate, and how many are left out. Listed contingencies and those of DC links are never left out."""
    grid, criteria = plant.grid, plant.grid.network.security.transient
    chosen, candidates = listed(grid), []
    if criteria.every_element is False or (chosen and not criteria.every_element):
        return chosen, 0
    for outage in every_element(plant.core.topology):
        if outage.switches:
            chosen.append(outage)
        elif outage.kind != "branch":
            candidates.append(replace(outage, name=f"loss of {outage.name}"))
        for end in outer_ends(grid, outage):
            fault = Fault(section=int(grid.yards.terminal_section[end]))
            name = f"fault at {grid.buses[grid.end_bus[end]]} on {outage.name}"
            candidates.append(replace(outage, name=name, fault=fault, clearing_s=criteria.clearing_s))
    if len(candidates) <= criteria.most_simulated:
        return chosen + candidates, 0
    worst = np.argsort(-predicted_swings(plant.core, candidates), kind="stable")[: criteria.most_simulated]
    return chosen + [candidates[k] for k in worst], len(candidates) - len(worst)


class _Plan(NamedTuple):
    """What is opened and taken out when the contingency is cleared, and the generators that are left to be judged."""

    breakers: tuple[int, ...]
    out: tuple[int, ...]
    judged: Ints


def disturbed(plant: Plant, outage: Outage) -> tuple[Plant, Ints]:
    """A copy in which it starts now, and the generators that are judged."""
    plan, twin = _plan(plant, outage), plant.copy()
    if outage.fault and outage.clearing_s > plant.step_s / 2:
        twin.apply(outage.fault)
        twin.schedule(twin.t + outage.clearing_s, Clearing(outage.fault))
    twin.schedule(twin.t + outage.clearing_s, Switching(plan.breakers, False))
    twin.schedule(twin.t + outage.clearing_s, Removal(plan.out))
    return twin, plan.judged


def _plan(plant: Plant, outage: Outage) -> _Plan:
    """A generator that the outage leaves alone in an island is lost with it, as its own protection would see to."""
    grid, before, breakers = plant.grid, plant.core.topology, outage.breakers(plant.grid)
    after = _after(before, breakers, _left_in(grid, outage.terminals))
    old, new = before.island[before.generator_node], after.island[after.generator_node]
    # Of each island, the largest part goes on, even with one generator.
    main = new[best_in_group(old, np.bincount(after.island)[new].astype(np.float64), before.islands)[old]]
    stranded = (np.bincount(new)[new] == 1) & (new != main)
    units = (grid.generators.terminals.start + np.flatnonzero(stranded)).tolist()
    breakers += tuple(k for unit in units for k in grid.yards.around(unit))
    judged = np.flatnonzero(~stranded & ~plant.core.fleet.idle)
    return _Plan(breakers, _left_in(grid, (*outage.terminals, *units)), judged)


def _after(before: Topology, opened: Sequence[int], out: Sequence[int]) -> Topology:
    closed = before.closed.copy()
    closed[list(opened)] = False
    return Topology(before.grid, closed, out)


def _left_in(grid: Grid, terminals: Sequence[int]) -> tuple[int, ...]:
    """Those that no breaker parts from a bar or from other equipment."""
    section = grid.yards.terminal_section
    return tuple(k for k in terminals if section[k] < len(grid.buses) or (section == section[k]).sum() > 1)


def simulate(plant: Plant, outage: Outage, early_stop: bool = True) -> Swing:
    criteria, (twin, judged) = plant.grid.network.security.transient, disturbed(plant, outage)
    core, limit, steps = twin.core, math.radians(criteria.max_angle_deg), round(SAMPLE_S / plant.step_s)
    angles, slips, window, cause = [plant.rotor_angles_rad], [core.slip.copy()], round(WINDOW_S / SAMPLE_S), ""
    names, watch = plant.grid.generators.names, _watch(plant, outage)
    for sample in range(1, math.ceil(criteria.duration_s / SAMPLE_S) + 1):
        twin.advance(steps)
        angles.append(twin.rotor_angles_rad)
        slips.append(core.slip.copy())
        if watch and twin.stable:
            watch.look(core.closed)
        if not twin.stable:
            cause = twin.instability
        elif watch and watch.found.parts_generators:
            cause = f"protection splits the system, by opening {some(watch.found.opened, 3)}"
        elif limit < math.pi and (far := np.abs(angles[-1][judged])).max(initial=0) > limit:
            cause = f"generator {names[judged[far.argmax()]]} passes {criteria.max_angle_deg:g} degrees"
        if cause:
            cause += f" at {twin.t - plant.t:.2f} s"
            break
        if early_stop and sample >= 2 * window and sample % (window // 4) == 0:
            early, late = np.split(np.abs(np.array(angles)[:, judged]), [-window])
            inside = (late.max(axis=0) < np.minimum(early.max(axis=0) + CREEP_RAD, WELL_INSIDE * limit)).all()
            if inside and _is_dying_away(twin, np.array(slips[-2 * window :]), judged):
                break
    degrees = np.full((len(angles), len(names)), np.nan)
    degrees[:, judged] = np.degrees(angles)[:, judged]
    peak_deg, unit = _peak(degrees, between_samples=not cause)
    opened, splits, _ = watch.found if watch else Separation()
    return Swing(
        outage=outage,
        stable=not cause,
        cause=cause,
        peak_deg=peak_deg,
        swing_deg=float(np.nan_to_num(np.abs(degrees - degrees[0])).max()),
        generator=names[unit],
        t=steps * plant.step_s * np.arange(len(angles), dtype=np.float64),
        angles_deg=degrees,
        splits=splits,
        also_opened=opened,
    )


def _watch(plant: Plant, outage: Outage) -> SeparationWatch | None:
    """A case without relays needs none."""
    if not plant.grid.network.automation.relays:
        return None
    breakers, out, judged = _plan(plant, outage)
    return SeparationWatch(_after(plant.core.topology, breakers, out), judged)


def _peak(angles_deg: Floats, between_samples: bool) -> tuple[float, int]:
    """The furthest angle and its generator. Between samples, it is the top of the parabola through three."""
    far = np.nan_to_num(np.abs(angles_deg))
    row, unit = np.unravel_index(far.argmax(), far.shape)
    peak = far[row, unit]
    if between_samples and 0 < row < len(far) - 1:
        before, after = far[row - 1, unit], far[row + 1, unit]
        if (bend := 2 * peak - before - after) > 0:
            peak += (after - before) ** 2 / (8 * bend)
    return float(peak), int(unit)


def _is_dying_away(plant: Plant, slips: Floats, judged: Ints) -> bool:
    """From the speeds in the last two windows."""
    core = plant.core
    island, weight, slips = core.machines.island[judged], core.watch.weight[judged], slips[:, judged]
    for label in np.unique(island):
        centre = slips[:, island == label] @ weight[island == label] / weight[island == label].sum()
        apart = np.abs(slips[:, island == label] - centre[:, None]).reshape(2, -1).max(1)
        drift = np.ptp(centre.reshape(2, -1), axis=1)
        if any(late > max(DYING_AWAY * early, SETTLED_SLIP) for early, late in (apart, drift)):
            return False
    return not core.hvdc.converters.failing_s.any() and not plant.collapsed and not core.elements.progress.any()


def critical_clearing_s(plant: Plant, swing: Swing) -> float:
    """The longest fault that it rides through, to the plant's step, by bisection from the one that was simulated."""

    def survives(steps: int) -> bool:
        return simulate(plant, replace(swing.outage, clearing_s=steps * plant.step_s)).stable

    known, longest = round(swing.outage.clearing_s / plant.step_s), round(LONGEST_FAULT_S / plant.step_s)
    if swing.stable:
        good, bad = known, min(2 * known + 1, longest)
        while good < longest and survives(bad):
            good, bad = bad, min(2 * bad, longest)
    else:
        good, bad = 0, known
        if not survives(0):
            return 0.0
    while bad - good > 1:
        middle = (good + bad) // 2
        good, bad = (middle, bad) if survives(middle) else (good, middle)
    return round(good * plant.step_s, 9)
