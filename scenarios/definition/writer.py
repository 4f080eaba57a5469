"""A scenario written back as a file."""

from __future__ import annotations

import io
import os
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ...grid.cases import bundled_cases
from ...grid.formats.yaml_writer import write_document
from ..expectations.conditions import Predicate
from .scenario import Plan, Scenario


def plan_text(plan: Plan) -> str:
    """Return a plan as YAML, less its defaults and the expectations that rest on Python functions."""
    writable = tuple(
        expectation
        for expectation in plan.expectations
        if not any(isinstance(condition, Predicate) for condition in expectation.conditions)
    )
    document = {
        key: _as_document(value)
        for key, value in dict(plan, expectations=writable).items()
        if key == "version" or value != Plan.model_fields[key].get_default(call_default_factory=True)
    }
    stream = io.StringIO()
    write_document(stream, document)
    return stream.getvalue()


def moved_to(scenario: Scenario, folder: Path | None) -> Plan:
    """Return the scenario's plan with its files named as from `folder`, or with no folder by their whole paths."""
    moved = {}
    for key in ("case", "dyr", "map"):
        name = getattr(scenario.plan, key)
        if not name or (key == "case" and name.lower() in bundled_cases()):
            continue
        moved[key] = _name_from(folder, (scenario.folder / name.replace("\\", "/")).absolute())
    return scenario.plan.model_copy(update=moved)


def _name_from(folder: Path | None, path: Path) -> str:
    for name, bundled_path in bundled_cases().items():
        if bundled_path.absolute() == path:
            return name
    if folder is None:
        return path.as_posix()
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # it is on another drive
        return str(path)


def _as_document(value: Any) -> Any:
    """Return a value with its records turned into dictionaries.

    A record keeps the keys that were given, since a key that is left out may not mean its default.
    """
    if isinstance(value, BaseModel):
        tags = [key for key in ("at_s", "do", "type") if key in type(value).model_fields]
        given = (key for key, item in value if key in value.model_fields_set and item is not None)
        return {key: _as_document(getattr(value, key)) for key in (*tags, *given)}
    if isinstance(value, dict):
        return {key: _as_document(item) for key, item in value.items()}
    return tuple(map(_as_document, value)) if isinstance(value, tuple) else value
