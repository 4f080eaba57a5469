"""The kinds of finding, and the findings that an estimate gives."""

from __future__ import annotations

from ..estimator.estimate import Estimate, Status
from ..estimator.feeder.estimate import FeederEstimate
from ..grid.cases import Model
from ..grid.errors import InputError, unknown
from ..grid.feeder.model import Feeder
from ..grid.telemetry.points import Points
from ..monitor.alarms import AMBIGUOUS_SEPARATOR, Key, Rule
from ..monitor.limits import LIMIT_RULES
from ..monitor.live.scheduler import ELEMENT, SECURITY_RULES
from . import uncommanded_switching
from .models.kinds import AnyEstimate

BLAMING_KINDS = ("bad_data", "wrong_status", "ambiguous")

# The delay is longer than a fault lasts, so that the scans taken during one blame no meter.
ESTIMATOR_RULES = {
    **dict.fromkeys((*BLAMING_KINDS, "unobservable", "inferred"), Rule(priority="low", delay_s=0.2, clear_s=0.3)),
    **dict.fromkeys(("inconsistent", "diverged", "silent_rtu"), Rule(delay_s=0.2, clear_s=0.3)),
}

RULES = ESTIMATOR_RULES | LIMIT_RULES | SECURITY_RULES | uncommanded_switching.RULE


def element_named(grid: Model, points: Points, kind: str | None, element: str | None) -> str | None:
    """As a finding of this kind spells it. A name that it could never have is refused."""
    if kind is not None and kind not in RULES:
        raise InputError(unknown("finding", kind, RULES))
    if kind is None or element is None:
        return element
    if kind == "overload":
        return (grid.branches if isinstance(grid, Feeder) else grid.ends)[grid.find_branch(element)]
    if isinstance(grid, Feeder) and kind in (*LIMIT_RULES, "unobservable"):
        return grid.buses[int(grid.section[grid.buses.find(element)])]
    if kind == "inferred":
        return "status:" + grid.switches[grid.switches.find(element.removeprefix("status:"))]
    if kind in (*BLAMING_KINDS, uncommanded_switching.KIND):
        if not (kind == "ambiguous" and isinstance(grid, Feeder) and element.removeprefix("status:") in grid.switches):
            points.find(element)
    elif kind == "silent_rtu":
        if element not in points.rtus:
            raise InputError(unknown("RTU", element, points.rtus))
    elif kind in ("inconsistent", "diverged") or (kind in SECURITY_RULES and element != ELEMENT):
        raise InputError(f"the finding {kind} takes no element")
    elif kind not in SECURITY_RULES:
        grid.buses.find(element)
    return element


def findings_in(estimate: AnyEstimate, silent: list[str]) -> dict[Key, str]:
    present = {("silent_rtu", rtu): f"no data from RTU {rtu}" for rtu in silent}
    present |= _of_feeder(estimate) if isinstance(estimate, FeederEstimate) else _of_grid(estimate)
    present |= {("wrong_status", name): f"{name} is wrong, and has been corrected" for name in estimate.wrong_status}
    for name in estimate.bad_data:
        present["bad_data", name] = f"{name} is bad data, and has been left out"
    for names in estimate.ambiguous:
        element = AMBIGUOUS_SEPARATOR.join(names)
        present["ambiguous", element] = ambiguity_text(element)
    if estimate.status is Status.SUSPECT:
        present["inconsistent", "estimator"] = f"the readings disagree with the model, most at {estimate.where}"
    if estimate.status is Status.DIVERGED:
        present["diverged", "estimator"] = "the estimator does not converge; its last good estimate is stale"
    return present


def _of_grid(estimate: Estimate) -> dict[Key, str]:
    present = {("unobservable", bus): f"bus {bus} is unobservable" for bus in estimate.unobservable}
    for bus in estimate.assumed:
        present["unobservable", bus] = f"bus {bus} is unobservable, and rests on pseudo-measurements"
    return present


def _of_feeder(estimate: FeederEstimate) -> dict[Key, str]:
    feeder, present = estimate.grid, {}
    for k in sorted({feeder.section[feeder.buses.position[bus]] for bus in estimate.unobservable}):
        present["unobservable", feeder.buses[k]] = f"it is not known whether section {feeder.buses[k]} is live"
    for point, value, known in estimate.inferred:
        k = feeder.switches.position.get(name := point.removeprefix("status:"), len(feeder.switches))
        if known and k < feeder.breakers.stop and value != feeder.settings[k] and not feeder.monitored[k]:
            what = feeder.network.switches[k].kind
            present["inferred", point] = f"{what} {name} is {'closed' if value else 'open'}, as the readings show"
    return present


def ambiguity_text(element: str) -> str:
    return f"{element} is wrong" + "; the data cannot tell which" * (AMBIGUOUS_SEPARATOR in element)
