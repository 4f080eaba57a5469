"""The kinds of finding, their default alarm rules, and the findings that an estimate gives."""

from __future__ import annotations

from typing import Any

from ..estimator.estimate import Status
from ..grid.cases import Model
from ..grid.errors import InputError, unknown_name_message
from ..grid.telemetry.points import Points
from ..monitor.alarms import AMBIGUOUS_SEPARATOR, AlarmKey, Rule
from ..monitor.limits import LIMIT_RULES
from ..monitor.live.scheduler import SECURITY_ELEMENT, SECURITY_RULES
from . import uncommanded_switching
from .models import centre_model_of
from .models.interface import AnyEstimate, CentreModel

# The findings that put the blame on points.
BLAMING_KINDS = ("bad_data", "wrong_status", "ambiguous")
# The delay is longer than a fault lasts, so that the scans taken during one blame no meter.
ESTIMATOR_RULES = {
    **dict.fromkeys((*BLAMING_KINDS, "unobservable", "inferred"), Rule(priority="low", delay_s=0.2, clear_s=0.3)),
    **dict.fromkeys(("inconsistent", "diverged", "silent_rtu"), Rule(delay_s=0.2, clear_s=0.3)),
}
RULES = ESTIMATOR_RULES | LIMIT_RULES | SECURITY_RULES | uncommanded_switching.RULE


def element_named(centre_grid: Model, points: Points, kind: str | None, element: str | None) -> str | None:
    """Return a user's name for an element as a finding of this kind spells it, and refuse one that it cannot have."""
    if kind is not None and kind not in RULES:
        raise InputError(unknown_name_message("finding", kind, RULES))
    if kind is None or element is None:
        return element
    model = centre_model_of(centre_grid)
    if kind == "overload":
        return model.alarmed_branch(element)
    if kind in LIMIT_RULES or kind == "unobservable":
        return model.alarmed_bus(element)
    if kind == "inferred":
        switches = centre_grid.switches
        return "status:" + switches[switches.find(element.removeprefix("status:"))]
    if kind in (*BLAMING_KINDS, uncommanded_switching.KIND):
        if not (kind == "ambiguous" and model.can_suspect_without_point(element)):
            points.find(element)
    elif kind == "silent_rtu":
        if element not in points.rtus:
            raise InputError(unknown_name_message("RTU", element, points.rtus))
    elif kind not in SECURITY_RULES or element != SECURITY_ELEMENT:
        raise InputError(f"the finding {kind} takes no element")
    return element


def findings_in(model: CentreModel[Any, Any], estimate: AnyEstimate, silent_rtus: list[str]) -> dict[AlarmKey, str]:
    """Return the text of each finding that is present at this scan, before any delay is applied."""
    present = {("silent_rtu", rtu): f"no data from RTU {rtu}" for rtu in silent_rtus}
    present |= model.observability_findings(estimate)
    for name in estimate.wrong_status:
        present["wrong_status", name] = f"{name} is wrong, and has been corrected"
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


def ambiguity_text(element: str) -> str:
    if AMBIGUOUS_SEPARATOR in element:
        return f"{element} is wrong; the data cannot tell which"
    return f"{element} is wrong"
