"""Designs a PI controller in Oliveira's two stages: first kp, and then the ki of least overshoot."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from ..grid.arrays import floats
from ..grid.errors import InputError, NoSolutionError
from .locus import Crossing, damping_for, gain_for_crossover, gains_for_damping, stable_gains
from .loop import Loop
from .response import Step, linear_step

# The design criterion of DC links, and the overshoot that the first stage starts from (Oliveira, 1996, section 6.4.1).
OVERSHOOT_PCT = 30.0
FIRST_OVERSHOOT_PCT = 10.0
# A design may use this share of the allowed overshoot, which leaves a margin.
USABLE_OVERSHOOT_SHARE = 0.9
# A design may take this many times as long to settle as the fastest one.
MAX_SETTLING_RATIO = 2.0
KP_POINTS = 40
KI_POINTS = 40
# The ratio of the highest gain of a kp sweep to the lowest.
KP_SPAN = 200.0
MAX_PLANT_TRIALS = 4


@dataclass(frozen=True)
class Design:
    """A tuned PI controller, with the sweeps that led to it.

    `kp_min` and `kp_max` bound the stable proportional gains around the chosen one. The sweeps are of the linear loop:
    one of kp alone, and one of ki at the chosen kp. Where there is a plant, `tuned` and `present` are measured on it,
    and `linear` is what the linear loop predicts.
    """

    loop: Loop
    kp_min: float
    kp_max: float
    overshoot_limit_pct: float
    damping_ratio: float
    kp_for_damping: list[Crossing]
    ki_for_damping: list[Crossing]
    kp_sweep: list[Step]
    ki_sweep: list[Step]
    linear: Step
    tuned: Step
    present: Step | None = None
    notes: tuple[str, ...] = ()

    @property
    def meets_criterion(self) -> bool:
        return self.tuned.settles and self.tuned.overshoot_pct < self.overshoot_limit_pct

    def to_json(self) -> dict[str, Any]:
        document: dict[str, Any] = {
            "kp_min": self.kp_min,
            "kp_max": self.kp_max if self.kp_max < math.inf else None,
            "tuned": self.tuned.to_json(),
        }
        if self.present:
            document["present"] = self.present.to_json()
            document["linear"] = self.linear.to_json()
        return document | {
            "overshoot_limit_pct": self.overshoot_limit_pct,
            "meets_criterion": self.meets_criterion,
            "damping": {
                "ratio": self.damping_ratio,
                "kp": [crossing._asdict() for crossing in self.kp_for_damping],
                "ki": [crossing._asdict() for crossing in self.ki_for_damping],
            },
            "sweeps": {
                "kp": [step.to_json() for step in self.kp_sweep],
                "ki": [step.to_json() for step in self.ki_sweep],
            },
        }


def tune(
    loop: Loop,
    kp: float | None = None,
    *,
    overshoot_pct: float = OVERSHOOT_PCT,
    damping_ratio: float | None = None,
    bandwidth_rad_per_s: float | None = None,
    trial: Callable[[Step], Step] | None = None,
) -> Design:
    """Design a PI controller for a loop.

    Without `kp`, it takes the lowest one whose design meets the criterion and settles within twice the shortest time.
    Gains are tried up to a crossover at the bandwidth, which is by default ten times the fastest pole or zero, and up
    to twice that gain if the criterion needs it.

    `trial` repeats a linear step on the real plant. While that fails the criterion, higher gains are taken.
    """
    ratio = damping_for(FIRST_OVERSHOOT_PCT) if damping_ratio is None else damping_ratio
    if not (0 <= ratio < 1 and 0 < overshoot_pct < math.inf and (kp is None or 0 < kp < math.inf)):
        raise InputError("kp and the overshoot must be above 0, and the damping ratio from 0 to under 1")
    ranges = stable_gains(loop)
    if not ranges:
        raise NoSolutionError(f"no positive proportional gain makes this loop stable{_failure_hint(loop)}")
    usable_ranges = [(low, high) for low, high in ranges if kp is None or low < kp < high]
    if not usable_ranges:
        stable = " or ".join(f"from {a:.4g} to {b:.4g}" if b < math.inf else f"above {a:.4g}" for a, b in ranges)
        raise NoSolutionError(f"the loop is not stable with kp = {kp:g} alone; it is {stable}")
    low, high = usable_ranges[0]
    kp_at_bandwidth = max(gain_for_crossover(loop, bandwidth_rad_per_s or 10 * loop.corners_rad_per_s[1]), 1.5 * low)
    highest_kp = min(2 * max(kp_at_bandwidth, kp or 0), high)
    if kp:
        gains = _kp_grid(max(low, min(highest_kp / KP_SPAN, kp / 2)), highest_kp)
        candidates = [kp]
    else:
        gains, candidates = _first_stage(loop, low, highest_kp, kp_at_bandwidth, overshoot_pct)

    tried: list[tuple[Step, Step]] = []
    for candidate in candidates:
        linear = second_stage(loop, candidate)
        tested = trial(linear) if trial else linear
        tried.append((linear, tested))
        if tested.settles and tested.overshoot_pct < overshoot_pct:
            break
    linear, tuned = min(tried, key=lambda pair: (not pair[1].settles, pair[1].overshoot_pct))
    return Design(
        loop=loop,
        kp_min=low,
        kp_max=high,
        overshoot_limit_pct=overshoot_pct,
        damping_ratio=ratio,
        kp_for_damping=gains_for_damping(loop, ratio),
        ki_for_damping=gains_for_damping(loop.for_integral(linear.kp), ratio),
        kp_sweep=[linear_step(loop, gain) for gain in gains],
        ki_sweep=[linear_step(loop, linear.kp, linear.ki * k / 20) for k in range(2, 61)],
        linear=linear,
        tuned=tuned,
    )


def second_stage(loop: Loop, kp: float) -> Step:
    """Return the step response at the ki of least overshoot.

    Where the overshoot only falls as ki goes to zero, the slow designs are left out first.
    """
    sweep = _integral_sweep(loop, kp)
    if not sweep:
        raise NoSolutionError(
            f"with kp = {kp:g}, no integral gain gives a stable loop that follows its order{_failure_hint(loop)}"
        )
    best, is_interior_minimum = _least_overshoot(sweep)
    if not is_interior_minimum:
        return sweep[best]
    bounds = sweep[best - 1].ki, sweep[best + 1].ki
    optimum = minimize_scalar(
        lambda ki: linear_step(loop, kp, ki).overshoot_pct,
        bounds=bounds,
        method="bounded",
        options={"xatol": 1e-4 * bounds[0]},
    )
    return linear_step(loop, kp, float(optimum.x))


def _failure_hint(loop: Loop) -> str:
    """Return the end of an error message that names a property at s = 0 which defeats any PI controller, or ""."""
    slowest = loop.corners_rad_per_s[0]
    if np.abs(loop.zeros).min(initial=np.inf) < 1e-6 * slowest:
        return "; it has a zero at s = 0, which cancels an integrator"
    if (loop.poles.real < 1e-6 * slowest).all() and loop.at(np.array([complex(1e-3 * slowest)]))[0].real < 0:
        return "; its output falls as its input rises, so change the sign of the numerator"
    return ""


def _integral_sweep(loop: Loop, kp: float) -> list[Step]:
    """Return the step responses that settle, over the stable range of ki at this kp."""
    poles_rad_per_s = np.abs(loop.closed(kp).poles)
    ranges = stable_gains(loop.for_integral(kp))
    if not ranges:
        return []
    # ki / kp is the controller's corner. Under a low loop gain, the integrator must make up for that too.
    highest_ki = min(ranges[0][1], 2 * (kp + gain_for_crossover(loop, poles_rad_per_s.min())) * poles_rad_per_s.max())
    lowest_ki = max(ranges[0][0], min(highest_ki, kp * poles_rad_per_s.min()) / 100)
    steps = (linear_step(loop, kp, ki) for ki in np.geomspace(lowest_ki, highest_ki, KI_POINTS + 2)[1:-1].tolist())
    return [step for step in steps if step.settles]


def _least_overshoot(sweep: list[Step]) -> tuple[int, bool]:
    """Return the index of the best design of a sweep, and whether the overshoot rises on both sides of it."""
    overshoot = floats(step.overshoot_pct for step in sweep)
    settling = floats(step.settling_s for step in sweep)
    best = int(overshoot.argmin())
    if 0 < best < len(sweep) - 1 and overshoot[best] > 0:
        return best, True
    overshoot[settling > MAX_SETTLING_RATIO * settling.min()] = np.inf
    return int(np.where(overshoot <= overshoot.min() + 0.01, settling, np.inf).argmin()), False


def _kp_grid(low: float, high: float) -> list[float]:
    """Return `KP_POINTS` gains in geometric steps, strictly between the two bounds."""
    return [float(gain) for gain in np.geomspace(low, high, KP_POINTS + 2)[1:-1]]


def _first_stage(
    loop: Loop, low: float, high: float, kp_at_bandwidth: float, limit_pct: float
) -> tuple[list[float], list[float]]:
    """Return the proportional gains that were swept, and the candidates to try, in order."""
    gains = _kp_grid(max(low, high / KP_SPAN), high)
    sweeps = (_integral_sweep(loop, gain) for gain in gains)
    designs = [sweep[_least_overshoot(sweep)[0]] for sweep in sweeps if sweep]
    acceptable = [step for step in designs if step.overshoot_pct <= USABLE_OVERSHOOT_SHARE * limit_pct]
    best = min(designs, key=lambda step: step.overshoot_pct, default=None)
    # A far pole puts the whole sweep above the gains that suit the slow ones.
    floor = max(low, gain_for_crossover(loop, loop.corners_rad_per_s[0] / 100) / KP_SPAN)
    if not acceptable and best and best.kp < gains[KP_POINTS // 4] and high / KP_SPAN > floor:
        return _first_stage(loop, low, gains[KP_POINTS // 4], kp_at_bandwidth, limit_pct)
    if not acceptable:
        return gains, [best.kp if best else gains[-1]]
    fastest_s = min(step.settling_s for step in acceptable if step.kp <= max(kp_at_bandwidth, acceptable[0].kp))
    fast = [step.kp for step in acceptable if step.settling_s <= MAX_SETTLING_RATIO * fastest_s]
    ranks = np.unique(np.geomspace(1, len(fast), MAX_PLANT_TRIALS).round().astype(int))
    return gains, [fast[rank - 1] for rank in ranks]
