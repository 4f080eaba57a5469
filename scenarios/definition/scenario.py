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
from ...grid.cases import READERS, Model, bundled_cases, case_record, load_case, locate, to_model
from ...grid.errors import FieldPath, InMemory, InputError, Origin, complaint, spell, unknown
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
from ...protocols.outstation.commands import SELECT_S
from ...protocols.registry import MIXED, MIXED_PROTOCOLS, master_protocols
from ..events import Event, Redispatch, Via
from ..expectations.bus_join import BusJoin
from ..expectations.records import Expectation, Objective
from ..plants import plant_model_of
from ..plants.interface import CaseOverrides, PlantModel
from .overrides import ChangedOrigin, with_changes

if TYPE_CHECKING:
    ProtocolChoice = str
else:
    ProtocolChoice = Annotated[Literal[(*master_protocols(), MIXED)], AnyCase]
Seed = Annotated[int, Field(ge=0, lt=2**63)]


def _lower_action(event: Any) -> Any:
    return (
        event | {"do": event["do"].lower()} if isinstance(event, dict) and isinstance(event.get("do"), str) else event
    )


Events = tuple[Annotated[Event, Field(discriminator="do"), BeforeValidator(_lower_action)], ...]


class RtuSetting(Record):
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
    select_s: Positive = SELECT_S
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
    def judged(self) -> dict[FieldPath, Expectation]:
        """Expectations and then objectives, by their place in the file."""
        return {(key, k): each for key in ("expectations", "objectives") for k, each in enumerate(getattr(self, key))}

    @property
    def timed(self) -> dict[FieldPath, Event]:
        """Events and then the response, by their place in the file."""
        return {(key, k): each for key in ("events", "response") for k, each in enumerate(getattr(self, key))}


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
        """With other values for keys that have no part in making the grid."""
        for key in settings.keys() & {"case", "dyr", "substitute", "layout", "hour", "ieds", "automation", "security"}:
            raise InputError(f"`{key}` goes into the grid, so give it to `load_scenario`")
        settings |= {"map": os.path.abspath(settings["map"])} if settings.get("map") else {}
        other = replace(self, plan=_changed(self.plan, settings))
        kept = {"points", "map"} - settings.keys()
        other.__dict__.update({key: value for key, value in self.__dict__.items() if key in kept})
        return other

    @cached_property
    def points(self) -> Points:
        return make_points(self.grid, ieds=self.plan.ieds)

    @cached_property
    def map(self) -> UserMap | None:
        """The user's own register map."""
        if self.plan.map is None:
            return None
        if not os.path.exists(path := self.folder / self.plan.map.replace("\\", "/")):
            raise self.origin.error(("map",), f"{path}: no such file")
        return read_map(path, self.points)

    @cached_property
    def guarded(self) -> Container[str]:
        """The points that must be selected before they are operated."""
        return self.points.position if self.plan.select_before_operate else self.map.guarded if self.map else ()

    @property
    def needs_monitor(self) -> bool:
        """Whether it has settings, events or expectations that are about the assessments of security."""
        plan = self.plan
        conditions = [condition for each in plan.judged.values() for condition in each.conditions]
        judged = any(each.state or each.finding in SECURITY_RULES for each in conditions)
        return plan.monitor is not None or judged or any(isinstance(e, Redispatch) for e in plan.timed.values())

    @property
    def steps_per_scan(self) -> int:
        """A scan falls on a step, so the step is shortened if it must be."""
        return math.ceil(1 / (self.plan.scans_per_s * self.plan.step_s) - 1e-9)

    @property
    def step_s(self) -> float:
        return 1 / (self.plan.scans_per_s * self.steps_per_scan)

    @property
    def protocols(self) -> dict[str, str]:
        """The protocol that the scenario chooses for reading each RTU."""
        in_turn = MIXED_PROTOCOLS if self.plan.protocol == MIXED else (self.plan.protocol,)
        chosen = {rtu: in_turn[k % len(in_turn)] for k, rtu in enumerate(self.points.rtus)}
        for k, setting in enumerate(self.plan.rtus):
            if setting.rtu not in chosen:
                raise self.origin.error(("rtus", k, "rtu"), unknown("RTU", setting.rtu, chosen))
            chosen[setting.rtu] = setting.protocol
        return chosen


def bundled_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted((Path(__file__).parents[1] / "library").glob("*.yaml"))}


