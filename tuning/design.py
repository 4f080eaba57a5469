"""Oliveira's two stages: the proportional gain, and then the integral gain of least overshoot."""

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

# The design criterion of DC links, and what the first stage starts from (Oliveira, 1996, section 6.4.1).
OVERSHOOT_PCT, FIRST_OVERSHOOT_PCT = 30.0, 10.0
# A design keeps a tenth of the criterion in hand, and may settle this many times slower than the fastest.
IN_HAND, SLOWER = 0.9, 2.0
KP_POINTS, KI_POINTS = 40, 40
KP_SPAN = 200.0
MOST_TRIALS = 4


@dataclass(frozen=True)
class Design:
    """`kp_min` and `kp_max` bound the stable proportional gains around the chosen one.

    The sweeps are of the linear loop: kp alone, and ki at the chosen kp. `tuned` and `present` are from the plant
    itself where there is one, and `linear` is then what the loop predicts.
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
        return {
            "kp_min": self.kp_min,
            "kp_max": self.kp_max if self.kp_max < math.inf else None,
            "tuned": self.tuned.to_json(),
            **({"present": self.present.to_json(), "linear": self.linear.to_json()} if self.present else {}),
            "overshoot_limit_pct": self.overshoot_limit_pct,
            "meets_criterion": self.meets_criterion,
            "damping": {
                "ratio": self.damping_ratio,
                "kp": [crossing._asdict() for crossing in self.kp_for_damping],
                "ki": [crossing._asdict() for crossing in self.ki_for_damping],
            },
            "sweeps": {"kp": [s.to_json() for s in self.kp_sweep], "ki": [s.to_json() for s in self.ki_sweep]},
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
    """Without `kp`, it is the least whose design meets the criterion and settles within twice the shortest time.

    Gains are tried up to a crossover at the bandwidth, which is by default ten times the fastest pole or zero; and
    up to twice that gain if the criterion needs it. A `trial` repeats a linear step on the real plant; while that fails
    the criterion, higher gains are taken.
    """
    ratio = damping_for(FIRST_OVERSHOOT_PCT) if damping_ratio is None else damping_ratio
    if not (0 <= ratio < 1 and 0 < overshoot_pct < math.inf and (kp is None or 0 < kp < math.inf)):
        raise InputError("kp and the overshoot must be above 0, and the damping ratio from 0 to under 1")
    ranges = stable_gains(loop)
    if not ranges:
        raise NoSolutionError(f"no positive proportional gain makes this loop stable{_hint(loop)}")
    around = [(low, high) for low, high in ranges if kp is None or low < kp < high]
    if not around:
        stable = " or ".join(f"from {a:.4g} to {b:.4g}" if b < math.inf else f"above {a:.4g}" for a, b in ranges)
        raise NoSolutionError(f"the loop is not stable with kp = {kp:g} alone; it is {stable}")
    low, high = around[0]
    usual = max(gain_for_crossover(loop, bandwidth_rad_per_s or 10 * loop.corners_rad_per_s[1]), 1.5 * low)
    most = min(2 * max(usual, kp or 0), high)
    if kp:
        gains, candidates = _between(max(low, min(most / KP_SPAN, kp / 2)), most), [kp]
    else:
        gains, candidates = _first_stage(loop, low, most, usual, overshoot_pct)

    tried: list[tuple[Step, Step]] = []
    for candidate in candidates:
        linear = second_stage(loop, candidate)
        tried.append((linear, trial(linear) if trial else linear))
        if tried[-1][1].settles and tried[-1][1].overshoot_pct < overshoot_pct:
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
    """The ki of least overshoot. Where that only falls as ki goes to nothing, the slow designs are left out first."""
    sweep = _integral_sweep(loop, kp)
    if not sweep:
        raise NoSolutionError(
            f"with kp = {kp:g}, no integral gain gives a stable loop that follows its order{_hint(loop)}"
        )
    best, is_dip = _least_overshoot(sweep)
    if not is_dip:
        return sweep[best]
    bounds = sweep[best - 1].ki, sweep[best + 1].ki
    found = minimize_scalar(
        lambda ki: linear_step(loop, kp, ki).overshoot_pct,
        bounds=bounds,
        method="bounded",
        options={"xatol": 1e-4 * bounds[0]},
    )
    return linear_step(loop, kp, float(found.x))


def _hint(loop: Loop) -> str:
    """What the plant has at s = 0 that no PI controller can work with."""
    slowest = loop.corners_rad_per_s[0]
    if np.abs(loop.zeros).min(initial=np.inf) < 1e-6 * slowest:
        return "; it has a zero at s = 0, which cancels an integrator"
    if (loop.poles.real < 1e-6 * slowest).all() and loop.at(np.array([complex(1e-3 * slowest)]))[0].real < 0:
        return "; its output falls as its input rises, so change the sign of the numerator"
    return ""


def _integral_sweep(loop: Loop, kp: float) -> list[Step]:
    speeds = np.abs(loop.closed(kp).poles)
    ranges = stable_gains(loop.for_integral(kp))
    if not ranges:
        return []
    # ki / kp is the controller's corner. Under a low loop gain, the integrator must make up for that too.
    most = min(ranges[0][1], 2 * (kp + gain_for_crossover(loop, speeds.min())) * speeds.max())
    least = max(ranges[0][0], min(most, kp * speeds.min()) / 100)
    steps = (linear_step(loop, kp, ki) for ki in np.geomspace(least, most, KI_POINTS + 2)[1:-1].tolist())
    return [step for step in steps if step.settles]


def _least_overshoot(sweep: list[Step]) -> tuple[int, bool]:
    """Its place, and whether the overshoot rises on both sides of it."""
    over, settling = floats(s.overshoot_pct for s in sweep), floats(s.settling_s for s in sweep)
    best = int(over.argmin())
    if 0 < best < len(sweep) - 1 and over[best] > 0:
        return best, True
    over[settling > SLOWER * settling.min()] = np.inf
    return int(np.where(over <= over.min() + 0.01, settling, np.inf).argmin()), False


def _between(least: float, most: float) -> list[float]:
    return [float(gain) for gain in np.geomspace(least, most, KP_POINTS + 2)[1:-1]]


def _first_stage(
    loop: Loop, low: float, most: float, usual: float, limit_pct: float
) -> tuple[list[float], list[float]]:
    """The gains that were swept, and those to try, in order."""
    gains = _between(max(low, most / KP_SPAN), most)
    designs = [sweep[_least_overshoot(sweep)[0]] for gain in gains if (sweep := _integral_sweep(loop, gain))]
    good = [step for step in designs if step.overshoot_pct <= IN_HAND * limit_pct]
    best = min(designs, key=lambda step: step.overshoot_pct, default=None)
    # A far pole puts the whole sweep above the gains that suit the slow ones.
    floor = max(low, gain_for_crossover(loop, loop.corners_rad_per_s[0] / 100) / KP_SPAN)
    if not good and best and best.kp < gains[KP_POINTS // 4] and most / KP_SPAN > floor:
        return _first_stage(loop, low, gains[KP_POINTS // 4], usual, limit_pct)
    if not good:
        return gains, [best.kp if best else gains[-1]]
    fastest_s = min(step.settling_s for step in good if step.kp <= max(usual, good[0].kp))
    fast = [step.kp for step in good if step.settling_s <= SLOWER * fastest_s]
    return gains, [fast[k - 1] for k in np.unique(np.geomspace(1, len(fast), MOST_TRIALS).round().astype(int))]
