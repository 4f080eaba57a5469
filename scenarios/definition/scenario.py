"""Scenario files: a case, a seed, timed events and expectations."""

from __future__ import annotations

import math
import os
from collections.abc import Container, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field, ValidationError

from ...ems.centre import EstimatorSettings
from ...ems.models import centre_model_of
from ...emulator.base import DEFAULT_STEP_S, STEP_RANGE_S
from ...grid.cases import READERS, Model, bundled_cases, case_record, load_case, locate_file, to_model
from ...grid.errors import FieldPath, InMemory, InputError, Origin, describe_problem, format_path, unknown_name_message
from ...grid.feeder.records import Hour
from ...grid.formats.yaml_file import read_document, to_record
from ...grid.records.automation import Automation
from ...grid.records.network import Layout
from ...grid.records.schema import AnyCase, Name, Positive, Record
from ...grid.records.security import Security
from ...grid.telemetry.metering import make_points
from ...grid.telemetry.points import Points
from ...monitor.alarms import Rule
from ...monitor.live.scheduler import SECURITY_RULES, MonitorSettings
from ...protocols.modbus.maps.custom import UserMap
from ...protocols.modbus.maps.reader import read_map
from ...protocols.outstation.commands import SELECT_TIMEOUT_S
from ...protocols.registry import MIXED, MIXED_PROTOCOLS, master_protocols
from ..events import Event, Redispatch, Via
from ..expectations.bus_join import BusJoin
from ..expectations.records import Expectation, Objective
from ..plants import plant_model_of
from ..plants.interface import CaseOverrides, PlantModel
from ..plants.time_tolerances import ROUNDING_S
from .overrides import ChangedOrigin, with_changes

if TYPE_CHECKING:
    ProtocolChoice = str
else:
    ProtocolChoice = Annotated[Literal[(*master_protocols(), MIXED)], AnyCase]
Seed = Annotated[int, Field(ge=0, lt=2**63)]
# The keys of a plan from which the grid is made.
_GRID_KEYS = ("case", "dyr", "substitute", "layout", "hour", "ieds", "automation", "security")


def _lower_action(event: Any) -> Any:
    """Put an event's `do` in lower case, before it is used to choose the event's class."""
    if isinstance(event, dict) and isinstance(event.get("do"), str):
        return event | {"do": event["do"].lower()}
    return event


Events = tuple[Annotated[Event, Field(discriminator="do"), BeforeValidator(_lower_action)], ...]


class RtuSetting(Record):
    """The protocol by which the control centre reads one RTU."""

    rtu: Name
    protocol: Via


class Plan(Record):
    """A scenario as its file states it. The fields here are its keys."""

    version: Annotated[int, Field(ge=1, le=1)] = 1
    name: str = ""
    description: str = ""
    case: Annotated[str, Field(min_length=1, max_length=4096)]
    dyr: Annotated[str, Field(min_length=1, max_length=4096)] | None = None
    substitute: bool = False
    layout: Layout | None = None
    hour: Hour | None = None
    ieds: bool = False
    seed: Seed = 0
    duration_s: Annotated[float, Field(gt=0, le=1e9)] | None = None
    step_s: Annotated[float, Field(ge=STEP_RANGE_S[0], le=STEP_RANGE_S[1])] = DEFAULT_STEP_S
    quasi_static: bool = False
    scans_per_s: Annotated[float, Field(ge=0.01, le=100)] = 10.0
    noise: Annotated[float, Field(ge=0, le=100)] = 1.0
    load_drift_pct: Annotated[float, Field(ge=0, le=20)] = 0.0
    protocol: ProtocolChoice = MIXED
    rtus: tuple[RtuSetting, ...] = ()
    map: Annotated[str, Field(min_length=1, max_length=4096)] | None = None
    select_before_operate: bool = False
    select_s: Positive = SELECT_TIMEOUT_S
    late_s: Annotated[float, Field(ge=0, le=60)] | None = None
    automation: Automation | None = None
    security: Security | None = None
    estimator: EstimatorSettings = Field(default_factory=EstimatorSettings)
    monitor: MonitorSettings | None = None
    alarms: dict[Annotated[str, AnyCase], Rule] = Field(default_factory=dict)
    events: Events = ()
    expectations: tuple[Expectation, ...] = ()
    briefing: Annotated[str, Field(max_length=20_000)] = ""
    objectives: tuple[Objective, ...] = ()
    response: Events = ()

    @property
    def is_drill(self) -> bool:
        return bool(self.briefing or self.objectives)

    @property
    def expectations_by_place(self) -> dict[FieldPath, Expectation]:
        """Expectations and then objectives, by their place in the file."""
        return self._by_place("expectations") | self._by_place("objectives")

    @property
    def events_by_place(self) -> dict[FieldPath, Event]:
        """Events and then the response, by their place in the file."""
        return self._by_place("events") | self._by_place("response")

    def _by_place(self, key: str) -> dict[FieldPath, Any]:
        return {(key, index): item for index, item in enumerate(getattr(self, key))}


