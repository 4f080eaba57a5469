"""Checks what a test gives to the testbed, and turns it into the records of a scenario."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from ...grid.errors import InputError, describe_first_problem, unknown_name_message
from ..definition.options import Options
from ..definition.scenario import Plan, Scenario, load_scenario
from ..expectations.conditions import Predicate, Signal
from ..expectations.records import Expectation

RecordT = TypeVar("RecordT")
# An assertion is named by its own text, up to this length.
MAX_NAME_LENGTH = 200
_DEFAULT_OPTIONS: dict[str, Any] = {"lockstep": True, "modbus_port": 0, "mqtt_port": 0}
_CONDITION_KEYS = ("always", "never", "eventually", "settles", "after")


def scenario_and_options(scenario: str | Path | Scenario, keys: Mapping[str, Any]) -> tuple[Scenario, Options]:
    """Divide the testbed's keywords between the scenario and the options.

    A key that both have, such as `monitor`, goes to the scenario if its value is a dictionary.
    """
    option_names = {field.name for field in fields(Options)}
    settings = {}
    options = dict(_DEFAULT_OPTIONS)
    for key, value in keys.items():
        if key in Plan.model_fields and (key not in option_names or isinstance(value, dict)):
            settings[key] = value
        elif key in option_names:
            options[key] = value
        else:
            raise InputError(unknown_name_message("setting", key, (*option_names, *Plan.model_fields)))
    loaded = scenario.changed(**settings) if isinstance(scenario, Scenario) else load_scenario(scenario, **settings)
    return loaded, Options(**options)


def expectation_of(name: str | None, keys: Mapping[str, Any], now_s: float) -> Expectation:
    """Return the expectation with these keys, less those that are None. By default it starts at `now_s`."""
    given = {key: value for key, value in keys.items() if value is not None}
    for key in _CONDITION_KEYS:
        if key in given:
            given[key] = _as_condition(given[key])
    if "order" in given:
        given["order"] = tuple(_as_condition(step) for step in given["order"])
    expectation = validated(Expectation, **{"name": name or "-", "from_s": now_s} | given)
    return expectation.model_copy(update={"name": name or str(expectation)[:MAX_NAME_LENGTH].strip()})


def validated(record_class: Callable[..., RecordT], **keys: Any) -> RecordT:
    """Return a record with these keys, or raise InputError with the first thing that is wrong with them."""
    try:
        return record_class(**keys)
    except ValidationError as error:
        raise InputError(describe_first_problem(error.errors())) from None


def _as_condition(given: Any) -> Any:
    """Wrap a function as a condition, and refuse the two things that are most often mistaken for one."""
    if isinstance(given, Signal):
        raise InputError(f"{given.source}({given.point!r}) needs a range, such as `.at_least(0)` or `.equals(1)`")
    if type(given).__name__ == "bool":  # Python's or numpy's
        raise InputError("a condition is not a value of now: write `truth(point).at_least(x)`, or a function of a scan")
    return Predicate(test=given) if callable(given) else given
