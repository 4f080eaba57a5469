"""Contingencies and criteria in a file of their own, or as options, for a case that has no place for them."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, ValidationError

from ..cases import Model, balanced
from ..errors import FieldPath, InputError, Origin, complaint, spell
from ..model import Grid
from ..records.security import Security
from ..variants import overlaid
from .yaml_file import read_record


class SecurityFile(Security):
    version: Annotated[int, Field(ge=1, le=1)] = 1


class _Given:
    def error(self, path: FieldPath, cause: str) -> InputError:
        return InputError(f"{spell(path[1:])}: {cause}")


class _InFile:
    """The file has the keys of `security` at its top."""

    def __init__(self, origin: Origin) -> None:
        self._origin = origin

    def error(self, path: FieldPath, cause: str) -> InputError:
        return self._origin.error(path[1:], cause)


def with_security(grid: Model, file: str | Path | None = None, **keys: Any) -> Grid:
    """The case, with the keys of `security` that this file sets, and then these, in place of its own."""
    grid = balanced(grid, "with_security")
    if file is not None:
        stated, origin = read_record(Path(file), SecurityFile, "security")
        own = {key: getattr(stated, key) for key in stated.model_fields_set - {"version"}}
        grid = overlaid(grid, "security", Security(**own), _InFile(origin), deep=True)
    try:
        given = Security.model_validate(keys)
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(f"{spell(problem['loc'])}: {complaint(problem)}") from None
    return overlaid(grid, "security", given, _Given(), deep=True) if keys else grid