@dataclass(frozen=True)
class Scenario:
    """A plan with its grid. `stated_duration_s` is the file's own, which the plan's may have replaced.

    `folder` is where the files that the plan names are taken from.
    """

    plan: Plan
    grid: Model
    origin: Origin = field(default_factory=InMemory)
    stated_duration_s: float | None = None
    folder: Path = field(default_factory=Path)
    separate_centre_grid: Model | None = None

    @property
    def centre_grid(self) -> Model:
        """The control centre's model: the plant's `grid`, unless it has a separate one. They share only names."""
        return self.separate_centre_grid or self.grid

    @cached_property
    def bus_join(self) -> BusJoin:
        return BusJoin(self.grid.voltage_names, self.centre_grid.voltage_names)

    @cached_property
    def plant_model(self) -> PlantModel[Any]:
        return plant_model_of(self.grid)

    def changed(self, **settings: Any) -> Scenario:
        """Return the scenario with other values for keys that have no part in making the grid."""
        for key in settings:
            if key in _GRID_KEYS:
                raise InputError(f"`{key}` goes into the grid, so give it to `load_scenario`")
        if settings.get("map"):
            settings["map"] = os.path.abspath(settings["map"])
        other = replace(self, plan=_with_settings(self.plan, settings))
        for cached in ("points", "map"):  # these are slow to make again
            if cached in self.__dict__ and cached not in settings:
                other.__dict__[cached] = self.__dict__[cached]
        return other

    @cached_property
    def points(self) -> Points:
        return make_points(self.grid, ieds=self.plan.ieds)

    @cached_property
    def map(self) -> UserMap | None:
        """The user's own register map."""
        if self.plan.map is None:
            return None
        path = self.folder / self.plan.map.replace("\\", "/")
        if not os.path.exists(path):
            raise self.origin.error(("map",), f"{path}: no such file")
        return read_map(path, self.points)

    @cached_property
    def select_before_operate_points(self) -> Container[str]:
        """The points that must be selected before they are operated."""
        if self.plan.select_before_operate:
            return self.points.position
        return self.map.select_before_operate_points if self.map else ()

    @property
    def needs_monitor(self) -> bool:
        """Whether it has settings, events or expectations that are about the assessments of security."""
        plan = self.plan
        conditions = [
            condition for expectation in plan.expectations_by_place.values() for condition in expectation.conditions
        ]
        expects_security = any(condition.state or condition.finding in SECURITY_RULES for condition in conditions)
        redispatches = any(isinstance(event, Redispatch) for event in plan.events_by_place.values())
        return plan.monitor is not None or expects_security or redispatches

    @property
    def steps_per_scan(self) -> int:
        """The number of the plant's steps from one scan to the next."""
        return math.ceil(1 / (self.plan.scans_per_s * self.plan.step_s) - ROUNDING_S)

    @property
    def step_s(self) -> float:
        """The plant's step: the plan's, shortened if it must be so that each scan falls on a step."""
        return 1 / (self.plan.scans_per_s * self.steps_per_scan)

    @property
    def protocols(self) -> dict[str, str]:
        """The protocol that the scenario chooses for reading each RTU."""
        in_turn = MIXED_PROTOCOLS if self.plan.protocol == MIXED else (self.plan.protocol,)
        chosen = {rtu: in_turn[k % len(in_turn)] for k, rtu in enumerate(self.points.rtus)}
        for k, setting in enumerate(self.plan.rtus):
            if setting.rtu not in chosen:
                raise self.origin.error(("rtus", k, "rtu"), unknown_name_message("RTU", setting.rtu, chosen))
            chosen[setting.rtu] = setting.protocol
        return chosen


def bundled_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted((Path(__file__).parents[1] / "library").glob("*.yaml"))}


