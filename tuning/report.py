"""A design in words and in a table, for the terminal and for the page."""

from __future__ import annotations

import math

from .design import Design
from .locus import Crossing

INDICES = {
    "overshoot_pct": "overshoot, %",
    "peak_s": "peak time, s",
    "settling_s": "settling time, s",
    "rise_s": "rise time, s",
    "period_s": "period, s",
    "error_pct": "steady error, %",
}


def step_rows(design: Design) -> list[list[str]]:
    """The header comes first."""
    steps = {"tuned": design.tuned}
    if design.present:
        steps = {"present": design.present, **steps, "tuned, linear model": design.linear}
    return [
        ["", "kp", "ki", *INDICES.values()],
        *(
            [
                name,
                *("-" if math.isnan(value := getattr(step, key)) else f"{value:.4g}" for key in ("kp", "ki", *INDICES)),
            ]
            for name, step in steps.items()
        ),
    ]


def remarks(design: Design) -> list[str]:
    def listed(name: str, crossings: list[Crossing]) -> str:
        return ", ".join(f"{name} = {gain:.4g} ({speed:.4g} rad/s)" for gain, speed in crossings) or f"no {name}"

    upper = f" and under {design.kp_max:.4g}" if design.kp_max < math.inf else ""
    verdict = "meets" if design.meets_criterion else "MISSES"
    said = [
        f"The tuned overshoot {verdict} the criterion of {design.overshoot_limit_pct:g} %."
        if design.tuned.settles
        else "The tuned response does not settle within 2 % of its order, and so MISSES the criterion.",
        f"Proportional control alone is stable with kp above {design.kp_min:.4g}{upper}.",
        f"A pair of roots has the damping ratio {design.damping_ratio:.4g} at {listed('kp', design.kp_for_damping)}; "
        f"and, with the tuned kp, at {listed('ki', design.ki_for_damping)}.",
    ]
    if design.present:
        said.append("Gains are in rad/kA and rad/(kA s). The indices are of a +5 % step on the non-linear plant.")
    return said
