"""Contingencies and criteria in a file of their file_keys, or as options, for a case that has no place for them."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, ValidationError

from ..cases import Model, require_balanced
from ..errors import FieldPath, InputError, Origin, describe_problem, format_path
from ..model import Grid
from ..records.security import Security
from ..variants import with_overlay
from .yaml_file import read_record


class SecurityFile(Security):
    """A file that has the keys of a case's `security` at its top level."""

    version: Annotated[int, Field(ge=1, le=1)] = 1


class _KeywordOrigin:
    """Names the keyword argument that an error is in."""

    def error(self, path: FieldPath, cause: str) -> InputError:
        return InputError(f"{format_path(path[1:])}: {cause}")


class _SecurityFileOrigin:
    """Traces an error to its line in a security file, whose keys lack the `security` that starts each path."""

    def __init__(self, origin: Origin) -> None:
        self._origin = origin

    def error(self, path: FieldPath, cause: str) -> InputError:
        return self._origin.error(path[1:], cause)


def with_security(grid: Model, file: str | Path | None = None, **keys: Any) -> Grid:
    """Return the case with keys of its `security` replaced: first by those that `file` sets, and then by `keys`."""
    grid = require_balanced(grid, "with_security")
    if file is not None:
        record, origin = read_record(Path(file), SecurityFile, "security")
        file_keys = {key: getattr(record, key) for key in record.model_fields_set - {"version"}}
        grid = with_overlay(grid, "security", Security(**file_keys), _SecurityFileOrigin(origin), deep=True)
    try:
        from_keywords = Security.model_validate(keys)
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(f"{format_path(problem['loc'])}: {describe_problem(problem)}") from None
    return with_overlay(grid, "security", from_keywords, _KeywordOrigin(), deep=True) if keys else grid
