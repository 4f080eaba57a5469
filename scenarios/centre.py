"""The control centre: estimator and monitor. It knows the grid's model and the scans, and nothing else."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

from ..estimator.estimate import Estimate, Status
from ..estimator.estimator import Estimator
from ..grid.model import Grid
from ..grid.scans import Quality, Scan
from ..grid.schema import AnyCase, Name, Record
from ..monitor.latch import Finding, Key, Latch
from ..monitor.limits import ALARM_KINDS, LimitMonitor, State

BLAMING_KINDS = ("bad_data", "wrong_status", "ambiguous")
ESTIMATOR_KINDS = (*BLAMING_KINDS, "unobservable", "inconsistent", "diverged", "silent_rtu")
FINDING_KINDS = (*ESTIMATOR_KINDS, *ALARM_KINDS)
# Longer than a fault lasts, so that the scans taken during one blame no meter.
RAISE_S, CLEAR_S = 0.2, 0.3
AMBIGUOUS_SEPARATOR = " or "
# A meter that was found bad is cleared only by readings this close, so that an error near the limit does not flicker.
CLEARS_BELOW_SIGMAS = 2.5


class EstimatorSettings(Record):
    """The keys of a scenario's `estimator`, as `Estimator` takes them."""

    method: Annotated[Name, AnyCase] = "joint"
    detection: Annotated[Name, AnyCase] = "residual"
    recover: bool = False
    taps: tuple[Name, ...] = ()
    pseudo: bool = False


@dataclass(frozen=True)
class Assessment:
    """`changed` holds the findings that this scan raised or cleared. `last_good` is stale unless it is `estimate`."""

    scan: Scan
    estimate: Estimate
    last_good: Estimate | None
    changed: tuple[Finding, ...]
    active: tuple[Finding, ...]


class ControlCentre:
    def __init__(self, grid: Grid, settings: EstimatorSettings) -> None:
        self.estimator = Estimator(grid, **dict(settings))
        self._monitor, self._latch = LimitMonitor(grid), Latch(RAISE_S, CLEAR_S)

    def assess(self, scan: Scan) -> Assessment:
        """Only a good estimate moves the alarms, or clears a finding about a meter."""
        estimate = self.estimator.estimate(scan)
        good = estimate.status is Status.GOOD
        missing = scan.quality >= Quality.STALE.value
        silent = [rtu for rtu, rows in scan.points.rtus.items() if missing[rows].all()] if missing.any() else []

        def undecided(key: Key) -> bool:
            kind, element = key
            if good and kind in BLAMING_KINDS:
                rows = [
                    scan.points.position[name]
                    for name in element.split(AMBIGUOUS_SEPARATOR)
                    if name in scan.points.position
                ]
                return bool(missing[rows].any() or (abs(estimate.residuals[rows]) > CLEARS_BELOW_SIGMAS).any())
            return not good and kind not in ("silent_rtu", "inconsistent", "diverged")

        changed = self._latch.update(scan.t, self._continued(_conditions(estimate, silent)), undecided)
        if good:
            changed += self._monitor.update(State(*(getattr(estimate, name) for name in State._fields)))
        active = (*self._latch.active.values(), *self._monitor.latch.active.values())
        return Assessment(scan, estimate, self.estimator.last_good, tuple(changed), active)

    def _continued(self, present: dict[Key, str]) -> dict[Key, str]:
        """Noise changes the edges of an ambiguous set, which is then still the finding that it overlaps."""

        def members(key: Key) -> set[str]:
            return set(key[1].split(AMBIGUOUS_SEPARATOR)) if key[0] in BLAMING_KINDS else set()

        def same(key: Key) -> Key:
            known = (*self._latch.active, *self._latch.pending) if key[0] == "ambiguous" else ()
            return next((other for other in known if members(other) & members(key)), key)

        return {(kept := same(key)): text if kept == key else _doubt(kept[1]) for key, text in present.items()}


def _conditions(estimate: Estimate, silent: list[str]) -> dict[Key, str]:
    present = {("silent_rtu", rtu): f"no data from RTU {rtu}" for rtu in silent}
    present |= {("unobservable", bus): f"bus {bus} is unobservable" for bus in estimate.unobservable}
    present |= {("wrong_status", name): f"{name} is wrong, and has been corrected" for name in estimate.wrong_status}
    for name in estimate.bad_data:
        present["bad_data", name] = f"{name} is bad data, and has been left out"
    for bus in estimate.assumed:
        present["unobservable", bus] = f"bus {bus} is unobservable, and rests on pseudo-measurements"
    for names in estimate.ambiguous:
        element = AMBIGUOUS_SEPARATOR.join(names)
        present["ambiguous", element] = _doubt(element)
    if estimate.status is Status.SUSPECT:
        present["inconsistent", "estimator"] = f"the readings disagree with the model, most at {estimate.where}"
    if estimate.status is Status.DIVERGED:
        present["diverged", "estimator"] = "the estimator does not converge; its last good estimate is stale"
    return present


def _doubt(element: str) -> str:
    return f"{element} is wrong" + "; the data cannot tell which" * (AMBIGUOUS_SEPARATOR in element)
