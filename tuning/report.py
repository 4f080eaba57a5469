"""Describes a design in words and in a table, for the terminal and for the HTML page."""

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
    """Return the table of performance indices: the header, and then a row for each step response."""
    steps = {"tuned": design.tuned}
    if design.present:
        steps = {"present": design.present, **steps, "tuned, linear model": design.linear}
    rows = [["", "kp", "ki", *INDICES.values()]]
    for name, step in steps.items():
        values = (getattr(step, key) for key in ("kp", "ki", *INDICES))
        rows.append([name, *("-" if math.isnan(value) else f"{value:.4g}" for value in values)])
    return rows


def remarks(design: Design) -> list[str]:
    """Return the sentences that go under the table."""

    def listed(name: str, crossings: list[Crossing]) -> str:
        return (
            ", ".join(f"{name} = {gain:.4g} ({rad_per_s:.4g} rad/s)" for gain, rad_per_s in crossings) or f"no {name}"
        )

    upper = f" and under {design.kp_max:.4g}" if design.kp_max < math.inf else ""
    verdict = "meets" if design.meets_criterion else "MISSES"
    if design.tuned.settles:
        outcome = f"The tuned overshoot {verdict} the criterion of {design.overshoot_limit_pct:g} %."
    else:
        outcome = "The tuned response does not settle within 2 % of its order, and so MISSES the criterion."
    at_kp = listed("kp", design.kp_for_damping)
    at_ki = listed("ki", design.ki_for_damping)
    sentences = [
        outcome,
        f"Proportional control alone is stable with kp above {design.kp_min:.4g}{upper}.",
        f"A pair of roots has the damping ratio {design.damping_ratio:.4g} at {at_kp}; "
        f"and, with the tuned kp, at {at_ki}.",
    ]
    if design.present:
        sentences.append("Gains are in rad/kA and rad/(kA s). The indices are of a +5 % step on the non-linear plant.")
    return sentences
