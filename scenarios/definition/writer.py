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
    """Expectations that rest on Python functions are left out."""
    kept = tuple(e for e in plan.expectations if not any(isinstance(each, Predicate) for each in e.conditions))
    stated = {
        key: _plain(value)
        for key, value in dict(plan, expectations=kept).items()
        if key == "version" or value != Plan.model_fields[key].get_default(call_default_factory=True)
    }
    stream = io.StringIO()
    write_document(stream, stated)
    return stream.getvalue()


def moved_to(scenario: Scenario, folder: Path | None) -> Plan:
    """Its plan, with the files that it names as they are found from this folder, or else from anywhere."""
    plan, moved = scenario.plan, {}
    for key in ("case", "dyr", "map"):
        if (name := getattr(plan, key)) and not (key == "case" and name.lower() in bundled_cases()):
            path = (scenario.folder / name.replace("\\", "/")).absolute()
            bundled = next((stem for stem, own in bundled_cases().items() if own.absolute() == path), None)
            try:
                moved[key] = bundled or Path(os.path.relpath(path, folder) if folder else path).as_posix()
            except ValueError:  # it is on another drive
                moved[key] = str(path)
    return plan.model_copy(update=moved)


def _plain(value: Any) -> Any:
    """A record keeps the keys that were given, since a key that is left out may not mean its default."""
    if isinstance(value, BaseModel):
        tags = [key for key in ("at_s", "do", "type") if key in type(value).model_fields]
        given = (key for key, item in value if key in value.model_fields_set and item is not None)
        return {key: _plain(getattr(value, key)) for key in (*tags, *given)}
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return tuple(map(_plain, value)) if isinstance(value, tuple) else value