def load_scenario(scenario: str | Path, changes: Mapping[str, object] | None = None, **settings: Any) -> Scenario:
    """Read a bundled scenario or a file; a case runs undisturbed. `settings` replace keys of the file, unless None.

    `changes` replace values at any depth, as if the file had them: `{"events.0.for_s": 0.2}`.
    """
    settings = {key: value for key, value in settings.items() if value is not None}
    path = locate_file(scenario, bundled_scenarios() | bundled_cases(), "scenario or case")
    if path.suffix.lower() not in READERS:
        raise InputError("the name of a scenario or case file ends in " + ", ".join(READERS), str(path))
    for key in settings.keys() & {"dyr", "map"}:
        if not os.path.exists(settings[key]):
            raise InputError("no such file", os.fspath(settings[key]))
        settings[key] = os.path.abspath(settings[key])
    is_yaml = path.suffix.lower() in (".yaml", ".yml")
    origin, document = read_document(path) if is_yaml else (None, {})
    if origin and "buses" not in document:  # it is a scenario, and not a case
        # It is checked first as it stands, so that a fault of the file is not blamed on a change.
        file_plan = to_record(document, origin, Plan, "scenario")
        if changes:
            return _from_changed_file(path, document, changes, settings)
        return _from_file(path, origin, file_plan, settings)
    if changes:
        return _from_changed_file(path, {"version": "1", "case": path.name}, changes, settings)
    plan = _with_settings(Plan(name=path.stem, case=str(path.absolute())), settings)
    if origin and plan.dyr is None:
        grid = to_model(case_record(document, origin), origin, plan.layout, plan.substitute)
    else:
        grid = load_case(path, layout=plan.layout, dyr=plan.dyr, substitute=plan.substitute)
    return Scenario(plan, _as_planned(grid, plan, InMemory()))


def _from_changed_file(
    path: Path, document: dict[str, Any], changes: Mapping[str, object], settings: dict[str, Any]
) -> Scenario:
    origin = ChangedOrigin(str(path), "", changes)
    file_plan = to_record(with_changes(document, changes), origin, Plan, "scenario")
    return _from_file(path, origin, file_plan, settings)


def _from_file(path: Path, origin: Origin, file_plan: Plan, settings: dict[str, Any]) -> Scenario:
    """Return the scenario of a file's plan. The files that the plan names are taken from that file's folder."""

    def find(key: str, name: str, bundled: dict[str, Path]) -> Path:
        try:
            return locate_file(name.replace("\\", "/"), bundled, key, path.parent)
        except InputError as error:
            raise origin.error((key,), str(error)) from None

    _check_times(file_plan, origin)
    defaults: dict[str, Any] = {"name": file_plan.name or path.stem}
    if "protocol" in settings:  # it then holds for every RTU
        defaults["rtus"] = ()
    plan = _with_settings(file_plan, defaults | settings)
    case = find("case", plan.case, bundled_cases())
    dyr = settings.get("dyr")
    if not dyr and plan.dyr:
        dyr = find("dyr", plan.dyr, {})
    grid = load_case(case, layout=plan.layout, dyr=dyr, substitute=plan.substitute)
    return Scenario(
        plan,
        _as_planned(grid, plan, origin),
        origin=origin,
        stated_duration_s=file_plan.duration_s,
        folder=path.parent.absolute(),
    )


def _as_planned(grid: Model, plan: Plan, origin: Origin) -> Model:
    """Return the case with the plan's changes, and refuse what the plan asks that this kind of case cannot do."""
    model = plant_model_of(grid)
    for key, reason in model.refused_keys.items():
        if getattr(plan, key) != Plan.model_fields[key].default:
            raise origin.error((key,), reason)
    if not centre_model_of(grid).has_assessments:
        for place, event in plan.events_by_place.items():
            if isinstance(event, Redispatch):
                raise origin.error((*place, "do"), "the monitor of a feeder suggests no redispatch")
    return model.overridden(CaseOverrides(origin, automation=plan.automation, security=plan.security, hour=plan.hour))


def _with_settings(plan: Plan, settings: dict[str, Any]) -> Plan:
    """Return the plan with these keys replaced. The settings under `estimator` replace its keys one by one."""
    if isinstance(settings.get("estimator"), dict):
        settings = settings | {"estimator": dict(plan.estimator) | settings["estimator"]}
    try:
        return Plan.model_validate(dict(plan) | settings)
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(
            f"{format_path(problem['loc'])}: {describe_problem(problem)}, not {problem['input']!r:.200}"
        ) from None


def _check_times(plan: Plan, origin: Origin) -> None:
    """Refuse an event or an expectation that lies after the end of the run."""
    end = plan.duration_s or math.inf
    for place, event in plan.events_by_place.items():
        if event.at_s > end:
            raise origin.error((*place, "at_s"), f"{event.at_s:g} s is after the end, at {end:g} s")
    for place, expectation in plan.expectations_by_place.items():
        # With `after`, it is not known when the window opens.
        within_s = (expectation.within_s or 0.0) if expectation.after is None else 0.0
        last = max(expectation.to_s or 0.0, expectation.from_s + within_s)
        if last > end + ROUNDING_S:
            raise origin.error(place, f"{last:g} s is after the end, at {end:g} s")