def load_scenario(scenario: str | Path, changes: Mapping[str, object] | None = None, **settings: Any) -> Scenario:
    """Read a bundled scenario or a file; a case runs undisturbed. `settings` replace keys of the file, unless None.

    `changes` replace values at any depth, as if the file had them: `{"events.0.for_s": 0.2}`.
    """
    settings = {key: value for key, value in settings.items() if value is not None}
    path = locate(scenario, bundled_scenarios() | bundled_cases(), "scenario or case")
    if path.suffix.lower() not in READERS:
        raise InputError("the name of a scenario or case file ends in " + ", ".join(READERS), str(path))
    for key in settings.keys() & {"dyr", "map"}:
        if not os.path.exists(settings[key]):
            raise InputError("no such file", os.fspath(settings[key]))
        settings[key] = os.path.abspath(settings[key])
    origin, document = read_document(path) if path.suffix.lower() in (".yaml", ".yml") else (None, {})
    is_scenario = origin is not None and "buses" not in document
    if changes:
        if is_scenario and origin:
            to_record(document, origin, Plan, "scenario")  # so that a fault of the file is not blamed on a change
        stated = document if is_scenario else {"version": "1", "case": path.name}
        changed = ChangedOrigin(str(path), "", changes)
        return _from_file(path, changed, to_record(with_changes(stated, changes), changed, Plan, "scenario"), settings)
    if origin and is_scenario:
        return _from_file(path, origin, to_record(document, origin, Plan, "scenario"), settings)
    plan = _changed(Plan(name=path.stem, case=str(path.absolute())), settings)
    if origin and plan.dyr is None:
        grid = to_model(case_record(document, origin), origin, plan.layout, plan.substitute)
    else:
        grid = load_case(path, layout=plan.layout, dyr=plan.dyr, substitute=plan.substitute)
    return Scenario(plan, _as_planned(grid, plan, InMemory()))


def _from_file(path: Path, origin: Origin, stated: Plan, settings: dict[str, Any]) -> Scenario:
    """The files that it names are taken from its own folder."""

    def find(key: str, name: str, bundled: dict[str, Path]) -> Path:
        try:
            return locate(name.replace("\\", "/"), bundled, key, path.parent)
        except InputError as error:
            raise origin.error((key,), str(error)) from None

    _check_times(stated, origin)
    plan = _changed(
        stated, {"name": stated.name or path.stem} | ({"rtus": ()} if "protocol" in settings else {}) | settings
    )
    case, dyr = (
        find("case", plan.case, bundled_cases()),
        settings.get("dyr") or (plan.dyr and find("dyr", plan.dyr, {})),
    )
    grid = load_case(case, layout=plan.layout, dyr=dyr, substitute=plan.substitute)
    return Scenario(plan, _as_planned(grid, plan, origin), origin, stated.duration_s, path.parent.absolute())


def _as_planned(grid: Model, plan: Plan, origin: Origin) -> Model:
    """Return the case with the plan's changes, and refuse what the plan asks that this kind of case cannot do."""
    model = plant_model_of(grid)
    for key, reason in model.refused_keys.items():
        if getattr(plan, key) != Plan.model_fields[key].default:
            raise origin.error((key,), reason)
    if not centre_model_of(grid).has_assessments:
        for place, event in plan.timed.items():
            if isinstance(event, Redispatch):
                raise origin.error((*place, "do"), "the monitor of a feeder suggests no redispatch")
    return model.overridden(CaseOverrides(origin, automation=plan.automation, security=plan.security, hour=plan.hour))


def _changed(plan: Plan, settings: dict[str, Any]) -> Plan:
    """Those under `estimator` replace its keys one by one."""
    if isinstance(own := settings.get("estimator"), dict):
        settings = settings | {"estimator": dict(plan.estimator) | own}
    try:
        return Plan.model_validate(dict(plan) | settings)
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(f"{spell(problem['loc'])}: {complaint(problem)}, not {problem['input']!r:.200}") from None


def _check_times(plan: Plan, origin: Origin) -> None:
    end = plan.duration_s or math.inf
    for place, event in plan.timed.items():
        if event.at_s > end:
            raise origin.error((*place, "at_s"), f"{event.at_s:g} s is after the end, at {end:g} s")
    for place, expectation in plan.judged.items():
        within_s = 0.0 if expectation.after is not None else expectation.within_s or 0.0
        if (last := max(expectation.to_s or 0.0, expectation.from_s + within_s)) > end + 1e-9:
            raise origin.error(place, f"{last:g} s is after the end, at {end:g} s")
