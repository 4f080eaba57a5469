"""The control centre: estimator and monitor. It knows the grid's model and the scans, and nothing else."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated

from ..estimator.estimate import Estimate, Status
from ..estimator.feeder.estimate import FeederEstimate
from ..grid.cases import Model
from ..grid.errors import InputError, unknown
from ..grid.feeder.model import Feeder
from ..grid.points import Points
from ..grid.scans import Quality, Scan
from ..grid.schema import AnyCase, Name, Record
from ..monitor.alarms import AMBIGUOUS_SEPARATOR, SHELVED_S, Alarm, Alarms, Finding, Key, Rule
from ..monitor.board import ELEMENT, SECURITY_RULES, Board, Picture, Request
from ..monitor.feeder_limits import FeederMonitor
from ..monitor.limits import LIMIT_RULES, LimitMonitor, State
from ..monitor.live import Report
from . import switch_watch
from .events import HandleAlarm
from .parts import AnyEstimate, estimator_for
from .snapshots import snapshot_of

BLAMING_KINDS = ("bad_data", "wrong_status", "ambiguous")
# The delay is longer than a fault lasts, so that the scans taken during one blame no meter.
ESTIMATOR_RULES = {
    **dict.fromkeys((*BLAMING_KINDS, "unobservable", "inferred"), Rule(priority="low", delay_s=0.2, clear_s=0.3)),
    **dict.fromkeys(("inconsistent", "diverged", "silent_rtu"), Rule(delay_s=0.2, clear_s=0.3)),
}
RULES = ESTIMATOR_RULES | LIMIT_RULES | SECURITY_RULES | switch_watch.RULE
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
    """`changed` holds the findings that this scan raised or cleared. `last_good` is stale unless it is `estimate`.

    `news` has the alarms whose state has changed since the last scan, and `reports` the assessments that have come in.
    """

    scan: Scan
    estimate: AnyEstimate
    last_good: AnyEstimate | None
    changed: tuple[Finding, ...]
    active: tuple[Finding, ...]
    news: tuple[Alarm, ...]
    reports: tuple[Report, ...]
    security: Picture


class ControlCentre:
    """`periods` names the assessments that run. The keys that `rules` sets replace those of `RULES`."""

    def __init__(
        self, grid: Model, settings: EstimatorSettings, periods: dict[str, float], rules: Mapping[str, Rule]
    ) -> None:
        self.estimator = estimator_for(grid, **dict(settings))
        own = {kind: RULES[kind].model_copy(update=rule.model_dump(exclude_unset=True)) for kind, rule in rules.items()}
        self.alarms = Alarms(RULES | own)
        self.switches: switch_watch.SwitchWatch | None = None
        self.unwatched: Collection[str] = ()  # RTUs of which nothing is expected
        self._monitor = (
            FeederMonitor(grid, self.alarms) if isinstance(grid, Feeder) else LimitMonitor(grid, self.alarms)
        )
        self.board = Board(periods, self.alarms, limits_suffice=isinstance(grid, Feeder))

    def requests(self, scan: Scan, estimate: AnyEstimate) -> list[Request]:
        """The assessments that are to start on this estimate."""
        return self.board.requests(
            scan.t, lambda: snapshot_of(scan, estimate) if isinstance(estimate, Estimate) else None
        )

    def handle(self, t: float, event: HandleAlarm) -> int:
        return self.alarms.handle(t, event.do, event.finding, event.element, event.for_s or SHELVED_S)

    def assess(self, scan: Scan, estimate: AnyEstimate, reports: Sequence[Report] = ()) -> Assessment:
        """Only a good estimate moves the alarms, or clears a finding about a meter."""
        good = estimate.status is Status.GOOD
        missing = scan.quality >= Quality.STALE.value
        silent = [rtu for rtu in scan.silent_rtus if rtu not in self.unwatched]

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

        changed = self.alarms.update(scan.t, ESTIMATOR_RULES, self._continued(_conditions(estimate, silent)), undecided)
        if good and isinstance(estimate, FeederEstimate) and isinstance(self._monitor, FeederMonitor):
            changed += self._monitor.update(scan.t, estimate.state, estimate.withheld)
        elif good and isinstance(self._monitor, LimitMonitor):
            changed += self._monitor.update(State(*(getattr(estimate, name) for name in State._fields)))
        if self.switches:
            changed += self.switches.update(scan)
        for report in reports:
            self.board.receive(scan.t, report)
        changed += self.board.update(scan.t)
        found = tuple(changed), tuple(self.alarms.active.values()), tuple(self.alarms.take_news()), tuple(reports)
        return Assessment(scan, estimate, self.estimator.last_good, *found, self.board.picture(scan.t))

    def _continued(self, present: dict[Key, str]) -> dict[Key, str]:
        """Noise changes the edges of an ambiguous set, which is then still the finding that it overlaps."""

        def members(key: Key) -> set[str]:
            return set(key[1].split(AMBIGUOUS_SEPARATOR)) if key[0] in BLAMING_KINDS else set()

        def same(key: Key) -> Key:
            known = (*self.alarms.active, *self.alarms.pending) if key[0] == "ambiguous" else ()
            return next((other for other in known if members(other) & members(key)), key)

        return {(kept := same(key)): text if kept == key else _doubt(kept[1]) for key, text in present.items()}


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
    if kind in (*BLAMING_KINDS, switch_watch.KIND):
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


def _conditions(estimate: AnyEstimate, silent: list[str]) -> dict[Key, str]:
    present = {("silent_rtu", rtu): f"no data from RTU {rtu}" for rtu in silent}
    present |= _of_feeder(estimate) if isinstance(estimate, FeederEstimate) else _of_grid(estimate)
    present |= {("wrong_status", name): f"{name} is wrong, and has been corrected" for name in estimate.wrong_status}
    for name in estimate.bad_data:
        present["bad_data", name] = f"{name} is bad data, and has been left out"
    for names in estimate.ambiguous:
        element = AMBIGUOUS_SEPARATOR.join(names)
        present["ambiguous", element] = _doubt(element)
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


def _doubt(element: str) -> str:
    return f"{element} is wrong" + "; the data cannot tell which" * (AMBIGUOUS_SEPARATOR in element)
